"""Stated Monte Carlo errors and warnings, against the spread of reruns with other seeds.

Usage: python benchmarks/monte_carlo_errors.py FRED_QD.csv CASE...
A case is MODEL:SERIES:ORIGIN:DRAWS:CHAINS:SEEDS, such as bvarsvo-pl:7:2023Q4:2000:1:12. SERIES is
7 or 20, and MODEL may name a prior, as in bvarsvo-pl/normal-gamma. A ratio is the spread over seeds
divided by the stated error, so 1 is right.
"""

import sys

import numpy as np
import pandas as pd

from ordervar.core import Panel, build_model
from ordervar.tasks.sources import load_dataset
from ordervar.tasks.study import load_study

SEVEN = ["GDPC1", "PAYEMS", "UNRATE", "CPIAUCSL", "FEDFUNDS", "TB3MS", "GS10"]


def reruns(case, panel):
    name, series, origin, draws, chains, seeds = case.split(":")
    frame = panel.frame[SEVEN] if series == "7" else panel.frame
    data = Panel.from_frame(frame).window(origin)
    model = build_model(dict(zip(("name", "prior"), name.split("/"), strict=False)))
    settings = {"draws": int(draws), "burn": int(draws) // 2, "chains": int(chains), "keep": 20}
    return [model.fit(data, seed=seed, horizons=(1, 4), **settings) for seed in range(int(seeds))]


def calibration(fits, outcomes):
    rows = pd.concat([fit.predict().summary(outcomes) for fit in fits])
    rows["width"] = rows["q84"] - rows["q16"]
    cells, figures = rows.groupby(level=0), {}
    for name in ("mean", "log_score"):
        stated = np.sqrt((rows[f"{name}_mcse"] ** 2).groupby(level=0).mean())
        figures[f"{name} ratio"] = np.sqrt(((cells[name].std() / stated) ** 2).mean())
    moves = [
        cells["q50"].std() / (cells["width"].mean() / 2),
        cells["width"].std() / cells["width"].mean(),
    ]
    figures["largest error seen"] = np.max(moves)
    figures["largest error stated"] = np.median([f.diagnostics["forecast_error_max"] for f in fits])
    figures["share warned"] = np.mean(["forecast_error_max" in fit.problems() for fit in fits])
    return figures


if __name__ == "__main__":
    path, *cases = sys.argv[1:]
    panel = load_dataset(load_study("us-quarterly", {"data": path})).panel
    table = {case: calibration(reruns(case, panel), panel.frame) for case in cases}
    print(pd.DataFrame(table).T.round(2).to_string())
