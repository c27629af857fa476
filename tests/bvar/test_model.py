"""The VARs as a user meets them."""

import numpy as np
import pytest
from scipy import stats

from ordervar.core import BVARSV, BVARSVPL, InputError, Panel, Settings, build_model
from ordervar.core.fitting.chain import Chain
from ordervar.core.fitting.diagnostics import precedence, problems
from ordervar.core.var.volatility import VolatilityDraws
from support.bounds import assert_within_error, share_error, z_limit
from support.simulate import COEFFICIENTS, three_series

SHORT = Settings(draws=300, burn=200, horizons=(1, 4))
LONG = Settings(draws=2500, burn=400, horizons=(1,))


@pytest.mark.statistical
def test_simulated_data_give_back_coefficients_volatilities_and_ordering():
    frame, sd = three_series(600)
    posterior = BVARSVPL(lags=1).fit(frame, Settings(draws=800, burn=400))
    tables = posterior.tables()
    coefficients, volatility = tables["coefficients"], tables["volatility"]
    assert list(coefficients["regressor"][:4]) == ["const", "a.L1", "b.L1", "c.L1"]
    assert_within_error(coefficients["mean"], COEFFICIENTS.ravel(), coefficients["sd"])
    assert coefficients.query("regressor != 'const'")["sd"].max() < 0.1
    assert np.corrcoef(np.log(volatility["q50"]), np.log(sd.ravel()))[0, 1] > 0.7
    inside = (volatility["q16"] < sd.ravel()) & (sd.ravel() < volatility["q84"])
    # A miss lasts about ten periods, so only every tenth is a fresh trial.
    assert_within_error(inside.mean(), 0.68, share_error(0.68, len(inside) / 10))
    assert list(tables["ordering"].query("probability > 0.95")["position"]) == [2, 3, 1]
    assert posterior.to_arviz().posterior["position"].shape == (1, 800, 3)


@pytest.mark.statistical
def test_listing_the_series_in_reverse_matters_only_with_a_fixed_ordering():
    frame, _ = three_series(150)

    def both_ways(model):
        fits = [model.fit(listed, LONG) for listed in (frame, frame.iloc[:, ::-1])]
        ahead = [fit.predict() for fit in fits]
        outcomes = frame.iloc[-1:].shift(freq="Q") * 0 + ahead[0].quantile(0.95)
        one, other = (p.summary(outcomes).set_index("series") for p in ahead)
        z = {
            name: (one[name] - other[name]) / np.hypot(one[f"{name}_mcse"], other[f"{name}_mcse"])
            for name in ("mean", "log_score")
        }
        return fits, {name: values.abs().max() for name, values in z.items()}

    (listed, reverse), learned = both_ways(BVARSVPL(lags=1))
    assert max(learned.values()) < z_limit(6, freedom=50)
    assert np.abs(precedence(listed.orderings) - precedence(2 - reverse.orderings)).max() < 0.1
    assert both_ways(BVARSV(lags=1))[1]["log_score"] > z_limit(6, freedom=50)


@pytest.mark.statistical
def test_future_volatility_has_the_moments_of_its_autoregression():
    mu, phi, omega, last, steps = -1.0, 0.8, 0.5, 2.0, np.arange(1, 9)
    fields = (np.full((100_000, 1), value) for value in (mu, phi, omega, last, np.inf, 0.0))
    sd = VolatilityDraws(*fields).simulate_sd(np.random.default_rng(0), 8)
    spread = omega**2 * (1 - phi ** (2 * steps)) / (1 - phi**2)
    expected = np.exp(mu + phi**steps * (last - mu) + spread / 2)
    error = expected * np.sqrt(np.expm1(spread) / 100_000)  # of a log-normal variable's mean
    assert_within_error((sd[..., 0] ** 2).mean(axis=0), expected, error)


@pytest.mark.statistical
def test_a_rate_flat_for_28_quarters_gives_sensible_forecasts():
    frame, _ = three_series(120)
    frame["c"] = np.maximum(0.25, 3 + 0.3 * frame["c"].cumsum() % 4)
    frame.iloc[-28:, 2] = 0.25
    rate = BVARSVPL().fit(frame, SHORT).predict().summary().query("series == 'c'")
    assert rate["q50"].to_numpy() == pytest.approx(0.25, abs=0.1)
    assert ((rate["q84"] - rate["q16"]).between(0.005, 1.0)).all()


