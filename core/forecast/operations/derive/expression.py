"""Arithmetic on series' levels, read by a parser of its own and never run as Python.

sum      =  product, then any number of (+ or −) product
product  =  signed, then any number of (* or /) signed
signed   =  (+ or −) signed  |  atom, then perhaps ** signed
atom     =  number  |  name  |  `any name`  |  (sum)  |  function(sum)  |  lag(sum, count)
"""

import math
import re
from dataclasses import dataclass
from typing import NamedTuple

from ordervar.core.errors import InputError, unknown

__all__ = ["Expression", "parse"]

_FUNCTIONS = ("year_on_year", "annualised_growth", "log", "lag")
_LONGEST, _DEEPEST, _LONGEST_LAG = 2000, 20, 48
_TOKEN = re.compile(
    r"(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?)|(?P<name>[^\W\d]\w*)"
    r"|(?P<quoted>`[^`]+`)|(?P<symbol>\*\*|[-+*/(),])|(?P<other>\S)"
)


@dataclass(frozen=True)
class Expression:
    """A `number`, a `series`, a `sum`, or an operator or a function of its `operands`.

    `value` is the number, or the count of a lag. `signs` are those of a sum's operands.
    """

    kind: str
    text: str
    operands: tuple["Expression", ...] = ()
    value: float = 0.0
    signs: tuple[int, ...] = ()

    @property
    def names(self) -> tuple[str, ...]:
        """The series that it reads, each once."""
        if self.kind == "series":
            return (self.text,)
        return tuple(dict.fromkeys(name for own in self.operands for name in own.names))

    @property
    def terms(self) -> list[tuple[int, "Expression"]]:
        """What it adds up, through any brackets, each with its sign."""
        if self.kind != "sum":
            return [(1, self)]
        signed = zip(self.signs, self.operands, strict=True)
        return [(outer * sign, term) for outer, own in signed for sign, term in own.terms]

    def reach(self, per_year: int) -> int:
        """How many earlier periods one value needs."""
        back = {"lag": int(self.value), "year_on_year": per_year, "annualised_growth": 1}
        deepest = max((own.reach(per_year) for own in self.operands), default=0)
        return back.get(self.kind, 0) + deepest


def parse(text: str) -> Expression:
    """Raises `InputError` with the place of a mistake."""
    if len(text) > _LONGEST:
        raise InputError(
            f"The expression has {len(text):,} characters, and the limit is {_LONGEST:,}. "
            "Derive a part of it first."
        )
    expression = _Parser(text).whole()
    if not expression.names:
        raise InputError("The expression names no series.")
    return expression


class _Token(NamedTuple):
    kind: str
    text: str
    start: int


class _Parser:
    def __init__(self, text: str) -> None:
        found = (_Token(str(own.lastgroup), own[0], own.start()) for own in _TOKEN.finditer(text))
        self._text, self._tokens, self._place = text, [*found, _Token("end", "", len(text))], 0

    def whole(self) -> Expression:
        expression = self._sum(0)
        if self._next.kind != "end":
            raise self._mistake("one of + - * / **")
        return expression

    def _sum(self, depth: int) -> Expression:
        start = self._next.start
        terms, signs = [self._product(depth)], [1]
        while self._next.text in ("+", "-"):
            signs.append(1 if self._take().text == "+" else -1)
            terms.append(self._product(depth))
        if len(terms) == 1:
            return terms[0]
        return Expression("sum", self._since(start), tuple(terms), signs=tuple(signs))

    def _product(self, depth: int) -> Expression:
        start, left = self._next.start, self._signed(depth)
        while self._next.text in ("*", "/"):
            operator, depth = self._take().text, depth + 1
            right = self._signed(depth)
            left = Expression(operator, self._since(start), (left, right))
        return left

    def _signed(self, depth: int) -> Expression:
        if depth > _DEEPEST:
            raise InputError(
                f"The expression is nested more than {_DEEPEST} deep. Derive a part of it first."
            )
        start = self._next.start
        if self._next.text in ("+", "-"):
            sign = 1 if self._take().text == "+" else -1
            operand = self._signed(depth + 1)
            return Expression("sum", self._since(start), (operand,), signs=(sign,))
        base = self._atom(depth)
        if self._next.text != "**":
            return base
        self._take()
        exponent = self._signed(depth + 1)
        return Expression("**", self._since(start), (base, exponent))

    def _atom(self, depth: int) -> Expression:
        if self._next.kind not in ("number", "name", "quoted") and self._next.text != "(":
            raise self._mistake("a series, a number or a bracket")
        token = self._take()
        if token.kind == "number":
            if not math.isfinite(float(token.text)):
                raise InputError(f"The number {token.text} is too large.")
            return Expression("number", token.text, value=float(token.text))
        if token.kind == "name" and self._next.text == "(":
            return self._call(token, depth)
        if token.kind != "symbol":
            return Expression("series", token.text.strip("`"))
        inner = self._sum(depth + 1)
        self._close()
        return inner

    def _call(self, function: _Token, depth: int) -> Expression:
        if function.text not in _FUNCTIONS:
            raise unknown("function", function.text, _FUNCTIONS)
        self._take()
        operand, count = self._sum(depth + 1), 1
        if function.text == "lag" and self._next.text == ",":
            self._take()
            if self._next.text not in map(str, range(1, _LONGEST_LAG + 1)):
                raise self._mistake(f"a count of periods from 1 to {_LONGEST_LAG}")
            count = int(self._take().text)
        self._close()
        return Expression(function.text, self._since(function.start), (operand,), count)

    @property
    def _next(self) -> _Token:
        return self._tokens[self._place]

    def _take(self) -> _Token:
        self._place += 1
        return self._tokens[self._place - 1]

    def _close(self) -> None:
        if self._next.text != ")":
            raise self._mistake("a closing bracket")
        self._take()

    def _since(self, start: int) -> str:
        return self._text[start : self._next.start].strip()

    def _mistake(self, expected: str) -> InputError:
        token = self._next
        if token.kind == "end":
            return InputError(f"The expression ends where it needs {expected}.")
        advice = (
            "" if token.kind == "symbol" else " A name with spaces or signs goes in `backticks`."
        )
        return InputError(
            f"The expression has '{token.text}' at character {token.start + 1}, where it needs "
            f"{expected}.{' A power is **.' if token.text == '^' else advice}"
        )
