"""Why an edition's forecast changed, and why the earlier ones were wrong."""

import re
import shutil
import tarfile

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

from ordervar.core import Predictive
from ordervar.core.forecast.mixture import Mixture
from ordervar.tasks.report.sections.errors import why_it_was_wrong
from ordervar.tasks.report.sections.judgement import judgement
from ordervar.tasks.report.sections.revisions import revision_sentences, why_it_changed
from ordervar.tasks.results.run_tables import RunTables
from ordervar.tasks.store.prune import prune
from support.desk import Desk, economy

CELL = ["model", "series", "target"]
MODELS = '[[models]]\nname = "bvar"\nlags = 2\n[sampler]\ndraws = 300'


def revised(end):
    levels = economy(end)
    levels.loc["2020Q4":, "gdp"] *= 1.01
    return levels


@pytest.fixture(scope="module")
def history(tmp_path_factory, prefect_api):
    """Two new quarters, and then a revision alone."""
    desk = Desk(tmp_path_factory.mktemp("accounts"))
    desk.edit("[sampler]\ndraws = 2000", MODELS)
    desk.edit("[forecast]\n", '[forecast]\npool = "equal"\n')
    desk.edit('gdp = "growth"', 'gdp = { transform = "growth", label = "Output" }')
    for levels in (economy("2020Q3"), economy("2020Q4"), economy("2021Q1"), revised("2021Q1")):
        desk.publish(levels)
    return desk


@pytest.fixture
def desk(history, tmp_path):
    desk = Desk(tmp_path)
    shutil.copytree(history.folder, tmp_path, dirs_exist_ok=True)
    return desk


def assert_adds_up(store, run_id):
    tables = store.read_all(run_id, ["revisions", "forecast_changes"])
    change = tables["forecast_changes"].set_index(CELL)["change"].dropna()
    sums = tables["revisions"].groupby(CELL)["impact"].sum()
    assert len(sums) and sums.index.isin(change.index).all()
    np.testing.assert_allclose(sums.reindex(change.index, fill_value=0), change, atol=1e-7)


def assert_errors_add_up(store, run_id):
    errors, record = store.read_all(run_id, ["forecast_errors", "track_record"]).values()
    sums = errors.groupby([*CELL, "edition"])["impact"].sum()
    error = record.set_index([*CELL, "edition"])["error"]
    assert len(sums) == len(error) > 0
    np.testing.assert_allclose(sums, error[sums.index], atol=1e-9)


def causes(store, run_id, table="revisions", **equal):
    rows = store.read(run_id, table, **equal)
    return set(zip(rows["part"], rows["source"], strict=True))


@pytest.mark.parametrize("run_id", [2, 3, 4])
def test_the_parts_add_up(history, run_id):
    assert_adds_up(history.store, run_id)
    assert_errors_add_up(history.store, run_id)


def test_an_autoregression_moves_by_its_slope_times_its_own_surprise(history):
    store = history.store
    [error] = store.read(2, "track_record", model="ar", series="=rate")["error"]
    slope = store.posterior(1, "ar").summary().loc["=rate"].filter(like="=rate", axis=0)["mean"]
    rows = store.read(2, "revisions", model="ar", series="=rate", target="2021Q1", part="data")
    assert list(rows["source"]) == ["=rate"]
    assert rows["impact"].item() == pytest.approx(slope.item() * error, rel=1e-3)


def test_a_revision_alone_shows_under_its_series_and_in_the_errors(history):
    store = history.store
    for table in ("revisions", "figure_revisions"):
        assert causes(store, 4, table) == {("revisions", "gdp"), ("estimation", "")}
    errors = store.read(4, "forecast_errors", part="revisions")
    assert set(zip(errors["series"], errors["target"], strict=True)) == {("gdp", "2020Q4")}
    np.testing.assert_allclose(errors["impact"], 400 * np.log(1.01))


