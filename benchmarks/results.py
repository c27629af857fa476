"""Write docs/results.md: run the backtests that are missing, and fill in `results.md.jinja`.

    python -m venv peers && peers/bin/pip install bvar==0.3.5 srvar-toolkit==0.4.0 numba
    python benchmarks/results.py DATA_FOLDER WORK_FOLDER peers/bin/python

The data folder holds FRED-QD as fred-qd/through-2021Q4.csv and through-2025Q4.csv, its vintages as
vintages/fred-qd-vintages.tar.xz, FRED-MD as fred-md/2026-02.csv, and the Survey of Professional
Forecasters' medians as downloads/spf_medianGrowth.xlsx and spf_medianLevel.xlsx.
"""

import sys
from pathlib import Path
from typing import NamedTuple

import backtests
import jinja2
import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from ordervar.core.comparison.gaussian import score_gaussian
from ordervar.core.comparison.significance import diebold_mariano, testable
from ordervar.tasks.sources.outside_forecasts import read_outside
from ordervar.tasks.study import validate_study

KEY = ["horizon", "target", "series"]
PEERS = {"bank-of-england": "Bank of England's bvar", "srvar-toolkit": "srvar-toolkit"}
SURVEYS = {
    "spf_medianGrowth.xlsx": {
        "GDPC1": "RGDP",
        "PCECC96": "RCONSUM",
        "INDPRO": "INDPROD",
        "HOUST": "HOUSING",
    },
    "spf_medianLevel.xlsx": {
        "UNRATE": "UNEMP",
        "CPIAUCSL": "CPI",
        "TB3MS": "TBILL",
        "GS10": "TBOND",
    },
}


class Gain(NamedTuple):
    """Over a benchmark, averaged over series, with a Diebold–Mariano p-value."""

    value: float
    p_value: float
    by_series: pd.Series

    def __str__(self):
        return f"{self.value:+.1f}".replace("-", "−") + ("\\*" if self.p_value < 0.05 else "")


class Scores:
    """The models' scores in one exercise. Two are compared on the targets that both have."""

    def __init__(self, tables):
        self.tables = {label: table.set_index(KEY).sort_index() for label, table in tables.items()}

    def where(self, keep):
        """Only the rows for which `keep(rows)` holds."""
        plain = {label: table.reset_index() for label, table in self.tables.items()}
        return Scores({label: rows[keep(rows)] for label, rows in plain.items()})

    def add_pool(self, one, other):
        one, other = self.tables[one], self.tables[other]
        pool = 0.5 * (one[["mean", "actual", "pit"]] + other[["mean", "actual", "pit"]])
        pool["log_score"] = np.logaddexp(one["log_score"], other["log_score"]) - np.log(2)
        self.tables["pool"] = pool

    def alpl(self, label, benchmark, horizon, column="log_score", points=100):
        own, base = (self.tables[name].loc[horizon, column] for name in (label, benchmark))
        differences = points * (own - base).dropna().unstack()
        by_series = differences.mean()
        return Gain(by_series.mean(), _p_value(differences, horizon), by_series)

    def joint(self, label, benchmark):
        return self.alpl(label, benchmark, 1, "joint")

    def rmsfe(self, label, benchmark, horizon):
        tables = (self.tables[name].loc[horizon] for name in (label, benchmark))
        own, base = ((table["actual"] - table["mean"]).dropna() ** 2 for table in tables)
        own, base = (squares.unstack() for squares in own.align(base, join="inner"))
        by_series = 100 * (1 - np.sqrt(own.mean() / base.mean()))
        return Gain(by_series.mean(), _p_value((base - own) / base.mean(), horizon), by_series)

    def coverage(self, label, horizon):
        return f"{self.tables[label].loc[horizon, 'pit'].between(0.05, 0.95).mean():.1%}"

    def origins(self, label):
        return self.tables[label].loc[1].index.get_level_values("target").nunique()


def _p_value(differences, horizon):
    means = differences.mean(axis=1)
    periods = means.index.asi8
    if not testable(periods, horizon):
        return np.nan
    return diebold_mariano(means.to_numpy()[:, None], horizon, periods)[1][0]


def professionals(backtest, data_folder, timing):
    outside = [
        {"label": "SPF", "layout": "spf", "timing": timing, "series": series}
        | {"file": Path(data_folder, "downloads", name)}
        for name, series in SURVEYS.items()
    ]
    study = validate_study({"data": {"source": "fred-qd"}, "compare": {"outside": outside}})
    dataset = backtest.dataset
    found = read_outside(study, dataset.transforms, dataset.actuals.index)
    return score_gaussian(pd.concat(one.forecasts for one in found), dataset.actuals)


def main(data_folder, work_folder, python):
    scores = {}
    for name, exercise in backtests.EXERCISES.items():
        backtest = backtests.Backtest(name, data_folder, work_folder)
        tables = {label: backtest.scores(label) for label in exercise.models}
        if name == "twenty":
            tables |= {label: backtest.peer_scores(peer, python) for peer, label in PEERS.items()}
            tables |= {t: professionals(backtest, data_folder, t) for t in ("ahead", "behind")}
        scores[name.replace("-", "_")] = own = Scores(tables)
        if "bvarsv-pl" in tables:
            own.add_pool("bvarsv-pl", "ar-sv")
        else:
            own.add_pool("bvarsvo-pl", "ar-sv, outliers")
    context = scores | {
        "every_fourth": scores["twenty"].where(
            lambda rows: (rows["target"] - rows["horizon"]).dt.quarter == 4
        ),
        "after_2021": scores["recent"].where(lambda rows: rows["target"].dt.year > 2021),
        "peers": PEERS.values(),
        "surveyed": [name for series in SURVEYS.values() for name in series],
        "full": backtests.FULL,
        "short": backtests.SHORT,
    }
    here = Path(__file__).parent
    environment = jinja2.Environment(trim_blocks=True, undefined=jinja2.StrictUndefined)
    environment.filters["signed"] = lambda value: f"{value:+.0f}".replace("-", "−")
    template = environment.from_string((here / "results.md.jinja").read_text("utf-8"))
    (here.parent / "docs" / "results.md").write_text(template.render(context) + "\n", "utf-8")


if __name__ == "__main__":
    with threadpool_limits(1):
        main(*sys.argv[1:])
