"""When a series is overdue."""

from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest

from ordervar.core.errors import InputError
from ordervar.tasks.sources import load_dataset
from ordervar.tasks.sources.freshness import overdue
from ordervar.tasks.study import load_study, validate_study

SPACINGS = {"rate": "B", "claims": "W-SAT", "prices": "MS", "gdp": "QS"}


@pytest.fixture(scope="module")
def late(tmp_path_factory):
    """The series that are overdue on a day, in a quarterly study of data to June 2023."""
    folder = tmp_path_factory.mktemp("freshness")
    for name, spacing in SPACINGS.items():
        days = pd.date_range("2015-01-01", "2023-06-30", freq=spacing, name="date")
        pd.DataFrame({name: np.sin(np.arange(len(days)))}, days).to_csv(folder / f"{name}.csv")
    series = {name: {"file": folder / f"{name}.csv"} for name in SPACINGS}
    latest = load_dataset(validate_study({"series": series})).latest

    def on(day, gdp=None, **data):
        own = series | {"gdp": series["gdp"] | (gdp or {})}
        found = overdue(validate_study({"series": own, "data": data}), latest, day)
        return {name: own.in_words for name, own in found.items()}

    return on


def test_each_series_goes_by_its_own_frequency(late):
    assert late(date(2023, 7, 31)) == {}
    assert late(date(2023, 9, 1)) == {"rate": "30 June 2023", "claims": "24 June 2023"}
    assert late(date(2023, 12, 31)).keys() == {"rate", "claims", "prices"}
    assert late(date(2024, 3, 1)).items() >= {"prices": "June 2023", "gdp": "2023Q2"}.items()


def test_a_study_sets_the_age_for_all_series_or_one(late):
    day = date(2023, 6, 30) + timedelta(400)
    assert list(late(day, max_age=400)) == ["claims"]
    assert late(day, max_age="none") == {}
    assert list(late(day, gdp={"max_age": 399}, max_age="none")) == ["gdp"]
    assert "gdp" not in late(day, gdp={"max_age": "none"}, max_age=1)


@pytest.mark.parametrize("age", [0, -1, True, 1.5, "3 months", 10**12])
def test_an_age_is_a_number_of_days(age):
    with pytest.raises(InputError, match=r"`data.max_age`: Give a number of days"):
        validate_study({"data": {"max_age": age}})


def test_a_study_that_ends_in_the_past_on_purpose_has_none(late):
    day = date(2026, 1, 1)
    assert late(day, end="2022Q4") == late(day, as_of=date(2023, 7, 1)) == {}
    assert len(late(day, end="2030Q4")) == 4
    demo = load_study("demo")
    latest = load_dataset(demo).latest
    assert {own.in_words for own in latest.values()} == {"2009Q3"}
    assert overdue(demo, latest, day) == {}
