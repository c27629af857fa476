"""The statistical agencies and DBnomics on loopback: made-up numbers in their layouts."""

import csv
import io
import json
import random
from dataclasses import dataclass, field

import pandas as pd

from support.loopback import Fault, serving

KEYS = {
    "ecb": "EXR/M.USD.EUR.SP00.A",
    "eurostat": "ei_bssi_m_r2/M.BS-ESI-I.SA.EA21",
    "oecd": "OECD.SDD.STES,DSD_STES@DF_FINMARK,/USA.M.IRLT.PA._Z._Z._Z._Z.N",
    "imf": "IMF.STA,CPI/USA.CPI._T.IX.M",
    "bis": "WS_CBPOL/M.GB",
    "dbnomics": "ECB/EXR/M.USD.EUR.SP00.A",
}
_FORMATS = {"ecb": "csvdata", "eurostat": "SDMX-CSV", "oecd": "csvfile", "bis": "csv"}
_IMF_ACCEPT = "application/vnd.sdmx.data+csv;version=1.0.0"
_PROSE = 'From 1997, the "official" rate;\nearlier, another'


def cut(count, *, admitted):
    """A fault: the true reply without its last lines, or half of one. Its length may admit it."""

    def fault(body):
        lines = body.splitlines(keepends=True)
        lost = (len(lines[-1]) + 1) // 2 if count < 1 else sum(map(len, lines[-count:]))
        return Fault(200, body[:-lost], missing=lost if admitted else 0)

    return fault


@dataclass
class Agencies:
    """Each request takes the next of `faults`, if any is left.

    That is a `Fault`, a function from the true body to one, or None for the true reply.
    """

    url: str = ""
    series: dict = field(default_factory=dict)
    logs: dict = field(default_factory=dict)
    files: dict = field(default_factory=dict)
    faults: list = field(default_factory=list)
    requests: list = field(default_factory=list)
    page_size: int = 1000

    @property
    def addresses(self):
        return {service: f"{self.url}/{service}" for service in KEYS}

    def add(self, service, key, values):
        """Publish a mapping from periods to values, in place of any before."""
        self.series[service, key] = dict(values.items())

    def add_vintages(self, key, vintages):
        """Publish the ECB's log of the changes between these values, given by day."""
        rows, deletions, before = [], [], {}
        for day, values in vintages.items():
            stamp, now = f"{day}T15:30:00.000+01:00", dict(values.items())
            rows += [(p, v, "Replace", stamp, "") for p, v in now.items() if before.get(p) != v]
            deletions += [(p, "", "Delete", "", stamp) for p in before if p not in now]
            before = now
        self.logs[key] = rows + deletions
        self.add("ecb", key, before)

    def add_ons(self, uri, months):
        """A series' file, with its years, quarters and any months one below the other."""
        rows = [["Title", "Made-up series"], ["CDID", uri.split("/")[-2].upper()]]
        rows += [["Source dataset ID", "ZZ"], ["PreUnit", ""], ["Unit", ""]]
        rows += [["Release date", "14-02-2021"], ["Next release", "11 March 2021"]]
        rows += [["Important notes", ""]]
        for frequency, spelling in (("Y", "%Y"), ("Q", "%Y Q%q"), ("M", "%Y %b")):
            if frequency != "M" or months.index.freqstr == "M":
                groups = months.groupby(months.index.asfreq(frequency))
                whole = groups.mean()[groups.size() == groups.size().max()]
                rows += [[p.strftime(spelling).upper(), round(v, 4)] for p, v in whole.items()]
        self.files[uri] = _csv(rows, quoting=csv.QUOTE_ALL)

    def add_bank_of_england(self, code, months):
        rows = [[p.end_time.strftime("%d %b %Y"), value] for p, value in months.items()]
        self.files[code] = _csv([["DATE", code], *rows])

    def answer(self, path, query, headers):
        self.requests.append((path, query, headers["Accept"]))
        reply = self._true_reply(path, query, headers["Accept"])
        fault = self.faults.pop(0) if self.faults else None
        return fault(reply.body) if callable(fault) else fault or reply

    def _true_reply(self, path, query, accept):
        if (file := query.get("uri") or query.get("SeriesCodes") or path) in self.files:
            return Fault(200, self.files[file])
        service, _, asked = [*path[1:].split("/", 2), "", ""][:3]
        keys = sorted(key for own, key in self.series if own == service and _matches(key, asked))
        if not keys:
            return Fault(404, b"No results found")
        if service == "dbnomics":
            return Fault(200, self._page(keys, query))
        if query.get("format") != _FORMATS.get(service) or (
            service == "imf" and accept != _IMF_ACCEPT
        ):
            return Fault(200, b"<?xml version='1.0'?><message:GenericData/>")
        if query.get("includeHistory") == "true":
            rows = [
                _row(service, key, period, value) | {"ACTION": act, "VALID_FROM": a, "VALID_TO": b}
                for key in keys
                for period, value, act, a, b in self.logs[key]
            ]
        else:
            rows = [
                _row(service, k, *each) for k in keys for each in self.series[service, k].items()
            ]
        if service == "oecd":
            random.Random(0).shuffle(rows)
        if service == "imf":
            rows.insert(0, dict.fromkeys(rows[0], "") | {"DATAFLOW": rows[0]["DATAFLOW"]})
        return Fault(200, _csv([rows[0].keys(), *(row.values() for row in rows)]))

    def _page(self, keys, query):
        offset, docs = int(query.get("offset", 0)), []
        for key in keys[offset : offset + self.page_size]:
            values = self.series["dbnomics", key]
            docs.append({"series_code": key.rpartition("/")[2], "series_name": "Made-up series"})
            if query.get("observations") == "1":
                docs[-1]["period"] = [_spelled(period) for period in values]
                docs[-1]["value"] = ["NA" if pd.isna(v) else v for v in values.values()]
        page = {"docs": docs, "limit": self.page_size, "num_found": len(keys), "offset": offset}
        return json.dumps({"errors": None, "series": page}, indent=1).encode()


