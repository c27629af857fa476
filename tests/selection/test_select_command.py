from io import StringIO
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from ordervar.cli.app import run
from ordervar.core.selection.evidence import EvidenceSearch
from ordervar.core.selection.ssvs import SSVS
from ordervar.tasks.store import Store

ODD = "S&P [500] $x$"


@pytest.fixture
def data():
    frame = pd.DataFrame(
        np.random.default_rng(0).normal(size=(40, 4)), columns=["a", "b", ODD, "y"]
    )
    return frame.assign(y=1 + 2 * frame.a + 0.5 * frame.y)


@pytest.fixture
def select(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("cases.csv").write_text(f"case,{ODD},b,a,unused\nbase,0,0,0,x\nadverse,0,0,-9,x\n")

    def call(frame, *flags):
        frame.to_csv("data.csv", index=False)
        code = run(["select", "data.csv", "--target", "y", "--draws", "200", *flags])
        return code, *capsys.readouterr()

    return call


@pytest.mark.parametrize(
    ("flags", "selector"),
    [
        ("--alpha 2 --inclusion 0.3", EvidenceSearch(alpha=2, inclusion=0.3, draws=200)),
        (
            "--method ssvs --ratio 1 --c 10 --correlation design --always b --inclusion a=0.1",
            SSVS(
                ratio=1,
                c=10,
                correlation="design",
                always=["b"],
                inclusion_of={"a": 0.1},
                draws=200,
            ),
        ),
    ],
)
def test_csv_is_the_librarys_table_and_leaves_no_state(select, data, flags, selector):
    code, out, _ = select(data, "--csv", *flags.split())
    expected = selector.fit(data, "y").table()[["predictor", "inclusion", "mean", "sd"]]
    assert code == 0
    pd.testing.assert_frame_equal(pd.read_csv(StringIO(out)), expected)
    assert not Path(".ordervar").exists()


def test_scenarios_are_matched_by_name_and_extrapolation_is_noticed(select, data):
    _, out, err = select(data, "--method", "ssvs", "--scenarios", "cases.csv", "--csv")
    rows = pd.read_csv(StringIO(out), index_col="scenario")
    assert rows.q05.base < 1 < rows.q95.base
    assert rows.q05.adverse < -17 < rows.q95.adverse
    assert rows.sd.adverse > 1.5 * rows.sd.base
    assert "In 1 of 2 scenario rows" in err


def test_a_stress_tests_paths_keep_their_names_and_periods(select, data):
    rows = [f"{name},2027Q{quarter},0,0,0" for name in ("base", "adverse") for quarter in (1, 2)]
    Path("paths.csv").write_text("\n".join([f"scenario,period,a,b,{ODD}", *rows]))
    labels = pd.read_csv(StringIO(select(data, "--scenarios", "paths.csv", "--csv")[1])).scenario
    assert list(labels) == ["base 2027Q1", "base 2027Q2", "adverse 2027Q1", "adverse 2027Q2"]


def test_a_recorded_selection_is_in_the_store_the_report_and_mlflow(select, data, home):
    from mlflow import MlflowClient

    code, out, err = select(data, "--scenarios", "cases.csv", "--record", "--home", str(home))
    assert code == 0
    assert f"b, {ODD} | a" in out
    store = Store(home)
    recorded = store.run()
    assert (recorded.kind, recorded.status) == ("select", "completed")
    inclusion = store.read(recorded.id, "selection").set_index("predictor").inclusion
    assert list(store.read(recorded.id, "selection_ranking").query("block == 2").item) == ["a"]
    assert list(store.read(recorded.id, "selection_predictions").scenario) == ["base", "adverse"]
    assert "S&amp;P [500]" in Path(err.split("Report: ")[1].strip()).read_text()
    client = MlflowClient(f"sqlite:///{next(home.rglob('mlflow*.db'))}")
    (logged,) = client.search_runs([e.experiment_id for e in client.search_experiments()])
    assert logged.data.metrics["inclusion/b"] == inclusion["b"]


def test_a_selection_that_mlflow_did_not_take_says_so(select, data, home, monkeypatch):
    monkeypatch.setenv("MLFLOW_TRACKING_URI", "nonsense:///nowhere")
    code, _, err = select(data, "--record", "--home", str(home))
    assert code == 0
    assert "run 1 could not be logged" in err


def test_the_flow_records_a_selection(data, tmp_path, home, prefect_api, monkeypatch):
    from ordervar.flows.select import select

    said, file = [], tmp_path / "data.csv"
    monkeypatch.setattr("ordervar.tasks.progress.notify", said.append)
    monkeypatch.setenv("MLFLOW_TRACKING_URI", "nonsense:///nowhere")
    # Numbers such as 21,234 and the letter ř both need a hint.
    czech = (data + 20).rename(columns={"a": "ř"})
    czech.to_csv(file, index=False, sep=";", decimal=",", float_format="%.3f", encoding="cp1250")
    hints = {"decimal": ",", "encoding": "cp1250"}
    outcome = select(str(file), "y", "ssvs", {"draws": 100}, home=str(home), **hints)
    assert Store(home).read(outcome.run_id, "selection_models").predictors[0] == "ř"
    assert outcome.report.is_file()
    assert "decimal commas" in said[0]
    assert "run 1 could not be logged" in said[-1]


@pytest.mark.parametrize(
    ("change", "flags", "cause"),
    [
        (lambda d: d.rename(columns={"y": "z"}), "", "Unknown target 'y'"),
        (lambda d: d.assign(b=["high", *d.b[1:]]), "", "high"),
        (lambda d: d.assign(y="high")[["y", "a"]], "", "high"),
        (lambda d: d.assign(b=1), "", "'b' is constant"),
        (lambda d: d.assign(b=d.a), "--method ssvs", "'a' and 'b' are duplicates"),
        (lambda d: d, "--predictors a,y", "its own predictors"),
        (lambda d: d, "--inclusion 1.5", "inclusion is 1.5"),
        (lambda d: d, "--inclusion z=0.5", "Unknown predictor 'z'"),
        (lambda d: d, "--decimal ;", "must be '.' or ','"),
        (lambda d: d, "--alpha 0", "alpha is 0"),
        (lambda d: d, "--level 1", "between 0 and 1"),
        (lambda d: d, "--level 0.9999", "Too few draws"),
        (lambda d: d, "--table predictions", "needs --scenarios"),
        (lambda d: d.assign(c=d.a**2), "--scenarios cases.csv", "column of cases.csv 'c'"),
    ],
)
def test_bad_input_exits_with_2_and_its_cause(select, data, change, flags, cause):
    code, out, err = select(change(data), *flags.split())
    assert (code, out) == (2, "")
    assert cause in err


def test_every_fred_qd_series_is_a_candidate_at_once(shared, tmp_path, capsys):
    source = shared / "fred-qd" / "through-2021Q4.csv"
    assert run(["data", str(source), "--end", "2019Q4", "--home", str(tmp_path)]) == 0
    (tmp_path / "panel.csv").write_text(capsys.readouterr().out)
    flags = ["--target", "GDPC1", "--inclusion", "0.02", "--draws", "200", "--csv"]
    assert run(["select", str(tmp_path / "panel.csv"), *flags]) == 0
    table = pd.read_csv(StringIO(capsys.readouterr().out), index_col="predictor")
    assert len(table) == pd.read_csv(source, nrows=1).shape[1] - 2
    assert table.inclusion["OUTBS"] > 0.5  # business output is three quarters of GDP
