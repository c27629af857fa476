"""The rows above a table's first period: which of them names the series, and what the rest say."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from enum import IntEnum
from functools import cached_property

from ordervar.core.errors import InputError
from ordervar.tasks.sources.files.names import (
    Role,
    is_unit,
    names_periods,
    plain_name,
    role_of,
    unit_from,
)
from ordervar.tasks.sources.files.numbers import is_number
from ordervar.tasks.sources.files.sheet import LAYOUT_SETTINGS, Sheet, carried_on, text_at
from ordervar.tasks.sources.files.spellings import is_date

__all__ = ["Heading", "Metadata"]

_LEAST_COVER = 0.7  # of the columns that the fullest row fills, for a row to be more than a title
_MNEMONIC = re.compile(r"[A-Z][A-Z\d_.@]{3,}")


@dataclass(frozen=True)
class Metadata:
    """What a file says of its series, by name. `codes` is FRED's transform row, as written."""

    descriptions: dict[str, str] = field(default_factory=dict)
    units: dict[str, str] = field(default_factory=dict)
    codes: dict[str, str] = field(default_factory=dict)


class _Claim(IntEnum):
    """How good a row's claim is to hold the names, from worst to best."""

    UNITS = 0
    METADATA = 1
    UNKNOWN_LABEL = 2
    TITLES = 3
    UNLABELLED = 4
    UNLABELLED_CODES = 5
    CODES = 6
    JUST_ABOVE_THE_DATA = 7
    NAMES_THE_PERIODS = 8


@dataclass(frozen=True)
class _Row:
    """`label` stands above the periods. `values` are the filled cells above the numbers."""

    index: int
    cells: list[str]
    label: str
    values: list[str]

    @cached_property
    def role(self) -> Role | None:
        if names_periods(self.label):
            return None
        if not self.label and 2 * sum(map(is_unit, self.values)) >= max(len(self.values), 1):
            return "unit"
        return role_of(self.label)

    @property
    def is_distinct(self) -> bool:
        return len(set(self.values)) == len(self.values)

    @property
    def tells_apart(self) -> bool:
        """A publisher may give one of its codes twice."""
        are_codes = self.role == "code" or self.has_mnemonics
        return self.is_distinct or (are_codes and 2 * len(set(self.values)) > len(self.values))

    @property
    def has_mnemonics(self) -> bool:
        """Whether the first line has names such as `PALLFNF`, whatever it calls them."""
        return self.index == 0 and all(map(_MNEMONIC.fullmatch, self.values))

    @property
    def is_words(self) -> bool:
        return not all(is_number(value) or is_date(value) for value in self.values)

    @property
    def may_name(self) -> bool:
        return self.role in (None, "code", "title")


