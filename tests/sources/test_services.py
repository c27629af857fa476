"""The agencies, DBnomics and files at addresses, against a loopback server."""

import numpy as np
import pandas as pd
import pytest

from ordervar.cli.app import run
from ordervar.core.errors import InputError
from ordervar.tasks.sources import SourceUnavailable, load_dataset
from ordervar.tasks.study import Study, load_study, validate_study
from support.agencies import KEYS, cut
from support.files import load, random_levels, zipped
from support.loopback import Fault

MONTHS = random_levels(24, ["A", "B", "C"], "2020-01")
PLACES = [*KEYS, "address"]
PASSING_FAULTS = {
    "503": (Fault(503, b"<html>Unavailable</html>"), "HTTP 503"),
    "html": (Fault(200, b"\n<!DOCTYPE html><html><p>Maintenance"), "a web page"),
    "empty": (Fault(200, b""), "an empty reply"),
    "cut in a line": (cut(0.5, admitted=True), "cut short"),
    "cut at a line's end": (cut(4, admitted=True), "cut short"),
}


@pytest.fixture
def get(agencies, tmp_path):
    """Load series, of which each service and the address `/a.csv` have one to begin with."""
    for service, key in KEYS.items():
        agencies.add(service, key, MONTHS["A"])
    agencies.files["/a.csv"] = MONTHS[["A"]].to_csv().encode()

    def get(series, allow_stale=True, regressors=(), **data):
        if series == "address":
            series = {"A": {"file": f"{agencies.url}/a.csv"}}
        elif isinstance(series, str):
            series = {"A": {"source": series, "key": KEYS[series]}}
        tables = {"data": {"addresses": agencies.addresses, **data}, "models": ["ar"]}
        study = validate_study({**tables, "series": series, "regressors": regressors})
        return load_dataset(study, tmp_path / "cache", allow_stale)

    return get


@pytest.mark.parametrize("service", KEYS)
def test_a_series_arrives_in_order_with_its_gaps_and_its_reply(get, agencies, service):
    values = MONTHS["A"].mask(MONTHS.index == "2020-07")
    agencies.add(service, KEYS[service], values)
    sent = []
    agencies.faults = [lambda body: sent.append(body) or Fault(200, body)]
    dataset = get(service)
    pd.testing.assert_series_equal(dataset.levels["A"], values)
    (raw,) = dataset.inputs
    assert sent[0] in raw.content and KEYS[service] in raw.name
    assert dataset.vintage == "2021-12"
    assert len(agencies.requests) == 1


def test_sources_and_frequencies_mix_in_one_study(get, agencies, fred, write):
    quarters = MONTHS.groupby(MONTHS.index.asfreq("Q")).mean()
    days = pd.bdate_range("2020-01-01", "2021-12-31")
    daily = pd.Series(np.arange(len(days), dtype=float), days)
    agencies.add("ecb", "MNA/Q.GDP", quarters["B"])
    agencies.add("bis", "WS_CBPOL/D.GB", daily.set_axis(days.strftime("%Y-%m-%d")))
    fred.add("C", MONTHS["C"].to_timestamp())
    series = {service: {"source": service, "key": key} for service, key in KEYS.items()} | {
        "gdp": {"key": "MNA.Q.GDP"},
        "MNA/Q.GDP": {},
        "rate": {"source": "bis", "key": "WS_CBPOL/D.GB", "aggregate": "last"},
        "us": {"source": "fred", "key": "c"},
        "A": {"file": f"{agencies.url}/a.csv"},
        "B": {"file": write(MONTHS.to_csv())},
    }
    regressors = {"outside": {"source": "imf", "key": KEYS["imf"], "future": "hold"}}
    dataset = get(series, regressors=regressors, source="ecb", fred_address=fred.api)
    expected = dict.fromkeys([*KEYS, "A"], "A") | dict.fromkeys(["gdp", "MNA/Q.GDP", "B"], "B")
    for name, column in (expected | {"us": "C"}).items():
        np.testing.assert_allclose(dataset.levels[name], quarters[column])
    np.testing.assert_array_equal(dataset.levels["rate"], daily.resample("QE").last())
    np.testing.assert_allclose(dataset.regressors[0].levels, quarters["A"])
    assert dataset.descriptions["ecb"] == dataset.descriptions["bis"] == "Made-up series"


def test_a_week_belongs_to_the_month_of_its_thursday(get, agencies):
    agencies.add("ecb", KEYS["ecb"], {f"2020-W{week:02}": week for week in range(1, 54)})
    levels = get("ecb").levels["A"]  # week 1 began on 30 December 2019
    assert (levels["2020-01"], levels["2020-02"], levels["2020-12"]) == (3, 7.5, 51)


