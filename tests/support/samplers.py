"""A sampler on values that are already standardised."""

import numpy as np

from ordervar.core.data.layout import Layout
from ordervar.core.models.bvar.gibbs import Parts, Sampler
from ordervar.core.models.bvar.state import Hyperparameters
from ordervar.core.priors.base import Window


def make_sampler(values, lags, prior, hyper=None, *, per_year=4, **parts):
    series = values.shape[1]
    drivers = parts["drivers"].shape[1] if "drivers" in parts else 0
    unstated, unanchored = np.full(series, np.nan), np.zeros(series, bool)
    window = Window(values, Layout(series, lags, drivers), per_year, unstated, unanchored)
    hyper = hyper or Hyperparameters(np.full(series, 1e-12), np.ones((series, series)))
    return Sampler(window, Parts(prior, hyper, **parts))
