"""The conjugate Minnesota VAR: a constant variance, exact draws and a closed-form evidence.

On scaled and centred series, Y = X B + E with rows of E ~ N(0, Σ). The prior is a set of dummy
rows [X Y] and ν degrees of freedom, so prior and posterior are each one triangular factor:

    R = [Rₓₓ Rₓᵧ]      Σ ~ inverse Wishart(Rᵧᵧ′Rᵧᵧ, ν)
        [ 0  Rᵧᵧ]      B | Σ ~ N(Rₓₓ⁻¹ Rₓᵧ, Σ ⊗ (Rₓₓ′Rₓₓ)⁻¹)

The prior follows Giannone, Lenza and Primiceri (2015), "Prior selection for vector
autoregressions", with a flat prior on the intercepts and on any drivers.
"""

from dataclasses import dataclass
from typing import Annotated, ClassVar, Literal, Self

import numpy as np
from numpy.random import Generator
from pydantic import Field, model_validator
from scipy import linalg, optimize, special

from ordervar.core.data.layout import Layout
from ordervar.core.data.panel import Panel, periods_per_year
from ordervar.core.data.persistence import persistence
from ordervar.core.errors import InputError, unknown
from ordervar.core.fitting.chain import Chain, Recorder
from ordervar.core.fitting.model import Model
from ordervar.core.models.centred_var import CentredVar
from ordervar.core.numerics.arrays import Floats
from ordervar.core.settings import Settings

__all__ = ["BVAR"]

# The evidence can have two modes, so a grid finds where the search should start.
_LOG_TIGHTNESS_GRID = np.linspace(np.log(0.005), np.log(10.0), 9)
# With fewer degrees of freedom than this, least squares gives forecasts with very heavy tails.
_FEWEST_SPARE_ROWS = 5
_COLLINEAR = 1e-9


@dataclass(frozen=True, eq=False)
class NormalWishart:
    """The distribution of (B, Σ) that the module describes: R is `factor` and ν is `freedom`."""

    factor: Floats
    freedom: float
    series: int

    def updated(self, rows: Floats, count: int) -> "NormalWishart":
        """After `count` observations, whose cross products are those of `rows`."""
        return NormalWishart(
            _triangle(np.vstack([self.factor, rows])), self.freedom + count, self.series
        )

    @property
    def log_normaliser(self) -> float:
        """Up to terms that depend on the number of rows alone."""
        logs = np.log(np.diag(self.factor))
        return float(
            special.multigammaln(self.freedom / 2, self.series)
            - self.series * logs[: -self.series].sum()
            - self.freedom * logs[-self.series :].sum()
        )

    def draw(self, rng: Generator, count: int) -> tuple[Floats, Floats]:
        """Slopes B′ (count, n, k) and covariances (count, n, n), by Bartlett's decomposition."""
        n = self.series
        bartlett = np.tril(rng.standard_normal((count, n, n)), -1)
        diagonal = np.sqrt(rng.chisquare(self.freedom - np.arange(n), (count, n)))
        bartlett[:, np.arange(n), np.arange(n)] = diagonal
        roots = np.linalg.solve(bartlett, self.factor[-n:, -n:]).mT
        noise = roots @ rng.standard_normal((count, n, len(self.factor) - n))
        rotated = (self.factor[:-n, -n:].T + noise).reshape(count * n, -1)
        slopes = linalg.solve_triangular(self.factor[:-n, :-n], rotated.T).T
        return slopes.reshape(noise.shape), roots @ roots.mT