@pytest.mark.parametrize("place", PLACES)
@pytest.mark.parametrize("fault", PASSING_FAULTS)
def test_a_fault_is_retried_and_never_replaces_the_copy(get, agencies, place, fault):
    reply, cause = PASSING_FAULTS[fault]
    agencies.faults = [reply]
    np.testing.assert_array_equal(get(place).levels["A"], MONTHS["A"])
    agencies.faults = [reply] * 8
    with pytest.raises(SourceUnavailable, match=cause):
        get(place, allow_stale=False)
    stale = get(place)
    np.testing.assert_array_equal(stale.levels["A"], MONTHS["A"])
    assert "Using the copy" in stale.notices[0]
    np.testing.assert_array_equal(get(place, offline=True).levels["A"], MONTHS["A"])
    assert len(agencies.requests) == 10


@pytest.mark.parametrize("service", KEYS)
def test_a_cut_in_a_line_is_seen_whatever_length_is_claimed(get, agencies, service):
    agencies.faults = [lambda body: Fault(200, body[: body.rindex(b"2021-") + 4])] * 4
    with pytest.raises(SourceUnavailable, match="cut short"):
        get(service)


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("M,2020-01,1.5\nM,2020-02,10", "cut short"),
        ("M,2020-01,1\nM,2020-01,2\n", "2020-01 of one series is given twice"),
        ("M,2020-01,1\nM,2020-02,inf\n", "'inf' in 2020-02"),
        ("M,2020-01,1\nM,2020-02,1;5\n", "'1;5' in 2020-02"),
        ("M,2020-01,1\nM,2020-13,2\n", "'2020-13', which is no date"),
    ],
)
def test_unsound_rows_are_refused(get, agencies, rows, cause):
    agencies.faults = [Fault(200, f"FREQ,TIME_PERIOD,OBS_VALUE\n{rows}".encode())] * 4
    with pytest.raises(SourceUnavailable, match=cause):
        get("bis")


@pytest.mark.parametrize("place", PLACES)
def test_a_spent_quota_is_waited_for(get, agencies, pauses, place):
    agencies.faults = [Fault(429, headers={"Retry-After": "17"})]
    assert len(get(place).levels) == 24
    assert max(pauses) == 17
    agencies.faults = [Fault(429, headers={"Retry-After": "3600"})]
    with pytest.raises(SourceUnavailable, match="wait 3600 s"):
        get(place, allow_stale=False)


@pytest.mark.parametrize("service", KEYS)
@pytest.mark.parametrize(
    ("reply", "message"),
    [
        (Fault(404, b"No results found"), "Unknown series"),
        (Fault(413, b"<faultstring>EXTRACTION_TOO_BIG</faultstring>"), "more than it sends"),
        (Fault(200, b"<env:Envelope><queued><id>1</id></queued>"), "more than it sends"),
        (Fault(400, b"<faultstring>INVALID_QUERY</faultstring>"), "HTTP 400: INVALID_QUERY$"),
    ],
)
def test_a_refusal_is_final_and_no_copy_hides_it(get, agencies, service, reply, message):
    get(service)
    agencies.faults = [reply]
    with pytest.raises(InputError, match=message) as error:
        get(service)
    assert not isinstance(error.value, SourceUnavailable)
    assert KEYS[service] in str(error.value)
    assert len(agencies.requests) == 2


@pytest.mark.parametrize("service", KEYS)
def test_a_key_that_matches_several_series(get, agencies, service):
    flow = KEYS[service].rpartition("/")[0].replace("EXR", "ZZ") + "2"
    for name, values in MONTHS.items():  # no two share a period, so they could pass for one
        agencies.add(service, f"{flow}/M.{name}", values.iloc["ABC".index(name) :: 3])
    entry = {"source": service, "key": f"{flow}/M."}
    with pytest.raises(InputError, match=r"matches 3 series .* 'M.A', 'M.B', 'M.C'"):
        get({"x": entry})
    chosen = get({"x": entry | {"column": "M.B"}}).levels["x"].dropna()
    np.testing.assert_array_equal(chosen, MONTHS["B"].iloc[1::3])
    for key in (f"{flow}/M.A+B+C", f"{flow}/."):
        whole = get({}, source=service, key=key).levels
        assert [name[:3] for name in whole] == ["M.A", "M.B", "M.C"]


