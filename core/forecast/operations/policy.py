"""A path delivered by named shocks alone (Antolín-Díaz, Petrella and Rubio-Ramírez 2021).

In each period the named shocks span some directions W of a component's standard shocks. The other
directions keep their usual distribution, and the named shocks make up whatever then parts the path
from the conditions. A decision is no evidence on the parameters or the volatility.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import special

from ordervar.core.errors import InputError
from ordervar.core.forecast.ensemble import Ensemble
from ordervar.core.forecast.gaussian import Form, Futures, GaussianForm
from ordervar.core.forecast.marginals import QUANTILES
from ordervar.core.forecast.operations.condition.checks import IMPLAUSIBLE, Checks
from ordervar.core.forecast.operations.condition.given import resimulated
from ordervar.core.forecast.operations.condition.projection import Projection, moved_components
from ordervar.core.numerics.arrays import Floats, Ints
from ordervar.core.var.dynamics import VarDraws
from ordervar.core.var.gaps import square_root

__all__ = ["NamedShocks", "PolicyChecks", "with_draws_of"]

# The other shocks' part in a change of the gaps is rounding below this share of the change.
_ROUNDING = 1e-6
# The others are offset at such cost that the bands are this many times what they were.
_UNSTABLE = 5.0


@dataclass(frozen=True, eq=False)
class NamedShocks:
    """m shocks with their `impact` (N, n, m), in the kept draws `source` (N,) of a fit's `draws`.

    `caveats` are doubts about the shocks themselves.
    """

    names: tuple[str, ...]
    draws: VarDraws
    source: Ints
    impact: Floats
    caveats: tuple[str, ...] = ()

    def directions(self, form: Form, components: Ints) -> Floats:
        """W (c, q, g + H m). Each column has length one or is zero, and all are orthogonal."""
        assert isinstance(form, GaussianForm)
        distinct, owner = np.unique(form.futures.source[components], return_inverse=True)
        draws, sds = form.draws[distinct], form.futures.shock_sd[components]
        named = np.asarray(np.linalg.solve(draws.impact, self.impact[distinct]), np.float64)
        of_gaps = _gap_directions(draws, named)[owner]
        of_future = np.linalg.qr(named[owner, None] / sds[..., None]).Q
        (count, steps, series, size), gaps = of_future.shape, of_gaps.shape[1]
        directions = np.zeros((count, gaps + steps * series, gaps + steps * size))
        directions[:, :gaps, :gaps] = of_gaps
        for step in range(steps):
            rows, columns = gaps + step * series, gaps + step * size
            directions[:, rows : rows + series, columns : columns + size] = of_future[:, step]
        return directions


def with_draws_of(ensemble: Ensemble, shocks: NamedShocks, seed: int) -> Ensemble:
    """The ensemble with a draw for each of the shocks', since signs keep some and repeat others."""
    form = ensemble.form
    if not isinstance(form, GaussianForm):
        raise InputError("A model that only simulates has no shocks to deliver a path.")
    if not form.has(shocks.draws):
        raise InputError(
            "The shocks are those of another fit. Identify them in the fit that made this "
            "forecast, which in a pool is the leading VAR's."
        )
    if np.array_equal(form.kept, shocks.source):
        return ensemble
    if any(move.shocks is not None for move in ensemble.moves):
        raise InputError(
            "These shocks hold in other draws than those of the earlier policy scenario, so the "
            "two have no joint distribution. Identify all the shocks together."
        )
    starts = np.searchsorted(form.futures.source, shocks.source, "left")
    ends = np.searchsorted(form.futures.source, shocks.source, "right")
    components = np.concatenate([np.arange(*own) for own in zip(starts, ends, strict=True)])
    source = np.arange(len(shocks.source)).repeat(ends - starts)
    futures = Futures(source, *(own[components] for own in form.futures[1:]))
    form = replace(form, draws=form.draws[shocks.source], futures=futures, kept=shocks.source)
    return resimulated(replace(ensemble, form=form), len(ensemble.component), seed)


