"""Latent months and the news, against Gaussian conditioning done the plain way."""

import numpy as np
import pandas as pd
import pytest
from scipy import linalg

from ordervar.core import BVARSV, Panel, Posterior, Settings
from ordervar.core.data.latent import Latent
from ordervar.core.data.revisions import Vintage
from ordervar.core.data.transforms import TRANSFORMS
from ordervar.core.fitting.chain import Chain
from ordervar.core.forecast.revisions.news import news
from ordervar.core.models.bvar.missing import draw_gaps
from ordervar.core.models.bvar.regression import load
from ordervar.core.models.bvar.shocks import shock_precisions
from ordervar.core.priors import Minnesota
from ordervar.core.var.aggregation import AggregatedDraws
from ordervar.core.var.dynamics import VarDraws
from support.bounds import assert_standard_normal
from support.mixed import months
from support.samplers import make_sampler
from support.simulate import STRUCTURE, var_path

GROWTH = np.array([1, 2, 3, 2, 1]) / 9


@pytest.mark.parametrize("aggregate", ["mean", "sum", "last"])
@pytest.mark.parametrize("name", [name for name in TRANSFORMS if name != "pct-change-diff"])
def test_the_weights_turn_transformed_months_into_the_transformed_quarter(name, aggregate):
    transform, levels = TRANSFORMS[name], months()["gdp"]
    by_quarter = levels.index.asfreq("Q")
    if transform.base == "log":
        quarters = np.exp(np.log(levels).groupby(by_quarter).agg(aggregate.replace("sum", "mean")))
    else:
        quarters = levels.groupby(by_quarter).agg(aggregate)
    weights = transform.among_months(aggregate).monthly_weights
    summed = np.convolve(transform.apply(levels), weights)[2 : len(levels) : 3]
    assert summed[3:] == pytest.approx(transform.apply(quarters)[3:], abs=1e-10)


@pytest.mark.statistical
def test_latent_months_match_exact_gaussian_conditioning():
    """A flow with a hole, a stock, and a monthly series with two holes."""
    rng, lags, levels = np.random.default_rng(0), 2, months().iloc[:62]
    quarters = levels.iloc[2::3, [0, 2]].set_axis(levels.index[2::3].asfreq("Q"))
    quarters.iloc[12, 0] = levels.iloc[[40, -2], 1] = np.nan
    transforms = {"gdp": "growth", "jobs": "growth", "rate": "level"}
    data = Vintage.of(levels["jobs"], quarters, transforms=transforms, aggregate={"rate": "last"})
    panel = data.panel("2005-02")
    latent, rows = Latent.of(panel), len(panel) - lags
    sampler = make_sampler(latent.typical, lags, Minnesota(), latent=latent, recent=len(panel))
    state, gaps = sampler.state, sampler.gaps
    state.deviations[:] = rng.normal(0, 0.2, state.deviations.shape)
    state.structure[:], state.log_volatility[:] = STRUCTURE, rng.normal(size=(3, rows))
    load(sampler.data, state)

    def path(noise):
        first, shocks = np.split(noise.reshape(-1, 3), [lags])
        errors = np.linalg.solve(STRUCTURE, np.exp(0.5 * state.log_volatility) * shocks.T).T
        first = gaps.first_mean + np.sqrt(gaps.first_variance) * first
        return var_path(state.prior_mean + state.deviations, errors, first)

    def observe(values):
        """All that the published levels say, written from the levels themselves."""
        gdp, jobs = (np.append(0, values[:, column].cumsum()) / 1200 for column in (0, 1))
        gdp = gdp[:60].reshape(-1, 3).mean(axis=1)[quarters["gdp"].notna()]
        return np.r_[np.diff(gdp), jobs[levels["jobs"].notna()][1:], values[1::3, 2][:20]]

    gdp, jobs = np.log(quarters["gdp"].dropna()), np.log(levels["jobs"].dropna())
    seen = np.r_[np.diff(gdp), (jobs - jobs.iloc[0])[1:], quarters["rate"]]
    mean = path(np.zeros(panel.values.size))
    changes = [path(unit) - mean for unit in np.eye(panel.values.size)]
    root = np.column_stack([change[latent.missing] for change in changes])
    root_seen = np.column_stack([observe(change) for change in changes])
    gain = root @ linalg.pinv(root_seen)
    expected = mean[latent.missing] + gain @ (seen - observe(mean))
    covariance = (root - gain @ root_seen) @ root.T

    draws = []
    for _ in range(4000):
        draw_gaps(rng, gaps, sampler.data, state, shock_precisions(state))
        draws.append(sampler.data.values[latent.missing])
    assert observe(sampler.data.values) == pytest.approx(seen, abs=1e-9)
    assert gaps.nowcast_mean == pytest.approx(expected, abs=1e-7)
    assert gaps.nowcast_covariance == pytest.approx(covariance, abs=1e-7)
    variances, directions = linalg.eigh(covariance)
    free = variances > 1e-8
    white = (draws - expected) @ directions[:, free] / np.sqrt(variances[free])
    assert_standard_normal(white)


