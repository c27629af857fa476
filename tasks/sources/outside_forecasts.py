"""Other people's forecasts: a table of them, or the Survey of Professional Forecasters."""

import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ordervar.core.comparison.labels import ALL_SERIES, POOLS
from ordervar.core.comparison.years import annual_figures_of
from ordervar.core.data.transforms import Transform
from ordervar.core.errors import InputError, unknown
from ordervar.core.numerics.arrays import Floats
from ordervar.tasks.inputs.raw import RawInput, read_input
from ordervar.tasks.sources import Cells, Dataset, Hints, read_cells
from ordervar.tasks.sources.files.cells import cells_of, match_name
from ordervar.tasks.study import Study
from ordervar.tasks.study.compare import OutsideOptions

__all__ = ["Outside", "check_outside", "read_outside"]

_KEY = ["origin", "horizon", "series", "figure"]
_SPF_INFLATION = ("CPI", "CORECPI", "PCE", "COREPCE")  # annualised rates, even in the level file
_SPF_RATES = ("UNEMP", "TBILL", "TBOND", "BOND", "BAABOND", "SPR_")  # in per cent, never rebased
_SPF_TIMING = {
    "ahead": "The survey is taken in the middle of the quarter after the origin, so the "
    "professionals had seen about six weeks of news that the models had not. This favours them, "
    "above all at horizon 1.",
    "behind": "The survey is taken in the middle of the origin's quarter, so the models had seen "
    "that whole quarter and the professionals had not. This favours the models.",
}


@dataclass(frozen=True, eq=False)
class Outside:
    """One file's forecasts in the study's units: origin, target, horizon, series, mean, sd.

    One for a calendar year has a `figure`, and stands at the year's last period.
    """

    label: str
    forecasts: pd.DataFrame
    input: RawInput
    note: str


def check_outside(study: Study, dataset: Dataset) -> None:
    """Raise `InputError` now for whatever would stop the comparison after the fits."""
    if ALL_SERIES in dataset.panel.series:
        raise InputError(f"'{ALL_SERIES}' stands for the average over series. Rename that series.")
    outsiders = {entry.label for entry in study.compare.outside}
    for label in outsiders & set(study.labelled_models):
        raise InputError(f"'{label}' labels both a model and outside forecasts. Change one.")
    for label in (outsiders | set(study.labelled_models)) & set(POOLS):
        raise InputError(f"'{label}' is the name of a density pool. Choose another label.")
    periods, backtest = dataset.panel.periods, study.backtest
    first = pd.Period(backtest.first_origin or periods[0], freq=periods.freqstr)
    for outside in read_outside(study, dataset.transforms, periods):
        rows = outside.forecasts
        is_reached = (rows["figure"] != "") & (rows["horizon"] <= max(backtest.horizons))
        usable = (rows["horizon"].isin(backtest.horizons) | is_reached) & (rows["origin"] >= first)
        if not (usable & (rows["target"] <= periods[-1])).any():
            raise InputError(
                f"{outside.input.name} has nothing to compare: its origins run from "
                f"{rows['origin'].min()} to {rows['origin'].max()} with horizons "
                f"{sorted(set(rows['horizon']))}, and the backtest's from {first} to "
                f"{periods[-1] - 1} with horizons {list(backtest.horizons)}."
            )


def read_outside(
    study: Study, transforms: Mapping[str, Transform], like: pd.PeriodIndex
) -> list[Outside]:
    """Every file of the study's `[[compare.outside]]`, for series with these transforms."""
    found = []
    for entry in study.compare.outside:
        for name in set(entry.series) - set(transforms):
            raise unknown(f"series of '{entry.label}'", name, transforms)
        read = _read_spf if entry.layout == "spf" else _read_table
        rows, raw, remarks = read(entry, transforms, like)
        if rows.empty:
            raise InputError(f"{raw.name} holds no forecast for '{entry.label}'.")
        rows = rows.assign(target=rows["origin"] + rows["horizon"].to_numpy())
        found.append(Outside(entry.label, rows, raw, " ".join([*remarks, entry.note]).strip()))
    for label in dict.fromkeys(outside.label for outside in found):
        rows = pd.concat([outside.forecasts for outside in found if outside.label == label])
        for origin, horizon, series, _ in rows.loc[rows.duplicated(_KEY), _KEY].to_numpy():
            raise InputError(
                f"Two files of '{label}' forecast {series} from {origin} at horizon {horizon}."
            )
    return found


