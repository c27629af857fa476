"""A study's published forecasts: which there are, which one stands, and who may add the next."""

import hashlib
import json
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import pandas as pd
from filelock import BaseFileLock, FileLock, Timeout

from ordervar.core.data.panel import parse_period
from ordervar.core.data.revisions import Vintage
from ordervar.core.errors import InputError
from ordervar.core.forecast.figures import check_events
from ordervar.tasks.editions.pool import planned_pool
from ordervar.tasks.home import folder
from ordervar.tasks.planning.plan import Plan
from ordervar.tasks.progress import notify
from ordervar.tasks.store import Store
from ordervar.tasks.study import Study

__all__ = [
    "Edition",
    "check_update",
    "editions",
    "identity",
    "is_updating",
    "one_update_at_a_time",
    "recording_failure",
    "slug",
    "standing",
    "vintage_of",
]


@dataclass(frozen=True)
class Edition:
    """`report` is None until the report is written and MLflow has the run."""

    run_id: int
    number: int
    origin: pd.Period
    vintage: str
    identity: str
    report: Path | None = None


def editions(store: Store, name: str) -> list[Edition]:
    """Those of the study with this name, oldest first."""
    return [
        Edition(
            run_id=row["run_id"],
            number=row["edition"],
            origin=parse_period(row["origin"]),
            vintage=row["vintage"],
            identity=row["identity"],
            report=store.home / row["report"] if isinstance(row["report"], str) else None,
        )
        for row in store.query("editions", name=name).to_dict("records")
    ]


def standing(store: Store, plan: Plan) -> Edition | None:
    """The latest edition, if carrying out the plan would only repeat it."""
    published = editions(store, plan.study.name)
    stands = published and published[-1].identity == identity(store, plan)
    return published[-1] if stands else None


def identity(store: Store, plan: Plan) -> str:
    """It rests on values, and not on files: a source may rewrite its bytes and change no number."""
    vintage = vintage_of(plan).modelled
    parts: list[object] = [
        [(job.configuration.label, job.fingerprints) for job in plan.jobs],
        vintage.levels.to_csv(lineterminator="\n"),
        [transform.name for transform in vintage.transforms.values()],
        [event.model_dump(mode="json") for event in plan.study.forecast.events],
    ]
    # These count only where they are used, so that older editions keep their identities.
    if pool := planned_pool(store, plan):
        parts.append(["pool", pool.weights.to_csv(lineterminator="\n")])
    if doublings := plan.study.forecast.max_doublings:
        parts.append(["max_doublings", doublings])
    parts += plan.round.identity() + plan.derived.identity()
    return hashlib.sha256(json.dumps(parts).encode()).hexdigest()


def vintage_of(plan: Plan) -> Vintage:
    """The levels that the plan's panel is made from, and those of its derived series."""
    return plan.derived.vintage


def check_update(store: Store, plan: Plan) -> None:
    """Refuse events or a pool that cannot be computed, and a source that has gone back in time."""
    study, panel = plan.study, plan.dataset.panel
    check_events(study.forecast.events, vintage_of(plan).transforms)
    planned_pool(store, plan)
    published = editions(store, study.name)
    if not published or study.data.end or study.data.as_of:
        return
    last = published[-1]
    same_series = set(store.read(last.run_id, "series")["series"]) == set(panel.series)
    if same_series and last.origin.freqstr == panel.origin.freqstr and last.origin > panel.origin:
        raise InputError(
            f"The data end in {panel.origin}, but the last forecast of '{study.name}' had data to "
            f"{last.origin}, so they look stale or cut short, and that forecast stands. To go "
            f"back on purpose, give --end {panel.origin} or another --home."
        )


@contextmanager
def one_update_at_a_time(home: Path, name: str) -> Iterator[None]:
    """The system releases this lock however its holder dies."""
    lock = _update_lock(home, name)
    try:
        lock.acquire(timeout=0)
    except Timeout:
        notify(f"Waiting for another update of '{name}' to end.")
        lock.acquire()
    try:
        yield
    finally:
        lock.release()


def is_updating(home: Path, name: str) -> bool:
    try:
        with _update_lock(home, name).acquire(timeout=0):
            return False
    except (Timeout, PermissionError):  # someone who may only read the home cannot tell
        return True


def _update_lock(home: Path, name: str) -> BaseFileLock:
    return FileLock(folder(home, "locks") / f"update-{slug(name)}.lock")


@contextmanager
def recording_failure(store: Store, study: Study) -> Iterator[None]:
    """Nobody watches a scheduled update, so `ordervar runs` must show one that never got going."""
    try:
        yield
    except Exception:
        with store.running("forecast", study.name, study.model_dump(mode="json")):
            raise


def slug(name: str) -> str:
    """A study's name in the letters that file names and Prefect's keys allow, kept distinct."""
    plain = re.sub(r"[^a-z0-9]+", "-", name.lower())[:60].strip("-")
    if plain == name:
        return plain
    return f"{plain}-{hashlib.sha256(name.encode()).hexdigest()[:8]}".lstrip("-")
