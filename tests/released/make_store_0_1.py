"""Write store-0.1.tar.xz: a small home, its inputs and its exports, all made by release 0.1.0.

Run this with that release's Python and `tests` on its path. The archive is a record, and is never
made again by a later version.
"""

import os
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from released.homes import pack

from ordervar.cli.app import run

ARCHIVE = Path(__file__).resolve().with_name("store-0.1.tar.xz")
# No transform takes a logarithm, whose last digit, and so a fit's identity, varies by processor.
STUDY = """\
name = "desk"
[data]
file = "data.csv"
[series]
output = "diff"
prices = "diff"
rate = "level"
[[models]]
name = "bvarsvo-pl"
lags = 1
prior = "normal-gamma"
[[models]]
name = "ar"
lags = 1
[sampler]
draws = 60
burn = 60
chains = 2
keep = 30
[backtest]
first_origin = "2018Q4"
horizons = [1, 2]
[forecast]
horizons = [1, 2, 3, 4]
[[forecast.events]]
name = "Output falls"
series = "output"
below = 0
"""
COMMANDS = [
    ("2019Q3", "backtest study.toml --chains 1 --model bvarsvo-pl,bvarsv,sparse-sur,ar"),
    ("2019Q4", "forecast study.toml"),
    ("2020Q2", "forecast study.toml --given tighter.csv"),
    ("2020Q2", "select data.csv --target rate --draws 200 --record"),
]


def vintage(end):
    """Each vintage revises the last year of output, and one has a ragged edge."""
    periods = pd.period_range("2005Q1", "2020Q4", freq="Q", name="period")
    noise = np.random.default_rng(0).standard_normal((len(periods), 3))
    levels = 100 + (0.5 + noise).cumsum(axis=0)
    levels[:, 2] = 3 + np.convolve(noise[:, 2] + noise[:, 0], 0.6 ** np.arange(9))[: len(periods)]
    frame = pd.DataFrame(levels, periods, ["output", "prices", "rate"]).loc[:end].copy()
    frame.iloc[-4:, 0] += 0.2
    if end == "2019Q4":
        frame.loc[end, "rate"] = np.nan
    return frame.round(2)


def main(folder):
    os.chdir(folder)
    Path("study.toml").write_text(STUDY)
    Path("tighter.csv").write_text("period,rate\n2020Q3,4\n2020Q4,4.5\n")
    for end, command in COMMANDS:
        vintage(end).to_csv("data.csv")
        assert run([*command.split(), "--home", "scratch"]) == 0
    vintage("2020Q4").to_csv("next.csv")

    pack(ARCHIVE, folder, ["study.toml", "data.csv", "next.csv", "tighter.csv"])


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        main(Path(temporary).resolve())