@pytest.mark.statistical
def test_blocks_bind_and_shapes_pull():
    frame, _ = three_series(40, omega=0.05)
    bound = BVARSVPL(lags=1, blocks=[["b"], ["c"]]).fit(frame, SHORT)
    assert precedence(bound.orderings)[1, 2] == 1
    pulled = BVARSVPL(lags=1, shapes={"b": 1000}).fit(frame, SHORT)
    assert (pulled.orderings[:, 0] == 1).mean() > 0.9
    assert pulled.tables()["abilities"]["mean"][1] > 0.99


@pytest.mark.statistical
def test_the_printed_step_sticks_where_ours_moves():
    frame, _ = three_series(400)
    settings = Settings(draws=50, burn=80, chains=10)
    printed = BVARSVPL(lags=1, ordering_step="printed").fit(frame, settings)
    assert printed.diagnostics["precedence_gap_max"] > 0.9
    assert "precedence_gap_mean" in printed.problems()
    assert BVARSVPL(lags=1).fit(frame, settings).diagnostics["precedence_gap_mean"] < 0.1


@pytest.mark.statistical
def test_ssvs_includes_the_true_lags():
    table = BVARSV(lags=1, prior="ssvs").fit(three_series(400)[0], SHORT).tables()["coefficients"]
    inclusion = table["inclusion"].to_numpy().reshape(3, 4)[:, 1:]
    assert inclusion[COEFFICIENTS[:, 1:] != 0].min() > 0.95
    assert inclusion[COEFFICIENTS[:, 1:] == 0].mean() < 0.4


@pytest.mark.statistical
def test_a_volatility_mean_of_zero_ties_forecasts_to_the_units():
    """A constant log variance far from zero must pass for a random walk, which widens far bands."""
    frame, unit = three_series(60, omega=0.0)[0], 2.0**-14  # a power of two rounds nothing

    def widening(volatility_mean):
        model = BVARSV(lags=1, volatility_mean=volatility_mean)
        fits = (model.fit(data, SHORT, horizons=(200,)).predict() for data in (frame, frame * unit))
        plain, small = (fit.quantile(0.99) - fit.quantile(0.01) for fit in fits)
        return stats.gmean(small / unit / plain)

    assert widening("estimated") == pytest.approx(1, abs=1e-4)
    assert widening("zero") > 1.1  # over seeds, its log is 0.6 with an sd of 0.1


def test_one_series_is_a_var_too():
    posterior = BVARSVPL().fit(three_series(60)[0][["a"]], SHORT)
    assert posterior.tables()["ordering"]["probability"].tolist() == [1.0]


def test_a_seed_fixes_the_chain_and_storing_loses_nothing():
    panel, model = Panel.from_frame(three_series(60)[0]), build_model({"name": "bvarsvo-pl"})
    first, again, other = (model.sample(panel, SHORT, chain).to_arrays() for chain in (0, 0, 1))
    restored = Chain.from_arrays(first).to_arrays()
    assert all(
        np.array_equal(first[name], copy[name]) for copy in (again, restored) for name in first
    )
    assert not np.array_equal(first["mixture/mean"], other["mixture/mean"])


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"name": "bvarsv_pl"}, "Did you mean 'bvarsv-pl'"),
        ({"name": "bvarsv", "lag": 2}, "Did you mean 'lags'"),
        ({"name": "bvarsv", "prior": "minesota"}, "Did you mean 'minnesota'"),
        ({"name": "bvarsv", "prior": {"own_shrinkage": -1}}, "own_shrinkage"),
        ({"name": "bvarsv-pl", "blocks": [["a"], ["a"]]}, "'a' is named twice"),
        ({"name": "bvarsv-pl", "blocks": [[], ["a"]]}, "blocks is empty"),
        ({"name": "bvarsv-pl", "shapes": {"A": 2}}, "Did you mean 'a'"),
    ],
)
def test_a_wrong_setting_is_named(settings, message):
    with pytest.raises(InputError, match=message):
        build_model(settings).fit(three_series(60)[0], SHORT)


def test_one_unsettled_pair_is_reported_though_the_mean_gap_is_small():
    figures = {"precedence_gap_mean": 0.03, "precedence_gap_max": 0.7}
    assert "0.70" in problems(figures)["precedence_gap_max"]
    assert not problems(figures | {"precedence_gap_max": 0.2})
