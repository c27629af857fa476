"""The same panel, however it was saved."""

import codecs
from datetime import datetime

import numpy as np
import openpyxl
import pandas as pd
import pytest

from ordervar.core.errors import InputError
from support.files import AWKWARD_NAMES, fred_qd_text, load, random_levels

PLAIN = "date,GDP,Índice\n2021Q1,1200.5,-1.5\n2021Q2,1210.25,\n2021Q3,1190,3\n2021Q4,1230.75,4.5\n"
VALUES = [[1200.5, -1.5], [1210.25, np.nan], [1190, 3], [1230.75, 4.5]]
QUARTERS = ["2021Q1", "2021Q2", "2021Q3", "2021Q4"]
HEADER, *ROWS = PLAIN.splitlines()


def lines(*rows):
    return "\n".join(rows) + "\n"


def assert_is_the_panel(dataset):
    assert dataset.panel.series == ("GDP", "Índice")
    assert list(map(str, dataset.panel.periods)) == QUARTERS
    np.testing.assert_array_equal(dataset.panel.values, VALUES)


EUROPEAN = PLAIN.replace(",", ";").replace(".", ",")
FORMS = {
    "utf-8": (PLAIN, "UTF-8, separated by commas"),
    "bom": (PLAIN.encode("utf-8-sig"), "byte-order mark"),
    "utf-16": (PLAIN.encode("utf-16"), "UTF-16"),
    "utf-16 big-endian": (codecs.BOM_UTF16_BE + PLAIN.encode("utf-16-be"), "UTF-16"),
    "utf-16 unmarked": (PLAIN.encode("utf-16-le"), "UTF-16"),
    "windows-1252": (PLAIN.encode("cp1252"), "Windows-1252"),
    "decomposed accent": (PLAIN.replace("Í", "I\u0301"), ""),
    "semicolons": (PLAIN.replace(",", ";"), "semicolons"),
    "tabs": (PLAIN.replace(",", "\t"), "tabs"),
    "declared separator": ("sep=;\n" + EUROPEAN, "semicolons"),
    "decimal commas": (EUROPEAN, "decimal commas"),
    "thousands points": (EUROPEAN.replace(";12", ";1.2").replace(";11", ";1.1"), "decimal commas"),
    "thousands spaces": (EUROPEAN.replace(";12", ";1\u00a02"), "decimal commas"),
    "thousands commas": (PLAIN.replace("1200.5", '"1,200.5"').replace("1190", '"1,190"'), ""),
    "unicode minus": (PLAIN.replace("-1.5", "−1.5"), ""),
    "brackets": (PLAIN.replace("-1.5", "(1.5)"), ""),
    "percent": (PLAIN.replace("4.5", "4.5%"), "percent signs"),
    "crlf": (PLAIN.replace("\n", "\r\n"), ""),
    "cr": (PLAIN.replace("\n", "\r"), ""),
    "no last line end": (PLAIN.rstrip(), "no line end"),
    "titles": ("National accounts\nUpdated:,2022-01-31\n2022-02-01\n\n" + PLAIN, "line 5"),
    "notes": (PLAIN + "\nSource: the office, 2022\n1) provisional\n", "2 lines of notes"),
    "total": (PLAIN + "Total,4831.5,6\n", "'Total 4831.5 6'"),
    "units": (lines(HEADER, ",bn $,per cent", *ROWS), "notes below the header"),
    "empty rows": (lines(HEADER, ROWS[0], ",,", "", *ROWS[1:], ",,"), ""),
    "empty columns": (lines(*(f",{row.replace(',', ',,', 1)}," for row in [HEADER, *ROWS])), ""),
    "spaces and case": (PLAIN.replace(",", " , ").replace("date", "DATE").replace("Q", "q"), ""),
    "nameless dates": (PLAIN.removeprefix("date"), ""),
    "row numbers": (lines("," + HEADER, *(f"{n},{r}" for n, r in enumerate(ROWS))), "numbering"),
    "remarks": (lines(HEADER + ",Remarks", *(row + ",ok" for row in ROWS)), "'Remarks' left out"),
    "newest first": (lines(HEADER, *ROWS[::-1]), "newest row first"),
    "shuffled": (lines(HEADER, *ROWS[1:], ROWS[0]), "out of order"),
    "year and quarter": (PLAIN.replace("date", "YEAR,QUARTER").replace("1Q", "1,"), ""),
    **{
        f"missing as {mark}": (PLAIN.replace(",\n", f",{mark}\n"), "'Índice' is missing in 2021Q2")
        for mark in [".", "NA", "#N/A", "n/a", "NaN", ":"]
    },
}


