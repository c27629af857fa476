"""Overdue data and failed updates: in the update, the report, `status` and alerts."""

import logging
import shutil
from contextlib import nullcontext
from datetime import date, timedelta

import pandas as pd
import pytest
from prefect.client.orchestration import get_client
from prefect.client.schemas.filters import LogFilter

from ordervar.cli.app import run
from ordervar.core.errors import InputError
from ordervar.flows.forecast import forecast
from ordervar.tasks.editions.status import study_status
from ordervar.tasks.editions.watch import record_crashes, watch_update
from ordervar.tasks.sources import SourceUnavailable
from ordervar.tasks.study import load_study
from support.desk import Desk, economy, wait_until
from support.fred_server import Fault, fred_server
from support.receiver import SECRET, alert_receiver

LEVELS = economy("2020Q4")
LEVELS.index = pd.period_range(end=pd.Period(date.today(), "Q") - 1, periods=84, name="period")
LEVELS.iloc[-4:, 2] = None  # hours froze a year before the rest
FROZEN = f"newer data are overdue for hours (latest: {LEVELS.index[-5]})."
PATIENT = 'hours = { transform = "log", max_age = 1000 }'
FAILED, OVERDUE = "the update failed", "data are overdue"


@pytest.fixture(scope="module")
def published(tmp_path_factory, prefect_api):
    """A first edition, of a study that puts up with the frozen series."""
    desk = Desk(tmp_path_factory.mktemp("health"))
    desk.edit('hours = "log"', PATIENT)
    desk.edit("[forecast]", '[alerts]\nto = ["DESK_HOOK"]\nnew_edition = true\n[forecast]')
    desk.release(LEVELS)
    with alert_receiver() as desk.receiver, pytest.MonkeyPatch.context() as patch:
        patch.setenv("DESK_HOOK", desk.receiver.address)
        assert desk.update() == 0
    return desk


@pytest.fixture
def desk(published, tmp_path, monkeypatch):
    """A copy to spoil, with a receiver of its own."""
    desk = Desk(tmp_path)
    shutil.copytree(published.folder, tmp_path, dirs_exist_ok=True)
    with alert_receiver() as desk.receiver:
        monkeypatch.setenv("DESK_HOOK", desk.receiver.address)
        yield desk


@pytest.fixture
def no_report(monkeypatch):
    """Saves the seconds that a report takes, where it is not the point."""
    monkeypatch.setattr("ordervar.tasks.report.compose.compose", lambda tables: _Blank)
    monkeypatch.setattr("ordervar.tasks.report.page.render", lambda page: "")


class _Blank:
    pictures = ()


def status(desk, capsys):
    capsys.readouterr()
    return run(desk.command(verb="status")), capsys.readouterr().out


def spoil(desk):
    levels = LEVELS.astype(object)
    levels.iloc[40, 0] = "12x3"
    desk.release(levels)


def report(desk):
    return desk.editions()[-1].report.read_text("utf-8")


def test_a_new_edition_is_announced_if_asked_and_only_once(published, desk, capsys):
    [message] = published.receiver.messages
    assert message["title"] == "Desk & Co: a new edition is published"
    assert message["message"].startswith("Edition 1 of 'Desk & Co'")
    assert (desk.update(), desk.receiver.messages) == (0, [])
    assert "overdue" not in capsys.readouterr().out + report(desk)
    assert status(desk, capsys)[0] == 0


def test_a_frozen_series_is_named_though_the_edition_stands(desk, capsys):
    def exports():
        assert desk.update("--output", desk.folder / "out.csv") == 0
        return {path.name: path.read_bytes() for path in desk.folder.glob("out*.csv")}

    before, editions = exports(), desk.editions()
    desk.edit(PATIENT, 'hours = "log"')
    for _ in range(2):
        capsys.readouterr()
        assert (exports(), desk.editions()) == (before, editions)
        assert f"stands.\nThe forecast may be out of date, as {FROZEN}" in capsys.readouterr().out
    assert f'<p class="warning">The forecast may be out of date, as {FROZEN}' in report(desk)
    code, said = status(desk, capsys)
    assert (code, FROZEN in said) == (1, True)
    assert desk.receiver.subjects == [OVERDUE]
    assert FROZEN in desk.receiver.messages[0]["message"]


def test_status_sees_the_data_age_after_the_updates_have_stopped(desk):
    later = study_status(desk.home, str(desk.study), date.today() + timedelta(365))
    assert not later.is_healthy
    assert f"overdue for gdp (latest: {LEVELS.index[-1]}); =rate" in later.sentences[1]


def test_status_knows_of_no_update_in_a_new_home(tmp_path, capsys):
    code, said = status(desk := Desk(tmp_path), capsys)
    assert (code, "No update of 'Desk & Co'" in said, desk.home.exists()) == (1, True, False)


def test_a_report_says_that_updates_fail_until_one_succeeds(desk, capsys):
    current = report(desk)
    spoil(desk)
    assert desk.update() == 2
    assert '<p class="warning">This edition may no longer be current: an update on' in report(desk)
    code, said = status(desk, capsys)
    assert (code, "12x3" in said) == (1, True)
    desk.release(LEVELS)
    assert (desk.update(), status(desk, capsys)[0]) == (0, 0)
    assert "no longer be current" not in report(desk) + current


