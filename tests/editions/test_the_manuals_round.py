"""docs/round.md, followed as a reader would follow it."""

import re
import shlex
from pathlib import Path

import numpy as np
import pytest

from ordervar.cli.app import run
from ordervar.tasks.store import Store

PAGE = Path(__file__).resolve().parents[2] / "docs" / "round.md"
BLOCK = re.compile(r'^```(\w+)(?: title="(.+?)")?\n(.*?)^```', re.DOTALL | re.MULTILINE)


def test_two_rounds_give_a_baseline_scenarios_and_an_account(tmp_path, monkeypatch, prefect_api):
    monkeypatch.chdir(tmp_path)
    for language, name, text in BLOCK.findall(PAGE.read_text("utf-8")):
        if name:
            Path(name).write_text(text)
        for line in text.splitlines() if language == "sh" else ():
            assert run(shlex.split(line)[1:]) == 0

    store = Store()
    rows = store.read(2, "forecasts", model="baseline").set_index(["series", "target"])
    assert rows.loc[("tbilrate", "2009Q3"), "mean"] == pytest.approx(1.1)
    assert ("real_rate", "2009Q3") in rows.index
    assert set(store.read(2, "scenarios")["scenario"]) == {"Deep recession", "Rates near zero"}

    parts = store.read(2, "revisions", model="baseline")
    assert set(parts.loc[parts["part"] == "assumptions", "source"]) == {
        "Market rates",
        "Credit squeeze",
    }
    changes = store.read(2, "forecast_changes", model="baseline").set_index(["series", "target"])
    totals = parts.groupby(["series", "target"])["impact"].sum()
    np.testing.assert_allclose(totals.reindex(changes.index), changes["change"], atol=1e-8)
    assert {"baseline", "bvarsv-pl"} <= set(store.read(2, "track_scores")["model"])
    assert len(store.read(2, "forecast_errors", model="baseline"))
