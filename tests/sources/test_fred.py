"""The real fredapi client, and the keyless downloads, against a loopback server."""

import json
import logging
import traceback
from datetime import UTC, datetime, timedelta
from email.utils import format_datetime

import numpy as np
import pandas as pd
import pytest

from ordervar.core.errors import InputError
from ordervar.tasks.sources import SourceUnavailable, load_dataset
from ordervar.tasks.study import validate_study
from support.files import fred_qd_text, load, random_levels, study_of, zipped
from support.fred_server import KEY, TODAY, Fault, error

GDP = random_levels(12)["GDP"]
FAULTS = {
    "500": (Fault(500, b"<html>Internal error</html>"), "HTTP 500"),
    "html": (Fault(200, b"<!DOCTYPE html><html><p>Maintenance"), "a web page"),
    "well-formed html": (Fault(200, b"<html><body/></html>"), "a web page"),
    "empty": (Fault(200, b""), "an empty reply"),
    "cut short": (Fault(200, b"<observations count='2'>", missing=50), "cut short"),
    "no rows": (Fault(200, b"<observations count='12' offset='0'/>"), "only 0 of 12 rows"),
    "hanging": (Fault(hang=True), "timed out"),
    "echoed key": (Fault(403, f"<html>api_key={KEY}</html>".encode()), "HTTP 403"),
}


@pytest.fixture
def get(fred, tmp_path):
    fred.add("GDP", GDP.to_timestamp())

    def get(series=("GDP",), **data):
        return load(None, series, tmp_path / "cache", source="fred", fred_address=fred.api, **data)

    return get


def test_a_fredapi_without_our_hook_is_refused_before_any_request(get, fred, monkeypatch):
    monkeypatch.delattr("fredapi.Fred._Fred__fetch_data")
    with pytest.raises(InputError, match="pip install fredapi=="):
        get()
    assert not fred.requests


def retries(pauses):
    return [pause for pause in pauses if pause > 0.5]


def test_a_series_arrives_with_its_gaps_and_vintage(get, fred):
    fred.add("GDP", {"2003-01-01": ".", "2003-04-01": 7})
    dataset = get()
    np.testing.assert_array_equal(dataset.levels["GDP"], [*GDP, np.nan, 7])
    assert dataset.vintage == TODAY


def test_pages_are_joined_and_requests_spaced(get, fred, pauses):
    fred.page_size = 5
    pd.testing.assert_series_equal(get().levels["GDP"], GDP)
    assert [query.get("offset") for _, query in fred.requests] == [None, "5", "10", None]
    assert pauses and max(pauses) <= 0.5


@pytest.mark.parametrize(("fault", "cause"), FAULTS.values(), ids=FAULTS)
def test_a_lasting_fault_is_named_and_a_passing_one_retried(
    get, fred, pauses, caplog, fault, cause
):
    caplog.set_level(logging.DEBUG)
    fred.faults = [fault] * 4
    with pytest.raises(SourceUnavailable, match=f"4 attempts .*{cause}") as raised:
        get(timeout=0.05 if fault.hang else 30)
    assert retries(pauses) == [1, 2, 4]
    report = traceback.TracebackException.from_exception(raised.value, capture_locals=True)
    ours = [frame for frame in report.stack if "test_fred" not in frame.filename]
    assert KEY not in f"{[frame.locals for frame in ours]} {caplog.text} {raised.value}"
    assert KEY not in "".join(traceback.format_exception(raised.value))

    fred.faults = [] if fault.hang else [fault]
    pd.testing.assert_series_equal(get().levels["GDP"], GDP)


@pytest.mark.parametrize("status", [423, 429])
def test_a_spent_quota_is_outlasted(get, fred, pauses, caplog, status):
    fred.faults = [error(status, "Wait.")] * 3
    pd.testing.assert_series_equal(get().levels["GDP"], GDP)
    assert max(pauses) > 60 and "Waiting 65 s" in caplog.text
    fred.faults = [error(status, "Wait.")] * 4
    with pytest.raises(SourceUnavailable, match=f"4 attempts .*HTTP {status}"):
        get(["CPI"])


