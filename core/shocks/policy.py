"""A path delivered by named shocks alone (Antolín-Díaz, Petrella and Rubio-Ramírez 2021).

Given a draw, the future is y = m + L z with z standard normal, and k conditions read K z = r − m꜀.
In each period the named shocks span some directions W of z. The other directions keep their usual
distribution, and the named shocks make up whatever then parts the path from the conditions:

    z ← z + W (K W)⁺ (r − m꜀ − K z)

A decision is no evidence on the parameters or the volatility, so every draw counts equally.
"""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import special

from ordervar.core.errors import InputError
from ordervar.core.fitting.posterior import Posterior, grid
from ordervar.core.forecasts.conditions import Conditions
from ordervar.core.forecasts.paths import batches
from ordervar.core.forecasts.scenarios import Scenario
from ordervar.core.forecasts.tempering import futures_from_the_prior
from ordervar.core.numerics.arrays import Floats, Ints
from ordervar.core.shocks.responses import bands
from ordervar.core.var.dynamics import VarDraws

__all__ = ["PolicyScenario", "deliver"]

_FUTURES = 4000
_IMPLAUSIBLE = 0.01
# Named shocks that move a condition by less than this share of what all shocks do, do not move it.
_NO_EFFECT = 1e-10
# The others are offset at such cost that the bands are this many times the baseline's.
_UNSTABLE = 5.0


class _Steering:
    """How shocks with `impact` (P, n, m) meet the conditions, in a batch of draws."""

    def __init__(self, draws: VarDraws, impact: Floats, conditions: Conditions) -> None:
        count, steps, series = draws.shock_sd.shape
        self.draws, self.responses = draws, draws.responses()
        loadings = conditions.loadings(self.responses) * draws.shock_sd[:, None]
        directions = np.linalg.solve(draws.impact, impact)[:, None] / draws.shock_sd[..., None]
        basis, self.lengths = np.linalg.qr(directions)
        self.loadings = loadings.reshape(count, len(conditions), -1)
        named = np.vecmat(loadings, basis[:, None]).reshape(count, len(conditions), -1)
        rotation, triangle = np.linalg.qr(named.mT)
        reach = np.abs(np.diagonal(triangle, axis1=1, axis2=2))
        if reach.shape[1] < len(conditions) or (
            (reach < _NO_EFFECT * np.linalg.norm(self.loadings, axis=2)).any()
        ):
            raise InputError(
                "These shocks cannot deliver the path. Each shock can meet one value a period, "
                "and only of a series that it has had time to move. Name more shocks, or give "
                "fewer values."
            )
        # (K W)⁺, and W (K W)⁺: the named and the standard shocks that close a unit miss.
        self.named = (rotation @ np.linalg.inv(triangle).mT).reshape(
            count, steps, -1, reach.shape[1]
        )
        self.standard = (basis @ self.named).reshape(count, steps * series, -1)

    def gain_and_sd(self) -> tuple[Floats, Floats]:
        """Each cell's move for a unit miss (P, H, n, k), and its standard deviation (P, H, n)."""
        gains, sds = [], []
        for step in range(self.draws.steps):
            loadings = self.draws.loadings(step + 1, self.responses)
            gains.append(loadings @ self.standard[:, : loadings.shape[2]])
            left = -gains[-1] @ self.loadings
            left[:, :, : loadings.shape[2]] += loadings
            sds.append(np.linalg.norm(left, axis=2))
        return np.stack(gains, axis=1), np.stack(sds, axis=1)

    def needed(self, misses: Floats) -> tuple[Floats, Floats]:
        """The shocks (P, H, m) that close the misses, and their sum of standardised squares."""
        shocks = np.matvec(self.named, misses[:, None])
        return np.linalg.solve(self.lengths, shocks[..., None])[..., 0], (shocks**2).sum(
            axis=(1, 2)
        )


