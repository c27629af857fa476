"""A study's assumptions and scenarios, read from their files and checked before any fit."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from ordervar.core.comparison.labels import BASELINE
from ordervar.core.data.panel import Panel
from ordervar.core.errors import InputError, unknown
from ordervar.core.forecast.forecast import Forecast
from ordervar.core.forecast.operations.assume.assumption import Assumption
from ordervar.core.forecast.operations.condition.conditions import split_heading
from ordervar.core.shocks.analysis import Shocks, identify_shocks
from ordervar.core.shocks.identification import Identification
from ordervar.core.shocks.recursive import Recursive
from ordervar.tasks.inputs.raw import RawInput
from ordervar.tasks.planning.regressor_levels import transformed
from ordervar.tasks.sources import Dataset, FileTable, Hints, read_paths
from ordervar.tasks.sources.files.cells import match_name
from ordervar.tasks.study import Study
from ordervar.tasks.study.assumptions import AssumptionOptions

__all__ = ["Round", "identification_for", "read_round", "read_values", "shocks_for"]


@dataclass(frozen=True, eq=False)
class Round:
    """The assumptions and each scenario's, with their files' values and less what has lapsed.

    A study `has_baseline` while it has assumptions, also once all of them have lapsed, or a
    derived total in place of a modelled series.
    """

    has_baseline: bool = False
    assumptions: Sequence[Assumption] = ()
    scenarios: Mapping[str, Sequence[Assumption]] = field(default_factory=dict)
    inputs: Sequence[RawInput] = ()
    notices: Sequence[str] = ()  # of what has lapsed
    reading_notices: Sequence[str] = ()

    def identity(self) -> list[object]:
        """Empty for a study with neither, so that its editions keep their identities."""
        if not self.has_baseline and not self.scenarios:
            return []
        groups = [self.assumptions, *self.scenarios.values()]
        return [[[own.model_dump(mode="json") for own in group] for group in groups]]


def read_round(study: Study, dataset: Dataset, outline: Forecast) -> Round:
    """`outline` has the forecast's data and span, and needs no paths."""
    options, files, notices = study.forecast, list[FileTable](), list[str]()
    has_totals = any(name in dataset.panel.series for name in study.derived)
    has_baseline = bool(options.assumptions) or has_totals
    if has_baseline and BASELINE in study.labelled_models:
        raise InputError(
            f"'{BASELINE}' names the forecast under assumptions. Give the model another `label`."
        )

    def read(tables: Sequence[AssumptionOptions]) -> list[Assumption]:
        stated = []
        for own in tables:
            settings = own.model_dump(exclude={"file"})
            if own.file:
                table = read_values(own.file, study, outline.panel)
                settings["path"] = table.frame
                files.append(table)
            stated.append(Assumption.from_settings(own.name, settings))
        return stated

    def in_force(stated: Sequence[Assumption], beneath: Sequence[Assumption]) -> list[Assumption]:
        reading = outline.reading(transformed(stated, beneath, dataset.regressors, outline.panel))
        notices.extend(reading.notices())
        return reading.in_force()

    standing = read(options.assumptions)
    assumptions, scenarios = in_force(standing, ()), {}
    for name in dict.fromkeys(own.name for own in options.scenarios):
        if left := in_force(read([own for own in options.scenarios if own.name == name]), standing):
            scenarios[name] = left
    for own in (assumptions, *scenarios.values()):
        identification_for(study, [*assumptions, *own], dataset.panel)
    inputs, on_files = [own.input for own in files], [said for own in files for said in own.notices]
    return Round(has_baseline, assumptions, scenarios, inputs, notices, on_files)


def read_values(path: Path, study: Study, panel: Panel) -> FileTable:
    """A scenario file, with its series and regressors spelled as the study spells them."""
    hints = Hints(date_order=study.data.date_order, decimal=study.data.decimal)
    table = read_paths(path, panel.periods, hints, quarters=bool(panel.quarterly))
    known = [*panel.series, *study.regressors]
    try:
        names = [_match_heading(str(heading), known) for heading in table.frame]
    except InputError as error:
        raise InputError(f"{path.name}: {error}") from None
    return replace(table, frame=table.frame.set_axis(names, axis="columns"))


def identification_for(
    study: Study, assumptions: Sequence[Assumption], panel: Panel
) -> Identification | None:
    """The first of `[[shocks]]` that has all the shocks named. With none, they are recursive."""
    if not (names := {name for own in assumptions for name in own.by}):
        return None
    if not any(not model.is_univariate for model in study.labelled_models.values()):
        raise InputError("An assumption acts through a shock, and no model of the study is a VAR.")
    methods = [own.method() for own in study.shocks] or [Recursive()]
    for method in methods:
        if names <= method.shocks(panel.series).keys():
            if method.uses_errors or method.volatility != "last":
                raise InputError(
                    "An assumption's shocks cannot rest on an instrument or on a past volatility, "
                    "since an update's fit does not keep its past errors."
                )
            method.check(panel)
            return method
    known = {name for method in methods for name in method.shocks(panel.series)}
    if strangers := sorted(names - known):
        raise unknown("shock", strangers[0], sorted(known))
    raise InputError("The shocks that the assumptions name must come from one [[shocks]] table.")


def shocks_for(
    forecast: Forecast, assumptions: Sequence[Assumption], study: Study
) -> Shocks | None:
    """Identified in the fit whose draws the forecast rests on, if an assumption names any."""
    if not any(own.by for own in assumptions):
        return None
    for posterior, _ in forecast.fits:
        if not posterior.model.is_univariate and forecast.rests_on(posterior):
            method = identification_for(study, assumptions, posterior.panel)
            assert method is not None
            return identify_shocks(posterior, method)
    raise InputError(
        "An assumption acts through a shock, so the leading model must be a VAR with parameters."
    )


def _match_heading(heading: str, series: Sequence[str]) -> str:
    """`SERIES` or `SERIES:figure`."""
    name, figure = split_heading(heading)
    if not figure or heading.casefold() in map(str.casefold, series):
        return match_name(heading, series, "series")
    return f"{match_name(name, series, 'series')}:{figure}"
