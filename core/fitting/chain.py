"""What one chain leaves behind, and the recorder that builds it without holding every draw."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from ordervar.core.data.layout import Layout
from ordervar.core.errors import FitError, InputError
from ordervar.core.forecast.mixture import Mixture
from ordervar.core.numerics.arrays import Array, Floats, Ints
from ordervar.core.settings import Settings
from ordervar.core.var.aggregation import AggregatedDraws
from ordervar.core.var.dynamics import VarDraws
from ordervar.core.var.gaps import GapDraws
from ordervar.core.var.volatility import VolatilityDraws

__all__ = ["Chain", "Recorder"]

_BATCH_BYTES = 4 * 2**20
_SAMPLED_DRAWS = 100
# Of a standard deviation.
_NEGLIGIBLE = 1e-4


@dataclass(frozen=True, eq=False, repr=False)
class Chain:
    """One chain's results.

    mixture     the predictive distribution, from every draw
    draws       the thinned parameters; None for a model that only simulates
    averages    posterior means over every draw: `coefficient` and `coefficient_variance`, and as
                the model has them `inclusion` (shaped like the coefficients) and others
    traces      (draws,) or (draws, series) paths whose convergence is checked
    statistics  single figures such as acceptance rates; they join the diagnostics
    orderings   (draws, n): the series' columns from first to last, where the ordering is learned
    latent      thinned draws of what only this model has, such as its clusters' locations
    paths       (draws, T, n), where there are no `draws`: the recent gaps and the future

    Its large arrays rest in single precision. `Posterior.draws` and `Predictive` widen them.
    """

    mixture: Mixture
    draws: VarDraws | None
    averages: Mapping[str, Array]
    traces: Mapping[str, Array]
    statistics: Mapping[str, float]
    orderings: Array | None = None
    latent: Mapping[str, Array] = field(default_factory=dict)
    paths: Floats | None = None

    @property
    def var(self) -> VarDraws:
        """The `draws`, for what cannot do without them."""
        if self.draws is None:
            raise InputError("A model that only simulates paths has no parameters or shocks.")
        return self.draws

    @property
    def steps(self) -> int:
        """How many periods ahead it reaches."""
        return int(self.mixture.cells[:, 0].max()) if self.draws is None else self.draws.steps

    def __repr__(self) -> str:
        return f"<Chain: {len(self.mixture.mean):,} draws, {len(self.draws or ()):,} kept>"

    def to_arrays(self) -> dict[str, Array]:
        """Named arrays of one or more dimensions, from which `from_arrays` rebuilds the chain."""
        groups: dict[str, Mapping[str, Array | float | None]] = {
            "mixture": vars(self.mixture),
            "averages": self.averages,
            "traces": self.traces,
            "statistics": self.statistics,
            "ordering": {"draws": self.orderings},
            "latent": self.latent,
            "paths": {"values": self.paths},
        }
        if (draws := self.draws) is not None:
            groups |= {
                "draws": draws.arrays(),
                "layout": {"sizes": np.array(draws.layout)},
                "volatility": vars(draws.volatility) if draws.volatility else {},
                "gaps": vars(draws.gaps) if draws.gaps else {},
            }
        arrays = {
            f"{group}/{name}": np.atleast_1d(value)
            for group, members in groups.items()
            for name, value in members.items()
            if value is not None
        }
        single = _SINGLE_PRECISION.intersection(arrays)
        if draws is not None and _rounding_moves_forecasts(draws):
            single.remove("draws/coefficients")
        for name in single:
            arrays[name] = arrays[name].astype(np.float32, copy=False)
        return arrays

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, Array]) -> Self:
        def group(prefix: str) -> dict[str, Array]:
            return {
                name.partition("/")[2]: array
                for name, array in sorted(arrays.items())
                if name.startswith(f"{prefix}/")
            }

        draws: dict[str, Any] = group("draws")
        if "layout/sizes" in arrays:  # release 0.1 stored none
            draws["layout"] = Layout(*arrays["layout/sizes"].tolist())
        if volatility := group("volatility"):
            draws["volatility"] = VolatilityDraws(**volatility)
        if gaps := group("gaps"):
            draws["gaps"] = GapDraws(**gaps)
        kind = AggregatedDraws if "aggregation" in draws else VarDraws
        return cls(
            Mixture(**group("mixture")),
            kind(**draws) if draws else None,
            group("averages"),
            group("traces"),
            {name: float(value[0]) for name, value in group("statistics").items()},
            arrays.get("ordering/draws"),
            group("latent"),
            arrays.get("paths/values"),
        )


# Seven digits are plenty for these. Means and data keep all of theirs: a level can dwarf its sd.
_SINGLE_PRECISION = {"mixture/sd", "mixture/weight"} | {
    f"draws/{name}"
    for name in ("coefficients", "impact", "shock_sd", "past_errors", "past_shock_sd")
}


def _rounding_moves_forecasts(draws: VarDraws) -> bool:
    """Whether the coefficients need double precision, as where a level dwarfs its shocks."""
    if draws.coefficients.dtype == np.float32:
        return False
    sample = draws[:: -(-len(draws) // _SAMPLED_DRAWS)].ahead(1)
    rounded = replace(sample, coefficients=sample.coefficients.astype(np.float32))
    sd = np.median(np.linalg.norm(sample.loadings(1), axis=2), axis=0)
    return bool((np.abs(rounded.means() - sample.means()) > _NEGLIGIBLE * sd).any())


def kept_positions(draws: int, kept: int) -> Ints:
    """Which of a chain's draws are the kept ones."""
    return np.arange(1, kept + 1) * draws // kept - 1


