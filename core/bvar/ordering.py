"""The ways of updating the ordering. Each is called once a sweep, before B is drawn."""

from abc import ABC, abstractmethod
from typing import ClassVar

import numpy as np
from numpy.random import Generator

from ordervar.core.bvar.leaps import leap
from ordervar.core.bvar.plackett_luce import OrderingPrior, draw_abilities
from ordervar.core.bvar.printed import printed_step
from ordervar.core.bvar.state import Hyperparameters, State
from ordervar.core.bvar.swaps import swap_neighbours


class OrderingStep(ABC):
    draws_structure: ClassVar[bool] = False

    def __init__(self, prior: OrderingPrior, state: State) -> None:
        self.prior = prior
        self.conditions_on_abilities = bool(np.ptp(prior.shapes) > 0)

    def __call__(self, rng: Generator, state: State, hyper: Hyperparameters) -> None:
        if self.conditions_on_abilities:
            draw_abilities(rng, self.prior, state.ordering)
        if len(state.ordering) > 1:
            self._move(rng, state, hyper)

    def adapt(self, state: State, sweeps_done: int) -> None:  # noqa: B027
        """Learn from a warm-up sweep. Nothing adapts once draws are being kept."""

    def statistics(self) -> dict[str, float]:
        return {}

    @abstractmethod
    def _move(self, rng: Generator, state: State, hyper: Hyperparameters) -> None: ...


class Collapsed(OrderingStep):
    """Swaps and leaps, with B integrated out."""

    def __init__(self, prior: OrderingPrior, state: State) -> None:
        super().__init__(prior, state)
        self.reference = np.zeros_like(state.log_volatility)
        self.tally = np.zeros((3, 2))

    def _move(self, rng: Generator, state: State, hyper: Hyperparameters) -> None:
        series = len(state.ordering)
        self.tally[2] += swap_neighbours(rng, state, hyper, self.prior), series - 1
        leap(rng, state, hyper, self.prior, self.reference, 1, series // 4, self.tally)

    def adapt(self, state: State, sweeps_done: int) -> None:
        shape = state.log_volatility - state.log_volatility.mean(axis=1, keepdims=True)
        self.reference += (shape - self.reference) / (1.0 + sweeps_done / 5.0)
        self.tally[:] = 0.0

    def statistics(self) -> dict[str, float]:
        rates = zip(("lift", "exchange", "swap"), self.tally, strict=True)
        return {f"acceptance_{name}": made / max(tried, 1.0) for name, (made, tried) in rates}


class Printed(OrderingStep):
    draws_structure = True

    def __init__(self, prior: OrderingPrior, state: State) -> None:
        super().__init__(prior, state)
        self.conditions_on_abilities = True

    def _move(self, rng: Generator, state: State, hyper: Hyperparameters) -> None:
        printed_step(rng, state, hyper, self.prior.abilities)
