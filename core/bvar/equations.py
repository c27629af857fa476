"""The likelihood of A given B and h (Carriero, Chan, Clark and Marcellino 2022).

Row j of A enters every structural equation i with Bᵢⱼ ≠ 0. With pᵢₜ = exp(−hᵢₜ − oᵢₜ), rows j and l
meet under the weights wₜ = Σᵢ Bᵢⱼ Bᵢₗ pᵢₜ, and row j's weighted residual is qₜ = Σᵢ Bᵢⱼ pᵢₜ eᵢₜ.
"""

from typing import NamedTuple

from ordervar.core.arrays import Floats
from ordervar.core.compiled import inner


class Equations(NamedTuple):
    regressors: Floats  # x, (k, T)
    structure: Floats  # B, (n, n)
    precisions: Floats  # p, (n, T)
    residuals: Floats  # u, (n, T)
    shocks: Floats  # e = B u


@inner
def fill_weights(equations: Equations, row: int, other: int, w: Floats) -> None:
    _, structure, precisions, _, _ = equations
    for t in range(w.size):
        w[t] = 0.0
    for i in range(len(structure)):
        product = structure[i, row] * structure[i, other]
        if product != 0.0:
            for t in range(w.size):
                w[t] += product * precisions[i, t]


@inner
def fill_weighted_residual(equations: Equations, row: int, q: Floats) -> None:
    _, structure, precisions, _, shocks = equations
    for t in range(q.size):
        q[t] = 0.0
    for i in range(len(structure)):
        b = structure[i, row]
        if b != 0.0:
            for t in range(q.size):
                q[t] += b * precisions[i, t] * shocks[i, t]


@inner
def raise_fit(equations: Equations, row: int, change: Floats) -> None:
    """Bring u and e up to date after one row's fitted values have risen by `change`."""
    _, structure, _, residuals, shocks = equations
    for t in range(change.size):
        residuals[row, t] -= change[t]
    for i in range(len(structure)):
        b = structure[i, row]
        if b != 0.0:
            for t in range(change.size):
                shocks[i, t] -= b * change[t]
