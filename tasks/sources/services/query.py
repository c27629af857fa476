"""What a study asks of a service."""

from dataclasses import dataclass

from ordervar.tasks.sources.services.web import Web
from ordervar.tasks.sources.vintages.folders import Request

__all__ = ["Query"]


@dataclass(frozen=True)
class Query:
    """`service` is its name in the registry. `key` is empty for one that is a whole panel.

    A service that has no vintages gives its data as they stand, whatever `every_vintage` and
    `request.as_of` say. The study is told so later, as it is for a file.
    """

    service: str
    address: str
    key: str
    web: Web
    request: Request
    every_vintage: bool
