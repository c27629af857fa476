"""Scenarios in a desk's own terms, and warnings of wild bands, through the command line."""

import pytest

from support.desk import Desk, economy

pytestmark = pytest.mark.usefixtures("prefect_api")


def test_a_scenario_in_published_figures_is_met_and_is_called_no_experiment(tmp_path, capsys):
    desk, path = Desk(tmp_path), tmp_path / "desk.csv"
    desk.edit("draws = 2000", "draws = 200")
    desk.release(economy("2020Q4"))
    path.write_text("period,GDP: annual growth,gdp:level\n2021Q1,,-5\n")
    assert desk.update("--given", path) == 2
    assert "desk.csv: The scenario's 'gdp:level'" in capsys.readouterr().err

    path.write_text("period,GDP: annual growth,hours:year-on-year\n2021Q2,,1.5\n2021,-0.5,\n")
    assert desk.update("--given", path, "--publish") == 0
    printed = " ".join(capsys.readouterr().out.split())
    figures = desk.store.read(1, "scenario_figures").set_index(["series", "figure", "period"])
    for key, value in {
        ("gdp", "annual-growth", "2021"): -0.5,
        ("hours", "year-on-year", "2021Q2"): 1.5,
    }.items():
        assert list(figures.loc[key, ["q05", "q95"]]) == pytest.approx([value, value])
    report = desk.editions()[-1].report.read_text()
    for text in (printed, report):
        assert "fixes 2 values of gdp and hours" in text
        assert "not a policy experiment" in text
    stated = report.partition("What “desk” states")[2].partition("</table>")[0]
    assert all(text in stated for text in ("annual growth", "−0.5", "2021Q2", "1.5"))


def test_a_wild_band_is_named_in_the_report_and_each_time_that_it_is_printed(tmp_path, capsys):
    desk = Desk(tmp_path)
    desk.edit('name = "ar"', 'name = "random-walk"')
    desk.edit("horizons = [1, 2, 3, 4]", "horizons = [1, 24]")
    desk.edit("draws = 2000", "draws = 100")
    desk.release(economy("2020Q4"))
    for _ in range(2):
        assert desk.update() == 0
        assert "hours is out of proportion" in " ".join(capsys.readouterr().err.split())
    assert "hours is out of proportion" in desk.editions()[-1].report.read_text()
