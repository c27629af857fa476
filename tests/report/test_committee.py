"""The committee's copy: names and units, the first page, one central figure, and the workbook."""

import html
import re
import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest
from matplotlib.patches import Patch
from openpyxl import load_workbook

from ordervar.core.data.transforms import TRANSFORMS
from ordervar.core.errors import InputError
from ordervar.core.plots import style
from ordervar.core.plots.outlook import headline_chart, trend_chart
from ordervar.tasks.orchestration.checks import check_forecast
from ordervar.tasks.report import conclusion
from ordervar.tasks.results.labels import with_labels
from ordervar.tasks.results.outlook import Outlook
from ordervar.tasks.sources.labels import label_series
from ordervar.tasks.study import Study, load_study
from ordervar.tasks.study.load import PRESETS
from support import browser
from support.desk import Desk, economy

LATEST = economy("2021Q2")
LATEST.loc["2021Q2", "=rate"] += 3  # a surprise that moves the forecast


@pytest.fixture(scope="module")
def published(tmp_path_factory, prefect_api):
    """Two editions, with transforms that nobody publishes."""
    desk = Desk(tmp_path_factory.mktemp("committee"))
    desk.edit('gdp = "growth"', 'gdp = { transform = "log-diff", label = "Real GDP" }')
    desk.edit(
        '"=rate" = "level"', '"=rate" = { transform = "diff", label = "=Bank rate", unit = "%" }'
    )
    desk.edit("[1, 2, 3, 4]", '[1, 2, 3, 4, 5, 6]\nheadline = ["gdp", "=rate"]')
    desk.edit("[data]", '[data]\nmax_age = "none"')  # its data are years old
    desk.publish(economy("2021Q1"))
    desk.release(LATEST)
    assert desk.update("--output", desk.folder / "out.xlsx") == 0
    return desk


@pytest.fixture
def desk(published, tmp_path):
    shutil.copytree(published.folder, tmp_path, dirs_exist_ok=True)
    copy = Desk(tmp_path)
    shutil.copy(published.study, copy.study)
    return copy


def first_page(desk):
    page = desk.editions()[-1].report.read_text(encoding="utf-8")
    return re.search(r'<section id="front">.*?</section>', page, re.DOTALL)[0]


def words(markup):
    return " ".join(html.unescape(re.sub("<[^>]*>", " ", markup)).replace("−", "-").split())


def median(desk, run_id, series, target):
    return desk.store.read(run_id, "forecasts", series=series, target=target)["q50"].item()


def labels(series, transforms, monthly=False, forecast=None, **publisher):
    study = Study.model_validate({"series": series, "forecast": forecast or {}})
    chosen = {name: TRANSFORMS[own] for name, own in transforms.items()}
    return label_series(study, chosen, monthly=monthly, **publisher)


def test_a_bare_fred_file_gets_the_usual_names_and_figures():
    codes = {"PAYEMS": "log-diff", "FEDFUNDS": "diff", "HOUST": "log-diff", "UNRATE": "diff"}
    codes |= {"CPIAUCSL": "log-diff2", "GDPC1": "log-diff", "other": "diff"}
    found = labels({}, codes)
    assert [(own.title, own.unit, own.headline) for own in found.values()] == [
        ("Nonfarm payrolls growth", "%, annual rate", 0),
        ("Federal funds rate", "%", 4),
        ("Housing starts", "thousands, annual rate", 0),
        ("Unemployment rate", "%", 3),
        ("CPI inflation", "%, annual rate", 2),
        ("Real GDP growth", "%, annual rate", 1),
        ("other", "", 0),
    ]
    assert labels({}, codes, monthly=True)["CPIAUCSL"].figure == "year-on-year"


def test_the_study_comes_before_the_publisher_whose_unit_is_that_of_the_levels():
    found = labels(
        {"a": {"label": "Output"}, "b": {}, "c": {"unit": "euros"}, "d": {"unit": "% p.a."}},
        {"a": "growth", "b": "diff", "c": "log", "d": "log-diff"},
        descriptions={"a": "Gross product", "b": "Wages", "c": "Wages"},
        units={"a": "Billions", "b": "Euros"},
    )
    assert [(own.title, own.unit) for own in found.values()] == [
        ("Output growth", "%, annual rate"),
        ("Wages (b)", "Euros"),
        ("Wages (c) growth", "euros; %, annual rate"),
        ("d growth", "% p.a."),
    ]


