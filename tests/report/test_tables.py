"""One table, rendered as HTML, as terminal text and as a sheet."""

import html
import io
import re
import shutil
import subprocess
from types import SimpleNamespace

import pandas as pd
import pytest
from openpyxl import Workbook, load_workbook
from released.homes import unpack
from rich.cells import cell_len

from ordervar.cli.bulletin import print_update
from ordervar.cli.tables import print_tables
from ordervar.tasks.editions.deliver import export_edition
from ordervar.tasks.report.formatting import figure, number, percent
from ordervar.tasks.report.page import Page, Section, render
from ordervar.tasks.report.sections.outlook_tables import event_tables, forecast_tables
from ordervar.tasks.report.table import Cell, Table
from ordervar.tasks.report.table.terminal import as_text
from ordervar.tasks.report.table.xlsx import add_sheet
from ordervar.tasks.results.run_tables import RunTables
from ordervar.tasks.store import Store

RARE = '[<0.005]"<1%";[>=0.995]">99%";0%'
# A cell, what a reader sees, and what the sheet holds in which format.
CELLS = [
    (percent(0.002), "<1%", 0.002, RARE),
    (percent(0.998), ">99%", 0.998, RARE),
    (percent(0), "0%", 0, "0%"),
    (percent(0.374), "37%", 0.37, "0%"),
    (number(-1234.56, ",.1f"), "-1,234.6", -1234.6, "#,##0.0"),
    (number(-0.004, "+.2f"), "0.00", 0, "+0.00;-0.00;0.00"),
    (figure(2.5e-12), "2.5e-12", 2.5e-12, "0.0E+00"),
    (Cell(number(1.26, "+.1f"), marks="**"), "+1.3**", 1.3, '+0.0"**";-0.0"**";0.0"**"'),
    (number(float("inf")), "∞", "∞", "General"),
]
FIGURES = Table("Figures", ["Name", "Figure"], [["row", own[0]] for own in CELLS])
NAMES = ["=1+1", "#N/A", "<b>x</b>", "[red]x[/red]", ":smile:", "0070", "実質GDP"]


def as_html(*tables):
    return render(Page("", "", [""], [], [Section("", tables)]))


def html_rows(*tables):
    """The lines of each row: its figures, and those below them."""
    lines = []
    for row in re.findall(r"<tr>(<td.*?)</tr>", as_html(*tables), re.DOTALL):
        for part in (re.sub("<small>.*?</small>", "", row), *[below(row)] * ("<small>" in row)):
            text = re.sub("<[^>]*>", "", part.replace("</td>", " "))
            text = html.unescape(text).replace("−", "-")
            lines.append(" ".join(text.split()))
    return lines


def below(row):
    return " ".join(re.findall("<small>(.*?)</small>", row))


def text_rows(text):
    return [" ".join(line.split()) for line in text.splitlines()]


def saved(path, *tables):
    book = Workbook()
    book.remove(book.active)
    add_sheet(book, "sheet", tables)
    book.save(path)
    return load_workbook(path)["sheet"]


@pytest.fixture
def store(tmp_path):
    unpack("0.2", tmp_path)
    return Store(tmp_path / "home")


def test_the_three_renderings_show_the_same_figures(tmp_path):
    expected = [f"row {shown}" for _, shown, _, _ in CELLS]
    assert html_rows(FIGURES) == expected
    assert text_rows(as_text(FIGURES, 80))[3:] == expected
    cells = saved(tmp_path / "book.xlsx", FIGURES)["B"][5:]
    assert [(cell.value, cell.number_format) for cell in cells] == [own[2:] for own in CELLS]


@pytest.mark.skipif(not shutil.which("soffice"), reason="needs LibreOffice on the PATH")
def test_a_spreadsheet_program_shows_those_figures_too(tmp_path):
    saved(tmp_path / "book.xlsx", FIGURES)
    profile = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}"
    as_shown = "csv:Text - txt - csv (StarCalc):44,34,76,1,,1033,false,true,true"
    command = ["soffice", profile, "--headless", "--convert-to", as_shown, "book.xlsx"]
    subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)
    shown = pd.read_csv(tmp_path / "book.csv", skiprows=4, dtype=str)["Figure"].str.lower()
    assert list(shown) == [own[1] for own in CELLS]


