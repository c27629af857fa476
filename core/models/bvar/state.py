"""The sampler's state. For n standardised series, less their means, and T rows the model is

    yₜ = A xₜ + uₜ,    B uₜ = eₜ,    eᵢₜ ~ N(0, exp(hᵢₜ + oᵢₜ)),
    hᵢₜ = μᵢ + φᵢ (hᵢ,ₜ₋₁ − μᵢ) + ωᵢ ηᵢₜ,    ηᵢₜ ~ N(0, 1),    hᵢ stationary.

B has a unit diagonal and is lower triangular in the ordering, unless the error structure says
otherwise. o is zero except at outliers. The steps use these symbols throughout, and change the
state's arrays in place.
"""

from typing import NamedTuple

from ordervar.core.numerics.arrays import Bools, Floats, Ints

# The columns of `State.process`.
MU, PHI, OMEGA = range(3)


class State(NamedTuple):
    targets: Floats  # y, (n, T)
    regressors: Floats  # x, (k, T), in the order of a `Layout`
    is_free: Bools  # (n, k); the other coefficients are zero
    prior_mean: Floats  # of A given its dense part, (n, k)
    prior_variance: Floats  # (n, k)
    rival_variance: Floats  # a fresh draw of each from its own prior, as a proposal
    deviations: Floats  # A less its prior mean, so that tiny deviations keep their digits
    residuals: Floats  # u, (n, T)
    structure: Floats  # B, (n, n)
    ordering: Ints  # the series from first to last
    log_volatility: Floats  # h, (n, T)
    process: Floats  # μ, φ, ω: (n, 3)
    log_outlier: Floats  # o, (n, T): twice the log of the multiplier
    outlier_rate: Floats  # (n,)


class WeightedShocks(NamedTuple):
    """What follows from the state once B and h are drawn. The later steps keep it up to date."""

    values: Floats  # e, (n, T)
    precisions: Floats  # exp(−h − o), (n, T)


class Hyperparameters(NamedTuple):
    """The priors of B and of the volatilities, after Chan, Koop and Yu (2024)."""

    # Added to each series' squared shocks. A flat spell fits exactly, and h would sink for ever.
    variance_floor: Floats
    # (n, n), of B's entries. It is symmetric, so every ordering has the same prior constant.
    structure_variance: Floats
    mu_variance: float = 10.0  # zero holds μ where it starts
    phi_mean: float = 0.95
    phi_sd: float = 0.05
    omega_shape: float = 3.0  # ω² is inverse gamma
    omega_scale: float = 0.1
