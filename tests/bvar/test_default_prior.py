"""Persistence, drifting means and anchors, on data whose truth is known."""

import numpy as np
import pytest

from ordervar.core import ARSV, BVARSV, BVARSVOI, BVARSVPL, InputError, Settings
from ordervar.core.data.persistence import has_drift, persistence
from support.bounds import assert_within_error
from support.simulate import as_frame, three_series, var_path

FAR = Settings(draws=400, burn=200, horizons=(1, 40))
# A drifting mean rests on some 40 periods, and these series have a long-run sd of 1.4 to 2.
LATEST_MEAN_ERROR = 1.7 / np.sqrt(40)


def autoregressions(slopes, rows, seed=0):
    errors = np.random.default_rng(seed).standard_normal((rows - 1, len(slopes)))
    coefficients = np.column_stack([np.zeros(len(slopes)), np.diag(slopes)])
    return var_path(coefficients, errors, np.zeros((1, len(slopes))))


def far_medians(posterior):
    return posterior.predict().quantile(0.5)[-len(posterior.panel.series) :]


@pytest.mark.statistical
def test_persistence_tells_levels_from_growth_rates_despite_an_outlier():
    values = autoregressions([0.0, 0.5, 1.0, 1.0], 2000)  # short walks may look stationary
    values[:, 2] -= np.linspace(0, values[-1, 2], 2000)  # so that it cannot drift by chance
    values[:, 3] += 0.8 * np.arange(2000)
    values[150, :3] += 15
    assert persistence(values, 4) == pytest.approx([0, 0, 1, 1], abs=0.05)
    assert has_drift(values, 4).tolist() == [False, False, False, True]


@pytest.mark.statistical
def test_a_series_follows_a_close_relative_and_inherits_little_from_strangers():
    values = autoregressions(np.zeros(12), 60)
    values[:, 11] = values[:, 0] + 0.3 * values[:, 11]
    frame = as_frame(values)
    default, loose = (
        np.linalg.inv(BVARSV(lags=1, prior=prior).fit(frame, draws=300, burn=100).draws.impact)
        for prior in ({}, {"loading_variance": 100})
    )
    assert_within_error(-default[:, 11, 0].mean(), 1.0, default[:, 11, 0].std())
    assert default[:, 11, 0].std() < 0.1  # least squares gives 0.3 / √59
    strangers = np.tril(np.ones((12, 12), bool), -1) & (np.arange(12) < 11)[:, None]
    assert (default[:, strangers] ** 2).mean() < 0.5 * (loose[:, strangers] ** 2).mean()


@pytest.mark.statistical
def test_a_forecast_returns_to_the_latest_mean_and_not_to_the_average():
    truth = np.linspace(5, 1, 240)
    frame = as_frame(autoregressions([0.3, 0.3], 240) + np.outer(truth, [1, 0]))
    drifting, constant = (BVARSV(prior={"drift": d}).fit(frame, FAR) for d in (0.3, 0))
    trend = drifting.tables()["trends"].query("series == 'a'")
    assert np.abs(trend["q50"] - truth).mean() < 0.5  # half of a constant mean's miss
    assert_within_error(far_medians(drifting), [1, 0], LATEST_MEAN_ERROR)
    assert far_medians(constant)[0] - far_medians(drifting)[0] > 0.5


@pytest.mark.statistical
def test_a_series_that_climbs_goes_on_climbing():
    frame = as_frame(autoregressions([1.0, 0.3], 200) + np.outer(np.arange(200), [3, 0]))
    posterior = BVARSVPL().fit(frame, FAR)
    climb = (far_medians(posterior)[0] - frame["a"].iloc[-1]) / 40
    assert_within_error(climb, 3, LATEST_MEAN_ERROR)
    assert set(posterior.tables()["trends"]["series"]) == {"b"}


@pytest.mark.statistical
@pytest.mark.parametrize(
    ("model", "settings"), [(BVARSVPL, {}), (BVARSV, {"prior": "minnesota"}), (ARSV, {})]
)
def test_a_series_settles_at_a_firm_anchor_and_ignores_a_loose_one(model, settings):
    frame = as_frame(autoregressions([0.5, 0.5], 160) + 3)
    anchors = {"a": 2.5, "b": {"value": 0, "sd": 50}}
    posterior = model(anchors=anchors, **settings).fit(frame, FAR)
    anchored, loose = far_medians(posterior)
    assert anchored == pytest.approx(2.5, abs=0.15)
    assert_within_error(loose, 3, LATEST_MEAN_ERROR)


@pytest.mark.statistical
def test_stated_persistence_overrides_the_inferred():
    frame = as_frame(autoregressions([0.0], 30))
    tight = {"own_variance": 1e-6, "tightness": 1e-3}
    for stated, expected in (({}, 0), ({"a": 1}, 1)):
        table = BVARSV(prior=tight, persistence=stated).fit(frame, FAR).tables()["coefficients"]
        assert table["mean"][1:].tolist() == pytest.approx([expected, 0, 0, 0], abs=0.02)


@pytest.mark.statistical
def test_the_order_invariant_model_finds_the_errors_volatilities():
    frame, sd = three_series(400)
    found = BVARSVOI(lags=1).fit(frame, FAR).tables()["volatility"]["q50"]
    assert np.corrcoef(np.log(found), np.log(sd.ravel()))[0, 1] > 0.7
    assert np.median(found / sd.ravel()) == pytest.approx(1, abs=0.15)


def test_settings_of_the_former_default_prior_still_mean_it():
    assert BVARSV(prior={"own_lag_mean": 1}).prior.name == "normal-gamma"
    assert BVARSV(prior={"drift": 0}).prior.name == BVARSV().prior.name == "correlated"


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"anchors": {"A": 2}}, "In the anchors of bvarsv: .* Did you mean 'a'"),
        ({"anchors": {"a": 2}, "persistence": {"a": 1}}, "never reach its anchor"),
    ],
)
def test_a_wrong_anchor_is_named(settings, message):
    with pytest.raises(InputError, match=message):
        BVARSV(**settings).fit(three_series(60)[0], FAR)
