"""Vintages rebuilt from the ECB's log of changes."""

import numpy as np
import pandas as pd
import pytest

from ordervar.core.errors import InputError
from ordervar.tasks.sources import SourceUnavailable
from support.agencies import cut
from support.files import load, random_levels

KEY = "RTD/Q.S0.S.G_GDPM_TO_C.E"
GDP = random_levels(24)["GDP"]  # to 2005Q4


def revised(values, period, change):
    return values + change * (values.index == period)


VINTAGES = {
    "2005-06-01": GDP[:"2005Q1"],
    "2005-09-07": revised(GDP[:"2005Q2"], "2005Q1", 0.5),
    "2005-10-05": revised(GDP[:"2005Q2"], "2005Q2", 0.25),  # and 2005Q1 is as it first was
    "2005-12-07": GDP["2001Q1":"2005Q3"],  # a year is withdrawn
    "2006-03-01": revised(GDP["2000Q3":], "2003Q1", 1),  # and half of it restored
}


@pytest.fixture
def get(agencies):
    agencies.add_vintages(KEY, VINTAGES)

    def get(key=KEY, **data):
        return load(None, {"GDP": {"key": key}}, source="ecb", addresses=agencies.addresses, **data)

    return get


def assert_is(levels, vintage):
    pd.testing.assert_series_equal(levels["GDP"].dropna(), vintage)


@pytest.mark.parametrize("shuffled", [False, True])
def test_every_vintage_is_rebuilt(get, agencies, shuffled):
    if shuffled:
        np.random.default_rng(0).shuffle(agencies.logs[KEY])
    days = list(VINTAGES)
    for day, following in zip(days, [*days[1:], "2020-01-01"], strict=True):
        for as_of in (day, str(np.datetime64(following) - 1)):
            dataset = get(as_of=as_of)
            assert_is(dataset.levels, VINTAGES[day])
            assert dataset.vintage == day
    with pytest.raises(InputError, match="its first is 2005-06-01"):
        get(as_of="2005-05-31")


def test_each_origin_sees_what_was_first_published_with_it(get):
    dataset = get(actuals="first-release")
    firsts = {"2005Q1": "2005-06-01", "2005Q2": "2005-09-07", "2005Q3": "2005-12-07"}
    for origin, day in firsts.items():
        assert_is(dataset.panel_at(origin).frame, VINTAGES[day]["2000Q3":])
        assert dataset.actuals.loc[origin, "GDP"] == VINTAGES[day][origin]
    assert dataset.panel_at("2004Q4") is None


def test_other_dataflows_give_their_history_when_it_is_needed(get, agencies):
    agencies.add_vintages("MNA/Q.GDP", VINTAGES)
    assert not get("MNA/Q.GDP").real_time
    assert get("MNA/Q.GDP", real_time=True).real_time
    assert_is(get("MNA/Q.GDP", as_of="2005-09-30").levels, VINTAGES["2005-09-07"])


def test_a_value_ends_when_it_expires_and_a_days_last_change_counts(get, agencies):
    june, july, august = (f"2020-{month}-01T00:30:00+02:00" for month in ("06", "07", "08"))
    agencies.logs[KEY] = [
        ("2019-Q3", 1, "Replace", june, august),
        ("2019-Q4", 2, "Replace", june, ""),
        ("2019-Q4", "", "Delete", "", july),
        ("2019-Q4", 3, "Replace", july, ""),
        ("2020-Q1", 4, "Replace", june, july),
        ("2020-Q1", 6, "Replace", "2020-07-01T16:00:00+02:00", ""),
        ("2020-Q1", 5, "Replace", july, "2020-07-01T16:00:00+02:00"),
    ]
    expected = {"2020-06-30": [1, 2, 4], "2020-07-01": [1, 3, 6], "2020-08-01": [3, 6]}
    for day, values in expected.items():
        assert list(get(as_of=day).levels["GDP"]) == values


@pytest.mark.parametrize("copy", [0, 1])
def test_a_copy_that_silently_lost_its_deletions_is_passed_over(get, agencies, copy):
    agencies.faults = [*[None] * copy, cut(4, admitted=False)]
    assert_is(get().levels, VINTAGES["2006-03-01"])
    assert len({accept for *_, accept in agencies.requests}) == 2


def test_a_log_that_cannot_be_trusted_is_refused(get, agencies):
    with pytest.raises(InputError, match="no wildcard"):
        get("RTD/Q.S0.S.G_GDPM_TO_C.")
    assert not agencies.requests
    agencies.faults = [cut(0.5, admitted=False)] * 4
    with pytest.raises(SourceUnavailable, match="cut short"):
        get()
    period, value, *rest = agencies.logs[KEY][0]
    agencies.logs[KEY].append((period, value + 1, *rest))
    with pytest.raises(SourceUnavailable, match="two values for 2000-Q1"):
        get()
