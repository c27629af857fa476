"""A loopback server that speaks FRED's XML, serves plain files, and misbehaves on request."""

from dataclasses import dataclass, field
from xml.etree.ElementTree import Element, SubElement, tostring

from support.loopback import Fault, serving

KEY = "0123456789abcdef" * 2
TODAY = "2024-10-30"
_EARLIEST, _LATEST = "1776-07-04", "9999-12-31"


def error(status, message, **headers):
    return Fault(status, tostring(Element("error", code=str(status), message=message)), headers)


@dataclass
class Fred:
    """`series[id]` lists (date, value, realtime_start, realtime_end), as ALFRED keeps them.

    Each request takes the next of `faults`, if any is left; None there means a true reply.
    """

    url: str = ""
    series: dict = field(default_factory=dict)
    files: dict = field(default_factory=dict)
    faults: list = field(default_factory=list)
    requests: list = field(default_factory=list)
    agents: list = field(default_factory=list)
    page_size: int = 100_000
    most_vintages: int = 2000

    @property
    def api(self):
        return f"{self.url}/fred"

    def add(self, name, values, released="2000-01-01", until=_LATEST):
        """Add a mapping from dates to values, which held from `released` to `until`."""
        rows = [(str(day)[:10], str(value), released, until) for day, value in values.items()]
        self.series.setdefault(name, []).extend(rows)

    def answer(self, path, query, headers):
        self.agents.append(headers["User-Agent"])
        self.requests.append((path, query))
        if self.faults and (fault := self.faults.pop(0)):
            return fault
        if not path.startswith("/fred/"):
            return Fault(200, self.files[path]) if path in self.files else Fault(404, b"<html/>")
        if query.get("api_key") != KEY:
            return error(400, "Bad Request.  The value for variable api_key is not registered.")
        if (rows := self.series.get(query["series_id"])) is None:
            return error(400, "Bad Request.  The series does not exist.")
        if path.endswith("/series"):
            root = Element("seriess")
            SubElement(root, "series", title=f"Made-up {query['series_id']}", units="Index")
            return Fault(200, tostring(root))
        if path.endswith("/vintagedates"):
            root, page = self._page("vintage_dates", sorted({row[2] for row in rows}), query)
            for day in page:
                SubElement(root, "vintage_date").text = day
            return Fault(200, tostring(root, xml_declaration=True))
        return self._observations(rows, query)

    def _observations(self, rows, query):
        start, end = query.get("realtime_start", TODAY), query.get("realtime_end", TODAY)
        if len({row[2] for row in rows if start <= row[2] <= end}) > self.most_vintages:
            return error(400, "Bad Request.  This exceeds the maximum number of vintage dates.")
        valid = sorted(row for row in rows if row[2] <= end and row[3] >= start)
        if rows and not valid:
            return error(400, "Bad Request.  The series does not exist in ALFRED but may in FRED.")
        root, page = self._page("observations", valid, query)
        root.attrib |= {"realtime_start": start, "realtime_end": end}
        for day, value, since, until in page:
            clipped = {"realtime_start": max(since, start), "realtime_end": min(until, end)}
            SubElement(root, "observation", clipped, date=day, value=value)
        return Fault(200, tostring(root, xml_declaration=True))

    def _page(self, tag, rows, query):
        offset, limit = int(query.get("offset", 0)), self.page_size
        paging = {"count": str(len(rows)), "offset": str(offset), "limit": str(limit)}
        root = Element(tag, paging, realtime_start=_EARLIEST, realtime_end=_LATEST)
        return root, rows[offset : offset + limit]


def fred_server():
    return serving(Fred())
