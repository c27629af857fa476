"""Shift every seed, as `pytest --seed-shift N` does.

All random numbers, the samplers' too, come from `default_rng` or, in SciPy, from `RandomState`.
Both are replaced by versions that derive another stream from their seed and the shift. Equal seeds
still give equal draws. The shift is in the environment, so that subprocesses share it.
"""

import os
from pathlib import Path

import numpy as np

SHIFT = "ORDERVAR_TEST_SEED_SHIFT"
_STARTUP = Path(__file__).parent / "startup"
_default_rng, _RandomState = np.random.default_rng, np.random.RandomState


def _shifted(seed):
    shift = int(os.environ.get(SHIFT, "0"))
    if shift and isinstance(seed, int | np.integer | list | tuple | np.ndarray):
        # Adding the shift would give one test's seed 1 the draws of its seed 0 under the next.
        return np.random.PCG64(np.random.SeedSequence(seed, spawn_key=[shift]))
    return seed


def default_rng(seed=None):
    return _default_rng(_shifted(seed))


class _StandIn(type):
    def __call__(cls, seed=None):
        return _RandomState(_shifted(seed))

    def __instancecheck__(cls, instance):
        return isinstance(instance, _RandomState)


class RandomState(_RandomState, metaclass=_StandIn):
    """A class and not a function, because libraries also pass it to `isinstance`."""


def replace_generators(assign=setattr):
    assign(np.random, "default_rng", default_rng)
    assign(np.random, "RandomState", RandomState)


def shift_seeds(monkeypatch, shift):
    """Here and in any Python that is started from here, until the patch is undone."""
    replace_generators(monkeypatch.setattr)
    monkeypatch.setenv(SHIFT, str(shift))
    monkeypatch.setenv("PYTHONPATH", str(_STARTUP), prepend=os.pathsep)
