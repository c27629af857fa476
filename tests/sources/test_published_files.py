"""Real files load unedited, and agree with pandas told exactly how to read each."""

import numpy as np
import pandas as pd
import pytest

from ordervar.tasks.sources import load_dataset, preflight, read_table
from ordervar.tasks.study import load_study
from support.files import load

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning:openpyxl")


def csv(**options):
    return lambda path: pd.read_csv(path, index_col=0, na_values=".", **options)


def long(names, time, value):
    return lambda path: pd.read_csv(path).pivot(index=time, columns=names, values=value)


def survey(path):
    return pd.read_excel(path, index_col=[0, 1])


FILES = {
    **{
        f"fred-qd/through-{end}.csv": (csv(skiprows=[1, 2]), end)
        for end in ("2019Q3", "2021Q3", "2021Q4", "2024Q4", "2025Q4")
    },
    "fred-md/2026-02.csv": (csv(skiprows=[1]), "2026-01"),
    "oecd/quarterly-gdp.csv": (long("LOCATION", "TIME", "Value"), "2021Q3"),
    "downloads/eurostat_sdmx_namq_10_gdp_d1.csv": (
        long("na_item", "TIME_PERIOD", "OBS_VALUE"),
        "2025Q4",
    ),
    "downloads/fred_single_new_GDPC1.csv": (csv(), "2024Q3"),
    "downloads/fred_single_old_GDPC1.csv": (csv(), "2019Q2"),
    "downloads/fredgraph_multi_old.csv": (csv(), "2023Q2"),
    "downloads/fredgraph_excel_preamble.csv": (csv(skiprows=11), "2019-05"),
    "downloads/spf_medianGrowth.xlsx": (survey, "2022Q1"),
    "downloads/spf_medianLevel.xlsx": (survey, "2022Q1"),
}


@pytest.mark.parametrize("name", FILES)
def test_every_value(shared, name):
    read, end = FILES[name]
    levels, expected = load(shared / name).levels, read(shared / name).dropna(how="all")
    assert sorted(levels) == sorted(expected)
    assert str(levels.index[-1]) == end
    np.testing.assert_allclose(levels, expected[levels.columns], rtol=1e-14)


def test_alfreds_columns_are_put_in_order(shared):
    dataset = load(shared / "downloads/alfredgraph_PAYEMS_CHG.csv")
    assert dataset.panel.frame["PAYEMS_CHG"].iloc[-2:].tolist() == [249, 199]
    assert dataset.panel_at("2021-11").values[-1, 0] == 210


def test_the_philadelphia_feds_workbook(shared):
    dataset = load(shared / "downloads/philfed_ROUTPUTQvQd.xlsx")
    assert dataset.panel_at("1965Q3").values[0, 0] == 306.4
    assert dataset.panel_at("2023Q3").values[-1, 0] == 22491.6
    assert dataset.panel_at("1995Q4") is None  # a government shutdown delayed its release


def test_halds_cement(shared):
    frame = read_table(shared / "classic/hald_cement.csv").frame
    assert (list(frame), len(frame)) == (["x1", "x2", "x3", "x4", "y"], 13)


@pytest.mark.parametrize(
    ("preset", "file", "shape", "origins"),
    [
        ("wu-koop", "fred-qd/through-2021Q4.csv", (246, 20), 135),
        ("us-quarterly", "fred-qd/through-2025Q4.csv", (263, 20), 64),
        ("oecd-gdp", "oecd/quarterly-gdp.csv", (217, 25), 40),
    ],
)
def test_presets_on_their_data(shared, preset, file, shape, origins):
    study = load_study(preset, {"data": shared / file})
    dataset = load_dataset(study)
    assert dataset.panel.values.shape == shape
    assert len(preflight(study, dataset, "backtest").origins) == origins
