"""What release 0.2.0 stored opens whole, and goes on."""

import numpy as np
import pandas as pd
import pytest
from released.homes import assert_exports_are_the_releases, unpack

from ordervar.cli.app import run
from ordervar.core import condition, figures, identify_shocks, load_posterior, simulate_paths
from ordervar.tasks.report import write_report
from ordervar.tasks.store import Store

pytestmark = pytest.mark.pinned

BACKTEST, RAGGED, SECOND, SHOCKS, JULY, AUGUST = RUNS = 1, 2, 3, 4, 5, 6
HOLDS = {
    BACKTEST: "pool_forecasts",
    RAGGED: "pool_members",
    SECOND: "scenario_figures",
    SHOCKS: "policy_forecasts",
    JULY: "nowcast_path",
    AUGUST: "news",
}
VAR = "bvarsvo-pl"


@pytest.fixture
def store(tmp_path, monkeypatch):
    unpack("0.2", tmp_path)
    monkeypatch.chdir(tmp_path)
    return Store("home")


def assert_agree(fresh, released, keys, columns):
    both = fresh.astype(dict.fromkeys(keys, str)).merge(released, on=keys)
    assert len(both) == len(fresh) == len(released) > 0
    for name in columns:
        np.testing.assert_allclose(both[f"{name}_x"], both[f"{name}_y"], rtol=1e-5, atol=1e-6)


@pytest.mark.parametrize("run_id", RUNS)
def test_every_table_and_report_opens(store, run_id):
    assert store.run(run_id).status == "completed"
    assert HOLDS[run_id] in store.tables(run_id)
    assert_exports_are_the_releases(store, run_id)
    page = write_report(store.home, run_id).read_text("utf-8")
    assert "<table" in page
    assert ("tighter" in page) == (run_id in (RAGGED, SECOND, SHOCKS))


@pytest.mark.parametrize("run_id", [RAGGED, SECOND, AUGUST])
def test_a_stored_fit_gives_its_forecasts_and_annual_figures_again(store, run_id):
    posterior, vintage = store.posterior(run_id, VAR), store.vintage(run_id)
    released = store.read(run_id, "forecasts", model=VAR)
    assert_agree(posterior.predict().summary(), released, ["target", "series"], ["q05", "q50"])
    fresh = figures(simulate_paths(posterior), vintage.levels, vintage.transforms)
    released = store.read(run_id, "figures", model=VAR, figure="annual-average")
    annual = fresh[fresh["figure"] == "annual-average"]
    if len(released) or len(annual):
        assert_agree(annual, released, ["series", "period"], ["q05", "q50"])


def test_a_saved_fit_gives_its_scenario_and_its_policy_scenario_again(store):
    posterior, given = load_posterior("fit.npz"), pd.read_csv("tighter.csv", index_col="period")
    policy = identify_shocks(posterior).scenario(given, by="rate")
    for scenario, released in (
        (condition(posterior, given), store.read(SECOND, "scenario_forecasts", model=VAR)),
        (policy, store.read(SHOCKS, "policy_forecasts")),
    ):
        both = scenario.summary().merge(released, on=["horizon", "series"])
        assert len(both) == 12
        assert list(both["given_x"]) == list(both["given_y"])
        # Both average over thousands of simulated volatilities, of the same kept draws.
        gap, band = (both["q50_x"] - both["q50_y"]).abs(), both["q95_y"] - both["q05_y"]
        assert (gap <= 0.02 * band + 1e-9).all()


def test_the_editions_the_pools_record_and_the_news_go_on(store, prefect_api):
    assert run(["forecast", "study.toml", "--home", "home", "--data", "next.csv"]) == 0
    record = store.read(store.run().id, "track_record", model="pool", series="prices")
    assert record.groupby("edition").size().to_dict() == {1: 4, 2: 2}
    assert record["log_score"].notna().all()
    assert run(["forecast", "nowcast.toml", "--home", "home"]) == 0
    latest = store.run().id
    assert list(store.read(latest, "editions")["edition"]) == [3]
    assert {"jobs", "sales"} <= set(store.read(latest, "news")["release"])
    assert_exports_are_the_releases(store, SECOND)
