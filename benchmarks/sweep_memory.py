"""The flow's peak memory in a sweep of 100 fits, and in one of 1,000.

    python benchmarks/sweep_memory.py

Both are ten configurations of `ar` on the demo's series: only the number of origins differs.
Holding on to the fits would show as growth by about the size of the store.
"""

import tempfile
from pathlib import Path

from run_cost import measure

STUDY = """
data = { source = "macrodata" }
series = { realgdp = "growth", realcons = "growth", realinv = "growth", unemp = "level" }
models = [{ name = "ar" }]
sweep = { lags = [1, 2, 3, 4, 5], window = [80, "expanding"] }
"""


def main() -> None:
    print("| Fits | Flow's peak memory | Store |\n|---|---|---|")
    for first_origin in ("2007Q1", "1984Q3"):
        with tempfile.TemporaryDirectory() as scratch:
            study = Path(scratch) / "study.toml"
            study.write_text(STUDY)
            flags = ["--first-origin", first_origin, "--horizons", "1,4", "--workers", "2"]
            cost = measure(["sweep", str(study), *flags], Path(scratch))
        print(f"| {cost.fits:,} | {cost.flow_mb:.0f} MB | {cost.store_mb:.0f} MB |", flush=True)


if __name__ == "__main__":
    main()
