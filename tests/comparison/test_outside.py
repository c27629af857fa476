import numpy as np
import pandas as pd
import pytest

from ordervar.core.data.transforms import get_transform
from ordervar.core.errors import InputError
from ordervar.tasks.orchestration.steps import Local
from ordervar.tasks.report import conclusion
from ordervar.tasks.report.sections.scores import outsiders
from ordervar.tasks.results.comparison import join_outside, judge_differences
from ordervar.tasks.results.run_tables import RunTables
from ordervar.tasks.sources import load_dataset
from ordervar.tasks.sources.outside_forecasts import check_outside, read_outside
from ordervar.tasks.study import validate_study
from support.desk import Desk, economy
from support.stages import _fit_and_score, plan_of

QUARTERS = pd.period_range("2000Q1", periods=4, freq="Q")
TRANSFORMS = {"gdp": "growth", "jobless": "level", "prices": "log-diff"}


def study(*outside, **tables):
    entries = [{"label": "theirs", **entry} for entry in outside]
    return validate_study({"models": ["ar"], "compare": {"outside": entries}, **tables})


def read(path, transforms=TRANSFORMS, like=QUARTERS, **entry):
    named = {name: get_transform(own) for name, own in transforms.items()}
    [outside] = read_outside(study({"file": str(path), **entry}), named, like)
    return outside


def table(tmp_path, text):
    (path := tmp_path / "theirs.csv").write_text(text, encoding="utf-8")
    return path


@pytest.fixture
def survey(tmp_path):
    """A made-up survey in the Philadelphia Fed's layouts."""
    sheets = {
        "RGDP": {f"drgdp{k}": [float(k), 0.0] for k in range(2, 7)},
        "EMP": {f"EMP{k}": [100 * 1.01**k, "#N/A"] for k in range(1, 7)},
        "UNEMP": {f"UNEMP{k}": [4 + k / 10, 5 + k / 10] for k in range(1, 7)} | {"UNEMPA": 9.0},
        "CPI": {f"CPI{k}": [float(k), 2.0] for k in range(1, 7)},
    }
    with pd.ExcelWriter(path := tmp_path / "survey.xlsx") as book:
        for sheet, columns in sheets.items():
            frame = pd.DataFrame({"YEAR": [2000, 2001], "QUARTER": [4, 1], **columns})
            frame.to_excel(book, sheet_name=sheet, index=False)
    return path


@pytest.mark.parametrize(
    "text",
    [
        "origin,horizon,series,mean\n2000Q1,2,gdp,1.5\n",
        "Target,Origin,Variable,Forecast\n2000-07-01,2000-03-31,GDP,1.5\n",
        "series;target;horizon;value\ngdp;2000Q3;2;1,5\n",
        "origin,target,horizon,series,mean\n2000Q1,2000Q3,2,gdp,1.5\n",
    ],
)
def test_any_two_of_origin_target_and_horizon_will_do(tmp_path, text):
    [row] = read(table(tmp_path, text)).forecasts.to_dict("records")
    assert (row["origin"], row["target"], row["horizon"]) == (QUARTERS[0], QUARTERS[2], 2)
    assert (row["series"], row["mean"]) == ("gdp", 1.5)


