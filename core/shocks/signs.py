"""Shocks identified by the signs of their responses (Uhlig 2005), and by zeros on impact."""

import re
from collections.abc import Sequence
from itertools import combinations
from typing import Any, Literal, Self

import numpy as np
from numpy.random import Generator
from pydantic import Field, NonNegativeInt, field_validator, model_validator

from ordervar.core.data.panel import Panel
from ordervar.core.errors import InputError
from ordervar.core.forecast.ensemble import resample
from ordervar.core.numerics.arrays import Floats
from ordervar.core.settings import Specification
from ordervar.core.shocks.identification import (
    LAST_HORIZON,
    Identification,
    Identified,
    check_series,
)
from ordervar.core.shocks.reduced_form import ReducedForm, in_batches, trace
from ordervar.core.shocks.rotations import Constraints, effective_size, search

__all__ = ["Restriction", "Signs"]

_LEAST_WANTED, _FEW_DRAWS = 1000, 100


class Restriction(Specification):
    """Series that `shock` raises or lowers at `horizons`, and others that it leaves on impact."""

    shock: str
    positive: tuple[str, ...] = ()
    negative: tuple[str, ...] = ()
    zero: tuple[str, ...] = ()
    # 0 is the impact. Give one horizon, a list of them, or a span such as "0-5".
    horizons: tuple[NonNegativeInt, ...] = Field((0,), min_length=1)
    # Restrict the responses summed from horizon 0: the level of a series in growth rates.
    cumulative: bool = False

    @field_validator("horizons", mode="before")
    @classmethod
    def _read_spans(cls, given: Any) -> list[Any]:
        horizons: list[Any] = []
        for item in given if isinstance(given, list | tuple | range) else [given]:
            if not isinstance(item, str):
                horizons.append(item)
                continue
            span = re.fullmatch(r"\s*(\d{1,3})\s*(?:[-–]\s*(\d{1,3})\s*)?", item)
            if not span or int(span[1]) > int(span[2] or span[1]):
                raise ValueError(f"horizons is '{item}': write a span such as '0-5'.")
            horizons += range(int(span[1]), int(span[2] or span[1]) + 1)
        return horizons

    @model_validator(mode="after")
    def _check_content(self) -> Self:
        if not (self.positive or self.negative or self.zero):
            raise ValueError(f"a restriction on '{self.shock}' names no series.")
        if max(self.horizons) > LAST_HORIZON:
            raise ValueError(f"a restriction's horizons end at {LAST_HORIZON}.")
        if self.zero and 0 not in self.horizons:
            raise ValueError(f"zeros hold on impact only, and '{self.shock}' has one later.")
        return self


# A response that has a sign: its series, its horizon, and whether it is summed from horizon 0.
_Cell = tuple[str, int, bool]