def test_dbnomics_pages_are_joined(get, agencies):
    for name, values in MONTHS.items():
        agencies.add("dbnomics", f"P/D/M.{name}", values)
    agencies.page_size, data = 2, {"source": "dbnomics", "key": "P/D/M."}
    np.testing.assert_array_equal(get({}, **data).levels, MONTHS)
    assert [query["offset"] for _, query, _ in agencies.requests] == ["0", "2"]
    np.testing.assert_array_equal(get(["M.C"], offline=True, **data).levels["M.C"], MONTHS["C"])

    agencies.faults = [None, *[Fault(200, b'{"series": {"docs": [], "num_found": 3}}')] * 4]
    with pytest.raises(SourceUnavailable, match="only 2 of 3 series"):
        get({}, allow_stale=False, **data)
    agencies.faults = [None, lambda body: Fault(200, body.replace(b"M.C", b"M.A"))]
    with pytest.raises(SourceUnavailable, match="changed its list"):
        get({}, allow_stale=False, **data)
    agencies.faults = [Fault(200, b'{"series": {"docs": [], "num_found": 90000}}')]
    with pytest.raises(InputError, match="90,000 series, and the limit"):
        get({}, **data)


def test_annual_data_and_a_series_without_values_are_refused(get, agencies):
    agencies.add("imf", KEYS["imf"], {"2019": 1, "2020": 2})
    with pytest.raises(InputError, match=r"such as 2019\. Annual"):
        get("imf")
    for service in ("bis", "dbnomics"):
        agencies.add(service, KEYS[service], MONTHS["A"] * np.nan)
        with pytest.raises(InputError, match="has no values for"):
            get(service)


def test_eurostats_own_reply_reads_as_the_file_does(get, agencies, shared):
    path = shared / "downloads" / "eurostat_sdmx_namq_10_gdp_d1.csv"
    agencies.faults = [Fault(200, path.read_bytes())]
    served = get({}, source="eurostat", key="namq_10_gdp/Q.CP_MEUR.SCA.D1.").levels
    np.testing.assert_array_equal(served, load(path).levels)


@pytest.mark.parametrize(
    ("series", "data", "message"),
    [
        ({"gdp": {"source": "ecb"}}, {}, "'gdp' is no key of the ECB"),
        ({"x": {"source": "bis", "key": "A/M.GB?startPeriod=2020"}}, {}, "no key of the BIS"),
        ({"x": {"source": "dbnomics", "key": "EXR/M.USD"}}, {}, "no key of DBnomics"),
        ({"x": {"key": "A/B"}}, {"source": "macrodata"}, "needs a `source`"),
        ({"x": {"key": "A/B", "file": "a.csv"}}, {}, "has no `file`"),
        ({"x": {"source": "fred-qd", "key": "A/B"}}, {}, "takes no `key`"),
        ({"x": {"source": "ecb", "key": "A/B", "sheet": "1"}}, {}, "has no `sheet`"),
        ({"x": {"file": "https://"}}, {}, "names no host"),
        ({}, {"source": "ecb"}, "Name the series to get from ECB"),
        ({}, {"key": "A/B"}, "needs a `source`"),
        ({}, {"addresses": {"ebc": "http://127.0.0.1"}}, "Unknown service 'ebc'"),
        ({}, {"addresses": {"fred": "http://127.0.0.1"}}, "is `fred_address`"),
    ],
)
def test_a_mistake_in_the_study_is_named_before_any_request(get, agencies, series, data, message):
    with pytest.raises(InputError, match=message):
        get(series, **data)
    assert not agencies.requests


def test_an_address_survives_the_study_file_the_store_and_the_flag(agencies, write, home, capsys):
    agencies.add_ons("/timeseries/ab12/zz", MONTHS["A"])
    address = f"{agencies.url}/generator?uri=/timeseries/ab12/zz&to=2030-01-01&token=t0ps3cret"
    path = write(f'[series]\ncpi = {{ file = "{address}", column = "AB12" }}', "study.toml")
    study = load_study(path)
    assert Study.model_validate(study.model_dump(mode="json")) == study
    dataset = load_dataset(study)
    np.testing.assert_array_equal(dataset.levels["cpi"], MONTHS["A"])
    assert [(raw.name, raw.vintage) for raw in dataset.inputs] == [
        ("127.0.0.1's file for 'cpi'", "2021-12")
    ]

    keyed = write('[data]\nsource = "ecb"\n[series]\nAB12 = { key = "A/B" }', "keyed.toml")
    command = ["data", str(keyed), "--data", address, "--home", str(home)]
    assert run(command) == 0
    assert capsys.readouterr().out.splitlines()[1] == f"2020-01,{MONTHS['A'].iloc[0]}"
    agencies.files.clear()
    assert run(command) == 2
    said = capsys.readouterr().err
    assert "HTTP 404" in said and "t0ps3cret" not in said


def test_an_address_may_hold_a_zip_of_vintages(agencies):
    files = {"2021-12.csv": MONTHS[:-1].to_csv(), "2022-01.csv": (MONTHS + 1).to_csv()}
    agencies.files["/all.zip"] = zipped(files)
    dataset = load(f"{agencies.url}/all.zip")
    np.testing.assert_array_equal(dataset.panel_at("2021-11").values, MONTHS[:-1])
    np.testing.assert_array_equal(dataset.panel.values, MONTHS + 1)
