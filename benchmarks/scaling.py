"""Time a sweep and peak memory as the panel grows, on simulated data with 4 lags.

Usage: python benchmarks/scaling.py [SERIES ROWS MODEL SWEEPS]
Without arguments it prints the table, running each cell in a process of its own.
"""

import resource
import subprocess
import sys
import time

import numpy as np
import pandas as pd

from ordervar.core import Settings, build_model

CASES = [(5, 246, 600), (20, 246, 300), (50, 246, 100), (100, 246, 40), (20, 2424, 60)]


def measure(series, rows, name, sweeps):
    rng = np.random.default_rng(0)
    shocks = rng.standard_t(5, (rows, series)) + rng.standard_normal((rows, 1))
    for row in range(1, rows):
        shocks[row] += 0.5 * shocks[row - 1] + 0.1 * np.roll(shocks[row - 1], 1)
    frame = pd.DataFrame(shocks, pd.period_range("1800-01", periods=rows, freq="M"))
    model, seconds = build_model({"name": name}), []
    # The first fit loads the kernels; the difference of the others is the sweeps alone.
    for burn in (20, 20, 20 + sweeps):
        start = time.perf_counter()
        model.fit(frame, Settings(draws=10, burn=burn, keep=1))
        seconds.append(time.perf_counter() - start)
    if len(sys.argv) > 5:  # a whole chain at a backtest's settings
        model.fit(frame, Settings(horizons=(1, 4))).predict().summary()
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print(f"{(seconds[2] - seconds[1]) / sweeps * 1e3:.1f} ms, {peak:.0f} MB")


if len(sys.argv) > 1:
    measure(int(sys.argv[1]), int(sys.argv[2]), sys.argv[3], int(sys.argv[4]))
else:
    print("| Series | Rows | bvarsv | bvarsv-pl |\n| --- | --- | --- | --- |")
    for series, rows, sweeps in CASES:
        commands = (
            [sys.executable, __file__, str(series), str(rows), name, str(sweeps)]
            for name in ("bvarsv", "bvarsv-pl")
        )
        cells = [subprocess.check_output(command, text=True).strip() for command in commands]
        print(f"| {series} | {rows - 4} | {' | '.join(cells)} |")
