"""Which fits a shock analysis needs, and every mistake that can be found without them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

from ordervar.core.errors import InputError, unknown
from ordervar.core.forecast.operations.condition.conditions import split_heading
from ordervar.core.models.path_model import PathModel
from ordervar.core.shocks.identification import Identification, check_series
from ordervar.core.shocks.instrument import Instrument
from ordervar.core.shocks.responses import read_sizes
from ordervar.tasks.editions.scenarios import read_scenario
from ordervar.tasks.orchestration.capacity import check_scheduler, count_workers
from ordervar.tasks.planning.plan import Plan, make_plan
from ordervar.tasks.sources import Dataset, FileTable, load_dataset
from ordervar.tasks.store import Store
from ordervar.tasks.study import Study
from ordervar.tasks.study.data import SeriesOptions
from ordervar.tasks.study.shocks import PolicyOptions, ShockOptions

__all__ = ["Analysis", "Policy", "ShockPlan", "check_shocks", "plan_shocks"]


class Policy(NamedTuple):
    name: str
    given: FileTable
    by: tuple[str, ...]


class Analysis(NamedTuple):
    """One `[[shocks]]` table, with its instrument and its scenarios read."""

    options: ShockOptions
    method: Identification
    policies: Sequence[Policy]

    @property
    def needs_history(self) -> bool:
        method = self.method
        return self.options.contributions or method.uses_errors or method.volatility != "last"


@dataclass(frozen=True, eq=False)
class ShockPlan:
    fits: Plan
    analyses: Sequence[Analysis]


def check_shocks(
    home: Path,
    study: Study,
    workers: int | None,
    scheduler: str | None,
    *,
    given: Path | None = None,
    by: Sequence[str] = (),
) -> ShockPlan:
    """The plan, or the user's mistake, before any server starts."""
    plan = plan_shocks(home, study, load_dataset(study, home / "cache"), given, by)
    count_workers(workers, plan.fits.memory)
    if scheduler:
        check_scheduler(scheduler)
    return plan


def plan_shocks(
    home: Path, study: Study, dataset: Dataset, given: Path | None = None, by: Sequence[str] = ()
) -> ShockPlan:
    """`given` is a further scenario, for every identification that has the shocks `by`."""
    if by and given is None:
        raise InputError("--by names the shocks that deliver a scenario, and needs --given FILE.")
    if dataset.panel.quarterly:
        raise InputError("Shocks are traced at one frequency. Make the study monthly or quarterly.")
    study, notices = _for_shocks(study)
    plan = make_plan(study, dataset, "forecast")
    analyses, inputs = [], list(dataset.inputs)
    for options in study.shocks:
        try:
            method = options.method()
            if isinstance(method, Instrument):
                source = _read_instrument(home, plan, options, method.instrument)
                method = method.measured(source.panel.frame[method.instrument])
                inputs += source.inputs
                notices += source.notices
            _check(options, method, plan)
            policies = [_read_policy(each, method, plan) for each in options.scenarios]
        except InputError as error:
            raise InputError(f"In the shocks '{options.label}': {error}") from None
        analyses.append(Analysis(options, method, policies))
    if given is not None:
        analyses = _with_policy(analyses, PolicyOptions(given=given, by=tuple(by)), plan)
    for analysis in analyses:
        if len({each.name for each in analysis.policies}) < len(analysis.policies):
            raise InputError(f"Two scenario files of '{analysis.options.label}' have one name.")
        inputs += [each.given.input for each in analysis.policies]
        notices += [notice for each in analysis.policies for notice in each.given.notices]

    plan = _enough(plan, any(each.needs_history for each in analyses), Store(home).fingerprints())
    dataset = replace(dataset, inputs=tuple({raw.checksum: raw for raw in inputs}.values()))
    notices = list(dict.fromkeys([*plan.notices, *notices]))
    return ShockPlan(replace(plan, kind="shocks", dataset=dataset, notices=notices), analyses)


def _for_shocks(study: Study) -> tuple[Study, list[str]]:
    """The study with its VARs alone and at least one identification, and what to say of that."""
    joint = [entry for entry in study.models if not entry.model.is_univariate]
    models = tuple(entry for entry in joint if not isinstance(entry.model, PathModel))
    if not models:
        raise InputError(
            "Every model of the study fits each series alone or only simulates paths, so there are "
            "no shocks to identify. Add a VAR, as with --model bvar."
        )
    notices = []
    if alone := [entry.label for entry in study.models if entry.model.is_univariate]:
        notices.append(f"Left out, since they fit each series alone: {', '.join(alone)}.")
    if simulating := [entry.label for entry in joint if isinstance(entry.model, PathModel)]:
        notices.append(f"Left out, since they only simulate paths: {', '.join(simulating)}.")
    if not study.shocks:
        notices.append("The study has no [[shocks]], so they are recursive, in the series' order.")
    shocks = study.shocks or (ShockOptions(identify="recursive"),)
    return study.model_copy(update={"models": models, "shocks": shocks, "benchmark": None}), notices


