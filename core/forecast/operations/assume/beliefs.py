"""Assumptions as statements about a forecast's paths: which still apply, and whether they agree."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from ordervar.core.data.panel import Panel
from ordervar.core.errors import InputError
from ordervar.core.forecast.operations.assume.assumption import Assumption, Belief
from ordervar.core.forecast.operations.condition.conditions import Conditions, Overtaken
from ordervar.core.numerics.arrays import Floats

__all__ = ["Reader", "Statement", "merged", "read_beliefs", "without"]

# From a scenario's frame to its conditions on the forecast's paths.
Reader = Callable[[pd.DataFrame], Conditions]
# Values whose weights on the paths differ by less than this are one.
_SAME = 1e-5
_ROWS_OF_DATA = 48


@dataclass(frozen=True, eq=False)
class Statement:
    """A belief, with the one value that it is about as a `condition`."""

    belief: Belief
    condition: Conditions
    spreads: Floats  # of the series, so that their units do not matter

    @cached_property
    def direction(self) -> Floats:
        weights = self.condition.matrix(self.condition.horizon + _ROWS_OF_DATA)[0]
        weights = (
            weights.reshape(-1, self.condition.series) * self.spreads[: self.condition.series]
        ).ravel()
        return np.asarray(weights / np.linalg.norm(weights))

    def is_about(self, other: "Statement") -> bool:
        return bool(np.abs(self.direction - other.direction).max() < _SAME)


def read_beliefs(
    beliefs: Iterable[Belief], panel: Panel, read: Reader
) -> tuple[list[Statement], list[Belief]]:
    """Those that are about unknown values, and those that the data have overtaken."""
    statements, lapsed, spreads = [], [], np.nanstd(panel.values, axis=0)
    for belief in beliefs:
        stated = [belief.value, belief.mean, *belief.quantiles.values()]
        try:
            # Each is read, to refuse one that the figure cannot take. With none, any value serves.
            conditions = [read(belief.frame(own)) for own in stated if own is not None]
            statements.append(
                Statement(belief, (conditions or [read(belief.frame(1.0))])[0], spreads)
            )
        except Overtaken:
            lapsed.append(belief)
        except InputError as error:
            cause = str(error).replace("The scenario's", "Its").replace("The scenario", "It")
            raise InputError(
                f"In '{belief.names[0]}': {cause.replace(' in the scenario,', '')}"
            ) from None
    return statements, lapsed


def merged(statements: Sequence[Statement]) -> list[Statement]:
    """One for each value, since a mean and an sd may come apart. Any other overlap is an error."""
    kept: list[Statement] = []
    for statement in statements:
        place = next((at for at, own in enumerate(kept) if own.is_about(statement)), None)
        if place is None:
            _require_independent(kept, statement)
            kept.append(statement)
            continue
        centred, spread = sorted((kept[place], statement), key=lambda own: own.belief.mean is None)
        one, other = centred.belief, spread.belief
        is_pair = one.mean is not None and one.sd is None and other.sd is not None
        if (
            not is_pair
            or other.mean is not None
            or (one.heading, one.by) != (other.heading, other.by)
        ):
            raise _contradiction([kept[place].belief], statement.belief)
        kept[place] = replace(
            centred, belief=replace(one, names=one.names + other.names, sd=other.sd)
        )
    return kept


def without(assumption: Assumption, dropped: Sequence[Belief]) -> Assumption | None:
    """The assumption less these of its beliefs; None if nothing is left."""
    left = [own for own in assumption.beliefs() if own not in dropped]
    if not assumption.path:
        changes: dict[str, object] = {"period": tuple(own.period for own in left)}
    else:
        path: dict[str, dict[str, float | None]] = {}
        for own in left:
            path.setdefault(own.heading, {})[own.period] = own.centre
        changes = {"path": path}
    return assumption.model_copy(update=changes) if left else None


def _require_independent(earlier: Sequence[Statement], statement: Statement) -> None:
    if not earlier:
        return
    directions = np.column_stack([own.direction for own in earlier])
    shares = np.linalg.lstsq(directions, statement.direction)[0]
    if np.linalg.norm(directions @ shares - statement.direction) < _SAME:
        involved = [
            own.belief for own, share in zip(earlier, shares, strict=True) if abs(share) > _SAME
        ]
        raise _contradiction(involved, statement.belief)


def _contradiction(earlier: Sequence[Belief], belief: Belief) -> InputError:
    names = dict.fromkeys(name for own in (*earlier, belief) for name in own.names)
    *others, last = (f"'{name}'" for name in names)
    subject = (
        f"{', '.join(others)} and {last} contradict each other"
        if others
        else f"{last} says too much"
    )
    return InputError(
        f"{subject}: {belief.heading} in {belief.period} is stated twice, or follows from the "
        "other values, as a year's average does from its periods. Leave one out."
    )
