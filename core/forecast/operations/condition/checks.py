"""Whether to believe a scenario: how unusual it is, and how well the draws cover it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from ordervar.core.forecast.ensemble import Ensemble, resample
from ordervar.core.forecast.gaussian import GaussianForm
from ordervar.core.forecast.marginals import QUANTILES
from ordervar.core.forecast.operations.condition.projection import (
    Move,
    Projection,
    moved_components,
)
from ordervar.core.numerics.arrays import Floats, Ints

__all__ = ["IMPLAUSIBLE", "NOT_A_POLICY_EXPERIMENT", "Checks"]

NOT_A_POLICY_EXPERIMENT = (
    "This is not a policy experiment. It shows what to expect if these values come about for the "
    "usual reasons, such as a rate that rises because the economy is strong, and not the effect of "
    "deciding on them."
)
IMPLAUSIBLE = 0.01

_RIVAL_PATHS = 2000
_BATCHES = 20
# With fewer effective draws, the Monte Carlo error itself is unknown.
_FEWEST_DRAWS = 10
_LARGEST_ERROR = 0.075
_CALM = 0.8


@dataclass(frozen=True, eq=False)
class Checks:
    """Of an ensemble's last operation. For a model that only simulates, each path is a draw."""

    ensemble: Ensemble

    @property
    def conditions(self) -> int:
        """How many values were given."""
        return sum(len(move.stated) for move in self.moves)

    @property
    def draws(self) -> int:
        """How many draws of the parameters there were."""
        form = self.ensemble.form
        return len(np.unique(form.kept) if isinstance(form, GaussianForm) else form.paths)

    @property
    def effective_draws(self) -> float:
        """How many equally weighted draws the result is worth (Kish's formula)."""
        form = self.ensemble.form
        if not isinstance(form, GaussianForm):
            return float(self.draws)
        shares = np.bincount(form.kept[form.futures.source], form.weights)
        return float(1.0 / (shares @ shares))

    @cached_property
    def plausibility(self) -> float:
        """The share of the earlier paths whose values are less likely than the given ones.

        The density is that of about one component a draw. However rough, it ranks the scenario and
        its rivals alike, so the share is uniform for a scenario that is one of the paths. For a
        single Gaussian it is the χ² tail probability of the Mahalanobis distance.
        """
        before, conditions = self._before, [move.conditions for move in self.moves]
        form, rng, rows = before.form, np.random.default_rng(0), before.model_paths.shape[1]
        if not conditions:
            return 1.0

        def pick(paths: Floats) -> Floats:
            return np.hstack([own.pick(paths) for own in conditions])

        matrix = np.vstack([own.matrix(rows) for own in conditions])
        rivals = np.unique(np.linspace(0, len(before.component) - 1, _RIVAL_PATHS).astype(int))
        values = np.vstack(
            [pick(before.model_paths[rivals]), np.hstack([own.values for own in conditions])]
        )
        chosen = resample(rng, form.weights, min(self.draws, len(form.weights)))
        # A path looks too likely under the very draw that made it.
        makers = np.append(_draws_of(before)[rivals], -1)
        log_density, counts = np.full(len(values), -np.inf), np.zeros(len(values))
        for some in np.array_split(
            chosen, min(len(chosen), 1 + len(chosen) * values.size // 2**21)
        ):
            for components, gaussians in moved_components(form, before.moves, some):
                misses = values - pick(gaussians.means)[:, None]
                terms = Projection(gaussians, matrix).log_density(misses)
                if isinstance(form, GaussianForm) and self.draws > 1:
                    terms[form.kept[form.futures.source[components], None] == makers] = -np.inf
                log_density = np.logaddexp(log_density, special.logsumexp(terms, axis=0))
                counts += np.isfinite(terms).sum(axis=0)
        log_density -= np.log(np.maximum(counts, 1.0))
        return float(np.mean(log_density[:-1] <= log_density[-1]))

    @cached_property
    def monte_carlo_error(self) -> float:
        """The largest standard error of a quantile, as a share of its 90% band's width."""
        paths, draws = self.ensemble.paths, _draws_of(self.ensemble)
        values = paths[:, ~self.ensemble.is_fixed & (np.ptp(paths, axis=0) > 0)]
        if not values.size:
            return 0.0
        free = np.sort(values, axis=0)
        batch = draws * _BATCHES // (draws.max() + 1)
        shares = (batch == np.arange(_BATCHES)[:, None]) / len(paths)
        # The jackknife's scaling, which matters where one batch holds much of the weight.
        shares /= np.maximum(1.0 - shares.sum(axis=1, keepdims=True), 1e-6)

        def quantile(probability: float | np.ndarray) -> np.ndarray:
            rows = (np.clip(probability, 0.0, 1.0) * (len(free) - 1)).astype(int)
            return np.asarray(free[rows, np.arange(free.shape[1])])

        errors = []
        for probability in QUANTILES.values():
            is_below = values <= quantile(probability)
            error = np.linalg.norm(shares @ (is_below - is_below.mean(axis=0)), axis=0)
            errors.append(0.5 * (quantile(probability + error) - quantile(probability - error)))
        width = quantile(0.95) - quantile(0.05)
        return float((np.array(errors) / np.where(width > 0, width, np.inf)).max())

    @property
    def has_too_few_draws(self) -> bool:
        return self.effective_draws < _FEWEST_DRAWS or self.monte_carlo_error > _LARGEST_ERROR

    def problems(self) -> list[str]:
        """Reasons to distrust the result, with what to change. Empty if none."""
        found = []
        if self.plausibility < IMPLAUSIBLE:
            found.append(
                f"The model gives outcomes as unusual as this less than {IMPLAUSIBLE:.0%}. Check "
                "the units: a column holds the transformed series, unless it is named as "
                "SERIES:level or SERIES:year-on-year is."
            )
        if self.has_too_few_draws:
            found.append(
                f"The result rests on {self.effective_draws:.0f} effective draws of "
                f"{self.draws}, too few to publish: another seed would move its bands. "
                "Keep more draws, give fewer values, or state them as assumptions."
            )
        return found

    def calm(self, series: Sequence[str]) -> list[str]:
        """What to say if the values, as evidence, have narrowed the bands by being smooth."""
        now, before = self.ensemble.form, self._before.form
        if not isinstance(now, GaussianForm) or not isinstance(before, GaussianForm):
            return []
        if now.draws.volatility is None or not any(move.is_evidence for move in self.moves):
            return []
        # The typical size of each series' one-step error, over the forecast.
        sizes = [
            np.exp(own.weights @ np.log(_error_sds(own)).mean(axis=1)) for own in (now, before)
        ]
        ratios = sizes[0] / sizes[1]
        if ratios.min() > _CALM:
            return []
        return [
            f"The given path is smoother than {series[ratios.argmin()]} usually is. The model "
            f"reads that as a calm spell, with surprises {1 - ratios.min():.0%} smaller, and "
            "narrows its bands. If the path is only an expectation, as a market's is, state it as "
            "an assumption: under [[forecast.assumptions]] in the study, with the same file."
        ]

    @property
    def _before(self) -> Ensemble:
        assert self.ensemble.before is not None
        return self.ensemble.before

    @property
    def moves(self) -> tuple[Move, ...]:
        return self.ensemble.moves[len(self._before.moves) :]


def _error_sds(form: GaussianForm) -> Floats:
    """(C, H, n)."""
    squares = (form.draws.impact**2).mT[form.futures.source]
    return np.asarray(np.sqrt(form.futures.shock_sd**2 @ squares))


def _draws_of(ensemble: Ensemble) -> Ints:
    """The draw that each path continues."""
    form = ensemble.form
    if isinstance(form, GaussianForm):
        return form.kept[form.futures.source[ensemble.component]]
    return np.arange(len(ensemble.component))
