"""The update, through the command line, with the real Prefect, DuckDB and MLflow."""

import json
import shutil
import subprocess
from concurrent.futures import Future, ThreadPoolExecutor
from contextvars import copy_context
from functools import partial
from operator import attrgetter

import numpy as np
import pandas as pd
import pytest
from mlflow import MlflowClient
from prefect.artifacts import Artifact
from scipy import stats

from ordervar.cli.app import run
from ordervar.core.errors import FitError, InputError
from ordervar.core.models.benchmarks import RandomWalk
from ordervar.flows.forecast import forecast
from ordervar.tasks.editions.edition import one_update_at_a_time, slug
from ordervar.tasks.sources import SourceUnavailable
from ordervar.tasks.store import Store
from ordervar.tasks.tracking.client import local_uri
from support.bounds import assert_within_error
from support.desk import ORDERVAR, Desk, economy, wait_until
from support.fred_server import fred_server

FIRST = economy("2020Q4")
FIRST.loc["2020Q4", "=rate"] = np.nan
SECOND = economy("2021Q2")
SECOND.loc["2020Q3", "gdp"] *= 1.01
THIRD = economy("2021Q3") * [1.2, 1.0, 1.1]
THIRD.loc["2021Q1", "=rate"] += 0.5


@pytest.fixture(scope="module")
def history(tmp_path_factory, prefect_api):
    """Three editions: a ragged edge; then two new quarters and a revision; then a new base."""
    desk = Desk(tmp_path_factory.mktemp("history"))
    desk.release(FIRST)
    assert desk.update() == 0
    desk.as_published = desk.store.read_all(1, desk.store.tables(1))
    for levels in (SECOND, THIRD):
        desk.release(levels)
        assert desk.update() == 0
    return desk


@pytest.fixture
def desk(history, tmp_path):
    """A copy to spoil."""
    shutil.copytree(history.folder, tmp_path, dirs_exist_ok=True)
    return Desk(tmp_path)


def test_an_update_lists_what_changed(history):
    changes = history.store.read(2, "data_changes").groupby("change")
    assert len(changes.get_group("new")) == 7
    assert changes.get_group("revised")[["series", "period"]].to_numpy().tolist() == [
        ["gdp", "2020Q3"]
    ]
    moved = history.store.read(2, "forecast_changes").set_index(["series", "target"])
    before, now = (
        history.store.read(i, "forecasts").set_index(["series", "target"]) for i in (1, 2)
    )
    np.testing.assert_allclose(moved["change"], (now["mean"] - before["mean"]).dropna())
    notes = " ".join(history.store.read(3, "notes")["text"])
    assert "gdp (× 1.2), hours (× 1.1)" in notes
    assert "not compared or scored: hours." in notes


def test_published_forecasts_never_change(history):
    assert {"forecasts", "figures", "events"} <= history.as_published.keys()
    for name, table in history.as_published.items():
        pd.testing.assert_frame_equal(history.store.read(1, name), table)


@pytest.mark.statistical
def test_the_track_record_scores_the_first_forecast_as_student_t(history):
    growth = 400 * np.log(FIRST["gdp"]).diff().dropna().to_numpy()
    design, latest = np.column_stack([np.ones(len(growth) - 1), growth[:-1]]), [1, growth[-1]]
    coefficients, (squares,), *_ = np.linalg.lstsq(design, growth[1:])
    freedom, leverage = len(design) - 2, latest @ np.linalg.solve(design.T @ design, latest)
    law = stats.t(freedom, latest @ coefficients, np.sqrt(squares / freedom * (1 + leverage)))
    actual = 400 * np.log(THIRD["gdp"]).diff()["2021Q1"]

    row = history.store.read(3, "track_record", edition=1, series="gdp", horizon=1).iloc[0]
    assert row["actual"] == pytest.approx(actual)
    # The 2,000 draws' means and log sds vary independently, by these amounts.
    z = (actual - law.mean()) / law.std()
    mean_error, log_sd_error = np.sqrt(np.array([leverage, 0.5 / freedom]) / 2000)
    error = np.hypot(z * mean_error, (z**2 - 1) * log_sd_error)
    assert_within_error(row["log_score"], law.logpdf(actual), error)
    error = stats.norm.pdf(z) * np.hypot(mean_error, z * log_sd_error)
    assert_within_error(row["pit"], law.cdf(actual), error)


