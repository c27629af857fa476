"""What cannot be read or fitted is refused, with its cause and its place."""

import numpy as np
import pandas as pd
import pytest

from ordervar.core.errors import InputError
from ordervar.tasks.inputs import limits
from ordervar.tasks.sources import load_dataset, preflight, read_paths, read_table
from support.files import fred_qd_text, load, random_levels, study_of

GOOD = "date,GDP,CPI\n2021Q1,1.5,2\n2021Q2,2.5,3\n2021Q3,3.5,5\n2021Q4,4.5,8\n"
ACROSS = "name,2021Q1,2021Q2,2021Q3,2021Q4\nx,1,2.5,3,4\ny,2,3,4,6\n"
UNREADABLE = {
    "text": (GOOD.replace("2.5", "high"), r"line 3: series 'GDP' in 2021Q2 holds 'high'.* text"),
    "text in the first row": (GOOD.replace("1.5,2", "a,b"), "'GDP' in 2021Q1 holds 'a'"),
    "text in the last row": (GOOD.replace("4.5,8", "a,b"), "'GDP' in 2021Q4 holds 'a'"),
    "text beside a serial date": (
        "date,x,y\n44197,a,b\n44287,1,2\n44378,3,4\n",
        "2021Q1 holds 'a'",
    ),
    "infinity": (GOOD.replace("3.5", "-inf"), "'GDP' in 2021Q3 .* infinite"),
    "overflow": (GOOD.replace("3.5", "1e999"), "'GDP' in 2021Q3 .* infinite"),
    "two decimal marks": (GOOD.replace("3.5", '"3,5"'), "2021Q3 .* decimal mark '.'"),
    "period twice": (GOOD.replace("Q3", "Q2"), "line 4: the period 2021Q2 .* twice.* line 3"),
    "column twice": (GOOD.replace("CPI", "GDP"), "column 'GDP' is given twice"),
    "bad first period": (GOOD.replace("Q1", "Q5"), "line 2: cannot read '2021Q5'"),
    "bad period": (GOOD.replace("2021Q2", "spring"), "line 3: cannot read 'spring'"),
    "bad last period": (GOOD.replace("2021Q4", "later"), "line 5: cannot read 'later'"),
    "no period": (GOOD.replace("2021Q4", ""), "line 5 has values and no period"),
    "no such day": (GOOD.replace("2021Q2", "2021-04-31"), "line 3: '2021-04-31' is no calendar"),
    "annual": ("year,x\n2019,1\n2020,2\n2021,4\n", "Annual data"),
    "annual dates": ("date,x\n2019-01-01,1\n2020-01-01,2\n2021-01-01,4\n", "days apart"),
    "no dates": ("x,y\n20843,1\n20985,2\n20693,4\n19056,3\n", "no column of periods"),
    "annual across": ("name,2018,2019,2020\nx,1,2,3\ny,2,3,4\n", "column 2: .* Annual data"),
    "bad period across": (ACROSS.replace("Q4", "Q5"), "column 5: cannot read '2021Q5'"),
    "text across": (ACROSS.replace("2.5", "high"), "column 3: series 'x' in 2021Q2 holds 'high'"),
    "cell too few across": (ACROSS.replace("2.5,", ""), "line 2 .* 4 of the header's 5 cells"),
    "cell too many across": (ACROSS.replace("2.5", "2,5"), "line 2: '4' stands in column 6"),
    "cut across": (ACROSS[:-3], "line 3 .* cut short"),
    "word for the first period": (GOOD.replace("2021Q1", "spring"), "line 2: cannot read 'spring'"),
    "no first period": (GOOD.replace("2021Q1", ""), "line 2 has values and no period"),
    "coarse decimal years": ("date,x\n2020,1\n2020.2,2\n2020.5,3\n2020.8,5\n", "two decimals"),
    "a multiplier is no flag": (GOOD.replace("2.5", "2.5 bn"), "holds '2.5 bn'"),
    "two tables": (GOOD + "\ndate,A,B\n2021Q1,1,2\n", "line 7: cannot read 'date'.*--skip-rows"),
    "no header": (GOOD.partition("\n")[2], "no header"),
    "cell too many": (GOOD.replace("2.5", "1,002.5"), "line 3: '3' stands in column 4"),
    "cell too few": (GOOD.replace("2.5,", ""), "line 3 .* 2 of the header's 3 cells"),
    "empty": ("", "is empty"),
    "only separators": (",,\n,,\n", "is empty"),
    "header only": ("date,GDP\n", "one line only"),
    "cut in a row": (GOOD[:-4], "line 5 .* cut short"),
    "cut in a date": (GOOD[:-9], "line 5 .* cut short"),
    "cut in a quote": (GOOD[:-2] + '"8', "line 5: a quote is never closed"),
    "cut utf-16": (GOOD.encode("utf-16")[:-1], "cut short"),
    "damaged utf-8": ("date,Índice,Größe\n2021Q1,1,2\n".encode() + b"\xff", "not utf-8 at line 3"),
    "web page": ("<!DOCTYPE html><p>Not found</p>", "not a table"),
    "binary": (bytes(range(9)) * 9, "not text"),
    "old workbook": (b"\xd0\xcf\x11\xe0" + bytes(99), "not an xls workbook"),
}


