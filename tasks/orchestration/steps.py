"""The Prefect tasks, each a thin cover over work that is done elsewhere."""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial, wraps
from types import SimpleNamespace
from typing import Any, Generic, ParamSpec, TypeVar, cast

from prefect import Task, flow, task
from prefect.cache_policies import NO_CACHE
from prefect.context import FlowRunContext
from threadpoolctl import threadpool_limits

from ordervar.core.fitting.posterior import Posterior
from ordervar.tasks.orchestration.fitting import fit
from ordervar.tasks.orchestration.runners import Step, Workers, open_runner
from ordervar.tasks.results.tabulation import Results, tabulate
from ordervar.tasks.store import Frames

__all__ = ["FIT", "SUMMARISE", "Batch", "Local", "is_orchestrated", "open_workers", "stage", "step"]

Parameters = ParamSpec("Parameters")
Result = TypeVar("Result")
Content = TypeVar("Content")


@dataclass(frozen=True)
class Batch:
    posteriors: list[tuple[str, Posterior]]
    make: Callable[[Posterior], Frames]

    def __str__(self) -> str:
        label, first = self.posteriors[0]
        return f"{len(self.posteriors)} from {label} at {first.panel.origin}"


def summarise(work: Batch) -> Results:
    return tabulate(work.posteriors, work.make)


FIT, SUMMARISE = Step(fit), Step(summarise)


class Local(Generic[Content]):
    """A flow's argument that stays in this process.

    Prefect sends a flow's parameters to its server, and with every task to Dask's workers.
    """

    __slots__ = ("content",)  # with no __dict__, there is nothing for Prefect to serialise

    def __init__(self, content: Content) -> None:
        self.content = content

    def __reduce__(self) -> tuple[type[str], tuple[()]]:
        return str, ()


def is_orchestrated() -> bool:
    """False in a flow that is called as `flow.fn(...)`, which needs no server."""
    return FlowRunContext.get() is not None


def stage(function: Callable[Parameters, Result]) -> Callable[Parameters, Result]:
    """`@flow` for a subflow whose arguments are all `Local`. Outside a flow run, a plain call."""

    @flow(name=function.__name__, description=function.__doc__, persist_result=False)
    def subflow(call: Any) -> Any:
        return call.content()

    @wraps(function)
    def start(*args: Parameters.args, **kwargs: Parameters.kwargs) -> Result:
        call = partial(function, *args, **kwargs)
        return cast(Result, subflow(Local(call))) if is_orchestrated() else call()

    return start


def step(
    function: Callable[Parameters, Result], *args: Parameters.args, **kwargs: Parameters.kwargs
) -> Result:
    """Call the function as a Prefect task. Outside a flow run, a plain call."""
    call = partial(function, *args, **kwargs)
    if not is_orchestrated():
        return call()
    as_task = task(name=function.__name__, cache_policy=NO_CACHE, persist_result=False)
    return as_task(lambda: call())()


@contextmanager
def open_workers(
    workers: int, scheduler: str | None = None, *, tasks: int = 0
) -> Iterator[Workers]:
    """As `open_runner`. Outside a flow run, plain threads that need no server."""
    if scheduler or is_orchestrated():
        with open_runner(workers, scheduler, tasks=tasks) as opened:
            yield opened
        return
    threads = ThreadPoolExecutor(workers)

    def submit(task: Task[..., Any], parameters: dict[str, Any]) -> SimpleNamespace:
        future = threads.submit(task.fn, **parameters)
        return SimpleNamespace(wrapped_future=future, result=future.result)

    try:
        with threadpool_limits(1):
            yield Workers(cast(Any, SimpleNamespace(submit=submit)), lambda: workers)
    finally:
        threads.shutdown(wait=False, cancel_futures=True)