def test_the_track_record_follows_revisions_but_not_new_units(history):
    before, now = (history.store.read(i, "track_record", edition=1) for i in (2, 3))
    before, now = (table.set_index(["series", "target"]) for table in (before, now))
    assert now.loc[("=rate", "2020Q4"), "horizon"] == 0
    difference = now["actual"] - before["actual"]
    assert difference["=rate", "2021Q1"] == pytest.approx(0.5)
    assert now["log_score"]["=rate", "2021Q1"] != before["log_score"]["=rate", "2021Q1"]
    pd.testing.assert_frame_equal(now.loc["hours"], before.loc["hours"])
    scores = history.store.read(3, "track_scores", series="gdp", horizon=1).iloc[0]
    errors = history.store.read(3, "track_record", series="gdp", horizon=1)["error"]
    assert scores["count"] == 2
    assert scores["rmsfe"] == pytest.approx(np.sqrt((errors**2).mean()))


def test_mlflow_and_prefect_have_the_forecast(history):
    client = MlflowClient(local_uri(history.home))
    runs = client.search_runs([client.get_experiment_by_name(history.name).experiment_id])
    assert {found.data.tags["ordervar.run"] for found in runs} == {"1", "2", "3"}
    assert forecast(str(history.study), home=str(history.home)).published is False
    artifact = Artifact.get(f"forecast-{slug(history.name)}")
    assert "nothing was fitted" in artifact.description
    published = history.store.read(3, "forecasts")
    assert [row["mean"] for row in json.loads(artifact.data)] == list(published["mean"])


def test_unchanged_data_fit_nothing_however_they_are_saved(desk, capsys):
    fits = desk.store.fingerprints()
    THIRD[::-1].to_csv(desk.folder / "data.csv", sep=";")
    assert desk.update() == 0
    assert "unchanged, so nothing was fitted. Edition 3" in capsys.readouterr().out
    assert (desk.store.fingerprints(), len(desk.store.runs())) == (fits, 3)


def test_a_scenario_uses_the_stored_fit_and_leaves_the_baseline(desk, capsys):
    fits, baseline = desk.store.fingerprints(), desk.store.read(3, "forecasts")
    path, workbook = desk.folder / "slump.csv", desk.folder / "out.xlsx"
    for growth, flag in ((1, "--no-reweight"), (-1, "--reweight")):  # one replaces the other
        path.write_text(f"period,GDP\n2021Q4,{growth}\n2022Q1,-2\n")
        assert desk.update("--given", path, flag, "--output", workbook) == 0
        printed = " ".join(capsys.readouterr().out.split())
        assert "Its plausibility" in printed
        assert ("not reweighted" in printed) == (flag == "--no-reweight")
    assert (desk.store.fingerprints(), len(desk.store.runs())) == (fits, 3)
    pd.testing.assert_frame_equal(desk.store.read(3, "forecasts"), baseline)

    sheets = pd.read_excel(workbook, sheet_name=None)
    table = sheets["scenario_forecasts"]
    assert list(table.loc[table["given"], "mean"]) == [-1, -2]
    np.testing.assert_allclose(table["baseline_mean"], baseline["mean"])
    assert sheets["scenario_events"].set_index("period")["probability"]["2022Q1"] == 1
    levels = sheets["scenario_figures"].set_index(["series", "figure", "period"])["q50"]
    assert levels["gdp", "level", "2022Q1"] == pytest.approx(
        THIRD["gdp"].iloc[-1] * np.exp(-3 / 400)
    )
    rate = sheets["figures"].query("series == '=rate' and figure == 'level'")["q95"]
    np.testing.assert_allclose(rate, baseline.query("series == '=rate'")["q95"])


