import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

from ordervar.core.comparison.calibration import calibration
from ordervar.core.comparison.gaussian import score_gaussian
from ordervar.core.comparison.losses import with_publication_lags
from ordervar.core.comparison.table import compare_forecasts
from ordervar.tasks.study.compare import SubPeriod
from support.bounds import assert_within_error, sd_error
from support.equal_models import equal_losses

TARGETS = pd.period_range("2005Q1", "2021Q4", freq="Q")
ACTUALS = pd.DataFrame(np.random.default_rng(0).standard_normal((68, 2)), TARGETS, ["a", "b"])


def forecasts(model, mean=0.0, sd=1.0, series="ab", actuals=ACTUALS):
    rows = pd.concat(
        pd.DataFrame({"target": TARGETS, "series": s, "mean": mean, "sd": sd}) for s in series
    )
    return score_gaussian(rows.reset_index(drop=True), actuals).assign(model=model, horizon=1)


def compared(*parts, **options):
    table = compare_forecasts(pd.concat(parts, ignore_index=True), "base", **options)
    return table.set_index(["period", "measure", "series", "model"]).sort_index()


def test_gaussian_scores_match_their_definitions():
    row = forecasts("m", 0.3, 1.7).iloc[70]
    density, y = stats.norm(0.3, 1.7), ACTUALS["b"].iloc[2]
    below = integrate.quad(lambda x: density.cdf(x) ** 2, -np.inf, y)[0]
    above = integrate.quad(lambda x: density.sf(x) ** 2, y, np.inf)[0]
    expected = [y, density.logpdf(y), below + above, density.cdf(y)]
    assert list(row[["actual", "log_score", "crps", "pit"]]) == pytest.approx(expected)


@pytest.mark.statistical
def test_gains_follow_their_definitions_and_the_average_is_their_mean():
    base, rival = forecasts("base", 2.0, 2.0), forecasts("rival", 0.1)
    table = compared(base, rival).loc["all"]
    a, on_a = ACTUALS["a"], slice(0, 68)
    expected = {
        "rmsfe": 100 * (1 - np.sqrt(((a - 0.1) ** 2).mean() / ((a - 2.0) ** 2).mean())),
        "alpl": 100 * (stats.norm.logpdf(a, 0.1) - stats.norm.logpdf(a, 2.0, 2.0)).mean(),
        "crps": 100 * (1 - rival["crps"][on_a].mean() / base["crps"][on_a].mean()),
    }
    for measure, gain in expected.items():
        own = table.loc[measure].xs("rival", level="model")
        assert own.at["a", "gain"] == pytest.approx(gain)
        assert own.at["(all)", "gain"] == pytest.approx(own.loc[["a", "b"], "gain"].mean())
        assert (own["dm_statistic"] > 2).all()
        assert list(table.loc[measure, "(all)"]["bootstrap_rank"]) == [2, 1]
        assert list(table.loc[measure, "(all)"]["in_confidence_set"]) == [False, True]


def test_a_model_gains_nothing_by_missing_the_hard_targets():
    base = forecasts("base")
    lazy = forecasts("lazy").loc[lambda rows: rows["actual"].abs() < 1]
    table = compared(base, lazy, measures=["rmsfe"]).loc["all", "rmsfe"]
    assert table["gain"].to_numpy() == pytest.approx(0.0)
    assert set(table.loc["a", "count"]) == {(ACTUALS["a"].abs() < 1).sum()}
    assert set(table.loc["(all)", "count"]) == {(ACTUALS.abs() < 1).all(axis=1).sum()}


def test_the_average_covers_only_series_that_every_model_forecasts():
    parts = forecasts("base", 1.0), forecasts("wide"), forecasts("narrow", 0.5, series="a")
    table = compared(*parts, measures=["alpl"]).loc["all", "alpl"]
    assert table.loc["(all)", "gain"].equals(table.loc["a", "gain"])
    assert list(table.loc["b"].index) == ["base", "wide"]


def test_units_change_no_gain_and_no_test():
    def with_b_times(scale):
        actuals = ACTUALS * [1.0, scale]
        parts = [
            forecasts(model, mean * unit, unit, series, actuals)
            for model, mean in {"base": 0.4, "rival": 0.1}.items()
            for series, unit in {"a": 1.0, "b": scale}.items()
        ]
        return compared(*parts)[["gain", "dm_pvalue", "mcs_pvalue"]]

    pd.testing.assert_frame_equal(with_b_times(1.0), with_b_times(1e6), atol=1e-9)


@pytest.mark.statistical
def test_a_gain_from_one_period_is_flagged_and_leaves_with_it():
    actuals = ACTUALS.copy()
    actuals.loc["2020Q2"] = 30.0
    parts = [forecasts(m, 0.0, sd, actuals=actuals) for m, sd in {"base": 1.0, "wide": 3.0}.items()]
    calm = SubPeriod(start="2020", end="2021", exclude=True)
    table = compared(*parts, periods={"calm": calm.contains}, measures=["alpl"])
    whole, without = (table.loc[period, "alpl", "(all)", "wide"] for period in ("all", "calm"))
    assert (whole["gain"] > 0, whole["one_period"], whole["top_target"]) == (True, True, "2020Q2")
    assert (without["gain"] < 0, without["one_period"], without["count"]) == (True, False, 60)