@pytest.mark.parametrize(("content", "notice"), FORMS.values(), ids=FORMS)
def test_each_form_gives_the_same_panel_and_says_what_it_was(write, content, notice):
    dataset = load(write(content))
    assert_is_the_panel(dataset)
    assert notice in " ".join(dataset.notices)


@pytest.mark.parametrize(
    "labels",
    [
        "2021:Q1|2021:Q2|2021:Q3|2021:Q4",
        "Q1 2021|Q2 2021|Q3 2021|Q4 2021",
        "2021-Q1|2021 Q2|3Q21|Q4-21",
        "2021:1|2021:2|2021:3|2021:4",
        "2021-01-01|2021-04-01|2021-07-01|2021-10-01",
        "2021-03-31|2021-06-30|2021-09-30|2021-12-31",
        "2021-03-31 00:00:00|2021-06-30T00:00:00Z|2021/09/30|20211231",
        "3/1/2021|6/1/2021|9/1/2021|12/1/2021",
        "1/3/2021|1/6/2021|1/9/2021|1/12/2021",
        "31/3/21|30/6/21|30/9/21|31/12/21",
        "01.01.2021|01.04.2021|01.07.2021|01.10.2021",
        "2021M03|2021M06|2021M09|2021M12",
        "Mar-21|Jun-21|Sep-21|Dec-21",
        '1-Jan-21|01apr2021|"July 1, 2021"|October 2021',
        "44197|44287|44378|44470",
        "202103|202106|202109|202112",
    ],
)
def test_dates(write, labels):
    rows = [label + row[6:] for label, row in zip(labels.split("|"), ROWS, strict=True)]
    assert_is_the_panel(load(write(lines(HEADER, *rows))))


def test_two_digit_years_may_span_more_than_a_century(write):
    levels = random_levels(1280, start="1919-01")
    dataset = load(write(levels.set_axis(levels.index.strftime("%b-%y")).to_csv()))
    pd.testing.assert_frame_equal(dataset.levels, levels)


def test_days_and_months_that_cannot_be_told_apart_need_the_setting(write):
    path = write(lines("date,x", *(f"{month}/1/2021,{month}.5" for month in range(1, 13))))
    with pytest.raises(InputError, match=r"cannot be told apart.*--date-order"):
        load(path)
    assert len(load(path, date_order="month-first").panel) == 12
    with pytest.raises(InputError, match="does not cover one whole month"):
        load(path, date_order="day-first")


@pytest.mark.parametrize(
    ("cell", "separator", "as_point", "as_comma"),
    [('"1,234"', ",", 1234, 1.234), ("1,234", ";", 1234, 1.234), ("1.234", ";", 1.234, 1234)],
)
def test_a_mark_that_could_be_either_needs_the_setting(write, cell, separator, as_point, as_comma):
    path = write(lines(*map(separator.join, [("date", "x"), ("2021Q1", cell), ("2021Q2", "7")])))
    with pytest.raises(InputError, match=r"decimal mark or a thousands separator.*--decimal"):
        load(path)
    assert load(path, decimal=".").panel.values[0, 0] == as_point
    assert load(path, decimal=",").panel.values[0, 0] == as_comma


def test_another_code_page_can_be_named(write):
    path = write(PLAIN.replace("Índice", "Индекс").encode("cp1251"))
    assert "a guess" in load(path).notices[0]
    assert load(path, encoding="cp1251").panel.series == ("GDP", "Индекс")


def test_freds_text_list(write):
    preamble = [
        "Title:               Real Gross Domestic Product, Chained",
        "Series ID:           GDPC1",
        "Date Range:          2021-01-01 to 2021-10-01",
        "Last Updated:        2022-01-27 7:54 AM CST",
        'Notes:               The "market value of goods, by date and period',
        "                     2012 dollars",
        "",
        "DATE          VALUE",
    ]
    rows = [
        "2021-01-01   1200.5",
        "2021-04-01        .",
        "2021-07-01   1190.0",
        "2021-10-01  1.125",
    ]
    panel = load(write(lines(*preamble, *rows), "GDPC1.txt")).panel
    assert panel.series == ("GDPC1",)
    np.testing.assert_array_equal(panel.values[:, 0], [1200.5, np.nan, 1190, 1.125])


