"""What each series is called, and how it is published. None of this bears on a fit."""

import re
import tomllib
from collections import Counter
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from functools import cache
from importlib.resources import files

from ordervar.core.data.transforms import Transform
from ordervar.core.errors import InputError, unknown
from ordervar.tasks.study.data import PublishedFigure, SeriesOptions
from ordervar.tasks.study.schema import Study

__all__ = ["GROWTH_UNITS", "Label", "Labels", "label_series"]

GROWTH_UNITS = {"annualised-growth": "%, annual rate", "year-on-year": "% on a year earlier"}
_ROLES = ("output", "inflation", "unemployment", "policy rate")
_WORDS = {"label", "unit", "figure"}
_PERCENT = re.compile(r"%|\bper ?cent\b", re.IGNORECASE)


@dataclass(frozen=True)
class Label:
    """`unit` is that of the `figure`. `headline` is the series' place on the first page, or 0."""

    series: str
    label: str
    unit: str
    figure: PublishedFigure
    headline: int = 0

    @property
    def is_percent(self) -> bool:
        return self.figure != "level" or bool(_PERCENT.match(self.unit))

    @property
    def title(self) -> str:
        """The name of the figure, such as `Real GDP growth`."""
        says_so = re.search("growth|inflation|change", self.label, re.IGNORECASE)
        return self.label if self.figure == "level" or says_so else f"{self.label} growth"


Labels = dict[str, Label]  # by series, in the study's order


@dataclass(frozen=True)
class _Known:
    label: str = ""
    quarterly: str = ""
    growth: str = ""
    unit: str = ""
    level: bool = False
    role: str = ""


def label_series(
    study: Study,
    transforms: Mapping[str, Transform],
    *,
    monthly: bool,
    descriptions: Mapping[str, str] | None = None,
    units: Mapping[str, str] | None = None,
    from_quarterly_sources: Collection[str] = (),
) -> Labels:
    """From the study, else from the publisher's `descriptions` and `units`, else our own words.

    Raises `InputError` for a headline that is no series, or a figure that a series lacks.
    """
    labels, mnemonics = {}, {}
    for name, transform in transforms.items():
        options = study.series.get(name, SeriesOptions())
        if name in study.derived:
            stated = study.derived[name].model_dump(include=_WORDS, exclude_none=True)
            options = options.model_copy(update=stated)
        mnemonics[name] = options.fred or options.column or options.key or name
        known = _known().get(mnemonics[name], _Known())
        if known.quarterly and name in from_quarterly_sources:
            known = replace(known, label=known.quarterly)
        level_unit = (units or {}).get(name) or known.unit
        # A study that gives housing starts in % means their growth. A rate in % stays a rate.
        as_level = bool(_PERCENT.match(level_unit)) or (
            known.level and not _PERCENT.search(options.unit or "")
        )
        figure = options.figure or _usual_figure(transform, as_level=as_level, monthly=monthly)
        if figure != "level" and transform.base == "level":
            raise InputError(
                f"Series '{name}' cannot be published as '{figure}' under its transform "
                f"'{transform.name}'. Use one in logs, such as 'growth', or drop `figure`."
            )
        ours = known.label if figure == "level" else known.growth or known.label
        label = options.label or (descriptions or {}).get(name) or ours or name
        unit = options.unit or level_unit if figure == "level" else _growth_unit(figure, options)
        labels[name] = Label(name, label, unit, figure)

    uses, headlines = Counter(own.label for own in labels.values()), _headlines(study, mnemonics)
    for name, own in labels.items():
        if uses[own.label] > 1 and own.label != name:
            labels[name] = replace(own, label=f"{own.label} ({name})")
    for place, name in enumerate(headlines, 1):
        labels[name] = replace(labels[name], headline=place)
    return labels


def _usual_figure(transform: Transform, *, as_level: bool, monthly: bool) -> PublishedFigure:
    if transform.annualised:
        return "annualised-growth"
    if transform.base == "level" or as_level:
        return "level"
    return "year-on-year" if monthly and not transform.quarterly else "annualised-growth"


def _growth_unit(figure: PublishedFigure, options: SeriesOptions) -> str:
    """A study's unit that is no percentage, such as `dollars`, is that of the levels."""
    if options.unit is None:
        return GROWTH_UNITS[figure]
    return (
        options.unit if _PERCENT.search(options.unit) else f"{options.unit}; {GROWTH_UNITS[figure]}"
    )


def _headlines(study: Study, mnemonics: Mapping[str, str]) -> list[str]:
    """Those that the study names. Else four: its first series, the usual ones, and the next."""
    for name in study.forecast.headline:
        if name not in mnemonics:
            raise unknown("headline series", name, mnemonics)
    if study.forecast.headline:
        return list(study.forecast.headline)
    names = {mnemonic: name for name, mnemonic in mnemonics.items()}
    by_role: dict[str, str] = {}
    for mnemonic, known in _known().items():
        if mnemonic in names:
            by_role.setdefault(known.role, names[mnemonic])
    usual = [by_role[role] for role in _ROLES if role in by_role]
    return list(dict.fromkeys([*list(study.series)[:1], *usual, *mnemonics]))[: len(_ROLES)]


@cache
def _known() -> dict[str, _Known]:
    text = (files("ordervar.tasks.sources") / "known_series.toml").read_text("utf-8")
    return {mnemonic: _Known(**entry) for mnemonic, entry in tomllib.loads(text).items()}
