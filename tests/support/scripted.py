"""A model that misbehaves on cue, and small studies to run it in. Run this as `ordervar`."""

import os
import signal
import time
from pathlib import Path

import numpy as np
import pandas as pd

from ordervar.core.errors import FitError
from ordervar.core.models.benchmarks import AR
from ordervar.core.models.registry import MODELS

REGISTRATION = {"scripted": "support.scripted:Scripted"}
# Subprocesses find this module, and ordervar from any folder.
_FOLDERS = [str(Path(__file__).parents[1]), os.environ.get("PYTHONPATH")]
IMPORTABLE = {"PYTHONPATH": os.pathsep.join(filter(None, _FOLDERS))}


class Scripted(AR):
    """An AR that fails at `fail_at`. The other cues come from outside, and change no fingerprint.

    HANG_FROM=origin   from that origin on, a fit never ends
    DIE_ONCE=path      the first fit to find that file takes it away, and kills its process
    """

    name: str = "scripted"
    fail_at: tuple[str, ...] = ()

    def _sample(self, panel, settings, rng):
        if str(panel.origin) in self.fail_at:
            raise FitError("the chain broke down")
        if str(panel.origin) >= os.environ.get("HANG_FROM", "never") and settings.draws > 10:
            time.sleep(600)
        if (cue := Path(os.environ.get("DIE_ONCE", "no cue"))).exists():
            cue.unlink()
            os.kill(os.getpid(), signal.SIGKILL)
        return super()._sample(panel, settings, rng)


def made_up_data(names=("a", "b", "c")):
    """Persistent, correlated series for 2000Q1 to 2014Q4."""
    values = np.random.default_rng(0).normal(size=(60, len(names))).cumsum(axis=1)
    for row in range(1, len(values)):
        values[row] += 0.6 * values[row - 1]
    periods = pd.period_range("2000Q1", periods=len(values), freq="Q", name="period")
    return pd.DataFrame(values, periods, list(names))


def write_study(folder, text="", data=None, models=("ar",), first_origin="2013Q3", draws=40):
    """A study file beside its data. `text` goes on from within the last model's table."""
    folder.mkdir(exist_ok=True)
    (made_up_data() if data is None else data).to_csv(folder / "data.csv")
    entries = "".join(f'[[models]]\nname = "{name}"\nlags = 2\n' for name in models)
    path = folder / "study.toml"
    path.write_text(
        f'[data]\nfile = "data.csv"\n[sampler]\ndraws = {draws}\nburn = 20\n'
        f'[backtest]\nfirst_origin = "{first_origin}"\nhorizons = [1, 2]\n{entries}{text}'
    )
    return path


if __name__ == "__main__":
    from ordervar.cli.app import main

    MODELS.update(REGISTRATION)
    main()
