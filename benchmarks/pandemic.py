"""What outliers do in 2020 and 2021, on wu-koop at a backtest's default settings.

Usage: python benchmarks/pandemic.py FRED_QD.csv
"""

import sys

from panels import wu_koop

from ordervar.core import BVARSVOPL, Settings

panel = wu_koop(sys.argv[1])
for seed in (1, 2, 3):
    posterior = BVARSVOPL().fit(panel.window("2020Q1"), Settings(seed=seed, horizons=(1,)))
    row = posterior.predict().summary(panel.frame).set_index("series").loc["UNRATE"]
    print(f"seed {seed}: UNRATE in 2020Q2 scores {row.log_score:.2f} ± {row.log_score_mcse:.2f}")
