"""Watching over an update: trying again, recording how it went, and saying so where it matters."""

import re
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from datetime import date, datetime
from pathlib import Path
from typing import Any

from ordervar.core.errors import FitError, InputError
from ordervar.tasks.editions.deliver import Update
from ordervar.tasks.editions.edition import Edition, editions, is_updating, one_update_at_a_time
from ordervar.tasks.health import alerts
from ordervar.tasks.health.record import (
    Failure,
    Health,
    every_health,
    load_health,
    name_in_file,
    remember_name,
    save_health,
)
from ordervar.tasks.health.wording import failure_sentence, overdue_sentence
from ordervar.tasks.planning.plan import Plan
from ordervar.tasks.progress import notify
from ordervar.tasks.results.labels import with_labels
from ordervar.tasks.servers.environment import without_password
from ordervar.tasks.sources import SourceUnavailable
from ordervar.tasks.sources.freshness import ends_on_purpose, overdue
from ordervar.tasks.store import Store
from ordervar.tasks.study import Study, load_study

__all__ = ["KILLED", "Watch", "record_crashes", "watch_checks", "watch_reading", "watch_update"]

KILLED = "The update was stopped before its end: interrupted, killed or out of memory."
_MOST_ON_THE_FIRST_PAGE = 8

Source = str | Mapping[str, Any]  # a flow's `study`


@dataclass
class Watch:
    """One attempt at an update, under the study's lock."""

    store: Store
    health: Health
    is_edition_current: bool = False

    def reached(self, edition: Edition, plan: Plan) -> None:
        """The edition has today's data. Call it before its report is delivered."""
        health, today = self.health, date.today()
        health.latest = {} if ends_on_purpose(plan.study.data, today) else plan.dataset.latest
        health.labels = {name: own.label for name, own in plan.labels.items()}
        late = overdue(plan.study, health.latest, today)
        warnings = [overdue_sentence(late, health.labels, _MOST_ON_THE_FIRST_PAGE)] if late else []
        if warnings != health.front_warnings.get(edition.run_id, []):
            if edition.report:  # with no report, this update or the next writes one
                edition.report.unlink(missing_ok=True)
            health.front_warnings[edition.run_id] = warnings
        alerts.queue_overdue(health, late)
        save_health(self.store.home, health)
        self.is_edition_current = True

    def delivered(self, update: Update) -> None:
        """The report is written, perhaps for an edition whose own update went no further."""
        health, run_id = self.health, update.run_id
        is_new = update.published or health.announced not in (None, run_id)
        if is_new and health.alerts.new_edition:
            notes = self.store.read(run_id, "notes")["text"]
            lines = [with_labels(note, health.labels) for note in notes]
            lines += [*health.front_warnings.get(run_id, []), f"Report: {update.report}"]
            alerts.queue(health, "a new edition is published", "\n".join(lines))
        health.announced = run_id

    def succeeded(self, study: Study, update: Update) -> Update:
        """The update, with a note of any overdue series."""
        health = self.health
        if late := overdue(study, health.latest, date.today()):
            update = replace(update, notes=(*update.notes, overdue_sentence(late, health.labels)))
        health.is_running, health.failure = False, None
        alerts.queue_failure(health)
        alerts.send_outbox(self.store.home, health)
        return update

    def failed(self, error: Exception, *, is_final: bool = True) -> None:
        health, cause = self.health, without_password(str(error))
        if not isinstance(error, InputError | FitError | OSError) or not cause:
            cause = f"{type(error).__name__}: {cause}"
        # One outage shows in many ways, and one mistake with a new run's number each time.
        key = type(error).__name__ if _may_pass(error) else re.sub(r"\d+", "#", cause)
        since = health.failure.since if health.failure else datetime.now().astimezone()
        health.is_running, health.failure = False, Failure(key=key, cause=cause, since=since)
        if not is_final:
            save_health(self.store.home, health)
            return
        alerts.queue_failure(health)
        alerts.send_outbox(self.store.home, health)
        if not (self.is_edition_current or isinstance(error, TimeoutError)):  # a locked store
            self._mark_report(failure_sentence(health.failure))

    def _mark_report(self, sentence: str) -> None:
        from ordervar.tasks.report import write_report

        home, health = self.store.home, self.health
        before = dict(health.front_warnings)
        try:
            for last in editions(self.store, health.name)[-1:]:
                if sentence not in (warnings := before.get(last.run_id, [])):
                    health.front_warnings[last.run_id] = [sentence, *warnings]
                    save_health(home, health)
                    write_report(home, last.run_id)
        except Exception as error:  # which must not hide the update's own
            notify(f"Warning: the report could not be marked as out of date. {error}")
            health.front_warnings = before
            save_health(home, health)


