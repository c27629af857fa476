"""A change to what a user's model runs makes new fits, and nothing else does."""

import os
import subprocess
import sys

import pytest

from ordervar.core import AR, BVARSV, Settings, build_model
from ordervar.core.data.panel import Panel
from ordervar.core.priors.minnesota import Minnesota
from ordervar.tasks.study import validate_study
from support.scripted import made_up_data

MODEL = '''
import enum
import functools
import logging
import threading
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import stats

import helper
from ordervar.core import AR

SCALE = 1.5
NAMES = {"gdp", "prices", "jobs", ("a", 1)}
WEIGHTS = np.array([0.25, 0.75])
TABLE = pd.DataFrame({"x": [0.125]}, ["row"])
TAILS = stats.t(7)
LOG, LOCK, RNG = logging.getLogger("mine"), threading.Lock(), np.random.default_rng()
UNUSED = 11


class Kind(enum.Enum):
    LOW = 21


@dataclass
class Options:
    depth: int = 31


@functools.lru_cache
def cached(n):
    return 41 if n == 0 else cached(n - 1)


def closed_over(factor):
    return lambda x: factor * x


shrink, rounded, OPTIONS = closed_over(51), functools.partial(round, ndigits=61), Options(111)


class Mixin:
    @property
    def inherited(self):
        return 71


class Mine(Mixin, AR):
    damping: float = 0.81
    _hidden: int = 121

    def _draw(self, values, drivers, count, rng, extra=91):
        """A docstring."""
        used = SCALE, NAMES, WEIGHTS, TABLE, TAILS, LOG, LOCK, RNG, Kind.LOW, OPTIONS
        more = [cached(1) + shrink(x) + rounded(x) + helper.used() for x in (1, 2)]
        return np.mean(values) + 101, "p" in {"p", "q", "r"}, used, more
'''
HELPER = "LIMIT = 131\ndef used():\n    return LIMIT\ndef unused():\n    return 141\n"
PANEL = Panel.from_frame(made_up_data())


def fingerprint(folder, old="", new=""):
    assert old in MODEL + HELPER
    for name, text in (("mine", MODEL), ("helper", HELPER)):
        (folder / f"{name}.py").write_text(text.replace(old, new))
    [entry] = validate_study({"models": ["mine:Mine"]}, folder).models
    return entry.model.fingerprint(PANEL, Settings(), 0)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        *((f"{number}", f"{number + 1}") for number in (51, 61, 71, 91, 101, 111, 121, 131)),
        ("LOW = 21", "LOW = 22"),
        ("int = 31", "int = 32"),
        ("return 41", "return 42"),
        ("0.81", "0.82"),
        ("1.5", "2.5"),
        ("0.25", "0.35"),
        ("0.125", "0.126"),
        ("t(7)", "t(8)"),
        ('"jobs"', '"pay"'),
        ("np.mean", "np.median"),
        ("factor * x", "factor + x"),
    ],
)
def test_a_change_to_what_it_runs_counts(tmp_path, old, new):
    assert fingerprint(tmp_path) != fingerprint(tmp_path, old, new)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("class Mine", "# A comment.\n\n\nclass Mine"),
        ("A docstring.", "Another."),
        ("UNUSED = 11", "UNUSED = 12"),
        ("141", "142"),
    ],
)
def test_other_edits_do_not(tmp_path, old, new):
    assert fingerprint(tmp_path) == fingerprint(tmp_path, old, new)


def test_it_is_the_same_in_other_processes_and_when_imported_as_usual(tmp_path):
    fingerprint(tmp_path)
    [entry] = validate_study({"models": ["mine:Mine"]}, tmp_path).models
    command = [sys.executable, "-c", "from mine import Mine; print(Mine().own_code.digest)"]
    for seed in ("1", "2"):
        environment = os.environ | {"PYTHONHASHSEED": seed}
        printed = subprocess.check_output(command, cwd=tmp_path, env=environment, text=True)
        assert printed.strip() == entry.model.own_code.digest


def test_a_study_takes_a_notebooks_code_as_it_is_by_then():
    cell = {"__name__": "__main__", "AR": AR, "SCALE": 1}
    exec("class Mine(AR):\n    def scale(self):\n        return SCALE", cell)
    model = cell["Mine"]()
    before = model.fingerprint(PANEL, Settings(), 0)
    cell["SCALE"] = 2
    assert model.fingerprint(PANEL, Settings(), 0) == before
    [entry] = validate_study({"models": [model]}).models
    assert entry.model.fingerprint(PANEL, Settings(), 0) != before


def test_a_users_prior_in_one_of_our_models_counts():
    class Tighter(Minnesota):
        pass

    ours, users = BVARSV(prior=Minnesota()), BVARSV(prior=Tighter())
    assert ours.own_code is None
    assert users.fingerprint(PANEL, Settings(), 0) != ours.fingerprint(PANEL, Settings(), 0)
    stored = users.model_dump(mode="json")
    stored["prior"]["name"] = "tighter"
    assert build_model(stored).model_dump(mode="json") == stored
