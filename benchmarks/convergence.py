"""How far chains from random orderings agree.

Usage: python benchmarks/convergence.py FRED_QD.csv CASE...

A case is NAME:PRIOR:SEED, such as wu-koop:correlated:1 or second:normal-gamma:2.

    wu-koop, second, fifty  the precedence gap of four chains of 2,000 and 10,000 sweeps
    printed                 the same for wu-koop under the paper's ordering step
    bands                   the one-step 90% bands of us-quarterly to 2023Q4, from four seeds
                            of one chain each at a backtest's length
"""

import sys
import time

import numpy as np
from panels import TWENTY, dataset, fifty, second_set, wu_koop
from threadpoolctl import threadpool_limits

from ordervar.core import BVARSVOPL, BVARSVPL, Settings
from ordervar.core.fitting.diagnostics import precedence

PANELS = {"wu-koop": wu_koop, "second": second_set, "fifty": fifty, "printed": wu_koop}


def gaps(path, name, prior, seed):
    panel = PANELS[name](path)
    model = BVARSVPL(prior=prior, ordering_step="printed" if name == "printed" else "collapsed")
    model.fit(panel, Settings(draws=10, burn=20))  # compiles
    start = time.process_time()
    settings = Settings(chains=4, burn=2000, draws=10_000, seed=seed, horizons=(1,))
    posterior = model.fit(panel, settings)
    seconds, figures = time.process_time() - start, posterior.diagnostics
    gaps = np.ptp([precedence(chain.orderings) for chain in posterior.chains], axis=0)
    pair = ", ".join(panel.series[i] for i in np.unravel_index(gaps.argmax(), gaps.shape))
    return (
        f"mean gap {figures['precedence_gap_mean']:.4f}, "
        f"largest {figures['precedence_gap_max']:.3f} ({pair}); "
        f"forecast error {figures['forecast_error_max']:.3f}; {seconds:.0f} processor seconds; "
        f"effective draws a second: median {figures['ess_median'] / seconds:.0f}, "
        f"least {figures['ess_min'] / seconds:.1f}"
    )


def bands(path, prior, first_seed):
    panel, widths = dataset(path, TWENTY, end="2023Q4").panel, []
    for seed in range(first_seed, first_seed + 4):
        settings = Settings(chains=1, burn=1000, draws=2000, seed=seed, horizons=(1,))
        predictive = BVARSVOPL(prior=prior).fit(panel, settings).predict()
        widths.append(predictive.quantile(0.95) - predictive.quantile(0.05))
    excess = np.max(widths, axis=0) / np.min(widths, axis=0) - 1
    worst = (f"{panel.series[i]} {excess[i]:.1%}" for i in np.argsort(-excess)[:3])
    return f"widest band over narrowest: {', '.join(worst)}"


def main(path, *cases):
    for case in cases:
        name, prior, seed = case.split(":")
        if name == "bands":
            print(f"{case}: {bands(path, prior, int(seed))}", flush=True)
        else:
            print(f"{case}: {gaps(path, name, prior, int(seed))}", flush=True)


with threadpool_limits(1):
    main(*sys.argv[1:])
