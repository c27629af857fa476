"""Forecasts that average over which of the panel's lags enter each series' equation."""

from typing import ClassVar, Literal

import numpy as np
from pydantic import Field
from scipy import special

from ordervar.core.data.panel import Panel
from ordervar.core.fitting.chain import Chain, Recorder
from ordervar.core.fitting.model import Model
from ordervar.core.models.centred_var import CentredVar
from ordervar.core.numerics.arrays import Floats
from ordervar.core.selection import search
from ordervar.core.settings import Settings

__all__ = ["BMA"]


class BMA(Model):
    """An evidence search for each series, over the lags of all.

    Series are scaled by their AR(4) shocks, so a lag that enters has a prior standard deviation of
    about `alpha` in those units. One step ahead, each density is that equation's model average.
    Further steps iterate the equations together, with the correlations of each draw's residuals.

    Parameters
    ----------
    alpha
        The prior standard deviation of a lag that enters.
    own_inclusion
        The prior probability of each of a series' own lags.
    inclusion
        The prior probability of any other lag.

    Examples
    --------
    >>> BMA(inclusion=0.05).fit(data).summary()
    """

    name: Literal["bma"] = "bma"
    alpha: float = Field(0.5, gt=0, le=1000)
    own_inclusion: float = Field(0.5, gt=0, le=1, description="Prior probability of an own lag")
    inclusion: float = Field(0.1, gt=0, lt=1, description="Prior probability of any other lag")

    always_in_identity = frozenset({"alpha", "own_inclusion", "inclusion"})
    has_constant_variance: ClassVar[bool] = True
    takes_drivers: ClassVar[bool] = True

    def memory(self, panel: Panel, settings: Settings) -> int:
        series = len(panel.series)
        return super().memory(panel, settings) + 16 * series * (series * self.lags) ** 2

    def _sample(self, panel: Panel, settings: Settings, rng: np.random.Generator) -> Chain:
        var = CentredVar.of(panel, self.lags, self.drivers(panel))
        series = len(panel.series)
        gram = var.regressors.T @ var.regressors
        searches = []
        for column, target in enumerate(var.targets.T):
            own = np.arange(len(gram)) % series == column
            problem = search.Problem(
                gram,
                var.regressors.T @ target,
                float(target @ target),
                float(var.freedom),
                special.logit(np.where(own, self.own_inclusion, self.inclusion)),
                np.array([self.alpha]),
                np.zeros(1),
            )
            searches.append((problem, search.start(problem, own, self.alpha)))

        recorder, burn = Recorder(settings), settings.burn
        inclusion, sizes = np.zeros((series, len(gram))), []
        for count in recorder.batches(series, self.lags):
            results = [search.run(rng, *equation, burn, count) for equation in searches]
            drawn, sds, _, chances = zip(*results, strict=True)
            slopes, burn = np.stack(drawn, axis=1), 0
            covariances = _covariances(var, slopes, np.stack(sds, axis=1))
            recorder.add(var.draws(rng, slopes, covariances, settings.horizons[-1]))
            inclusion += np.array(chances) * (count / settings.draws)
            sizes.append(np.count_nonzero(slopes, axis=2))
        size = np.concatenate(sizes).astype(np.float32)
        always = ((0, 0), (1, len(var.drivers)))
        inclusion = np.pad(inclusion.clip(max=1.0), always, constant_values=1.0)
        return recorder.finish(
            averages={"inclusion": inclusion},
            traces={"model_size": size},
            statistics={"model_size": float(size.mean())},
        )


def _covariances(var: CentredVar, slopes: Floats, sds: Floats) -> Floats:
    """Each equation keeps its own drawn variance; the residuals supply the correlations.

    One uncorrelated row is added per series, so the matrix has full rank however short the sample.
    """
    rows, series = var.targets.shape
    correlations = np.empty((len(slopes), series, series))
    for draw, coefficients in enumerate(slopes):
        residuals = var.targets.T - coefficients @ var.regressors.T
        residuals /= np.linalg.norm(residuals, axis=1, keepdims=True)
        correlations[draw] = residuals @ residuals.T
    correlations = (rows * correlations + series * np.eye(series)) / (rows + series)
    return np.asarray(correlations * sds[:, :, None] * sds[:, None, :])