def watch_update(
    store: Store, source: Source, study: Study, attempt: Callable[[Watch], Update], *, retry: bool
) -> Update:
    """Make the attempt. With `retry`, make it again after a fault that may pass."""
    pauses = iter(study.alerts.retry_after if retry and not study.data.offline else ())
    while True:
        # Reading inside the lock keeps a run that waited from publishing older data.
        with one_update_at_a_time(store.home, study.name):
            watch = _begin(store, source, study)
            try:
                update = attempt(watch)
            except KeyboardInterrupt:  # of which nobody needs telling
                watch.failed(InterruptedError(KILLED), is_final=False)
                raise
            except Exception as error:
                pause = next(pauses, None) if _may_pass(error) else None
                watch.failed(error, is_final=pause is None)
                if pause is None:
                    raise
                notify(f"{without_password(str(error))} Trying again in {pause:g} s.")
            else:
                return watch.succeeded(study, update)
        time.sleep(pause)


@contextmanager
def watch_checks(store: Store, source: Source, study: Study) -> Iterator[None]:
    """For a command that reads the data before its flow starts. A mistake creates no home."""
    try:
        yield
    except Exception as error:
        if store.home.exists() or study.alerts.to:
            with one_update_at_a_time(store.home, study.name):
                _begin(store, source, study).failed(error)
        raise
    _remember(store, source, study)


@contextmanager
def watch_reading(store: Store, source: Source) -> Iterator[None]:
    """A study that cannot be read has the name and alerts that it had when it last could."""
    try:
        yield
    except Exception as error:
        name = name_in_file(store.home, Path(source)) if isinstance(source, str) else None
        if name and not _is_readable(str(source)):  # or else a flag was mistyped
            with one_update_at_a_time(store.home, name):
                health = load_health(store.home, name)
                health.started = datetime.now().astimezone()
                Watch(store, health).failed(error)
        raise


def record_crashes(store: Store) -> None:
    """For whoever outlives an update's process."""
    for health in every_health(store.home):
        if health.is_running and not is_updating(store.home, health.name):
            with one_update_at_a_time(store.home, health.name):
                _recover(store, health.name)


def _begin(store: Store, source: Source, study: Study) -> Watch:
    health = _recover(store, study.name)
    _remember(store, source, study)
    health.alerts, health.is_running = study.alerts, True
    health.started = datetime.now().astimezone()
    save_health(store.home, health)
    return Watch(store, health)


def _remember(store: Store, source: Source, study: Study) -> None:
    if isinstance(source, str):
        remember_name(store.home, Path(source), study.name)


def _is_readable(source: str) -> bool:
    try:
        load_study(source)
    except InputError:
        return False
    return True


def _recover(store: Store, name: str) -> Health:
    """A killed update cannot say so itself."""
    health = load_health(store.home, name)
    if health.is_running:
        Watch(store, health).failed(InterruptedError(KILLED))
    return health


def _may_pass(error: Exception) -> bool:
    """The store raises `TimeoutError` when another program keeps it locked."""
    return isinstance(error, SourceUnavailable | TimeoutError)
