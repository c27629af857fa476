"""A scenario is a trial, with a report of its own, until it is published. It can be withdrawn."""

from pathlib import Path

from ordervar.core.errors import InputError, unknown
from ordervar.tasks.report import report_path, write_report
from ordervar.tasks.store import Frames, Run, Store, catalogue

__all__ = ["edition_with", "publish_scenario", "save_trial", "withdraw_scenario"]

# A trial of a scenario that is already published stands beside it, with this after its name.
_AGAIN = " (trial)"


def save_trial(store: Store, run_id: int, name: str, frames: Frames) -> str:
    """Store a scenario's tables in place of its last trial, and give the name that they bear."""
    if _statuses(store, run_id).get(name):
        name += _AGAIN
    _replace(store, run_id, name, frames, published=False)
    return name


def edition_with(store: Store, name: str, run_id: int | None) -> Run:
    """That edition, by default the latest, if it has the scenario."""
    if run_id is None:
        run_id = max((run.id for run in store.runs("forecast") if run.has_results), default=None)
    run = store.run(run_id)
    names = _statuses(store, run.id)
    if not names:
        raise InputError(f"Run {run.id} has no scenario. Name another with --run.")
    if name not in names:
        raise unknown(f"scenario of run {run.id},", name, names)
    return run


def publish_scenario(store: Store, run_id: int, name: str) -> Path:
    """Publish the last trial of this name, in place of any published one. Give the report."""
    trial = name + _AGAIN if name + _AGAIN in _statuses(store, run_id) else name
    with store.transaction():
        frames = {t: store.read(run_id, t, scenario=trial) for t in catalogue.of_scenarios()}
        store.delete(run_id, frames, scenario=trial)
        _replace(store, run_id, trial.removesuffix(_AGAIN), frames, published=True)
    report_path(store.home, store.run(run_id), trial).unlink(missing_ok=True)
    return write_report(store.home, run_id)


def withdraw_scenario(store: Store, run_id: int, name: str) -> Path:
    """Remove a scenario, published or not. Give the edition's report."""
    run, was_published = store.run(run_id), _statuses(store, run_id)[name]
    if len(store.read(run_id, "scenarios", scenario=name, in_study=True)):
        raise InputError(
            f"'{name}' is in the study. To withdraw it, delete its [[forecast.scenarios]] table "
            "and update: that fits nothing."
        )
    store.delete(run_id, catalogue.of_scenarios(), scenario=name)
    report_path(store.home, run, name).unlink(missing_ok=True)
    return write_report(store.home, run_id) if was_published else report_path(store.home, run)


def _statuses(store: Store, run_id: int) -> dict[str, bool]:
    """Whether each of the edition's scenarios is published."""
    rows = store.read(run_id, "scenarios")
    return dict(zip(rows["scenario"], rows["published"], strict=True))


def _replace(store: Store, run_id: int, name: str, frames: Frames, *, published: bool) -> None:
    named = {table: rows.assign(scenario=name) for table, rows in frames.items()}
    named["scenarios"]["published"] = published
    store.replace(run_id, named, scenario=name)
