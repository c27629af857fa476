"""Every kind of model crossed with every operation. docs/scenarios.md explains the refusals."""

from functools import cache

import numpy as np
import pandas as pd
import pytest

from ordervar.core import (
    AR,
    BVAR,
    BVARSVOPL,
    Assumption,
    Event,
    Forecast,
    InputError,
    PathModel,
    SparseSUR,
    Vintage,
    identify_shocks,
)
from support.mixed import TRANSFORMS, months, vintage

pytestmark = pytest.mark.statistical

LEVELS = months().groupby(lambda month: month.asfreq("Q")).mean().loc[:"2019Q4"]
RAGGED = LEVELS.assign(gdp=LEVELS["gdp"].iloc[:-1])
OIL = pd.DataFrame(
    {"oil": np.random.default_rng(0).normal(size=80)},
    pd.period_range("2005Q1", periods=80, freq="Q"),
)


class ResampledErrors(PathModel):
    def simulate(self, history, horizon, count, rng):
        values = history.to_numpy()
        lagged = np.column_stack([np.ones(len(values) - 1), values[:-1]])
        slopes = np.linalg.lstsq(lagged, values[1:])[0]
        paths = rng.choice(values[1:] - lagged @ slopes, (count, horizon))
        for step in range(horizon):
            paths[:, step] += slopes[0] + (paths[:, step - 1] if step else values[-1]) @ slopes[1:]
        return paths


MODELS = {
    "constant volatility": (BVAR(lags=1), LEVELS),
    "stochastic volatility": (BVARSVOPL(lags=1), RAGGED),
    "mixed frequency": (BVARSVOPL(lags=2), None),
    "drivers": (BVAR(lags=1, seasonal=True), LEVELS),
    "sparse SUR": (SparseSUR(lags=1), LEVELS),
    "univariate": (AR(lags=1), RAGGED),
    "paths": (ResampledErrors(), RAGGED),
}
KINDS = [*MODELS, "pool"]
REFUSED = {("univariate", "policy"): "fits each series alone", ("paths", "policy"): "no parameters"}


@cache
def fitted(kind):
    """The fit whose shocks deliver a policy, and its forecast to the end of 2020."""
    if kind == "pool":
        (posterior, linked), (_, other) = fitted("stochastic volatility"), fitted("univariate")
        return posterior, Forecast.pool([other, linked])
    model, levels = MODELS[kind]
    data = vintage("2019-12") if levels is None else Vintage.of(levels, transforms=TRANSFORMS)
    regressors, draws = OIL if kind == "drivers" else None, 1000 if kind == "paths" else 100
    posterior = model.fit(data.panel(), regressors=regressors, draws=draws, burn=100)
    return posterior, posterior.forecast(12 if levels is None else 4, vintage=data, paths=1000)


def higher_rate(forecast):
    """The rate at the 84th percentile in the next period."""
    row = forecast.summary().query("series == 'rate' and horizon == 1").iloc[0]
    return pd.DataFrame({"rate": [row["q84"]]}, [row["target"]])


GROWTH = pd.DataFrame({"gdp:annual-growth": [1.5]}, ["2020"])
OPERATIONS = {
    "none": lambda posterior, own: own,
    "given": lambda posterior, own: own.given(higher_rate(own)),
    "not reweighted": lambda posterior, own: own.given(higher_rate(own), reweight=False),
    "annual figure": lambda posterior, own: own.given(GROWTH, reweight=False),
    "chained": lambda posterior, own: own.given(GROWTH, reweight=False).given(higher_rate(own)),
    "policy": lambda posterior, own: own.given(GROWTH, reweight=False).under_policy(
        higher_rate(own), identify_shocks(posterior), "rate"
    ),
    "assumed": lambda posterior, own: own.assume(
        Assumption(name="rate", path=higher_rate(own), exact=True),
        Assumption(name="risk", series="gdp", figure="annual-growth", period=2020, q05=-9),
    ),
    "pooled": lambda posterior, own: Forecast.pool(
        [own, own.given(GROWTH, reweight=False)], [1, 0]
    ),
    "pooled scenarios": lambda posterior, own: Forecast.pool(
        [own.given(higher_rate(own), reweight=False)] * 2
    ),
}


@pytest.mark.parametrize("operation", OPERATIONS)
@pytest.mark.parametrize("kind", KINDS)
def test_the_result_is_a_forecast_that_meets_its_conditions(kind, operation):
    posterior, baseline = fitted(kind)
    if (kind, operation) in REFUSED:
        with pytest.raises(InputError, match=REFUSED[kind, operation]):
            OPERATIONS[operation](posterior, baseline)
        return
    forecast = OPERATIONS[operation](posterior, baseline)
    ahead = pd.period_range(forecast.panel.origin + 1, periods=forecast.horizon)
    outcomes = pd.DataFrame(2.0, ahead, list(TRANSFORMS))
    table, figures = forecast.summary(outcomes), forecast.figures()
    assert list(table.columns) == list(posterior.predict().summary().columns)
    assert table[["target", "series"]].equals(baseline.summary()[["target", "series"]])
    scored = table[(table["horizon"] > 0) & (table["q95"] > table["q05"])]
    assert np.isfinite(scored[["q05", "q95", "log_score", "crps", "pit"]]).all(axis=None)
    assert figures.notna().all(axis=None)

    bands = figures.set_index(["series", "figure", "period"])[["q05", "q95"]]
    rate = higher_rate(baseline)
    at_rate = bands.loc["rate", "level", str(rate.index[0])].to_numpy()
    holds_rate = operation not in ("none", "annual figure", "pooled")
    assert (at_rate == pytest.approx([rate.iat[0, 0]] * 2)) == holds_rate
    holds_growth = operation in ("annual figure", "chained", "policy")
    at_growth = bands.loc["gdp", "annual-growth", "2020"].to_numpy()
    assert (at_growth == pytest.approx([1.5, 1.5], abs=1e-5)) == holds_growth

    assert (at_growth[0] == pytest.approx(-9, abs=0.01)) == (operation == "assumed")

    paths = forecast.to_frame()["rate"].xs(ahead[-1], level="period")
    event = Event(name="high", series="rate", above=paths.quantile(0.75))
    chance = forecast.events([event])["probability"].iloc[-1]
    assert chance == pytest.approx(0.25, abs=0.01)
    assert all(isinstance(problem, str) for problem in forecast.problems())
    if operation == "chained":
        assert len(forecast.plot().axes) >= 3
