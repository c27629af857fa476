"""Losses of models that are equally good, for checking how often a test says otherwise."""

import numpy as np


def equal_losses(rng, targets, horizon, models):
    """Squared errors that share a shock and overlap as errors `horizon` steps ahead do."""
    shape = (targets + horizon - 1, models)
    shocks = rng.standard_normal((shape[0], 1)) + 0.5 * rng.standard_normal(shape)
    return np.lib.stride_tricks.sliding_window_view(shocks, horizon, axis=0).sum(axis=2) ** 2
