"""One chain's time and peak memory as the panel grows, at a backtest's default settings.

Usage: python benchmarks/scaling.py [SERIES ROWS MODEL]
Without arguments it prints the table, running each cell in a process of its own.
"""

import resource
import subprocess
import sys
import time

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from ordervar.core import Settings, build_model

CASES = [(5, 246), (20, 246), (50, 246), (100, 246), (20, 2460)]


def measure(series, rows, name):
    rng = np.random.default_rng(0)
    shocks = rng.standard_t(5, (rows, series)) + rng.standard_normal((rows, 1))
    for row in range(1, rows):
        shocks[row] += 0.5 * shocks[row - 1] + 0.1 * np.roll(shocks[row - 1], 1)
    frame = pd.DataFrame(shocks, pd.period_range("1800-01", periods=rows, freq="M"))
    model = build_model({"name": name})
    model.fit(frame, Settings(draws=10, burn=20, keep=1))  # loads the kernels
    start = time.perf_counter()
    with threadpool_limits(1):
        model.fit(frame, Settings(chains=1, burn=1000, draws=2000, horizons=(1, 4)))
    seconds = time.perf_counter() - start
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e6
    print(f"{seconds:.1f} s, {peak:,.0f} MB")


if len(sys.argv) > 1:
    measure(int(sys.argv[1]), int(sys.argv[2]), sys.argv[3])
else:
    print("| Series | Rows | `bvarsv` | `bvarsv-pl` |\n|---|---|---|---|")
    for series, rows in CASES:
        commands = (
            [sys.executable, __file__, str(series), str(rows), name]
            for name in ("bvarsv", "bvarsv-pl")
        )
        cells = [subprocess.check_output(command, text=True).strip() for command in commands]
        print(f"| {series} | {rows:,} | {' | '.join(cells)} |", flush=True)