def _read_table(
    entry: OutsideOptions, transforms: Mapping[str, Transform], like: pd.PeriodIndex
) -> tuple[pd.DataFrame, RawInput, list[str]]:
    hints = Hints(entry.sheet, entry.date_order, entry.decimal, entry.encoding)
    cells = read_cells(entry.file, hints)
    series, mean = cells.find("series", "variable"), cells.find("mean", "forecast", "value")
    if series is None or mean is None:
        raise InputError(
            f"{cells.source} needs the columns series, mean, and two of origin, target and "
            f"horizon. It has: {', '.join(cells.names)}."
        )
    origins, horizons = _timing(cells, like)
    sd = cells.numbers(name) if (name := cells.find("sd")) else np.full(len(cells), np.nan)
    for row in np.flatnonzero(sd <= 0):
        raise InputError(f"{cells.place(int(row))}: the sd must be above zero, not {sd[row]:g}.")
    theirs = cells.text(series)
    if "" in theirs:
        raise InputError(f"{cells.place(theirs.index(''))} names no series.")
    ours = _our_names(entry, list(dict.fromkeys(theirs)), list(transforms), cells.source)
    rows = pd.DataFrame(
        {"origin": origins, "horizon": horizons, "series": [*map(ours.get, theirs)]}
    )
    rows["figure"] = _annual_figures(cells, rows["series"], transforms)
    for row in np.flatnonzero(rows.duplicated() & rows["series"].notna()):
        raise InputError(
            f"{cells.place(int(row))} forecasts {theirs[row]} from {origins[int(row)]} at horizon "
            f"{horizons[row]} a second time. Give each forecaster a file of their own."
        )
    rows = rows.assign(mean=cells.numbers(mean), sd=sd)
    remarks = []
    if unused := sorted(set(theirs) - set(ours)):
        remarks.append(f"Not compared, being no series of the study: {', '.join(unused)}.")
    if empty := int(rows["mean"].isna().sum()):
        remarks.append(f"Rows without a forecast: {empty}.")
    return rows.dropna(subset=["series", "mean"]), cells.input, remarks


def _annual_figures(
    cells: Cells, series: pd.Series, transforms: Mapping[str, Transform]
) -> list[str]:
    """Which figure each row forecasts for a calendar year. Other rows have none."""
    figures, target, column = [""] * len(cells), cells.find("target"), cells.find("figure")
    stated = cells.text(column) if column else figures.copy()
    for row in np.flatnonzero(cells.is_year(target) & series.notna()) if target else ():
        transform = transforms[series.iloc[row]]
        known = annual_figures_of(transform)
        figures[row] = stated[row] or next(iter(known), "")
        if figures[row] not in known:
            choice = f"only its {' or '.join(known)}" if known else "none of its annual figures"
            raise InputError(
                f"{cells.place(int(row))}: a backtest of '{series.iloc[row]}' in "
                f"'{transform.name}' can compare {choice}."
            )
    return figures


def _our_names(
    entry: OutsideOptions, theirs: list[str], ours: list[str], source: str
) -> dict[str, str]:
    """The study's name for each of the file's series that is compared."""
    named = {match_name(own, theirs, f"series of {source}"): s for s, own in entry.series.items()}
    same = {}
    for name in theirs:
        with suppress(InputError):  # the caller lists the series that find no match
            if (match := match_name(name, ours, "series")) not in entry.series:
                same[name] = match
    if not same | named:
        raise InputError(
            f"None of the series in {source} ({', '.join(theirs[:8])}) is in the study. Match "
            f'them with series = {{ "{ours[0]}" = "{theirs[0]}" }}.'
        )
    return same | named


def _timing(cells: Cells, like: pd.PeriodIndex) -> tuple[pd.PeriodIndex, np.ndarray]:
    """Origins and horizons, from any two of origin, target and horizon. A third must agree."""
    given = {key: name for key in ("origin", "target", "horizon") if (name := cells.find(key))}
    if len(given) < 2:
        raise InputError(f"{cells.source} needs two of the columns origin, target and horizon.")
    is_year = cells.is_year(given["target"]) if "target" in given else np.zeros(len(cells), bool)
    if is_year.any() and "origin" not in given:
        raise InputError(f"{cells.source} forecasts calendar years, so it needs the column origin.")
    at = {
        key: np.asarray(cells.periods(name, like, years=key == "target").astype("int64"))
        for key, name in given.items()
        if key != "horizon"
    }
    if "horizon" in given:
        stated = cells.numbers(given["horizon"])
        if is_year.any():  # a year's horizon may be empty, or count years
            stated = np.where(is_year, at["target"] - at["origin"], stated)
        for row in np.flatnonzero((stated != np.round(stated)) | (np.abs(stated) > 1000)):
            raise InputError(f"{cells.place(int(row))}: the horizon must be a count of periods.")
        horizons = stated.astype(np.int64)
    else:
        horizons = at["target"] - at["origin"]
    origins = at["origin"] if "origin" in at else at["target"] - horizons
    for row in np.flatnonzero(origins + horizons != at.get("target", origins + horizons)):
        raise InputError(
            f"{cells.place(int(row))}: the target is not the origin plus the horizon. The origin "
            "is the last period that the forecaster had seen, and horizon 1 the period after it."
        )
    return pd.PeriodIndex.from_ordinals(origins, freq=like.freqstr), horizons


