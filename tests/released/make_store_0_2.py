"""Write store-0.2.tar.xz: a home with editions, a pool, a scenario, a nowcast and shocks.

Run this with release 0.2.0's Python and `tests` on its path. The archive is a record, and is never
made again by a later version.
"""

import os
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from released.homes import pack
from released.make_store_0_1 import vintage

from ordervar.cli.app import run
from ordervar.tasks.store import Store

ARCHIVE = Path(__file__).resolve().with_name("store-0.2.tar.xz")
SAMPLER = "[sampler]\ndraws = 60\nburn = 60\nchains = 2\nkeep = 30\n"
DESK = f"""\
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
[[models]]
name = "ar-sv"
lags = 1
{SAMPLER}[backtest]
first_origin = "2018Q4"
horizons = [1, 2]
[forecast]
horizons = [1, 2, 3, 4]
pool = "equal"
[[forecast.events]]
name = "Output falls"
series = "output"
below = 0
"""
NOWCAST = f"""\
name = "nowcast"
[data]
file = "months.csv"
frequency = "mixed"
[series]
jobs = "diff"
sales = "diff"
gdp = {{ file = "quarters.csv", transform = "diff" }}
[[models]]
name = "bvarsvo-pl"
lags = 2
{SAMPLER}[forecast]
horizons = [1, 2, 3]
"""
DESK_COMMANDS = [
    ("2019Q3", "backtest study.toml --chains 1"),
    ("2019Q4", "forecast study.toml --given tighter.csv --publish"),
    ("2020Q2", "forecast study.toml --given tighter.csv --publish"),
    ("2020Q2", "shocks study.toml --model bvarsvo-pl --given tighter.csv"),
]


def mixed_vintage(end):
    """Two monthly series to `end`, and a quarterly one to the last quarter that ended before."""
    periods = pd.period_range("2010-01", "2020-12", freq="M", name="period")
    noise = np.random.default_rng(1).standard_normal((len(periods), 4))
    levels = 100 + (0.2 + noise[:, :1] + 0.6 * noise[:, 1:]).cumsum(axis=0)
    frame = pd.DataFrame(levels, periods, ["jobs", "sales", "gdp"]).loc[:end]
    quarters = frame[["gdp"]].groupby(frame.index.asfreq("Q")).mean().iloc[:-1]
    return frame[["jobs", "sales"]].round(2), quarters.round(2)


def main(folder):
    os.chdir(folder)
    Path("study.toml").write_text(DESK)
    Path("nowcast.toml").write_text(NOWCAST)
    Path("tighter.csv").write_text("period,rate\n2020Q3,4\n2020Q4,4.5\n")
    for end, command in DESK_COMMANDS:
        vintage(end).to_csv("data.csv")
        assert run([*command.split(), "--home", "scratch"]) == 0
    vintage("2020Q4").to_csv("next.csv")
    for end in ("2020-07", "2020-08", "2020-09"):
        for table, name in zip(mixed_vintage(end), ("months.csv", "quarters.csv"), strict=True):
            table.to_csv(name)
        if end != "2020-09":  # the last is for the next release to publish
            assert run(["forecast", "nowcast.toml", "--home", "scratch"]) == 0
    Store("scratch").posterior(3, "bvarsvo-pl").save("fit.npz")
    studies = ["study.toml", "nowcast.toml", "tighter.csv", "fit.npz"]
    pack(ARCHIVE, folder, [*studies, "data.csv", "next.csv", "months.csv", "quarters.csv"])


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        main(Path(temporary).resolve())
