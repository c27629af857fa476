"""Assumed levels of regressors, in the terms that a fit knows: after their transforms."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import pandas as pd

from ordervar.core.data.panel import Panel, parse_period
from ordervar.core.errors import InputError
from ordervar.core.forecast.operations.assume.assumption import Assumption
from ordervar.tasks.sources.regressors import Regressor

__all__ = ["transformed"]

# By period: the place of the assumption that states the level, and the level.
_Levels = Mapping[pd.Period, tuple[int, float]]


def transformed(
    stated: Sequence[Assumption],
    beneath: Sequence[Assumption],
    regressors: Sequence[Regressor],
    panel: Panel,
) -> list[Assumption]:
    """The `stated` assumptions, which come on top of those `beneath`, with no regressor's level.

    A growth rate rests on two levels, so all that are stated of a regressor are turned together.
    Each value that changes goes to the assumption that last stated a level.
    """
    result = list(stated)
    for regressor in regressors:
        if not (levels := _levels(stated, regressor, panel)):
            continue
        every = (belief for own in (*beneath, *stated) for belief in own.beliefs())
        if other := next((own for own in every if own.heading == regressor.name), None):
            raise InputError(
                f"'{other.names[0]}' gives '{regressor.name}' after its transform, and "
                f"'{stated[levels[min(levels)][0]].name}' its level. State all of it one way."
            )
        earlier = _levels(beneath, regressor, panel)
        before, now = (_values(regressor, own, panel) for own in (earlier, {**earlier, **levels}))
        changed = now[(now != before) | now.index.isin(list(levels))]
        # What is past goes on as it is, to lapse.
        values = {at: own for at, (_, own) in levels.items()}
        values |= dict(zip(changed.index, changed, strict=True))
        for place in {place for place, _ in levels.values()}:
            own = {
                str(at): value
                for at, value in values.items()
                if levels[max(since for since in levels if since <= at)][0] == place
            }
            result[place] = _with_path(result[place], regressor.name, own)
    return result


def _levels(assumptions: Sequence[Assumption], regressor: Regressor, panel: Panel) -> _Levels:
    levels: dict[pd.Period, tuple[int, float]] = {}
    for place, assumption in enumerate(assumptions):
        for belief in assumption.beliefs():
            if belief.heading != f"{regressor.name}:level":
                continue
            if belief.centre is None or belief.sd or belief.quantiles:
                raise InputError(f"In '{assumption.name}': a regressor's level takes a `value`.")
            if (period := parse_period(belief.period, like=panel.periods)) in levels:
                raise InputError(
                    f"'{assumptions[levels[period][0]].name}' and '{assumption.name}' contradict "
                    f"each other: both give {belief.heading} in {period}. Leave one out."
                )
            levels[period] = place, belief.centre
    return levels


def _values(regressor: Regressor, levels: _Levels, panel: Panel) -> pd.Series:
    """Its transformed future with these levels. A held regressor stays at the last of them."""
    assert panel.regressors is not None
    periods = pd.period_range(panel.origin + 1, max([panel.regressors.origin, *levels]))
    known = regressor.levels.loc[: panel.origin] if regressor.is_held else regressor.levels
    future = known.reindex(pd.period_range(known.index[0], periods[-1]))
    for period, (_, level) in levels.items():
        if period > panel.origin:
            future = future.mask(future.index == period, level)
    future = future.ffill() if regressor.is_held else future
    return replace(regressor, levels=future, is_held=False).values(periods, panel.origin)


def _with_path(assumption: Assumption, name: str, values: Mapping[str, float]) -> Assumption:
    path = {key: own for key, own in assumption.path.items() if key != f"{name}:level"}
    kept = assumption.model_dump(include={"name", "note", "exact", "by"})
    return Assumption(**kept, path=path | {name: dict(values)})
