"""An origin sees its own vintage, and nothing later."""

import shutil

import numpy as np
import pandas as pd
import pytest

from ordervar.core.errors import InputError
from ordervar.tasks import progress
from ordervar.tasks.sources import load_dataset, preflight
from ordervar.tasks.sources.files.vintage_names import vintage_in_name
from ordervar.tasks.sources.vintages import extracts
from support.files import fred_qd_text, load, random_levels, study_of, zipped


def vintage(rows):
    """Ends after `rows` quarters, and revises every value of every other vintage."""
    return random_levels(rows, seed=rows)


def release_day(rows):
    return (vintage(rows).index[-1].end_time + pd.Timedelta(days=40)).normalize()


def as_folder(write, fred, lengths):
    for rows in lengths:
        path = write(fred_qd_text(vintage(rows), [1, 1]), f"v/{release_day(rows):%Y-%m}.csv")
    return {"file": path.parent}


def as_zip(write, fred, lengths):
    files = {f"old/{release_day(n):%Ym%m}.csv": fred_qd_text(vintage(n), [1, 1]) for n in lengths}
    return {"file": write(zipped(files | {"__MACOSX/._x.csv": "?", "a.pdf": "?"}), "v.zip")}


def as_tar(write, fred, lengths):
    folder = as_folder(write, fred, lengths)["file"]
    return {"file": shutil.make_archive(folder, "xztar", folder)}


def as_overlapping_zips(write, fred, lengths):
    for name, some in {"a": lengths[:3], "b": lengths[2:]}.items():
        files = {f"{release_day(n):%Y-%m}.csv": vintage(n).to_csv() for n in some}
        path = write(zipped(files), f"v/{name}.zip")
    return {"file": path.parent}


def as_unnamed_files(write, fred, lengths):
    for rows, name in zip(lengths, "zyxw", strict=False):
        path = write(vintage(rows).to_csv(), f"v/{name}.csv")
    return {"file": path.parent}


def as_workbook(write, fred, lengths):
    columns = {
        f"{name}{release_day(rows):%y}Q{release_day(rows).quarter}": vintage(rows)[name]
        for name in ("GDP", "CPI")
        for rows in lengths
    }
    frame = pd.DataFrame(columns)
    path = write("", "vintages.xlsx")
    frame.set_axis(frame.index.strftime("%Y:Q%q")).to_excel(path, index_label="DATE", na_rep="#N/A")
    return {"file": path}


def as_alfred_download(write, fred, lengths):
    columns = {
        f"{name}_{release_day(rows):%Y%m%d}": vintage(rows)[name]
        for name in ("GDP", "CPI")
        for rows in reversed(lengths)
    }
    return {"file": write(pd.DataFrame(columns).to_timestamp().to_csv(na_rep="."))}


def as_alfred(write, fred, lengths):
    days = [release_day(rows) for rows in lengths]
    ends = [f"{day - pd.Timedelta(days=1):%Y-%m-%d}" for day in days[1:]] + ["9999-12-31"]
    for rows, day, end in zip(lengths, days, ends, strict=True):
        for name, values in vintage(rows).to_timestamp().items():
            fred.add(name, {"1999-10-01": ".", **values}, f"{day:%Y-%m-%d}", end)
    return {"source": "fred", "fred_address": fred.api, "real_time": True, "series": ["GDP", "CPI"]}


@pytest.fixture(
    params=[
        as_folder,
        as_zip,
        as_tar,
        as_overlapping_zips,
        as_unnamed_files,
        as_workbook,
        as_alfred_download,
        as_alfred,
    ]
)
def source(request, write, fred):
    """Vintages that end in 2007Q2, 2007Q3, 2008Q1 and 2008Q2."""
    return request.param(write, fred, [30, 31, 33, 34])


