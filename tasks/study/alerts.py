"""A study's `[alerts]` table: who hears of a failed update or overdue data."""

import re
from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import BeforeValidator, Field, model_validator

from ordervar.core.settings import Specification

__all__ = ["AlertOptions"]

# It does not quote the value, which may well be an address with its password.
_USAGE = (
    "name the environment variables that hold the addresses, as in `[alerts]` with "
    '`to = ["DESK_MAIL"]`. An address can hold a secret, and the study is stored with every run'
)


def _variable(name: object) -> object:
    if not (isinstance(name, str) and re.fullmatch(r"[A-Za-z_][A-Za-z0-9_]*", name)):
        raise ValueError(_USAGE)
    return name


class AlertOptions(Specification):
    """`[alerts]`. A failed update and an overdue series each send one message.

    Parameters
    ----------
    to
        Environment variables, each with one address in Apprise's form, such as `mailtos://...`.
    new_edition
        Also send each new edition's notes.
    retry_after
        Seconds before each further attempt of a scheduled update whose source is down or whose
        store is locked. Only the last attempt alerts.
    """

    to: tuple[Annotated[str, BeforeValidator(_variable)], ...] = ()
    new_edition: bool = False
    retry_after: tuple[Annotated[float, Field(ge=0, le=86_400)], ...] = (60, 300, 900)

    @model_validator(mode="before")
    @classmethod
    def _is_a_table(cls, table: Any) -> Any:
        if not isinstance(table, Mapping | cls):
            raise ValueError(_USAGE)
        return table