def test_a_headline_or_figure_that_cannot_be_shown_is_refused():
    with pytest.raises(InputError, match="headline series 'gpd'"):
        labels({}, {"gdp": "growth"}, forecast={"headline": ["gpd"]})
    with pytest.raises(InputError, match="'rate' cannot be published as 'year-on-year'"):
        labels({"rate": {"figure": "year-on-year"}}, {"rate": "diff"})


@pytest.mark.parametrize("preset", PRESETS)
def test_every_preset_names_its_series(preset):
    study = load_study(preset)
    assert all(own.label and own.unit for own in study.series.values())
    assert set(study.forecast.headline) <= set(study.series)
    assert len(study.forecast.headline) >= 3
    last = study.forecast.headline[-1]
    assert load_study(preset, {"series": [last]}).forecast.headline == (last,)


def test_notes_take_labels_for_names_and_not_for_words():
    names = {"data": "Surveys", "rate": "Bank rate"}
    note = (
        "Edition 2: data to 2021Q2. Revisions: 2 in data, rate, in 2020Q3. Largest: rate in 2020Q3"
    )
    assert with_labels(note, names) == (
        "Edition 2: data to 2021Q2. Revisions: 2 in Surveys, Bank rate, in 2020Q3. "
        "Largest: Bank rate in 2020Q3"
    )


def test_the_first_page_gives_outcomes_and_medians(published):
    gdp, text = LATEST["gdp"], words(first_page(published))
    outcome = 100 * ((gdp.iloc[-1] / gdp.iloc[-2]) ** 4 - 1)
    expected, ahead = (
        100 * np.expm1(4 * median(published, run, "gdp", target))
        for run, target in ((1, "2021Q2"), (2, "2021Q3"))
    )
    assert f"Real GDP growth: the forecast is {ahead:.1f}% for 2021Q3" in text
    side = "above" if outcome > expected else "below"
    assert f"came in at {outcome:.1f}% in 2021Q2, {side} the {expected:.1f}% expected" in text
    assert f"=Bank rate came in at {LATEST['=rate'].iloc[-1]:.1f}%" in text
    assert re.search(r"is raised from \S+ to \S+ Recession: \d+% probability", text)
    assert "Annual Q4 on Q4" in text
    assert not re.search(r"\b(hours|gdp|ar)\b", text)
    assert first_page(published).count("<img") == 2
    assert conclusion(published.home)[0] in text


def test_past_years_are_worked_out_from_the_levels(published):
    gdp, rate, _ = Outlook.stored(published.store, 2).of("ar")[0]
    means, year = LATEST.groupby(LATEST.index.year).mean(), pd.Period("2020")
    assert gdp.years.at[year, "outcome"] == pytest.approx(100 * means["gdp"].pct_change()[2020])
    q4 = 100 * LATEST["gdp"].pct_change(4)["2020Q4"]
    assert gdp.year_ends.at[year, "outcome"] == pytest.approx(q4)
    assert rate.years.at[year, "outcome"] == pytest.approx(means.at[2020, "=rate"])
    assert rate.year_ends.at[year, "outcome"] == pytest.approx(LATEST.at["2020Q4", "=rate"])


def test_the_first_page_prints_on_one_page(published, tmp_path):
    if not (browser.installed() and shutil.which("pdftotext")):
        pytest.skip("needs chromium, chromedriver and pdftotext on the PATH")
    with browser.chromium(tmp_path / "profile") as chromium:
        chromium.open(published.editions()[-1].report.as_uri())
        printed = chromium.pdf()
    text = subprocess.run(["pdftotext", "-", "-"], input=printed, capture_output=True, check=True)
    first, second, *_ = text.stdout.decode().split("\f")
    assert "Median forecast" in first
    assert second.startswith("About this edition")


def test_the_workbook_opens_on_the_rounded_outlook(published):
    book = load_workbook(published.folder / "out.xlsx")
    assert book.active.title == "outlook"
    assert book.sheetnames[:3] == ["outlook", "outlook_events", "forecasts"]
    assert {cell.data_type for row in book.active for cell in row} == {"s", "n"}
    _, headings, _, *rows = book.active.iter_rows(min_row=4, values_only=True)
    assert [row[0] for row in rows[:3]] == ["Real GDP growth", "=Bank rate", "hours growth"]
    now, before = (
        round(100 * np.expm1(4 * median(published, run, "gdp", "2021Q3")), 1) for run in (2, 1)
    )
    column = headings.index("2021Q3")
    assert rows[0][column] == now
    assert rows[3][0] == "Change from the forecast with data to 2021Q1"
    assert rows[4][column] == pytest.approx(now - before)
    assert rows[1][column - 1] == round(LATEST["=rate"].iloc[-1], 1)
    bold = [book.active.cell(row, column + 1).font.bold for row in (11, 12)]
    assert bold == [False, True]
    tidy = pd.read_excel(published.folder / "out.xlsx", sheet_name=book.sheetnames[2:])
    assert all(table.notna().any().all() for table in tidy.values())