def test_each_origin_gets_its_own_vintage_and_the_rest_are_listed(source):
    study = study_of(**source, backtest={"first_origin": "2007Q1"})
    dataset = load_dataset(study)
    plan = preflight(study, dataset, "backtest")
    assert list(map(str, plan.origins)) == ["2007Q2", "2007Q3", "2008Q1"]
    for origin, rows in zip(plan.origins, [30, 31, 33], strict=True):
        pd.testing.assert_frame_equal(plan.window(origin).frame, vintage(rows))
    assert list(map(str, plan.skipped)) == ["2007Q1", "2007Q4"]
    assert "skipped: 2007Q1, 2007Q4." in plan.notices[-1]
    assert dataset.panel_at("2007Q4") is None
    pd.testing.assert_frame_equal(dataset.actuals, vintage(34))


def test_first_release_growth_is_taken_within_one_vintage(source):
    actuals = load(**source, actuals="first-release", transform="growth").actuals
    for period, rows in [("2007Q3", 31), ("2007Q4", 33), ("2008Q1", 33), ("2008Q2", 34)]:
        np.testing.assert_allclose(
            actuals.loc[period], 400 * np.log(vintage(rows)).diff().loc[period]
        )


def test_as_of_hides_later_vintages(source):
    pd.testing.assert_frame_equal(load(**source, as_of="2008-01-15").panel.frame, vintage(31))


def test_a_revision_within_a_quarter_is_not_the_first_vintage(write):
    write(vintage(30).to_csv(), "v/2007-07.csv")
    path = write((vintage(30) + 1).to_csv(), "v/2007-08.csv")
    dataset = load(path.parent, actuals="first-release")
    assert dataset.panel_at("2007Q2").frame.equals(vintage(30))
    assert dataset.actuals.equals(vintage(30))
    assert dataset.panel.frame.equals(vintage(30) + 1)
    assert load(path.parent, real_time=False).panel_at("2007Q2").frame.equals(vintage(30) + 1)


def test_a_ragged_edge_stays_ragged_and_its_first_release_comes_later(write):
    early = vintage(30)
    early.loc["2007Q2", "CPI"] = np.nan
    write(early.to_csv(), "v/2007-08.csv")
    dataset = load(write(vintage(31).to_csv(), "v/2007-11.csv").parent, actuals="first-release")
    assert dataset.panel_at("2007Q2").frame.equals(early)
    assert dataset.actuals.loc["2007Q2"].tolist() == [early.GDP.iloc[-1], vintage(31).CPI.iloc[-2]]


def test_what_weakens_a_real_time_study_is_said(write):
    write(vintage(29)[["GDP"]].to_csv(), "v/2007-05.csv")
    write(vintage(30).to_csv(), "v/2007-08.csv")
    folder = write((2 * vintage(31)).to_csv(), "v/2007-11.csv").parent
    other = write(random_levels(31, ["rate"]).to_csv())
    dataset = load(folder, {"GDP": {}, "CPI": "growth", "rate": {"file": other}})
    said = " ".join(dataset.notices)
    assert "'CPI' is absent from vintage 2007-05" in said and dataset.panel_at("2007Q1") is None
    assert "data.csv has one vintage, so it is taken as never revised" in said
    assert "'GDP' is typically" in said and "'CPI' is typically" not in said


def test_vintages_that_are_missing_or_doubled(write):
    with pytest.raises(InputError, match="needs several vintages"):
        load(write(vintage(30).to_csv(), "v/a.csv"), real_time=True)
    with pytest.raises(InputError, match=r"a\.csv and b\.csv are both vintage 2007Q2"):
        load(write((vintage(30) + 1).to_csv(), "v/b.csv").parent)


@pytest.mark.parametrize(
    ("name", "label"),
    [
        ("2026-10-qd.csv", "2026-10"),
        ("FRED-QD_2019m5.csv", "2019-05"),
        ("gdp_20240130.xlsx", "2024-01-30"),
        ("through-2021Q4.csv", "2021Q4"),
        ("2026-rev-08-qd.csv", "2026-08"),
        ("2026-08-rev-md.csv", "2026-08"),
        ("2026-8.csv", "2026-08"),
        ("FRED-MD-2025m08.csv", "2025-08"),
        ("forecast Aug 2026.xlsx", "2026-08"),
        ("2026_march.csv", "2026-03"),
        ("market2026.csv", None),
        ("current.csv", None),
        ("accounts 1959-2021.csv", None),
    ],
)
def test_vintage_in_a_name(name, label):
    assert getattr(vintage_in_name(name), "label", None) == label


