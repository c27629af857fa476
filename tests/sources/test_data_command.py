"""`ordervar data` and `ordervar init`, as a user meets them."""

import io
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from statsmodels.datasets import macrodata

from ordervar.cli.app import run
from ordervar.tasks.study import PRESETS, load_study
from support.files import AWKWARD_NAMES, fred_qd_text, random_levels


@pytest.fixture
def ordervar(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return lambda *arguments: (run(list(map(str, arguments))), *capsys.readouterr())


def test_the_panel_goes_to_stdout_and_what_was_detected_to_stderr(ordervar, write):
    levels = random_levels(names=AWKWARD_NAMES)
    path = write(levels[::-1].to_csv(sep=";", decimal=",").encode("utf-16"))
    code, out, err = ordervar("data", path)
    assert (code, out) == (0, levels.to_csv())
    for detected in ("UTF-16", "semicolons", "decimal commas", "newest row first", "40 quarters"):
        assert detected in err
    assert "Warning" not in err


def test_flags_choose_series_and_transformed_periods(ordervar):
    flags = ["--series", "UNEMP, m1,realgdp", "--start", "1990Q1", "--end", "1999q4"]
    code, out, _ = ordervar("data", "demo", *flags)
    frame = pd.read_csv(io.StringIO(out), index_col="period")
    assert (code, list(frame), len(frame)) == (0, ["unemp", "m1", "realgdp"], 40)
    levels = macrodata.load_pandas().data.set_index(["year", "quarter"])
    before, first = levels.loc[1989, 4], levels.loc[1990, 1]
    growth = 400 * np.log(first["realgdp"] / before["realgdp"])
    np.testing.assert_allclose(frame.loc["1990Q1"], [first["unemp"], first["m1"], growth])


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        (random_levels().assign(flat=1).to_csv(), "'flat' is constant"),
        (random_levels(5).to_csv(), "Too few rows"),
        (fred_qd_text(random_levels(), [5, 0]), "'CPI' has the undefined transform code 0"),
    ],
    ids=["constant", "short", "undefined code"],
)
def test_what_would_stop_a_fit_is_only_a_warning(ordervar, write, text, warning):
    code, out, err = ordervar("data", write(text))
    assert code == 0 and out.startswith("period,GDP,CPI") and warning in err


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["demo", "--series", "realgpd"], "Did you mean 'realgdp'"),
        (["demo", "--model", "bvarsv_pl"], "Did you mean 'bvarsv-pl'"),
        (["demo", "--horizons", "0,1"], "--horizons"),
        (["demo", "--start", "spring"], "Cannot read the period 'spring'"),
        (["wukoop"], "Did you mean 'wu-koop'"),
        (["oecd-gdp"], "--data FILE"),
    ],
)
def test_mistakes_exit_with_2(ordervar, arguments, cause):
    code, out, err = ordervar("data", *arguments)
    assert (code, out) == (2, "") and cause in err


@pytest.mark.parametrize("preset", PRESETS)
def test_init_writes_the_preset_and_overwrites_nothing(ordervar, tmp_path, preset):
    assert ordervar("init", preset)[0] == 0
    written = (tmp_path / "study.toml").read_text()
    assert load_study("study.toml") == load_study(preset).model_copy(update={"name": "study"})
    assert ordervar("init", preset, "--output", "-")[1] == written
    code, _, err = ordervar("init")
    assert code == 2 and "left alone" in err and (tmp_path / "study.toml").read_text() == written


def test_data_loads_no_part_of_the_pipeline_and_leaves_nothing_behind(tmp_path):
    script = (
        "import sys; from ordervar.cli.app import run; assert run(['data', 'demo']) == 0\n"
        "assert not {'prefect', 'mlflow', 'duckdb', 'matplotlib'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, check=True, capture_output=True)
    assert not list(tmp_path.iterdir())
