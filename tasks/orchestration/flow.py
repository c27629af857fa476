"""`@flow` for ordervar's flows, which find or start their server as the commands do."""

import inspect
from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import Any, ParamSpec, Self, TypeVar, cast

from prefect import Flow
from prefect.context import FlowRunContext, TaskRunContext

from ordervar.tasks.home import resolve_home
from ordervar.tasks.orchestration.crashes import life_sign, mark_crashed
from ordervar.tasks.orchestration.server import prefect_server

__all__ = ["flow"]

Parameters = ParamSpec("Parameters")
Result = TypeVar("Result")

# Only a caller in the same process can pass it, so deployments and flow runs do not show it.
_INTERNAL = "checked"


def flow(function: Callable[Parameters, Result]) -> Flow[Parameters, Result]:
    """A Prefect flow, from a function that has an argument `home`. The store keeps its results."""

    @wraps(function)
    def watched(*args: Parameters.args, **kwargs: Parameters.kwargs) -> Result:
        context = FlowRunContext.get()
        # As `flow.fn`, it has no flow run of its own.
        if not (context and context.flow_run and context.flow and context.flow.fn is watched):
            return function(*args, **kwargs)
        home = _home(function, args, kwargs)
        mark_crashed(home)
        with life_sign(home, context.flow_run.id):
            return function(*args, **kwargs)

    return _FlowWithServer(watched, persist_result=False).without_internals()


def _home(function: Callable[..., Any], args: tuple[Any, ...], kwargs: dict[str, Any]) -> Path:
    by_position = dict(zip(inspect.signature(function).parameters, args, strict=False))
    return resolve_home((by_position | kwargs).get("home"))


class _FlowWithServer(Flow[Parameters, Result]):
    """Left alone, Prefect would start a server that is open to all and lives outside the home."""

    def __call__(self, *args: Any, **kwargs: Any) -> Any:
        if FlowRunContext.get() or TaskRunContext.get():
            return super().__call__(*args, **kwargs)
        with prefect_server(_home(self.fn, args, kwargs)):
            return super().__call__(*args, **kwargs)

    def with_options(self, **options: Any) -> Flow[Parameters, Result]:
        changed = super().with_options(**options)
        changed.__class__ = type(self)  # Prefect copies into a plain `Flow`
        return cast(Self, changed).without_internals()

    def without_internals(self) -> Self:
        """Prefect takes a deployment's parameters from the flow's signature, and calls `fn`."""
        whole = inspect.signature(self.fn)
        shown = [own for own in whole.parameters.values() if own.name != _INTERNAL]
        self.__signature__ = whole.replace(parameters=shown)
        self.parameters.properties.pop(_INTERNAL, None)
        return self

    def serialize_parameters(self, parameters: dict[str, Any]) -> dict[str, Any]:
        shown = {name: value for name, value in parameters.items() if name != _INTERNAL}
        return super().serialize_parameters(shown)
