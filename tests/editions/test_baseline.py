"""A study's assumptions, its baseline and its standing scenarios, over several editions."""

import re
import shutil

import numpy as np
import openpyxl
import pandas as pd
import pytest

from ordervar.cli.app import run
from ordervar.core import InputError
from ordervar.tasks.editions.baseline import stored_assumptions
from ordervar.tasks.editions.edition import standing
from support.desk import Desk, economy

ROUND = """
[[forecast.assumptions]]
name = "Markets"
note = "Futures on <b>Friday</b>"
file = "markets.csv"
exact = true
[[forecast.assumptions]]
name = "Strike"
series = "gdp"
figure = "annual-growth"
period = 2021
mean = 0.5
[[forecast.scenarios]]
name = "Tighter"
series = "=rate"
period = "2021Q2"
value = 5
by = "=rate"
[[forecast.scenarios]]
name = "Boom"
path.gdp = { 2021Q2 = 6, 2021Q3 = 6 }
"""


@pytest.fixture(scope="module")
def history(tmp_path_factory, prefect_api):
    """An edition of the model alone, one with a round on the same data, and one a quarter on."""
    desk = Desk(tmp_path_factory.mktemp("baseline"))
    desk.edit('"ar"', '"bvar"')
    desk.edit("draws = 2000", "draws = 200")
    desk.publish(economy("2020Q4"))
    (desk.folder / "markets.csv").write_text("period,=RATE\n2021Q1,3.5\n2021Q2,3.25\n")
    desk.study.write_text(desk.study.read_text() + ROUND)
    desk.publish()
    desk.fits_before_new_data = len(desk.store.fingerprints())
    desk.publish(economy("2021Q1"))
    return desk


@pytest.fixture
def desk(history, tmp_path):
    desk = Desk(tmp_path)
    shutil.copytree(history.folder, tmp_path, dirs_exist_ok=True)
    return desk


def figure(table, series, name, period):
    return table.set_index(["series", "figure", "period"]).loc[series, name, period]


def test_assumptions_alone_make_an_edition_with_no_fit_and_leave_the_models_rows(history):
    assert history.fits_before_new_data == 1
    for table in ("forecasts", "figures", "events"):
        before, after = (history.store.read(run, table, model="bvar") for run in (1, 2))
        pd.testing.assert_frame_equal(before, after)
    baseline = history.store.read(2, "figures", model="baseline")
    assert list(figure(baseline, "=rate", "level", "2021Q2")[["q05", "q95"]]) == [3.25, 3.25]
    year = figure(baseline, "gdp", "annual-growth", "2021")
    assert year["q50"] == pytest.approx(0.5, abs=0.05)
    assert year["q95"] - year["q05"] > 2
    assert standing(history.store, history.plan()).run_id == 3


def test_the_effects_lead_from_the_models_medians_to_the_baselines(history):
    read, keys = history.store.read, ["series", "figure", "period"]
    own, baseline = (
        read(2, "figures", model=m).set_index(keys)["q50"] for m in ("bvar", "baseline")
    )
    total = read(2, "assumption_effects").groupby(keys)["effect"].sum()
    pd.testing.assert_series_equal(total, baseline - own, check_names=False, atol=1e-9)
    [strike] = read(2, "assumed_values", assumption="Strike").to_dict("records")
    assert strike["model_q50"] == pytest.approx(own["gdp", "annual-growth", "2021"])
    # The paths are near enough normal for a score to be a distance in standard deviations.
    assert strike["distance"] == pytest.approx(
        (0.5 - strike["model_q50"]) / strike["model_sd"], abs=0.15
    )


def test_what_the_data_overtake_lapses_and_the_rest_is_stored(history):
    markets, strike = stored_assumptions(history.store, 3)
    assert markets.path == {"=rate": {"2021Q2": 3.25}}
    assert strike == stored_assumptions(history.store, 2)[1]
    notes = " ".join(history.store.read(3, "notes")["text"])
    assert "overtaken “Markets” for 2021Q1. The rest of it stands." in notes


@pytest.mark.parametrize("run_id", [2, 3])
def test_scenarios_start_from_each_editions_baseline(history, run_id):
    rows = history.store.read(run_id, "scenario_forecasts", model="baseline")
    rows = rows.set_index(["scenario", "series", "target"])
    tighter = rows.loc["Tighter", "=rate", "2021Q2"]
    assert list(tighter[["q05", "q95", "baseline_q50", "given"]]) == [5, 5, 3.25, True]
    assert rows.loc[("Boom", "gdp", "2021Q3"), "mean"] == pytest.approx(6)
    assert rows.loc[("Boom", "=rate", "2021Q2"), "q05"] == 3.25


