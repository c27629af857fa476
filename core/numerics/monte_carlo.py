"""How much a Markov chain's draws are worth, for many quantities at once."""

import numpy as np
from scipy import fft

from ordervar.core.numerics.arrays import Array, Floats

__all__ = ["effective_draws", "standard_errors", "tail_errors"]

_VALUES_AT_ONCE = 1_000_000
_FEWEST_FOR_A_TAIL = 50


def effective_draws(draws: Array, chains: int = 1) -> Floats:
    """The effective sample size of each column's mean, and at most the number of rows.

    `draws` is (rows, quantities), one chain after another. The estimator is that of Vehtari et al.
    (2021): Geyer's initial monotone sequence on half chains, whose disagreement counts as
    autocorrelation. ArviZ takes one quantity at a time, too slowly for every effect of a VAR.
    """
    length = len(draws) // (2 * chains)
    if length < 2:
        return np.ones(draws.shape[1])
    halves = np.stack([half[:length] for half in np.array_split(draws, 2 * chains)])
    slabs = np.array_split(halves, min(-(-halves.size // _VALUES_AT_ONCE), draws.shape[1]), axis=2)
    times = np.concatenate([_autocorrelation_time(slab.astype(np.float64)) for slab in slabs])
    return np.asarray(len(draws) / np.maximum(times, 1.0))


def standard_errors(draws: Array, chains: int = 1) -> Floats:
    """The Monte Carlo standard error of each column's mean. `draws` is as above."""
    return np.asarray(draws.std(axis=0, ddof=1) / np.sqrt(effective_draws(draws, chains)))


def tail_errors(logs: Floats) -> Floats:
    """The error of each column's log mean of exp(`logs`) where its best draw carries it; else 0.

    The usual estimates then fail: the delta method never exceeds one, and a jackknife sees only the
    gap between the best two draws. That happens where Hill's tail index is above one, and the best
    draw's log varies by about that index.
    """
    if len(logs) < _FEWEST_FOR_A_TAIL:
        return np.zeros(logs.shape[1])
    count = round(np.sqrt(len(logs)))
    best = np.partition(logs, -count, axis=0)[-count:]
    is_finite = np.isfinite(best)  # a draw may have no weight at all
    lowest = best.min(axis=0, where=is_finite, initial=np.inf)
    index = (best - lowest).sum(axis=0, where=is_finite) / np.maximum(is_finite.sum(axis=0) - 1, 1)
    return np.where(index > 1.0, index, 0.0)


def _autocorrelation_time(halves: Floats) -> Floats:
    length = halves.shape[1]
    halves = halves - halves[0, 0]  # so that a constant is exactly zero
    means = halves.mean(axis=1)
    padded = fft.next_fast_len(2 * length, real=True)
    power = np.abs(fft.rfft(halves - means[:, None], padded, axis=1)) ** 2
    covariances = fft.irfft(power.mean(axis=0), padded, axis=0)[:length] / length
    within, total = covariances[0] * length / (length - 1), covariances[0] + means.var(0, ddof=1)
    varies = total > 0
    correlations = varies * (1.0 - (within - covariances) / np.where(varies, total, 1.0))
    correlations[0] = 1.0
    pairs = correlations[: length - length % 2].reshape(length // 2, 2, -1).sum(axis=1)
    return np.asarray(2.0 * np.minimum.accumulate(pairs).clip(min=0.0).sum(axis=0) - 1.0)