def test_the_news_matches_exact_gaussian_conditioning():
    rng, start, rows, ahead = np.random.default_rng(1), 6, 17, 4
    periods = pd.period_range(end="2019-11", periods=start + rows, freq="M")
    coefficients, impact = rng.normal(0, 0.25, (3, 7)), np.linalg.inv(STRUCTURE)
    sd, shocks = (
        np.exp(0.5 * rng.normal(size=(rows + ahead, 3))),
        rng.normal(size=(rows + ahead, 3)),
    )
    first = rng.normal(size=(start, 3))

    def path(first, shocks):
        later = var_path(coefficients, (sd * shocks) @ impact.T, first[-2:])
        return np.vstack([first[:-2], later])

    def as_published(values):
        published = values.copy()
        published[:, 0] = np.convolve(values[:, 0], GROWTH)[: len(values)]
        return published

    truth = path(first, shocks)[:-ahead]
    now = as_published(truth)
    now[(periods.month % 3 != 0) | (np.arange(len(periods)) < start + 4), 0] = now[-1, 2] = np.nan
    before = now[:-2].copy()
    before[-1, [0, 2]] = np.nan  # the third quarter is not out, and one series is late
    before[[-2, -4, start - 1], [1, 0, 2]] += [0.5, -0.3, 2.0]
    quarterly, names = {"gdp": tuple(GROWTH)}, ("gdp", "a", "b")
    panel = Panel(now, periods, names, quarterly=quarterly)
    earlier = Panel(before, periods[:-2], names, quarterly=quarterly)

    def forecast(data):
        """Of every cell, given the first rows and the data after them."""
        given = np.where(np.isnan(data[:start]), first, data[:start])
        mean = as_published(path(given, 0 * shocks))
        units = np.eye(shocks.size).reshape(-1, *shocks.shape)
        root = np.stack([as_published(path(given, unit)) - mean for unit in units], axis=2)
        row, column = np.nonzero(~np.isnan(data[start:]))
        seen = row + start, column
        return mean + root @ linalg.pinv(root[seen]) @ (data[seen] - mean[seen])

    revised = np.where(np.isnan(before), np.nan, now[:-2])
    draws = VarDraws(coefficients[None], impact[None], truth[None], sd[None, rows:])
    latent = {"recent_shocks": shocks[None, :rows], "recent_shock_sd": sd[None, :rows]}
    chain = Chain(None, AggregatedDraws.of(draws, panel), {}, {}, {}, latent=latent)
    table = news(Posterior(BVARSV(lags=2), panel, Settings(), [chain]), earlier)

    assert list(table["target"].unique().astype(str)) == ["2019Q4", "2020Q1"]
    for row, (_, own) in zip((-4, -1), table.groupby("target"), strict=True):
        parts, releases = own.groupby("part")["impact"].sum(), own[own["part"] == "release"]
        assert parts["revisions"] == pytest.approx((forecast(revised) - forecast(before))[row, 0])
        assert parts["release"] == pytest.approx((forecast(now) - forecast(revised))[row, 0])
        assert len(releases) == 5
        for release in releases.itertuples():
            cell = (
                periods.get_loc(pd.Period(release.period).asfreq("M")),
                names.index(release.release),
            )
            nudged = now.copy()
            nudged[cell] += 1.0
            assert release.expected == pytest.approx(forecast(revised)[cell])
            assert release.weight == pytest.approx((forecast(nudged) - forecast(now))[row, 0])
            assert release.impact == pytest.approx(release.weight * (now[cell] - release.expected))
