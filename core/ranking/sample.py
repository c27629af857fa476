"""Draws to rank, and how a statement about them is chosen, checked and given its error.

A statement is a list of claims, such as "a lies below b". The draws that choose it flatter it, so
the first half of the draws lists the claims from safest to boldest, and the second half decides
how far down that list to go.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
import pandas as pd
from scipy.stats import rankdata

from ordervar.core.data.frames import finite_values, pick_columns
from ordervar.core.errors import InputError
from ordervar.core.numerics.arrays import Bools, Floats, Ints
from ordervar.core.numerics.monte_carlo import effective_draws

__all__ = ["Sample", "Support", "check_level", "fewest_draws", "safest_first", "separation"]

_FEWEST_DRAWS = 20


class Support(NamedTuple):
    """The share of draws in which a statement holds, its error, and that in the second half."""

    probability: float
    mcse: float
    held_out: float


@dataclass(frozen=True, eq=False)
class Sample:
    """`values` is (draws, items), one chain after another.

    Items are in alphabetical order, so that an exact tie is settled alike however they came.
    `listed` gives their columns in the order in which they came.
    """

    values: Floats
    names: tuple[str, ...]
    listed: Ints
    level: float
    chains: int

    @classmethod
    def of(cls, draws: pd.DataFrame, level: float, chains: int = 1) -> Self:
        draws = pick_columns(draws)
        if draws.shape[1] < 2:
            raise InputError(
                f"A ranking needs at least two columns, and there are {draws.shape[1]}."
            )
        check_level(level, len(draws))
        if not 1 <= chains <= len(draws):
            raise InputError(f"{len(draws)} draws cannot come from {chains} chains.")
        alphabetical = np.argsort(draws.columns.to_numpy())
        values, names = finite_values(draws)[:, alphabetical], tuple(draws.columns[alphabetical])
        return cls(values, names, np.argsort(alphabetical), level, chains)

    @property
    def half(self) -> int:
        """The draws before this one choose a statement, and the rest check it."""
        return len(self.values) // 2

    def columns(self, items: Iterable[str]) -> Floats:
        return self.values[:, [self.names.index(item) for item in items]]

    def needed(self, draws: int) -> int:
        """In how many of so many draws a statement must hold."""
        return max(1, math.ceil(self.level * draws - 1e-9))

    @cached_property
    def places(self) -> tuple[Ints, Ints]:
        """Each item's first and last place in each draw, from 0. They differ only in a tie."""
        first = rankdata(self.values, "min", axis=1).astype(np.int64) - 1
        last = rankdata(self.values, "max", axis=1).astype(np.int64) - 1
        return first, last

    @cached_property
    def effective(self) -> Floats:
        """The effective draws of each item. What all items share moves no ranking."""
        return effective_draws(self.values - self.values.mean(axis=1, keepdims=True), self.chains)

    def claims_kept(self, first_failure: Ints) -> int:
        """How many claims from the top of a list reach the level in each half of the draws.

        `first_failure` counts, for each draw, the claims that hold before one fails.
        """
        halves = np.split(first_failure, [self.half])
        return min(int(np.sort(half)[-self.needed(len(half))]) for half in halves)

    def support(self, holds: Bools, item: int | None = None) -> Support:
        """The error is that of the slowest item, or of the one `item` that the statement concerns.

        The statement's own autocorrelation is not enough: it fails in long excursions, of which
        a short chain may have made none. Two imagined draws keep the error above zero.
        """
        effective = self.effective.min() if item is None else self.effective[item]
        effective = min(effective, effective_draws(holds[:, None], self.chains)[0])
        share = (holds.mean() * effective + 1.0) / (effective + 2.0)
        error = math.sqrt(share * (1.0 - share) / (effective + 2.0))
        return Support(float(holds.mean()), error, float(holds[self.half :].mean()))


def safest_first(fails: Bools, margins: Floats, needed: int) -> Ints:
    """Claims in the order that loses the fewest draws at each step, while `needed` are left.

    `fails` is (draws, claims). Among claims that cost the same, the wider margin goes first.
    """
    waiting = np.argsort(-margins, kind="stable")
    alive, costs = np.ones(len(fails), bool), fails.sum(axis=0)
    taken = [waiting[:0]]
    while len(waiting):
        free = costs[waiting] == 0
        if free.any():
            taken.append(waiting[free])
            waiting = waiting[~free]
            continue
        lost = alive & fails[:, waiting[costs[waiting].argmin()]]
        if alive.sum() - lost.sum() < needed:
            break
        alive &= ~lost
        costs -= fails[lost].sum(axis=0)
    return np.concatenate(taken)


def separation(gaps: Floats) -> Floats:
    """How many standard deviations each column of (draws, claims) lies above zero."""
    mean = gaps.mean(axis=0)
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.asarray(mean / np.maximum(gaps.std(axis=0), 1e-9 * np.abs(mean)))


def fewest_draws(level: float) -> int:
    """Fewer draws cannot tell this level from certainty."""
    return max(_FEWEST_DRAWS, math.ceil(1.0 / (1.0 - level) - 1e-6))


def check_level(level: float, draws: int | None = None) -> None:
    """Refuse a level outside 0 to 1, or one that needs more draws."""
    if not 0.0 < level < 1.0:
        raise InputError(f"The level must lie between 0 and 1, such as 0.9, not {level:g}.")
    if draws is not None and draws < fewest_draws(level):
        raise InputError(
            f"Too few draws: there are {draws}, and level {level:g} needs at least "
            f"{fewest_draws(level)}."
        )
