"""What each origin of a mixed-frequency study may see, and what such a study refuses."""

import numpy as np
import pandas as pd
import pytest

from ordervar.cli.app import run
from ordervar.tasks.sources import load_dataset
from ordervar.tasks.study import load_study
from support.mixed import STUDY, published, release

ORIGINS = pd.period_range("2019-05", "2019-11", freq="M")


@pytest.fixture
def study(tmp_path):
    (path := tmp_path / "study.toml").write_text(STUDY)
    for origin in ORIGINS:
        release(tmp_path, origin)
    return path


def edit(study, old, new):
    assert old in study.read_text()
    study.write_text(study.read_text().replace(old, new))


@pytest.mark.parametrize("source", ["monthly", "quarterly"])
def test_no_later_vintage_of_either_source_reaches_an_origin(study, source):
    def checksums():
        dataset = load_dataset(load_study(study))
        return np.array([dataset.panel_at(origin).checksum for origin in ORIGINS])

    before = checksums()
    for origin in ORIGINS[::-1]:
        path = study.parent / source / f"{origin + 1}.csv"
        (pd.read_csv(path, index_col=0) ** 1.1).to_csv(path)
        before, changed = (now := checksums()), now != before
        assert list(ORIGINS[changed]) == [origin]


def test_a_series_fitted_to_first_releases_sees_neither_revisions_nor_later_quarters(study):
    for origin in ORIGINS:  # each vintage's growth is a different multiple of the truth
        path = study.parent / "quarterly" / f"{origin + 1}.csv"
        (pd.read_csv(path, index_col=0) ** origin.month).to_csv(path)
    revised = load_dataset(load_study(study))
    edit(study, 'file = "quarterly"', 'file = "quarterly", fit_to = "first-release"')
    dataset, first = load_dataset(load_study(study)), pd.Series(dtype=float)
    for origin in ORIGINS:
        then, panel = revised.panel_at(origin).frame, dataset.panel_at(origin).frame
        first = first.combine_first(then["gdp"]) if len(first) else then["gdp"]
        pd.testing.assert_frame_equal(panel, then.assign(gdp=first))
    pd.testing.assert_frame_equal(dataset.panel.frame, panel)
    assert (panel["gdp"].dropna() != then["gdp"].dropna()).all()
    pd.testing.assert_frame_equal(dataset.actuals, revised.actuals)


def test_another_source_is_taken_as_it_stood_on_the_day(study):
    for month in ("06", "09", "11"):
        (study.parent / "quarterly" / f"2019-{month}.csv").unlink()
    dataset = load_dataset(load_study(study))
    last = {
        str(origin): str(dataset.panel_at(origin).frame["gdp"].last_valid_index().asfreq("Q"))
        for origin in ORIGINS[1:]
    }
    assert list(last.values()) == ["2019Q1", "2019Q2", "2019Q2", "2019Q2", "2019Q2", "2019Q3"]
    assert dataset.panel_at("2019-05") is None
    assert any("no vintage as early as the origins 2019-05" in own for own in dataset.notices)


def test_a_vintage_that_lost_a_series_history_is_skipped(study):
    monthly = published("2019-07")[0]
    monthly.iloc[:-7, 0] = np.nan
    monthly.to_csv(study.parent / "monthly" / "2019-08.csv")
    dataset = load_dataset(load_study(study))
    assert [str(origin) for origin in ORIGINS if not dataset.has_vintage(origin)] == ["2019-07"]
    assert any("'jobs' has only 7 values in vintage 2019-08" in own for own in dataset.notices)


def test_without_vintages_a_quarter_is_not_known_in_its_last_month(study):
    edit(study, '"quarterly"', '"quarterly/2019-12.csv"')
    for _ in range(2):
        dataset = load_dataset(load_study(study))
        known = [dataset.panel_at(at).frame["gdp"]["2019-09"] for at in ("2019-09", "2019-10")]
        assert np.isnan(known).tolist() == [True, False]
        study.write_text(study.read_text().replace('"monthly"', '"monthly/2019-12.csv"'))


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('"mixed"', '"monthly"', "is quarterly, and the study is monthly. To use both, set `freq"),
        ('jobs = "growth"\nrate = "level"', "", "every series is quarterly"),
        ('"quarterly"', '"annual.csv"', "annual"),
        ('"quarterly"', '"short.csv"', "quarterly series 'gdp' has 11 values"),
        ('"bvarsvo-pl"', '"ar"', "ar cannot mix frequencies, and 'gdp' is quarterly"),
        ('"bvarsvo-pl"', '"sparse-sur"', "sparse-sur cannot mix frequencies"),
        ('"quarterly"', '"short.csv", fit_to = "first-release"', "needs several vintages"),
        ('rate = "level"', 'rate = { fit_to = "first-release" }', "levels do not join"),
        ("lags = 2", "seasonal = true", "Seasonal terms"),
    ],
)
def test_refusals_name_their_cause(study, old, new, cause, capsys):
    gdp = published("2019-11")[1]
    gdp.iloc[-12:].to_csv(study.parent / "short.csv")
    gdp.groupby(gdp.index.year.rename("year")).sum().to_csv(study.parent / "annual.csv")
    edit(study, old, new)
    assert run(["forecast", str(study), "--home", str(study.parent / "home")]) == 2
    assert cause in " ".join(capsys.readouterr().err.split())