def test_a_trial_leaves_the_report_alone_until_it_is_published(desk, capsys):
    def scenario(*arguments):
        return run(["scenario", *arguments, "--home", str(desk.home)])

    def given_values():
        rows = desk.store.read(3, "scenario_forecasts", given=True)
        return dict(zip(rows["scenario"], rows["mean"], strict=True))

    report, path = desk.editions()[-1].report, desk.folder / "slump.csv"
    without = report.read_text()
    path.write_text("period,gdp\n2021Q4,-1\n")
    trial = forecast(str(desk.study), home=str(desk.home), given=str(path)).trial_report
    assert "“slump” fixes 1 value" in trial.read_text()
    assert run(["report", "--home", str(desk.home)]) == 0
    assert report.read_text() == without

    assert scenario("publish", "slump") == 0
    published = report.read_text()
    assert "“slump” fixes 1 value" in published
    assert not trial.exists()
    path.write_text("period,gdp\n2021Q4,-3\n")
    assert desk.update("--given", path) == 0
    assert "scenario publish 'slump (trial)' --run 3" in capsys.readouterr().out
    assert (given_values(), report.read_text()) == ({"slump": -1, "slump (trial)": -3}, published)
    assert scenario("publish", "slump") == 0
    assert given_values() == {"slump": -3}

    assert scenario("withdraw", "slmup") == 2
    assert "Did you mean 'slump'" in capsys.readouterr().err
    assert scenario("withdraw", "slump") == 0
    assert (given_values(), report.read_text()) == ({}, without)
    assert desk.update("--publish") == 2


def test_mistakes_are_refused_before_any_server_is_needed(desk, capsys, monkeypatch):
    monkeypatch.setattr("ordervar.cli.session.prefect_server", None)
    (given := desk.folder / "old.csv").write_text("period,gdp\n2021Q3,1\n")
    desk.release(economy("2021Q4"))
    assert desk.update("--given", given) == 2
    assert "old.csv: The scenario gives 'gdp' in 2021Q3" in capsys.readouterr().err
    assert desk.update("--output", "forecast.doc") == 2
    assert run(desk.command("--cron", "daily", verb="serve")) == 2
    assert "Cannot read the schedule 'daily'" in capsys.readouterr().err
    desk.study.write_text(desk.study.read_text().replace('series = "gdp"', 'series = "gpd"'))
    assert desk.update() == 2
    assert "Did you mean 'gdp'" in capsys.readouterr().err


def test_a_forecast_says_that_it_has_no_window(desk, capsys):
    assert desk.update("--window", 40) == 0
    assert "--window is for backtests, and is not used" in capsys.readouterr().err


def test_an_earlier_exports_files_do_not_pass_for_this_ones(desk, capsys):
    events, scenarios = desk.folder / "out-events.csv", desk.folder / "out-scenarios.csv"
    scenarios.write_text("an earlier scenario\n")
    assert desk.update("--output", desk.folder / "out.csv") == 0
    assert "left as an earlier export wrote them: out-scenarios.csv" in capsys.readouterr().err
    assert scenarios.read_text() == "an earlier scenario\n"
    assert len(pd.read_csv(events)) == 4
    desk.study.write_text(desk.study.read_text().split("[[forecast.events]]")[0])
    assert desk.update("--output", desk.folder / "out.csv") == 0
    assert pd.read_csv(events).empty


def test_the_output_is_written_though_nobody_reads_the_bulletin(desk):
    command = ORDERVAR + desk.command("--output", desk.folder / "out.csv")
    with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
        process.stdout.close()
    assert set(pd.read_csv(desk.folder / "out.csv")["origin"]) == {"2021Q3"}


def assert_third_edition_stands(desk, status):
    assert [edition.number for edition in desk.editions()] == [1, 2, 3]
    assert (desk.store.run().id, desk.store.runs()[-1].status) == (3, status)


