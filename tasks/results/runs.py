"""Writing down what a run set out to do, and what got in its way."""

import json
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from ordervar.core.errors import FitError
from ordervar.tasks.planning.plan import Failure, Plan
from ordervar.tasks.progress import notify
from ordervar.tasks.results.labels import record_labels
from ordervar.tasks.store import Store

__all__ = [
    "Outcome",
    "PartialRun",
    "describe_failures",
    "record_failures",
    "record_fits",
    "record_notices",
    "require_forecasts",
    "require_success",
    "running",
]

_MOST_LISTED = 8


@dataclass(frozen=True)
class Outcome:
    run_id: int
    report: Path


class PartialRun(FitError):
    """Some fits failed. The results of the others are stored and reported, under `outcome`."""

    def __init__(self, message: str, outcome: Outcome) -> None:
        super().__init__(message)
        self.outcome = outcome


@contextmanager
def running(store: Store, plan: Plan) -> Iterator[int]:
    """The id of a new run that carries out the plan. Leaving the block ends the run."""
    study = plan.study.model_dump(mode="json")
    with store.running(plan.kind, plan.study.name, study, plan.benchmark) as run_id:
        _record_plan(store, run_id, plan)
        yield run_id


def _record_plan(store: Store, run_id: int, plan: Plan) -> None:
    """After this, the store alone can say what the run's results rest on."""
    dataset = plan.dataset
    inputs = [(raw.name, raw.vintage, raw.checksum) for raw in dataset.inputs]
    series = [
        (place, name, dataset.transforms[name].name, dataset.transforms[name].quarterly)
        for place, name in enumerate(dataset.panel.series, 1)
    ]
    calendars = [pd.PeriodIndex(dataset.actuals.index)]
    if dataset.panel.quarterly:
        calendars.append(calendars[0].asfreq("Q").unique())
    subperiods = [
        (name, str(target))
        for name, period in plan.study.compare.periods.items()
        for targets in calendars
        for target in targets[period.contains(targets)]
    ]
    tables = {
        "inputs": pd.DataFrame(inputs, columns=["name", "vintage", "checksum"]),
        "series": pd.DataFrame(series, columns=["position", "series", "transform", "quarterly"]),
        "panel": _long(dataset.panel.frame),
        "actuals": _long(dataset.actuals),
        "subperiods": pd.DataFrame(subperiods, columns=["period", "target"]),
        "skipped": pd.DataFrame({"origin": [*map(str, plan.skipped)], "reason": "no vintage"}),
    }
    if plan.kind in ("forecast", "backtest"):
        tables["derived_series"] = _derived_series(plan)
    if dataset.regressors:
        tables["regressors"] = _regressors(plan)
    with store.transaction():
        store.write(run_id, tables)
        record_labels(store, run_id, plan.labels)
        record_fits(store, run_id, plan)
        record_failures(store, run_id, plan.failures)
        record_notices(store, run_id, plan.notices)


def record_fits(store: Store, run_id: int, plan: Plan) -> None:
    """The run's models and the fits that it rests on, in place of any recorded before."""
    rows = [
        (job.configuration.label, str(job.origin), chain, fingerprint)
        for job in plan.jobs
        for chain, fingerprint in enumerate(job.fingerprints)
    ]
    estimates = pd.DataFrame(rows, columns=["model", "origin", "chain", "fingerprint"])
    store.replace(run_id, {"models": _models(plan), "estimates": estimates})


def record_failures(store: Store, run_id: int, failures: Iterable[Failure]) -> None:
    if rows := sorted(set(failures)):
        store.write(run_id, {"failures": pd.DataFrame(rows)})


def record_notices(store: Store, run_id: int, notices: Iterable[str]) -> None:
    """Tell the user now, and keep the words for the report."""
    if messages := list(dict.fromkeys(notices)):
        store.write(run_id, {"notices": pd.DataFrame({"message": messages})})
    for message in messages:
        notify(message)


def require_forecasts(store: Store, run_id: int) -> None:
    failures = store.read(run_id, "failures")
    if not failures.empty and "forecasts" not in store.tables(run_id):
        raise FitError(f"Every fit failed.\n{describe_failures(failures)}")


def require_success(store: Store, outcome: Outcome) -> Outcome:
    failures = store.read(outcome.run_id, "failures")
    if not failures.empty:
        headline = "Some fits failed, and the rest are kept. `ordervar export failures` lists them."
        raise PartialRun(f"{headline}\n{describe_failures(failures)}", outcome)
    return outcome


def describe_failures(failures: pd.DataFrame) -> str:
    """A line for each model: its failed origins, and the cause at the first of them."""
    lines = []
    for model, own in failures.groupby("model"):
        origins = sorted(set(own["origin"]))
        more = [f"{len(origins) - _MOST_LISTED} more"] if len(origins) > _MOST_LISTED else []
        listed = ", ".join(origins[:_MOST_LISTED] + more)
        lines.append(f"  {model} at {listed}: {own['message'].iloc[0]}")
    return "\n".join(lines)


def _models(plan: Plan) -> pd.DataFrame:
    settings = {job.configuration.label: job.settings for job in plan.jobs}
    rows = [
        {
            "position": place,
            "model": configuration.label,
            "name": configuration.model.name,
            "lags": configuration.model.lags,
            "window_length": configuration.window,
            "series": json.dumps(configuration.series, ensure_ascii=False),
            "specification": configuration.model.model_dump_json(),
            "sampler_version": configuration.model.sampler_version,
            "settings": settings.get(configuration.label, plan.settings).model_dump_json(),
            "swept": json.dumps(configuration.swept, ensure_ascii=False),
        }
        for place, configuration in enumerate(plan.configurations, 1)
    ]
    return pd.DataFrame(rows)


def _derived_series(plan: Plan) -> pd.DataFrame:
    """A total that replaces a modelled series has its row in `series`."""
    transforms = plan.derived.vintage.transforms
    rows = [
        (place, name, definition, transforms[name].name, transforms[name].quarterly)
        for place, (name, definition) in enumerate(plan.derived.vintage.derived.items(), 1)
    ]
    columns = ["position", "series", "definition", "transform", "quarterly"]
    return pd.DataFrame(rows, columns=columns)


def _regressors(plan: Plan) -> pd.DataFrame:
    panel = plan.jobs[-1].panel
    assert panel.regressors is not None
    table = _long(panel.regressors.frame).rename(columns={"series": "regressor"})
    return table.assign(is_future=table["period"] > panel.origin).astype({"period": "str"})


def _long(wide: pd.DataFrame) -> pd.DataFrame:
    keys = pd.MultiIndex.from_product([wide.index, wide.columns], names=["period", "series"])
    return keys.to_frame(index=False).assign(value=wide.to_numpy().ravel())
