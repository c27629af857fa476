"""Finding a user's class, sending it to workers, and opening its fits without it."""

import json
import socket
import subprocess
import sys
from typing import Literal

import pytest

from ordervar.cli.app import run
from ordervar.core import AR, InputError, Model, Settings, build_model, load_posterior
from ordervar.core.data.panel import Panel
from ordervar.flows.notebook import compare_models
from ordervar.tasks.orchestration.checks import check_backtest
from ordervar.tasks.orchestration.fitting import FitRequest, fit
from ordervar.tasks.orchestration.processes import _Process
from ordervar.tasks.orchestration.shipping import can_travel
from ordervar.tasks.study import load_study, validate_study
from support.scripted import made_up_data, write_study
from support.stages import plan_of

SHIFTED = """
import helper
from ordervar.core import AR


class Shifted(AR):
    shift: float = 100

    def _draw(self, values, drivers, count, rng):
        coefficients, sd = super()._draw(values, drivers, count, rng)
        coefficients[:, 0] += helper.same(self.shift)
        return coefficients, sd
"""
HELPER = "import functools\n@functools.cache\ndef same(x):\n    return x\n"


@pytest.fixture
def study(tmp_path):
    (tmp_path / "mine.py").write_text(SHIFTED)
    (tmp_path / "helper.py").write_text(HELPER)
    return write_study(tmp_path, models=("ar", "mine:Shifted"))


def test_models_made_in_python_are_compared_as_themselves():
    class Shifted(AR):
        def _draw(self, values, drivers, count, rng):
            coefficients, sd = super()._draw(values, drivers, count, rng)
            coefficients[:, 0] += 100
            return coefficients, sd

    class Named(Model):
        name: Literal["named"] = "named"

        def _sample(self, panel, settings, rng):
            return AR(lags=self.lags)._sample(panel, settings, rng)

    models = ["ar", Shifted(), Named()]
    compared = compare_models(made_up_data(), models, first_origin="2014Q2", horizons=[1], draws=50)
    means = compared["forecasts"].groupby("model")["mean"].mean()
    assert (means - means["ar"]).round().to_dict() == {"ar": 0, "Shifted": 100, "named": 0}


def test_a_study_and_the_flag_name_a_class_beside_the_study(study):
    assert list(load_study(study).labelled_models) == ["ar", "mine:Shifted"]
    study.write_text(study.read_text().replace("mine:Shifted", "random-walk"))
    loaded = load_study(study, {"model": ["AR", "mine:Shifted"]})
    assert list(loaded.labelled_models) == ["ar", "mine:Shifted"]
    assert validate_study(loaded.model_dump(mode="json")) == loaded
    assert not {"mine", "helper"} & sys.modules.keys()


def test_a_sweep_varies_its_own_settings(study):
    study.write_text(study.read_text() + "[sweep.settings]\nshift = [1, 2]\n")
    plan = plan_of(study, "sweep")
    shifts = {c.label: getattr(c.model, "shift", None) for c in plan.configurations}
    assert shifts == {"ar": None, "mine:Shifted shift=1": 1, "mine:Shifted shift=2": 2}
    assert len(plan.units()) == len(plan.jobs)


def test_an_installed_package_offers_a_model(study, tmp_path, monkeypatch):
    site = tmp_path / "site-packages"
    (record := site / "shifts-1.0.dist-info").mkdir(parents=True)
    (record / "METADATA").write_text("Metadata-Version: 2.1\nName: shifts\nVersion: 1.0\n")
    (record / "entry_points.txt").write_text("[ordervar.models]\nshifted = shifts:Shifted\n")
    monkeypatch.syspath_prepend(site)
    digests = set()
    for shift in ("100", "3"):
        (site / "shifts.py").write_text(SHIFTED.replace("import helper", "").replace("100", shift))
        models = load_study(study, {"model": ["Shifted", "shifts:Shifted"]}).labelled_models
        del sys.modules["shifts"]
        assert list(models) == ["shifted", "shifts:Shifted"]
        assert models["shifted"].shift == float(shift)
        digests |= {model.own_code.digest for model in models.values()}
    assert len(digests) == 2
    with pytest.raises(InputError, match="Did you mean 'shifted'"):
        load_study(study, {"model": ["shiftd"]})