@pytest.mark.parametrize(
    ("levels", "cause"), [(SECOND, "stale or cut short"), (-THIRD, "takes its log")]
)
def test_bad_data_fail_visibly(desk, levels, cause):
    desk.release(levels)
    state = forecast(str(desk.study), home=str(desk.home), return_state=True)
    assert state.is_failed()
    with pytest.raises(InputError, match=cause):
        state.result()
    assert_third_edition_stands(desk, "failed")
    assert cause in desk.store.runs()[-1].message


def test_a_source_that_is_down_is_not_taken_for_unchanged(desk):
    with fred_server() as fred:
        fred.files["/2021-10.csv"] = THIRD.to_csv().replace("\n", "\ntransform,5,1,4\n", 1).encode()
        source = f'source = "fred-qd"\ndownload_address = "{fred.url}/2021-10.csv"'
        desk = Desk(desk.folder, source=source)
        assert desk.update() == 0  # which leaves a copy in the cache
        fred.files.clear()
        with pytest.raises(SourceUnavailable):
            forecast(str(desk.study), home=str(desk.home))
    assert_third_edition_stands(desk, "failed")


def test_a_failed_fit_publishes_nothing_and_keeps_the_others(desk, capsys, monkeypatch):
    def break_down(*arguments):
        raise FitError("no draw")

    monkeypatch.setattr(RandomWalk, "_sample", break_down)
    assert desk.update("--model", "ar,random-walk") == 1
    assert "random-walk at 2021Q3: FitError: no draw" in capsys.readouterr().err
    assert_third_edition_stands(desk, "failed")
    assert set(desk.store.read(4, "forecasts")["model"]) == {"ar"}


def test_after_a_kill_two_overlapping_updates_publish_once(desk, caplog):
    desk.release(THIRD.combine_first(economy("2021Q4") * [1.2, 1.0, 1.1]))
    with subprocess.Popen(ORDERVAR + desk.command(), stderr=subprocess.PIPE, text=True) as killed:
        assert any(line.startswith("Scoring") for line in killed.stderr)
        killed.kill()
    assert_third_edition_stands(desk, "interrupted")
    fits = desk.store.fingerprints()

    # The lock is held until both wait for it, so that they surely overlap.
    with ThreadPoolExecutor() as pool, one_update_at_a_time(desk.home, desk.name):
        # A thread starts without Prefect's settings, which live in a context variable.
        update = partial(forecast, str(desk.study), home=str(desk.home))
        racers = [pool.submit(copy_context().run, update) for _ in range(2)]
        wait_until(
            lambda: caplog.text.count("Waiting for another") == 2 or any(map(Future.done, racers))
        )
        assert not any(map(Future.done, racers)), [
            racer.exception() for racer in racers if racer.done()
        ]
    stands, published = sorted((racer.result() for racer in racers), key=attrgetter("published"))
    assert (stands.published, published.published) == (False, True)
    assert "Revisions: none." in published.notes
    assert [edition.run_id for edition in desk.editions()] == [1, 2, 3, 5]
    assert (len(desk.store.runs()), desk.store.fingerprints()) == (5, fits)


def test_fred_md_without_october_2025(shared, home, prefect_api):
    file = shared / "fred-md" / "2026-02.csv"
    flags = "--series UNRATE,CPIAUCSL,INDPRO --start 2010-01 --model bvarsvo-pl --lags 2"
    flags += " --horizons 1-12 --draws 200 --burn 200 --chains 1"
    assert run(["forecast", str(file), *flags.split(), "--home", str(home)]) == 0

    table = Store(home).read(1, "figures").set_index(["series", "figure", "period"])
    assert table.notna().all(axis=None)
    published = pd.read_csv(file, index_col=0).loc[["9/1/2025", "11/1/2025"]]
    for name, margin in {"UNRATE": 0.2, "CPIAUCSL": 0.5}.items():
        october = table.loc[(name, "level", "2025-10")]
        assert october["q05"] < october["q95"]
        assert published[name].min() - margin < october["q50"] < published[name].max() + margin
    assert ("CPIAUCSL", "annual-growth", "2025") in table.index
