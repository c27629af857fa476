import os
import subprocess
import sys

import numpy as np
import openpyxl
import pandas as pd
import pytest

from ordervar.core.errors import InputError
from ordervar.tasks.editions.files import write_tables

NAMES = ["=1+1", "@SUM(A1)", "-x", "#N/A", "Índice", 'a"; DROP TABLE x', "S&P 500"]
TABLE = pd.DataFrame({"series": NAMES, "=mean": [-1.5, 0.1, np.nan, 1e-9, 2.0, 3.0, 4.0]})


def test_a_workbook_keeps_names_as_text_and_numbers_as_numbers(tmp_path):
    (path,) = write_tables({"forecasts": TABLE, "figures": TABLE[:1]}, tmp_path / "out.xlsx")
    workbook = openpyxl.load_workbook(path)
    assert workbook.sheetnames == ["forecasts", "figures"]
    sheet = workbook["forecasts"]
    assert [(c.value, c.data_type) for c in sheet["A"][1:]] == [(name, "s") for name in NAMES]
    assert [cell.value for cell in sheet["B"][:4]] == ["=mean", -1.5, 0.1, None]
    assert sheet["B1"].data_type == "s"


def test_csv_marks_formulas_as_text_and_leaves_negative_numbers_alone(tmp_path):
    paths = write_tables({"forecasts": TABLE, "figures": TABLE[-1:]}, tmp_path / "out.csv")
    assert [path.name for path in paths] == ["out.csv", "out-figures.csv"]
    lines = paths[0].read_text("utf-8").splitlines()
    assert lines[:4] == ["\ufeffseries,'=mean", "'=1+1,-1.5", "'@SUM(A1),0.1", "'-x,"]
    assert paths[1].read_bytes() == b"series,'=mean\nS&P 500,4.0\n"


def test_parquet_reads_back_equal(tmp_path):
    (path,) = write_tables({"forecasts": TABLE}, tmp_path / "out.parquet")
    pd.testing.assert_frame_equal(pd.read_parquet(path), TABLE)
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize(("name", "cause"), [("out.xls", "format"), ("no/out.csv", "no folder")])
def test_an_impossible_destination_is_refused(tmp_path, name, cause):
    with pytest.raises(InputError, match=cause):
        write_tables({"forecasts": TABLE}, tmp_path / name)


def test_the_draft_of_a_killed_run_is_removed_and_no_other_file(tmp_path):
    dead = subprocess.Popen([sys.executable, "-c", ""])
    dead.wait()
    kept = {f".{os.getppid()}-out.csv", f".{dead.pid}-other.csv", ".my-out.csv"}
    for name in (*kept, f".{dead.pid}-out.csv"):
        (tmp_path / name).touch()
    write_tables({"forecasts": TABLE}, tmp_path / "out.csv")
    assert {path.name for path in tmp_path.iterdir()} == {*kept, "out.csv"}
