"""The backtests behind docs/results.md. Each origin's scores are kept, so a run can be resumed.

    python benchmarks/backtests.py DATA_FOLDER WORK_FOLDER [EXERCISE[/MODEL] ...]

`results.py` runs whatever is missing, and describes the data folder.
"""

import subprocess
import sys
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd
import panels
from scipy import stats
from threadpoolctl import threadpool_limits

from ordervar.core import Posterior, Settings, build_model
from ordervar.core.comparison.joint import joint_log_scores

# The headline models run at the default length, and the rest a quarter as long.
FULL, SHORT = Settings(), Settings(burn=250, draws=500)
RECENT = "fred-qd/through-2025Q4.csv"
MODELS = {
    "ar": {"name": "ar"},
    "ar-sv": {"name": "ar-sv"},
    "ar-sv, outliers": {"name": "ar-sv", "outliers": True},
    "bvar": {"name": "bvar"},
    "bvar, sum of coefficients": {"name": "bvar", "sum_of_coefficients": True},
    "bvarsv": {"name": "bvarsv"},
    "bvarsv-pl": {"name": "bvarsv-pl"},
    "bvarsv-oi": {"name": "bvarsv-oi"},
    "bvarsvo-pl": {"name": "bvarsvo-pl"},
    "bvarsv-pl, normal-gamma": {"name": "bvarsv-pl", "prior": "normal-gamma"},
    "bvarsvo-pl, normal-gamma": {"name": "bvarsvo-pl", "prior": "normal-gamma"},
}


@dataclass(frozen=True)
class Exercise:
    """`models` says how many periods apart each model's origins are. Those `in_full` run long."""

    file: str
    series: dict
    first_origin: str
    last_target: str
    models: dict
    in_full: tuple = ()
    horizons: tuple = (1, 4)


CHECKED = {"ar": 1, "ar-sv": 1, "bvarsv-pl": 1}
WITH_OUTLIERS = {"ar": 1, "ar-sv, outliers": 1, "bvarsvo-pl": 1}
RIVALS = {"bvar": 1, "bvar, sum of coefficients": 1, "bvarsv": 2, "bvarsv-oi": 2}
QUARTERLY = "fred-qd/through-2021Q4.csv"
EXERCISES = {
    "twenty": Exercise(
        QUARTERLY,
        panels.TWENTY,
        "1987Q4",
        "2019Q4",
        CHECKED | RIVALS | {"bvarsv-pl, normal-gamma": 2},
        in_full=("ar-sv", "bvarsv-pl"),
    ),
    "second": Exercise(QUARTERLY, panels.SECOND, "1987Q4", "2019Q4", CHECKED),
    "six": Exercise(QUARTERLY, panels.SIX, "1987Q4", "2019Q4", CHECKED),
    "monthly": Exercise(
        "fred-md/2026-02.csv", panels.MONTHLY, "1987-12", "2019-12", dict.fromkeys(CHECKED, 10)
    ),
    "recent": Exercise(
        RECENT,
        panels.TWENTY,
        "2019Q4",
        "2025Q3",
        WITH_OUTLIERS | {"bvarsvo-pl, normal-gamma": 1},
        in_full=("ar-sv, outliers", "bvarsvo-pl", "bvarsvo-pl, normal-gamma"),
    ),
    "real-time": Exercise(
        "vintages/fred-qd-vintages.tar.xz", panels.TWENTY, "2018Q1", "2022Q3", WITH_OUTLIERS
    ),
}


class Backtest:
    def __init__(self, name, data_folder, work_folder):
        self.exercise, self.folder = EXERCISES[name], Path(work_folder) / name
        self._file = Path(data_folder) / self.exercise.file

    @cached_property
    def dataset(self):
        return panels.dataset(self._file, self.exercise.series, end=self.exercise.last_target)

    def origins(self, step):
        periods = self.dataset.panel.periods
        return periods[periods >= self.exercise.first_origin][:-1:step]

    def scores(self, label):
        """A row for each origin, horizon and series; `joint` is that of all the series."""
        windows = map(self.dataset.panel_at, self.origins(self.exercise.models[label]))
        table = pd.concat([self._at(label, panel) for panel in windows if panel is not None])
        return table.dropna(subset="actual").query("horizon > 0")

    def peer_scores(self, peer, python, step=4):
        """A peer gives only draws, so its density is a Student's t fitted to them."""
        panel, origins, rows = self.dataset.panel, self.origins(step), []
        if missing := [str(o) for o in origins if not (self.folder / f"{peer}-{o}.npy").exists()]:
            names = pd.MultiIndex.from_tuples(self.exercise.series.items())
            path = self.folder / "panel.csv"
            panel.frame.set_axis(names, axis=1).to_csv(path)
            script = Path(__file__).with_name("peer_forecasts.py")
            subprocess.run([python, script, peer, path, self.folder, *missing], check=True)
        if (kept := self.folder / f"{peer}.parquet").exists() and not missing:
            return pd.read_parquet(kept)
        for origin in origins:
            paths = np.load(self.folder / f"{peer}-{origin}.npy")
            for horizon in self.exercise.horizons:
                for column, (series, actual) in enumerate(
                    panel.frame.loc[origin + horizon].items()
                ):
                    draws = paths[:, horizon - 1, column]
                    scores = {
                        "log_score": _log_density(draws, actual),
                        "pit": (draws < actual).mean(),
                    }
                    key = {"origin": origin, "target": origin + horizon, "horizon": horizon}
                    rows.append(
                        key | scores | {"series": series, "mean": draws.mean(), "actual": actual}
                    )
        pd.DataFrame(rows).to_parquet(kept)
        return pd.DataFrame(rows)

    def _at(self, label, panel):
        model = build_model(MODELS[label])
        length = FULL if label in self.exercise.in_full else SHORT
        # Joint scores rest on the kept draws, so every model keeps as many.
        changes = {"horizons": self.exercise.horizons, "keep": SHORT.draws}
        settings = length.model_copy(update=changes)
        path = self.folder / f"{model.fingerprint(panel, settings, 0)[:20]}.parquet"
        if not path.exists():
            posterior, actuals = model.fit(panel, settings), self.dataset.actuals
            table = posterior.predict().summary(actuals).assign(origin=panel.origin)
            nearest = Posterior(
                model, panel, settings.model_copy(update={"horizons": (1,)}), posterior.chains
            )
            joint = joint_log_scores(nearest, actuals).set_index("horizon")["log_score"]
            self.folder.mkdir(parents=True, exist_ok=True)
            table.assign(joint=table["horizon"].map(joint).astype(float)).to_parquet(path)
        return pd.read_parquet(path)


def _log_density(draws, value):
    """Under the Student's t that has the draws' quartiles and fits them best."""
    freedom = np.array([3, 4, 6, 9, 15, 30, 100])[:, None]
    low, centre, high = np.quantile(draws, [0.25, 0.5, 0.75])
    scale = 0.5 * (high - low) / stats.t.ppf(0.75, freedom)
    logs = stats.t.logpdf(np.append(draws, value), freedom, centre, scale)
    return logs[logs[:, :-1].sum(axis=1).argmax(), -1]


if __name__ == "__main__":
    data_folder, work_folder, *wanted = sys.argv[1:]
    with threadpool_limits(1):
        for name, _, only in (one.partition("/") for one in wanted or EXERCISES):
            backtest = Backtest(name, data_folder, work_folder)
            for label in [only] if only else backtest.exercise.models:
                scores = backtest.scores(label)
                print(name, label, scores.groupby("horizon")["log_score"].mean().values, flush=True)
