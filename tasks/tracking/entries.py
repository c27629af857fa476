"""What MLflow is told of a run: names, parameters and metrics, in the characters it accepts."""

import hashlib
import json
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from ordervar.core.comparison.labels import ALL_SERIES, BASELINE, JOINT, POOL, POOLS, WHOLE
from ordervar.tasks.results.run_tables import RunTables, flatten, where
from ordervar.tasks.results.score_table import Standings
from ordervar.tasks.results.shocks import shock_results
from ordervar.tasks.tracking.datasets import input_checksum, outside_dataset, run_dataset
from ordervar.tasks.tracking.outside import outside_scores

__all__ = ["TABLES", "Entry", "children", "parent"]

TABLES = [
    *("forecasts", "comparison", "calibration", "diagnostics", "failures", "inputs"),
    *("pool_forecasts", "pool_members", "selection", "editions"),
    *("outside_forecasts", "outside_sources"),
]
_LONGEST_PART, _LONGEST_VALUE = 80, 500
_PLOTTED, _HEADLINE_SERIES = 3, 4
_HEADLINES = {"alpl": "log score gain", "rmsfe": "RMSFE gain", "crps": "CRPS gain"}
_ON_OUTSIDERS = (
    "An outside forecast, scored on the targets that it shares with the models. Where its `count` "
    "is below theirs, the scores are of other periods: the report compares them on the same ones."
)


@dataclass
class Entry:
    """One MLflow run. A metric has one value, and a curve has one for each step."""

    name: str
    parameters: dict[str, str] = field(default_factory=dict)
    metrics: dict[str, float] = field(default_factory=dict)
    curves: dict[str, list[float]] = field(default_factory=dict)
    specification: dict[str, Any] = field(default_factory=dict)
    dataset: dict[str, str] = field(default_factory=dict)
    tags: dict[str, str] = field(default_factory=dict)
    failed: bool = False
    is_outside: bool = False

    def set(self, settings: Mapping[str, Any]) -> None:
        for name, value in settings.items():
            items = value if isinstance(value, list) else [value]
            text = ", ".join(
                v if isinstance(v, str) else json.dumps(v, ensure_ascii=False) for v in items
            )
            cut = text if len(text) <= _LONGEST_VALUE else f"{text[:400]}… {_digest(text)}"
            if cut:
                self.parameters[_key(name)] = cut

    def measure(self, value: Any, *name: object) -> None:
        if pd.notna(value) and abs(value) < float("inf"):
            self.metrics[_key(*name)] = float(value)


def parent(tables: RunTables) -> Entry:
    run = tables.run
    entry = Entry(f"{run.name} {run.kind} {run.id}", failed=run.status == "partial")
    entry.dataset = run_dataset(tables)
    if run.kind == "select":
        entry.set(
            {
                "kind": run.kind,
                **flatten(run.study),
                "input_checksum": input_checksum(tables["inputs"]),
            }
        )
        for predictor, inclusion in tables["selection"][["predictor", "inclusion"]].to_numpy():
            entry.measure(inclusion, "inclusion", predictor)
        return entry
    entry.set({"kind": run.kind, "benchmark": tables.benchmark, "models": tables.models})
    entry.set(flatten({"data": run.study["data"]}) | _shared(tables))
    entry.set(json.loads(tables["models"]["settings"].iloc[0]))
    entry.set({"transforms": dict(tables["series"][["series", "transform"]].to_numpy())})
    standings = Standings(tables)
    if run.kind == "forecast":
        entry.set({"published": standings.leaders[0]})
        _medians(entry, tables, standings.leaders[0], lead_by_target=True)
    for row in where(standings.table, period=WHOLE, series=ALL_SERIES).to_dict("records"):
        if row["model"] in POOLS:
            entry.measure(row["gain"], row["model"], f"{row['measure']}_gain", f"h{row['horizon']}")
    return entry


