"""A study's `[derived]`, through editions, scenarios, files and a backtest."""

import numpy as np
import openpyxl
import pandas as pd
import pytest

from ordervar.cli.app import run
from ordervar.core import InputError
from ordervar.tasks.editions.deliver import export_edition
from ordervar.tasks.editions.edition import standing
from ordervar.tasks.report import write_report
from support.desk import Desk, economy

DERIVED = """
[derived]
gdp = "home + abroad"
real = { expression = "`=rate` - year_on_year(gdp)", label = "Real <rate>", unit = "%" }
[[forecast.events]]
name = "Negative"
series = "real"
below = 0
"""
ROUND = """
[[forecast.assumptions]]
name = "Easing"
series = "real"
period = "2021Q2"
mean = 1.0
[[forecast.scenarios]]
name = "Tight"
series = "real"
period = "2021Q3"
value = 3.5
"""


def accounts(end):
    levels = economy("2024Q4")
    rng = np.random.default_rng(1)
    levels["abroad"] = 0.3 * levels["gdp"] * np.exp(rng.normal(0, 0.005, len(levels)))
    levels["home"] = levels["gdp"] - levels["abroad"] - rng.normal(1, 0.05, len(levels))
    return levels.loc[:end]


def real_rate(levels):
    return levels["=rate"] - 100 * levels["gdp"].pct_change(4)


def desk_in(folder):
    desk = Desk(folder)
    desk.edit('hours = "log"', 'home = "growth"\nabroad = "growth"')
    desk.edit("draws = 2000", "draws = 200")
    desk.release(accounts("2020Q3"))
    return desk


def add_derived(desk):
    desk.edit("[forecast]\n", '[forecast]\nheadline = ["gdp", "real"]\n')
    desk.study.write_text(desk.study.read_text() + DERIVED)
    return desk


def add_round(desk):
    desk.study.write_text(desk.study.read_text() + ROUND)
    return desk


@pytest.fixture(scope="module")
def history(tmp_path_factory, prefect_api):
    """An edition without derived series, the same with them, and a later one with assumptions."""
    desk = desk_in(tmp_path_factory.mktemp("derived"))
    desk.publish()
    assert standing(desk.store, add_derived(desk).plan()) is None
    desk.publish()
    add_round(desk).publish(accounts("2021Q1"))
    return desk


def test_deriving_needs_no_fit_and_leaves_the_models_rows_alone(history):
    before, after = (history.store.read_all(run, ["estimates", "forecasts"]) for run in (1, 2))
    pd.testing.assert_frame_equal(before["estimates"], after["estimates"])
    own = after["forecasts"].query("model == 'ar' and series != 'real'").reset_index(drop=True)
    pd.testing.assert_frame_equal(before["forecasts"], own)
    for table in ("forecasts", "figures"):
        rows = history.store.read(3, table, series="real")
        assert set(rows["model"]) == {"ar", "baseline"}
    assert len(history.store.read(2, "events", event="Negative")) == 8
    assert standing(history.store, history.plan()).run_id == 3


def test_its_history_is_stored_but_is_no_news(history):
    vintage = history.store.vintage(3)
    np.testing.assert_allclose(vintage.levels["real"], real_rate(accounts("2021Q1")))
    assert "real" not in vintage.panel().series
    assert set(history.store.read(3, "data_changes")["series"]) == set(vintage.panel().series)
    assert len(history.store.read(3, "forecast_changes", series="real"))


def test_the_track_record_scores_it_and_its_changes_add_up(history):
    record = history.store.read(3, "track_record", series="real")
    outcomes = real_rate(accounts("2021Q1")).rename(index=str)
    assert list(record["target"]) == 2 * ["2020Q4", "2021Q1"]
    assert len(history.store.read(3, "track_record", model="baseline")) == 2 * 5
    np.testing.assert_allclose(record["actual"], outcomes[record["target"]])
    assert record["log_score"].notna().all()
    changes, parts = history.store.read_all(3, ["forecast_changes", "revisions"]).values()
    keys = ["model", "series", "target"]
    changes = changes[changes["series"].isin(["real", "gdp"])].set_index(keys)["change"]
    np.testing.assert_allclose(parts.groupby(keys)["impact"].sum()[changes.index], changes)
    assert not parts.query("model == 'ar' and part == 'model'")["impact"].any()


