"""Geweke's (2004) joint-distribution test.

Statistics of independent draws from the prior and the data model must match those of a chain that
alternates the sampler's sweep with a fresh draw of the data.
"""

import numpy as np

# Exceeded by one of a hundred honest statistics about once in a thousand runs.
Z_LIMIT = 4.5


def z_scores(independent, chain, batches=50):
    """Differences in the means of each column, over standard errors from batch means."""
    independent, chain = np.asarray(independent, float), np.asarray(chain, float)
    means = np.array([batch.mean(axis=0) for batch in np.array_split(chain, batches)])
    variance = independent.var(axis=0) / len(independent) + means.var(axis=0, ddof=1) / batches
    return (chain.mean(axis=0) - independent.mean(axis=0)) / np.sqrt(variance)