def _read_instrument(home: Path, plan: Plan, options: ShockOptions, name: str) -> Dataset:
    """As it is published, and summed if it is more frequent than the panel."""
    study, panel = plan.study, plan.dataset.panel
    if not study.series and name in panel.series:
        raise InputError(
            f"The instrument '{name}' would be one of the VAR's series, since the study lists "
            "none. List them under [series]."
        )
    own = options.instrument if isinstance(options.instrument, SeriesOptions) else SeriesOptions()
    own = own.model_copy(
        update={"transform": own.transform or "level", "aggregate": own.aggregate or "sum"}
    )
    frequency = "monthly" if panel.periods.freqstr == "M" else "quarterly"
    whole = {"start": None, "end": None, "real_time": False, "actuals": "latest"}
    data = study.data.model_copy(update={**whole, "frequency": frequency})
    alone = study.model_copy(update={"data": data, "series": {name: own}})
    return load_dataset(alone, home / "cache")


def _check(options: ShockOptions, method: Identification, plan: Plan) -> None:
    panel = plan.dataset.panel
    method.check(panel)
    shocks = method.shocks(panel.series)
    read_sizes(options.impact, shocks, panel.series)
    check_series(options.cumulate, panel.series)
    for name in options.cumulate:
        if (transform := plan.dataset.transforms[name].name) != "level":
            raise InputError(
                f"`cumulate` is for changes that the data hold as they are. '{name}' has the "
                f"transform '{transform}', so its level's responses are worked out anyway."
            )
    _check_shocks(options.show, method, plan)


def _check_shocks(names: Sequence[str], method: Identification, plan: Plan) -> None:
    shocks = method.shocks(plan.dataset.panel.series)
    for name in names:
        if name not in shocks:
            raise unknown("shock", name, shocks)


def _read_policy(options: PolicyOptions, method: Identification, plan: Plan) -> Policy:
    given, series = read_scenario(options.given, plan), plan.dataset.panel.series
    assert given is not None
    shocks, by = method.shocks(series), options.by
    if not by:
        headings = given.frame.dropna(axis="columns", how="all").columns
        named = {name if name in series else split_heading(name)[0] for name in headings}
        by = tuple(shock for shock, own in shocks.items() if own in named or len(shocks) == 1)
    if not by:
        raise InputError(f"Say which shocks deliver {options.given.name}: {', '.join(shocks)}.")
    _check_shocks(by, method, plan)
    return Policy(Path(given.input.name).stem, given, by)


def _with_policy(analyses: list[Analysis], policy: PolicyOptions, plan: Plan) -> list[Analysis]:
    series = plan.dataset.panel.series
    able = [each for each in analyses if set(policy.by) <= each.method.shocks(series).keys()]
    # A statistical shock is no policy, so it serves only where nothing else is on offer.
    chosen = [each for each in able if each.options.identify != "learned"] or able or analyses
    return [
        each._replace(policies=[*each.policies, _read_policy(policy, each.method, plan)])
        if any(each is own for own in chosen)
        else each
        for each in analyses
    ]


def _enough(plan: Plan, needs_history: bool, stored: set[str]) -> Plan:
    """The forecast's own fits, or the same with their history if that is needed or at hand."""
    settings = plan.settings.model_copy(update={"history": True})
    jobs = [replace(job, settings=settings) for job in plan.jobs]
    panel, kept = plan.dataset.panel, min(settings.keep, settings.draws)
    fuller = replace(
        plan, settings=settings, jobs=jobs, memory=plan.memory + 32 * kept * panel.values.size
    )
    extra = len(fuller.units(stored)) - len(plan.units(stored))
    if needs_history and extra > 0:
        notice = (
            "The stored fit lacks each draw's past errors, so it is run again. It serves as it is "
            "with `contributions = false`, no instrument and the last period's volatility."
        )
        return replace(fuller, notices=[*plan.notices, notice])
    return fuller if needs_history or extra < 0 else plan
