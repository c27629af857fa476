"""Which fits a run consists of. Planning finds a user's mistakes, and needs no server."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, cached_property, partial
from typing import Any, Literal, NamedTuple

import pandas as pd

from ordervar.core.data.panel import Panel
from ordervar.core.data.quarters import with_quarter_ends
from ordervar.core.errors import InputError
from ordervar.core.forecast.forecast import Forecast
from ordervar.core.settings import Settings
from ordervar.tasks.planning.assumptions import Round, read_round
from ordervar.tasks.planning.configurations import (
    Configuration,
    listed_configurations,
    swept_configurations,
)
from ordervar.tasks.planning.derived import Derived, read_derived
from ordervar.tasks.sources import Dataset, preflight
from ordervar.tasks.sources.checks import Preflight
from ordervar.tasks.sources.labels import Labels, label_series
from ordervar.tasks.sources.outside_forecasts import check_outside
from ordervar.tasks.study import ModelEntry, Study, load_study, validate_study

__all__ = ["Failure", "Job", "Kind", "Plan", "Unit", "make_plan", "resolve_study"]

Kind = Literal["backtest", "sweep", "forecast", "shocks"]


class Failure(NamedTuple):
    """`origin` is "all" where a sweep's configuration cannot be fitted."""

    model: str
    origin: str
    message: str


@dataclass(frozen=True, eq=False)
class Job:
    """One configuration at one origin."""

    configuration: Configuration
    settings: Settings
    origin: pd.Period
    _window: Callable[[pd.Period], Panel]

    @property
    def panel(self) -> Panel:
        """Cut afresh each time, so that a plan's memory does not grow with its jobs."""
        return self._window(self.origin)

    @cached_property
    def fingerprints(self) -> tuple[str, ...]:
        """One for each chain."""
        model, panel, chains = self.configuration.model, self.panel, range(self.settings.chains)
        return tuple(model.fingerprint(panel, self.settings, chain) for chain in chains)


class Unit(NamedTuple):
    """The unit of work: one chain of a job."""

    job: Job
    chain: int

    @property
    def fingerprint(self) -> str:
        return self.job.fingerprints[self.chain]


@dataclass(frozen=True, eq=False)
class Plan:
    """`skipped` are the origins with no vintage; `memory` is the most bytes that one fit needs."""

    kind: Kind
    study: Study
    dataset: Dataset
    labels: Labels
    settings: Settings
    configurations: Sequence[Configuration]
    jobs: Sequence[Job]
    skipped: Sequence[pd.Period]
    failures: Sequence[Failure]
    notices: Sequence[str]
    memory: int
    derived: Derived
    round: Round = field(default_factory=Round)

    @property
    def outline(self) -> Forecast:
        """The data and span of the forecast from the last origin."""
        panel = self.jobs[-1].panel
        horizon = with_quarter_ends(panel, self.settings.horizons)[-1]
        outline = Forecast.outline(panel, horizon, self.derived.vintage.modelled)
        return self.derived.with_totals(self.derived.add_to(outline))

    @property
    def benchmark(self) -> str:
        """Of the benchmark's configurations that can be fitted, the first with most series."""
        failed = {failure.model for failure in self.failures}
        own = [c for c in self.configurations if c.entry == self.study.benchmark_label]
        return min(own, key=lambda c: (c.label in failed, -len(c.series))).label

    def units(self, stored: Iterable[str] = ()) -> list[Unit]:
        """The distinct fits, less those whose fingerprints are `stored`."""
        units = (Unit(job, chain) for job in self.jobs for chain in range(self.settings.chains))
        distinct = {unit.fingerprint: unit for unit in units}
        for fingerprint in stored:
            distinct.pop(fingerprint, None)
        return list(distinct.values())

    def effort(self, units: Iterable[Unit]) -> int:
        """The rows in these fits' windows, to which their time is about proportional."""
        before = self.dataset.panel.periods[0].ordinal - 1
        return sum(job.configuration.window or job.origin.ordinal - before for job, _ in units)

    def failures_of(self, unit: Unit, message: str) -> list[Failure]:
        """One for every job that needed this fit: two labels can stand for the same one."""
        needy = [job for job in self.jobs if unit.fingerprint in job.fingerprints]
        return [Failure(job.configuration.label, str(job.origin), message) for job in needy]