class Signs(Identification):
    """Draws of the parameters and of a uniform rotation, kept together if they meet every sign."""

    identify: Literal["signs"] = "signs"
    restrictions: tuple[Restriction, ...] = Field(min_length=1)
    # The search ends after about this many rotations in all, if it has not found enough before.
    tries: int = Field(2_000_000, ge=1, le=10**9)

    def shocks(self, series: Sequence[str]) -> dict[str, str | None]:
        return dict.fromkeys(restriction.shock for restriction in self.restrictions)

    def check(self, panel: Panel) -> None:
        for each in self.restrictions:
            check_series([*each.positive, *each.negative, *each.zero], panel.series)
        names, series = self._most_zeros_first(), len(panel.series)
        if len(names) > series:
            raise InputError(f"{series} series have only {series} shocks, not {len(names)}.")
        for place, name in enumerate(names):
            signs, zeros = self._signs(name), self._zeros(name)
            if not signs:
                raise InputError(f"The shock '{name}' needs a positive or a negative response.")
            if both := [zero for zero in zeros if (zero, 0, False) in signs]:
                raise InputError(f"'{name}' gives '{both[0]}' both a sign and a zero on impact.")
            if len(zeros) >= series - place:
                raise InputError(
                    f"No rotation meets these zeros: '{name}' has {len(zeros)}, and beside the "
                    f"other shocks' it can have {series - place - 1}."
                )
        super().check(panel)

    def find(self, form: ReducedForm, rng: Generator) -> Identified:
        names, wanted = self._most_zeros_first(), max(len(form.draws), _LEAST_WANTED)
        constraints = [self._constraints(form, name) for name in names]
        found = search(rng, form.factor, constraints, wanted=wanted, tries=self.tries)
        if not len(found.source):
            shares = ", ".join(
                f"'{name}' in {100 * met / found.tried:.2g}%"
                for name, met in zip(names, found.met, strict=True)
            )
            raise InputError(
                f"None of {found.tried:,} rotations meets the sign restrictions. One shock at a "
                f"time, they hold for {shares}. Drop a restriction, shorten its horizons, or "
                "raise `tries`."
            )
        effective = min(effective_size(found.weights), wanted)
        statistics = {
            "accepted_share": len(found.source) / found.tried,
            "effective_draws": effective,
        }
        problems = self._ambiguities()
        if effective < _FEW_DRAWS:
            problems.append(
                f"The result rests on {effective:.0f} effective draws from {found.tried:,} "
                "rotations, too few to publish. Drop a restriction, or raise `tries`."
            )
        kept = resample(rng, found.weights / found.weights.sum(), min(wanted, len(found.source)))
        as_listed = [names.index(name) for name in self.shocks(form.series)]
        return Identified(
            found.source[kept], found.impact[kept][..., as_listed], statistics, problems
        )

    def describe(self, form: ReducedForm) -> str:
        sentences = []
        for each in self.restrictions:
            first, last = min(each.horizons), max(each.horizons)
            when = "at horizons " + ", ".join(map(str, each.horizons))
            if first == last:
                when = f"at horizon {first}" if first else "on impact"
            elif len(set(each.horizons)) == last - first + 1:
                when = f"at horizons {first} to {last}"
            what = "the cumulated " if each.cumulative else ""
            clauses = [
                f"{verb} {what}{', '.join(names)} {when}"
                for verb, names in (("raises", each.positive), ("lowers", each.negative))
                if names
            ]
            if each.zero:
                clauses.append(f"leaves {', '.join(each.zero)} unchanged on impact")
            sentences.append(f"The shock '{each.shock}' {', and '.join(clauses)}.")
        return " ".join([*sentences, "The bands cover the many shocks that do so."])

    def _signs(self, shock: str) -> dict[_Cell, int]:
        signs: dict[_Cell, int] = {}
        for each in (each for each in self.restrictions if each.shock == shock):
            signed = [(name, 1) for name in each.positive] + [(name, -1) for name in each.negative]
            for name, sign in signed:
                for horizon in each.horizons:
                    cell = (name, horizon, each.cumulative and horizon > 0)
                    if signs.setdefault(cell, sign) != sign:
                        raise InputError(
                            f"No rotation can meet the restrictions: '{shock}' both raises and "
                            f"lowers '{name}' at horizon {horizon}."
                        )
        return signs

    def _zeros(self, shock: str) -> list[str]:
        return sorted({n for each in self.restrictions if each.shock == shock for n in each.zero})

    def _most_zeros_first(self) -> list[str]:
        return sorted(self.shocks(()), key=lambda name: -len(self._zeros(name)))

    def _constraints(self, form: ReducedForm, shock: str) -> Constraints:
        signs, (count, series, _) = self._signs(shock), form.factor.shape
        names, horizons, summed = zip(*signs, strict=True)
        columns, steps = [form.series.index(name) for name in names], max(horizons) + 1
        rows: Floats = np.empty((count, len(signs), series))
        for batch in in_batches(count, 2 * steps * series**2):
            paths = trace(form.draws.slopes[batch], form.factor[batch], steps)
            sums = paths.cumsum(axis=1)[:, horizons, columns]
            rows[batch] = np.where(np.array(summed)[:, None], sums, paths[:, horizons, columns])
        rows *= np.array(list(signs.values()))[:, None]
        return Constraints(rows, [form.series.index(name) for name in self._zeros(shock)])

    def _ambiguities(self) -> list[str]:
        found = []
        for one, other in combinations(self.shocks(()), 2):
            first, second = self._signs(one), self._signs(other)
            products = {first[cell] * second[cell] for cell in first.keys() & second.keys()}
            if len(products) < 2 and self._zeros(one) == self._zeros(other):
                found.append(
                    f"The signs do not tell '{one}' from '{other}', or from its opposite. Give "
                    "them one response with the same sign and one with different signs."
                )
        return found
