"""The scores of 2020Q2 over seeds, with and without outliers, on wu-koop at the default settings.

Usage: python benchmarks/pandemic.py FRED_QD.csv [SEEDS]
"""

import sys

import pandas as pd
from panels import wu_koop
from threadpoolctl import threadpool_limits

from ordervar.core import BVARSVOPL, BVARSVPL, Settings
from ordervar.core.comparison.joint import joint_log_scores


def scores(model, panel, seed):
    posterior = model.fit(panel.window("2020Q1"), Settings(seed=seed, horizons=(1,)))
    own = posterior.predict().summary(panel.frame).set_index("series").loc["UNRATE"]
    joint = joint_log_scores(posterior, panel.frame).iloc[0]
    return {
        "model": model.name,
        "UNRATE": own["log_score"],
        "its error": own["log_score_mcse"],
        "joint": joint["log_score"],
        "the joint's error": joint["log_score_mcse"],
    }


def main(path, seeds="4"):
    panel, models = wu_koop(path), (BVARSVPL(), BVARSVOPL())
    rows = [scores(model, panel, seed) for model in models for seed in range(int(seeds))]
    print(pd.DataFrame(rows).round(1).to_string(index=False))


with threadpool_limits(1):
    main(*sys.argv[1:])
