"""Exact conditioning of each draw, given its future volatility, jointly over all horizons.

The future is y = m + L z with z standard normal, and k conditions read K z = r − m꜀ (Waggoner and
Zha 1999). With K′ = Q R:

    y | conditions  =  y + L Q R′⁻¹ (r − y꜀), for an unconditional path y
    log p(r | draw) =  −Σ log |Rᵢᵢ| − ½ |R′⁻¹ (r − m꜀)|² − ½ k log 2π
"""

import numpy as np

from ordervar.core.forecasts.conditions import Conditions
from ordervar.core.numerics.arrays import Floats
from ordervar.core.var.dynamics import VarDraws

__all__ = ["Projection"]

# A difference of variances is rounding below this share of them.
_ROUNDING = 1e-14


class Projection:
    """For a batch of D draws: Q (`basis`), R′⁻¹ (`whitener`) and m꜀ (`expected`)."""

    def __init__(self, draws: VarDraws, conditions: Conditions) -> None:
        self._draws, self._responses, size = draws, draws.responses(), len(conditions)
        rows = conditions.loadings(self._responses) * draws.shock_sd[:, None]
        self.basis, triangle = np.linalg.qr(rows.reshape(len(draws), size, -1).mT)
        self.whitener = np.linalg.inv(triangle).mT
        log_scale = np.log(np.abs(np.diagonal(triangle, axis1=1, axis2=2))).sum(axis=1)
        self.log_constant = -log_scale - 0.5 * size * np.log(2.0 * np.pi)
        self.expected = conditions.pick(draws.means(), draws.recent)

    def log_density(self, values: Floats) -> Floats:
        """(D, S): of S sets of values (S, k) for the conditions."""
        misses = (values - self.expected[:, None]) @ self.whitener.mT
        return np.asarray(self.log_constant[:, None] - 0.5 * np.vecdot(misses, misses))

    def gain_and_sd(self) -> tuple[Floats, Floats]:
        """L Q R′⁻¹ (D, H, n, k), and each cell's standard deviation given the conditions."""
        gains, variances = [], []
        for horizon in range(1, self._draws.steps + 1):
            loadings = self._draws.loadings(horizon, self._responses)
            explained = loadings @ self.basis[:, : loadings.shape[2]]
            whole = np.vecdot(loadings, loadings)
            gains.append(explained @ self.whitener)
            variances.append(np.maximum(whole - np.vecdot(explained, explained), _ROUNDING * whole))
        return np.stack(gains, axis=1), np.sqrt(np.stack(variances, axis=1))
