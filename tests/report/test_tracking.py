import getpass
import json
import re
import shutil
import signal
import socket
import subprocess
import sys
from functools import partial
from urllib.parse import parse_qs, urlsplit

import httpx
import mlflow
import numpy as np
import pandas as pd
import psutil
import pytest
from mlflow import MlflowClient

from ordervar.cli.app import run
from ordervar.tasks.store import Store
from ordervar.tasks.tracking import log_run
from ordervar.tasks.tracking.database import local_uri
from support.awkward import LABEL, NAME, SERIES


def family(client, run_id, experiment=NAME):
    """The parent, and the children by name."""
    experiment_id = client.get_experiment_by_name(experiment).experiment_id
    found = client.search_runs([experiment_id], f"tags.`ordervar.run` = '{run_id}'")
    [parent] = [own for own in found if "mlflow.parentRunId" not in own.data.tags]
    children = [own for own in found if own is not parent]
    assert {own.data.tags["mlflow.parentRunId"] for own in children} <= {parent.info.run_id}
    assert len({own.info.run_name for own in children}) == len(children)
    return parent, {own.info.run_name: own for own in children}


@pytest.fixture(scope="module")
def client(runs):
    return MlflowClient(local_uri(runs.home))


def test_each_configuration_is_a_child_with_its_settings_scores_and_plots(runs, client):
    store, (parent, children) = Store(runs.home), family(client, runs.sweep)
    assert set(children) - {"<i>oracle"} == {
        f"{name} lags={lags}" for name in ("scripted", LABEL) for lags in (1, 2)
    }
    assert children["scripted lags=2"].info.status == "FAILED"
    child = children[model := f"{LABEL} lags=2"]
    settings, metrics = child.data.params, child.data.metrics
    assert child.info.status == "FINISHED"
    assert (settings["model"], settings["lags"], settings["draws"]) == ("bvarsv-pl", "2", "30")
    assert "blocks" not in settings
    assert settings["data_checksum"] == store.panel(runs.sweep).checksum
    [summary] = store.read(runs.sweep, "score_summary", model=model, horizon=1).to_dict("records")
    assert metrics["alpl_gain/h1"] == pytest.approx(summary["alpl_gain"])
    assert metrics["rmsfe_gain/h1"] == pytest.approx(summary["rmsfe_gain"])
    assert metrics["count/h1/without 2020-21"] == 11
    assert len([name for name in metrics if name.startswith("rmsfe/")]) == 3 * 2
    curve = client.get_metric_history(child.info.run_id, "cumulative_log_score_lead/h1")
    assert max(curve, key=lambda point: point.step).value == pytest.approx(
        13 * summary["alpl_gain"] / 100
    )
    plots = {own.path for own in client.list_artifacts(child.info.run_id, "plots")}
    assert {"plots/fan-chart.svg", "plots/ordering.svg", "plots/volatility.svg"} <= plots
    assert any(own.path.endswith(".html") for own in client.list_artifacts(parent.info.run_id))
    assert parent.info.artifact_uri.startswith(runs.home.as_uri())


def test_the_compare_view_opens_on_each_axis_once_and_on_the_headline_scores(runs, client):
    children = [own for name, own in family(client, runs.sweep)[1].items() if name != "<i>oracle"]
    settings = pd.DataFrame([child.data.params for child in children])
    plotted = sorted(settings.columns[settings.nunique(dropna=False) > 1])[:3]
    meant = [name.removeprefix("axis.") for name in plotted]
    assert {"lags", "model"} <= set(meant)
    assert len(set(meant)) == 3
    for child in children:
        metrics = child.data.metrics
        assert sorted(metrics)[:2] == ["1. log score gain/h1", "2. RMSFE gain/h1"]
        assert metrics["1. log score gain/h1"] == metrics["alpl_gain/h1"]


def test_every_model_has_the_same_artifacts(runs, client):
    listings = {
        frozenset(
            own.path
            for folder in (None, "plots")
            for own in client.list_artifacts(child.info.run_id, folder)
        )
        for child in family(client, runs.sweep)[1].values()
    }
    [names] = listings
    assert {"fan-chart.svg", "track-record.svg", "plots/ordering.svg"} <= names


def test_forecasts_and_selections_are_logged_too(runs, client):
    store = Store(runs.home)
    metrics = family(client, runs.forecast)[1]["sparse-sur"].data.metrics
    means = sorted(value for name, value in metrics.items() if name.startswith("mean/"))
    assert means == pytest.approx(sorted(store.read(runs.forecast, "forecasts")["mean"]))
    first = store.read(runs.forecast, "forecasts", series=SERIES[0], horizon=1)
    assert metrics[min(metrics)] == pytest.approx(first["q50"].item())
    metrics = family(client, runs.select, store.run(runs.select).name)[0].data.metrics
    inclusion = sorted(value for name, value in metrics.items() if name.startswith("inclusion/"))
    assert inclusion == pytest.approx(sorted(store.read(runs.select, "selection")["inclusion"]))


