"""What the commands do without a server: refuse mistakes, and read the store."""

import subprocess
import sys

import pandas as pd
import pytest

from ordervar.cli.app import run
from ordervar.tasks.store import Store
from support.scripted import write_study


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--model", "bvarsv-lp"], "Did you mean 'bvarsv-pl'"),
        (["--workers", "0"], "--workers must be at least 1"),
        (["--workers", "two"], "--workers"),
        (["--first-origin", "2000Q4"], "Too few rows"),
        (["--window", "58"], "window of 58"),
        (["--scheduler", "nonsense://127.0.0.1"], "Dask scheduler"),
        (["--drawz", "5"], "--drawz"),
    ],
)
@pytest.mark.parametrize("command", ["backtest", "sweep"])
def test_a_mistake_exits_with_2_before_anything_starts(
    command, flags, cause, tmp_path, home, ordervar, monkeypatch
):
    monkeypatch.delenv("PREFECT_API_URL", raising=False)
    code, output, errors = ordervar(command, write_study(tmp_path), *flags)
    assert (code, output) == (2, "")
    assert cause in errors
    assert not home.exists()  # a server's log would be there


def test_a_home_that_is_a_file_is_a_mistake(home, ordervar):
    home.write_text("")
    code, _, errors = ordervar("runs")
    assert code == 2
    assert "must be a folder" in errors


def test_an_unknown_command_is_a_mistake(capsys):
    assert run(["backtets"]) == 2
    assert "backtest" in capsys.readouterr().err


def test_export_says_which_run_it_shows(home, tmp_path, ordervar):
    assert ordervar("export", "scores")[0] == 2
    store = Store(home)
    rows = pd.DataFrame(
        {"model": "ar", "origin": "2020Q1", "name": ["b", "a"], "value": [None, 0.1]}
    )
    with store.running("backtest", "first", {}) as run_id:
        store.write(run_id, {"diagnostics": rows})
    table = "model,origin,name,value\nar,2020Q1,a,0.1\nar,2020Q1,b,\n"
    assert ordervar("export", "diagnostics") == (0, table, "")
    assert ordervar("export") == (0, "diagnostics\n", "")
    with store.running("backtest", "second", {}):
        notice = "This is run 1: run 2 has no results (running).\n"
        assert ordervar("export", "diagnostics") == (0, table, notice)
    assert ordervar("export", "diagnostics")[1:] == (
        "model,origin,name,value\n",
        "Run 2, a backtest, has no rows in diagnostics.\n",
    )
    assert ordervar("export", "diagnostics", "--run", 1, "--output", tmp_path / "out.csv")[0] == 0
    assert (tmp_path / "out.csv").read_text() == table
    assert ordervar("export", "--output", tmp_path / "out.csv")[:2] == (2, "")
    assert "Did you mean 'scores'" in ordervar("export", "scoers")[2]
    assert "no run 7" in ordervar("export", "scores", "--run", 7)[2]


def test_reading_loads_no_heavy_library(home):
    with Store(home).running("backtest", "study", {}):
        pass
    script = (
        "import sys; from ordervar.cli.app import run; run(['--help']);"
        "assert run(['export', 'scores', '--home', sys.argv[1]]) == 0;"
        "assert not {'prefect', 'mlflow', 'numba', 'matplotlib'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script, home], check=True, capture_output=True)
