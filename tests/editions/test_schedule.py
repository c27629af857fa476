"""Updates that nobody types: through prefect.yaml and a process worker, and through `serve`."""

import os
import re
import shutil
import signal
import sqlite3
import subprocess
import sys
from contextlib import closing, contextmanager, suppress
from datetime import date
from pathlib import Path

import pandas as pd
from prefect.client.orchestration import get_client
from prefect.client.schemas.filters import ArtifactFilter
from prefect.flows import load_flow_from_entrypoint

from ordervar.tasks.study import load_study
from support.desk import ORDERVAR, Desk, economy, wait_until
from support.fred_server import Fault, fred_server
from support.receiver import SECRET, alert_receiver

PREFECT = [sys.executable, "-m", "prefect"]


@contextmanager
def background(command, log, **options):
    with log.open("w") as file:
        process = subprocess.Popen(
            command, stdout=file, stderr=file, cwd=log.parent, start_new_session=True, **options
        )
    try:
        yield process
    finally:
        print(log.read_text())
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()


def test_prefect_yaml_deploys_and_a_process_worker_runs_the_update(tmp_path, prefect_api):
    desk = Desk(tmp_path)
    desk.release(economy("2020Q4"))
    shutil.copy(Path(__file__).parents[2] / "prefect.yaml", tmp_path)
    # The real study would download, should its evening come while the worker is up.
    file = tmp_path / "prefect.yaml"
    file.write_text(re.sub(r"study: us-\w+", "study: study.toml", file.read_text()))

    (elsewhere := tmp_path / "worker").mkdir()
    start = [*PREFECT, "worker", "start", "--pool", "ordervar", "--type", "process"]
    polling = os.environ | {"PREFECT_WORKER_QUERY_SECONDS": "2"}
    with (
        background(start, elsewhere / "log", env=polling) as worker,
        get_client(sync_client=True) as client,
    ):
        wait_until(lambda: "ordervar" in [pool.name for pool in client.read_work_pools()], worker)
        subprocess.run([*PREFECT, "deploy", "--all", "--no-prompt"], cwd=tmp_path, check=True)
        update = client.read_deployment_by_name("forecast/quarterly-update")
        flow_run = client.create_flow_run_from_deployment(update.id)
        wait_until(lambda: client.read_flow_run(flow_run.id).state.is_final(), worker)
        state = client.read_flow_run(flow_run.id).state
        assert state.is_completed(), state.message
        own = ArtifactFilter(flow_run_id={"any_": [flow_run.id]})
        assert [artifact.type for artifact in client.read_artifacts(artifact_filter=own)] == [
            "table"
        ]
        others = [
            client.read_deployment_by_name(f"{name}/{name}") for name in ("backtest", "sweep")
        ]
        nowcast = client.read_deployment_by_name("forecast/monthly-nowcast")
        for deployment in (update, nowcast, *others):
            client.delete_deployment(deployment.id)

    # The home is in the folder that was deployed from, wherever the worker started.
    (tmp_path / ".ordervar").rename(desk.home)
    assert [str(edition.origin) for edition in desk.editions()] == ["2020Q4"]
    [schedule], options = update.schedules, load_study("us-quarterly").forecast
    assert schedule.active
    assert (schedule.schedule.cron, schedule.schedule.timezone) == (
        options.schedule,
        options.timezone,
    )
    for deployment in others:
        assert load_flow_from_entrypoint(deployment.entrypoint).name == deployment.name
        load_study(deployment.parameters["study"])


def test_serve_fires_on_its_schedule_with_nothing_set_up(tmp_path):
    desk, log = Desk(tmp_path), tmp_path / "log"
    desk.release(economy("2020Q4"))
    command = ORDERVAR + desk.command(
        "--interval", 20, "--no-now", "--output", "out.csv", verb="serve"
    )
    bare = {name: value for name, value in os.environ.items() if name != "PREFECT_API_URL"}
    with background(command, log, env=bare) as server:
        wait_until(lambda: "Edition 1 of" in log.read_text(), server)
        server.terminate()
        assert server.wait() == 0
    with closing(sqlite3.connect(desk.home / "prefect" / "prefect.db")) as database:
        query = "SELECT auto_scheduled FROM flow_run WHERE deployment_id IS NOT NULL"
        assert set(database.execute(query)) == {(True,)}
    assert len(desk.editions()) == 1
    assert (tmp_path / "out-figures.csv").exists()
    assert "is logged to MLflow" in log.read_text()
    assert "Traceback" not in log.read_text()


def test_serve_alerts_once_for_a_frozen_series_and_once_for_a_failure(tmp_path):
    levels, log = economy("2020Q4"), tmp_path / "log"
    levels.index = pd.period_range(end=pd.Period(date.today(), "Q") - 1, periods=84, name="period")
    levels.iloc[-4:, 2] = None
    content = levels.to_csv().replace("\n", "\ntransform,5,1,4\n", 1).encode()
    with fred_server() as fred, alert_receiver() as receiver:
        source = f'source = "fred-qd"\ndownload_address = "{fred.url}/2021-10.csv"'
        desk = Desk(tmp_path, source=source)
        desk.edit("[forecast]", '[alerts]\nto = ["DESK_HOOK"]\nretry_after = [0]\n[forecast]')
        desk.edit('hours = "log"', 'hours = { transform = "log", label = "\\u0394 hours" }')
        fred.files["/2021-10.csv"] = content
        # After the check at the start: an outage that a retry outlasts, then two bad files.
        bad = Fault(200, content.replace(str(levels.iloc[40, 0]).encode(), b"12x3"))
        fred.faults = [None, Fault(503, headers={"Retry-After": "999"}), None, bad, bad]
        command = ORDERVAR + desk.command("--interval", 1, verb="serve")
        environment = os.environ | {"DESK_HOOK": receiver.address, "PYTHONIOENCODING": "cp1252"}
        environment.pop("PREFECT_API_URL", None)
        with background(command, log, env=environment) as server:
            wait_until(lambda: "nothing was fitted" in log.read_text("utf-8"), server)
    said = log.read_text("utf-8")
    assert receiver.subjects == ["data are overdue", "the update failed"]
    assert (said.count("Trying again"), said.count("The update failed")) == (1, 2)
    assert said.count("overdue for Δ hours") == 2
    assert "Traceback" not in said
    # The home has the store, and Prefect's and MLflow's databases.
    files = [path for path in tmp_path.rglob("*") if path.is_file()]
    assert [path for path in files if SECRET.encode() in path.read_bytes()] == []
