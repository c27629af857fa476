"""The precedence gap of four chains from random orderings, on the full sample.

Usage: python benchmarks/convergence.py FRED_QD.csv CASE...
A case is wu-koop:SEED, second:SEED or printed:SEED.
"""

import sys
import time

import numpy as np
from panels import second_set, wu_koop

from ordervar.core import BVARSVPL, Settings
from ordervar.core.diagnostics import precedence

path, *cases = sys.argv[1:]
print(
    "| Case | Mean gap | Largest gap | Its pair | Forecast error | CPU seconds |\n|" + " --- |" * 6
)
for case in cases:
    name, seed = case.split(":")
    panel = second_set(path) if name == "second" else wu_koop(path)
    model = BVARSVPL(ordering_step="printed" if name == "printed" else "collapsed")
    model.fit(panel, Settings(draws=10, burn=20))  # compiles
    start = time.process_time()
    settings = Settings(chains=4, burn=2000, draws=10_000, seed=int(seed), horizons=(1,))
    posterior = model.fit(panel, settings)
    seconds, figures = time.process_time() - start, posterior.diagnostics
    gaps = np.ptp([precedence(chain.orderings) for chain in posterior.chains], axis=0)
    pair = ", ".join(panel.series[i] for i in np.unravel_index(gaps.argmax(), gaps.shape))
    print(
        f"| {case} | {figures['precedence_gap_mean']:.3f} | {figures['precedence_gap_max']:.3f} "
        f"| {pair} | {figures['forecast_error_max']:.3f} | {seconds:.0f} |"
    )