def _read_spf(
    entry: OutsideOptions, transforms: Mapping[str, Transform], like: pd.PeriodIndex
) -> tuple[pd.DataFrame, RawInput, list[str]]:
    if like.freqstr == "M":
        raise InputError(
            f"'{entry.label}' is a quarterly survey, and the study's data are monthly."
        )
    raw, parts = read_input(entry.file), []
    for series, sheet in entry.series.items():
        cells = cells_of(raw, Hints(sheet=sheet))
        surveys = _survey_quarters(cells)
        paths = _transformed(_spf_levels(cells, sheet, transforms[series]), transforms[series])
        # Column 2 is the survey's own quarter.
        late = int(entry.timing == "behind")
        for column in range(2 + late, 7):
            timing = {"origin": surveys - 1 + late, "horizon": column - 1 - late}
            parts.append(pd.DataFrame({**timing, "series": series, "mean": paths[:, column]}))
    rows = pd.concat(parts, ignore_index=True).dropna(subset="mean")
    return rows.assign(sd=np.nan, figure=""), raw, [_SPF_TIMING[entry.timing]]


def _survey_quarters(cells: Cells) -> pd.PeriodIndex:
    year, quarter = cells.numbers("YEAR"), cells.numbers("QUARTER")
    for row in np.flatnonzero(~np.isin(year, range(1900, 2200)) | ~np.isin(quarter, range(1, 5))):
        raise InputError(f"{cells.place(int(row))} has no valid YEAR and QUARTER.")
    ordinals = (4 * (year - 1970) + quarter - 1).astype(np.int64)
    surveys = pd.PeriodIndex.from_ordinals(ordinals, freq="Q")
    for row in np.flatnonzero(surveys.duplicated()):
        raise InputError(
            f"{cells.place(int(row))} repeats the survey of {surveys[int(row)]}. Use the file of "
            "medians or means, not that of individual responses."
        )
    return surveys


def _spf_levels(cells: Cells, sheet: str, transform: Transform) -> Floats:
    """(surveys, 7): each survey's path of levels, under the file's column numbers."""
    pattern = re.compile(rf"(d?){re.escape(sheet)}([1-6])", re.IGNORECASE)
    matches = [match for name in cells.names if (match := pattern.fullmatch(name))]
    if len(matches) < 5:
        raise InputError(
            f"{cells.source} has no quarterly forecasts, which stand in columns {sheet}1 to "
            f"{sheet}6, or d{sheet.lower()}2 to d{sheet.lower()}6."
        )
    values = np.full((len(cells), 7), np.nan)
    for match in matches:
        values[:, int(match[2])] = cells.numbers(match[0])
    growth = bool(matches[0][1]) or sheet.upper() in _SPF_INFLATION
    scale_free = transform.base != "level" and transform.differences > 0
    if not scale_free and (growth or not sheet.upper().startswith(_SPF_RATES)):
        raise InputError(
            f"The survey's {sheet} gives growth rates only, since its units are not the data's. "
            f"It cannot be compared with a series in '{transform.name}'; use 'growth'."
        )
    if growth:  # compounded at an annual rate, in per cent
        first = min(int(match[2]) for match in matches)
        values[:, first:] = np.cumprod((1.0 + values[:, first:] / 100.0) ** 0.25, axis=1)
        values[:, first - 1] = 1.0
    return values


def _transformed(levels: Floats, transform: Transform) -> Floats:
    """Each row on its own. The rows are laid end to end, with gaps between."""
    spaced = np.pad(levels, ((0, 0), (0, 2)), constant_values=np.nan)
    quarters = pd.PeriodIndex.from_ordinals(np.arange(spaced.size), freq="Q")
    flat = transform.apply(pd.Series(spaced.ravel(), quarters, name="the survey"))
    return flat.to_numpy().reshape(spaced.shape)[:, :-2]