@pytest.mark.parametrize("fault", [Fault(hang=True), Fault(403)], ids=["stalled", "refused"])
def test_the_librarys_user_agent_comes_first_and_then_our_own(get, fred, fault):
    fred.faults = [fault]
    get(timeout=0.3)
    assert fred.agents[0].startswith("python-httpx/") and fred.agents[-1] == "ordervar"


def test_freds_title_and_unit_are_kept_and_can_be_done_without(get, fred, pauses):
    fred.faults = [None, Fault(500)]
    bare = get()
    assert (bare.descriptions, bare.units, retries(pauses)) == ({}, {}, [])
    for dataset in (get(), get(offline=True), get(real_time=False)):
        assert (dataset.descriptions, dataset.units) == ({"GDP": "Made-up GDP"}, {"GDP": "Index"})
        assert dataset.inputs == bare.inputs


def test_retry_after_is_honoured_in_seconds_or_as_a_date(get, fred, pauses):
    later = format_datetime(datetime.now(UTC) + timedelta(seconds=100), usegmt=True)
    fred.faults = [error(429, "", Retry_After="17"), error(503, "", Retry_After=later)]
    get()
    first, second = retries(pauses)
    assert first == 17 and 17 < second <= 100


def test_a_request_to_wait_for_long_ends_the_attempts(get, fred):
    fred.faults = [error(429, "", Retry_After="3600")]
    with pytest.raises(SourceUnavailable, match=r"1 attempt .* wait 3600 s"):
        get()


def test_missing_key_bad_key_and_unknown_series_differ(get, fred, monkeypatch):
    with pytest.raises(InputError, match="FRED has no 'GPD'"):
        get(["GPD"])
    with pytest.raises(InputError, match="no FRED series id"):
        get(["GDP&limit=1"])
    fred.series["NONE"] = []
    with pytest.raises(InputError, match="no observations of 'NONE'"):
        get(["NONE"])
    monkeypatch.setenv("FRED_API_KEY", "f" * 32)
    with pytest.raises(InputError, match="does not accept the key"):
        get()
    monkeypatch.delenv("FRED_API_KEY")
    with pytest.raises(InputError, match="FRED_API_KEY is not set"):
        get()
    assert len(fred.requests) == 3


def test_a_refusal_that_quotes_the_key_is_scrubbed(get, fred):
    fred.faults = [error(400, f"Bad Request. Cannot serve {KEY}.")]
    with pytest.raises(InputError, match=r"Cannot serve \*\*\*"):
        get()


def test_the_cache_stands_in_with_a_notice_and_holds_no_key(get, fred, tmp_path, monkeypatch):
    fred.add("CPI", GDP.to_timestamp() * 2)
    fresh = get(["GDP", "CPI"])
    kept = [path.name.encode() + path.read_bytes() for path in (tmp_path / "cache").iterdir()]
    assert len(kept) == 4  # two series, and their descriptions
    assert not any(KEY.encode() in each for each in [*kept, *(r.content for r in fresh.inputs)])

    fred.faults, fred.requests = [Fault(500)] * 8, []
    stale = get(["GDP", "CPI"])
    assert stale.panel.checksum == fresh.panel.checksum
    assert "Using the copy of FRED's GDP cached on" in stale.notices[0]
    assert len(fred.requests) == 4  # the second series does not wait for a server that is down
    study = study_of(None, ["GDP"], source="fred", fred_address=fred.api)
    with pytest.raises(SourceUnavailable):
        load_dataset(study, tmp_path / "cache", allow_stale=False)

    monkeypatch.delenv("FRED_API_KEY")
    fred.requests = []
    assert get(["GDP", "CPI"], offline=True).panel.checksum == fresh.panel.checksum
    with pytest.raises(SourceUnavailable, match="No copy is cached"):
        get(["UNRATE"], offline=True)
    assert not fred.requests