def _matches(key, asked):
    (flow, _, codes), (asked_flow, _, mask) = key.rpartition("/"), asked.rpartition("/")
    pairs = zip(codes.split("."), mask.split("."), strict=False)
    return flow == asked_flow and (
        mask == "all" or all(not wanted or code in wanted.split("+") for code, wanted in pairs)
    )


def _spelled(period):
    return str(period).replace("Q", "-Q") if isinstance(period, pd.Period) else period


def _row(service, key, period, value):
    flow, codes = key.split("/")
    dimensions = {f"DIMENSION_{place}": code for place, code in enumerate(codes.split("."))}
    if service == "imf" and getattr(period, "freqstr", "") == "M":
        period = period.strftime("%Y-M%m")
    missing = "NaN" if service == "bis" else ""
    cell = {"TIME_PERIOD": _spelled(period), "OBS_VALUE": missing if pd.isna(value) else value}
    before, after = {
        "ecb": ({"KEY": f"{flow}.{codes}"}, {"OBS_STATUS": "A", "TITLE": "Made-up series"}),
        "eurostat": (
            {"DATAFLOW": f"ESTAT:{flow.upper()}(1.0)", "LAST UPDATE": "08/01/21 11:00:00"},
            {"OBS_FLAG": "p", "CONF_STATUS": ""},
        ),
        "oecd": (
            {"STRUCTURE": "DATAFLOW", "STRUCTURE_ID": flow, "ACTION": "I"},
            {"OBS_STATUS": "A", "UNIT_MULT": "0"},
        ),
        "imf": ({"DATAFLOW": flow}, {"SCALE": "0", "FULL_DESCRIPTION": _PROSE}),
        "bis": ({}, {"OBS_STATUS": "A", "OBS_CONF": "F", "OBS_PRE_BREAK": ""}),
    }[service]
    if service == "bis":
        dimensions |= {"UNIT_MULT": "0", "COMPILATION": _PROSE, "TITLE": " Made-up series"}
    return before | dimensions | cell | after


def _csv(rows, **dialect):
    csv.writer(text := io.StringIO(), **dialect).writerows(rows)
    return text.getvalue().encode()


def agencies_server():
    return serving(Agencies())
