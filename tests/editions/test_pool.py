"""An update that publishes a pool, and one whose model has changed."""

import shutil
import tomllib

import numpy as np
import pandas as pd
import pytest
from mlflow import MlflowClient
from scipy import special, stats

from ordervar.core import Event, InputError, build_model
from ordervar.core.forecast.ensemble import PATH_COUNT
from ordervar.tasks.editions.edition import standing
from ordervar.tasks.editions.forecasts import edition_forecasts
from ordervar.tasks.editions.model_changes import on_models
from ordervar.tasks.editions.pool import planned_pool, stored_weights
from ordervar.tasks.tracking import log_run
from ordervar.tasks.tracking.database import local_uri
from support.bounds import assert_within_error, share_error
from support.desk import Desk, economy

SECOND_MODEL = '[[models]]\nname = "random-walk"\n[sampler]'


@pytest.fixture(scope="module")
def history(tmp_path_factory, prefect_api):
    """An edition of one model, and two of a pool."""
    desk = Desk(tmp_path_factory.mktemp("pool"))
    desk.publish(economy("2020Q3"))
    desk.edit("[sampler]", SECOND_MODEL)
    desk.edit("[forecast]\n", '[forecast]\npool = "equal"\n')
    for end in ("2020Q4", "2021Q2"):
        desk.publish(economy(end))
    return desk


@pytest.fixture
def desk(history, tmp_path):
    desk = Desk(tmp_path)
    shutil.copytree(history.folder, tmp_path, dirs_exist_ok=True)
    return desk


def by_model(table, keys, column):
    wide = table.pivot(index=keys, columns="model", values=column)
    assert len(wide) and wide.notna().all(axis=None)
    return wide.pop("pool"), wide


@pytest.mark.statistical
def test_the_pool_has_forecasts_events_figures_and_a_track_record(history):
    tables = history.store.read_all(3, ["forecasts", "events", "figures", "track_record"])
    pool, members = by_model(tables["forecasts"], ["series", "target"], "mean")
    np.testing.assert_allclose(pool, members.mean(axis=1))
    # The pool mixes each cell, so an event on one cell alone has the members' mean probability.
    forecasts = dict(
        edition_forecasts(history.store, 3, history.plan(), stored_weights(history.store, 3))
    )
    falls = Event(name="falls", series="gdp", below=0)
    chances = {label: own.events([falls])["probability"] for label, own in forecasts.items()}
    pooled = chances.pop("pool")
    assert_within_error(pooled, sum(chances.values()) / 2, share_error(pooled, PATH_COUNT))
    assert set(tables["events"]["model"]) == set(forecasts)
    record = tables["track_record"].query("edition == 2")
    pool, members = by_model(record, ["series", "target"], "log_score")
    np.testing.assert_allclose(pool, special.logsumexp(members, axis=1) - np.log(2))

    # The figures come from paths and the forecasts from densities. One step ahead they must agree.
    density = tables["forecasts"].query("model == 'pool' and series == 'gdp' and horizon == 1")
    figure = tables["figures"].query("model == 'pool' and series == 'gdp' and period == '2021Q3'")
    growth = 100 * np.log1p(figure.query("figure == 'annualised-growth'")[["q05", "q95"]] / 100)
    error = share_error(0.05, PATH_COUNT) / stats.norm.pdf(stats.norm.ppf(0.05))
    assert_within_error(growth, density[["q05", "q95"]], error * density["sd"].item())


def test_the_pool_is_in_mlflow_beside_its_members(desk):
    assert log_run(desk.home, 3).ok
    client = MlflowClient(local_uri(desk.home))
    experiment = client.get_experiment_by_name(desk.name).experiment_id
    [pool] = client.search_runs([experiment], "tags.`ordervar.run` = '3' and run_name = 'pool'")
    assert pool.data.params["members"] == "ar, random-walk"
    first = desk.store.read(3, "forecasts", model="pool", series="gdp", horizon=1)
    assert pool.data.metrics["mean/gdp/h1"] == pytest.approx(first["mean"].item())
    assert "fan-chart.svg" in {own.path for own in client.list_artifacts(pool.info.run_id)}


