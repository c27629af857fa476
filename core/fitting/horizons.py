"""Forecasts at horizons that were not chosen before the fit."""

from collections.abc import Sequence
from dataclasses import replace
from numbers import Integral

import numpy as np
from numpy.random import Generator

from ordervar.core.data.panel import Panel
from ordervar.core.data.quarters import is_forecast, with_quarter_ends
from ordervar.core.errors import InputError
from ordervar.core.fitting.chain import Chain, kept_positions
from ordervar.core.forecast.marginals import in_open_cells
from ordervar.core.forecast.mixture import Mixture
from ordervar.core.forecast.outliers import outlier_mixture
from ordervar.core.numerics.arrays import Floats
from ordervar.core.var.dynamics import VarDraws

__all__ = ["mixture_at", "paths_mixture", "reach", "read_horizons"]

# For each chain, spread over its kept draws.
_VOLATILITY_FUTURES = 2000
_DRAWS_AT_ONCE = 100


def read_horizons(horizons: int | Sequence[int]) -> list[int]:
    """A number stands for all the horizons up to it."""
    given = np.atleast_1d(np.asarray(horizons, dtype=object)).tolist()
    if not given or not all(isinstance(own, Integral) and int(own) > 0 for own in given):
        raise InputError(f"Horizons are whole numbers from 1, not {horizons!r}.")
    return sorted(set(map(int, given))) if np.ndim(horizons) else list(range(1, given[0] + 1))


def reach(rng: Generator, chain: Chain, steps: int) -> VarDraws:
    """The chain's kept draws, in double precision, reaching so many periods ahead.

    Any `future_drivers` must reach that far already.
    """
    draws = VarDraws.concatenate([chain.var.ahead(steps)])
    if steps <= chain.var.steps:
        return draws
    if draws.volatility is None and "volatility" in chain.averages:
        raise InputError(
            f"This fit is from release 0.1, which kept its volatility only {chain.var.steps} "
            f"periods ahead. Fit again with horizons up to {steps}."
        )
    return draws.with_fresh_volatility(rng)


def mixture_at(rng: Generator, chain: Chain, panel: Panel, wanted: Sequence[int]) -> Mixture:
    """The chain's forecasts at these horizons, after its nowcasts."""
    recorded, horizons = chain.mixture.cells[:, 0], with_quarter_ends(panel, wanted)
    is_monthly = [
        panel.series[column] not in panel.quarterly for column in chain.mixture.cells[:, 1]
    ]
    if np.isin(wanted, recorded[is_monthly]).all():
        return chain.mixture.at(np.flatnonzero(is_forecast(panel, chain.mixture.cells, wanted)))
    if chain.paths is not None:
        return paths_mixture(panel, chain.paths, chain.steps, wanted)
    draws = reach(rng, chain, horizons[-1])
    copies = 1 if draws.volatility is None else -(-_VOLATILITY_FUTURES // len(draws))
    source = np.arange(len(draws)).repeat(copies)
    batches = np.array_split(source, -(-len(source) // _DRAWS_AT_ONCE))
    has_outliers = draws.volatility is not None and bool(draws.volatility.outlier_rate.any())
    mixture = Mixture.concatenate(
        [_mixture(rng, draws[batch], horizons, has_outliers=has_outliers) for batch in batches]
    )
    mixture = mixture.at(np.flatnonzero(is_forecast(panel, mixture.cells, wanted)))
    kept = kept_positions(len(chain.mixture.mean), len(draws))[source]
    nowcasts = chain.mixture.at(np.flatnonzero(recorded <= 0)).of_draws(kept)
    return mixture.with_nowcasts(nowcasts.cells, nowcasts.mean[:, 0], nowcasts.sd[:, 0])


def paths_mixture(panel: Panel, paths: Floats, steps: int, wanted: Sequence[int]) -> Mixture:
    """The values of paths (draws, T, n) that reach `steps` ahead, in their gaps and horizons."""
    every = in_open_cells(panel, steps, paths[:, None], np.zeros(paths[:, None].shape))[0].mixture
    return every.at(np.flatnonzero(is_forecast(panel, every.cells, wanted)))


def _mixture(
    rng: Generator, draws: VarDraws, horizons: Sequence[int], *, has_outliers: bool
) -> Mixture:
    volatility = draws.volatility
    if volatility is None:
        return Mixture.of(draws, horizons)
    calm = replace(draws, shock_sd=volatility.simulate_sd(rng, draws.steps))
    if has_outliers:
        return outlier_mixture(rng, calm, volatility, horizons)
    return Mixture.of(calm, horizons)
