"""A mixed-frequency study through its updates and its backtest."""

import numpy as np
import pandas as pd
import pytest
from distributed import LocalCluster

from ordervar.cli.app import run
from ordervar.tasks.results.run_tables import RunTables
from ordervar.tasks.store import Store
from ordervar.tasks.tracking.model import EditionModel, write_model
from support.desk import Desk
from support.mixed import STUDY, published, release
from support.stages import exports, fit_and_score, plan_of

BENCHMARK = '[[models]]\nname = "ar-sv"\nlags = 2\n[sampler]'


@pytest.fixture
def desk(tmp_path, prefect_api):
    desk = Desk(tmp_path, "nowcast")
    desk.study.write_text(STUDY.replace("[sampler]", BENCHMARK))
    return desk


def test_an_update_explains_its_nowcast(desk, capsys):
    desk.edit("[forecast]\n", '[forecast]\npool = "equal"\n')
    release(desk.folder, "2019-09")
    desk.publish()
    release(desk.folder, "2019-10")
    monthly = published("2019-10")[0]
    monthly.loc["2019-09":, "jobs"] *= 1.001
    monthly.to_csv(desk.folder / "monthly" / "2019-11.csv")
    (given := desk.folder / "slump.csv").write_text("period,gdp,rate\n2019Q4,-1,\n2019-11,,3\n")
    assert desk.update("--given", given, "--publish") == 0

    tables = desk.store.read_all(2, desk.store.tables(2))
    keys, news = ["model", "series", "target"], tables["news"]
    totals = news.groupby(keys)["impact"].sum()
    assert totals.index.levshape == (3, 1, 2)
    changes = tables["forecast_changes"].set_index(keys)["change"]
    np.testing.assert_allclose(totals, changes[totals.index])
    parts = news.query("target == '2019Q4'").set_index(["part", "release", "model"])["impact"]
    assert parts["revisions", "", "bvarsvo-pl"] > 0.3
    assert parts["release", "jobs", "ar-sv"] == pytest.approx(0.0, abs=1e-9)
    assert parts["release", "jobs", "pool"] == pytest.approx(
        parts["release", "jobs", "bvarsvo-pl"] / 2
    )
    # The account of every series rests on the earlier fit, and must tell the same story.
    account = tables["revisions"]
    np.testing.assert_allclose(account.groupby(keys)["impact"].sum()[changes.index], changes)
    account = account.query("series == 'gdp' and target == '2019Q4' and source == 'jobs'")
    account = account.set_index(["model", "part"])["impact"]["bvarsvo-pl"]
    assert account["revisions"] == pytest.approx(parts["revisions", "", "bvarsvo-pl"], rel=0.3)
    path = tables["nowcast_path"].query("model == 'pool' and target == '2019Q4'")
    assert list(path["origin"]) == ["2019-09", "2019-10"]
    assert set(tables["track_record"].query("series == 'gdp'")["target"]) == {"2019Q3"}
    (saved := desk.folder / "model").mkdir()
    write_model(RunTables(desk.home, 2), saved)
    asked = EditionModel(saved).predict(pd.read_csv(given)).set_index(keys[1:])
    pooled = tables["scenario_forecasts"].query("model == 'pool'").set_index(keys[1:])
    np.testing.assert_allclose(asked.loc[pooled.index, "q84"], pooled["q84"], rtol=1e-6)
    given = tables["scenario_forecasts"].query("given and model == 'pool'")
    assert given[["target", "mean"]].to_numpy().tolist() == [["2019-11", 3.0], ["2019Q4", -1.0]]

    assert "gdp in 2019Q4 went from" in capsys.readouterr().out
    page = desk.editions()[-1].report.read_text()
    assert "The releases behind gdp in 2019Q4" in page


def test_revisions_of_a_series_fitted_to_first_releases_are_no_news(desk):
    desk.edit('file = "quarterly"', 'file = "quarterly", fit_to = "first-release"')
    release(desk.folder, "2019-09")
    release(desk.folder, "2019-10")
    desk.publish()
    release(desk.folder, "2019-11")
    (published("2019-11")[1] ** 1.2).to_csv(desk.folder / "quarterly" / "2019-12.csv")
    desk.publish()
    impacts = desk.store.read(2, "news").groupby("part")["impact"].agg(lambda own: own.abs().max())
    assert impacts["revisions"] < 1e-9 < impacts["release"]


def test_dask_gives_the_local_nowcasts(desk, tmp_path):
    for origin in ("2019-08", "2019-09", "2019-10"):
        release(desk.folder, origin)
    desk.edit("draws = 300\nburn = 100", "draws = 30\nburn = 10")
    plan = plan_of(desk.study)
    local = exports(tmp_path / "local", fit_and_score(tmp_path / "local", plan))
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=1, threads_per_worker=1, **loopback) as cluster:
        run_id = fit_and_score(tmp_path / "dask", plan, scheduler=cluster.scheduler_address)
    assert exports(tmp_path / "dask", run_id) == local
    assert "2019Q3" in set(Store(tmp_path / "dask").read(run_id, "forecasts")["target"])


def test_a_backtest_scores_by_the_months_known(desk, capsys):
    for origin in pd.period_range("2019-06", "2020-01", freq="M"):
        release(desk.folder, origin)
    desk.edit("[backtest]\n", '[backtest]\nfirst_origin = "2019-06"\nlast_origin = "2019-10"\n')
    assert run(desk.command("--draws", 50, "--burn", 20, verb="backtest")) == 0
    store = Store(desk.home)
    scores = store.read(1, "nowcast_scores", period="all", model="bvarsvo-pl")
    assert scores.set_index("months_known")["count"].to_dict() == {0: 2, 1: 2, 2: 1, 3: 2}
    backcasts = store.read(1, "forecasts", model="bvarsvo-pl", series="gdp", horizon=0)
    assert list(backcasts["target"]) == ["2019Q2", "2019Q3"]
    errors = backcasts["actual"] - backcasts["mean"]
    assert scores["rmsfe"].iloc[-1] == pytest.approx(np.sqrt((errors**2).mean()))
    assert store.read(1, "pool_forecasts", series="gdp")["target"].str.contains("Q").all()
    assert "by the quarter's months" in capsys.readouterr().out