@pytest.mark.parametrize(("content", "cause"), UNREADABLE.values(), ids=UNREADABLE)
def test_unreadable_files(write, content, cause):
    with pytest.raises(InputError, match=cause):
        load(write(content))


@pytest.mark.parametrize("save", [pd.DataFrame.to_excel, pd.DataFrame.to_parquet])
def test_truncated_binary_files(tmp_path, write, save):
    save(random_levels().to_timestamp(), whole := tmp_path / "whole.xlsx")
    with pytest.raises(InputError, match=r"cut.short"):
        load(write(whole.read_bytes()[:-300]))


def test_a_bad_cell_matters_only_if_its_series_is_used(write):
    assert load(write(GOOD.replace("2.5", "high")), ["CPI"]).panel.series == ("CPI",)


def test_a_column_of_text_is_refused_if_it_is_asked_for(write):
    with pytest.raises(InputError, match=r"'price' in 2021Q1 holds '\$1'"):
        load(write("date,x,price\n2021Q1,1,$1\n2021Q2,3,$2\n"), ["price"])


def test_unknown_series_and_files_name_the_nearest(write):
    path = write(GOOD)
    with pytest.raises(InputError, match=r"'GPD'\. Did you mean 'GDP'"):
        load(path, ["GPD"])
    with pytest.raises(InputError, match=r"does not exist. Did you mean 'data\.csv'"):
        load(path.with_name("date.csv"))


def test_a_log_of_zero_is_refused_inside_the_sample_only(write):
    path = write(GOOD.replace("1.5", "0"))
    with pytest.raises(InputError, match="'GDP' is 0 in 2021Q1"):
        load(path, {"GDP": "growth"})
    assert len(load(path, {"GDP": "growth"}, start="2021Q3").panel) == 2


def test_a_sample_outside_the_data(write):
    dataset = load(path := write(GOOD), start="2019Q1", end="2030Q1")
    assert {"starts in 2021Q1", "ends in 2021Q4"} == {
        notice.split(",")[0].removeprefix("The sample ") for notice in dataset.notices[1:]
    }
    with pytest.raises(InputError, match="run from 2021Q1 to 2021Q4"):
        load(path, start="2022Q1")
    with pytest.raises(InputError, match="2021-03 does not match"):
        load(path, start="2021-03")


def plan(path, kind="backtest", series=(), models=("ar",), **backtest):
    study = study_of(path, series, models, backtest)
    return preflight(study, load_dataset(study), kind)


@pytest.mark.parametrize("kind", ["backtest", "forecast"])
@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda levels: levels.assign(flat=2.0), "'flat' is constant from 2000Q1"),
        (
            lambda levels: levels.assign(sum=levels.GDP + levels.CPI),
            "'GDP', 'CPI', 'sum' .* collin",
        ),
        (lambda levels: levels[:9], "have 9 periods .* needs 16"),
    ],
)
def test_panels_that_cannot_be_fitted(write, kind, change, cause):
    with pytest.raises(InputError, match=cause):
        plan(write(change(random_levels()).to_csv()), kind)


def test_every_window_is_checked(write):
    levels = random_levels(80)
    levels.loc["2005Q1":"2009Q4", "CPI"] = 1.0
    with pytest.raises(InputError, match=r"At origin 20(09|10).*'CPI'"):
        plan(write(levels.to_csv()), first_origin="2005Q1", window=20)


def test_an_undefined_code_stops_a_fit_until_the_study_gives_a_transform(write):
    path = write(fred_qd_text(levels := random_levels(), [5, 0]))
    assert load(path).panel.frame["CPI"].equals(levels["CPI"][1:])
    with pytest.raises(InputError, match="'CPI' has the undefined transform code 0"):
        plan(path)
    assert plan(path, series=["GDP"]).origins
    assert plan(path, series={"GDP": {}, "CPI": "diff"}).origins


