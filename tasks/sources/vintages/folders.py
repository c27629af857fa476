"""A source that is a path: one file, or a folder or an archive with a file for each vintage."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta
from functools import partial
from itertools import groupby
from pathlib import Path

from ordervar.core.errors import InputError
from ordervar.tasks import progress
from ordervar.tasks.inputs.archives import DataFiles, is_archive, read_folder, unpack
from ordervar.tasks.inputs.raw import RawInput, read_input
from ordervar.tasks.sources.files.hints import Hints
from ordervar.tasks.sources.files.vintage_names import VintageDate, is_correction
from ordervar.tasks.sources.messages import quoted
from ordervar.tasks.sources.releases import (
    Release,
    Source,
    file_source,
    named_vintage,
    vintage_after,
)
from ordervar.tasks.sources.vintages.extracts import Extract, Extractor

__all__ = ["Request", "archive_source", "open_input", "open_path"]

_ENOUGH_FOR_PROGRESS = 10  # files
_RENAME = "Put each file's vintage in its name, as in 2026-02.csv."

_Dated = tuple[VintageDate, Extract]


@dataclass(frozen=True)
class Request:
    """What a study wants of its files. `series` may name more than they have, or none for all."""

    hints: Hints
    series: Sequence[str] = ()
    as_of: date | None = None
    cache: Path | None = None


def open_path(path: Path, request: Request) -> Source:
    if path.is_dir():
        return archive_source(read_folder(path), request)
    return open_input(read_input(path), request)


def open_input(raw: RawInput, request: Request) -> Source:
    if is_archive(raw):
        return archive_source(unpack(raw), request)
    return file_source(raw, request.hints)


def archive_source(archive: DataFiles, request: Request) -> Source:
    """Each file is a vintage. The newest that `as_of` allows says which series there are."""
    notices = []
    if archive.left_out:
        notices.append(f"{archive.name}: {quoted(archive.left_out)} left out, as no data file.")
    if len(archive.files) == 1:
        only = file_source(archive.files[0], request.hints)
        return replace(only, notices=lambda: (*only.notices(), *notices))

    # Series are extracted one by one, so none may be chosen by the frequency of another.
    hints = replace(request.hints, frequency=request.hints.frequency or "mixed")
    extractor = Extractor(hints, request.cache)
    files = _one_each(_date(list(_extract_all(archive, extractor, request)), notices), notices)
    known = [file for file in files if file[0].released <= (request.as_of or date.max)]
    if not known:
        raise InputError(
            f"{archive.name} has no vintage as early as {request.as_of}: its first is "
            f"{files[0][0].label}."
        )
    newest = file_source(known[-1][1].raw, hints)
    if len(newest.releases) > 1:
        raise InputError(f"{newest.name} holds several vintages itself. Name it, not its folder.")
    if len(known) < len(files):  # a series keeps one transform, whatever the day
        codes = file_source(files[-1][1].raw, hints).codes
        newest = replace(newest, codes={**newest.codes, **codes})
    older = [Release(vintage, partial(extractor.read, each)) for vintage, each in known[:-1]]
    notices += [caution for _, each in known[:-1] for caution in each.cautions]
    return replace(
        newest,
        name=archive.name,
        releases=(*older, Release(known[-1][0], newest.releases[0].read)),
        inputs=tuple(each.raw.of_vintage(vintage.label) for vintage, each in known),
        notices=lambda: (*newest.notices(), *notices, *extractor.notices),
    )


def _extract_all(archive: DataFiles, extractor: Extractor, request: Request) -> Iterator[Extract]:
    slow = len(archive.files) >= _ENOUGH_FOR_PROGRESS
    if slow:
        progress.begin(f"Reading {len(archive.files)} vintages", len(archive.files))
    for raw in archive.files:
        yield extractor.extract(raw, request.series)
        if slow:
            progress.advance()


def _date(extracts: list[Extract], notices: list[str]) -> list[_Dated]:
    """Each file's vintage: from its name, or else from its last period, if that settles it."""
    found = [(named_vintage(each.raw.name, each.last_period), each) for each in extracts]
    named = [(vintage, each) for vintage, each in found if vintage]
    placed = list(named)
    for extract in (each for vintage, each in found if not vintage):
        name, last = extract.raw.name, extract.last_period
        rivals = [each.raw for _, each in named if each.last_period == last]
        if twins := [raw for raw in rivals if raw.checksum == extract.raw.checksum]:
            notices.append(f"{name} is left out, as a copy of {twins[0].name}.")
            continue
        if rivals:
            raise InputError(
                f"The name of {name} gives no vintage that fits its data. They end in {last}, as "
                f"those of {rivals[0].name} do, so either could be the later. {_RENAME}"
            )
        # It cannot have come out before a vintage that has fewer periods.
        vintage = vintage_after(last)
        earlier = [v.released for v, each in named if each.last_period.end_time < last.end_time]
        released = max([vintage.released, *(day + timedelta(1) for day in earlier)])
        placed.append((VintageDate(released, vintage.label), extract))
    if guessed := [each.raw.name for _, each in placed[len(named) :]]:
        notices.append(
            f"No vintage that fits the data is in the name of {quoted(guessed)}. Such a file is "
            f"placed by its last period, and `as_of` may admit it too early. {_RENAME}"
        )
    return placed


def _one_each(files: list[_Dated], notices: list[str]) -> list[_Dated]:
    """In order of vintage. Overlapping archives repeat a file, and a correction replaces one."""
    chosen = []
    for vintage, group in groupby(sorted(files, key=lambda file: file[0]), lambda file: file[0]):
        alike = list({each.raw.checksum: each for _, each in group}.values())
        best = [each for each in alike if is_correction(each.raw.name)] or alike
        if len(best) > 1:
            first, second = (each.raw.name for each in best[:2])
            raise InputError(f"{first} and {second} are both vintage {vintage.label}. {_RENAME}")
        if replaced := [each.raw.name for each in alike if each is not best[0]]:
            notices.append(f"{best[0].raw.name} is taken as a correction of {quoted(replaced)}.")
        chosen.append((vintage, best[0]))
    return chosen