def test_a_new_label_reaches_the_report_and_publishes_nothing(desk, capsys):
    fits = desk.store.fingerprints()
    desk.edit('label = "Real GDP"', 'label = "Output", unit = "% saar"')
    assert desk.update() == 0
    assert (desk.store.fingerprints(), len(desk.store.runs())) == (fits, 2)
    ahead = 100 * np.expm1(4 * median(desk, 2, "gdp", "2021Q3"))
    assert re.search(rf"Output growth +\S+ +{ahead:.1f} .*\n  % saar ", capsys.readouterr().out)
    assert "Output growth % saar" in words(first_page(desk))
    assert "Real GDP growth" not in desk.editions()[-1].report.read_text(encoding="utf-8")


def test_a_scenario_is_set_against_the_baseline_in_medians(desk):
    (desk.folder / "up.csv").write_text("period,=rate\n2021Q3,1\n")
    assert desk.update("--given", desk.folder / "up.csv", "--publish") == 0
    text = words(desk.editions()[-1].report.read_text(encoding="utf-8").split("</style>")[1])
    level = LATEST["=rate"].iloc[-1] + 1
    baseline = desk.store.read(2, "figures", series="=rate", figure="level", period="2021Q3")
    assert f"=Bank rate % {level:.1f} * {level - baseline['q50'].item():+.2f}" in text


def test_a_fan_names_the_outcomes_that_it_leaves_off_its_scale():
    rows = pd.DataFrame({"outcome": 2.0}, pd.period_range("2019Q1", "2021Q4", freq="Q"))
    rows.loc["2020Q2", "outcome"], rows.loc["2021Q3":, "outcome"] = -28.0, np.nan
    for name, value in {"q05": -1, "q16": 0, "q50": 2, "q84": 4, "q95": 5}.items():
        rows[name] = np.where(rows["outcome"].isna(), value, np.nan)
    [ax] = headline_chart(rows.assign(centre=rows["q50"], earlier_q50=1.0), 1).axes
    assert ax.get_ylim()[0] > -10
    assert [text.get_text() for text in ax.texts] == ["−28", "2.0"]


def test_a_trend_is_drawn_with_its_anchor():
    periods = pd.period_range("2000Q1", periods=20, freq="Q")
    history = pd.DataFrame({"a": np.arange(20.0), "b": 1.0, "climbs": 0.0}, periods)
    trends = pd.concat(
        pd.DataFrame({"series": name, "period": periods, "q16": 0.0, "q50": 1.0, "q84": 2.0})
        for name in "ab"
    )
    anchored, free = trend_chart(trends, history, {"a": 1.5}).axes
    assert [list(line.get_ydata())[-1] for line in anchored.lines] == [19, 1, 1.5]
    assert len(free.lines) == 2


@pytest.mark.parametrize(("frequency", "label"), [("Q", "Real oil price"), ("M", "Oil price")])
def test_oil_is_a_real_price_in_the_quarterly_database_alone(tmp_path, frequency, label):
    periods = pd.period_range("2000-01", periods=90, freq=frequency, name="period")
    prices = pd.Series(50 + np.random.default_rng(0).normal(size=90), periods, name="OILPRICEx")
    prices.to_csv(tmp_path / "data.csv")
    study = load_study(tmp_path / "data.csv", {"model": ["ar"], "frequency": "quarterly"})
    assert check_forecast(tmp_path, study, 1).labels["OILPRICEx"].label == label


def test_a_long_legend_takes_more_rows_and_cuts_no_name():
    names = [f"Core PCE inflation, excluding food and energy {number}" for number in range(7)]
    figure, _ = style.panels(["a", "b", "c"], {name: Patch() for name in names})
    [legend], [first, *_] = figure.legends, figure.axes
    figure.draw_without_rendering()
    assert [text.get_text() for text in legend.get_texts()] == names
    box = legend.get_window_extent()
    assert box.x1 <= figure.bbox.x1 and box.y0 >= first.get_window_extent().y1
