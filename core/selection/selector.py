"""What the selection methods share: their prior over models, their chains and their result."""

import textwrap
from abc import abstractmethod
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Annotated

import numpy as np
import pandas as pd
from pydantic import Field
from scipy import special

from ordervar.core.data.frames import finite_values, pick_columns
from ordervar.core.errors import InputError, unknown
from ordervar.core.forecast.mixture import Mixture
from ordervar.core.numerics.arrays import Bools, Floats
from ordervar.core.numerics.monte_carlo import standard_errors
from ordervar.core.selection.regression import Regression
from ordervar.core.settings import MOST_CHAINS, MOST_SWEEPS, Specification

if TYPE_CHECKING:
    from matplotlib.figure import Figure

__all__ = ["Selection", "Selector"]

Probability = Annotated[float, Field(gt=0, lt=1)]
# Sweep `burn` times and then `draws` times. Gives β, σ and the indicators for each draw, and each
# predictor's mean conditional probability of inclusion.
Advance = Callable[[int, int], tuple[Floats, Floats, Bools, Floats]]

_MOST_EXPECTED = 10
# A prior is contradicted where it gives the data a tail probability below this.
CONFLICT = 0.001
_BATCHES = 50  # per chain
_NOMINATORS = 5  # per chain
_MOST_DRAWN = 30
_UNSETTLED = 0.025
_MOST_VALUES = 250_000_000
_ROWS_AT_ONCE = 100


