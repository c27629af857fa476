"""Marking as crashed the flow runs whose process was killed, which cannot say so themselves."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from uuid import UUID

from filelock import FileLock, Timeout
from prefect.client.orchestration import SyncPrefectClient, get_client
from prefect.client.schemas.filters import FlowRunFilter, TaskRunFilter
from prefect.states import Crashed

from ordervar.tasks.home import folder

__all__ = ["life_sign", "mark_crashed"]

_MESSAGE = "Its process ended without a word: it was killed, or the machine stopped."
_UNFINISHED = {"type": {"any_": ["PENDING", "RUNNING", "CANCELLING"]}}


@contextmanager
def life_sign(home: Path, flow_run: UUID) -> Iterator[None]:
    """A file that outlives a killed run, and a lock that does not."""
    sign = folder(home, "locks") / f"{flow_run}.flow"
    try:
        with _lock(sign):
            sign.touch()
            try:
                yield
            finally:
                sign.unlink(missing_ok=True)
    finally:
        _remove_lock(sign)


def mark_crashed(home: Path) -> None:
    """Those of this home, with their subflows and tasks. Another server's wait for that server."""
    for sign in (home / "locks").glob("*.flow"):
        # It is alive, or another user's, of which we cannot tell.
        with suppress(Timeout, PermissionError):
            with _lock(sign), get_client(sync_client=True) as client:
                if sign.exists() and _crash(client, {"id": {"any_": [sign.stem]}}):
                    sign.unlink()
            if not sign.exists():
                _remove_lock(sign)


def _crash(client: SyncPrefectClient, condition: dict[str, object]) -> bool:
    """Whether the server knows any such flow run."""
    runs = client.read_flow_runs(flow_run_filter=FlowRunFilter.model_validate(condition))
    for run in runs:
        own = {"any_": [run.id]}
        _crash(client, {"parent_flow_run_id": own})
        tasks = TaskRunFilter.model_validate({"flow_run_id": own, "state": _UNFINISHED})
        for task in client.read_task_runs(task_run_filter=tasks):
            client.set_task_run_state(task.id, Crashed(message=_MESSAGE), force=True)
        if run.state_type in _UNFINISHED["type"]["any_"]:
            client.set_flow_run_state(run.id, Crashed(message=_MESSAGE), force=True)
    return bool(runs)


def _lock(sign: Path) -> FileLock:
    return FileLock(sign.with_suffix(".lock"), timeout=0, thread_local=False)


def _remove_lock(sign: Path) -> None:
    with suppress(PermissionError):  # on Windows, while another process tries it
        sign.with_suffix(".lock").unlink(missing_ok=True)
