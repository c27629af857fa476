"""Bounds for statistical tests, from their standard errors and one rate of false alarms."""

import numpy as np
from scipy import stats

# The chance that a test of correct code fails.
FALSE_ALARM = 1e-4


def z_limit(comparisons=1, freedom=np.inf):
    """What the largest of so many honest |z| passes that seldom: 3.9 for one, 4.9 for a hundred.

    Give the degrees of `freedom` where the standard errors come from a few batches or seeds.
    """
    return float(stats.t.isf(FALSE_ALARM / (2 * comparisons), freedom))


def assert_within_error(found, expected, error, *, comparisons=None, freedom=np.inf):
    """Where a test makes more `comparisons` than these, give their total."""
    __tracebackhide__ = True
    z = np.abs(np.asarray(found, float) - np.asarray(expected, float)) / np.asarray(error, float)
    limit = z_limit(comparisons or z.size, freedom)
    assert z.max() < limit, f"{z.max():.1f} standard errors apart, and {limit:.1f} are allowed"


def assert_standard_normal(sample):
    """The rows of `sample` have a mean of zero and an identity covariance."""
    __tracebackhide__ = True
    count, identity = len(sample), np.eye(sample.shape[1])
    assert_within_error(sample.mean(axis=0), 0, np.sqrt(1 / count), comparisons=identity.size)
    assert_within_error(np.cov(sample.T), identity, np.sqrt((1 + identity) / count))


def share_error(chance, count):
    """The standard error of a share of independent draws."""
    return np.sqrt(chance * (1 - chance) / count)


def sd_error(count):
    """The standard error of the log of a normal sample's standard deviation."""
    return 1 / np.sqrt(2 * (count - 1))


def assert_calibrated(pit):
    """An outcome lies where its own predictive distribution allows."""
    assert FALSE_ALARM / 2 < pit < 1 - FALSE_ALARM / 2


def rare_error(draws):
    """A floor for a chain's share near 0 or 1, where a few draws carry it or none at all."""
    return 5 / draws


def student_quantile_error(level, freedom, leverage, draws):
    """Of a regression's predictive quantile from independent draws, in units of its scale.

    A draw's quantile is its mean plus t of its sds, and those two vary independently.
    """
    return np.sqrt((leverage + stats.t.ppf(level, freedom) ** 2 / (2 * freedom)) / draws)
