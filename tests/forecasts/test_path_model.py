"""A model that only simulates, against a Gaussian one that is known."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from ordervar.core import FitError, InputError, PathModel, load_posterior

COVARIANCE, COUNT = np.array([[1.0, 0.6], [0.6, 4.0]]), 20_000
DATA = pd.DataFrame(
    np.random.default_rng(0).normal(size=(40, 2)),
    pd.period_range(end="2020Q4", periods=40, freq="Q"),
    ["a", "b"],
)


class Walk(PathModel):
    name: str = "walk"
    freedom: float = 1e9
    fault: str = ""

    def simulate(self, history, horizon, count, rng):
        steps = rng.multivariate_normal([0, 0], COVARIANCE, (count, horizon))
        steps /= np.sqrt(rng.chisquare(self.freedom, (count, 1, 1)) / self.freedom)
        paths = history.to_numpy()[-1] + steps.cumsum(axis=1)
        if self.fault == "nan":
            paths[3, 1, 1] = np.nan
        if self.fault == "raises":
            raise ZeroDivisionError("no variance")
        return paths[..., 0] if self.fault == "shape" else paths


@pytest.mark.statistical
@pytest.mark.parametrize("freedom", [1e9, 4.0], ids=["normal", "t(4)"])
def test_the_scores_are_those_of_the_known_density(freedom):
    forecast = Walk(freedom=freedom).fit(DATA, draws=COUNT, horizons=[1]).forecast()
    law, gaps = stats.t(freedom, DATA["a"].iloc[-1]), []
    for probability in (np.arange(25) + 0.5) / 25:
        outcome = law.ppf(probability)
        row = forecast.summary(pd.DataFrame({"a": [outcome]}, ["2021Q1"])).iloc[0]
        assert abs(row["pit"] - probability) < 5 * np.sqrt(0.25 / COUNT)
        gaps.append(row["log_score"] - law.logpdf(outcome))
    # A kernel's relative variance is 0.28 / (paths × bandwidth × density): here 0.05² at most.
    assert np.abs(gaps).max() < 0.25
    assert abs(np.mean(gaps)) < 0.02


@pytest.mark.statistical
def test_an_outcome_beyond_every_path_is_not_scored_as_impossible():
    forecast = Walk().fit(DATA, draws=2000, horizons=[1]).forecast()
    row = forecast.summary(DATA[-1:].set_axis(["2021Q1"]) + 5.0).iloc[0]
    # With one bandwidth for all paths it would be near −60.
    assert row["log_score"] == pytest.approx(stats.norm.logpdf(5.0), abs=9)


@pytest.mark.statistical
@pytest.mark.parametrize("freedom", [1e9, 2.0], ids=["normal", "no variance"])
def test_a_scenario_follows_the_known_regression(freedom):
    forecast = Walk(freedom=freedom).fit(DATA, draws=COUNT, horizons=[2]).forecast()
    scenario = forecast.given(pd.DataFrame({"a": [DATA["a"].iloc[-1] + 2.0]}, ["2021Q2"]))
    shifts = np.median(scenario.paths, axis=0) - DATA.to_numpy()[-1]
    assert shifts == pytest.approx(np.array([[1.0, 0.6], [2.0, 1.2]]), abs=30 / np.sqrt(COUNT))


@pytest.mark.statistical
def test_a_ragged_edge_is_nowcast_from_the_values_that_are_known(tmp_path):
    ragged = DATA.assign(b=DATA["b"].iloc[:-1])
    Walk().fit(ragged, draws=COUNT).save(tmp_path / "fit.npz")
    row = load_posterior(tmp_path / "fit.npz").forecast(6).summary().iloc[0]
    assert (row["series"], row["horizon"]) == ("b", 0)
    expected = DATA["b"].iloc[-2] + 0.6 * DATA["a"].diff().iloc[-1], np.sqrt(4.0 - 0.36)
    assert (row["mean"], row["sd"]) == pytest.approx(expected, abs=30 / np.sqrt(COUNT))


def test_an_old_gap_is_refused():
    with pytest.raises(InputError, match="walk cannot handle gaps"):
        Walk().fit(DATA.assign(b=DATA["b"].drop(DATA.index[5])))


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        ("shape", r"gave paths of shape \(10, 4\), and not \(10, 4, 2\)"),
        ("nan", "gave nan for 'b' in 2021Q2"),
        ("raises", "raised ZeroDivisionError: no variance"),
    ],
)
def test_a_fault_names_the_model_and_the_origin(fault, message):
    with pytest.raises(FitError, match=f"'walk' at 2020Q4 {message}"):
        Walk(fault=fault).fit(DATA, draws=10)
