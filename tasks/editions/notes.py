"""What an update changed, in sentences. They use series' names, since labels may change."""

import math
from collections.abc import Iterable, Iterator

import pandas as pd

from ordervar.core.data.revisions import incomparable, rebasings
from ordervar.core.forecast.events import Event
from ordervar.tasks.results.outlook import Outlook
from ordervar.tasks.sources.labels import Label

__all__ = ["on_data", "on_figures", "on_forecasts", "on_record"]

_MOST_NAMED = 6
_LARGEST = 3


def on_data(changes: pd.DataFrame, outlook: Outlook) -> Iterator[str]:
    assert outlook.previous is not None
    previous, current = outlook.previous.vintage, outlook.current.vintage
    new, revised, withdrawn = (
        changes[changes["change"] == kind] for kind in ("new", "revised", "withdrawn")
    )
    yield f"New observations: {_extent(new)}."
    yield f"Revisions: {_extent(revised)}.{_largest_revisions(outlook)}"
    if not withdrawn.empty:
        yield f"No longer in the data: {_extent(withdrawn)}."
    if factors := rebasings(previous, current):
        listed = _few(f"{name} (× {factor:.4g})" for name, factor in factors.items())
        yield f"Shifted over their whole history, as by a new base: {listed}."
    if skipped := incomparable(previous, current):
        yield f"In new units, so earlier forecasts are not compared or scored: {_few(skipped)}."
    if added := [name for name in current.transforms if name not in previous.transforms]:
        yield f"Series added to the study: {_few(added)}."
    if dropped := [name for name in previous.transforms if name not in current.transforms]:
        yield f"Series dropped from the study: {_few(dropped)}."


def on_forecasts(outlook: Outlook) -> str:
    """The leading model's medians that moved most, for the width of their bands."""
    moves = []
    for series in outlook.of(outlook.leader)[0]:
        if len(rows := series.ahead.dropna(subset="shift")):
            moves.append((series, rows.iloc[int(rows["shift"].abs().argmax())]))
    if not moves:
        return "No forecast has a counterpart in the last edition."
    moves = [(series, row) for series, row in moves if row["shift"]]
    if not moves:
        return "No forecast has changed."
    listed = []
    for series, row in sorted(moves, key=lambda move: -abs(move[1]["shift"]))[:_LARGEST]:
        change = _from_to(row["earlier_q50"], row["q50"], series.decimals, series.label)
        listed.append(f"{series.label.series} in {row.name}, {change}")
    return f"Forecasts that moved most, for their uncertainty: {'; '.join(listed)}."


def on_record(record: pd.DataFrame) -> str:
    if record.empty:
        return "Track record: no earlier forecast has an outcome yet."
    narrow, wide = (
        record["actual"].between(record[low], record[high]).mean()
        for low, high in (("q16", "q84"), ("q05", "q95"))
    )
    return (
        f"Track record: {len(record):,} earlier forecasts have outcomes; {narrow:.0%} fell in "
        f"their 68% band, and {wide:.0%} in their 90% band."
    )


def on_figures(
    figures: pd.DataFrame, events: pd.DataFrame, wanted: Iterable[Event]
) -> Iterator[str]:
    if names := [event.name for event in wanted if event.name not in set(events["event"])]:
        yield f"The horizons end before the year does, so these have no probability: {_few(names)}."
    if names := list(figures.loc[figures["q50"].isna(), "series"].unique()):
        yield f"Some figures are empty, since they need a level that is missing: {_few(names)}."


def _extent(changes: pd.DataFrame) -> str:
    if changes.empty:
        return "none"
    first, last = changes["period"].min(), changes["period"].max()
    names = changes["series"].unique()
    which = _few(names) if len(names) <= _LARGEST else f"{len(names)} series"
    when = f"in {last}" if first == last else f"from {first} to {last}"
    return f"{len(changes):,} in {which}, {when}"


def _largest_revisions(outlook: Outlook) -> str:
    listed: dict[str, str] = {}
    for own in outlook.revisions():
        decimals = max(1 - math.floor(math.log10(own.step)), 0)
        change = _from_to(own.was, own.now, decimals, own.label)
        listed.setdefault(own.label.series, f"{own.label.series} in {own.period}, {change}")
    return f" Largest: {'; '.join(list(listed.values())[:_LARGEST])}." if listed else ""


def _from_to(was: float, now: float, decimals: int, label: Label) -> str:
    unit = "%" if label.is_percent else ""
    return f"{was:z.{decimals}f}{unit} to {now:z.{decimals}f}{unit}"


def _few(names: Iterable[str]) -> str:
    every = list(names)
    more = len(every) - _MOST_NAMED
    return ", ".join(every[:_MOST_NAMED]) + f" and {more} more" if more > 1 else ", ".join(every)
