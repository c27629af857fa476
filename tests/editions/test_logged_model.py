"""An edition's forecast as an MLflow model, against what the edition itself published."""

import shutil

import mlflow
import numpy as np
import pandas as pd
import pytest
from mlflow import MlflowClient

from ordervar.core import BVAR, InputError, load_posterior
from ordervar.core.fitting.thinning import thinned
from ordervar.tasks.editions.scenarios import add_scenario, read_scenario
from ordervar.tasks.servers.environment import variables
from ordervar.tasks.tracking import log_run
from ordervar.tasks.tracking.database import local_uri
from support.desk import Desk, economy

ROUND = """
[derived]
productivity = "gdp / hours"
[[forecast.assumptions]]
name = "Markets"
path."=rate" = { 2021Q1 = 3.5, 2021Q2 = 3.25 }
exact = true
by = "=rate"
[[forecast.assumptions]]
name = "Strike"
series = "gdp"
figure = "annual-growth"
period = 2021
mean = 0.5
"""
SCENARIO = pd.DataFrame({"=rate": [5.0, 5.5]}, pd.Index(["2021Q2", "2021Q3"], name="period"))
NUMBERS = ["q05", "q50", "q95"]


def parent_run(desk):
    client = MlflowClient(local_uri(desk.home))
    experiment = client.get_experiment_by_name(desk.name).experiment_id
    [run] = client.search_runs([experiment], "tags.`ordervar.logged` = 'true'")
    return client, client.get_run(run.info.run_id)


@pytest.fixture(scope="module")
def desk(tmp_path_factory, prefect_api):
    """A pool under assumptions, one of which a trial scenario states anew."""
    desk = Desk(tmp_path_factory.mktemp("logged"))
    desk.edit("[sampler]\ndraws = 2000", '[[models]]\nname = "bvar"\n[sampler]\ndraws = 200')
    desk.edit("[forecast]", '[forecast]\npool = "equal"')
    desk.study.write_text(desk.study.read_text() + ROUND)
    desk.publish(economy("2020Q4"))
    SCENARIO.to_csv(path := desk.folder / "tight.csv")
    plan = desk.plan()
    add_scenario(desk.store, 1, plan, read_scenario(path, plan), reweight=True, publish=True)
    assert log_run(desk.home, 1).message == "Run 1 is logged to MLflow."
    return desk


@pytest.fixture(scope="module")
def folder(desk, tmp_path_factory):
    address = f"runs:/{parent_run(desk)[1].info.run_id}/forecast"
    with variables({"MLFLOW_TRACKING_URI": local_uri(desk.home)}):
        return mlflow.artifacts.download_artifacts(
            address, dst_path=tmp_path_factory.mktemp("model")
        )


@pytest.fixture(scope="module")
def model(desk, folder):
    away = desk.home.rename(desk.home.with_name("away"))
    try:
        loaded = mlflow.pyfunc.load_model(folder)
        loaded.predict(SCENARIO)
    finally:
        away.rename(desk.home)
    return loaded


def assert_holds(table, published, keys, columns=NUMBERS):
    assert len(published)
    expected = published.set_index(keys)[columns]
    found = table.set_index(keys).loc[expected.index, columns]
    np.testing.assert_allclose(found, expected, rtol=1e-6, atol=1e-8)


def test_given_nothing_it_is_the_published_baseline(desk, model):
    published = desk.store.read(1, "forecasts", model="baseline")
    assert_holds(model.predict(pd.DataFrame()), published, ["series", "target"])


def test_a_scenario_gives_what_the_command_gives(desk, model):
    def published(table):
        return desk.store.read(1, f"scenario_{table}", model="baseline")

    rows = model.predict(SCENARIO.reset_index())
    assert_holds(rows, published("forecasts"), ["series", "target"], [*NUMBERS, "mean"])
    assert list(rows.loc[rows["given"], "q50"]) == pytest.approx([3.5, 5.0, 5.5])
    figures = model.predict(SCENARIO, params={"table": "figures"})
    assert_holds(figures, published("figures"), ["series", "figure", "period"])
    events = model.predict(SCENARIO, params={"table": "events"})
    assert_holds(events, published("events"), ["event", "period"], ["probability"])
    unweighted = model.predict(SCENARIO, params={"reweight": False})
    assert not np.allclose(unweighted["mean"], rows["mean"])


def test_mistakes_are_named(model):
    with pytest.raises(InputError, match="gpd"):
        model.predict(pd.DataFrame({"gpd": [1.0]}, ["2021Q1"]))
    with pytest.raises(InputError, match="figures"):
        model.predict(SCENARIO, params={"table": "figurs"})


def test_it_holds_no_code_and_names_its_one_requirement(folder, tmp_path):
    copy = shutil.copytree(folder, tmp_path / "copy")
    assert {own.suffix for own in copy.rglob("*")} == {"", ".json", ".npz", ".txt", ".yaml"}
    needed = {line.split("==")[0] for line in (copy / "requirements.txt").read_text().split()}
    assert needed == {"mlflow", "ordervar"}


def test_a_model_that_could_not_be_logged_is_named_and_added_once(desk, tmp_path, monkeypatch):
    shutil.copytree(desk.folder, tmp_path, dirs_exist_ok=True)
    desk = Desk(tmp_path)
    client, run = parent_run(desk)
    client.delete_tag(run.info.run_id, "ordervar.logged")
    with monkeypatch.context() as patch:
        patch.setattr("mlflow.pyfunc.save_model", lambda *_, **__: 1 / 0)
        logged = log_run(desk.home, 1)
    assert logged.ok
    assert "not there as a model. The cause: ZeroDivisionError" in logged.message
    for _ in range(2):
        assert "Warning" not in log_run(desk.home, 1).message
    assert len(parent_run(desk)[1].outputs.model_outputs) == 1


def test_a_large_fit_is_thinned_to_evenly_spaced_draws(tmp_path):
    whole = BVAR(lags=1).fit(economy("2020Q4").diff().dropna(), draws=4000, keep=2000, chains=2)
    assert thinned(whole, 2**30) is whole
    thinned(whole, 2**19).save(path := tmp_path / "thin.npz")
    assert path.stat().st_size == pytest.approx(2**19, rel=0.05)
    for thin, chain in zip(load_posterior(path).chains, whole.chains, strict=True):
        places = np.flatnonzero(np.isin(chain.mixture.mean[:, 0, 0], thin.mixture.mean[:, 0, 0]))
        assert len(places) == len(thin.draws)
        assert np.ptp(np.diff(places)) <= 2
        # Each kept draw still stands beside its own forecast.
        np.testing.assert_allclose(thin.draws.means()[:, 0], thin.mixture.mean[:, 0, :3], atol=1e-4)
