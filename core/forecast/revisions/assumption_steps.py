"""The assumptions' part in a change: those that hold the forecast, and those that were changed."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from ordervar.core.errors import InputError
from ordervar.core.forecast.forecast import Forecast
from ordervar.core.forecast.operations.assume.assumption import Assumption, Belief
from ordervar.core.forecast.operations.condition.projection import mean_gain
from ordervar.core.forecast.revisions.data_steps import DataSteps, Steps
from ordervar.core.forecast.revisions.mean_path import KEY, MeanPath
from ordervar.core.forecast.revisions.responses import ASSUMPTIONS, Cause
from ordervar.core.numerics.arrays import Floats

__all__ = ["AssumedValues", "Swaps"]

_MOST_CORRECTIONS, _MET = 12, 1e-13


@dataclass(frozen=True, eq=False)
class AssumedValues:
    """The k values whose centres a baseline's assumptions fix.

    `gain` (k, rows, n) moves the mean path by one unit of each, and holds the others.
    """

    data: DataSteps
    keys: pd.MultiIndex
    names: list[str]
    gain: Floats

    @classmethod
    def of(cls, baseline: Forecast, data: DataSteps) -> Self:
        centred = {
            own.condition.keys(baseline.panel)[0]: own.belief.names[0]
            for own in baseline.reading(baseline.assumptions).statements
            if own.belief.has_centre
        }
        keys, gain = [], []
        if centred:
            moves = baseline.ensemble.moves
            columns = iter(mean_gain(baseline.ensemble, moves).T)
            for stated in (move.stated for move in moves):
                # The gain is for the scale on which a figure is linear.
                nudge = 1e-6 * np.maximum(np.abs(stated.values), 1.0)
                low, high = stated.published(stated.values + np.outer([-1.0, 1.0], nudge))
                slopes = (high - low) / (2.0 * nudge)
                for key, slope, own in zip(
                    stated.keys(baseline.panel), slopes, columns, strict=False
                ):
                    if key in centred:
                        keys.append(key)
                        gain.append(data.on_calendar(own / slope, baseline))
        index = pd.MultiIndex.from_tuples(keys, names=KEY)
        return cls(data, index, [centred[key] for key in keys], np.array(gain))

    def holding(self, steps: Steps) -> Steps:
        """The steps, each less what it would do to these values: (I − G R) δ."""
        first = None
        for _ in range(_MOST_CORRECTIONS if len(self.keys) and steps else 0):
            misses = self._impacts(steps)
            first = np.abs(misses).max(axis=1, keepdims=True) if first is None else first
            if (np.abs(misses) <= _MET * np.maximum(first, 1.0)).all():
                break
            corrections = np.tensordot(misses.T, self.gain, 1)
            steps = dict(zip(steps, list(steps.values()) - corrections, strict=True))
        return steps

    def news(self, still_open: pd.Index) -> Steps:
        """For each assumption, the move from its values to their outcomes, where those are out."""
        steps: Steps = {}
        if len(self.keys):
            misses = self._impacts(self.data.steps).sum(axis=1) * ~self.keys.isin(still_open)
            for name, gain, miss in zip(self.names, self.gain, misses, strict=True):
                cause = Cause(ASSUMPTIONS, name)
                steps[cause] = steps.get(cause, 0.0) + gain * miss
        return steps

    def _impacts(self, steps: Steps) -> Floats:
        impacts = self.data.impacts(steps, set(self.keys.get_level_values("series")))
        return impacts.reindex(self.keys, fill_value=0.0).to_numpy()


@dataclass(frozen=True, eq=False)
class Swaps:
    """A fit's `forecast` under the assumptions `before`, and then with each changed in turn.

    `assume` lays assumptions on it, always with the same random numbers.
    """

    forecast: Forecast
    before: Sequence[Assumption]
    after: Sequence[Assumption]
    assume: Callable[[Forecast, Sequence[Assumption]], Forecast]

    @cached_property
    def start(self) -> Forecast:
        """Under the earlier assumptions, less what has lapsed or what it cannot take."""
        whole = self._under(self.before)
        return whole or self._under([o for o in self.before if self._under([o])]) or self.forecast

    @property
    def lost(self) -> list[str]:
        """The earlier assumptions that the forecast cannot take, as when their series is gone."""
        taken = {own.name for own in self.start.assumptions}
        return [o.name for o in self.before if o.name not in taken and not self._under([o])]

    def impacts(self, withheld: pd.DataFrame) -> Iterator[tuple[Cause, pd.Series]]:
        """Of each change on all cells and figures. A cell in `withheld` has no mean to go by."""
        held = {own.name: own for own in self.start.assumptions}
        wanted = {own.name: own for own in self.after}
        withdrawn = [name for name in held if name not in wanted]
        changed = [n for n in held if n in wanted and _beliefs(held[n]) != _beliefs(wanted[n])]
        added = [name for name in wanted if name not in held]
        last, names = None, []
        for name in (*withdrawn, *changed, *added):
            if name in wanted:
                held[name] = wanted[name]
            else:
                del held[name]
            names.append(name)
            # Two that trade their values contradict each other halfway, and then go together.
            if (forecast := self._under(list(held.values()))) is None:
                continue
            last = MeanPath.of_paths(self.start, withheld).values if last is None else last
            values = MeanPath.of_paths(forecast, withheld).values
            yield Cause(ASSUMPTIONS, " and ".join(names)), values - last
            last, names = values, []

    def _under(self, assumptions: Sequence[Assumption]) -> Forecast | None:
        try:
            return self.assume(self.forecast, assumptions) if assumptions else self.forecast
        except InputError:
            return None


def _beliefs(assumption: Assumption) -> list[Belief]:
    """Its note and the order of its values change nothing."""
    return sorted(assumption.beliefs(), key=lambda own: (own.heading, own.period))