def test_runs_have_their_user_their_true_times_and_their_dataset(runs, client):
    store = Store(runs.home)
    for run_id in (runs.sweep, runs.forecast, runs.select):
        ours = store.run(run_id)
        parent, children = family(client, run_id, ours.name)
        for own in (parent, *children.values()):
            assert own.info.user_id == getpass.getuser()
            for logged, true in (
                (own.info.start_time, ours.started),
                (own.info.end_time, ours.finished),
            ):
                assert abs(pd.Timestamp(logged, unit="ms") - true) < pd.Timedelta("10ms")
            assert len(own.inputs.dataset_inputs) == 1
    [used] = family(client, runs.forecast)[0].inputs.dataset_inputs
    assert store.panel(runs.forecast).checksum.startswith(used.dataset.digest)
    assert json.loads(used.dataset.profile)["num_rows"] == 60
    files = store.read(runs.forecast, "inputs")[["name", "checksum"]].to_numpy()
    assert mlflow.data.get_source(used).to_dict() == {"tags": dict(files)}


def test_two_editions_name_the_same_quarter_alike(runs, client):
    for run_id in (runs.forecast - 1, runs.forecast):
        rows = Store(runs.home).read(run_id, "forecasts", target="2020Q4")
        parent, children = family(client, run_id)
        for own in (parent, children["sparse-sur"]):
            medians = [
                v for name, v in own.data.metrics.items() if re.fullmatch("median/.*/2020Q4", name)
            ]
            assert sorted(medians) == pytest.approx(sorted(rows["q50"]))
            assert len(medians) == len(SERIES)
        [headline] = [
            v for name, v in parent.data.metrics.items() if re.fullmatch(r"1\..*/2020Q4", name)
        ]
        assert headline == pytest.approx(rows.set_index("series").at[SERIES[0], "q50"])


def test_an_outside_forecast_is_a_run_with_the_models_metrics(runs, client):
    store, (_, children) = Store(runs.home), family(client, runs.sweep)
    theirs, model = children["<i>oracle"].data.metrics, children["scripted lags=1"].data.metrics
    assert set(theirs) <= set(model)
    # It forecasts one series of three, so an average would not be the models' average.
    by_measure = {name.split("/")[0]: value for name, value in theirs.items()}
    assert len(by_measure) == len(theirs) == 7
    assert by_measure["rmsfe"] == pytest.approx(0.1)
    assert by_measure["alpl"] == pytest.approx(-0.5 * np.log(2 * np.pi * 0.01) - 0.5)
    benchmark = store.run(runs.sweep).benchmark
    rows = store.read(runs.sweep, "forecasts", series=SERIES[0], horizon=1).dropna(subset="actual")
    errors = (
        rows.assign(e=rows["mean"] - rows["actual"])
        .pivot(index="target", columns="model", values="e")
        .iloc[-13:]  # the outsider's targets, at one of which a model failed
        .dropna()
    )
    assert by_measure["count"] == len(errors)
    rmsfe = np.sqrt((errors[benchmark] ** 2).mean())
    assert by_measure["rmsfe_gain"] == pytest.approx(100 * (1 - 0.1 / rmsfe))
    assert children["<i>oracle"].inputs.dataset_inputs[0].dataset.name == "oracle.csv"


def test_set_experiment_is_honoured(runs, client, monkeypatch):
    # As in a notebook that names no tracking URI: MLflow then has a default of its own.
    monkeypatch.setattr(
        "mlflow.tracking._tracking_service.utils._tracking_uri", local_uri(runs.home)
    )
    monkeypatch.setattr("mlflow.tracking.fluent._active_experiment_id", None)
    monkeypatch.setenv("MLFLOW_EXPERIMENT_ID", "")  # so that it is put back
    monkeypatch.setenv("MLFLOW_EXPERIMENT_NAME", "overruled")
    client.create_experiment("chosen", (runs.home / "elsewhere").as_uri())
    mlflow.set_experiment("chosen")
    assert local_uri(runs.home) in log_run(runs.home, runs.select).message
    assert list(mlflow.search_runs()["tags.ordervar.run"]) == [str(runs.select)]


