"""The manual's ten-line model, from a backtest to published editions and after its file is gone."""

import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from mlflow import MlflowClient

from ordervar.cli.app import run
from ordervar.tasks.results.run_tables import RunTables
from ordervar.tasks.tracking.database import local_uri
from ordervar.tasks.tracking.model import write_model
from support.desk import ORDERVAR, Desk, economy
from support.stages import fit_and_score, plan_of

PAGE = (Path(__file__).parents[2] / "docs" / "own-models.md").read_text("utf-8")
STEPS = re.search(r'```python title="steps.py"\n(.*?)```', PAGE, re.DOTALL)[1]
LABEL = "steps:Steps"
BACKTEST, FIRST, SECOND = 1, 2, 3


@pytest.fixture(scope="module")
def history(tmp_path_factory, prefect_api):
    """A backtest, an edition, and after an edit of the code another with a scenario."""
    desk = Desk(tmp_path_factory.mktemp("own"))
    desk.edit("[sampler]", f'[[models]]\nname = "{LABEL}"\nrecent = 60\n[sampler]')
    desk.edit("[forecast]\n", '[forecast]\npool = "equal"\n')
    (desk.folder / "steps.py").write_text(STEPS)
    desk.release(economy("2020Q3"))
    assert run(desk.command("--first-origin", "2019Q4", "--workers", 1, verb="backtest")) == 0
    desk.publish()
    (desk.folder / "steps.py").write_text(STEPS.replace("np.cumsum", "0.5 * np.cumsum"))
    desk.release(economy("2020Q4"))
    (given := desk.folder / "slump.csv").write_text("period,gdp\n2021Q1,-1\n")
    assert desk.update("--given", given, "--publish", "--workers", 1) == 0
    return desk


@pytest.fixture
def desk(history, tmp_path):
    desk = Desk(tmp_path)
    shutil.copytree(history.folder, tmp_path, dirs_exist_ok=True)
    return desk


def test_it_is_scored_published_pooled_conditioned_and_tracked(history):
    store = history.store
    assert np.isfinite(store.read(BACKTEST, "scores", model=LABEL)["alpl"]).all()
    for table in ("forecasts", "figures", "events", "scenario_forecasts", "track_record"):
        assert set(store.read(SECOND, table)["model"]) == {"ar", LABEL, "pool"}, table
    given = store.read(SECOND, "scenario_forecasts", series="gdp", target="2021Q1")
    np.testing.assert_allclose(given["mean"], -1)

    growth = store.panel(FIRST).frame["gdp"]
    [forecast] = store.read(FIRST, "forecasts", model=LABEL, series="gdp", horizon=1).itertuples()
    changes = growth.diff()[-60:]
    error = changes.std() / np.sqrt(2000)
    assert forecast.mean == pytest.approx(growth.iloc[-1] + changes.mean(), abs=5 * error)


def test_the_next_edition_says_that_the_code_changed(history):
    notes = " ".join(history.store.read(SECOND, "notes")["text"])
    assert f"The code of {LABEL} has changed." in notes


def test_it_is_in_mlflow(history):
    client = MlflowClient(local_uri(history.home))
    experiment = client.get_experiment_by_name(history.name).experiment_id
    logged = client.search_runs([experiment], f"run_name = '{LABEL}'")
    assert {own.data.params["recent"] for own in logged} == {"60"}
    assert len({own.data.params["code.digest"] for own in logged}) == 2


def test_its_edition_answers_a_scenario_without_its_code(history, tmp_path):
    write_model(RunTables(history.home, SECOND), tmp_path)
    ask = """
import pathlib, pandas as pd
from ordervar.tasks.tracking.model import EditionModel
rows = EditionModel(pathlib.Path()).predict(pd.DataFrame({"gdp": [-1.0]}, ["2021Q1"]))
rows.to_csv("rows.csv")
"""
    subprocess.run([sys.executable, "-c", ask], cwd=tmp_path, check=True)
    keys = ["series", "target"]
    published = history.store.read(SECOND, "scenario_forecasts", model="pool").set_index(keys)
    rows = pd.read_csv(tmp_path / "rows.csv", index_col=keys)
    np.testing.assert_allclose(rows.loc[published.index, "q84"], published["q84"])


def test_fits_are_reused_until_the_code_changes(desk, prefect_api):
    def to_fit():
        plan = plan_of(desk.study, first_origin="2019Q4", end="2020Q3")
        return plan, {
            unit.job.configuration.label for unit in plan.units(desk.store.fingerprints())
        }

    plan, labels = to_fit()
    assert labels == {LABEL}
    fit_and_score(desk.home, plan)
    assert not to_fit()[1]
    (desk.folder / "steps.py").write_text(f"# As it first was.\n{STEPS}")
    assert not to_fit()[1]


def test_a_sweep_is_costed(desk, capsys):
    desk.study.write_text(desk.study.read_text() + "[sweep.settings]\nrecent = [8, 16]\n")
    assert run(desk.command("--dry-run", "--first-origin", "2020Q2", verb="sweep")) == 0
    printed = capsys.readouterr().out
    assert "3 configurations, 6 fits" in printed
    assert f"{LABEL} recent=16" in printed


def test_shocks_are_traced_without_it(desk, capsys, prefect_api):
    assert run(desk.command(verb="shocks")) == 2
    assert "only simulates paths" in capsys.readouterr().err
    assert run(desk.command("--model", f"bvar,{LABEL}", "--draws", 50, verb="shocks")) == 0
    assert f"Left out, since they only simulate paths: {LABEL}." in capsys.readouterr().err


def test_its_results_open_when_the_code_is_gone(desk):
    (desk.folder / "steps.py").write_text("raise SystemExit('it was imported')")
    report = desk.editions()[-1].report
    report.unlink()
    script = f"""
from ordervar.cli.app import run
from ordervar.flows.notebook import open_run
from ordervar.tasks.store import Store
assert Store("home").posterior({SECOND}, "{LABEL}").forecast().summary()["mean"].notna().all()
assert "{LABEL}" in open_run({BACKTEST}, "home").summary().to_csv()
for command in (["prune"], ["report"], ["export", "track_record"]):
    assert run([*command, "--home", "home"]) == 0
"""
    done = subprocess.run([*ORDERVAR[:2], script], cwd=desk.folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert LABEL in done.stdout
    assert LABEL in report.read_text()