def test_the_baselines_total_is_its_components(history):
    rows = history.store.read(3, "forecasts", model="baseline", horizon=1).set_index("series")
    last = accounts("2021Q1").iloc[-1]
    shares = last[["home", "abroad"]] / last["gdp"]
    variance = (shares**2 * rows["sd"] ** 2).sum()
    assert rows.loc["gdp", "sd"] == pytest.approx(np.sqrt(variance), rel=0.05)
    parts = history.store.read(3, "growth_contributions", model="baseline", figure="annual-growth")
    sums = parts.groupby("period").agg({"contribution": "sum", "total": "first"})
    np.testing.assert_allclose(sums["contribution"], sums["total"])
    years = accounts("2020Q4")["gdp"].groupby(lambda period: period.year).mean()
    assert sums.loc["2020", "total"] == pytest.approx(100 * years.pct_change()[2020])


def test_the_effects_lead_from_the_model_to_the_baseline(history):
    keys = ["series", "figure", "period"]
    medians = history.store.read(3, "figures").pivot(index=keys, columns="model", values="q50")
    effects = history.store.read(3, "assumption_effects").groupby(keys)["effect"].sum()
    np.testing.assert_allclose(medians["ar"] + effects, medians["baseline"])
    rows = history.store.read(3, "forecasts", model="baseline", series="real", horizon=1)
    assert rows["mean"].item() == pytest.approx(1.0, abs=1e-3)


def test_a_scenario_gives_a_derived_series(history):
    rows = history.store.read(3, "scenario_forecasts", given=True)
    assert rows[["series", "target"]].to_numpy().tolist() == [["real", "2021Q3"]]
    np.testing.assert_allclose(rows[["q05", "q95"]], 3.5)


def test_the_report_and_the_workbook_show_them(history, tmp_path):
    page = write_report(history.home, 3).read_text()
    assert "Real &lt;rate&gt;" in page
    assert "Chain-linking residual" in page
    export_edition(history.store, 3, tmp_path / "out.xlsx")
    book = openpyxl.load_workbook(tmp_path / "out.xlsx")
    assert "Real <rate>" in [cell.value for cell in book["outlook"]["A"]]
    assert "abroad" in [cell.value for cell in book["outlook_contributions"]["A"]]


def test_a_new_definition_is_not_set_beside_the_old(history, tmp_path):
    desk = add_round(add_derived(desk_in(tmp_path)))
    assert "real" in desk.plan().derived.vintage.shared_with(history.store.vintage(2))
    desk.edit("year_on_year(gdp)", "year_on_year(home)")
    assert "real" not in desk.plan().derived.vintage.shared_with(history.store.vintage(2))


def test_fewer_series_drop_what_rests_on_the_others(tmp_path):
    desk = add_round(add_derived(desk_in(tmp_path)))
    assert list(desk.plan(series=["gdp", "=rate"]).study.derived) == ["real"]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("home + abroad", "home + ", "In `derived.gdp`: The expression ends"),
        ("home + abroad", "home + abraod", "'gdp'.*Did you mean 'abroad'"),
        ("home + abroad", "home - abroad", "too far apart"),
        ("year_on_year(gdp)", "log(gdp - 120)", "log of zero or less in 2000Q1"),
        ('unit = "%"', 'figure = "year-on-year"', "cannot be published"),
    ],
)
def test_a_mistake_is_found_before_any_fit(tmp_path, old, new, message):
    desk = add_round(add_derived(desk_in(tmp_path)))
    desk.edit(old, new)
    with pytest.raises(InputError, match=message):
        desk.plan()


def test_a_backtest_scores_them_apart(tmp_path, prefect_api):
    desk = add_round(add_derived(desk_in(tmp_path)))
    assert not run(desk.command("--first-origin", "2019Q4", "--workers", 1, verb="backtest"))
    rows = desk.store.read(1, "derived_forecasts").dropna(subset="actual")
    levels = accounts("2020Q3").rename(index=str)
    expected = {"real": real_rate(levels), "gdp": 400 * np.log(levels["gdp"]).diff()}
    for name, outcomes in expected.items():
        own = rows[rows["series"] == name]
        assert len(own) == 6
        np.testing.assert_allclose(own["actual"], outcomes[own["target"]])
    assert desk.store.read(1, "derived_scores", series="real")["count"].tolist() == [3, 2, 1]
    assert "real" not in set(desk.store.read(1, "comparison")["series"])
    assert "Forecasts of the derived series" in write_report(desk.home, 1).read_text()
