"""What release 0.1.0 stored opens whole, and goes on."""

import numpy as np
import pandas as pd
import pytest
from released.homes import assert_exports_are_the_releases, unpack

from ordervar.cli.app import run
from ordervar.core import condition
from ordervar.tasks.report import write_report
from ordervar.tasks.store import Store
from ordervar.tasks.store.prune import prune

pytestmark = pytest.mark.pinned

BACKTEST, FIRST, SECOND, SELECTION = RUNS = 1, 2, 3, 4


@pytest.fixture
def store(tmp_path, monkeypatch):
    unpack("0.1", tmp_path)
    monkeypatch.chdir(tmp_path)
    return Store("home")


@pytest.mark.parametrize("run_id", RUNS)
def test_every_table_and_report_opens(store, run_id):
    assert store.run(run_id).status == "completed"
    assert_exports_are_the_releases(store, run_id)
    page = write_report(store.home, run_id).read_text("utf-8")
    assert "<table" in page
    assert ("tighter" in page) == (run_id == SECOND)


@pytest.mark.parametrize("run_id", [BACKTEST, FIRST, SECOND])
def test_every_posterior_gives_its_stored_forecast(store, run_id):
    stored, seen = store.read(run_id, "forecasts").groupby(["model", "origin"]), 0
    for batch in store.posteriors(run_id):
        for model, posterior in batch:
            rows = stored.get_group((model, str(posterior.panel.origin)))
            fresh = posterior.predict().summary().sort_values(["horizon", "series"])
            np.testing.assert_allclose(fresh[["mean", "q95"]], rows[["mean", "q95"]], rtol=1e-6)
            assert len(posterior.tables()["coefficients"]) == 12
            seen += 1
    assert seen == stored.ngroups > 0


def test_a_stored_fit_gives_its_scenario_again(store):
    given = pd.read_csv("tighter.csv", index_col="period")
    again = condition(store.posterior(SECOND, "bvarsvo-pl"), given).summary()
    released = store.read(SECOND, "scenario_forecasts", model="bvarsvo-pl")
    both = again.merge(released, on=["horizon", "series"])
    assert len(both) == len(again) == 12
    np.testing.assert_allclose(both["mean_x"], both["mean_y"], rtol=1e-6)


def test_an_unchanged_update_refits_only_the_corrected_model_and_says_so(store, prefect_api):
    fits = store.fingerprints()
    assert run(["forecast", "study.toml", "--home", "home"]) == 0
    assert len(store.fingerprints() - fits) == 2  # its two chains
    notes = " ".join(store.read(store.run().id, "notes")["text"])
    assert "bvarsvo-pl has been corrected" in notes
    assert " ar has" not in notes


def test_the_editions_and_the_track_record_go_on(store, prefect_api):
    assert len(prune(store.home).trimmed) == 4  # which the track record must not notice
    assert run(["forecast", "study.toml", "--home", "home", "--data", "next.csv"]) == 0
    latest = store.run().id
    assert list(store.read(latest, "editions")["edition"]) == [3]
    record = store.read(latest, "track_record", model="bvarsvo-pl", series="prices")
    assert record.groupby("edition").size().to_dict() == {1: 4, 2: 2}
    published = store.read(SECOND, "forecasts", model="bvarsvo-pl", series="prices")
    assert list(record["mean"].tail(2)) == list(published["mean"].head(2))
    assert record["log_score"].notna().all()
    assert "To keep the earlier model" not in " ".join(store.read(latest, "notes")["text"])
    assert_exports_are_the_releases(store, SECOND)


def test_pruning_keeps_an_older_editions_forecasts_exactly(store):
    whole = store.posterior(FIRST, "bvarsvo-pl").predict().components
    prune(store.home)
    np.testing.assert_array_equal(store.predictive(FIRST, "bvarsvo-pl").components, whole)