class Selector(Specification):
    """A way to weigh the subsets of a regression's predictors. The intercept is always in.

    Args:
        inclusion: Each predictor's prior probability: by default ½, or with over twenty
            candidates as much as makes ten of them expected.
        inclusion_of: Other prior probabilities for named predictors.
        always: Predictors that must stay in.
        draws: Draws kept, per chain.
        burn: Warm-up sweeps, per chain.
        chains: Each starts from a model drawn from the prior. Four would too often agree by
            luck where two explanations compete.
        seed: The seed of every chain's random stream.
    """

    method: str
    inclusion: Probability | None = None
    inclusion_of: dict[str, Probability] = Field(default_factory=dict)
    always: tuple[str, ...] = ()
    draws: int = Field(1250, ge=50, le=MOST_SWEEPS)
    burn: int = Field(500, ge=0, le=MOST_SWEEPS)
    chains: int = Field(8, ge=1, le=MOST_CHAINS)
    seed: int = Field(0, ge=0)

    def fit(
        self, data: pd.DataFrame, target: str, predictors: Sequence[str] | None = None
    ) -> "Selection":
        """Regress one column on the others, and average over which of them enter.

        Args:
            data: A row for each observation. Rows with a gap are left out, with a notice.
            target: The column to explain.
            predictors: The candidates; by default every other column.

        Returns:
            The posterior over models. Read its `notices`.

        Example:
            >>> EvidenceSearch().fit(data, "unemp", ["realgdp", "cpi"]).summary()
        """
        regression = Regression.of(data, target, predictors)
        prior = self._prior(regression.predictors)
        if (self.chains * self.draws + 4 * len(prior)) * len(prior) > _MOST_VALUES:
            raise InputError(
                f"{self.chains * self.draws:,} draws of {len(prior):,} predictors would take over "
                "2 GB. Use fewer draws, chains or predictors."
            )
        chains = (self._chain(regression, prior, chain) for chain in range(self.chains))
        slopes, sds, included, chances = map(np.concatenate, zip(*chains, strict=True))
        return Selection(self, regression, prior, chances, slopes, sds, included)

    def _chain(
        self, regression: Regression, prior: Floats, chain: int
    ) -> tuple[Floats, Floats, Bools, Floats]:
        """What `Advance` gives, with the inclusion probabilities of each batch of draws.

        Chains that visit the predictors in the same order tend to settle on the same explanation,
        and their agreement would hide a rival. So all but the first shuffle them.
        """
        rng = np.random.default_rng([self.seed, chain])
        order = rng.permutation(len(prior)) if chain else np.arange(len(prior))
        start = rng.random(len(prior)) < prior[order]
        advance = self._start(rng, regression.reordered(order), special.logit(prior[order]), start)
        first, *later = np.diff(np.arange(_BATCHES + 1) * self.draws // _BATCHES).tolist()
        batches = [advance(self.burn, first), *(advance(0, size) for size in later)]
        slopes, sds, included, chances = zip(*batches, strict=True)
        listed = np.argsort(order)
        return (
            np.concatenate(slopes)[:, listed],
            np.concatenate(sds),
            np.concatenate(included)[:, listed],
            np.array(chances)[:, listed],
        )

    def _prior(self, predictors: Sequence[str]) -> Floats:
        given = {**self.inclusion_of, **dict.fromkeys(self.always, 1.0)}
        for name in given:
            if name not in predictors:
                raise unknown("predictor", name, predictors)
        usual = self.inclusion or min(0.5, _MOST_EXPECTED / len(predictors))
        return np.array([given.get(name, usual) for name in predictors])

    @abstractmethod
    def _start(
        self, rng: np.random.Generator, regression: Regression, log_odds: Floats, included: Bools
    ) -> Advance:
        """A chain that starts at the model `included`."""

    @abstractmethod
    def log_evidence(self, regression: Regression, included: Bools) -> float:
        """One model's log marginal likelihood, up to a constant that all models share."""

    @abstractmethod
    def conflict(self, selection: "Selection") -> str | None:
        """A warning, if the data contradict the prior's idea of how large an effect can be."""


@dataclass(frozen=True, eq=False, repr=False)
class Selection:
    """A posterior over models. Its draws are standardised; its tables are in the data's units.

    Examples
    --------
    >>> EvidenceSearch().fit(data, "growth").summary()
    """

    selector: Selector
    regression: Regression
    prior: Floats
    chances: Floats  # (batches of draws, predictors): mean conditional probabilities of inclusion
    slopes: Floats
    sds: Floats
    included: Bools

    @cached_property
    def inclusion(self) -> Floats:
        return np.asarray(self.chances.mean(axis=0))

    @cached_property
    def inclusion_mcse(self) -> float:
        """The largest Monte Carlo standard error of an inclusion probability."""
        return float(standard_errors(self.chances, self.selector.chains).max())

    @property
    def intercept(self) -> float:
        means = self.regression.means
        return float(means[0] - self.table()["mean"].to_numpy() @ means[1:])

    @property
    def effects(self) -> pd.DataFrame:
        """Draws of the coefficients in standard deviations of both variables, ready to rank."""
        return pd.DataFrame(self.slopes, columns=list(self.regression.predictors))

    @property
    def notices(self) -> list[str]:
        """Rows left out, and reasons to doubt the result."""
        notices, count = list(self.regression.notices), len(self.prior)
        if self.selector.inclusion is None and count > 2 * _MOST_EXPECTED:
            notices.append(
                f"The prior expects {_MOST_EXPECTED} of the {count} candidates to matter. "
                "--inclusion changes that."
            )
        if self.inclusion_mcse > _UNSETTLED:
            notices.append(
                f"An inclusion probability has a Monte Carlo error of {self.inclusion_mcse:.2f}. "
                "Raise --chains, --burn and --draws."
            )
        if conflict := self.selector.conflict(self):
            notices.append(conflict)
        return notices

    def table(self) -> pd.DataFrame:
        """A row per predictor: inclusion, mean and sd over all models, and the Bayes factor.

        That factor is the posterior odds of inclusion over the prior odds.
        """
        units = self.regression.units
        with np.errstate(invalid="ignore"):
            factors = np.exp(special.logit(self.inclusion) - special.logit(self.prior))
        return pd.DataFrame(
            {
                "predictor": self.regression.predictors,
                "inclusion": self.inclusion,
                "mean": self.slopes.mean(axis=0) * units,
                "sd": self.slopes.std(axis=0) * units,
                "bayes_factor": factors,
            }
        )

    def summary(self) -> pd.DataFrame:
        """`table`, likeliest predictor first, with `inclusion_mcse` and `mean_mcse`."""
        chains = self.selector.chains
        table = self.table().assign(
            inclusion_mcse=standard_errors(self.chances, chains),
            mean_mcse=standard_errors(self.slopes, chains) * self.regression.units,
        )
        return table.sort_values("inclusion", ascending=False, kind="stable").set_index("predictor")

    def plot(self) -> "Figure":
        """Draw the inclusion probabilities of the thirty likeliest predictors."""
        from ordervar.core.plots.selection import inclusion_bars

        return inclusion_bars(self.table().nlargest(_MOST_DRAWN, "inclusion"))

    def __repr__(self) -> str:
        likely = ", ".join(np.array(self.regression.predictors)[self.inclusion > 0.5]) or "none"
        text = (
            f"<Selection for {self.regression.target} by {self.selector.method}: "
            f"{len(self.prior)} candidates, {len(self.regression.values)} rows; "
            f"likely: {textwrap.shorten(likely, 100, placeholder=' …')}>"
        )
        return "\n".join([text, *self.notices])

    def log_bayes_factor(self, model: Iterable[str], against: Iterable[str] = ()) -> float:
        """Of one set of predictors against another, by default none. It has no sampling error."""
        return self._log_evidence(model) - self._log_evidence(against)

    def _log_evidence(self, model: Iterable[str]) -> float:
        predictors, names = self.regression.predictors, list(model)
        for name in names:
            if name not in predictors:
                raise unknown("predictor", name, predictors)
        return self.selector.log_evidence(self.regression, np.isin(predictors, names))

    def models(self, count: int = 10) -> pd.DataFrame:
        """The likeliest of the most visited models, in the order of their exact posterior odds.

        `probability` is a model's share of the draws, and `log_bayes_factor` sets it against the
        model without predictors.
        """
        # Each batch nominates its own, so that a chain stuck on a few cannot fill the list.
        batches = [
            Counter(model.tobytes() for model in batch)
            for batch in np.array_split(self.included, _NOMINATORS * self.selector.chains)
        ]
        visits = sum(batches, Counter[bytes]())
        nominees = {
            key for counts in (visits, *batches) for key, _ in counts.most_common(2 * count)
        }
        names, optional = np.array(self.regression.predictors), self.prior < 1.0
        log_odds, empty = special.logit(self.prior[optional]), self._log_evidence(())
        rows = []
        for key in nominees:
            model = np.frombuffer(key, np.bool_)
            factor = self.selector.log_evidence(self.regression, model) - empty
            row = (", ".join(names[model]), int(model.sum()), visits[key] / len(self.sds), factor)
            rows.append((factor + log_odds @ model[optional], row))
        best = [(rank, *row) for rank, (_, row) in enumerate(sorted(rows, reverse=True)[:count], 1)]
        return pd.DataFrame(
            best, columns=["rank", "predictors", "size", "probability", "log_bayes_factor"]
        )

    def predict(self, scenarios: pd.DataFrame) -> pd.DataFrame:
        """The target's distribution for each row of predictors: mean, sd and q05 to q95.

        It carries the uncertainty of the model, the coefficients and the next error.
        `extrapolated` counts a row's predictors that lie outside the range of the data.
        """
        from ordervar.core.forecast.marginals import QUANTILES, Predictive

        means, spreads = self.regression.means, self.regression.spreads
        seen = self.regression.values
        given = set(map(str, scenarios.columns))
        if absent := [name for name in self.regression.predictors if name not in given]:
            raise InputError(f"The scenarios lack these predictors: {', '.join(absent)}.")
        if not len(scenarios):
            raise InputError("The scenarios have no rows.")
        values = finite_values(pick_columns(scenarios, self.regression.predictors))
        values = (values - means[1:]) / spreads[1:]
        # The intercept has a flat prior, so given the rest it is Gaussian with variance σ² / n.
        sds = spreads[0] * self.sds * np.sqrt(1.0 + 1.0 / len(seen))
        parts = []
        for rows in np.split(values, range(_ROWS_AT_ONCE, len(values), _ROWS_AT_ONCE)):
            centres = (means[0] + spreads[0] * self.slopes @ rows.T)[:, None]
            # Scenarios have no dates: to the mixture they are cells of one arbitrary period.
            cells = np.zeros((len(rows), 2), np.int64)
            mixture = Mixture(cells, centres, np.broadcast_to(sds[:, None, None], centres.shape))
            law = Predictive(pd.Period("2000Q1"), (self.regression.target,), mixture)
            quantiles = {name: law.quantile(level) for name, level in QUANTILES.items()}
            parts.append(pd.DataFrame({"mean": law.mean, "sd": law.sd, **quantiles}))
        outside = (values < seen[:, 1:].min(axis=0)) | (values > seen[:, 1:].max(axis=0))
        table = pd.concat(parts).assign(extrapolated=outside.sum(axis=1))
        return table.set_axis(scenarios.index)