def test_an_error_keeps_the_revisions_that_moved_its_forecast_though_all_is_pruned(desk):
    prune(desk.home, keep=0)
    run_id, cell = desk.publish(revised("2021Q2")), {"series": "gdp", "target": "2021Q2"}
    assert_errors_add_up(desk.store, run_id)
    [moved] = desk.store.read(4, "revisions", model="bvar", part="revisions", **cell)["impact"]
    errors = desk.store.read(run_id, "forecast_errors", model="bvar", part="revisions", **cell)
    assert dict(zip(errors["edition"], errors["impact"], strict=True)) == pytest.approx(
        dict.fromkeys([1, 2, 3], moved)
    )


def test_a_changed_model_shows_in_its_own_rows_and_the_pools_alone(desk):
    desk.edit("lags = 2", "lags = 3")
    run_id = desk.publish()
    assert_adds_up(desk.store, run_id)
    rows = desk.store.read(run_id, "revisions")
    assert set(rows["model"]) == {"bvar", "pool"} and set(rows["part"]) == {"model"}


def test_a_pruned_fit_and_a_dropped_series_are_named_and_the_rest_is_split(desk):
    prune(desk.home, keep=0)
    run_id = desk.publish(revised("2020Q4"), end="2020Q4")
    assert_adds_up(desk.store, run_id)
    assert ("revisions", "gdp") in causes(desk.store, run_id, model="bvar", series="hours")
    assert "fit was pruned" in " ".join(desk.store.read(run_id, "notes")["text"])
    desk.edit('hours = "log"\n', "")
    run_id = desk.publish(revised("2021Q1"))
    assert_adds_up(desk.store, run_id)
    assert causes(desk.store, run_id) == {("data", "gdp"), ("data", "=rate"), ("model", "")}
    assert "of the change: hours." in " ".join(desk.store.read(run_id, "notes")["text"])


def test_the_report_says_it_in_labels_and_in_the_stored_amounts(history):
    tables = RunTables(history.home, 4)
    first, second = revision_sentences(tables)
    rows = history.store.read(4, "figure_revisions", model="pool", series="gdp", target="2021")
    total, parts = rows["impact"].sum(), rows.set_index("part")["impact"]
    assert first.startswith(f"Output growth in 2021 is {total:.1f} points higher than in the last")
    assert f"revised data on Output added {parts['revisions']:.1f}" in first
    assert "=rate in 2021 is" in second
    assert why_it_changed(tables).blocks[0].text == f"{first} {second}"
    [table] = why_it_was_wrong(tables).blocks
    for *_, error, assumptions, revisions, surprises in table.rows:
        parts = pd.Series([assumptions.value, revisions.value, surprises.value])
        assert parts.sum() == pytest.approx(error.value, abs=0.02)
    assert not revision_sentences(RunTables(history.home, 1))


# A baseline

ASSUMPTIONS = """
[[forecast.assumptions]]
name = "Markets"
series = "=rate"
period = ["2020Q4", "2021Q1"]
value = 6.0
[[forecast.assumptions]]
name = "Upturn"
series = "gdp"
period = "2021Q2"
mean = 5.0
"""


@pytest.fixture(scope="module")
def rounds(tmp_path_factory, prefect_api):
    """No assumptions, then two, then one of them changed, and then two new quarters."""
    desk = Desk(tmp_path_factory.mktemp("rounds"))
    desk.edit('name = "ar"', 'name = "bvar"')
    desk.edit("draws = 2000", "draws = 300")
    desk.publish(economy("2020Q3"))
    desk.study.write_text(desk.study.read_text() + ASSUMPTIONS)
    desk.publish()
    desk.edit("mean = 5.0", "mean = 4.0")
    desk.publish()
    for end in ("2020Q4", "2021Q1"):
        desk.publish(economy(end))
    return desk


def test_a_baselines_parts_add_up_and_only_changed_assumptions_show(rounds):
    store = rounds.store
    for run_id in range(2, 6):
        assert_adds_up(store, run_id)
    assert causes(store, 2) == {("assumptions", "Markets"), ("assumptions", "Upturn")}
    assert causes(store, 3) == causes(store, 3, "figure_revisions") == {("assumptions", "Upturn")}
    assert {part for part, _ in causes(store, 4)} == {"data", "estimation"}
    for series, target in (("=rate", "2021Q1"), ("gdp", "2021Q2")):
        assert not causes(store, 4, model="baseline", series=series, target=target)
    assert "the assumption “Upturn” took off" in revision_sentences(RunTables(rounds.home, 3))[0]