@pytest.mark.parametrize("name", NAMES)
def test_a_name_stays_text_wherever_it_stands(name, tmp_path):
    cells = [Cell(name, below=name), Cell(name, below=name)]
    table = Table(name, [name, name], [cells], name, groups=[("", 1), (name, 1)])
    assert as_text(table, 80).count(name) == 9
    assert html.unescape(as_html(table)).count(name) == 10  # the caption also labels the table
    assert "<b>" not in as_html(table)
    filled = [cell for row in saved(tmp_path / "book.xlsx", table) for cell in row if cell.value]
    assert [(cell.value, cell.data_type) for cell in filled] == [(name, "s")] * 9


def test_control_characters_reach_neither_the_terminal_nor_the_sheet(tmp_path):
    table = Table("", ["Name", "Figure"], [["a\x1b[2Jb", "1"]])
    assert text_rows(as_text(table, 80))[-1] == "a [2Jb 1"
    assert saved(tmp_path / "book.xlsx", table)["A6"].value == "a [2Jb"


def test_a_wide_table_continues_underneath_and_loses_nothing():
    figures = [number(1000 + at) for at in range(20)]
    groups = [("", 1), ("Early", 8), ("Late", 12)]
    table = Table("", ["Series", *map(str, range(20))], [["実質GDP", *figures]], groups=groups)
    lines = as_text(table, 60).splitlines()
    rows = [line for line in lines if line.startswith("実質GDP")]
    assert [text for row in rows for text in row.split()[1:]] == figures
    assert max(map(cell_len, lines)) <= 60
    assert cell_len(rows[0]) == cell_len(lines[1]) == cell_len(lines[2])


def test_a_terminal_without_unicode_gets_the_table(monkeypatch):
    stream = io.TextIOWrapper(io.BytesIO(), "ascii", write_through=True)
    monkeypatch.setattr("sys.stdout", stream)
    print_tables(Table("“x”", ["Name", "Gain"], [["a", Cell(number(-1), marks="≈")]]))
    lines = text_rows(stream.buffer.getvalue().decode())
    assert (lines[1], lines[-1]) == ('"x"', "a -1.00~")


def test_an_editions_rare_event_reads_the_same_in_all_three(store, tmp_path, capsys):
    events = store.read(3, "events")
    store.delete(3, ["events"])
    store.write(3, {"events": events.assign(probability=0.002, cumulative=0.998)})
    shown = forecast_tables(RunTables(store.home, 3), "pool")
    assert html_rows(*shown)[-2:] == ["Output falls" + " <1%" * 4, "at least once" + " >99%" * 4]

    update = SimpleNamespace(run_id=3, scenario=None, notes=[], report="", files=[])
    print_update(store, update)
    printed = iter(text_rows(capsys.readouterr().out))
    assert all(row in printed for row in html_rows(*shown))  # in their order

    export_edition(store, 3, tmp_path / "out.xlsx")
    cell = load_workbook(tmp_path / "out.xlsx")["outlook_events"]["B6"]
    assert (cell.value, cell.number_format) == (0.002, RARE)


def test_a_scenarios_events_stand_beside_the_baselines(store):
    [table] = event_tables(RunTables(store.home, 3), "pool", "tighter")
    stored = store.read(3, "scenario_events", model="pool")
    for row, side in zip(table.cells, ("", "baseline_"), strict=True):
        assert [cell.text for cell in row[1:]] == [f"{p:.0%}" for p in stored[f"{side}probability"]]
        assert [cell.below for cell in row[1:]] == [f"{p:.0%}" for p in stored[f"{side}cumulative"]]


def test_a_series_that_lags_far_keeps_all_its_nowcasts(store):
    tables = RunTables(store.home, 3)
    outlook = tables.outlook.current
    late = pd.period_range("2019Q3", "2020Q2", freq="Q")
    outlook.vintage.levels.loc[late, "rate"] = float("nan")
    nowcast = outlook.figures.query("model == 'pool' and series == 'rate' and figure == 'level'")
    for place, period in enumerate(late):
        row = nowcast.iloc[0].copy()
        row["period"], row["q50"] = str(period), 70.0 + place
        outlook.figures.loc[len(outlook.figures)] = row
    shown = " ".join(html_rows(*forecast_tables(tables, "pool")))
    assert [shown.count(f"{70 + place}.0") for place in (0, 2, 3)] == [1, 1, 1]
