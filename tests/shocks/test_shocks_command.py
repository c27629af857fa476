"""`ordervar shocks`, from a study file to the store, the report and MLflow."""

from io import StringIO

import numpy as np
import pandas as pd
import pytest
from mlflow import MlflowClient

from ordervar.cli.app import run
from ordervar.core import identify_shocks
from ordervar.flows.shocks import shocks
from ordervar.tasks.orchestration.checks import check_forecast
from ordervar.tasks.shocks.plan import check_shocks
from ordervar.tasks.store import Store
from ordervar.tasks.study import load_study
from ordervar.tasks.tracking.database import database_path
from support.structural import LOWER, simulate

STUDY = """
models = [{ name = "%s", lags = 2 }, "ar"]
data = { file = "data.csv" }
series = { "S&P 500" = "growth", b = "level", c = "level" }
sampler = { draws = 60, burn = 40, chains = 1 }
"""
TWO_WAYS = """
[[shocks]]
identify = "instrument"
instrument = { file = "surprises.csv", column = "surprise" }
series = "c"
shock = "policy"
impact = { policy = 0.25 }
cumulate = "b"
scenarios = [{ given = "tighter.csv" }]

[[shocks]]
name = "by signs"
identify = "signs"
contributions = false
restrictions = [{ shock = "demand", positive = ["b", "c"], horizons = "0-1" }]
"""


@pytest.fixture
def study(tmp_path):
    data, true = simulate(LOWER, 120)
    levels = data.assign(a=np.exp(data["a"].cumsum() / 400)).rename(columns={"a": "S&P 500"})
    levels.assign(noise=np.sin(np.arange(120) ** 2)).to_csv(tmp_path / "data.csv")
    months = pd.period_range("1990-01", "2009-12", freq="M")
    surprises = true["c"]["1990Q1":].repeat(3).set_axis(months) / 3
    surprises.rename("surprise").to_csv(tmp_path / "surprises.csv")
    (tmp_path / "tighter.csv").write_text("period,c\n2010Q1,0.5\n2010Q2,1\n")

    def write(text, model="bvar"):
        (tmp_path / "study.toml").write_text(STUDY % model + text)
        return tmp_path / "study.toml"

    return write


@pytest.fixture
def ordervar(home, capsys):
    def command(*arguments):
        return run([*map(str, arguments), "--home", str(home)]), *capsys.readouterr()

    return command


def test_a_study_runs_from_its_file_to_mlflow(prefect_api, study, ordervar, home):
    code, out, err = ordervar("shocks", study(TWO_WAYS))
    assert code == 0 and "fit each series alone: ar" in err
    said = " ".join(out.split())
    assert "moves c by 0.25 on impact" in said and "is not a policy experiment" in said
    responses = pd.read_csv(StringIO(ordervar("export", "responses")[1]))
    assert list(responses)[:6] == ["model", "identification", "shock", "series", "horizon", "q05"]
    assert len(responses) == 2 * 3 * 21

    store = Store(home)
    surprises = simulate(LOWER, 120)[1]["c"]["1990Q1":]
    own = identify_shocks(
        store.posterior(1, "bvar"), "instrument", instrument=surprises, series="c"
    )
    expected = own.responses(impact={"c": 0.25}, cumulate={"S&P 500": "growth"}).summary()
    levels = store.read(1, "level_responses", shock="policy")
    assert set(levels["series"]) == {"S&P 500", "b"}
    assert levels["q50"][:21].to_numpy() == pytest.approx(expected["q50"][:21], abs=1e-6)
    assert set(store.read(1, "contributions")["identification"]) == {"instrument"}
    path = store.read(1, "policy_forecasts", given=True)
    assert path["q50"].tolist() == path["plain_q50"].tolist() == [0.5, 1.0]
    assert len(store.read(1, "inputs")) == 3

    [report] = (home / "reports").glob("*.html")
    assert "Shocks: by signs, in bvar" in report.read_text()
    client = MlflowClient(f"sqlite:///{database_path(home)}")
    runs = client.search_runs([each.experiment_id for each in client.search_experiments()])
    [child] = [each for each in runs if each.info.run_name == "bvar"]
    logged = child.data.metrics["first_stage_f/instrument"]
    assert logged == pytest.approx(own.statistics["first_stage_f"])
    assert len(list(home.rglob("responses-1-instrument-1-policy.svg"))) >= 2

    weak = 'identify = "instrument"\ninstrument = "noise"\nseries = "c"\ncontributions = false'
    _, _, err = ordervar("shocks", study(f"[[shocks]]\n{weak}"))
    assert "Reusing 1 of 1 fits" in err and "'noise' is a weak instrument" in err


def test_a_forecasts_fit_is_reused_where_it_holds_enough(prefect_api, study, home):
    def missing(text):
        loaded = load_study(study(text, "bvarsv-pl"))
        plan = check_shocks(home, loaded, None, None).fits
        return plan, len(plan.units(Store(home).fingerprints()))

    bare = '[[shocks]]\nidentify = "recursive"\ncontributions = false\nshow = "c"'
    path = study(bare, "bvarsv-pl")
    outcome = shocks(str(path), home=str(home), given=str(path.with_name("tighter.csv")))
    store = Store(home)
    assert (
        check_forecast(home, load_study(path), None).jobs[0].fingerprints[0] in store.fingerprints()
    )
    assert store.read(1, "policy_scenarios")["shocks"].tolist() == ["c"]
    assert len(store.read(1, "ordering_responses")) == 9 * 21
    assert "How much the ordering matters" in outcome.report.read_text()

    assert missing('[[shocks]]\nidentify = "learned"\ncontributions = false')[1] == 0
    plan, count = missing('[[shocks]]\nidentify = "learned"')
    assert count == 1 and plan.settings.history and "run again" in " ".join(plan.notices)


@pytest.mark.parametrize(
    ("text", "flags", "message"),
    [
        ('identify = "sign"', [], "Did you mean 'signs'"),
        ('identify = "signs"', [], "needs `restrictions`"),
        ('identify = "learned"\norder = ["b"]', [], "takes no `order`"),
        ('identify = "recursive"\norder = ["b", "c"]', [], "names 'S&P 500' 0 times"),
        ('identify = "recursive"\nimpact = { d = 1 }', [], "Unknown shock 'd'"),
        ('identify = "recursive"\ncumulate = "S&P 500"', [], "worked out anyway"),
        ('identify = "recursive"\n[[shocks]]\nidentify = "recursive"', [], "its own `name`"),
        ('identify = "instrument"\ninstrument = "nose"\nseries = "c"', [], "Did you mean 'noise'"),
        ('identify = "recursive"', ["--by", "c"], "needs --given"),
        ('identify = "recursive"', ["--model", "ar"], "Add a VAR"),
    ],
)
def test_mistakes_are_refused_before_any_run(study, ordervar, home, text, flags, message):
    code, _, err = ordervar("shocks", study(f"[[shocks]]\n{text}"), *flags)
    assert code == 2 and message in err
    assert not Store(home).runs()
