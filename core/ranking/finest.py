"""The finest ranking that a set of draws supports at a credible level.

Rankings run from smallest to largest. `b, c | a` says that b and c both lie strictly below a, and
nothing about b against c. Its probability is the share of draws in which all of its bars hold, so
a draw with a tie across a bar counts against that bar.
"""

import math
import textwrap
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Literal

import numpy as np
import pandas as pd

from ordervar.core.errors import InputError, unknown
from ordervar.core.numerics.arrays import Array, Floats
from ordervar.core.ranking.blocks import (
    blocks_hold,
    blocks_of,
    chain_table,
    confirmed,
    notation,
    null_places,
)
from ordervar.core.ranking.groups import check_groups, check_subset
from ordervar.core.ranking.partial_order import PartialOrder
from ordervar.core.ranking.positions import position_intervals
from ordervar.core.ranking.sample import Sample, Support
from ordervar.core.ranking.search import search_bars

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from ordervar.core.fitting.posterior import Posterior

__all__ = ["Ranking", "credible_ranking", "rank_ordering", "standardised_effects"]

# With fewer effective draws, a probability of 0.9 has a Monte Carlo error above 0.05.
_FEWEST_EFFECTIVE = 40


@dataclass(frozen=True, eq=False, repr=False)
class Ranking:
    """A partial ranking, the evidence for it, and what else the same draws support.

    Attributes:
        blocks: Groups of items from smallest to largest. No order is claimed within a block.
        probability: The share of draws in which every bar holds: at least `level`.
        level: The probability that was asked for.
        draws: The number of draws.
        exact: Whether the search proved that its draws support no more bars.
        chain: The greedy chain from a full ranking to none: `bars`, `ranking`, `probability`.
        null: The value to place, if one was given.
        null_places: Each `place` that it can take, with the `probability` of that and the ranking.
        held_out: If the first half of the draws chose the ranking, its share in the second.
    """

    blocks: tuple[tuple[str, ...], ...]
    probability: float
    level: float
    draws: int
    exact: bool
    chain: pd.DataFrame
    null: float | None = None
    null_places: pd.DataFrame | None = None
    held_out: float | None = None
    sample: Sample | None = None

    @property
    def bars(self) -> int:
        return len(self.blocks) - 1

    @property
    def notation(self) -> str:
        """Such as `b, c | a`. Without a bar it is `inconclusive`, which does not mean equal."""
        return notation(self.blocks) if self.bars else "inconclusive"

    @cached_property
    def mcse(self) -> float:
        """The Monte Carlo standard error of `probability`."""
        if not self.bars:
            return 0.0
        return self._sample.support(blocks_hold(self._sample, self.blocks)).mcse

    @property
    def effective_draws(self) -> float:
        """How many independent draws these are worth, for the item that moves slowest."""
        return float(self._sample.effective.min())

    @property
    def is_slow(self) -> bool:
        """Whether autocorrelation leaves too few effective draws to trust."""
        return self.effective_draws < min(_FEWEST_EFFECTIVE, self.draws / 4)

    @property
    def notices(self) -> list[str]:
        """Reasons to doubt the result."""
        notices = []
        if not self.exact:
            notices.append("The search was cut short, so a finer ranking may exist.")
        if self.is_slow:
            slowest = self._sample.names[self._sample.effective.argmin()]
            notices.append(
                f"'{slowest}' moves so slowly that {self.draws:,} draws are worth "
                f"about {self.effective_draws:.0f}. Another chain may rank otherwise: draw more."
            )
        return notices

    @cached_property
    def checked(self) -> "Ranking":
        """The ranking chosen on the first half of the draws and confirmed on the second."""
        return self if self.held_out is not None else _rank(self._sample, self.null, check=True)

    @cached_property
    def partial_order(self) -> PartialOrder:
        """Pairwise orders that reach the level together, chosen and checked on different draws."""
        return PartialOrder.of(self._sample)

    @cached_property
    def positions(self) -> pd.DataFrame:
        """Each item's `mean` place, and the places `first` to `last` that reach the level.

        Each interval holds on its own, and has its `probability`, `mcse` and `held_out`.
        """
        return position_intervals(self._sample)

    def of_groups(self, groups: Mapping[str, Sequence[str]]) -> "Ranking":
        """Rank named groups by the mean of their members, which need not cover all the items.

        Args:
            groups: Two or more names, each with its items.

        Returns:
            A checked ranking of the groups. It does not order the members of different groups.

        Example:
            >>> ranking.of_groups({"rates": ["GS1", "GS10"], "housing": ["HOUST", "PERMIT"]})
        """
        check_groups(groups, self._sample.names)
        means = {name: self._sample.columns(items).mean(axis=1) for name, items in groups.items()}
        return self._of(means)

    def of_subset(self, items: Sequence[str]) -> "Ranking":
        """Rank some of the items among themselves, wherever the others fall.

        Args:
            items: Two or more of the items.

        Returns:
            A checked ranking of those.

        Example:
            >>> ranking.of_subset(["GDPC1", "CPIAUCSL", "FEDFUNDS"])
        """
        check_subset(items, self._sample.names)
        return self._of(dict(zip(items, self._sample.columns(items).T, strict=True)))

    def table(self) -> pd.DataFrame:
        """A row per item: item, block (from 1, the smallest)."""
        rows = [(item, place) for place, block in enumerate(self.blocks, 1) for item in block]
        return pd.DataFrame(rows, columns=["item", "block"])

    def summary(self) -> pd.DataFrame:
        """A row for each kind of statement: its text, `probability`, `mcse` and `held_out`."""
        statements: dict[str, Ranking | PartialOrder] = {"finest ranking": self}
        if self.held_out is None:
            statements["checked ranking"] = self.checked
        statements["partial order"] = self.partial_order
        rows = [(str(s), s.probability, s.mcse, s.held_out) for s in statements.values()]
        index = pd.Index(list(statements), name="kind")
        return pd.DataFrame(rows, index, ["statement", *Support._fields])

    def plot(self, kind: Literal["order", "chain"] = "order") -> "Figure":
        """Draw the position intervals beside the partial order, or else the greedy chain."""
        from ordervar.core.plots.rankings import greedy_chain_chart, partial_order_chart

        if kind == "order":
            return partial_order_chart(self.positions, self.partial_order.pairs, self.level)
        if kind == "chain":
            found = (self.notation, self.bars, self.probability)
            return greedy_chain_chart(self.chain, self.level, found)
        raise unknown("kind of plot", kind, ["order", "chain"])

    def __str__(self) -> str:
        return self.notation

    def __repr__(self) -> str:
        text = textwrap.shorten(self.notation, 120, placeholder=" …")
        if self.bars and self.sample is not None:
            text += f", probability {self.probability:.3f} ± {self.mcse:.3f}"
        return f"<Ranking of {sum(map(len, self.blocks))} items at level {self.level:g}: {text}>"

    @property
    def _sample(self) -> Sample:
        if self.sample is None:
            raise InputError("This ranking was not made from draws. Use `credible_ranking`.")
        return self.sample

    def _of(self, columns: Mapping[str, Floats]) -> "Ranking":
        sample = Sample.of(pd.DataFrame(columns), self.level, self._sample.chains)
        return _rank(sample, self.null, check=True)


