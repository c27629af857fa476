"""A made-up economy whose data come out bit by bit, and a desk that follows it."""

import sys
import time
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from ordervar.cli.app import run
from ordervar.tasks.editions.edition import editions
from ordervar.tasks.orchestration.checks import check_forecast
from ordervar.tasks.store import Store
from ordervar.tasks.study import load_study

ORDERVAR = [sys.executable, "-c", "from ordervar.cli.app import main; main()"]
STUDY = """
name = "{name}"
[data]
{source}
[series]
gdp = "growth"
"=rate" = "level"
hours = "log"
[[models]]
name = "ar"
lags = 1
[sampler]
draws = 2000
chains = 1
[forecast]
horizons = [1, 2, 3, 4]
[[forecast.events]]
name = "Recession"
series = "gdp"
below = 0
in_a_row = 2
"""


def economy(end):
    periods = pd.period_range("2000Q1", "2024Q4", freq="Q", name="period")
    noise = np.random.default_rng(0).standard_normal((len(periods), 3))
    levels = {
        "gdp": 100 * np.exp((2 + 2 * noise[:, 0]).cumsum() / 400),
        "=rate": 3 + np.convolve(noise[:, 1], 0.7 ** np.arange(20))[: len(periods)],
        "hours": 50 * np.exp(0.02 * noise[:, 2]),
    }
    return pd.DataFrame(levels, periods).loc[:end].copy()


@dataclass
class Desk:
    folder: Path
    name: str = "Desk & Co"
    source: str = 'file = "data.csv"'

    def __post_init__(self):
        self.study, self.home = self.folder / "study.toml", self.folder / "home"
        self.study.write_text(STUDY.format(name=self.name, source=self.source))
        self.store = Store(self.home)

    def release(self, levels):
        levels.to_csv(self.folder / "data.csv")

    def command(self, *flags, verb="forecast"):
        return [verb, str(self.study), "--home", str(self.home), *map(str, flags)]

    def update(self, *flags):
        return run(self.command(*flags))

    def edit(self, old, new):
        text = self.study.read_text()
        assert old in text
        self.study.write_text(text.replace(old, new))

    def plan(self, **overrides):
        return check_forecast(self.home, load_study(self.study, overrides), None)

    def publish(self, levels=None, workers=1, **overrides):
        """A new edition's run, without the seconds that a report and MLflow take."""
        from prefect import flow

        from ordervar.flows.forecast import _new_edition

        if levels is not None:
            self.release(levels)
        plan = self.plan(**overrides)
        return flow(lambda: _new_edition(self.store, plan, workers).run_id, name="publish")()

    def editions(self):
        return editions(self.store, self.name)


def wait_until(condition, process=None, seconds=300):
    """The limit only keeps a broken test from hanging."""
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert process is None or process.poll() is None, "the process ended first"
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.5)
    return found
