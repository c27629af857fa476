"""No model may care where a series' zero is, what its unit is, or which column it stands in."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from ordervar.core import BVARSVPL, build_model
from ordervar.core.models.registry import MODELS, model_class
from support.bounds import z_limit
from support.simulate import COEFFICIENTS, STRUCTURE, as_frame, three_series, var_path

pytestmark = pytest.mark.statistical

CASES = Path(__file__).parents[1] / "drivers" / "cases"
BANDS = ["q16", "q50", "q84"]
T_LIMIT = z_limit(comparisons=18, freedom=10)


def panel(seed):
    """A growth rate, a level with a trend, and a persistent rate."""
    frame = three_series(64, seed, omega=0.2)[0]
    return frame.assign(b=(frame["b"] + 1).cumsum(), c=frame["c"].ewm(alpha=0.2).mean())


def sensitive_to_order():
    """`a` long follows `c` closely, and then has large shocks of its own.

    With `a` ordered first, those pass for shocks to `c` too, and widen its bands.
    """
    shocks = np.random.default_rng(2).standard_normal((79, 3))
    shocks[:, 0] *= np.repeat([0.3, 3.0], [64, 15])
    return as_frame(var_path(COEFFICIENTS, shocks @ np.linalg.inv(STRUCTURE).T, np.zeros((1, 3))))


def bands(name, frame, **settings):
    posterior = build_model({"name": name, "lags": 2}).fit(frame, horizons=(1, 4), **settings)
    return posterior.predict().summary().set_index(["series", "horizon"])[BANDS].sort_index()


@pytest.mark.parametrize("seed", [0, 1])
@pytest.mark.parametrize("name", MODELS)
def test_shifts_and_scales_carry_over_to_the_forecast_draw_by_draw(name, seed):
    """A chain magnifies any rounding, so this change of units has none.

    The values are whole multiples of 2⁻¹⁶, and the scales and the number of rows are powers of two.
    So the means are exact, and both panels standardise to the very same bits.
    """
    frame, rng = (panel(seed) * 2**16).round() / 2**16, np.random.default_rng(seed)
    scales = pd.Series(2.0 ** (rng.choice([-1, 1], 3) * rng.integers(1, 21, 3)), frame.columns)
    shifts = scales * rng.choice([-1, 1], 3) * (10.0 ** rng.uniform(2, 5, 3)).round()
    plain = bands(name, frame, draws=20, burn=10)
    moved = bands(name, frame * scales + shifts, draws=20, burn=10)
    restored = moved.sub(shifts, axis=0, level="series").div(scales, axis=0, level="series")
    assert (restored - plain).abs().div(plain["q84"] - plain["q16"], axis=0).max().max() < 1e-5


@pytest.mark.parametrize(
    "name", [name for name in MODELS if not model_class(name).depends_on_ordering]
)
def test_the_order_of_the_columns_matters_no_more_than_the_seed(name):
    assert largest_t(name, sensitive_to_order(), range(6)) < T_LIMIT


def test_that_comparison_finds_a_model_that_depends_on_the_order():
    assert largest_t("bvarsv", sensitive_to_order(), range(6)) > T_LIMIT


def largest_t(name, frame, seeds):
    """Of 18 statistics with 10 degrees of freedom."""
    listed, turned = (
        np.array(
            [bands(name, frame[order], draws=200, burn=100, seed=seed + offset) for seed in seeds]
        )
        for offset, order in ((0, ["a", "b", "c"]), (100, ["c", "a", "b"]))
    )
    variance = (listed.var(axis=0, ddof=1) + turned.var(axis=0, ddof=1)) / len(seeds)
    variance += 1e-12  # a random walk's median is the same under every seed
    return np.abs((listed.mean(axis=0) - turned.mean(axis=0)) / np.sqrt(variance)).max()


def test_an_index_on_the_previous_month_forecasts_as_its_percentage_change_does():
    frame = pd.read_csv(CASES / "fit_shifted_mean.csv", index_col=0)
    change, index = (
        BVARSVPL().fit(frame[name], horizons=(12,), draws=400, burn=200).predict().summary().iloc[0]
        for name in ("pct", "prev100")
    )
    assert index["mean"] - 100 == pytest.approx(change["mean"], abs=0.03)
    assert index["sd"] == pytest.approx(change["sd"], rel=0.1)