@pytest.mark.statistical
@pytest.mark.parametrize("measure", ["alpl", "rmsfe", "crps"])
def test_the_monte_carlo_error_is_the_spread_of_the_gain_over_seeds(measure):
    rng, error = np.random.default_rng(1), 0.02
    # Each series is the same forecast problem under another seed.
    actuals = pd.DataFrame({f"seed {seed}": ACTUALS["a"] for seed in range(100)})

    def noisy(model, bias=0.0):
        rows = forecasts(model, series=actuals.columns, actuals=actuals)
        rows = score_gaussian(rows.assign(mean=rng.normal(bias, error, len(rows))), actuals)
        return rows.assign(mean_mcse=error, log_score_mcse=error * (rows["actual"] - bias).abs())

    parts = noisy("base"), noisy("twin"), noisy("worse", 1.0)
    table = compared(*parts, measures=[measure], unranked=["twin", "worse"]).loc["all", measure]
    twin, worse = (table.xs(model, level="model") for model in ("twin", "worse"))
    assert twin.at["(all)", "gain_mcse"] == pytest.approx(twin["gain_mcse"].median(), rel=0.01)
    for own in (twin.drop("(all)"), worse.drop("(all)")):
        ratio = own["gain"].std() / own["gain_mcse"].mean()
        assert_within_error(np.log(ratio), 0, sd_error(len(own)), comparisons=2)
    assert twin["within_mc_error"].mean() > 0.85
    assert not worse["within_mc_error"].any()


def test_few_targets_give_scores_but_no_tests():
    table = compared(forecasts("base", 1.0, series="a")[:9], forecasts("rival", series="a"))
    assert table["gain"].notna().all()
    assert table[["dm_pvalue", "mcs_pvalue", "bootstrap_rank"]].isna().all().all()


@pytest.mark.statistical
def test_without_the_benchmark_models_are_ranked_but_have_no_gain():
    table = compared(forecasts("one"), forecasts("other", 2.0))
    assert table["gain"].isna().all()
    assert set(table.xs("one", level="model")["bootstrap_rank"]) == {1}


def test_coverage_and_pit_match_direct_counts():
    table = calibration(pd.concat([forecasts("narrow", sd=0.5), forecasts("late")[8:]]))
    row = table.set_index(["model", "series"]).loc["narrow", "a"]
    outcomes, density = ACTUALS["a"].iloc[8:], stats.norm(0.0, 0.5)
    assert row["count"] == 60
    assert row["coverage_90"] == pytest.approx(outcomes.between(*density.interval(0.9)).mean())
    assert row["coverage_68"] == pytest.approx(outcomes.between(*density.interval(0.68)).mean())
    assert row["below_05"] == pytest.approx((outcomes < density.ppf(0.05)).mean())
    assert row["pit_distance"] == pytest.approx(stats.kstest(outcomes, density.cdf).statistic)


def equal_pairs(count, horizon, late):
    """A series for each pair of equally good models, `late` periods behind every origin."""
    rng, steps = np.random.default_rng([horizon, late]), horizon + late
    errors = np.sqrt([equal_losses(rng, len(TARGETS), steps, 2) for _ in range(count)])
    keys = {"series": map(str, range(count)), "target": TARGETS, "model": ["base", "rival"]}
    rows = pd.MultiIndex.from_product(keys.values(), names=keys).to_frame(index=False)
    rows = rows.assign(horizon=horizon, mean=errors.ravel(), actual=0.0)
    nowcasts = [
        rows.assign(target=rows["target"] - horizon - back, horizon=-back, actual=np.nan)
        for back in range(late)
    ]
    table = compared(rows, *nowcasts, measures=["rmsfe"], unranked=["rival"])
    return table.xs("rival", level="model").drop("(all)", level="series")


@pytest.mark.statistical
def test_a_late_series_keeps_the_size_of_the_test():
    assert (equal_pairs(500, 1, late=2)["dm_pvalue"] < 0.05).mean() < 0.09


@pytest.mark.statistical
def test_equally_good_models_are_seldom_said_to_differ_by_one_period():
    assert equal_pairs(300, 1, late=0)["one_period"].mean() < 0.05


def test_only_the_nowcasts_at_the_edge_are_a_publication_lag():
    origin, horizons = pd.Period("2020Q4"), {"prompt": [1], "late": [-1, 0, 1], "hole": [-3, 0, 1]}
    rows = pd.DataFrame(
        [(name, h, origin + h) for name, own in horizons.items() for h in own] * 2
        + [("late", 1, origin + 2)],
        columns=["series", "horizon", "target"],
    )
    for given in (rows, rows.assign(origin=rows["target"] - rows["horizon"])):
        assert list(with_publication_lags(given)["publication_lag"]) == [
            *[0, 2, 2, 2, 1, 1, 1] * 2,
            0,
        ]


def test_the_average_overlaps_as_much_as_its_latest_series():
    parts = forecasts("base", 0.3), forecasts("rival")
    late = [part.assign(publication_lag=2 * (part["series"] == "b")) for part in parts]
    found, one_step, three_steps = (
        compared(*rows, measures=["alpl"]).xs("rival", level="model").loc["all", "alpl"]
        for rows in (late, parts, [part.assign(horizon=3) for part in parts])
    )
    assert found.at["a", "dm_pvalue"] == one_step.at["a", "dm_pvalue"]
    for series in ("b", "(all)"):
        for test in ("dm_pvalue", "mcs_pvalue"):
            assert found.at[series, test] == three_steps.at[series, test]
        assert found.at[series, "dm_pvalue"] != one_step.at[series, "dm_pvalue"]
