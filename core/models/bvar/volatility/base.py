"""What a volatility process is, and what gives the shocks heavier tails than the normal's."""

from abc import ABC, abstractmethod

from numpy.random import Generator

from ordervar.core.models.bvar.state import Hyperparameters, State
from ordervar.core.numerics.arrays import Array, Floats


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

    def starting_rate(self) -> float:
        return 0.0

    def adapt(self, state: State, done: int, sweeps: int) -> None:
        """Take note that `done` of the warm-up's sweeps are over."""

    def update(self, rng: Generator, state: State, squares: Floats) -> None:
        """Redraw o given h and the squared shocks (n, T), and divide those by exp(o)."""

    def terms(self, state: State) -> dict[str, Array]:
        """This draw's part in the chain's averages."""
        return {}
