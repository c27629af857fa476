"""Replay FRED-QD vintages through `ordervar forecast us-quarterly`, oldest first.

    python benchmarks/replay_vintages.py HOME FILE... [-- FLAGS]

Prints each update's time and memory, the last one's nowcasts, and the track record. FLAGS go to
`ordervar forecast`. Memory is the peak of the largest process; Prefect's server is another.
"""

import argparse
import os
import subprocess
import sys
import time
from pathlib import Path

from ordervar.tasks.store import Store

COMMAND = [sys.executable, "-c", "from ordervar.cli.app import main; main()", "forecast"]


def update(home: Path, file: Path, flags: list[str]) -> tuple[float, float]:
    """Seconds and peak megabytes."""
    started = time.perf_counter()
    command = [*COMMAND, "us-quarterly", "--data", str(file), "--home", str(home), *flags]
    process = subprocess.Popen(command, stdout=sys.stderr)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"The update with {file} failed.")
    unit = 1 if sys.platform == "darwin" else 1024
    return time.perf_counter() - started, usage.ru_maxrss * unit / 1e6


def main() -> None:
    cut = sys.argv.index("--") if "--" in sys.argv else len(sys.argv)
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("home", type=Path)
    parser.add_argument("files", type=Path, nargs="+")
    arguments = parser.parse_args(sys.argv[1:cut])
    store = Store(arguments.home)
    for file in arguments.files:
        seconds, peak = update(store.home, file, sys.argv[cut + 1 :])
        size = store.path.stat().st_size / 1e6
        print(f"{file.name}: {seconds:.0f} s, {peak:.0f} MB of memory, store {size:.0f} MB")

    forecasts, record = store.read_all(store.run().id, ["forecasts", "track_record"]).values()
    nowcasts = forecasts.loc[forecasts["horizon"] <= 0, ["series", "target", "mean", "q05", "q95"]]
    print("\n" + nowcasts.round(2).to_string(index=False))
    if len(record):
        record["in 68% band"] = record["actual"].between(record["q16"], record["q84"])
        record["in 90% band"] = record["actual"].between(record["q05"], record["q95"])
        by_origin = record.groupby("origin")
        table = by_origin[["in 68% band", "in 90% band", "log_score"]].mean()
        print("\n" + table.assign(count=by_origin.size()).round(2).to_string())


if __name__ == "__main__":
    main()
