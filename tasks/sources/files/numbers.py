"""Numbers as people write them: either decimal mark, grouped digits, and words for missing."""

import math
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from contextlib import suppress

import numpy as np

from ordervar.core.errors import InputError
from ordervar.core.numerics.arrays import Floats

__all__ = [
    "FULL_WIDTH",
    "Cell",
    "as_text",
    "decimal_mark",
    "is_flagged",
    "is_missing",
    "is_number",
    "is_withheld",
    "parse_number",
    "parse_plain",
]

# Text, or a number that a workbook or a Parquet file has already typed.
Cell = str | float

_MISSING = frozenset(
    {"", ".", "..", "...", "…", "-", "--", "–", "—", ":", "nan", "null", "none", "nd", "n.a."}
    | {"na", "n/a", "<na>", "#na", "#n/a", "#n/a n/a", "#nv", "#n/d", "#n/b"}
)
# Statistical offices' signs for a value that is secret, unreliable or not yet out.
_WITHHELD = re.compile(
    r"[xX/F]|\*+|[-.]{3,}|n\.?[cd]\.?|N[CD]|[(\[][A-Za-z]{1,2}[)\]]|(?::|\.\.) ?[a-z@]{1,3}"
)
# Such as Eurostat's `106.4 p`. No `k`, `m` or `bn` is among them, since those change the value.
# Without a space it takes a longer number to tell a flag from a name, such as `p90` or `3r`.
_FLAGGED = re.compile(
    r"[pr](?: |(?=.*[.,]))(?P<after>[-+\d].*)|(?P<before>.*\d)"
    r"(?: (?!bn)[bcdefinprsuz]{1,4}| [EPR]|(?:(?<=[.,]\d)|(?<=[.,\d]\d\d))[prEPR]| ?[*†]+"
    r"| ?[(\[][A-Za-z]{1,2}[)\]])"
)
_GROUPERS = " \u00a0\u202f\u2009'’"
_PLAIN = re.compile(r"[-+.0-9eE]*")
_SIMPLE = re.compile(r"-?\d+(?:\.\d+)?", re.ASCII)
_EITHER_WAY = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
_VOTES_NEEDED = 200
# As typed on East Asian keyboards.
FULL_WIDTH = str.maketrans("０１２３４５６７８９．，－＋％／", "0123456789.,-+%/")


def _grammar(decimal: str, thousands: str) -> re.Pattern[str]:
    group = f"[{thousands}{_GROUPERS}]"
    whole = rf"\d+|[1-9]\d{{0,2}}(?:{group}\d{{3}})+|[1-9]\d?(?:{group}\d\d)+{group}\d{{3}}"
    return re.compile(rf"(?:(?:{whole})(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eE][-+]?\d+)?", re.A)


_GRAMMARS = {".": _grammar(".", ","), ",": _grammar(",", ".")}
_TO_PYTHON = {
    ".": str.maketrans("", "", "," + _GROUPERS),
    ",": str.maketrans(",", ".", "." + _GROUPERS),
}


def as_text(cell: Cell) -> str:
    """A cell as a spreadsheet would show it: 2021, not 2021.0."""
    return cell if isinstance(cell, str) else repr(cell).removesuffix(".0")


def is_missing(cell: Cell) -> bool:
    return cell.lower() in _MISSING if isinstance(cell, str) else math.isnan(cell)


def is_number(cell: Cell) -> bool:
    """Whether the cell is a number under either decimal mark."""
    if not isinstance(cell, str):
        return not math.isnan(cell)
    if _SIMPLE.fullmatch(cell):
        return True
    digits = _unsigned(cell)[1]
    return bool(_GRAMMARS["."].fullmatch(digits) or _GRAMMARS[","].fullmatch(digits))


def is_withheld(cell: Cell) -> bool:
    """Whether the cell is a sign such as `x`, which means missing only among numbers."""
    return isinstance(cell, str) and _WITHHELD.fullmatch(cell) is not None


def is_flagged(cell: Cell) -> bool:
    return isinstance(cell, str) and _FLAGGED.fullmatch(cell) is not None and is_number(cell)


def parse_number(cell: Cell, decimal: str = ".") -> float | None:
    """The cell's value: NaN if it is marked as missing, and None if it is no finite number."""
    if is_missing(cell) or is_withheld(cell):
        return math.nan
    if isinstance(cell, str):
        sign, digits = _unsigned(cell)
        if not _GRAMMARS[decimal].fullmatch(digits):
            return None
        cell = sign * float(digits.translate(_TO_PYTHON[decimal]))
    return cell if math.isfinite(cell) else None


def parse_plain(cells: Sequence[Cell], decimal: str) -> Floats | None:
    """A whole column at once, several times faster, if no cell needs any care."""
    with suppress(TypeError, ValueError):
        if decimal == "." and _PLAIN.fullmatch("".join(cells)):  # type: ignore[arg-type]
            values = np.array([float(cell) if cell else math.nan for cell in cells])
            return None if np.isinf(values).any() else values
    return None


def decimal_mark(cells: Iterable[Cell], separator: str | None, source: str) -> str:
    """The mark that the cells themselves show. `1,234` alone shows nothing, and is refused."""
    votes: Counter[str] = Counter()
    doubtful: dict[str, str] = {}
    bare_hundreds = False
    for cell in cells:
        if not isinstance(cell, str):
            continue
        digits = _unsigned(cell)[1]
        if "." not in digits and "," not in digits:
            bare_hundreds |= len(digits) == 3 and digits.isdecimal()
        elif _EITHER_WAY.fullmatch(digits):
            doubtful.setdefault(digits[-4], cell)
        else:
            votes.update(mark for mark, grammar in _GRAMMARS.items() if grammar.fullmatch(digits))
            if votes.total() >= _VOTES_NEEDED:
                break
    if votes:
        return "," if votes[","] > votes["."] else "."
    # A point is a decimal point, unless semicolons or a run like 998, 1.002 suggest otherwise.
    point_in_doubt = separator == ";" or (separator != "," and bare_hundreds)
    if example := doubtful.get(",") or (point_in_doubt and doubtful.get(".")):
        raise InputError(
            f"In {source}, '{example}' could hold a decimal mark or a thousands separator, and no "
            "other number settles it. Name the decimal mark: --decimal . or --decimal , "
            "(`decimal` under [data])."
        )
    return "."


def _unsigned(text: str) -> tuple[int, str]:
    """The sign and the digits. Accountants' brackets negate, and 5% reads as 5."""
    if not text.isascii():
        text = text.translate(FULL_WIDTH)
    if not (text[:1].isdecimal() and text[-1:].isdecimal()) and (flag := _FLAGGED.fullmatch(text)):
        text = flag["before"] or flag["after"]
    text = text.removesuffix("%").rstrip()
    if text.startswith("(") and text.endswith(")"):
        return -1, text[1:-1]
    if text.startswith(("-", "−", "–")):
        return -1, text[1:]
    return 1, text.removeprefix("+")
