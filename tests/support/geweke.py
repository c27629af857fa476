"""Geweke's (2004) joint-distribution test.

Statistics of independent draws from the prior and the data model must match those of a chain that
alternates the sampler's sweep with a fresh draw of the data.
"""

import numpy as np
from scipy import stats

from support.bounds import z_limit

Z_LIMIT = z_limit(comparisons=100)


def z_scores(independent, chain, batches=50):
    """Differences in the means of each column, over standard errors from batch means.

    Those errors are noisy, so each ratio is Welch's t. It is given as the z of the same tail.
    """
    independent, chain = np.asarray(independent, float), np.asarray(chain, float)
    means = np.array([batch.mean(axis=0) for batch in np.array_split(chain, batches)])
    exact, sampled = independent.var(axis=0) / len(independent), means.var(axis=0, ddof=1) / batches
    t = (chain.mean(axis=0) - independent.mean(axis=0)) / np.sqrt(exact + sampled)
    freedom = (exact + sampled) ** 2 / (exact**2 / len(independent) + sampled**2 / (batches - 1))
    return np.sign(t) * stats.norm.isf(stats.t.sf(np.abs(t), freedom))
