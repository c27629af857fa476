"""Derived series as they are defined, and their history."""

from collections.abc import Mapping
from dataclasses import dataclass
from graphlib import CycleError, TopologicalSorter
from typing import Any

import numpy as np
import pandas as pd
from pydantic import field_validator, model_validator

from ordervar.core.data.revisions import Vintage
from ordervar.core.data.transforms import Transform, get_transform
from ordervar.core.errors import InputError, unknown
from ordervar.core.forecast.operations.derive.arithmetic import Arithmetic
from ordervar.core.forecast.operations.derive.expression import Expression, parse
from ordervar.core.settings import Specification

__all__ = ["Definition", "Formula", "define"]

# A residual beyond this share of a total's recent size is a missing component, or a wrong unit.
_LARGEST_RESIDUAL, _RECENT = 0.1, 20


class Formula(Specification):
    """An `expression`, and any `transform` other than the default. Text alone is an expression."""

    expression: str
    transform: str | None = None

    @classmethod
    def of(cls, name: str, given: "str | Mapping[str, Any] | Formula") -> "Formula":
        if isinstance(given, Formula):
            return given
        table = given if isinstance(given, Mapping) else {"expression": given}
        return cls.from_settings(f"derived series '{name}'", table)

    @model_validator(mode="before")
    @classmethod
    def _from_text(cls, given: Any) -> Any:
        return {"expression": given} if isinstance(given, str) else given

    @field_validator("transform", mode="before")
    @classmethod
    def _by_name(cls, transform: Any) -> Any:
        return None if transform is None else get_transform(transform).name


@dataclass(frozen=True, eq=False)
class Definition:
    """One that `replaces` a modelled series keeps that series' history and transform."""

    name: str
    expression: Expression
    transform: Transform
    replaces: bool

    @property
    def is_total(self) -> bool:
        """Whether it is a sum with a rate of growth, to which its terms contribute."""
        return len(self.expression.terms) > 1 and self.transform.base != "level"


def define(
    formulas: Mapping[str, Formula], vintage: Vintage
) -> tuple[dict[str, Definition], Vintage]:
    """The definitions, each after those that it reads, and the vintage with the new series."""
    vintage = vintage.modelled
    expressions = {
        name: _read(name, own, [*vintage.transforms, *formulas]) for name, own in formulas.items()
    }
    levels = {name: vintage.levels[name] for name in vintage.transforms}
    transforms, definitions = dict(vintage.transforms), {}
    for name in _in_order(expressions):
        expression, stated = expressions[name], formulas[name].transform
        quarterly = any(transforms[own].quarterly for own in expression.names)
        if replaces := name in transforms:
            _check_replacement(name, transforms[name], stated, quarterly=quarterly)
            quarterly = bool(transforms[name].quarterly)
        history = _history(name, expression, levels, transforms, quarterly=quarterly)
        if replaces:
            _check_residual(name, levels[name], history)
        else:
            transform = get_transform(stated or _usual_transform(expression, history, transforms))
            transforms[name] = transform.among_months("mean" if quarterly else None)
            levels[name] = history
            if transforms[name].apply(history).isna().all():
                raise InputError(
                    f"Derived series '{name}' has no history: its inputs share too few periods."
                )
        definitions[name] = Definition(name, expression, transforms[name], replaces)
    added = {
        name: _in_full(name, definitions) for name in formulas if name not in vintage.transforms
    }
    ordered = {name: transforms[name] for name in (*vintage.transforms, *added)}
    return definitions, Vintage(pd.DataFrame(levels)[list(ordered)], ordered, added)


def _calendar(
    first_year: int, end: pd.Period, *, quarterly: bool
) -> tuple[pd.PeriodIndex, pd.PeriodIndex]:
    """From that year's start: the rows in which a series has its values, and their periods."""
    rows = pd.period_range(f"{first_year}-01", end, freq=end.freqstr)
    return (rows[2::3], rows[2::3].asfreq("Q")) if quarterly else (rows, rows)


def _read(name: str, formula: Formula, known: list[str]) -> Expression:
    try:
        expression = parse(formula.expression)
        if strangers := [own for own in expression.names if own not in known]:
            raise unknown("series", strangers[0], [own for own in known if own != name])
    except InputError as error:
        raise InputError(f"Derived series '{name}': {error}") from None
    return expression


def _in_order(expressions: Mapping[str, Expression]) -> list[str]:
    reads = {name: own.names for name, own in expressions.items()}
    try:
        return [name for name in TopologicalSorter(reads).static_order() if name in expressions]
    except CycleError as error:
        circle = error.args[1][::-1]
        raise InputError(
            f"Derived series '{circle[0]}' is defined by itself: {' reads '.join(circle)}."
        ) from None


def _history(
    name: str,
    expression: Expression,
    levels: Mapping[str, pd.Series],
    transforms: Mapping[str, Transform],
    *,
    quarterly: bool,
) -> pd.Series:
    index, inputs = levels[expression.names[0]].index, {}
    for own in expression.names:
        rows, _ = _calendar(index[0].year, index[-1], quarterly=bool(transforms[own].quarterly))
        inputs[own] = levels[own].reindex(rows).to_numpy(np.float64)[None]
    rows, periods = _calendar(index[0].year, index[-1], quarterly=quarterly)
    values = Arithmetic.at(name, periods, inputs).of(expression)
    return pd.Series(values[0], rows, name=name).reindex(index)


def _usual_transform(
    expression: Expression, history: pd.Series, transforms: Mapping[str, Transform]
) -> str:
    terms = [term for _, term in expression.terms]
    in_logs = all(own.kind == "series" and transforms[own.text].base == "log" for own in terms)
    return "growth" if in_logs and len(terms) > 1 and history.min() > 0 else "level"


def _check_replacement(
    name: str, modelled: Transform, stated: str | None, *, quarterly: bool
) -> None:
    if stated not in (None, modelled.name):
        raise InputError(
            f"Derived series '{name}' is also modelled, and keeps the transform "
            f"'{modelled.name}'. Drop its `transform`, or give it another name."
        )
    if quarterly and not modelled.quarterly:
        raise InputError(
            f"Derived series '{name}' has a quarterly input, so cannot stand for the monthly "
            "series of that name. Give it another name."
        )


def _check_residual(name: str, published: pd.Series, history: pd.Series) -> None:
    residuals = (published - history).dropna()
    if residuals.empty:
        raise InputError(f"Derived series '{name}' shares no period with its components.")
    last = residuals.index[-1]
    if abs(residuals[last]) > _LARGEST_RESIDUAL * published.dropna().iloc[-_RECENT:].abs().max():
        raise InputError(
            f"Derived series '{name}' comes to {history[last]:,.6g} in {last}, but was published "
            f"as {published[last]:,.6g}. That is too far apart for a chain-linking residual: look "
            "for a missing component, a wrong sign or another unit."
        )


def _in_full(name: str, definitions: Mapping[str, Definition]) -> str:
    """Its expression, and those of the added series that its history rests on."""
    needed, texts = {name}, []
    for own in reversed(list(definitions.values())):
        if own.name in needed and not own.replaces:
            needed |= set(own.expression.names)
            texts.append(f"{own.name} = {own.expression.text}")
    return "; ".join([texts[0], *sorted(texts[1:])])
