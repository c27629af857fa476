"""A set of assumptions, read against one forecast's data and span."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Self

import numpy as np
import pandas as pd
from scipy import special

from ordervar.core.data.panel import Panel
from ordervar.core.errors import InputError
from ordervar.core.forecast.ensemble import Ensemble
from ordervar.core.forecast.operations.assume import regressors
from ordervar.core.forecast.operations.assume.assumption import Assumption, Belief
from ordervar.core.forecast.operations.assume.beliefs import (
    Reader,
    Statement,
    merged,
    read_beliefs,
    without,
)
from ordervar.core.forecast.operations.assume.moves import assumed
from ordervar.core.forecast.operations.policy import NamedShocks

if TYPE_CHECKING:
    from ordervar.core.shocks.analysis import Shocks

__all__ = ["Reading"]


@dataclass(frozen=True, eq=False)
class Reading:
    """The assumptions' beliefs: about the series, about regressors, and those that have lapsed."""

    assumptions: Sequence[Assumption]
    statements: Sequence[Statement]
    on_regressors: Sequence[Belief]
    lapsed: Sequence[Belief]
    read: Reader

    @classmethod
    def of(cls, assumptions: Sequence[Assumption], panel: Panel, read: Reader) -> Self:
        """It needs no paths, and raises `InputError` for any mistake or contradiction."""
        if not all(isinstance(own, Assumption) for own in assumptions):
            raise InputError("Give each as an Assumption, such as Assumption(name=…, path=frame).")
        beliefs = [belief for own in assumptions for belief in own.beliefs()]
        outside = [own for own in beliefs if regressors.is_on_regressor(own, panel)]
        on_regressors, passed = regressors.read_regressor_beliefs(outside, panel)
        statements, lapsed = read_beliefs(
            (own for own in beliefs if own not in outside), panel, read
        )
        merged(statements)
        return cls(assumptions, statements, on_regressors, [*passed, *lapsed], read)

    def in_force(self) -> list[Assumption]:
        """The assumptions, less what has lapsed."""
        return self._without(self.lapsed)

    def giving_way_to(self, conditions: Sequence[Statement]) -> list[Assumption]:
        """Those in force, less the exact values that a scenario states anew."""
        restated = [
            own.belief
            for own in self.statements
            if own.belief.value is not None and any(map(own.is_about, conditions))
        ]
        return self._without([*self.lapsed, *restated])

    def notices(self) -> list[str]:
        remaining, said = {own.name for own in self.in_force()}, []
        for name in dict.fromkeys(belief.names[0] for belief in self.lapsed):
            periods = sorted({own.period for own in self.lapsed if own.names[0] == name})
            span = periods[0] if len(periods) == 1 else f"{periods[0]} to {periods[-1]}"
            rest = "The rest of it stands." if name in remaining else "It has lapsed."
            said.append(f"The data have overtaken “{name}” for {span}. {rest}")
        return said

    def applied(self, ensemble: Ensemble, shocks: "Shocks | None", seed: int) -> Ensemble:
        def named(by: Sequence[str]) -> NamedShocks:
            if shocks is None:
                raise InputError(f"An assumption acts through '{by[0]}', so give the `shocks`.")
            return shocks.named(by)

        driven = ensemble
        if self.on_regressors:
            driven = replace(
                regressors.with_regressors(ensemble, self.on_regressors), before=ensemble
            )
        return assumed(driven, merged(self.statements), self.read, named, seed)

    def beside(self, ensemble: Ensemble) -> pd.DataFrame:
        """A row per belief, beside the ensemble's own median and sd, in the same units.

        `distance` is the normal score of the stated centre among the paths, and at most ±4.
        """
        rows = [_row(belief) for belief in self.on_regressors]
        for statement in self.statements:
            condition, centre = statement.condition, statement.belief.centre
            own = condition.published(condition.pick(ensemble.paths))[:, 0]
            score = np.nan if centre is None else special.ndtri(np.mean(own <= centre))
            view = {
                "model_q50": np.median(own),
                "model_sd": own.std(),
                "distance": np.clip(score, -4, 4),
            }
            rows.append(_row(statement.belief) | view)
        return pd.DataFrame(rows)

    def _without(self, dropped: Sequence[Belief]) -> list[Assumption]:
        left = (without(own, dropped) for own in self.assumptions)
        return [own for own in left if own is not None]


def _row(belief: Belief) -> dict[str, object]:
    keys = {"assumption": belief.names[0], "heading": belief.heading, "period": belief.period}
    stated = {"value": belief.value, "mean": belief.mean, "sd": belief.sd, **belief.quantiles}
    return {**keys, **{name: own for name, own in stated.items() if own is not None}}