def test_as_of_gives_that_days_values_and_is_fetched_once(get, fred):
    fred.add("X", {"2020-01-01": 1, "2020-04-01": 2}, "2020-07-30", until="2020-10-29")
    fred.add("X", {"2020-01-01": 10, "2020-04-01": 20, "2020-07-01": 30}, "2020-10-30")
    for _ in range(2):
        assert get(["X"], as_of="2020-10-29").levels["X"].tolist() == [1, 2]
    assert [path for path, _ in fred.requests] == ["/fred/series/observations", "/fred/series"]
    assert get(["X"]).levels["X"].tolist() == [10, 20, 30]
    with pytest.raises(InputError, match="no vintage of 'X' as early as 2019-01-01"):
        get(["X"], as_of="2019-01-01")


def test_more_vintages_than_one_request_allows(get, fred, monkeypatch):
    fred.most_vintages = 100
    monkeypatch.setattr("ordervar.tasks.sources.services.fred._MOST_VINTAGES", 100)
    days = pd.date_range("2015-04-01", periods=180)
    for number, day in enumerate(days):
        fred.add("DAILY", {day: number}, f"{day + pd.Timedelta(days=1):%Y-%m-%d}")
    fred.page_size = 70
    dataset = get(["DAILY"], real_time=True, aggregate="last")
    assert dataset.panel_at("2015-08").values[-1, 0] == days.get_loc("2015-08-31")
    assert len(dataset.inputs) == 2


def test_freds_recorded_releases_replay_in_real_time(get, fred, shared):
    recorded = json.loads((shared / "fred-api/series_observations_all_releases.json").read_text())
    fields = ("date", "value", "realtime_start", "realtime_end")
    fred.series["GDP"] = [tuple(map(row.get, fields)) for row in recorded["observations"]]
    dataset = get(real_time=True)
    assert dataset.panel_at("2014Q1").values[-2:, 0].tolist() == [17089.6, 17149.6]


PAGE = b"""<html><a href="/fred-md/monthly/2003-04-md.csv">MD</a>
<a href="/fred-md/quarterly/current.csv?sc_lang=en&amp;hash=1">current</a>
<a href='/fred-md/quarterly/2003-02-qd.csv?sc_lang=en&amp;hash=2'>new</a>
<a href="/fred-md/quarterly/2002-11-qd.csv">old</a></html>"""


@pytest.fixture
def download(fred, tmp_path, monkeypatch):
    monkeypatch.delenv("FRED_API_KEY")
    fred.files["/page"] = PAGE
    for name, rows in [("current", 10), ("2002-11-qd", 11), ("2003-02-qd", 12)]:
        text = fred_qd_text(random_levels(rows), [5, 1])
        fred.files[f"/fred-md/quarterly/{name}.csv"] = text.encode()

    def download(path="/page", source="fred-qd", **data):
        return load(
            None, (), tmp_path / "c", source=source, download_address=fred.url + path, **data
        )

    return download


def test_the_newest_dated_link_is_downloaded_without_a_key(download):
    dataset = download()
    assert (dataset.vintage, str(dataset.panel.origin)) == ("2003-02", "2002Q4")
    assert download(as_of="2002-12-15").vintage == "2002-11"
    assert download("/fred-md/quarterly/current.csv").vintage == "2002Q2"


def test_a_page_in_place_of_the_file_never_replaces_the_cached_copy(download, fred):
    good = download()
    fred.files["/fred-md/quarterly/2003-02-qd.csv"] = b"<html>We have moved</html>"
    stale = download()
    assert (stale.panel.checksum, stale.vintage) == (good.panel.checksum, "2003-02")
    assert "is not a table" in stale.notices[0]


def test_a_moved_page_points_to_the_setting(download):
    with pytest.raises(SourceUnavailable, match=r"HTTP 404.*--data FILE.*download_address"):
        download("/gone")


def test_fred_md_takes_the_monthly_link(download, fred):
    text = "sasdate,A\nTransform:,1\n12/1/2002,1\n1/1/2003,2\n2/1/2003,4\n"
    fred.files["/fred-md/monthly/2003-04-md.csv"] = text.encode()
    assert str(download(source="fred-md").panel.origin) == "2003-02"