def test_a_first_pool_is_compared_with_what_led_before_and_the_notes_say_so(history):
    changes = history.store.read(2, "forecast_changes").set_index("model")
    assert list(changes.loc["pool", "previous_mean"]) == list(changes.loc["ar", "previous_mean"])
    second, third = (" ".join(history.store.read(i, "notes")["text"]) for i in (2, 3))
    assert "random-walk is new. The pool is new" in second
    assert "pool of ar and random-walk, with equal weights" in third
    assert "model has changed" not in third


@pytest.mark.statistical
def test_the_pool_leads_and_takes_scenarios(desk, capsys):
    (given := desk.folder / "slump.csv").write_text("period,gdp\n2021Q3,-1\n")
    assert desk.update() == 0
    printed = capsys.readouterr().out
    assert printed.index(" of pool") < printed.index(" of random-walk")
    assert desk.update("--given", given, "--publish") == 0
    report = desk.editions()[-1].report.read_text()
    assert report.index("orecasts of pool") < report.index("orecasts of random-walk")

    rows = desk.store.read(3, "scenario_forecasts")
    pool, members = by_model(rows, ["series", "target"], "mean")
    assert pool["gdp", "2021Q3"] == -1
    assert (members.loc["gdp", "2021Q3"] == -1).all()
    rate = rows.query("model == 'pool' and series == '=rate'")  # which neither model links to gdp
    # This quantile of 20,000 paths has a standard error of 0.011 standard deviations.
    assert_within_error(rate["q84"], rate["baseline_q84"], np.sqrt(2) * 0.011 * rate["sd"])


def test_a_backtests_weights_are_its_last_that_the_origin_could_know(desk):
    desk.edit('"equal"', '"backtest"')
    with pytest.raises(InputError, match="Run `ordervar backtest`"):
        desk.plan()
    rows = [
        (model, origin, horizon, series, weight)
        for series in ("gdp", "=rate", "hours")
        for origin, horizon, weights in [
            ("2020Q4", 1, (0.1, 0.8, 0.1)),
            ("2021Q1", 1, (0.5, 0.3, 0.2)),
            ("2021Q1", 2, (0.7, 0.1, 0.2)),
            ("2021Q3", 1, (0.1, 0.1, 0.8)),
        ]
        for model, weight in zip(("ar", "random-walk", "other"), weights, strict=True)
    ]
    weights = pd.DataFrame(rows, columns=["model", "origin", "horizon", "series", "weight"])
    with desk.store.running("backtest", desk.name, {}) as run_id:
        desk.store.write(run_id, {"pool_weights": weights})
    np.testing.assert_allclose(planned_pool(desk.store, desk.plan()).weights, [[0.75, 0.25]] * 3)

    assert standing(desk.store, desk.plan()) is None
    latest = desk.publish()
    pool, members = by_model(desk.store.read(latest, "forecasts"), ["series", "target"], "mean")
    np.testing.assert_allclose(pool, members @ [0.75, 0.25])
    assert "weights moved by up to 0.25" in " ".join(desk.store.read(latest, "notes")["text"])
    assert standing(desk.store, desk.plan()).run_id == latest

    desk.store.delete(run_id, ["pool_weights"], series="hours")
    with pytest.raises(InputError, match="no pool weight for 'ar' on 'hours'"):
        desk.plan()


@pytest.mark.parametrize(
    ("earlier", "step"),
    [
        ({"prior": "normal-gamma"}, 'prior = "normal-gamma"'),
        ({"prior": {"name": "ssvs", "inclusion": 0.25}, "lags": 2}, "lags = 2"),
    ],
)
def test_a_changed_model_is_announced_with_the_step_back(desk, earlier, step):
    before = build_model({"name": "bvarsv", **earlier})
    now = {"name": "bvarsv", "prior": "minnesota"}
    rows = desk.store.read(1, "models").assign(
        specification=before.model_dump_json(), sampler_version=before.sampler_version
    )
    desk.store.replace(1, {"models": rows})
    assert not list(on_models(desk.store, 1, {"ar": before}, None))
    [note] = on_models(desk.store, 1, {"ar": build_model(now)}, None)
    steps = note.partition("To keep the earlier model")[2].split("`")[1::2]
    assert step in steps
    assert build_model(now | tomllib.loads("\n".join(steps))) == before