@pytest.mark.parametrize(
    ("name", "code", "message"),
    [
        ("other:Shifted", "", "not installed, and there is no other.py in"),
        ("mine:shifted", "", "Did you mean 'Shifted'?"),
        ("mine.py:Shifted", "", 'write "drift:Drift"'),
        ("mine:helper", "", "mine:helper is not a model"),
        ("mine:Model", "from ordervar.core import Model", "lacks `_sample`"),
        ("mine:Shifted", "1 / 0", "ZeroDivisionError: division by zero (mine.py, line 13)"),
        ("mine:Shifted", "def f(:", "SyntaxError: invalid syntax (mine.py, line 13)"),
        ("mine:Shifted", "import absent", "No module named 'absent' (mine.py, line 13)"),
        ("mine:Shifted", "raise SystemExit", "cannot be imported: SystemExit"),
        ("mine:Shifted", "    label: str = ''", "has a setting `label`"),
    ],
)
def test_a_mistake_exits_with_its_cause(study, home, capsys, name, code, message):
    (study.parent / "mine.py").write_text(SHIFTED + code)
    assert run(["backtest", str(study), "--model", name, "--home", str(home)]) == 2
    assert message in capsys.readouterr().err


def test_a_process_without_the_files_gives_the_same_draws(study, monkeypatch):
    beside = load_study(study).labelled_models["mine:Shifted"]
    with monkeypatch.context() as patch:
        patch.syspath_prepend(study.parent)
        imported = __import__("mine").Shifted(lags=2)
    unpicklable = (x for x in ())  # noqa: F841

    class Local(type(imported)):
        pass

    panel, process = Panel.from_frame(made_up_data()), _Process()
    try:
        for model in (beside, imported, Local()):
            work = FitRequest("mine", model, panel, Settings(draws=10), 0)
            here, there = fit(work), process.call(fit, work)
            assert there.fingerprint == here.fingerprint
            assert (there.arrays["mixture/mean"] == here.arrays["mixture/mean"]).all()
    finally:
        process.stop()
        del sys.modules["mine"], sys.modules["helper"]


def test_a_package_beside_the_study_travels_whole(tmp_path):
    (package := tmp_path / "desk" / "models").mkdir(parents=True)
    (tmp_path / "ordervar").mkdir()
    (package / "__init__.py").write_text("from .shifted import Shifted")
    (package / "helper.py").write_text("import numba\n@numba.njit\ndef same(x):\n    return x\n")
    imports = "from __future__ import annotations\nfrom desk.models import helper"
    (package / "shifted.py").write_text(SHIFTED.replace("import helper", imports))
    [entry] = validate_study({"models": ["desk.models:Shifted"]}, tmp_path).models
    work = FitRequest("mine", entry.model, Panel.from_frame(made_up_data()), Settings(draws=10), 0)
    process = _Process()
    try:
        assert process.call(fit, work).arrays["mixture/mean"].min() > 50
    finally:
        process.stop()


def test_what_cannot_travel_is_named(study, home):
    (study.parent / "helper.py").write_text(f"import threading\nLOCK = threading.Lock()\n{HELPER}")
    with socket.create_server(("127.0.0.1", 0)) as scheduler:
        address = f"tcp://127.0.0.1:{scheduler.getsockname()[1]}"
        with pytest.raises(InputError, match=r"Shifted cannot be sent .* '_thread.lock'"):
            check_backtest(home, load_study(study), "backtest", 1, address)
    assert [can_travel(entry.model) for entry in load_study(study).models] == [True, False]
    late = SHIFTED.replace("import helper", "").replace("rng):", "rng):\n        import helper")
    (study.parent / "mine.py").write_text(late)
    with pytest.raises(ImportError, match="Import helper at the top of the file"):
        load_study(study).labelled_models["mine:Shifted"].fit(made_up_data())


def test_a_saved_fit_opens_without_running_the_code(study, tmp_path):
    model = load_study(study).labelled_models["mine:Shifted"]
    posterior = model.fit(made_up_data(), draws=20)
    posterior.save(tmp_path / "fit.npz")
    assert type(load_posterior(tmp_path / "fit.npz").model) is type(model)
    (tmp_path / "mine.py").write_text("raise SystemExit('it was imported')")
    script = (
        "from ordervar.core import load_posterior; fit = load_posterior('fit.npz');"
        "print(fit.model.shift, fit.model.is_univariate, fit.predict(6).summary().to_csv());"
        "fit.model.fit(fit.panel)"
    )
    done = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True)
    assert done.stdout.decode() == f"100.0 True {posterior.predict(6).summary().to_csv()}\n"
    assert "Shifted was opened without its code" in done.stderr.decode()


def test_a_stand_in_keeps_settings_that_its_base_would_refuse(study):
    stored = json.loads(load_study(study).models[1].model.model_dump_json()) | {"lags": 0}
    stored["_code"] |= {"digest": "another", "abilities": ["handles_gaps"]}
    model = build_model(stored)
    assert model.model_dump(mode="json") == stored
    assert model.handles_gaps
    assert not model.is_univariate
    with pytest.raises(InputError, match="use the class itself: mine:Shifted"):
        validate_study({"models": [model]})