def test_the_baseline_leads_the_terminal_the_report_and_the_workbook(desk, capsys):
    assert desk.update("--output", desk.folder / "out.xlsx") == 0
    printed, page = capsys.readouterr().out, desk.editions()[-1].report.read_text("utf-8")
    for text in (printed, page):
        assert text.index("Forecasts of the baseline") < text.index("Forecasts of bvar")
        assert "Scenarios, less the baseline" in text
    assert "Futures on &lt;b&gt;Friday" in page
    book = openpyxl.load_workbook(desk.folder / "out.xlsx")
    medians = next(row for row in book["outlook"].iter_rows(values_only=True) if row[0] == "=rate")
    assert 3.25 in medians or 3.2 in medians
    assert {"assumptions", "outlook_assumptions", "scenario_differences"} <= set(book.sheetnames)


def test_a_given_scenario_replaces_an_exact_value_and_too_few_draws_are_not_published(desk, capsys):
    (given := desk.folder / "wild.csv").write_text("period,=rate\n2021Q2,400\n")
    assert desk.update("--given", given, "--publish") == 0
    assert "too few draws, so it is not published" in capsys.readouterr().err
    rows = desk.store.read(3, "scenarios", scenario="wild")
    assert (list(rows["model"]), rows["published"].any()) == (["baseline", "bvar"], False)
    assert run(["scenario", "publish", "wild", "--home", str(desk.home)]) == 0
    assert desk.store.read(3, "scenarios", scenario="wild")["published"].all()
    page = desk.editions()[-1].report.read_text("utf-8")
    for_committee, technical = page[page.index("<main>") :].split("<h2>Technical notes</h2>")
    assert "too few to publish" in for_committee
    assert "SERIES:level" in technical and "SERIES:level" not in for_committee
    assert not re.search(r"\s--[a-z]|`", for_committee)
    assert run(["scenario", "withdraw", "Boom", "--home", str(desk.home)]) == 2
    assert "delete its [[forecast.scenarios]] table" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (
            'series = "gdp"\nfigure = "annual-growth"\nperiod = 2021',
            'series = "=rate"\nperiod = "2021Q2"',
            "'Markets' and 'Strike' contradict",
        ),
        ('"Strike"', '"Markets"', "two assumptions are named 'Markets'"),
        ('by = "=rate"', 'by = "policy"', "Unknown shock 'policy'"),
        ("markets.csv", "market.csv", "market.csv"),
        ("mean = 0.5", "maen = 0.5", "Did you mean 'mean'"),
        ("period = 2021\n", "period = 2025\n", "In 'Strike'.* Extend the horizons"),
    ],
)
def test_a_mistake_is_refused_before_any_fit(desk, old, new, message):
    desk.edit(old, new)
    with pytest.raises(InputError, match=message):
        desk.plan()


def test_a_regressors_assumed_level_holds_on_and_fits_nothing(tmp_path, prefect_api):
    desk = Desk(tmp_path)
    desk.edit('hours = "log"', '[regressors]\nhours = { transform = "growth", future = "hold" }')
    desk.publish(economy("2020Q4"))
    level = 1.1 * economy("2020Q4")["hours"].iloc[-1]
    stated = (
        f'name = "More"\nseries = "hours"\nfigure = "level"\nperiod = "2021Q2"\nvalue = {level}'
    )
    desk.study.write_text(f"{desk.study.read_text()}[[forecast.assumptions]]\n{stated}\n")
    desk.publish()
    assert len(desk.store.fingerprints()) == 1
    [(period, growth)] = stored_assumptions(desk.store, 2)[0].path["hours"].items()
    assert (period, growth) == ("2021Q2", pytest.approx(38.124, abs=1e-3))  # 400 log 1.1
    means = desk.store.read(2, "forecasts", series="gdp").pivot(
        index="target", columns="model", values="mean"
    )
    [effect] = desk.store.read(2, "coefficients", equation="gdp", regressor="hours")["mean"]
    change = means["baseline"] - means["ar"]
    # The baseline rests on the 1,000 kept draws of 2,000, whose mean effect has an error near 0.05.
    assert change["2021Q1"] == pytest.approx(0, abs=0.05)
    assert change["2021Q2"] == pytest.approx(effect * growth, abs=0.25)


def test_a_regressors_levels_are_met_whichever_assumption_or_scenario_states_them(tmp_path):
    desk = Desk(tmp_path)
    desk.edit('hours = "log"', '[regressors]\nhours = { transform = "log-diff", future = "hold" }')
    desk.release(levels := economy("2020Q4"))
    for kind, name, period, level in [
        ("assumptions", "later", "2021Q3", 90),
        ("assumptions", "sooner", "2021Q1", 80),
        ("scenarios", "spike", "2021Q2", 120),
    ]:
        table = (
            f'[[forecast.{kind}]]\nname = "{name}"\npath."hours:level" = {{ {period} = {level} }}\n'
        )
        desk.study.write_text(desk.study.read_text() + table)
    stated, growth = desk.plan().round, dict.fromkeys(["2021Q1", "2021Q2", "2021Q3", "2021Q4"], 0.0)
    for assumptions, expected in [
        (stated.assumptions, [80, 80, 90, 90]),
        (stated.scenarios["spike"], [80, 120, 90, 90]),
    ]:
        for own in assumptions:
            growth |= own.path["hours"]
        reached = levels["hours"].iloc[-1] * np.exp(np.cumsum(list(growth.values())))
        assert reached == pytest.approx(expected)
