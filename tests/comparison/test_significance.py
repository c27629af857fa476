import numpy as np
import pytest
from arch.bootstrap import MCS
from scipy import stats
from statsmodels.tsa.stattools import diebold_mariano_test

from ordervar.core.comparison import significance
from ordervar.core.comparison.significance import bootstrap_means, confidence_set, diebold_mariano
from support.bounds import FALSE_ALARM, share_error, z_limit
from support.equal_models import equal_losses


def differences(rng, targets, horizon, count):
    pairs = [equal_losses(rng, targets, horizon, 2) for _ in range(count)]
    return np.column_stack([pair[:, 0] - pair[:, 1] for pair in pairs])


def test_one_step_ahead_it_is_students_paired_test():
    sample = differences(np.random.default_rng(0), 25, 1, 3)
    expected = stats.ttest_1samp(sample, 0.0)
    statistic, p = diebold_mariano(sample, 1)
    assert statistic == pytest.approx(expected.statistic)
    assert p == pytest.approx(expected.pvalue)


def test_it_agrees_with_statsmodels():
    actual, one, other = np.random.default_rng(1).standard_normal((3, 60))
    expected = diebold_mariano_test(actual, one, other, lags=0, harvey_adj=True)
    statistic, p = diebold_mariano(((actual - one) ** 2 - (actual - other) ** 2)[:, None], 1)
    assert (statistic[0], p[0]) == pytest.approx((expected.statistic, expected.pvalue))


@pytest.mark.statistical
@pytest.mark.parametrize("horizon", [2, 4, 8])
def test_it_is_the_statistic_of_harvey_leybourne_and_newbold(horizon):
    count = 120
    d = differences(np.random.default_rng(2), count, horizon, 1)[:, 0]
    c = d - d.mean()
    variance = (c @ c + 2 * sum(c[k:] @ c[:-k] for k in range(1, horizon))) / count**2
    correction = np.sqrt((count + 1 - 2 * horizon + horizon * (horizon - 1) / count) / count)
    statistic, _ = diebold_mariano(d[:, None], horizon)
    assert statistic[0] == pytest.approx(correction * d.mean() / np.sqrt(variance))


def test_targets_further_apart_than_the_horizon_do_not_overlap():
    sample = differences(np.random.default_rng(3), 30, 1, 2)
    yearly = diebold_mariano(sample, 4, periods=4 * np.arange(30))
    assert yearly[0] == pytest.approx(stats.ttest_1samp(sample, 0.0).statistic)
    assert significance.testable(4 * np.arange(12), 4)
    assert not significance.testable(np.arange(12), 4)


def test_a_negative_variance_gives_way_to_bartletts_and_no_variation_to_no_test():
    alternating = 0.1 + np.tile([1.0, -1.0], 20)
    statistic, p = diebold_mariano(np.column_stack([alternating, np.full(40, 0.1)]), 2)
    assert statistic[0] > 0
    assert np.isnan([statistic[1], p[1]]).all()


@pytest.mark.statistical
@pytest.mark.parametrize("horizon", [1, 4])
def test_diebold_mariano_has_its_size_because_it_allows_for_overlap(horizon):
    sample = differences(np.random.default_rng(4), 135, horizon, 4000)
    # The test is asymptotic: at this length, overlap adds up to a point to its size.
    allowed = 0.01 * (horizon > 1) + z_limit() * share_error(0.05, 4000)
    assert np.mean(diebold_mariano(sample, horizon)[1] < 0.05) == pytest.approx(0.05, abs=allowed)
    if horizon > 1:
        assert np.mean(diebold_mariano(sample, 1)[1] < 0.05) > 0.15


@pytest.mark.statistical
def test_the_confidence_set_has_its_size_where_the_plain_bootstrap_rejects_a_third():
    rng, count = np.random.default_rng(5), 150
    dropped = sum(
        (confidence_set(equal_losses(rng, 40, 4, 4), 4) <= 0.1).any() for _ in range(count)
    )
    assert stats.binomtest(int(dropped), count, 0.1).pvalue > FALSE_ALARM


def test_the_confidence_set_is_archs_on_the_widened_losses():
    losses = np.unique(equal_losses(np.random.default_rng(6), 80, 2, 5), axis=1)
    block, widened = significance._for_bootstrap(losses, 2, None)
    plain = MCS(widened, 0.1, 1000, block, "r", "circular", seed=0)
    plain.compute()
    assert widened.mean(axis=0) == pytest.approx(losses.mean(axis=0))
    assert confidence_set(losses, 2) == pytest.approx(
        plain.pvalues["Pvalue"].sort_index().to_numpy()
    )


@pytest.mark.statistical
def test_the_set_drops_a_bad_model_and_treats_copies_alike():
    good = equal_losses(np.random.default_rng(7), 100, 1, 2)
    losses = np.column_stack([good[:, 1] + 2.0, good[:, 0], good[:, 0]])
    assert confidence_set(losses, 1) == pytest.approx([0.0, 1.0, 1.0], abs=0.01)
    assert confidence_set(losses[:, 1:], 1) == pytest.approx([1.0, 1.0])
    means = bootstrap_means(losses, 1)
    assert (means[:, 1] == means[:, 2]).all()


@pytest.mark.statistical
def test_bootstrap_means_vary_as_the_mean_of_overlapping_errors_does():
    rng, count, horizon = np.random.default_rng(8), 400, 4
    shocks = rng.standard_normal((count + horizon - 1, 200))
    errors = np.lib.stride_tricks.sliding_window_view(shocks, horizon, axis=0).sum(axis=2)
    variance = np.mean([bootstrap_means(own[:, None], horizon).var() for own in errors.T])
    assert variance == pytest.approx(horizon**2 / count, rel=0.1)


@pytest.mark.statistical
def test_one_late_release_overlaps_only_the_target_before_it():
    d = differences(np.random.default_rng(9), 30, 1, 1)[:, 0]
    steps, c = np.where(np.arange(30) == 7, 2, 1), d - d.mean()
    variance = (c @ c + 2 * c[6] * c[7]) / (30**2 - 32)
    assert diebold_mariano(d[:, None], steps)[0] == pytest.approx(d.mean() / np.sqrt(variance))
