"""A policy rate that stands still for years, and then climbs in steps."""

from pathlib import Path

import pandas as pd
import pytest

from ordervar.core import build_model

pytestmark = pytest.mark.statistical

CASE = Path(__file__).parents[1] / "drivers" / "cases" / "fit_policy_rate.csv"


@pytest.mark.parametrize("seed", [0, 1])
@pytest.mark.parametrize(
    "settings",
    [
        {"name": "bvarsv-pl"},
        {"name": "bvarsvo-pl"},
        {"name": "ar-sv"},
        {"name": "bvarsv-pl", "prior": "normal-gamma"},
    ],
)
def test_its_band_a_year_ahead_is_a_few_points_wide_and_so_is_its_sd(settings, seed):
    frame = pd.read_csv(CASE, index_col=0)
    posterior = build_model(settings).fit(frame, horizons=(12,), draws=300, burn=200, seed=seed)
    policy = posterior.predict().summary().set_index("series").loc["policy"]
    assert policy["q05"] < frame["policy"].iloc[-1] < policy["q95"]
    assert 1 < policy["q95"] - policy["q05"] < 8
    assert 0.3 < policy["sd"] < 4