def children(tables: RunTables) -> list[Entry]:
    """In the study's order, outside forecasts last. Every setting is a parameter, to compare."""
    if not tables.models:
        return []
    standings, shared = Standings(tables), _shared(tables)
    entries = [_model(row, tables) for row in tables["models"].to_dict("records")]
    if len(tables["pool_members"]):
        entries.append(_pool(tables))
    if BASELINE in set(standings.leaders) - set(tables.models):
        entries.append(_baseline(tables))
    dataset = run_dataset(tables)
    for entry in entries:
        entry.set(shared)
        entry.dataset = dataset
        if tables.run.kind == "forecast":
            _medians(entry, tables, entry.name)
        _scores(entry, where(standings.table, model=entry.name), standings)
        _curves(entry, standings)
        _fit(entry, tables)
    labels = dict.fromkeys(tables["outside_sources"].get("model", ()))
    entries += [_outsider(label, standings) for label in labels]
    swept = [_key(name) for own in tables["models"]["swept"] for name in json.loads(own)]
    _bring_forward(entries, list(dict.fromkeys(["model", *swept])))
    return entries


def _model(row: Mapping[Any, Any], tables: RunTables) -> Entry:
    specification = json.loads(row["specification"])
    failed = len(where(tables["failures"], model=row["model"])) > 0
    entry = Entry(row["model"], specification=specification, failed=failed)
    window = "expanding" if pd.isna(row["window_length"]) else int(row["window_length"])
    entry.set({"model": specification["name"], "window": window})
    # A leading underscore would put a user's code first among the compare view's axes.
    own = {key.lstrip("_"): value for key, value in specification.items() if key != "name"}
    entry.set(flatten(own))
    entry.set({"series": json.loads(row["series"])} | json.loads(row["settings"]))
    entry.set(json.loads(row["swept"]))
    return entry


def _pool(tables: RunTables) -> Entry:
    members = tables["pool_members"][["model", "series", "weight"]]
    entry = Entry(POOL, specification={"name": POOL, "members": members.to_dict("records")})
    entry.set({"model": POOL, "members": list(members["model"].unique())})
    return entry


def _baseline(tables: RunTables) -> Entry:
    stated = [json.loads(own) for own in tables["assumptions"].get("specification", ())]
    entry = Entry(BASELINE, specification={"name": BASELINE, "assumptions": stated})
    entry.set({"model": BASELINE, "assumptions": [own["name"] for own in stated]})
    return entry


def _outsider(label: str, standings: Standings) -> Entry:
    tables = standings.tables
    files, rows = (
        where(tables[own], model=label) for own in ("outside_sources", "outside_forecasts")
    )
    stated = [own for own in tables.run.study["compare"]["outside"] if own["label"] == label]
    entry = Entry(label, specification={"name": "outside", "files": stated}, is_outside=True)
    entry.dataset = outside_dataset(tables, label)
    entry.tags["mlflow.note.content"] = _ON_OUTSIDERS
    entry.set({"model": "outside", "note": list(files["note"].dropna().unique())})
    entry.set({"input_checksum": input_checksum(files)})
    if len(rows):
        entry.set({"series": list(rows["series"].unique())} | _span(rows))
    _scores(entry, outside_scores(standings, label), standings)
    return entry


def _bring_forward(entries: list[Entry], axes: list[str]) -> None:
    """Have the compare view open on `axes`, each once.

    It plots the three parameters that differ and come first in the alphabet. An axis that its own
    name leaves out gets a second name, which starts with `axis.`.
    """
    names = {name for entry in entries for name in entry.parameters}
    differing = {name for name in names if len({e.parameters.get(name) for e in entries}) > 1}
    wanted = [axis for axis in axes if axis in differing][:_PLOTTED]
    renamed: set[str] = set()
    for _ in wanted:  # one that is brought forward may push another out
        plotted = sorted(differing | {f"axis.{axis}" for axis in renamed})[:_PLOTTED]
        renamed |= set(wanted) - set(plotted)
    for entry in entries:
        for axis in renamed & entry.parameters.keys():
            entry.parameters[f"axis.{axis}"] = entry.parameters[axis]


def _shared(tables: RunTables) -> dict[str, Any]:
    shared: dict[str, Any] = _span(tables["forecasts"])
    shared["input_checksum"] = input_checksum(tables["inputs"])
    shared["data_checksum"] = tables.store.panel(tables.run.id).checksum
    for row in tables["editions"].to_dict("records"):
        shared |= {"edition": row["edition"], "vintage": row["vintage"]}
    return shared


def _span(forecasts: pd.DataFrame) -> dict[str, Any]:
    origins = forecasts["origin"]
    return {"first_origin": str(origins.min()), "last_origin": str(origins.max())}


