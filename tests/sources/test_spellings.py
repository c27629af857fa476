"""Random panels, written in random spellings, read back equal."""

import csv
import io

import numpy as np
import openpyxl
import pandas as pd
import pytest

from ordervar.tasks.sources import read_table
from support.files import AWKWARD_NAMES, load

NAMES = [*AWKWARD_NAMES, "GDP", "rate, real", "a;b", "M2", "x y", "Größe"]
EITHER = [
    lambda p: f"{p.start_time:%Y-%m-%d}",
    lambda p: f"{p.end_time:%Y-%m-%d}",
    lambda p: f"{p.month}/1/{p.year}",
    lambda p: f"{p.end_time:%d/%m/%Y}",
    lambda p: f"{p.start_time:%d.%m.%Y}",
    lambda p: f"{p.year}M{p.month:02d}",
    lambda p: f"{p.end_time:%b-%y}",
    lambda p: str((p.start_time - pd.Timestamp("1899-12-30")).days),
]
QUARTERLY = [str, lambda p: f"{p.year}:Q{p.quarter}", lambda p: f"Q{p.quarter} {p.year}"]


def pick(rng, options):
    return options[rng.integers(len(options))]


def random_frame(rng, least_columns=1):
    rows, columns = rng.integers(14, 50), rng.integers(least_columns, 6)
    values = (rng.normal(size=(rows, columns)) * 10.0 ** rng.integers(0, 7, columns)).round(2)
    values[1:-1][rng.random((rows - 2, columns)) < 0.1] = np.nan
    start = pd.Period(f"{rng.integers(1947, 2010)}-{rng.integers(1, 13)}", pick(rng, "QM"))
    periods = pd.period_range(start, periods=rows, name="period")
    return pd.DataFrame(values, periods, rng.choice(NAMES, columns, replace=False).tolist())


def number_speller(rng):
    decimal, missing = pick(rng, ".,"), pick(rng, ["", ".", "NA", "#N/A"])
    thousands = pick(rng, ["", " ", "'", "," if decimal == "." else "."])
    marks = str.maketrans({",": thousands, ".": decimal})
    return lambda value: missing if np.isnan(value) else f"{value:,.2f}".translate(marks)


def decorated(rng, header, rows):
    """With titles, notes, empty rows and columns, and stray spaces, each at random."""
    pad, margin = pick(rng, ["", " "]), [""] * rng.integers(2)
    table = [margin + [f"{pad}{cell}{pad}" for cell in row] for row in [header, *rows]]
    if rng.random() < 0.3:
        table.insert(rng.integers(1, len(table)), [""] * len(table[0]))
    titles = [["Quarterly accounts, 2024 edition"], ["Updated:", "2024-05-01"], []]
    notes = [[], ["Source: made up"], ["Figures are provisional"]]
    return titles[: rng.integers(4)] + table + notes[: rng.integers(4)]


def save(rng, table, path):
    if rng.random() < 0.15:
        book = openpyxl.Workbook()
        for row in table:
            book.active.append(row)
        for cell in (cell for row in book.active for cell in row if cell.data_type == "f"):
            cell.data_type = "s"
        book.save(path)
        return path
    text = io.StringIO()
    quoting = pick(rng, [csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
    ends = pick(rng, ["\n", "\r\n", "\r"])
    csv.writer(text, delimiter=pick(rng, ",;\t"), lineterminator=ends, quoting=quoting).writerows(
        table
    )
    path.write_bytes(text.getvalue().encode(pick(rng, ["utf-8", "utf-8-sig", "utf-16", "cp1252"])))
    return path


@pytest.mark.parametrize("seed", range(150))
def test_panels(tmp_path, seed):
    rng = np.random.default_rng(seed)
    frame, number = random_frame(rng), number_speller(rng)
    label = pick(rng, EITHER + (QUARTERLY if frame.index.freqstr != "M" else [str]))
    ordered = frame[:: pick(rng, [1, -1])]
    date = pick(rng, ["date", "DATE", "observation_date", "Period", "when"])
    if rng.random() < 0.3:
        header = ["series", date, "Value"]
        rows = [[name, label(p), number(v)] for name in ordered for p, v in ordered[name].items()]
    else:
        header = [date, *frame.columns]
        rows = [[label(p), *map(number, values)] for p, *values in ordered.itertuples()]
    path = save(rng, decorated(rng, header, rows), tmp_path / "panel")
    pd.testing.assert_frame_equal(load(path).panel.frame, frame, check_exact=True)


@pytest.mark.parametrize(
    ("frequency", "label", "digits"),
    [
        ("M", lambda p: f"{p.year} {p.month:02d}", "0123456789."),
        ("Q", lambda p: f"{p.year + (p.quarter - 1) / 4:.5E}", "0123456789."),
        ("Q", str, "０１２３４５６７８９．"),
    ],
    ids=["a space before the month", "years with exponents", "full-width digits"],
)
def test_rarer_spellings(tmp_path, frequency, label, digits):
    periods = pd.period_range("2015-01", periods=24, freq=frequency, name="period")
    frame = pd.DataFrame({"output": np.arange(24) + 100.5}, periods)
    text = "".join(f"{label(period)},{value}\n" for period, value in frame["output"].items())
    path = tmp_path / "panel.csv"
    path.write_text("date,output\n" + text.translate(str.maketrans("0123456789.", digits)), "utf-8")
    pd.testing.assert_frame_equal(load(path).panel.frame, frame)


@pytest.mark.parametrize("seed", range(50))
def test_plain_tables(tmp_path, seed):
    rng = np.random.default_rng(seed)
    # A lone column has no separator to show that the commas in its numbers are not one.
    frame, number = random_frame(rng, least_columns=2).dropna(), number_speller(rng)
    rows = [list(map(number, values)) for values in frame.to_numpy()]
    table = read_table(save(rng, decorated(rng, list(frame), rows), tmp_path / "table"))
    assert list(table.frame) == list(frame)
    np.testing.assert_array_equal(table.frame, frame)
