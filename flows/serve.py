"""The update on a schedule, run from this process with no worker or work pool."""

import asyncio
import logging
import sys
from datetime import datetime
from typing import Any, cast
from uuid import UUID

from prefect import Flow, State
from prefect.client.orchestration import get_client
from prefect.client.schemas.objects import FlowRun
from prefect.runner import Runner
from prefect.schedules import Schedule

from ordervar.flows.forecast import forecast
from ordervar.tasks.editions.watch import record_crashes
from ordervar.tasks.store import Store
from ordervar.tasks.streams import print_any_character

__all__ = ["serve"]

_POLL_SECONDS = 5


def serve(name: str, schedule: Schedule, parameters: dict[str, Any], *, now: bool) -> None:
    """Run until stopped. Each update gets a process of its own, so none can take the rest down."""
    announced = forecast.with_options(
        on_running=[_show_notices],
        on_completion=[_announce],
        on_failure=[_announce],
        on_crashed=[_announce, _record_crash],
    )
    runner = Runner(limit=1, query_seconds=_POLL_SECONDS, prefetch_seconds=0)
    deployment = runner.add_flow(announced, name, schedule=schedule, parameters=parameters)
    if now:
        with get_client(sync_client=True) as client:
            client.create_flow_run_from_deployment(cast(UUID, deployment))
    asyncio.run(runner.start())


def _show_notices(flow: Flow[..., Any], flow_run: FlowRun, state: State[Any]) -> None:
    """This runs in the update's own process, where Prefect's log is silent."""
    print_any_character()
    logging.getLogger("ordervar").addHandler(logging.StreamHandler())


def _record_crash(flow: Flow[..., Any], flow_run: FlowRun, state: State[Any]) -> None:
    record_crashes(Store(flow_run.parameters["home"]))


def _announce(flow: Flow[..., Any], flow_run: FlowRun, state: State[Any]) -> None:
    time = f"{datetime.now().astimezone():%Y-%m-%d %H:%M:%S %Z}"
    if state.is_completed():
        update = state.result()
        print(time, *update.notes, f"Report: {update.report}", sep="\n  ", flush=True)
    else:
        cause = (state.message or state.name or "").removeprefix(
            "Flow run encountered an exception: "
        )
        print(f"{time}\n  The update failed. {cause}", file=sys.stderr, flush=True)