def _medians(entry: Entry, tables: RunTables, model: str, *, lead_by_target: bool = False) -> None:
    """All by target, which means the same in every edition, after the numbered headlines."""
    rows = where(tables["forecasts"], model=model)[["series", "target", "horizon", "q50"]]
    medians = [
        (series, target.asfreq("Q") if series in tables.quarterly else target, horizon, median)
        for series, target, horizon, median in rows.to_numpy()
    ]
    for place, name in enumerate(tables.series[:_HEADLINE_SERIES], start=1):
        # The one logged first is plotted, and the editions before and after both have this target.
        for series, target, horizon, median in sorted(medians, key=lambda own: own[2] != 2):
            if series == name and (lead_by_target or horizon == 1):
                entry.measure(
                    median, f"{place}. median", series, target if lead_by_target else "h1"
                )
    for series, target, _, median in medians:
        entry.measure(median, "median", series, target)


def _headlines(entry: Entry, rows: pd.DataFrame, horizon: int) -> None:
    """Numbered, since the compare view lists metrics by name. It plots the one logged first."""
    overall = where(rows, period=WHOLE, series=ALL_SERIES, horizon=horizon)
    for place, (measure, title) in enumerate(_HEADLINES.items(), start=1):
        for gain in where(overall, measure=measure)["gain"]:
            entry.measure(gain, f"{place}. {title}", f"h{horizon}")


def _scores(entry: Entry, rows: pd.DataFrame, standings: Standings) -> None:
    """`alpl/h1` for the average over series and `alpl/GDPC1/h1` for one; sub-periods come last.

    `rows` are the entry's own, of a comparison with the benchmark.
    """
    if rows.empty:
        return
    _headlines(entry, rows, standings.horizons[0])
    contested = set(standings.tables["outside_forecasts"].get("series", ()))
    for row in rows[rows["period"].isin(standings.periods)].to_dict("records"):
        measure = "joint_alpl" if row["measure"] == JOINT else row["measure"]
        at = [f"h{row['horizon']}"]
        if row["period"] != WHOLE:
            at.append(row["period"])
        if row["series"] != ALL_SERIES:
            if row["period"] == WHOLE:
                entry.measure(row["score"], measure, row["series"], *at)
            if row["period"] == WHOLE and row["series"] in contested:
                entry.measure(row["gain"], f"{measure}_gain", row["series"], *at)
                if measure == "rmsfe":
                    entry.measure(row["count"], "count", row["series"], *at)
            continue
        entry.measure(row["gain"], f"{measure}_gain", *at)
        if measure == "alpl":
            for name in ("count", "dm_pvalue", "mcs_pvalue", "bootstrap_rank"):
                entry.measure(row[name], name, *at)
            entry.measure(row["score"], measure, *at)
    key = {"period": WHOLE, "model": entry.name, "series": ALL_SERIES}
    for row in where(standings.tables["calibration"], **key).to_dict("records"):
        entry.measure(row["coverage_90"], "coverage_90", f"h{row['horizon']}")


def _curves(entry: Entry, standings: Standings) -> None:
    if not standings.horizons or entry.name == standings.benchmark:
        return
    leads = where(standings.leads, model=entry.name, horizon=standings.horizons[0])
    if len(leads):
        name = _key("cumulative_log_score_lead", f"h{standings.horizons[0]}")
        entry.curves[name] = list(leads.sort_values("target")["difference"].cumsum())


def _fit(entry: Entry, tables: RunTables) -> None:
    figures = where(tables["diagnostics"], model=entry.name)
    for name in ("forecast_error_max", "rhat_max", "ess_min", "precedence_gap_mean"):
        if len(own := where(figures, name=name)):
            entry.measure(own["value"].agg("min" if name == "ess_min" else "max"), name)
    if tables.run.kind == "shocks":
        for results in shock_results(tables, entry.name):
            for name, value in results.statistics.items():
                entry.measure(value, name, results.identification)
    if tables.run.kind == "forecast":
        for row in where(tables["forecasts"], model=entry.name).to_dict("records"):
            for moment in ("mean", "sd"):
                entry.measure(row[moment], moment, row["series"], f"h{row['horizon']}")


def _key(*parts: object) -> str:
    """Joined by slashes. A part that had to change gets a digest, so that no two become one."""
    cleaned = []
    for part in map(str, parts):
        plain = re.sub(r"[^\w\-. ]|^\.|\.$", "_", part)[:_LONGEST_PART]
        cleaned.append(part if plain == part else f"{plain}_{_digest(part)}")
    return "/".join(cleaned)


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:6]
