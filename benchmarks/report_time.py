"""Seconds that the report and the tracking take on a stored run, such as `ordervar demo`'s.

    python benchmarks/report_time.py HOME [RUN]

The store is copied, so each step starts cold: it pays for its imports, and MLflow for creating its
database. The second logging, of the same run to another experiment, pays for neither.
"""

import os
import shutil
import sys
import tempfile
import time
from pathlib import Path

from ordervar.tasks.report import write_report
from ordervar.tasks.store import Store
from ordervar.tasks.tracking import log_run


def timed(name, step, *arguments):
    started, cpu = time.perf_counter(), time.process_time()
    result = step(*arguments)
    print(f"{name:16} {time.perf_counter() - started:5.1f} s ({time.process_time() - cpu:.1f} CPU)")
    return result


if __name__ == "__main__":
    os.environ.pop("MLFLOW_TRACKING_URI", None)
    source = Store(sys.argv[1])
    run_id = source.run(int(sys.argv[2]) if sys.argv[2:] else None).id
    with tempfile.TemporaryDirectory() as folder:
        home = Path(folder)
        shutil.copy(source.path, home)
        report = timed("report", write_report, home, run_id)
        for name in ("first logging", "later logging"):
            os.environ["MLFLOW_EXPERIMENT_NAME"] = name
            logged = timed(name, log_run, home, run_id)
            assert logged.ok, logged.message
        print(f"The report is {report.stat().st_size / 1e6:.1f} MB.")