def test_series_are_renamed_and_what_is_left_out_is_said(tmp_path):
    text = "origin,horizon,series,mean,sd\n2000Q1,1,U,4,0.5\n2000Q1,1,oil,3,1\n2000Q2,1,U,,\n"
    outside = read(table(tmp_path, text), series={"jobless": "U"}, note="Made in May.")
    assert outside.forecasts[["series", "sd"]].to_numpy().tolist() == [["jobless", 0.5]]
    assert all(said in outside.note for said in ("oil", "without a forecast: 1", "Made in May."))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("origin,horizon,gdp\n2000Q1,1,2\n", "needs the columns series"),
        ("origin,series,mean\n2000Q1,gdp,2\n", "two of the columns"),
        ("origin,target,horizon,series,mean\n2000Q1,2000Q1,1,gdp,2\n", "line 2: the target is not"),
        ("origin,horizon,series,mean\n2000Q1,1.5,gdp,2\n", "line 2: the horizon"),
        ("origin,horizon,series,mean\n2000Q1,1,gdp,2\n2000Q1,1,gdp,3\n", "line 3 .* a second time"),
        ("origin,horizon,series,mean,sd\n2000Q1,1,gdp,2,0\n", "sd must be above zero"),
        ("origin,horizon,series,mean\n2000Q1,1,gdp,2\n2000Q2,1,gdp,high\n", "line 3.*'high'"),
        ("origin,horizon,series,mean\n2000-01,1,gdp,2\n2000-02,1,gdp,2\n", "does not match"),
        ("origin,horizon,series,mean\n2000Q1,1,oil,2\n", "None of the series"),
        ("target,horizon,series,mean\n2001,1,gdp,2\n", "needs the column origin"),
        ("origin,target,series,figure,mean\n2000Q1,2001,gdp,annual-average,2\n", "only its"),
    ],
)
def test_a_bad_table_is_refused_with_its_cause(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        read(table(tmp_path, text))


def test_the_survey_arrives_in_the_studys_units_from_the_quarter_before(survey):
    series = {"gdp": "RGDP", "jobless": "UNEMP", "prices": "CPI", "jobs": "EMP"}
    outside = read(survey, TRANSFORMS | {"jobs": "growth"}, layout="spf", series=series)
    first = outside.forecasts[outside.forecasts["origin"] == "2000Q3"]
    means, columns = first.pivot(index="horizon", columns="series", values="mean"), np.arange(2, 7)
    assert list(means.index) == [1, 2, 3, 4, 5]
    assert means["gdp"].to_numpy() == pytest.approx(100 * np.log1p(columns / 100))
    assert means["prices"].to_numpy() == pytest.approx(np.log1p(columns / 100) / 4)
    assert means["jobless"].to_numpy() == pytest.approx(4 + columns / 10)
    assert means["jobs"].to_numpy() == pytest.approx(400 * np.log(1.01))
    assert (outside.forecasts["series"] == "jobs").sum() == 5
    assert "favours them" in outside.note


def test_either_timing_forecasts_the_same_targets_with_the_same_numbers(survey):
    ahead, behind = (
        read(survey, layout="spf", series={"jobless": "UNEMP"}, timing=timing).forecasts
        for timing in ("ahead", "behind")
    )
    both = behind.merge(ahead, on=["target", "mean"], suffixes=("", "_ahead"))
    assert len(both) == len(behind) == 8
    assert (both["origin"] == both["origin_ahead"] + 1).all()


@pytest.mark.parametrize(
    ("series", "cause"),
    [
        ({"jobless": "RGDP"}, "growth rates only"),
        ({"jobless": "EMP"}, "growth rates only"),
        ({"gdp": "GDP"}, "Did you mean 'RGDP'"),
        ({"gpd": "RGDP"}, "Did you mean 'gdp'"),
        ({}, "needs `series`"),
    ],
)
def test_a_survey_that_does_not_fit_the_study_is_refused(survey, series, cause):
    with pytest.raises(InputError, match=cause):
        read(survey, layout="spf", series=series)


def test_the_published_growth_and_level_files_agree(shared):
    growth, level = (
        read(
            shared / "downloads" / f"spf_median{kind}.xlsx", layout="spf", series={"gdp": "RGDP"}
        ).forecasts.set_index(["origin", "horizon"])["mean"]
        for kind in ("Growth", "Level")
    )
    assert len(growth) > 1000
    assert (growth - level).abs().median() < 0.001
    # The survey of 2020Q2 is the one that saw the collapse of that quarter.
    assert growth.idxmin() == (pd.Period("2020Q1"), 1)


@pytest.mark.parametrize(
    ("label", "origin", "cause"),
    [
        ("ar", "2005Q1", "labels both"),
        ("equal-pool", "2005Q1", "density pool"),
        ("theirs", "2015Q1", "nothing to compare"),
    ],
)
def test_clashes_are_found_before_any_fit(tmp_path, label, origin, cause):
    path = table(tmp_path, f"origin,horizon,series,mean\n{origin},1,unemp,5\n")
    own = study({"label": label, "file": str(path)}, data={"source": "macrodata"}, series=["unemp"])
    with pytest.raises(InputError, match=cause):
        check_outside(own, load_dataset(own, tmp_path))


@pytest.mark.parametrize("quarters", ["", "2019Q2,2019Q3,gdp,2\n"], ids=["alone", "mixed"])
def test_calendar_years_are_set_beside_the_models_annual_figures(tmp_path, quarters):
    desk, levels = Desk(tmp_path), economy("2020Q4")
    desk.release(levels)
    years = "2019Q2,2019,gdp,2.5\n2019Q4,2020,gdp,1\n2019Q4,2020,=rate,3\n2019Q2,2020,gdp,9\n"
    table(tmp_path, f"origin,target,series,mean\n{years}{quarters}")
    backtest = (
        '[backtest]\nfirst_origin = "2019Q2"\nlast_origin = "2019Q4"\nhorizons = [1, 2, 3, 4]'
    )
    outside = '[[compare.outside]]\nlabel = "house"\nfile = "theirs.csv"'
    desk.edit("[sampler]\ndraws = 2000", f"{backtest}\n{outside}\n[sampler]\ndraws = 200")
    run_id = _fit_and_score.fn(desk.home, Local(plan_of(desk.study)), 1, None)
    join_outside(desk.home, run_id)
    judge_differences(desk.home, run_id)

    rows = desk.store.read(run_id, "outside_years").set_index(["model", "series", "year"])
    rows = rows.sort_index()
    assert len(rows) == 6  # 2020 ends beyond the horizons of 2019Q2
    averages = levels.groupby(levels.index.year).mean()
    growth = 100 * averages["gdp"].pct_change()
    assert list(rows.loc["house", "actual"]) == pytest.approx(
        [averages.at[2020, "=rate"], growth[2019], growth[2020]]
    )
    means = desk.store.read(run_id, "forecasts", origin="2019Q4").groupby("series")["mean"]
    path = levels.at[pd.Period("2019Q4"), "gdp"] * np.exp(means.get_group("gdp").cumsum() / 400)
    expected = [means.mean()["=rate"], 100 * (path.mean() / averages.at[2019, "gdp"] - 1)]
    assert list(rows.loc["ar", :, 2020]["mean"]) == pytest.approx(expected)
    [shown] = [
        block
        for block in outsiders(RunTables(desk.home, run_id)).blocks
        if "calendar years" in getattr(block, "caption", "")
    ]
    [this_year] = [row for row in shown.rows if row[0] == "gdp" and row[2] == "0"]
    assert this_year[4].value == pytest.approx(abs(growth[2019] - 2.5), rel=0.01)
    assert "no scored target" not in " ".join(conclusion(desk.home, run_id))