class BVAR(Model):
    """A VAR with a constant variance and a conjugate Minnesota prior.

    Results do not depend on the series' units, their zero points or their order.

    Parameters
    ----------
    prior
        `"minnesota"` shrinks persistent series towards random walks and others towards white
        noise. `"flat"` gives each equation the Student's t distribution of least squares.
    tightness
        The prior standard deviation of an own first lag. By default, the one with the highest
        marginal likelihood.
    sum_of_coefficients
        Whether to add dummy observations that keep a persistent series' level from moving any
        forecast but its own. The marginal likelihood chooses their weight.
    persistence
        The prior mean of some series' own first lags, from 0 to 1, in place of the inferred one.

    Examples
    --------
    >>> BVAR(lags=4, sum_of_coefficients=True).fit(data).predict()
    """

    name: Literal["bvar"] = "bvar"
    prior: Literal["minnesota", "flat"] = "minnesota"
    tightness: float | None = Field(None, ge=1e-6, le=1e6)
    sum_of_coefficients: bool = False
    persistence: dict[str, Annotated[float, Field(ge=0, le=1)]] = Field(default_factory=dict)

    has_constant_variance: ClassVar[bool] = True
    takes_drivers: ClassVar[bool] = True

    @model_validator(mode="after")
    def _check_flat(self) -> Self:
        for key in ("tightness", "sum_of_coefficients", "persistence"):
            if self.prior == "flat" and getattr(self, key):
                raise ValueError(f"a flat prior has no {key}.")
        return self

    def check(self, panel: Panel) -> list[str]:
        for name in self.persistence:
            if name not in panel.series:
                raise unknown(f"series in the persistence of {self.name},", name, panel.series)
        notices = super().check(panel)
        if self.prior == "flat":
            self._least_squares(CentredVar.of(self._usable(panel), self.lags, self.drivers(panel)))
        return notices

    def _sample(self, panel: Panel, settings: Settings, rng: Generator) -> Chain:
        var = CentredVar.of(panel, self.lags, self.drivers(panel))
        if self.prior == "flat":
            posterior, statistics = self._least_squares(var), dict[str, float]()
        else:
            posterior, statistics = self._shrunk(var, panel)
        recorder = Recorder(settings)
        for count in recorder.batches(len(panel.series), self.lags):
            recorder.add(var.draws(rng, *posterior.draw(rng, count), settings.horizons[-1]))
        return recorder.finish(statistics=statistics)

    def _least_squares(self, var: CentredVar) -> NormalWishart:
        """Under p(Σ) ∝ |Σ|⁻ⁿ, which leaves every equation its own degrees of freedom."""
        rows, series = var.targets.shape
        width = Layout(series, self.lags, len(var.drivers)).width
        if rows - width < series + _FEWEST_SPARE_ROWS:
            raise InputError(
                f"Too few rows: a flat prior on {series} series and {self.lags} lags needs "
                f"{width + series + _FEWEST_SPARE_ROWS + self.lags} periods, and the data have "
                f"{rows + self.lags}. Use fewer lags, or the minnesota prior."
            )
        data = np.hstack([var.regressors, var.targets])
        factor = _triangle(data)
        if (np.diag(factor) < _COLLINEAR * np.linalg.norm(data, axis=0).clip(min=1.0)).any():
            raise InputError(
                "The series and their lags are exactly collinear, as a level and its change are, "
                "so least squares has no solution. Leave one out."
            )
        return NormalWishart(factor, rows - width + series - 1, series)

    def _shrunk(self, var: CentredVar, panel: Panel) -> tuple[NormalWishart, dict[str, float]]:
        """The posterior at the tightness of highest marginal likelihood, and that tightness."""
        inferred = persistence(var.drivers.net, periods_per_year(panel.periods))
        own_lag = np.array(list(map(self.persistence.get, panel.series, inferred)))
        data = _triangle(np.hstack([var.regressors, var.targets]))
        count = var.freedom
        spread = var.drivers.net.std(axis=0) / var.scales

        def fitted(**tightness: float) -> tuple[NormalWishart, float]:
            prior = minnesota_prior(own_lag, spread, self.lags, **tightness)
            posterior = prior.updated(data, count)
            return posterior, posterior.log_normaliser - prior.log_normaliser

        chosen = {} if self.tightness is None else {"tightness": self.tightness}
        free = [] if chosen else ["tightness"]
        if self.sum_of_coefficients and own_lag.any():
            free.append("sum_tightness")

        def at(logs: Floats) -> dict[str, float]:
            return chosen | dict(zip(free, np.exp(logs).tolist(), strict=True))

        def loss(logs: Floats) -> float:
            return -fitted(**at(logs))[1]

        if free:
            start = min((np.full(len(free), log) for log in _LOG_TIGHTNESS_GRID), key=loss)
            bounds = [tuple(_LOG_TIGHTNESS_GRID[[0, -1]])] * len(free)
            chosen = at(optimize.minimize(loss, start, jac="3-point", bounds=bounds).x)
        posterior, log_ratio = fitted(**chosen)
        series = len(own_lag)
        constant = 0.5 * series * (count * np.log(np.pi) + np.log(len(var.targets)))
        constant -= series * np.linalg.slogdet(var.driver_root).logabsdet
        evidence = log_ratio - constant - count * np.log(var.scales).sum()
        return posterior, chosen | {"log_marginal_likelihood": float(evidence)}


def minnesota_prior(
    own_lag: Floats, spread: Floats, lags: int, tightness: float, sum_tightness: float = np.inf
) -> NormalWishart:
    """The prior for series scaled to unit shocks: E Σ = I, and sd = tightness / lag.

    The usual sum-of-coefficients dummy is as large as the series' first values, which depend on
    its zero point. Here it is as large as the series' standard deviation, `spread`.
    """
    series = len(own_lag)
    means = np.eye(series * lags, series) * own_lag
    on_each = np.diag(np.repeat(np.arange(1, lags + 1), series) / tightness)
    on_sums = np.tile(np.diag(own_lag * spread / sum_tightness), lags)
    regressors = np.vstack([on_each, on_sums])
    on_covariance = np.eye(series, series * (lags + 1), k=series * lags)
    rows = np.vstack([np.hstack([regressors, regressors @ means]), on_covariance])
    return NormalWishart(_triangle(rows), series + 2, series)


def _triangle(rows: Floats) -> Floats:
    """R with R′R = rows′rows and no negative diagonal, so that a seed's draws rest on no sign."""
    triangle = np.asarray(np.linalg.qr(rows, mode="r"))
    return triangle * np.copysign(1.0, np.diag(triangle))[:, None]
