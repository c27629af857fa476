"""What a volatility process is, and what gives the shocks heavier tails than the normal's."""

from abc import ABC, abstractmethod

import numpy as np
from numpy.random import Generator

from ordervar.core.models.bvar.state import Hyperparameters, State
from ordervar.core.numerics.arrays import Array, Floats

# Errors beyond so many usual standard deviations are discounted, for this share of the warm-up.
_WILD, _DISCOUNTED_SHARE = 4.0, 0.6


class VolatilityProcess(ABC):
    """It fills `State.log_volatility`, and `State.process` with the AR(1) by which that goes on.

    The ordering moves assume `AR1`'s prior. Another process works with every other error structure.
    """

    @abstractmethod
    def update(self, rng: Generator, state: State, hyper: Hyperparameters, squares: Floats) -> None:
        """Redraw h and its parameters, given the squared shocks (n, T) less their outliers."""

    def statistics(self) -> dict[str, float]:
        """Acceptance rates and the like, for the diagnostics."""
        return {}


class Tails:
    """Normal ones. A subclass fills `State.log_outlier` and `State.outlier_rate`."""

    # The share of the warm-up over which the discount fades, so that h can rise in its place.
    _fading_share = 0.2
    _is_discounting = False

    def starting_rate(self) -> float:
        return 0.0

    def adapt(self, state: State, done: int, sweeps: int) -> None:
        """At first, a period that is wild for any series counts as an outlier for every shock.

        Otherwise whichever series happens to lead takes on 2020Q2, the others' loadings fit that
        quarter, and the ordering is trapped before the ordinary periods have had a say.
        """
        if done == 0:
            wildness = np.abs(state.residuals).max(axis=0) / _WILD
            self._discount = 2.0 * np.log(np.maximum(wildness, 1.0))
        left = _DISCOUNTED_SHARE * sweeps - done
        self._is_discounting = left > 0
        if self._fading_share:
            strength = np.clip(left / max(self._fading_share * sweeps, 1.0), 0.0, 1.0)
            state.log_outlier[:] = strength * self._discount
        elif self._is_discounting:
            state.log_outlier[:] = self._discount

    def update(self, rng: Generator, state: State, squares: Floats) -> None:
        """Redraw o given h and the squared shocks (n, T), and divide those by exp(o)."""
        if self._is_discounting:
            squares *= np.exp(-state.log_outlier)
        else:
            self._draw(rng, state, squares)

    def _draw(self, rng: Generator, state: State, squares: Floats) -> None:
        """`update`, once the discount has ended."""

    def terms(self, state: State) -> dict[str, Array]:
        """This draw's part in the chain's averages."""
        return {}
