"""What a backtest or sweep costs from start to exit, and where the time goes.

    python benchmarks/run_cost.py backtest wu-koop --data FILE [--home NEW_FOLDER]

The arguments are ordervar's. Unset PREFECT_API_URL, so that the server is counted.
"""

import argparse
import resource
import sqlite3
import subprocess
import sys
import tempfile
import time
from contextlib import closing, suppress
from dataclasses import dataclass
from pathlib import Path

import duckdb
import psutil

from ordervar.tasks.orchestration.capacity import count_workers


@dataclass
class Cost:
    fits: int
    seconds: float
    processor_seconds: float
    sampling_seconds: float
    scoring_seconds: float
    flow_mb: float
    total_mb: float
    store_mb: float


def measure(arguments: list[str], home: Path) -> Cost:
    """Memory is the peak resident size: of the command alone, and with its server."""
    if (home / "store.duckdb").exists():
        sys.exit(f"{home} holds fits already, which would count as free. Name a new folder.")
    command = [str(Path(sys.executable).with_name("ordervar")), *arguments, "--home", str(home)]
    started, used = time.perf_counter(), _processor_seconds()
    flow = total = 0
    with subprocess.Popen(command, stdout=sys.stderr) as process:
        while process.poll() is None:
            with suppress(psutil.Error):
                own = psutil.Process(process.pid)
                sizes = [each.memory_info().rss for each in (own, *own.children(recursive=True))]
                flow, total = max(flow, sizes[0]), max(total, sum(sizes))
            time.sleep(0.2)
    seconds, used = time.perf_counter() - started, _processor_seconds() - used
    if process.returncode:
        sys.exit(process.returncode)
    with duckdb.connect(home / "store.duckdb", read_only=True) as store:
        [(fits, sampling)] = store.execute("SELECT count(*), sum(seconds) FROM fits").fetchall()
    size = (home / "store.duckdb").stat().st_size
    scoring = _scoring_seconds(home)
    return Cost(fits, seconds, used, sampling, scoring, flow / 1e6, total / 1e6, size / 1e6)


def _scoring_seconds(home: Path) -> float:
    """The time on the clock of the subflows that do statistics, as Prefect recorded it."""
    query = """
        SELECT 86400 * sum(julianday(end_time) - julianday(start_time))
        FROM flow_run JOIN flow ON flow.id = flow_id
        WHERE flow.name IN ('evaluate', 'rank', 'compare')
    """
    with closing(sqlite3.connect(home / "prefect" / "prefect.db")) as prefect:
        return prefect.execute(query).fetchone()[0]


def _processor_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, allow_abbrev=False)
    parser.add_argument("--home", type=Path)
    parser.add_argument("--workers", type=int)
    options, arguments = parser.parse_known_args()
    workers = count_workers(options.workers)
    with tempfile.TemporaryDirectory() as scratch:
        cost = measure([*arguments, "--workers", str(workers)], options.home or Path(scratch))
    print(f"{cost.fits} fits on {workers} workers in {cost.seconds:.0f} s")
    print(f"Peak memory: {cost.flow_mb:.0f} MB, or {cost.total_mb:.0f} MB with the server")
    print(f"Store: {cost.store_mb:.0f} MB")
    print(f"Processor time: {cost.processor_seconds:.0f} s, {cost.sampling_seconds:.0f} s sampling")
    sampling = cost.sampling_seconds / (workers * cost.seconds)
    scoring = cost.scoring_seconds / cost.seconds
    print(f"Sampling: {sampling:.1%} of the time on the clock")
    print(f"Scoring, ranking and comparing: {scoring:.1%}")
    print(f"Start-up, Prefect, the store, idling, report and MLflow: {1 - sampling - scoring:.1%}")


if __name__ == "__main__":
    main()
