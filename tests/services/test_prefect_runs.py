"""What our flows leave in Prefect, and in the process that calls them."""

import os
import subprocess
import sys

import pytest
import yaml
from prefect.client.orchestration import get_client
from prefect.client.schemas.filters import FlowFilter
from prefect.flows import load_flow_from_entrypoint
from prefect.runtime import flow_run
from prefect.utilities.callables import parameter_schema

from ordervar.tasks.orchestration.flow import flow
from ordervar.tasks.orchestration.steps import Local
from support.desk import wait_until

STUCK = """
import sys, time
from ordervar.tasks.orchestration.flow import flow
from ordervar.tasks.orchestration.steps import stage, step

def wait():
    print("begun", flush=True)
    time.sleep(600)

@stage
def stuck_stage():
    step(wait)

@flow
def stuck(home: str):
    stuck_stage()

stuck(sys.argv[1])
"""
REPEATED = """
import gc, sys
from fastapi import FastAPI
from prefect.context import FlowRunContext
from prefect.server.utilities.messaging.memory import Subscription
from ordervar.tasks.orchestration.flow import flow

def count():
    gc.collect()
    return sum(type(own) in (FastAPI, FlowRunContext, Subscription) for own in gc.get_objects())

@flow
def counted(home: str):
    return count()

print(counted(sys.argv[1]), counted(sys.argv[1]))
"""


@flow
def echo(home: str, *, checked: Local[int] | None = None):
    return flow_run.id, checked and checked.content


@pytest.fixture(scope="module")
def deployments(pytestconfig):
    return yaml.safe_load((pytestconfig.rootpath / "prefect.yaml").read_text())["deployments"]


def test_deploying_all_starts_only_the_update_that_the_manual_has_you_edit(deployments):
    started = [
        own["name"]
        for own in deployments
        if any(schedule.get("active", True) for schedule in own.get("schedules", ()))
    ]
    assert started == ["quarterly-update"]


def test_no_deployment_shows_the_internal_parameter(deployments):
    for own in deployments:
        deployed = load_flow_from_entrypoint(own["entrypoint"])
        for each in (deployed, deployed.with_options(retries=1)):  # as `serve` has it
            shown = parameter_schema(each).properties
            assert "checked" not in shown
            assert shown["home"]["description"] == "The folder that holds all state."


def test_a_call_may_still_pass_it(prefect_api, home):
    run_id, passed = echo(str(home), checked=Local(7))
    assert passed == 7
    with get_client(sync_client=True) as client:
        assert client.read_flow_run(run_id).parameters == {"home": str(home)}
    assert not list((home / "locks").iterdir())


def test_a_killed_run_is_marked_crashed_by_the_next_and_a_live_one_is_not(prefect_api, home):
    ours = FlowFilter(name={"any_": ["stuck", "stuck_stage"]})

    def states():
        with get_client(sync_client=True) as client:
            runs = client.read_flow_runs(flow_filter=ours) + client.read_task_runs(flow_filter=ours)
        return [own.state_name for own in runs]

    with subprocess.Popen([sys.executable, "-c", STUCK, home], stdout=subprocess.PIPE) as stuck:
        try:
            assert stuck.stdout.readline().strip() == b"begun"
            wait_until(lambda: states() == ["Running"] * 4, stuck)  # a subflow is a task too
            echo(str(home))
            assert states() == ["Running"] * 4
        finally:
            stuck.kill()
    echo(str(home))
    assert states() == ["Crashed"] * 4
    assert not list((home / "locks").iterdir())


def test_a_second_call_holds_no_server_or_flow_run_of_the_first(home):
    bare = {name: value for name, value in os.environ.items() if name != "PREFECT_API_URL"}
    counts = subprocess.check_output([sys.executable, "-c", REPEATED, home], env=bare)
    first, second = map(int, counts.split())
    assert first == second > 0