def test_origins_and_windows(write):
    path = write(random_levels(60).to_csv())
    default = plan(path)
    assert [str(default.origins[end]) for end in (0, -1)] == ["2007Q2", "2014Q3"]
    assert len(default.window("2008Q1")) == 33
    rolling = plan(path, first_origin="2010Q1", last_origin="2012Q1", step=4, window=20)
    assert list(map(str, rolling.origins)) == ["2010Q1", "2011Q1", "2012Q1"]
    assert str(rolling.window("2011Q1").periods[0]) == "2006Q2"


def test_the_default_first_origin_waits_for_a_late_series(write):
    levels = random_levels(60)
    levels.loc[:"2007Q4", "CPI"] = np.nan
    planned = plan(write(levels.to_csv()))
    assert str(planned.origins[0]) == "2011Q4"
    assert any("Earlier origins are left out" in notice for notice in planned.notices)


@pytest.mark.parametrize(
    ("backtest", "cause"),
    [
        ({"first_origin": "2001Q1"}, "At origin 2003Q3: Too few rows"),
        ({"first_origin": "1990Q1"}, "1990Q1 is outside the sample"),
        ({"first_origin": "2009Q4"}, "no forecast at horizon 1 could be scored"),
        ({"first_origin": "2005Q1", "window": 30}, "window of 30 periods cannot end"),
        ({"window": 40}, "leaves nothing to forecast"),
        ({"horizons": [1, 500]}, "500 periods, and the limit is 120"),
    ],
)
def test_impossible_backtests(write, backtest, cause):
    with pytest.raises(InputError, match=cause):
        plan(write(random_levels().to_csv()), **backtest)


@pytest.mark.parametrize(
    ("limit", "value", "cause"),
    [
        ("FILE_BYTES", 100, "bytes, and the limit is 100"),
        ("CELLS", 100, "cells or more, and the limit is 100"),
        ("COLUMNS", 2, "3 columns, and the limit is 2"),
        ("SERIES", 1, "2 series, and the limit is 1"),
        ("PERIODS", 39, "40 periods, and the limit is 39"),
    ],
)
def test_limits(write, monkeypatch, limit, value, cause):
    monkeypatch.setattr(limits, limit, value)
    with pytest.raises(InputError, match=cause):
        load(write(random_levels().to_csv()))


def test_a_fit_too_large_for_memory(write):
    study = study_of(write(random_levels(names=list("abcdefghijklmnopqrst")).to_csv()))
    huge = study.model_copy(update={"sampler": study.sampler.model_copy(update={"draws": 10**7})})
    with pytest.raises(InputError, match="GB of memory, and the limit is 16 GB"):
        preflight(huge, load_dataset(study), "forecast")


def test_plain_tables_keep_labels_apart_and_refuse_text(write):
    table = read_table(write("rownames,x,y\n1,7,1.5\n2,1,\n3,11,2\n"))
    assert (list(table.frame), list(table.frame.index)) == (["x", "y"], ["1", "2", "3"])
    assert np.isnan(table.frame.loc["2", "y"])
    for rows, line in [("a,2\n1,2\n3,4", 2), ("1,2\na,b\n3,4\n5,6", 3), ("1,2\n3,4\na,b", 4)]:
        with pytest.raises(InputError, match=f"line {line}: column 'x' holds 'a'"):
            read_table(write(f"x,y\n{rows}\n"))
    assert list(read_table(write("x,y,z\n1,2,a\n3,4,b\n"), columns=["Y"]).frame) == ["y"]


def test_paths_may_have_one_row_or_skip_periods(write):
    like = random_levels().index
    assert read_paths(write("period,GDP\nQ1 2030,2\n"), like).frame.to_dict() == {
        "GDP": {pd.Period("2030Q1"): 2.0}
    }
    frame = read_paths(write("date;a;b\n2031-12-31;;0,5\n2030-03-31;1;\n"), like).frame
    np.testing.assert_array_equal(frame, [[1, np.nan], [np.nan, 0.5]])
    with pytest.raises(InputError, match="line 2: the period 2030-01 does not match"):
        read_paths(write("period,GDP\n2030-01,2\n"), like)


def test_paths_keep_a_year_as_its_label(write):
    like = random_levels().index
    for rows in (["2031,,2", "2030Q1,1,"], ["2030Q1,1,", "2031,,2"], ["2031,,2"]):
        frame = read_paths(write("\n".join(["period,GDP,GDP:annual", *rows, ""])), like).frame
        assert frame.loc["2031", "GDP:annual"] == 2
        assert list(frame.index) == [pd.Period(r[:6]) if "Q" in r else r[:4] for r in rows]