@pytest.mark.usefixtures("no_report")
def test_each_problem_is_told_once_and_again_when_it_comes_back(desk):
    for times in (1, 2):
        desk.edit(PATIENT, 'hours = "log"')
        assert desk.update() == 0
        spoil(desk)
        assert (desk.update(), desk.update()) == (2, 2)
        desk.release(LEVELS)
        assert desk.update() == 0  # a failure in between has not made the frozen series news
        desk.edit('hours = "log"', PATIENT)
        assert desk.update() == 0
        assert desk.receiver.subjects == [OVERDUE, FAILED] * times


@pytest.mark.usefixtures("no_report")
def test_a_broken_study_alerts_and_a_mistyped_flag_does_not(desk, capsys):
    assert desk.update() == 0
    assert (desk.update("--horizons", "x"), status(desk, capsys)[0]) == (2, 0)
    desk.edit("[sampler]", "[sampler")
    assert (desk.update(), desk.update(), desk.receiver.subjects) == (2, 2, [FAILED])
    code, said = status(desk, capsys)
    assert (code, "not valid TOML" in said) == (1, True)


@pytest.mark.usefixtures("no_report")
def test_a_refused_message_is_sent_next_time_and_no_secret_is_kept(desk, capsys, caplog):
    caplog.set_level(logging.DEBUG)
    desk.receiver.status = 503
    spoil(desk)
    assert desk.update() == 2
    assert "an alert was not delivered" in caplog.text
    assert "Alerts to DESK_HOOK are not delivered" in status(desk, capsys)[1]
    desk.receiver.status = 200
    desk.release(LEVELS)
    assert (desk.update(), desk.update(), desk.receiver.subjects) == (0, 0, [FAILED])
    assert SECRET not in caplog.text + "".join(capsys.readouterr())
    files = [path for path in desk.home.rglob("*") if path.is_file()]
    assert [path for path in files if SECRET.encode() in path.read_bytes()] == []


@pytest.mark.parametrize("text", ['alerts = "{}"', '[alerts]\nto = "{}"'])
def test_an_address_in_the_study_is_refused_and_not_repeated(tmp_path, text):
    (study := tmp_path / "study.toml").write_text(text.format(f"json://127.0.0.1/{SECRET}"))
    with pytest.raises(InputError, match="name the environment variables") as refusal:
        load_study(study)
    assert SECRET not in str(refusal.value)


@pytest.mark.parametrize(("address", "cause"), [("", "is not set"), (SECRET, "holds no address")])
def test_serve_does_not_start_with_nowhere_to_alert(desk, capsys, monkeypatch, address, cause):
    monkeypatch.setenv("DESK_HOOK", address)
    assert run(desk.command(verb="serve")) == 2
    said = capsys.readouterr().err
    assert (cause in said, SECRET in said) == (True, False)


@pytest.mark.usefixtures("no_report")
@pytest.mark.parametrize(
    ("faults", "attempts", "subjects"),
    [
        ([SourceUnavailable("HTTP 503"), TimeoutError("locked")], 3, []),
        ([SourceUnavailable("HTTP 503")] * 3, 3, [FAILED]),
        ([InputError("a bad cell")], 1, [FAILED]),
    ],
)
def test_only_a_passing_fault_is_retried_and_only_the_last_alerts(desk, faults, attempts, subjects):
    desk.edit("new_edition = true", "retry_after = [0, 0]")
    tried = []

    def attempt(watch):
        tried.append(watch)
        if len(tried) <= len(faults):
            raise faults[len(tried) - 1]

    with pytest.raises(InputError) if subjects else nullcontext():
        watch_update(desk.store, {}, load_study(desk.study), attempt, retry=True)
    assert (len(tried), desk.receiver.subjects) == (attempts, subjects)


@pytest.mark.usefixtures("no_report")
def test_an_update_that_dies_is_a_failure(desk, capsys):
    def die(watch):
        assert "has been running since" in status(desk, capsys)[1]
        raise SystemExit  # which, like a kill, leaves nothing recorded

    with pytest.raises(SystemExit):
        watch_update(desk.store, {}, load_study(desk.study), die, retry=False)
    code, said = status(desk, capsys)
    assert (code, "stopped before its end" in said) == (1, True)
    record_crashes(desk.store)
    assert (desk.update(), desk.receiver.subjects) == (0, [FAILED])


@pytest.mark.usefixtures("no_report")
def test_an_mlflow_that_is_down_shows_in_prefects_log(desk, monkeypatch):
    desk.edit("lags = 1", "lags = 2")
    with fred_server() as mlflow:
        mlflow.faults = [Fault(503)] * 100
        monkeypatch.setenv("MLFLOW_TRACKING_URI", mlflow.url)
        monkeypatch.setenv("MLFLOW_HTTP_REQUEST_MAX_RETRIES", "0")
        state = forecast(str(desk.study), home=str(desk.home), return_state=True)
    assert state.is_completed()
    own = LogFilter(flow_run_id={"any_": [state.state_details.flow_run_id]}, level={"ge_": 30})
    with get_client(sync_client=True) as client:
        logs = wait_until(lambda: [log for log in client.read_logs(own) if "MLflow" in log.message])
    assert ["503" in log.message for log in logs] == [True]
