"""What the sources promise of a whole run."""

import io
import json
from itertools import pairwise

import numpy as np
import openpyxl
import pandas as pd

from ordervar.cli.app import run
from ordervar.core import BVARSVPL, Settings
from ordervar.tasks.study import load_study
from support.files import AWKWARD_NAMES, load, random_levels
from support.fred_server import KEY


def test_a_real_time_backtest_from_alfred(fred, prefect_api, home, write, capsys, tmp_path_factory):
    """It ignores later revisions, keeps awkward names, and leaves the key nowhere."""
    vintages = [random_levels(rows, AWKWARD_NAMES, seed=rows) for rows in (30, 31, 32)]
    spans = [
        ("2007-08-01", "2007-10-31"),
        ("2007-11-01", "2008-01-31"),
        ("2008-02-01", "9999-12-31"),
    ]
    for levels, span in zip(vintages, spans, strict=True):
        for number, (_, values) in enumerate(levels.to_timestamp().items()):
            fred.add(f"S{number}", values, *span)
    series = (f'{json.dumps(name)} = {{ fred = "S{n}" }}' for n, name in enumerate(AWKWARD_NAMES))
    study = write(
        f'models = ["ar"]\n[data]\nreal_time = true\nactuals = "first-release"\n'
        f'fred_address = "{fred.api}"\n[sampler]\ndraws = 50\n[backtest]\nhorizons = [1]\n'
        "[series]\n" + "\n".join(series),
        "study.toml",
    )
    assert run(["backtest", str(study), "--home", str(home), "--workers", "1"]) == 0
    said = capsys.readouterr()
    assert run(["export", "forecasts", "--home", str(home)]) == 0
    forecasts = pd.read_csv(io.StringIO(capsys.readouterr().out)).set_index(["origin", "series"])

    loaded = load_study(study)
    for known, following in pairwise(vintages):
        alone = loaded.models[0].model.fit(known, loaded.backtest_settings()).predict().summary()
        made = forecasts.loc[str(known.index[-1])].loc[alone["series"]]
        np.testing.assert_allclose(made["mean"], alone["mean"], rtol=1e-6)
        np.testing.assert_allclose(made["actual"], following.iloc[-1][alone["series"]])

    book = study.with_name("scores.xlsx")
    assert run(["export", "scores", "--home", str(home), "--output", str(book)]) == 0
    cells = [cell for row in openpyxl.load_workbook(book).active for cell in row]
    assert set(AWKWARD_NAMES) <= {cell.value for cell in cells if cell.data_type == "s"}
    assert {path.name for path in home.parent.iterdir()} == {"home", "study.toml", "scores.xlsx"}

    server = [*tmp_path_factory.getbasetemp().glob("server*/**/*")]
    files = [path for path in [*home.rglob("*"), *server] if path.is_file()]
    assert {"mlflow.db", "prefect.db"} <= {path.name for path in files}
    assert not [path for path in files if KEY.encode() in path.read_bytes()]
    assert KEY not in said.out + said.err


def test_a_policy_rate_flat_for_seven_years_gives_sensible_forecasts(write):
    levels = random_levels(110, ["GDP", "CPI"])
    rate = (4 + np.random.default_rng(1).normal(0, 0.3, 110).cumsum()).round(2)
    rate[-28:] = 0.25
    path = write(levels.assign(rate=rate).to_csv())
    panel = load(path, {"GDP": "growth", "CPI": "growth", "rate": "level"}).panel
    summary = BVARSVPL().fit(panel, Settings(draws=400, burn=400)).predict().summary()
    assert np.isfinite(summary[["mean", "sd", "q05", "q95"]]).all(axis=None)
    next_rate = summary.query("series == 'rate' and horizon == 1").iloc[0]
    assert abs(next_rate["q50"] - 0.25) < 0.1
    assert 0 < next_rate["q95"] - next_rate["q05"] < 1
