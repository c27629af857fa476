"""Running one task over many inputs, on this machine or on Dask, in bounded memory."""

import operator
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass
from itertools import islice
from queue import Empty, SimpleQueue
from threading import Thread
from typing import Any, Generic, TypeVar
from weakref import WeakSet

from prefect import Task, task
from prefect.cache_policies import NO_CACHE
from prefect.futures import PrefectFuture
from prefect.task_runners import TaskRunner, ThreadPoolTaskRunner
from threadpoolctl import threadpool_limits

from ordervar.tasks.orchestration.processes import Dispatcher
from ordervar.tasks.progress import notify

__all__ = ["Step", "Workers", "open_runner"]

Key = TypeVar("Key")
Work = TypeVar("Work")
Result = TypeVar("Result")
Call = Callable[[Callable[[Any], Any], Any], Any]

# Results that arrive within a second of each other share one visit to the store.
_GATHER_SECONDS = 1.0
_GATHER_RESULTS = 32


class _Parcel:
    """Prefect and Dask neither look inside one nor, once it is emptied, keep its content alive.

    Prefect's engine leaves each task's argument and result in a reference cycle.
    """

    __slots__ = ("call", "content")

    def __init__(self, content: Any, call: Call = operator.call) -> None:
        self.content, self.call = content, call

    def empty(self) -> Any:
        content, self.content = self.content, None
        return content


class Step(Generic[Work, Result]):
    """A function of one large argument as a Prefect task, whose runs are named by `str(work)`."""

    def __init__(self, function: Callable[[Work], Result]) -> None:
        def run(work: _Parcel, title: str) -> _Parcel:
            return _Parcel(work.call(function, work.content))

        # The store is the cache: Prefect is to hash and keep nothing.
        self.task: Task[..., _Parcel] = task(
            name=function.__name__,
            task_run_name="{title}",
            cache_policy=NO_CACHE,
            persist_result=False,
        )(run)


@dataclass(frozen=True)
class Workers:
    runner: TaskRunner[Any]
    size: Callable[[], int]
    call: Call = operator.call  # how a task applies its function to its argument

    def stream(
        self, step: Step[Work, Result], work: Iterable[tuple[Key, Work]]
    ) -> Iterator[list[tuple[Key, Result | Exception]]]:
        """Run the step on each (key, argument), and give keys with results or errors as they end.

        Only twice as many tasks as workers are under way, and no result is kept once handed over.
        """
        waiting = iter(work)
        running: dict[Any, tuple[Key, _Parcel, PrefectFuture[_Parcel]]] = {}
        done: SimpleQueue[Any] = SimpleQueue()
        arrived: list[tuple[Key, Result | Exception]] = []
        deadline = 0.0
        while True:
            for key, argument in islice(waiting, max(0, 2 * self.size() - len(running))):
                parcel = _Parcel(argument, self.call)
                future = self.runner.submit(step.task, {"work": parcel, "title": str(argument)})
                running[future.wrapped_future] = key, parcel, future
                future.wrapped_future.add_done_callback(done.put)
            due = time.monotonic() >= deadline or len(arrived) >= _GATHER_RESULTS
            if arrived and (due or not running):
                yield arrived
                arrived = []
            if not running:
                return
            with suppress(Empty):
                key, parcel, future = running.pop(done.get(timeout=_GATHER_SECONDS / 4))
                parcel.empty()
                if not arrived:
                    deadline = time.monotonic() + _GATHER_SECONDS
                arrived.append((key, _outcome(future)))


@contextmanager
def open_runner(workers: int, scheduler: str | None = None, *, tasks: int = 0) -> Iterator[Workers]:
    """That many threads, each with one BLAS thread; or the workers of a Dask scheduler.

    Told how many `tasks` will come, the threads hand a long run of them to processes.
    """
    if scheduler is None:
        with (
            threadpool_limits(1),
            closing(Dispatcher(workers, tasks)) as dispatcher,
            _Threads(workers) as threads,
        ):
            yield Workers(threads, lambda: workers, dispatcher.call)
        return
    from prefect_dask.task_runners import DaskTaskRunner

    with DaskTaskRunner(address=scheduler) as dask:
        if not dask.client.nthreads():
            notify(f"Waiting for a worker to join {scheduler}.")
        yield Workers(dask, lambda: max(1, sum(dask.client.nthreads().values())))


class _Threads(ThreadPoolTaskRunner[Any]):
    """Prefect's own would wait for the fits under way, and make Ctrl-C take minutes."""

    def __init__(self, max_workers: int | None = None) -> None:
        super().__init__(max_workers)
        self._submitted: WeakSet[Future[Any]] = WeakSet()

    def submit(self, *arguments: Any, **options: Any) -> Any:
        future = super().submit(*arguments, **options)
        self._submitted.add(future.wrapped_future)
        return future

    def __exit__(self, *_: object) -> None:
        for future in list(self._submitted):
            future.cancel()  # which stops only those that have not begun
        Thread(target=super().__exit__, args=(None, None, None), daemon=True).start()


def _outcome(future: PrefectFuture[_Parcel]) -> Any:
    try:
        return future.result().empty()
    except Exception as error:
        return error
