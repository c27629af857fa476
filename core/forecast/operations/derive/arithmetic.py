"""An expression's values, on the history or on every path. What is undefined is named."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ordervar.core.data.panel import periods_per_year
from ordervar.core.errors import InputError
from ordervar.core.forecast.operations.derive.expression import Expression
from ordervar.core.forecast.splice import lagged
from ordervar.core.numerics.arrays import Bools, Floats

__all__ = ["Arithmetic"]


@dataclass(frozen=True, eq=False)
class Arithmetic:
    """For the derived series `name`: its inputs' `levels` (P, periods), NaN where unknown."""

    name: str
    periods: pd.PeriodIndex
    levels: Mapping[str, Floats]

    @classmethod
    def at(cls, name: str, periods: pd.PeriodIndex, levels: Mapping[str, Floats]) -> "Arithmetic":
        """For a quarterly series, monthly levels from the same January become quarters' means."""
        count = len(periods)
        return cls(name, periods, {own: _at(values, count) for own, values in levels.items()})

    def of(self, expression: Expression) -> Floats:
        if expression.kind == "series":
            return self.levels[expression.text]
        if expression.kind == "number":
            return np.full((1, len(self.periods)), expression.value)
        operands = [self.of(own) for own in expression.operands]
        with np.errstate(all="ignore"):
            values = self._apply(expression, operands)
        self.refuse(np.isinf(values), f"{expression.text} is too large to compute")
        return values

    def refuse(self, is_wrong: Bools, fault: str, advice: str = "") -> None:
        if not is_wrong.any():
            return
        place = int(is_wrong.any(axis=0).argmax())
        count = int(is_wrong[:, place].sum())
        paths = f", on {count:,} of {len(is_wrong):,} paths" if count < len(is_wrong) else ""
        raise InputError(
            f"Derived series '{self.name}': {fault} in {self.periods[place]}{paths}.{advice}"
        )

    def _apply(self, expression: Expression, operands: list[Floats]) -> Floats:
        first, last, text = operands[0], operands[-1], expression.text
        per_year = periods_per_year(self.periods)
        match expression.kind:
            case "sum":
                signed = zip(expression.signs, operands, strict=True)
                return np.asarray(sum(sign * values for sign, values in signed))
            case "*":
                return first * last
            case "/":
                return self._ratio(first, last, text)
            case "**":
                is_root = (first < 0) & (last % 1 > 0)
                self.refuse(is_root, f"{text} takes a root of a negative number")
                self.refuse((first == 0) & (last < 0), f"{text} divides by zero")
                # In floating point, an unknown number to the power of zero is one.
                return np.where(np.isnan(first + last), np.nan, first**last)
            case "log":
                self.refuse(first <= 0, f"{text} takes the log of zero or less")
                return np.log(first)
            case "lag":
                return lagged(first, int(expression.value))
            case "year_on_year":
                return 100.0 * (self._growth(first, per_year, text) - 1.0)
            case _:
                return 100.0 * (self._growth(first, 1, text) ** per_year - 1.0)

    def _growth(self, levels: Floats, steps: int, text: str) -> Floats:
        self.refuse(levels <= 0, f"{text} takes the growth of a level of zero or less")
        return levels / lagged(levels, steps)

    def _ratio(self, above: Floats, below: Floats, text: str) -> Floats:
        self.refuse((below == 0) & ~np.isnan(above), f"{text} divides by zero")
        return above / below


def _at(values: Floats, count: int) -> Floats:
    if values.shape[1] == count:
        return values
    return np.asarray(values[:, : 3 * count].reshape(len(values), count, 3).mean(axis=2))
