"""The registry of what a study can name as a `source`. A new service is a line here."""

from typing import TYPE_CHECKING, Literal, NamedTuple

__all__ = ["SOURCES", "Service", "SourceName", "is_address"]


class Service(NamedTuple):
    """`opener` turns a `Query` into a `Source`, and lies in `ordervar.tasks.sources.services`.

    It is named and not imported, so that checking a study loads no network code. `setting` is a
    key of `[data]` that holds the address. Without one, `addresses` may replace `address`.
    """

    opener: str
    address: str = ""
    setting: str = ""
    takes_key: bool = True


SOURCES = {
    "fred": Service("fred:open_fred", setting="fred_address"),
    "fred-qd": Service("databases:open_database", setting="download_address", takes_key=False),
    "fred-md": Service("databases:open_database", setting="download_address", takes_key=False),
    "macrodata": Service("databases:open_macrodata", takes_key=False),
    "ecb": Service("ecb:open_ecb", "https://data-api.ecb.europa.eu/service"),
    "eurostat": Service(
        "sdmx:EUROSTAT", "https://ec.europa.eu/eurostat/api/dissemination/sdmx/2.1"
    ),
    "oecd": Service("sdmx:OECD", "https://sdmx.oecd.org/public/rest"),
    "imf": Service("sdmx:IMF", "https://api.imf.org/external/sdmx/2.1"),
    "bis": Service("sdmx:BIS", "https://stats.bis.org/api/v1"),
    "dbnomics": Service("dbnomics:open_dbnomics", "https://api.db.nomics.world/v22"),
}

if TYPE_CHECKING:
    SourceName = str
else:
    SourceName = Literal[tuple(SOURCES)]


def is_address(file: object) -> bool:
    """Whether a `file` is on the web."""
    return isinstance(file, str) and file.strip().lower().startswith(("http://", "https://"))
