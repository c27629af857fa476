"""How unusual a scenario is under the baseline."""

import numpy as np
from scipy import special

from ordervar.core.fitting.posterior import Posterior
from ordervar.core.forecasts.conditions import Conditions
from ordervar.core.forecasts.paths import simulate_paths
from ordervar.core.forecasts.projection import Projection

__all__ = ["plausibility"]

_RIVAL_PATHS = 2000


def plausibility(posterior: Posterior, conditions: Conditions, horizon: int) -> float:
    """The share of baseline paths whose values are less likely than the given ones.

    The density is that of the kept draws with one future each. However rough, it ranks the
    scenario and its rivals alike, so the share is uniform for a scenario from the baseline.
    """
    draws = posterior.draws_ahead(horizon)
    rivals = simulate_paths(posterior, _RIVAL_PATHS, horizon=horizon)
    picked = conditions.pick(rivals.future, rivals.recent[rivals.source])
    values = np.vstack([picked, conditions.values])
    log_density = np.full(len(values), -np.inf)
    size = max(1, 2**20 // values.size)
    for start in range(0, len(draws), size):
        terms = Projection(draws[start : start + size], conditions).log_density(values)
        if len(draws) > 1:
            # A path looks too likely under the very draw that made it.
            made_it = rivals.source == start + np.arange(len(terms))[:, None]
            terms[:, :-1][made_it] = -np.inf
        log_density = np.logaddexp(log_density, special.logsumexp(terms, axis=0))
    given = log_density[-1] - np.log(len(draws))
    others = log_density[:-1] - np.log(max(len(draws) - 1, 1))
    return float(np.mean(others <= given))
