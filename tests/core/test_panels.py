"""Panels, transforms, the checks before a fit, and a fit's identity."""

import numpy as np
import pandas as pd
import pytest

from ordervar.core import AR, BVARSV, InputError, Panel, Settings, get_transform
from ordervar.core.data.checks import trim_late_starts
from ordervar.core.data.regressors import robust_scales
from ordervar.core.data.transforms import TRANSFORMS
from ordervar.core.fitting.diagnostics import precedence_gap
from support.bounds import assert_within_error, sd_error
from support.simulate import three_series

LEVELS = pd.Series([100.0, 110.0, 99.0], pd.period_range("2020Q1", periods=3, freq="Q"), name="x")


@pytest.mark.parametrize(
    ("name", "last"),
    [(1, 99), (2, -11), (3, -21), (4, np.log(99)), (5, np.log(0.9)), (6, np.log(0.9 / 1.1)),
     (7, -0.2), ("growth", 400 * np.log(0.9))],
)  # fmt: skip
def test_transforms_follow_freds_definitions(name, last):
    transform = get_transform(name)
    assert transform.apply(LEVELS).iloc[-1] == pytest.approx(last)
    assert transform.apply(LEVELS).isna().sum() == transform.periods_lost


@pytest.mark.parametrize("frequency", ["Q", "M"])
@pytest.mark.parametrize("transform", TRANSFORMS.values(), ids=TRANSFORMS)
def test_each_inverse_gives_back_the_levels(transform, frequency):
    periods = pd.period_range("2000-01", periods=12, freq=frequency)
    levels = pd.Series(np.random.default_rng(0).uniform(50, 150, 12), periods)
    paths = np.tile(transform.apply(levels).to_numpy()[5:], (2, 1))
    assert transform.invert(paths, levels[:5]) == pytest.approx(np.tile(levels[5:], (2, 1)))


def test_a_log_of_zero_names_the_series_and_period():
    with pytest.raises(InputError, match="'x' is 0 in 2020Q1"):
        get_transform("growth").apply(LEVELS - 100)


@pytest.mark.parametrize(
    ("index", "first"),
    [
        (["2020Q2", "2020Q1", "2020Q3"], "2020Q1"),
        (pd.to_datetime(["2020-03-31", "2020-06-30", "2020-09-30"]), "2020Q1"),
        (pd.to_datetime(["2020-03-01", "2020-04-01", "2020-05-01"]), "2020-03"),
    ],
)
def test_a_frame_may_be_indexed_by_labels_or_dates(index, first):
    assert str(Panel.from_frame(pd.DataFrame({"a": [1, 2, 3]}, index)).periods[0]) == first


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda f: f.drop(f.index[5]), "1981Q3 follows 1981Q1"),
        (lambda f: pd.concat([f, f[-1:]]), "1994Q4 is given twice"),
        (lambda f: f.reset_index(drop=True), "Cannot read the period '0'"),
        (lambda f: f.assign(b="text"), "'b' holds"),
        (lambda f: f.assign(b=np.inf), "'b' is infinite in 1980Q1"),
        (lambda f: f.assign(b=0.1), "'b' is constant"),
        (lambda f: f.assign(b=np.arange(60.0)), "'b' follows its own past exactly"),
        (lambda f: f.assign(d=f["a"] - 1e3 * f["c"] + 1), "'a', 'c', 'd' are exactly collinear"),
        (lambda f: f[:15], "have 15 periods .* needs 16"),
        (lambda f: f.assign(b=f["b"][-9:]), "'b' has 9 observations"),
    ],
)
def test_a_panel_that_cannot_be_fitted_is_refused_with_its_cause(change, message):
    with pytest.raises(InputError, match=message):
        BVARSV().fit(change(three_series(60)[0]))


def test_a_model_without_latent_gaps_trims_late_starts_and_refuses_other_gaps():
    frame = three_series(60)[0]
    frame.iloc[:3, 1] = np.nan
    assert str(trim_late_starts(Panel.from_frame(frame), "m").periods[0]) == "1980Q4"
    frame.iloc[-2, 0] = np.nan
    with pytest.raises(InputError, match="'a' is missing in 1994Q3"):
        trim_late_starts(Panel.from_frame(frame), "m")
    with pytest.raises(InputError, match="1994Q3 is missing"):
        AR().fit(frame)


@pytest.mark.statistical
def test_the_scale_estimates_the_shocks_and_ignores_a_pandemic():
    values = 2.5 * np.random.default_rng(0).standard_normal((4000, 1))
    # Trimming a tenth leaves the precision of three fifths of the rows.
    assert_within_error(np.log(robust_scales(values) / 2.5), 0, sd_error(0.6 * 4000))
    values[-6:-4, 0] = -150, 130
    assert robust_scales(values[-240:]) == pytest.approx(robust_scales(values[-240:-6]), rel=0.15)


def test_a_fingerprint_changes_with_whatever_changes_the_draws():
    frame = three_series(60)[0]
    panel, model, settings = Panel.from_frame(frame), BVARSV(), Settings()
    base = model.fingerprint(panel, settings, 0)
    assert base == model.fingerprint(Panel.from_frame(frame.copy()), Settings(chains=4), 0)
    others = {
        model.fingerprint(Panel.from_frame(frame + 1e-12), settings, 0),
        model.fingerprint(Panel.from_frame(frame.shift(freq="Q")), settings, 0),
        model.fingerprint(panel, Settings(horizons=(1,)), 0),
        model.fingerprint(panel, settings, 1),
        BVARSV(prior={"own_lag_mean": 1}).fingerprint(panel, settings, 0),
        BVARSV(prior={"cross_shrinkage": 0.01}).fingerprint(panel, settings, 0),
    }
    assert len(others | {base}) == 7


def test_the_precedence_gap_by_hand():
    one, other = np.array([[0, 1, 2]] * 4), np.array([[0, 1, 2]] + [[1, 0, 2]] * 3)
    assert precedence_gap([one, other]) == (0.25, 0.75)
    assert precedence_gap([other]) == pytest.approx((0.5 / 3, 0.5))
