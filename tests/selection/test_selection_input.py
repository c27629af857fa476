import numpy as np
import pandas as pd
import pytest

from ordervar.core import InputError
from ordervar.core.selection.evidence import EvidenceSearch
from ordervar.core.selection.ssvs import SSVS

BOTH = pytest.mark.parametrize(
    "selector",
    [EvidenceSearch(draws=200), SSVS(draws=200), SSVS(draws=200, correlation="design")],
    ids=["evidence", "ssvs", "ssvs-design"],
)


@pytest.fixture
def data():
    frame = pd.DataFrame(np.random.default_rng(0).normal(size=(30, 4)), columns=[*"abcy"])
    return frame.assign(y=frame.y + 0.5 * frame.a)


@BOTH
def test_units_change_nothing(data, selector):
    scales = pd.Series({"a": 1e9, "b": 1e-9, "c": 1.0, "y": 1e6})
    moved = (data + 100) * scales
    one, other = selector.fit(data, "y"), selector.fit(moved, "y")
    np.testing.assert_allclose(one.inclusion, other.inclusion, atol=1e-9)
    np.testing.assert_allclose(one.table()["mean"] * 1e6 / scales[:3].array, other.table()["mean"])
    np.testing.assert_allclose(one.models().log_bayes_factor, other.models().log_bayes_factor)
    np.testing.assert_allclose((one.predict(data).q95 + 100) * 1e6, other.predict(moved).q95)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda d: d.drop(columns="y"), "Unknown column 'y'"),
        (lambda d: d[["y"]], "no predictor"),
        (lambda d: d.assign(b="high"), "'b' holds"),
        (lambda d: d.assign(b=0.0), "'b' is constant"),
        (lambda d: d.assign(y=0.1), "'y' is constant"),
        (lambda d: d.assign(c=3 - 2 * d.a), "'a' and 'c' are duplicates"),
        (lambda d: d.assign(c=d.y), "'y' and 'c' are duplicates"),
        (lambda d: d.rename(columns={"b": "a"}), "'a' is given twice"),
        (lambda d: d.assign(b=np.inf), "'b' is infinite"),
        (lambda d: d.assign(b=np.nan), r"0 of 30 are complete \('b' lacks 30"),
        (lambda d: d[:4], "Too few rows"),
        (lambda d: d.assign(c=d.a + d.b), "'c' is an exact combination"),
        (lambda d: d.assign(y=d.a + d.b), "'y' is an exact combination"),
        (lambda d: d.assign(d=d.a**2)[:6], "4 predictors need 7 rows"),
    ],
)
def test_bad_data_name_their_cause(data, change, cause):
    with pytest.raises(InputError, match=cause):
        SSVS().fit(change(data), "y")


@pytest.mark.statistical
def test_the_evidence_search_takes_exact_combinations(data):
    exact = data.assign(d=data.b + data.c, y=data.a - data.b)
    found = EvidenceSearch(draws=300).fit(exact, "y")
    assert found.models().predictors[0] == "a, b"
    np.testing.assert_allclose(found.predict(exact)["mean"], exact.y, atol=0.01)


def test_rows_with_gaps_are_left_out_with_a_notice(data):
    gappy, selector = data.assign(b=data.b.where(data.index > 2)), EvidenceSearch(draws=200)
    found = selector.fit(gappy, "y")
    assert found.notices == ["Left out 3 of 30 rows for gaps: 'b' lacks 3."]
    pd.testing.assert_frame_equal(found.table(), selector.fit(data[3:], "y").table())


def test_unknown_names_and_incomplete_scenarios_are_refused(data):
    with pytest.raises(InputError, match="Unknown predictor 'y'"):
        SSVS(always=["y"]).fit(data, "y")
    found = SSVS(draws=50).fit(data, "y")
    with pytest.raises(InputError, match="lack these predictors: b, c"):
        found.predict(data[["a"]])
    with pytest.raises(InputError, match="'c' is missing in row 0"):
        found.predict(data.assign(c=np.nan))