class Recorder:
    """Takes a chain's draws in batches, in order, and keeps only what a `Chain` holds."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._is_kept = np.zeros(settings.draws, dtype=bool)
        self._is_kept[kept_positions(settings.draws, min(settings.keep, settings.draws))] = True
        self._mixtures: list[Mixture] = []
        self._kept: list[VarDraws] = []
        self._count = 0
        # Moments about the first draw, which keeps the variance from cancelling.
        self._first = self._sum = self._sum_of_squares = np.zeros(())

    def batches(self, series: int, lags: int) -> list[int]:
        """Batch sizes that add up to the chain's draws and keep a batch to a few megabytes."""
        steps = self._settings.horizons[-1]
        size = max(1, _BATCH_BYTES // (8 * series**2 * (lags + 2 * steps)))
        whole, rest = divmod(self._settings.draws, size)
        return [size] * whole + [rest] * (rest > 0)

    def add(self, draws: VarDraws, mixture: Mixture | None = None) -> None:
        """Record a batch. Pass `mixture` where it is more than one Gaussian per draw and cell."""
        mixture = mixture or Mixture.of(draws, self._settings.horizons)
        if not (np.isfinite(mixture.mean).all() and np.isfinite(np.log(mixture.sd)).all()):
            raise FitError("the sampler produced a forecast that is not finite")
        if not self._count:
            self._first = draws.coefficients[0].copy()
        deviations = draws.coefficients - self._first
        self._sum = self._sum + deviations.sum(axis=0)
        self._sum_of_squares = self._sum_of_squares + (deviations**2).sum(axis=0)
        self._mixtures.append(mixture)
        self._kept.append(draws[self._is_kept[self._count : self._count + len(draws)]])
        self._count += len(draws)

    def finish(
        self,
        averages: Mapping[str, Array] | None = None,
        traces: Mapping[str, Array] | None = None,
        statistics: Mapping[str, float] | None = None,
        orderings: Array | None = None,
        latent: Mapping[str, Array] | None = None,
    ) -> Chain:
        """The chain, rounded as the store rounds it, so that a stored fit equals a fresh one."""
        if self._count != self._settings.draws:
            raise FitError(f"recorded {self._count} draws of {self._settings.draws}")
        draws = VarDraws.concatenate(self._kept)
        mixture = Mixture.concatenate(self._mixtures)
        self._kept.clear()
        self._mixtures.clear()
        shift = self._sum / self._count
        moments = {
            "coefficient": self._first + shift,
            "coefficient_variance": np.maximum(self._sum_of_squares / self._count - shift**2, 0.0),
        }
        roots = draws[:: -(-len(draws) // _SAMPLED_DRAWS)].largest_roots()
        stability = {
            "explosive_share": float(np.mean(roots > 1.0 + 1e-9)),
            "largest_root": float(np.median(roots)),
        }
        chain = Chain(
            mixture,
            draws,
            {**moments, **(averages or {})},
            traces or {},
            {**stability, **(statistics or {})},
            orderings,
            latent or {},
        )
        return Chain.from_arrays(chain.to_arrays())
