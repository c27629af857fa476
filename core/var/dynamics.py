"""Draws of a Gaussian VAR and what follows from them. Given a draw, every model is one."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, Self, cast

import numpy as np

from ordervar.core.data.layout import CONSTANT, Layout
from ordervar.core.numerics.arrays import Array, Bools, Floats
from ordervar.core.var.gaps import GapDraws, square_root
from ordervar.core.var.volatility import VolatilityDraws

__all__ = ["VarDraws", "propagate"]

_MOST_SQUARINGS = 16


@dataclass(frozen=True, eq=False)
class VarDraws:
    """yₜ = coefficients · xₜ + impact · eₜ, with eₜ ~ N(0, diag shock_sd²).

    For D draws, n series, k regressors and H steps ahead, in the data's units:

    coefficients    (D, n, k), with columns as `layout` says
    impact          (D, n, n)
    recent          (D, r, n), r ≥ lags: the last rows up to the origin, gaps filled by their draws
    shock_sd        (D, H, n): one simulated future of the shocks' standard deviations per draw
    layout          if left out, the regressors are a constant and lags
    future_drivers  (D, H, m): the drivers' values ahead, if there are any
    volatility      how to simulate further futures of `shock_sd`; None where it is constant
    gaps            the distribution that the last gaps in `recent` were drawn from, if recorded

    Where volatility changes, `Settings.history` adds two arrays over the T rows after the lags:

    past_errors     (D, T, n): impact · eₜ
    past_shock_sd   (D, T, n), outliers included
    """

    coefficients: Floats
    impact: Floats
    recent: Floats
    shock_sd: Floats
    layout: Layout = cast(Layout, None)  # noqa: RUF009
    future_drivers: Floats | None = None
    volatility: VolatilityDraws | None = None
    past_errors: Floats | None = None
    past_shock_sd: Floats | None = None
    gaps: GapDraws | None = None

    def __post_init__(self) -> None:
        if self.layout is None:
            _, series, width = self.coefficients.shape
            object.__setattr__(self, "layout", Layout(series, (width - 1) // series))

    @classmethod
    def concatenate(cls, parts: Sequence[Self]) -> Self:
        """The draws of all parts, in double precision."""
        joined: dict[str, Any] = {
            name: np.concatenate([getattr(part, name) for part in parts], dtype=np.float64)
            for name in parts[0].arrays()
        }
        if volatilities := [part.volatility for part in parts if part.volatility is not None]:
            joined["volatility"] = VolatilityDraws.concatenate(volatilities)
        if gaps := [part.gaps for part in parts if part.gaps is not None]:
            # A chain that release 0.2 stored may stand beside a later one.
            joined["gaps"] = GapDraws.concatenate(gaps) if len(gaps) == len(parts) else None
        return replace(parts[0], **joined)

    def arrays(self) -> dict[str, Floats]:
        """The fields that are arrays, each with the draws on its first axis."""
        values = {field.name: getattr(self, field.name) for field in fields(self)}
        return {name: value for name, value in values.items() if isinstance(value, np.ndarray)}

    def __len__(self) -> int:
        return len(self.coefficients)

    def __getitem__(self, draws: slice | Array) -> Self:
        chosen: dict[str, Any] = {name: array[draws] for name, array in self.arrays().items()}
        if self.volatility is not None:
            chosen["volatility"] = self.volatility[draws]
        if self.gaps is not None:
            chosen["gaps"] = self.gaps[draws]
        return replace(self, **chosen)

    @property
    def lags(self) -> int:
        return self.layout.lags

    @property
    def steps(self) -> int:
        """How many periods ahead the draws reach."""
        return int(self.shock_sd.shape[1])

    @property
    def intercepts(self) -> Floats:
        """(D, n)."""
        return self.coefficients[:, :, CONSTANT]

    @property
    def slopes(self) -> Floats:
        """(D, n, n × lags): the coefficients of the lags, lag 1 first."""
        return self.coefficients[:, :, self.layout.lag_columns]

    def rescaled(self, scales: Floats) -> Self:
        """The same VAR for series multiplied by `scales`."""
        in_units = ("recent", "shock_sd", "past_errors", "past_shock_sd")
        changed: dict[str, Any] = {
            name: array * scales for name, array in self.arrays().items() if name in in_units
        }
        return replace(
            self,
            coefficients=self.coefficients * (scales[:, None] / self.layout.spread(scales, 1.0)),
            impact=self.impact * (scales[:, None] / scales),
            volatility=None if self.volatility is None else self.volatility.rescaled(scales),
            gaps=None if self.gaps is None else self.gaps.rescaled(scales),
            **changed,
        )

    def shifted(self, shifts: Floats) -> Self:
        """The same VAR for series with `shifts`, (n,) or (D, n), added."""
        shifts = np.broadcast_to(shifts, self.intercepts.shape)
        coefficients = self.coefficients.copy()
        coefficients[:, :, CONSTANT] += shifts - np.matvec(self.slopes, np.tile(shifts, self.lags))
        gaps = None if self.gaps is None else self.gaps.shifted(shifts)
        recent = self.recent + shifts[:, None]
        return replace(self, coefficients=coefficients, recent=recent, gaps=gaps)

    def with_fresh_volatility(self, rng: np.random.Generator) -> Self:
        """Each draw with a new future of its volatilities and outliers, if it has any."""
        if self.volatility is None:
            return self
        sd = self.volatility.simulate_sd(rng, self.steps)
        return replace(self, shock_sd=sd * self.volatility.simulate_multipliers(rng, self.steps))

    def ahead(self, steps: int) -> Self:
        """The draws for forecasting so many periods, without their history.

        Past the present reach the last `shock_sd` is held: follow with `with_fresh_volatility`.
        """
        return replace(
            self,
            shock_sd=self.shock_sd[:, np.minimum(np.arange(steps), self.steps - 1)],
            future_drivers=None if self.future_drivers is None else self.future_drivers[:, :steps],
            past_errors=None,
            past_shock_sd=None,
        )

    def paths(self, standard_shocks: Floats) -> Floats:
        """The paths (D, H, n) that standard normal shocks of that shape lead to."""
        count, steps, series = self.shock_sd.shape
        errors = (self.shock_sd * standard_shocks) @ self.impact.mT
        errors += self.intercepts[:, None]
        if self.future_drivers is not None:
            errors += self.future_drivers @ self.coefficients[:, :, self.layout.driver_columns].mT
        state = self.recent[:, : -self.lags - 1 : -1].reshape(count, -1)
        paths = np.empty((count, steps, series))
        for step in range(steps):
            paths[:, step] = np.matvec(self.slopes, state) + errors[:, step]
            state = np.hstack([paths[:, step], state[:, :-series]])
        return paths

    def means(self) -> Floats:
        """Each draw's expected path, (D, H, n)."""
        return self.paths(np.zeros(self.shock_sd.shape))

    def published_recent(self) -> Floats:
        """The last rows as they would be published, like the paths that continue them."""
        return self.recent

    def with_free_gaps(self, depth: int = 0) -> tuple[Floats, Floats]:
        """The expected paths (D, depth + H, n), from so many rows before the origin, where the
        `gaps` are unknown; and their loadings (D, depth + H, n, g) on the gaps' standard shocks.
        """

        def expected(draws: Self) -> Floats:
            recent = draws.published_recent()
            return np.hstack([recent[:, recent.shape[1] - depth :], draws.means()])

        if (gaps := self.gaps) is None:
            means = expected(self)
            return means, np.empty((*means.shape, 0))
        shifts = [0.0, *np.moveaxis(square_root(gaps.covariance), 2, 0)]
        means, *moved = (
            expected(replace(self, recent=gaps.filled(self.recent, gaps.mean + shift)))
            for shift in shifts
        )
        return means, np.nan_to_num(np.stack(moved, axis=3) - means[..., None])

    def simulate(self, rng: np.random.Generator) -> Floats:
        """One joint path per draw, (D, H, n)."""
        return self.paths(rng.standard_normal(self.shock_sd.shape))

    def responses(self) -> Floats:
        """(D, H, n, n): [d, s, i, j] is series i's response to a unit shock j after s steps."""
        return propagate(self.slopes, self.impact[:, None], self.steps)

    def loadings(self, horizon: int, responses: Floats | None = None) -> Floats:
        """(D, n, horizon × n): the forecast error at `horizon` in terms of standard shocks."""
        responses = self.responses() if responses is None else responses
        terms = responses[:, horizon - 1 :: -1] * self.shock_sd[:, :horizon, None, :]
        return terms.swapaxes(1, 2).reshape(len(self), self.impact.shape[1], -1)

    def joint_moments(self, horizon: int) -> tuple[Floats, Floats]:
        """Each draw's predictive mean (D, n) and covariance (D, n, n) at one horizon."""
        loadings = self.loadings(horizon)
        return self.means()[:, horizon - 1], loadings @ loadings.mT

    def explosive(self) -> Bools:
        """Whether each draw's companion matrix has a root outside the unit circle.

        Squaring settles most draws ten times as fast as finding their roots: a power with a norm
        below one is stable, and one whose trace exceeds its size is explosive.
        """
        verdicts = np.zeros(len(self), dtype=bool)
        for draw in range(len(self)):
            power = self._companions(np.array([draw]))[0]
            for _ in range(_MOST_SQUARINGS):
                verdicts[draw] = abs(power.trace()) > len(power) * (1.0 + 1e-3)
                if verdicts[draw] or np.linalg.norm(power) < 1.0:
                    break
                power = power @ power
            else:
                verdicts[draw] = self[draw : draw + 1].largest_roots()[0] > 1.0 + 1e-9
        return verdicts

    def largest_roots(self) -> Floats:
        """The largest modulus among the roots of each draw's companion matrix."""
        size, largest = self.slopes.shape[2], np.empty(len(self))
        # NumPy lets other threads run only if one call finds over 500 roots.
        for batch in np.array_split(np.arange(len(self)), max(1, len(self) // (1 + 500 // size))):
            largest[batch] = np.abs(np.linalg.eigvals(self._companions(batch))).max(axis=1)
        return largest

    def _companions(self, draws: Array) -> Floats:
        _, series, size = self.slopes.shape
        companions = np.tile(np.eye(size, k=-series), (len(draws), 1, 1))
        companions[:, :series] = self.slopes[draws]
        return companions


def propagate(slopes: Floats, impulses: Floats, steps: int) -> Floats:
    """(N, steps, n, m): the paths from rest under impulses (N, T, n, m), and none after those."""
    count, given, series, shocks = impulses.shape
    # Latest first, so that the last p values line up with the lag coefficients.
    stack = np.zeros((count, steps, series, shocks))
    stack[:, ::-1][:, :given] = impulses
    for step in range(1, steps):
        earlier = stack[:, steps - step :][:, : slopes.shape[2] // series]
        earlier = earlier.reshape(count, -1, shocks)
        stack[:, -1 - step] += slopes[:, :, : earlier.shape[1]] @ earlier
    return stack[:, ::-1]
