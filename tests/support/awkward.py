"""Studies whose names would break HTML, mathtext, MLflow or a path if they were taken as code."""

import json

import numpy as np
import pandas as pd

from support.scripted import made_up_data

SERIES = ("S&P 500 (%)", "<img src=x onerror=alert(1)>", "$\\frac{a$ 失業率")
LABEL = "<b>../learned</b>"
NAME = "</title><script>alert(1)</script>"


def awkward_data():
    """They end in 2020Q2, so that the default sub-period leaves out two targets."""
    data = made_up_data(SERIES)
    return data.set_axis(pd.period_range(end="2020Q2", periods=len(data), freq="Q", name="period"))


def write_sweep(folder):
    """Two models at two lags, one with a failed origin, against an outsider who sees the future."""
    data = awkward_data()
    data.to_csv(folder / "data.csv")
    outcomes = data[SERIES[0]].iloc[-13:]
    theirs = {"target": outcomes.index, "horizon": 1, "series": SERIES[0], "sd": 0.1}
    pd.DataFrame({**theirs, "mean": outcomes.to_numpy() + np.resize([0.1, -0.1], 13)}).to_csv(
        folder / "oracle.csv", index=False
    )
    (path := folder / "sweep.toml").write_text(
        f"""
        name = {json.dumps(NAME)}
        data.file = "data.csv"
        sampler = {{ draws = 30, burn = 20 }}
        backtest = {{ first_origin = "2016Q4", horizons = [1, 2] }}
        sweep.lags = [1, 2]
        models = [
            {{ name = "scripted", fail_at = ["2017Q2"] }},
            {{ name = "bvarsv-pl", label = {json.dumps(LABEL)} }},
        ]
        compare.outside = [{{ label = "<i>oracle", file = "oracle.csv", note = "It cheats." }}]
        """
    )
    return path


def write_forecast(folder, rows):
    """The first `rows` periods, each revised a little from what a shorter file held."""
    (awkward_data()[:rows] * (1 + rows / 1000)).to_csv(folder / "latest.csv")
    (path := folder / "forecast.toml").write_text(
        f"""
        name = {json.dumps(NAME)}
        data.file = "latest.csv"
        sampler = {{ draws = 100, burn = 50, chains = 1 }}
        models = [{{ name = "sparse-sur", lags = 2 }}]
        forecast.events = [{{ name = "<u>a fall", series = {json.dumps(SERIES[0])}, below = 0 }}]
        """
    )
    return path
