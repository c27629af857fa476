"""The arguments that every command on a study shares."""

import csv
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from cyclopts import Group, Parameter

from ordervar.core.errors import InputError
from ordervar.tasks.inputs import limits

if TYPE_CHECKING:
    from ordervar.tasks.study import Study

__all__ = ["NO_FLAGS", "Home", "StudyArgument", "StudyFlags", "Workers", "split_names"]

StudyArgument = Annotated[
    str,
    Parameter(
        help="A preset (demo, wu-koop, us-quarterly, us-nowcast, euro-area, uk, oecd-gdp), a TOML "
        "study file or a data file."
    ),
]
Home = Annotated[
    Path | None,
    Parameter(help="The folder that holds all state: by default ORDERVAR_HOME, or ./.ordervar."),
]
Workers = Annotated[int | None, Parameter(help="How many fits run at once: by default one a core.")]

_MOST_DIGITS = 100  # Python converts no number of thousands
_OVERRIDES = Group("Overrides of the study", sort_key=10)


@Parameter(name="*", group=_OVERRIDES, negative=())
@dataclass(frozen=True, kw_only=True)
class StudyFlags:
    """Flags that override a study.

    Parameters
    ----------
    data
        A data file, its address or a folder of vintages, in place of the study's source.
    sheet
        The workbook's sheet.
    series
        The series to use, in order: A,B. Put "double quotes" around a name with a comma.
    start
        The first transformed period, such as 1960Q2 or 1960-04.
    end
        The last transformed period.
    model
        A model in place of the study's list; repeat it for more. One of bvarsv, bvarsv-pl,
        bvarsvo-pl, bvarsv-oi, bvar, sparse-sur, bma, ar-sv, ar and random-walk.
    lags
        Lags of every model.
    seasonal
        Give every model seasonal terms, for data that are not seasonally adjusted.
    horizons
        Periods ahead to forecast: 1,4 or 1-8.
    first_origin
        The last period that a backtest's first fit sees.
    window
        Periods in a backtest's rolling window: by default it expands.
    draws
        Draws kept, per chain.
    burn
        Warm-up sweeps, per chain.
    chains
        Chains per fit.
    seed
        The seed of every random stream.
    frequency
        quarterly, monthly or mixed: by default the coarsest of the series.
    date_order
        day-first or month-first, where dates such as 01/04/2021 could be either.
    decimal
        The decimal mark, . or , where numbers such as 1,234 could be read both ways.
    encoding
        The data file's encoding, such as cp1250, where it is not Unicode.
    header_row
        The line of the data file that names the series, counting from 1.
    date_column
        The column of periods, by name, number or letter; or two, such as Year,Month.
    skip_rows
        Lines of the data file to leave out: 3 for the first three, or 2,5-7,300- for those.
    missing
        Codes that stand for a missing value, such as -999,x; or none.
    """

    data: str | None = None
    sheet: str | None = None
    series: str | None = None
    start: str | None = None
    end: str | None = None
    model: list[str] | None = None
    lags: int | None = None
    seasonal: bool | None = None
    horizons: str | None = None
    first_origin: str | None = None
    window: int | None = None
    draws: int | None = None
    burn: int | None = None
    chains: int | None = None
    seed: int | None = None
    frequency: str | None = None
    date_order: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    header_row: int | None = None
    date_column: str | None = None
    skip_rows: str | None = None
    missing: Annotated[str | None, Parameter(allow_leading_hyphen=True)] = None

    def load(self, study: str) -> "Study":
        """The study with these flags applied."""
        from ordervar.tasks.study import load_study

        return load_study(study, self.overrides())

    def overrides(self) -> dict[str, Any]:
        """The flags that were given, as `load_study` takes them."""
        from ordervar.tasks.study.sources import is_address

        given = {flag: value for flag, value in asdict(self).items() if value is not None}
        if self.data is not None and not is_address(self.data):
            given["data"] = str(Path(self.data).expanduser().absolute())
        if self.series is not None:
            given["series"] = split_names(self.series, "--series")
        if self.model is not None:
            given["model"] = [name for text in self.model for name in split_names(text, "--model")]
        if self.missing is not None:
            given["missing"] = split_names(self.missing, "--missing")
        if self.horizons is not None:
            given["horizons"] = _split_horizons(self.horizons)
        return given


NO_FLAGS = StudyFlags()


def split_names(text: str, flag: str) -> list[str]:
    """`A, "B, real"` as two names."""
    cells = next(csv.reader([" ".join(text.splitlines())], skipinitialspace=True), [])
    if names := [cell.strip() for cell in cells if cell.strip()]:
        return names
    raise InputError(f"{flag} needs at least one value.")


def _split_horizons(text: str) -> list[int]:
    horizons: list[int] = []
    for item in split_names(text, "--horizons"):
        ends = [end.strip() for end in item.split("-", 1)]
        readable = all(end.isdecimal() and len(end) <= _MOST_DIGITS for end in ends)
        if not readable or not 1 <= int(ends[0]) <= int(ends[-1]):
            raise InputError(f"Cannot read --horizons {text}. Write 1,4 or 1-8, counting from 1.")
        limits.check_limit(int(ends[-1]), limits.HORIZON, "The longest horizon", "periods")
        horizons += range(int(ends[0]), int(ends[-1]) + 1)
    return horizons