def test_workbook_with_a_cover_sheet_titles_and_typed_dates(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Read me first"])
    sheet = book.create_sheet("Data")
    for row in [["Accounts"], [], [None, "date", "GDP", "Índice"]]:
        sheet.append(row)
    for month, (gdp, index) in zip([1, 4, 7, 10], VALUES, strict=True):
        sheet.append([None, datetime(2021, month, 1), gdp, "#N/A" if np.isnan(index) else index])
    other = book.create_sheet("Other")
    for row in [["date", "z"], [44197, 1], [44228, 2], [44256, 3]]:
        other.append(row)
    book.save(path := tmp_path / "data.xlsx")

    assert_is_the_panel(dataset := load(path))
    assert "sheet Data" in dataset.notices[0]
    assert str(load(path, sheet="other").panel.origin) == "2021-03"
    with pytest.raises(InputError, match="Did you mean 'Data'"):
        load(path, sheet="Date")


@pytest.mark.parametrize("index", ["periods", "timestamps", "column"])
def test_parquet(tmp_path, index):
    frame = pd.DataFrame(VALUES, pd.PeriodIndex(QUARTERS, freq="Q"), ["GDP", "Índice"])
    frame = frame if index == "periods" else frame.to_timestamp().tz_localize("Europe/Madrid")
    (frame.reset_index(names="when") if index == "column" else frame).to_parquet(tmp_path / "d")
    assert_is_the_panel(load(tmp_path / "d"))


def test_long_layout_ignores_labels_and_flags(write):
    rows = [
        f"{name},{name} in full,Q,{quarter},{quarter[4:]}-2021,{value},{'P' * (quarter[-1] == '4')}"
        for quarter, values in zip(QUARTERS, VALUES, strict=True)
        for name, value in zip(["GDP", "Índice"], values, strict=True)
        if not np.isnan(value)
    ]
    rows[0] = rows[0].replace("GDP", "gdp", 1)
    path = write(lines("SUBJECT,Subject name,FREQUENCY,TIME,Period,Value,Flag Codes", *rows))
    dataset = load(path)
    assert_is_the_panel(dataset)
    assert "'gdp' is taken as 'GDP'" in dataset.notices[0]


def test_long_layout_with_two_keys_or_several_values(write):
    cases = [(c, q) for c in ("ES", "FR") for q in QUARTERS]
    rows = [f"{c},{v},{q},{n}" for n, (c, q) in enumerate(cases) for v in ("gdp", "cpi")]
    panel = load(write(lines("geo,measure,TIME_PERIOD,OBS_VALUE", *rows))).panel
    assert panel.series == ("ES.gdp", "ES.cpi", "FR.gdp", "FR.cpi")
    rows = [f"{c},{q},{n},{-n}" for n, (c, q) in enumerate(cases)]
    frame = load(write(lines("country,date,gdp,cpi", *rows))).panel.frame
    assert frame["FR.cpi"].tolist() == [-4, -5, -6, -7]


def test_words_in_a_long_table_are_not_taken_for_a_header_or_a_note(write):
    rows = [f"{name},Quarter,2021,{q},{q}.5" for name in ("Goods", "Total") for q in (1, 2, 3, 4)]
    frame = load(write(lines("series,frequency,year,quarter,value", *rows))).panel.frame
    assert frame.to_dict("list") == {name: [1.5, 2.5, 3.5, 4.5] for name in ("Goods", "Total")}


def test_a_wide_column_may_be_called_value(write):
    assert load(write(PLAIN.replace("GDP", "value"))).panel.series == ("value", "Índice")


def test_fred_qd_rows_give_transforms_that_the_study_may_overrule(write):
    levels = random_levels(8)
    path = write(fred_qd_text(levels, [5, 2]) + ",,\n")
    expected = pd.DataFrame({"GDP": np.log(levels.GDP).diff(), "CPI": levels.CPI.diff()})[1:]
    pd.testing.assert_frame_equal(load(path).panel.frame, expected)
    chosen = load(path, {"cpi": {}, "GDP": "growth"}).panel.frame
    np.testing.assert_allclose(chosen, expected[["CPI", "GDP"]] * [1, 400])


def test_fred_md_has_one_row_of_codes(write):
    text = "sasdate,A,B\nTransform:,2,1\n11/1/2020,1,5\n12/1/2020,3,6\n1/1/2021,7,\n"
    frame = load(write(text)).panel.frame
    assert list(map(str, frame.index)) == ["2020-12", "2021-01"]
    np.testing.assert_array_equal(frame, [[2, 6], [4, np.nan]])


def test_a_missing_row_is_kept_as_a_gap_and_named(write):
    dataset = load(write(lines(HEADER, *ROWS[:2], ROWS[3])), {"GDP": "diff", "Índice": "level"})
    assert dataset.panel.frame["GDP"].isna().tolist() == [False, True, True]
    assert "Every series is missing in 2021Q3." in dataset.notices


@pytest.mark.parametrize("separator", [",", ";", "\t"])
def test_names_stay_text(write, separator):
    levels = random_levels(8, [*AWKWARD_NAMES, "NA", "2020", "a,b"])
    pd.testing.assert_frame_equal(load(write(levels.to_csv(sep=separator))).levels, levels)
