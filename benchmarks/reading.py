"""Time and peak memory of reading a CSV file, as it grows tenfold in rows and in series.

python benchmarks/reading.py
"""

import tempfile
import time
import tracemalloc
from pathlib import Path

import numpy as np
import pandas as pd

from ordervar.tasks.sources import load_dataset
from ordervar.tasks.study import load_study

CASES = [
    ("wide", 600, 100),
    ("wide", 6000, 100),
    ("wide", 600, 1000),
    ("long", 300, 30),
    ("long", 3000, 30),
    ("long", 300, 300),
]


def write(path: Path, layout: str, rows: int, series: int) -> None:
    values = np.random.default_rng(0).normal(100, 10, (rows, series)).round(3)
    periods = pd.period_range("1600-01", periods=rows, freq="M", name="date")
    frame = pd.DataFrame(values, periods, [f"x{number}" for number in range(series)])
    if layout == "long":
        frame = frame.melt(var_name="series", ignore_index=False)
    frame.to_csv(path)


def main() -> None:
    print("| Layout | Periods | Series | File, MB | CPU seconds | Peak memory, MB |")
    print("|---|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        for layout, rows, series in CASES:
            write(path := Path(folder) / "data.csv", layout, rows, series)
            study = load_study(path, {"model": ["ar"]})
            start = time.process_time()
            load_dataset(study)
            seconds = time.process_time() - start
            tracemalloc.start()  # in a second pass, since tracing slows it down
            load_dataset(study)
            peak = tracemalloc.get_traced_memory()[1]
            tracemalloc.stop()
            size = f"{layout} | {rows:,} | {series:,} | {path.stat().st_size / 1e6:.1f}"
            print(f"| {size} | {seconds:.2f} | {peak / 1e6:.0f} |")


if __name__ == "__main__":
    main()