def test_a_date_before_the_data_end_is_not_their_vintage(write):
    assert load(write(vintage(30).to_csv(), "from-2000Q1.csv")).vintage == "2007Q2"


def test_a_corrected_file_takes_the_place_of_its_month(write):
    write(vintage(30).to_csv(), "v/2007-07-qd.csv")
    write((vintage(30) + 1).to_csv(), "v/2007-08-qd.csv")
    dataset = load(write((vintage(30) + 2).to_csv(), "v/2007-rev-08-qd.csv").parent)
    assert dataset.panel_at("2007Q2").frame.equals(vintage(30))
    assert dataset.panel.frame.equals(vintage(30) + 2)
    assert "2007-rev-08-qd.csv is taken as a correction of '2007-08-qd.csv'." in dataset.notices


def test_an_undated_file_is_placed_aloud_or_refused(write):
    write(vintage(30).to_csv(), "v/2007-08.csv")
    write((vintage(30) + 1).to_csv(), "v/2007-10.csv")
    folder = write(vintage(31).to_csv(), "v/current.csv").parent
    dataset = load(folder)
    assert [raw.name for raw in dataset.inputs] == ["2007-08.csv", "2007-10.csv", "current.csv"]
    assert any("'current.csv'" in notice for notice in dataset.notices)
    assert load(folder, as_of="2007-10-31").vintage == "2007-10"
    write(vintage(30).to_csv(), "v/current.csv")
    assert "current.csv is left out, as a copy of 2007-08.csv." in load(folder).notices
    write((vintage(30) + 2).to_csv(), "v/current.csv")
    with pytest.raises(InputError, match=r"current\.csv gives no vintage.*either could be"):
        load(folder)


def test_as_of_takes_the_series_of_its_day(write):
    write(vintage(30)[["GDP"]].to_csv(), "v/2007-08.csv")
    folder = write(vintage(31).to_csv(), "v/2007-11.csv").parent
    assert load(folder, as_of="2007-09-30").panel.series == ("GDP",)


def test_a_publishers_zip_gives_its_one_table(write):
    files = {"36100104.csv": vintage(30).to_csv(), "36100104_MetaData.csv": "Cube Title"}
    dataset = load(write(zipped(files), "table.zip"))
    assert dataset.panel.frame.equals(vintage(30))
    assert "'36100104_MetaData.csv' left out" in " ".join(dataset.notices)
    with pytest.raises(InputError, match="cut short, damaged"):
        load(write(zipped(files)[:-30], "table.zip"))


def test_a_vintage_is_parsed_once_until_it_changes(write, tmp_path, monkeypatch):
    folder = as_folder(write, None, range(30, 40))["file"]
    parsed, stages, parse = [], [], extracts.series_table
    monkeypatch.setattr(
        extracts, "series_table", lambda raw, hints: parsed.append(raw.name) or parse(raw, hints)
    )

    def first_origin(series):
        parsed.clear()
        return load(folder, series, tmp_path / "cache").panel_at("2007Q2").values

    watcher = progress.Listener()
    watcher.begin = lambda *stage: stages.append(stage)
    with progress.listening(watcher):
        fresh = first_origin(["gdp"])
    assert len(parsed) == 10 and stages == [("Reading 10 vintages", 10)]
    assert (first_origin(["GDP"]) == fresh).all() and not parsed
    assert (first_origin(["GDP", "CPI"]) == vintage(30).to_numpy()).all()
    write(fred_qd_text(vintage(30) + 1, [1, 1]), "v/2007-08.csv")
    assert np.allclose(first_origin(["GDP"]), fresh + 1) and parsed == ["2007-08.csv"]
    for path in (tmp_path / "cache/vintages").iterdir():
        path.write_bytes(path.read_bytes()[:-40])
    assert np.allclose(first_origin(["GDP"]), fresh + 1) and len(parsed) == 10
