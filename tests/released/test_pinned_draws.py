"""A stored fit is reused by its identity, so the same identity must give the same draws."""

import json

import numpy as np
import pytest
from released.record_draws import CASES, RECORD, SETTINGS, make_panel, run

from ordervar.core import AR, Settings
from ordervar.core.models.registry import MODELS

pytestmark = pytest.mark.pinned


def test_every_model_is_pinned():
    assert {case["name"] for case in CASES.values()} == set(MODELS)


@pytest.mark.parametrize("case", CASES)
def test_draws_change_only_with_the_sampler_version(case):
    pinned, fresh = json.loads(RECORD.read_text())[case], run(case)
    assert fresh["sampler_version"] == pinned["sampler_version"], "run record_draws.py"
    assert fresh["fingerprint"] == pinned["fingerprint"], "stored fits would be fitted again"
    np.testing.assert_allclose(
        fresh["draws"],
        pinned["draws"],
        rtol=1e-4,
        atol=1e-6,
        err_msg="raise the model's sampler_version, or stale fits will be reused",
    )


def test_a_new_setting_counts_only_where_it_is_used():
    class LaterAR(AR):
        __module__ = AR.__module__  # as a later release would have it
        damping: float = 1.0

    class LaterSettings(Settings):
        thin: int = 1

    panel, settings = make_panel(False), SETTINGS.model_dump()
    before = AR().fingerprint(panel, SETTINGS, 0)
    assert LaterAR().fingerprint(panel, LaterSettings(**settings), 0) == before
    assert LaterAR(damping=0.5).fingerprint(panel, SETTINGS, 0) != before
    assert AR().fingerprint(panel, LaterSettings(**settings, thin=2), 0) != before