class PolicyChecks(Checks):
    """Of a last move by named shocks."""

    @cached_property
    def plausibility(self) -> float:
        """The chance that the named shocks, left to themselves, move the path further than this.

        It is the χ² tail probability of the shocks needed, averaged over the draws. A low value
        marks an intervention that is not modest, in the sense of Leeper and Zha (2003).
        """
        chances = special.chdtrc(self.conditions, self.needed[1])
        return float(self.ensemble.form.weights @ chances)

    @property
    def shocks(self) -> NamedShocks:
        shocks = self.ensemble.moves[-1].shocks
        assert shocks is not None
        return shocks

    @property
    def sizes(self) -> Floats:
        """(P, H, m): for each path, the expected shocks needed, in standard deviations."""
        return self.needed[0][self.ensemble.component]

    def size_table(self, origin: pd.Period) -> pd.DataFrame:
        """A row per shock and period, with the quantiles of `sizes`."""
        targets = pd.period_range(origin + 1, periods=self.sizes.shape[1])
        keys = pd.MultiIndex.from_product([self.shocks.names, targets], names=["shock", "target"])
        quantiles = np.quantile(self.sizes, list(QUANTILES.values()), axis=0).T + 0.0
        return pd.DataFrame(quantiles.reshape(len(keys), -1), keys, list(QUANTILES)).reset_index()

    def problems(self) -> list[str]:
        found = list(self.shocks.caveats)
        if self.plausibility < IMPLAUSIBLE:
            largest = np.abs(np.median(self.sizes, axis=0)).max()
            found.append(
                f"The path needs shocks of up to {largest:.1f} standard deviations, a run that the "
                f"model gives less than {IMPLAUSIBLE:.0%}. People might take it for a new policy "
                "rule, under which the estimated responses no longer hold."
            )
        assert self.ensemble.before is not None
        now, usual = (
            np.ptp(np.quantile(own.paths[:, -1], [0.16, 0.84], axis=0), axis=0)
            for own in (self.ensemble, self.ensemble.before)
        )
        if ((now > _UNSTABLE * usual) & (usual > 0)).any():
            found.append(
                "These shocks have little grip on the given series, so holding the path takes "
                "ever larger ones and the bands explode. Give a series that they move directly."
            )
        return found

    @cached_property
    def needed(self) -> tuple[Floats, Floats]:
        """Each component's shocks (C, H, m), and their sum of standardised squares."""
        form, (*earlier, move) = self.ensemble.form, self.ensemble.moves
        assert isinstance(form, GaussianForm)
        sizes, squares = [], []
        for components, gaussians in moved_components(form, earlier):
            misses = move.conditions.values - move.conditions.pick(gaussians.means)
            standard = np.matvec(Projection.of(move, form, components, gaussians).shocks, misses)
            draws, sds = form.futures.source[components], form.futures.shock_sd[components]
            own = standard[:, -sds[0].size :].reshape(sds.shape)
            named = np.linalg.solve(form.draws.impact[draws], self.shocks.impact[draws])
            sizes.append(np.matvec(np.linalg.pinv(named[:, None] / sds[..., None]), own))
            squares.append(np.vecdot(standard, standard))
        return np.concatenate(sizes), np.concatenate(squares)


def _gap_directions(draws: VarDraws, named: Floats) -> Floats:
    """(D, g, g): the changes of the gaps that the named shocks could have made, given the data.

    `named` (D, n, m) has those shocks in terms of the model's own.
    """
    if draws.gaps is None:
        return np.empty((len(draws), 0, 0))
    (horizons, columns), lags = draws.gaps.cells.T, draws.lags
    count, rows, gaps = len(draws), 1 - horizons.min(), len(horizons)
    changes = np.zeros((count, lags + rows, draws.layout.series, gaps))
    changes[:, horizons - 1, columns] = square_root(draws.gaps.covariance)
    lagged = np.concatenate([changes[:, lags - lag : -lag] for lag in range(1, lags + 1)], axis=2)
    errors = changes[:, lags:] - draws.slopes[:, None] @ lagged
    sds = draws.shock_sd[:, 0, :, None]
    shocks = np.linalg.solve(draws.impact[:, None], errors) / sds[:, None]
    basis = np.linalg.qr(named / sds).Q[:, None]
    others = (shocks - basis @ (basis.mT @ shocks)).reshape(count, -1, gaps)
    _, lengths, directions = np.linalg.svd(others, full_matrices=False)
    limit = _ROUNDING * np.abs(shocks).max(axis=(1, 2, 3))
    return np.asarray(directions.mT * (lengths <= limit[:, None])[:, None])
