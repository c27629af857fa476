"""The ways of updating the ordering. Each is an error structure."""

from abc import abstractmethod

import numpy as np
from numpy.random import Generator

from ordervar.core.models.bvar.errors.base import ErrorStructure
from ordervar.core.models.bvar.errors.cholesky import draw_structure
from ordervar.core.models.bvar.ordering.moves import Tally, move_ordering
from ordervar.core.models.bvar.ordering.plackett_luce import (
    OrderingPrior,
    draw_abilities,
    exchangeable_abilities,
)
from ordervar.core.models.bvar.ordering.plans import KINDS, Planner
from ordervar.core.models.bvar.ordering.wu_koop import printed_step
from ordervar.core.models.bvar.state import Hyperparameters, State
from ordervar.core.numerics.arrays import Array

# Sweeps before the ordering first moves, in which the volatilities take shape.
_SETTLING = 10


class OrderingStep(ErrorStructure):
    """B is lower triangular in an unknown ordering. `_move` draws both."""

    learns_ordering = True

    def __init__(self, prior: OrderingPrior) -> None:
        self.prior = prior
        self.conditions_on_abilities = bool(np.ptp(prior.shapes) > 0)
        self._is_settling = False
        self._shares = np.zeros(len(prior.shapes))

    def update(self, rng: Generator, state: State, hyper: Hyperparameters) -> None:
        if self._is_settling or len(state.ordering) == 1:
            draw_structure(rng, state, hyper)
            return
        if self.conditions_on_abilities:
            draw_abilities(rng, self.prior, state.ordering)
        self._move(rng, state, hyper)

    def adapt(self, state: State, done: int, sweeps: int) -> None:
        self._is_settling = done < min(_SETTLING, sweeps)

    def note_draw(self, state: State) -> None:
        self._shares += self.prior.abilities / self.prior.abilities.sum()

    def averages(self, rng: Generator, orderings: Array) -> dict[str, Array]:
        if self.conditions_on_abilities:
            return {"ability": self._shares / len(orderings)}
        return {"ability": exchangeable_abilities(rng, orderings).mean(axis=0)}

    @abstractmethod
    def _move(self, rng: Generator, state: State, hyper: Hyperparameters) -> None: ...


class Collapsed(OrderingStep):
    """Slides, reinsertions and crossings of families, with B integrated out."""

    def __init__(self, prior: OrderingPrior, rows: int) -> None:
        super().__init__(prior)
        self.planner = Planner(len(prior.shapes), rows)
        self._tally = Tally(*np.zeros((2, len(KINDS)), np.int64))

    def _move(self, rng: Generator, state: State, hyper: Hyperparameters) -> None:
        move_ordering(rng, state, hyper, self.prior, self.planner.next_plan(rng), self._tally)

    def adapt(self, state: State, done: int, sweeps: int) -> None:
        super().adapt(state, done, sweeps)
        if done > 0:
            self.planner.adapt(state, done, sweeps)
            self._tally.made[:] = self._tally.tried[:] = 0

    def statistics(self) -> dict[str, float]:
        rates = self._tally.made / np.maximum(self._tally.tried, 1)
        return {f"acceptance_{kind}": float(rate) for kind, rate in zip(KINDS, rates, strict=True)}


class Printed(OrderingStep):
    def __init__(self, prior: OrderingPrior) -> None:
        super().__init__(prior)
        self.conditions_on_abilities = True

    def _move(self, rng: Generator, state: State, hyper: Hyperparameters) -> None:
        printed_step(rng, state, hyper, self.prior.abilities)