class Heading:
    """`periods` and `numeric` are the table's columns of each kind, and `stop` its first row."""

    def __init__(
        self, sheet: Sheet, stop: int, *, periods: Sequence[int], numeric: Sequence[int], width: int
    ) -> None:
        self._sheet, self._stop, self._numeric = sheet, stop, numeric
        self._rows = []
        for index, row in enumerate(sheet.rows[:stop]):
            cells = [plain_name(text_at(row, column)) for column in range(max(width, len(row)))]
            label = next((cells[column] for column in periods if cells[column]), "")
            values = [cells[column] for column in numeric if cells[column]]
            if not re.fullmatch(r"[-=_]+", "".join(cells)):
                self._rows.append(_Row(index, cells, label, values))

    def find_names(self) -> int:
        """The index of the row with the best claim, and of two that tie the lower."""
        rows = [row for row in self._rows if row.role not in ("transform", "factors")]
        if self._sheet.separator == " ":  # prose falls into columns too
            rows = rows[-1:]
        fullest = max((len(row.values) for row in rows), default=0)
        if not fullest:
            raise InputError(
                f"{self._sheet.source} has no header: a line above line "
                f"{self._sheet.lines[self._stop]} should name the columns, in words. "
                f"{LAYOUT_SETTINGS}"
            )

        def rank(row: _Row) -> tuple[bool, _Claim, bool, int]:
            claim = self._claim(row, rows)
            nearness = -row.index if claim == _Claim.UNITS else row.index  # units follow names
            could_name = row.is_distinct and row.is_words
            return row.tells_apart and claim > _Claim.METADATA, claim, could_name, nearness

        best = max((row for row in rows if len(row.values) >= _LEAST_COVER * fullest), key=rank)
        return self.copies_of(best.index)[0]

    def copies_of(self, header: int) -> list[int]:
        """The rows that say what the header says, in any case. It is one of them."""
        folded = {row.index: "\n".join(row.cells).casefold().rstrip() for row in self._rows}
        return [index for index, text in folded.items() if text == folded.get(header)] or [header]

    def names(self, header: int) -> list[str]:
        """The header's cells. The rows near it help where a name is lacking or stands twice."""
        rows = [row for row in self._rows if row.may_name]
        names = next((list(row.cells) for row in self._rows if row.index == header), None)
        if names is None:
            raise InputError(f"{self._sheet.place(header)} is a rule, and names no series.")
        if not all(names[column] for column in self._numeric):
            for row in (row for row in rows if row.index > header and row.is_words):
                for column in self._numeric:  # a group's name stands above its members'
                    names[column] = row.cells[column] or names[column]
        for row in (row for row in reversed(rows) if row.index < header and len(row.values) > 1):
            counts = Counter(names[column] for column in self._numeric if names[column])
            groups = carried_on(row.cells[column] for column in self._numeric)
            for column, group in zip(self._numeric, groups, strict=True):
                if group and counts[names[column]] > 1:
                    names[column] = f"{group}.{names[column]}"
        if len(self._rows) > 1 and not any(names_periods(row.label) for row in self._rows):
            # A publisher's table may repeat a name, and is not the user's to correct.
            counts = Counter(names[column] for column in self._numeric if names[column])
            for column in self._numeric:
                if counts[names[column]] > 1:
                    names[column] += f" (column {column + 1})"
        return names

    def metadata(self, header: int, names: dict[int, str]) -> Metadata:
        """For the columns that have these names."""
        copies = self.copies_of(header)
        rows = [row for row in self._rows if row.index not in copies]
        full = [row for row in rows if len(row.values) >= _LEAST_COVER * len(self._numeric)]
        titles = [row for row in full if row.role == "title"] or [
            row for row in reversed(full) if not row.label and row.role is None and row.is_words
        ]
        listed = {row.label: " ".join(row.values) for row in rows}  # as FRED lists its series
        about = Metadata()
        for column, name in names.items():
            title = titles[0].cells[column] if titles else listed.get(name, "")
            about.descriptions[name] = self._sheet.descriptions.get(name) or title.rstrip(" ;")
            about.units[name] = unit_from(
                (row.label or "unit", row.cells[column]) for row in rows if row.role
            )
        for row in (row for row in rows if row.role == "transform"):
            written = (re.sub(r"[.,]0+$", "", row.cells[column]) for column in names)
            about.codes.update(zip(names.values(), written, strict=True))
        return about

    def facts(self) -> list[tuple[str, str]]:
        """Lines such as `Series Id: LNS14000000`, which describe a table's only series."""
        lines = (" ".join(filter(None, row.cells)).partition(":") for row in self._rows)
        return [(label, text.strip()) for label, _, text in lines if text]

    @staticmethod
    def _claim(row: _Row, rows: list[_Row]) -> _Claim:
        below = [other for other in rows if other.index > row.index and other.may_name]
        if names_periods(row.label) and all(len(o.values) <= len(row.values) for o in below):
            return _Claim.NAMES_THE_PERIODS
        if row.role == "unit":
            return _Claim.UNITS
        if not row.may_name or not (row.is_words or row.role == "code"):
            return _Claim.METADATA
        is_unknown = bool(row.label) and row.role is None
        if row is rows[-1] and not (is_unknown and any(other.role == "code" for other in rows)):
            return _Claim.JUST_ABOVE_THE_DATA
        if row.role:
            return _Claim.CODES if row.role == "code" else _Claim.TITLES
        if is_unknown and not row.has_mnemonics:
            return _Claim.UNKNOWN_LABEL
        are_codes = all(value.isascii() and " " not in value for value in row.values)
        return _Claim.UNLABELLED_CODES if are_codes else _Claim.UNLABELLED