def resolve_study(study: str | Mapping[str, Any], overrides: Mapping[str, Any] | None) -> Study:
    """From a flow's parameters: a preset's name or a path, with flags, or a study's tables."""
    if isinstance(study, str):
        return load_study(study, overrides)
    if overrides:
        raise InputError("`overrides` apply to a preset or a file. Edit the study's own tables.")
    return validate_study(dict(study))


def make_plan(study: Study, dataset: Dataset, kind: Kind) -> Plan:
    """Check every fit. One that cannot be run is a mistake, unless a sweep can go on without."""
    study.ranking.require(dataset.panel.series)
    derived = read_derived(study, dataset)
    labels = label_series(
        study,
        {
            name: derived.vintage.transforms[name]
            for name in (*dataset.panel.series, *derived.added)
        },
        monthly=dataset.panel.periods.freqstr == "M",
        descriptions=dataset.descriptions,
        units=dataset.units,
        from_quarterly_sources=[
            n for n, own in dataset.latest.items() if own.frequency == "quarterly"
        ],
    )
    failures: list[Failure] = []
    if kind == "sweep":
        configurations = swept_configurations(study, dataset.panel.series)
        checked, failures = _check_each(study, dataset, configurations)
    else:
        window = study.backtest.window if kind == "backtest" else None
        configurations = listed_configurations(study, dataset.panel.series, window)
        together = preflight(study, dataset, "backtest" if kind == "backtest" else "forecast")
        checked = [(configuration, together) for configuration in configurations]
    if kind != "forecast":
        check_outside(study, dataset)

    jobs = [
        Job(configuration, own.settings, origin, own.window)
        for configuration, own in checked
        for origin in own.origins
    ]
    # Origin by origin, so that cheap and dear models alternate and the time left is predictable.
    jobs.sort(key=lambda job: job.origin.ordinal)
    parts = [own for _, own in checked]
    notices = [*dataset.notices, *(notice for own in parts for notice in own.notices)]
    plan = Plan(
        kind=kind,
        study=study,
        dataset=dataset,
        labels=labels,
        settings=parts[0].settings,
        configurations=configurations,
        jobs=jobs,
        skipped=sorted({origin for own in parts for origin in own.skipped}),
        failures=failures,
        notices=list(dict.fromkeys(notices)),
        memory=max(own.memory for own in parts),
        derived=derived,
    )
    if kind != "forecast":
        return plan
    stated = read_round(study, dataset, plan.outline)
    return replace(plan, round=stated, notices=[*plan.notices, *stated.reading_notices])


def _check_each(
    study: Study, dataset: Dataset, configurations: Iterable[Configuration]
) -> tuple[list[tuple[Configuration, Preflight]], list[Failure]]:
    """Each configuration as a backtest of its own."""
    checked, failures, narrowed = [], [], cache(partial(_narrow, dataset))
    for configuration in configurations:
        alone = {
            "models": (ModelEntry(label=configuration.entry, model=configuration.model),),
            "backtest": study.backtest.model_copy(update={"window": configuration.window}),
        }
        try:
            own = preflight(
                study.model_copy(update=alone), narrowed(configuration.series), "backtest"
            )
            checked.append((configuration, own))
        except InputError as error:
            failures.append(Failure(configuration.label, "all", str(error)))
    if not checked:
        label, _, message = failures[0]
        raise InputError(f"No configuration can be fitted. For {label}: {message}")
    return checked, failures


def _narrow(dataset: Dataset, series: tuple[str, ...]) -> Dataset:
    """Only these series, in this order."""
    names = list(series)
    return replace(
        dataset,
        levels=dataset.levels[names],
        panel=dataset.panel.select(names),
        actuals=dataset.actuals[names],
        undefined={name: code for name, code in dataset.undefined.items() if name in series},
        snapshots=tuple(
            {origin: levels.filter(items=names) for origin, levels in source.items()}
            for source in dataset.snapshots
        ),
    )
