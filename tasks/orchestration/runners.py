"""Running one task over many inputs, on this machine's threads or on Dask, in bounded memory."""

import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from itertools import islice
from queue import Empty, SimpleQueue
from typing import Any, TypeVar

from prefect import Task
from prefect.futures import PrefectFuture
from prefect.task_runners import TaskRunner, ThreadPoolTaskRunner
from prefect.utilities.annotations import quote
from threadpoolctl import threadpool_limits

from ordervar.tasks.progress import notify

__all__ = ["Pool", "open_pool"]

Key = TypeVar("Key")
Result = TypeVar("Result")

# Results that arrive within a second of each other share one visit to the store.
_GATHER_SECONDS = 1.0
_GATHER_RESULTS = 32


@dataclass(frozen=True)
class Pool:
    runner: TaskRunner[Any]
    size: Callable[[], int]

    def stream(
        self, task: Task[[Any], Result], work: Iterable[tuple[Key, Any]]
    ) -> Iterator[list[tuple[Key, Result | Exception]]]:
        """Run the task on each (key, argument), and give keys with results or errors as they end.

        Only twice as many tasks as workers are under way, and no result is kept once handed over.
        """
        waiting = iter(work)
        running: dict[PrefectFuture[Result], Key] = {}
        done: SimpleQueue[PrefectFuture[Result]] = SimpleQueue()
        arrived: list[tuple[Key, Result | Exception]] = []
        deadline = 0.0
        while True:
            for key, argument in islice(waiting, max(0, 2 * self.size() - len(running))):
                future = self.runner.submit(task, {"work": quote(argument)})
                running[future] = key
                future.add_done_callback(done.put)
            due = time.monotonic() >= deadline or len(arrived) >= _GATHER_RESULTS
            if arrived and (due or not running):
                yield arrived
                arrived = []
            if not running:
                return
            with suppress(Empty):
                future = done.get(timeout=_GATHER_SECONDS / 4)
                if not arrived:
                    deadline = time.monotonic() + _GATHER_SECONDS
                arrived.append((running.pop(future), _outcome(future)))


@contextmanager
def open_pool(workers: int, scheduler: str | None = None) -> Iterator[Pool]:
    """That many threads, each with one BLAS thread; or the workers of a Dask scheduler."""
    if scheduler is None:
        with threadpool_limits(1), _Threads(workers) as threads:
            yield Pool(threads, lambda: workers)
        return
    from prefect_dask import DaskTaskRunner

    with DaskTaskRunner(address=scheduler) as dask:
        if not dask.client.nthreads():
            notify(f"Waiting for a worker to join {scheduler}.")
        yield Pool(dask, lambda: max(1, sum(dask.client.nthreads().values())))


class _Threads(ThreadPoolTaskRunner[Any]):
    def cancel_all(self) -> None:
        """Prefect would wait for the fits under way, and make Ctrl-C take minutes."""
        if self._executor is not None:
            self._executor.shutdown(wait=False, cancel_futures=True)
            self._executor = None


def _outcome(future: PrefectFuture[Result]) -> Result | Exception:
    try:
        return future.result()
    except Exception as error:
        return error