def test_the_error_of_an_assumed_value_is_all_a_wrong_assumption(rounds):
    assert_errors_add_up(rounds.store, 5)
    errors = rounds.store.read(5, "forecast_errors", series="=rate")
    parts = errors.pivot(index=["model", "edition", "target"], columns="part", values="impact")
    assumed = parts.loc["baseline"]
    outcomes = economy("2021Q1")["=rate"].rename(index=str)[
        assumed.index.get_level_values("target")
    ]
    np.testing.assert_allclose(assumed["assumptions"], outcomes - 6.0)
    np.testing.assert_allclose(assumed["surprises"], 0.0, atol=1e-9)
    assert parts.loc["bvar", "assumptions"].isna().all()


def test_the_baseline_is_scored_from_its_sample_and_set_beside_the_model(rounds):
    record = rounds.store.read(5, "track_record", model="baseline").set_index("series")
    exact, free = record.loc["=rate"], record.loc[["gdp", "hours"]]
    assert exact["log_score"].isna().all()
    np.testing.assert_allclose(exact["crps"], exact["error"].abs())
    # With constant volatility and 80 periods, a forecast is all but normal.
    z = free["error"] / free["sd"]
    crps = z * (2 * norm.cdf(z) - 1) + 2 * norm.pdf(z) - 1 / np.sqrt(np.pi)
    np.testing.assert_allclose(free["crps"] / free["sd"], crps, atol=0.03)
    np.testing.assert_allclose(free["pit"], norm.cdf(z), atol=0.02)
    assert free["log_score"].notna().all()
    verdict, table = judgement(RunTables(rounds.home, 5))
    assert re.search("worsened the forecasts of [^;]*=rate.* 2 rounds .* too few", verdict.text)
    assert [row[0] for row in table.rows] == ["gdp", "=rate", "hours"]


def test_a_samples_crps_favours_neither_side():
    values = norm.ppf((np.arange(500) + 0.5) / 500)[:, None, None].repeat(3, axis=2)
    cells, z = np.array([[1, 0], [2, 0], [3, 0]]), np.array([0.0, 1.0, -4.0])
    sample = Predictive(pd.Period("2020Q1"), ("a",), Mixture(cells, values, 0 * values))
    [(slab, at)] = sample.slabs(z)
    exact = z * (2 * norm.cdf(z) - 1) + 2 * norm.pdf(z) - 1 / np.sqrt(np.pi)
    np.testing.assert_allclose(slab.crps(at), exact, rtol=1e-3)


# Real vintages

US = """
name = "US"
[data]
file = "data.csv"
start = "1985Q1"
[series]
GDPC1 = "growth"
HOANBS = "growth"
PCECTPI = "growth"
FEDFUNDS = "level"
[derived]
real = "GDPC1 / HOANBS"
[[models]]
name = "bvar"
[sampler]
draws = 300
chains = 1
[[forecast.assumptions]]
name = "Markets"
series = "FEDFUNDS"
period = ["2019Q2", "2019Q3"]
mean = 2.4
"""


def test_over_real_vintages_the_parts_add_up_and_revisions_stand_out(shared, tmp_path, prefect_api):
    """The last brings a new quarter and the annual revision of the national accounts."""
    desk = Desk(tmp_path, name="US")
    desk.study.write_text(US)
    with tarfile.open(shared / "vintages" / "fred-qd-vintages.tar.xz") as vintages:
        for month in ("05", "06", "08"):
            file = vintages.extractfile(f"fred-qd-vintages/FRED-QD_2019m{month}.csv")
            (tmp_path / "data.csv").write_bytes(file.read())
            desk.publish()
    for run_id in (2, 3):
        assert_adds_up(desk.store, run_id)
    assert_errors_add_up(desk.store, 3)  # the second has no new quarter
    rows = desk.store.read(3, "figure_revisions", model="baseline", target="2019")
    assert {"GDPC1", "HOANBS"} <= set(rows.query("series == 'real'")["source"])
    parts = rows.query("series == 'GDPC1'").groupby("part")["impact"].sum()
    assert "assumptions" not in parts and parts["revisions"] < -3 * abs(parts["estimation"])