@dataclass(frozen=True, eq=False, repr=False)
class PolicyScenario(Scenario):
    """A forecast in which the shocks `by` deliver the conditions, as `Shocks.scenario` makes it.

    For each component, `impact` (P, n, m) has those shocks' impacts, `needed` (P, H, m) their
    expected values, and `surprise` (P,) the sum of their squares in standard deviations.
    """

    by: tuple[str, ...] = field(kw_only=True)
    impact: Floats = field(kw_only=True)
    needed: Floats = field(kw_only=True)
    surprise: Floats = field(kw_only=True)
    # Doubts about the shocks themselves.
    caveats: tuple[str, ...] = ()

    @cached_property
    def plausibility(self) -> float:
        """The chance that the named shocks, left to themselves, move the path further than this.

        It is the χ² tail probability of the shocks needed, averaged over the draws. A low value
        marks an intervention that is not modest, in the sense of Leeper and Zha (2003).
        """
        return float(special.chdtrc(len(self.conditions), self.surprise).mean())

    def sizes(self) -> pd.DataFrame:
        """A row per shock and period: quantiles of the shock needed, in standard deviations."""
        targets = pd.period_range(self.posterior.panel.origin + 1, periods=self.needed.shape[1])
        return grid(shock=self.by, target=targets).join(bands(self.needed.T))

    def problems(self) -> list[str]:
        found = list(self.caveats)
        if self.plausibility < _IMPLAUSIBLE:
            largest = np.abs(np.median(self.needed, axis=0)).max()
            found.append(
                f"The path needs shocks of up to {largest:.1f} standard deviations, a run that the "
                f"model gives less than {_IMPLAUSIBLE:.0%}. People might take it for a new policy "
                "rule, under which the estimated responses no longer hold."
            )
        usual = np.linalg.norm(self._draws.loadings(self._draws.steps), axis=2)
        if (np.median(self.sds[:, -1], axis=0) > _UNSTABLE * np.median(usual, axis=0)).any():
            found.append(
                "These shocks have little grip on the given series, so holding the path takes "
                "ever larger ones and the bands explode. Give a series that they move directly."
            )
        return found

    def __repr__(self) -> str:
        return (
            f"<PolicyScenario of {self.posterior.model.name}: {len(self.conditions)} conditions, "
            f"delivered by {', '.join(self.by)}; plausibility {self.plausibility:.2f}>"
        )

    def _gain(self, draws: VarDraws, components: Ints) -> Floats:
        return _Steering(draws, self.impact[components], self.conditions).gain_and_sd()[0]


def deliver(
    posterior: Posterior,
    conditions: Conditions,
    steps: int,
    source: Ints,
    impacts: dict[str, Floats],
) -> PolicyScenario:
    """The scenario of the shocks with these `impacts` (N, n), in the fit's draws `source` (N,)."""
    draws, rng = posterior.draws_ahead(steps), np.random.default_rng([posterior.settings.seed, 5])
    copies = 1 if draws.volatility is None else -(-_FUTURES // len(source))
    futures = futures_from_the_prior(rng, draws[source], copies)
    impact = np.stack(list(impacts.values()), axis=2)[futures.source]
    futures = futures._replace(source=source[futures.source])
    count = len(impact)
    means, sds = np.empty((2, *futures.shock_sd.shape))
    needed, surprise = np.empty((count, steps, len(impacts))), np.empty(count)
    for batch in batches(draws, count, 3 * len(conditions)):
        own = replace(draws[futures.source[batch]], shock_sd=futures.shock_sd[batch])
        steering, expected = _Steering(own, impact[batch], conditions), own.means()
        gain, sds[batch] = steering.gain_and_sd()
        means[batch] = conditions.meet(expected, gain, own.recent)
        misses = conditions.values - conditions.pick(expected, own.recent)
        needed[batch], surprise[batch] = steering.needed(misses)
    weights = np.full(count, 1.0 / count)
    mixture = (weights, means, sds, futures)
    return PolicyScenario(
        posterior,
        conditions,
        *mixture,
        by=tuple(impacts),
        impact=impact,
        needed=needed,
        surprise=surprise,
    )