def test_one_series_may_come_from_the_other_database(download, fred):
    months = pd.period_range("2000-01", "2003-02", freq="M")
    rows = "".join(f"{own.month}/1/{own.year},{at}\n" for at, own in enumerate(months))
    fred.files["/fred-md/monthly/2003-04-md.csv"] = f"sasdate,M\nTransform:,1\n{rows}".encode()
    quarterly = download().levels.iloc[:, 0]
    data = {"source": "fred-md", "frequency": "mixed", "download_address": f"{fred.url}/page"}
    series = {quarterly.name: {"source": "fred-qd"}, "M": "level"}
    levels = load_dataset(validate_study({"data": data, "series": series})).levels
    assert levels[quarterly.name].dropna().tolist() == quarterly.tolist()
    assert levels["M"].dropna().tolist() == list(range(len(months)))


def publish(fred, name, content):
    """Add a file to the page, as the St. Louis Fed files it."""
    path = f"/fred-md/{name}" if name.endswith(".zip") else f"/fred-md/quarterly/{name}"
    fred.files[path] = content
    fred.files["/page"] += f'<a href="{path}?sc_lang=en">file</a>'.encode()


def database(rows):
    return fred_qd_text(random_levels(rows, seed=rows), [1, 1]).encode()


def test_a_corrected_file_is_the_newest_and_an_undated_one_is_named(download, fred):
    publish(fred, "2003-05-qd.csv", database(12))
    publish(fred, "2003-rev-05-qd.csv", database(13))
    publish(fred, "spring-qd.csv", database(14))
    for dataset in (download(), download(offline=True)):
        assert (dataset.vintage, str(dataset.panel.origin)) == ("2003-05", "2003Q1")
        assert "one may be newer: 'spring-qd.csv'. They" in " ".join(dataset.notices)
    assert download(as_of="2003-05-15").vintage == "2003-02"


@pytest.fixture
def history(fred, download):
    early = {"old/FRED-QD_2001m8.csv": database(6), "old/FRED-QD_2001m11.csv": database(7)}
    late = {"FRED-QD_2002m02.csv": database(8), "FRED-QD_2002m05.csv": database(9)}
    publish(fred, "historical_fred-qd.zip", zipped(early))
    publish(fred, "historical-vintages-of-fred-qd-2002-02-to-2002-05.zip", zipped(late))
    publish(fred, "historical-vintages-of-fred-md-2001-01-to-2002-09.zip", b"another database")
    publish(fred, "fred-qd_appendix.zip", b"no vintages")


def test_as_of_reaches_into_the_zips_which_are_fetched_once(download, history, fred):
    def zips():
        return [path for path, _ in fred.requests if path.endswith(".zip")]

    assert download().vintage == "2003-02" and not zips()
    assert download(as_of="2002-02-28").panel.frame.equals(random_levels(8, seed=8))
    assert len(zips()) == 1
    assert download(as_of="2002-09-30").vintage == "2002-05"
    assert download(as_of="2001-10-31").vintage == "2001-08"
    assert len(zips()) == 2
    with pytest.raises(InputError, match="no FRED-QD vintage as early as 2001-01-31"):
        download(as_of="2001-01-31")


def test_real_time_downloads_every_vintage(download, history):
    for dataset in (download(real_time=True), download(real_time=True, offline=True)):
        labels = ["2001-08", "2001-11", "2002-02", "2002-05", "2002-11", "2003-02"]
        assert [raw.vintage for raw in dataset.inputs] == labels
        assert dataset.panel_at("2001Q3").frame.CPI.equals(random_levels(7, seed=7).CPI[1:])
    assert download("/fred-md/historical_fred-qd.zip").real_time


def test_a_page_in_place_of_a_zip_is_not_cached(download, history, fred):
    good = fred.files[path := "/fred-md/historical_fred-qd.zip"]
    fred.files[path] = b"<html>Moved</html>"
    with pytest.raises(SourceUnavailable, match="is not a zip"):
        download(as_of="2001-10-31")
    fred.files[path] = good
    assert download(as_of="2001-10-31").vintage == "2001-08"