def credible_ranking(
    draws: pd.DataFrame,
    level: float = 0.9,
    null: float | None = None,
    *,
    chains: int = 1,
    check: bool = False,
) -> Ranking:
    """Rank the columns of `draws`: the most bars that hold together in a share `level` of rows.

    Args:
        draws: A row for each draw, in the order drawn, and a column for each item.
        level: The probability that the ranking must reach.
        null: A value, such as zero, to place within the ranking.
        chains: How many equally long chains the rows hold, one after another.
        check: Choose on the first half of the draws, and keep what the second half confirms.

    Returns:
        The ranking. Among those with equally many bars, the most probable.

    Example:
        >>> draws = np.random.default_rng(0).normal([9, 0, 0], size=(1000, 3))
        >>> print(credible_ranking(pd.DataFrame(draws, columns=["a", "b", "c"])))
        b, c | a
    """
    if null is not None and not math.isfinite(null):
        raise InputError(f"The null value must be a finite number, not {null}.")
    return _rank(Sample.of(draws, level, chains), null, check)


def rank_ordering(
    orderings: Array,
    series: Sequence[str],
    level: float = 0.9,
    *,
    chains: int = 1,
    check: bool = True,
) -> Ranking:
    """Rank series from first to last in a learned ordering.

    Args:
        orderings: (draws, series): each draw lists the series' columns from first to last.
        series: Their names.
        level: The probability that the ranking must reach.
        chains: How many chains the draws come from.
        check: Choose and check on different draws. False lets all the draws choose.

    Returns:
        The ranking of the series' positions.

    Example:
        >>> rank_ordering(posterior.orderings, posterior.panel.series).summary()
    """
    if orderings is None:
        raise InputError("This model does not learn its ordering, so there is none to rank.")
    positions = pd.DataFrame(np.argsort(orderings, axis=1), columns=list(series))
    return credible_ranking(positions, level, chains=chains, check=check)


def standardised_effects(posterior: "Posterior", equation: str) -> pd.DataFrame:
    """Draws of one VAR equation's lag coefficients, in standard deviations of both series.

    Args:
        posterior: A fitted VAR.
        equation: The series whose equation it is.

    Returns:
        A row for each kept draw, and a column for each lag, such as `GDPC1.L2`.

    Example:
        >>> credible_ranking(standardised_effects(posterior, "UNRATE"), null=0)
    """
    series, draws = posterior.panel.series, posterior.draws
    if equation not in series:
        raise unknown("series", equation, series)
    row, spreads = series.index(equation), np.nanstd(posterior.panel.values, axis=0)
    effects = draws.slopes[:, row] * np.tile(spreads, draws.lags) / spreads[row]
    return pd.DataFrame(effects, columns=draws.layout.names(series)[draws.layout.lag_columns])


def _rank(sample: Sample, null: float | None, check: bool) -> Ranking:
    choosing = sample.values[: sample.half] if check else sample.values
    search = search_bars(choosing, sample.needed(len(choosing)))
    blocks = blocks_of(sample, confirmed(sample, search.bars) if check else search.bars)
    holds = blocks_hold(sample, blocks)
    return Ranking(
        blocks=blocks,
        probability=float(holds.mean()),
        level=sample.level,
        draws=len(holds),
        exact=search.exact,
        chain=chain_table(sample, search),
        null=null,
        null_places=None if null is None else null_places(sample, blocks, null),
        held_out=float(holds[sample.half :].mean()) if check else None,
        sample=sample,
    )
