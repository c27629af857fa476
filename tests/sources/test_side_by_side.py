"""Series that stand side by side each keep their own dates, and other dates date nothing."""

import csv
import io
from itertools import zip_longest
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from ordervar.core.errors import InputError
from ordervar.tasks.inputs.raw import RawInput
from ordervar.tasks.sources import Hints
from ordervar.tasks.sources.files.series import series_table
from support.files import load

CASES = Path(__file__).parent / "cases"
MONTHS = pd.period_range("2019-01", periods=24, freq="M")
SPELLINGS = {
    "ends": (["Date"], lambda p: [f"{p.end_time:%Y-%m-%d}"]),
    "periods": (["when"], lambda p: [str(p)]),
    "day first": ([""], lambda p: [f"{p.end_time:%d/%m/%Y}"]),
    "names": (["month"], lambda p: [f"{p.end_time:%b-%y}"]),
    "serial numbers": (["t"], lambda p: [(p.end_time - pd.Timestamp("1899-12-30")).days]),
    "digits": (["stamp"], lambda p: [f"{p.end_time:%Y%m%d}"]),
    "two columns": (["Year", "Month"], lambda p: [p.year, p.month]),
}


def beside(*tables, gap=0, pad=""):
    """The text of these tables, each a list of rows, side by side."""
    text = io.StringIO()
    for rows in zip_longest(*tables):
        filled = (row or [pad] * len(table[-1]) for row, table in zip(rows, tables, strict=True))
        csv.writer(text).writerow(cell for row in filled for cell in [*row, *[""] * gap])
    return text.getvalue()


def table(head, periods, first=0.5):
    return [*head, *([period, first + n] for n, period in enumerate(periods))]


def read(text, **hints):
    """Each series as its frequency and its values by month."""
    found = series_table(RawInput("data.csv", text.encode()), Hints(**hints))
    series = found.read([name for name in found.places if found.has_numbers(name)])
    return {
        name: (own.frequency, pd.Series(own.values, pd.DatetimeIndex(own.days).to_period("M")))
        for name, own in series.items()
    }


def starts(text, **hints):
    return {name: str(values.index[0]) for name, (_, values) in read(text, **hints).items()}


@pytest.mark.parametrize(
    ("file", "first", "second"),
    [
        ("paired_dates_shifted.csv", "output", "orders"),
        ("paired_dates_same_field.xlsx", "AAA Index", "BBB Index"),
    ],
)
def test_a_series_that_starts_later(file, first, second):
    levels = load(CASES / file).levels
    assert list(levels) == [first, second] and levels.loc["2019-01", first] == 99.9
    later = levels[second].dropna()
    assert (str(later.index[0]), later.iloc[0], str(later.index[-1])) == (
        "2019-07",
        48.3,
        "2021-12",
    )


def test_quarters_beside_months():
    path = CASES / "paired_dates_two_frequencies.xlsx"
    gdp = load(path, ["gdp"]).levels["gdp"]
    assert (len(gdp), gdp.index.freqstr, gdp["2013Q1"], gdp["2021Q3"]) == (36, "Q-DEC", 49.5, 49.4)
    assert load(path, ["output"]).levels.loc["2019-01", "output"] == 99.9


@pytest.mark.parametrize("seed", range(60))
def test_random_tables_in_random_spellings(seed):
    rng, tables, expected = np.random.default_rng(seed), [], {}
    for name in "abcd"[: rng.integers(2, 5)]:
        start = pd.Period(
            f"{rng.integers(1990, 2005)}-{rng.integers(1, 13)}", rng.choice(["M", "Q"])
        )
        periods = pd.period_range(start, periods=rng.integers(13, 90))
        values = pd.Series(rng.normal(50, 5, len(periods)).round(2), periods)
        head, spell = SPELLINGS[rng.choice(list(SPELLINGS))]
        ordered = values[:: rng.choice([1, -1])].items()
        tables.append([[*head, name], *([*spell(period), value] for period, value in ordered)])
        expected[name] = values
    found = read(beside(*tables, gap=rng.integers(2), pad=rng.choice(["", "#N/A"])))
    assert list(found) == list(expected)
    for name, (frequency, values) in found.items():
        unit = expected[name].index.freqstr
        assert frequency == ("monthly" if unit == "M" else "quarterly")
        assert values.set_axis(values.index.asfreq(unit)).to_dict() == expected[name].to_dict()