def test_logging_again_adds_nothing_but_replaces_a_broken_attempt(runs, client):
    first = family(client, runs.forecast)[0].info.run_id
    assert log_run(runs.home, runs.forecast).ok
    assert family(client, runs.forecast)[0].info.run_id == first
    client.delete_tag(first, "ordervar.logged")
    assert log_run(runs.home, runs.forecast).ok
    assert family(client, runs.forecast)[0].info.run_id != first


def test_a_run_waits_for_an_unreachable_server_and_ui_serves_on_loopback(
    runs, home, monkeypatch, capsys
):
    (home / "mlflow").mkdir(parents=True)
    shutil.copy(runs.home / "mlflow" / "mlflow.db", home / "mlflow")
    track = ["report", "--run", str(runs.select), "--track", "--home", str(runs.home)]
    monkeypatch.setenv("MLFLOW_EXPERIMENT_NAME", "later")
    with socket.socket() as ours:  # bound, so that nobody else answers, but not listening
        ours.bind(("127.0.0.1", 0))
        port = ours.getsockname()[1]
        monkeypatch.setenv("MLFLOW_TRACKING_URI", f"http://me:secret@127.0.0.1:{port}")
        assert run(track) == 1
    told = capsys.readouterr().err
    assert f"ordervar report --run {runs.select} --track" in told
    assert "secret" not in told

    command = [sys.executable, "-c", "from ordervar.cli.app import main; main()", "ui"]
    command += ["--no-browser", "--port", str(port), "--home", str(home)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, cwd=home) as ui:
        try:
            link = urlsplit(ui.stdout.readline())
            assert (link.hostname, link.port) == ("127.0.0.1", port)
            [token] = parse_qs(link.query)["token"]
            check_that_only_the_link_opens(link)
            [launcher] = (home / "mlflow").glob("*.html")
            assert launcher.stat().st_mode & 0o077 == 0
            assert not psutil.Process(ui.pid).children()  # so `kill -9` leaves nothing running

            monkeypatch.setenv("MLFLOW_TRACKING_URI", f"http://127.0.0.1:{port}")
            assert run(track) == 1
            monkeypatch.setenv("MLFLOW_TRACKING_TOKEN", token)
            assert run(track) == 0
            parent, _ = family(MlflowClient(f"http://127.0.0.1:{port}"), runs.select, "later")
            assert parent.info.status == "FINISHED"
            assert run(["ui", "--port", str(port), "--home", str(home)]) == 2
        finally:
            ui.send_signal(signal.SIGTERM)
    assert ui.returncode == 0
    assert not launcher.exists()


def check_that_only_the_link_opens(link):
    with httpx.Client(base_url=f"http://{link.netloc}", trust_env=False, timeout=120) as browser:
        search = partial(
            browser.post, "/ajax-api/2.0/mlflow/experiments/search", json={"max_results": 9}
        )
        assert browser.get("/").status_code == browser.get("/?token=é").status_code == 401
        assert search().status_code == 401
        assert browser.get(f"/?{link.query}", follow_redirects=True).status_code == 200
        assert NAME in {found["name"] for found in search().json()["experiments"]}
        assert search(headers={"Origin": f"http://{link.netloc}"}).status_code == 200
        assert search(headers={"Origin": "http://127.0.0.1:1"}).status_code == 401


def test_a_copied_home_has_its_own_artifacts(runs, home):
    shutil.copytree(runs.home, home)
    before = sorted((runs.home / "mlflow" / "artifacts").rglob("*"))
    copy = MlflowClient(local_uri(home))
    copy.delete_tag(family(copy, runs.forecast)[0].info.run_id, "ordervar.logged")
    assert log_run(home, runs.forecast).ok
    for run_id in (runs.sweep, runs.forecast):  # logged before the copy, and after it
        parent, _ = family(copy, run_id)
        assert parent.info.artifact_uri.startswith(home.as_uri())
        assert "study.json" in {own.path for own in copy.list_artifacts(parent.info.run_id)}
    assert sorted((runs.home / "mlflow" / "artifacts").rglob("*")) == before


def test_what_was_deleted_stays_deleted(runs, client, monkeypatch):
    monkeypatch.setenv("MLFLOW_EXPERIMENT_NAME", "tidied")
    assert log_run(runs.home, runs.select).ok
    experiment = client.get_experiment_by_name("tidied").experiment_id
    client.delete_experiment(experiment)
    assert log_run(runs.home, runs.forecast).ok
    assert "was deleted" in log_run(runs.home, runs.select).message
    shown = {own.data.tags["ordervar.run"] for own in client.search_runs([experiment])}
    assert shown == {str(runs.forecast)}


def test_ui_says_when_there_is_nothing_to_show(home, capsys):
    assert run(["ui", "--home", str(home)]) == 2
    assert "Nothing is logged" in capsys.readouterr().err
