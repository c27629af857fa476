"""`--seed-shift` reaches every source of random numbers, and spares pinned tests."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

from support.seeds import SHIFT

TESTS = Path(__file__).parent
PROBE = """
import json, subprocess, sys
from pathlib import Path

import numpy as np, pandas as pd, pytest
from scipy import stats

from ordervar.core import RandomWalk

ON_IMPORT = np.random.default_rng(0).random()
CHILD = "import numpy; print(numpy.random.default_rng(0).random())"
PERIODS = pd.period_range("2000Q1", periods=40, freq="Q")
FRAME = pd.DataFrame({"x": np.sin(np.arange(40) ** 2)}, PERIODS)


def draws():
    return {
        "number": np.random.default_rng(0).random(),
        "next number": np.random.default_rng(1).random(),
        "list": np.random.default_rng([3, 4]).random(),
        "scipy": stats.norm.rvs(random_state=0),
        "fit": float(RandomWalk().fit(FRAME, draws=10, seed=0).draws.shock_sd.sum()),
        "subprocess": float(subprocess.check_output([sys.executable, "-c", CHILD])),
    }


@pytest.fixture(scope="module")
def drawn_by_a_fixture():
    return draws()


@pytest.mark.pinned
def test_pinned(drawn_by_a_fixture):
    Path("pinned.json").write_text(json.dumps(drawn_by_a_fixture))


def test_free():
    found = draws()
    assert found["number"] == found["subprocess"] == ON_IMPORT
    assert isinstance(np.random.RandomState(0), np.random.RandomState)
    Path("free.json").write_text(json.dumps(found))
"""


def draws_under(shift, folder):
    """What a free test and a pinned one draw, in a session with this suite's own conftest.py."""
    folder.mkdir()
    shutil.copy(TESTS / "conftest.py", folder)
    (folder / "test_probe.py").write_text(PROBE)
    options = ["-c", TESTS.parent / "pyproject.toml", "-p", "no:cacheprovider"]
    subprocess.run(
        [sys.executable, "-m", "pytest", *options, "test_probe.py", f"--seed-shift={shift}"],
        cwd=folder,
        env={name: value for name, value in os.environ.items() if name != SHIFT},
        check=True,
    )
    return [json.loads((folder / f"{name}.json").read_text()) for name in ("free", "pinned")]


def test_a_shift_changes_every_draw_but_a_pinned_tests(tmp_path):
    (plain, pinned), (shifted, still_pinned) = (draws_under(n, tmp_path / str(n)) for n in (0, 1))
    assert plain == pinned == still_pinned
    assert plain["number"] == 0.6369616873214543  # NumPy's own first draw from seed 0
    assert not set(plain.values()) & set(shifted.values())