def test_days_beside_a_few_quarters():
    days = pd.bdate_range("2019-01-01", "2020-12-31").strftime("%Y-%m-%d")
    quarters = table([["Date", "gdp"]], pd.period_range("2015Q1", periods=8, freq="Q"))
    quarters[0][0] = ""
    found = read(beside(quarters, table([["", "rate"]], days), table([["", "jobs"]], MONTHS)))
    assert [(frequency, len(values)) for frequency, values in found.values()] == [
        ("quarterly", 8),
        ("daily", len(days)),
        ("monthly", 24),
    ]


@pytest.mark.parametrize(
    ("head", "names"),
    [
        (lambda ticker: [[ticker, ""]], ["A Index", "B Index"]),
        (lambda ticker: [["", ticker], ["Dates", "PX_LAST"]], ["A Index", "B Index"]),
        (
            lambda ticker: [["Security", ticker], ["Period", "M"], ["Date", "PX_LAST"]],
            ["A Index", "B Index"],
        ),
        (lambda _: [["Date", "Close"]], ["Close (dates in column 1)", "Close (dates in column 3)"]),
    ],
)
def test_names(head, names):
    text = beside(table(head("A Index"), MONTHS), table(head("B Index"), MONTHS + 6))
    assert starts(text) == dict(zip(names, ["2019-01", "2019-07"], strict=True))


def test_a_series_with_no_values_lends_its_dates_to_none():
    empty = [["Date", "a"], *([month, "#N/A"] for month in MONTHS)]
    assert starts(beside(empty, table([["Date", "b"]], MONTHS + 6))) == {"b": "2019-07"}


def test_years_beside_months_are_left_out():
    text = beside(table([["Date", "a"]], MONTHS), table([["Year", "b"]], range(2000, 2020)))
    assert starts(text) == {"a": "2019-01"}


def test_days_of_release_date_no_series():
    days = [f"{month + 1}-{10 + n % 7}" for n, month in enumerate(MONTHS)]
    first, one_for_all = table([["date", "a"]], MONTHS), {"a": "2019-01", "b": "2019-01"}
    assert starts(beside(first, table([["released", "b"]], days))) == one_for_all
    assert starts(beside(first, table([["as at", "b"]], days[:1] * 24))) == one_for_all
    doubtful = beside(first, table([["out on", "b"]], days))
    with pytest.raises(InputError, match=r"column 3 \('out on'\).*--date-column"):
        read(doubtful)
    assert starts(doubtful, date_column="date") == one_for_all


def test_naming_one_column_of_dates_warns_of_the_others():
    notices = load(CASES / "paired_dates_shifted.csv", date_column="date_a").notices
    assert "has dates in columns 1, 3" in " ".join(notices)


def test_a_steady_series_is_not_taken_for_excels_dates():
    rows = ([month, 43000 + 30 * n + n % 2 * 2 + n // 2 * 2, 0.5] for n, month in enumerate(MONTHS))
    assert list(read(beside([["date", "people", "b"], *rows]))) == ["people", "b"]


def test_dates_may_follow_their_series():
    tables = (table([["Date", name]], MONTHS + shift) for name, shift in [("a", 0), ("b", 6)])
    text = beside(*([row[::-1] for row in each] for each in tables))
    assert starts(text) == {"a": "2019-01", "b": "2019-07"}


def test_a_table_that_goes_empty_renames_no_other():
    empty = [["B Index", ""], ["Date", "PX_LAST"], *([month, ""] for month in MONTHS + 6)]
    text = beside(table([["A Index", ""], ["Date", "PX_LAST"]], MONTHS), empty)
    for written in (text, text.replace(",\r\n", "\r\n")):
        assert starts(written) == {"A Index": "2019-01"}


def test_a_second_row_of_periods_is_refused():
    rows = [*zip(*table([["", "a"]], MONTHS), strict=True)]
    rows += zip(*table([["", "b"]], MONTHS + 6), strict=True)
    with pytest.raises(InputError, match=r"line 3 is a second row of periods.*--skip-rows 3-"):
        read(beside(rows))
    assert starts(beside(rows), skip_rows="3-") == {"a": "2019-01"}
