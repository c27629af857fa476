"""The sections that say how far to trust a run, and what it rests on."""

import json
from collections import Counter
from pathlib import PurePath
from typing import Any

import pandas as pd

from ordervar.core.fitting.diagnostics import problems, wide_bands
from ordervar.tasks.report.formatting import counted, listed, number, span
from ordervar.tasks.report.page import Block, Fold, Section, Text
from ordervar.tasks.report.table import Cell, Table
from ordervar.tasks.results.run_tables import RunTables, flatten

__all__ = ["cautions", "diagnostics", "provenance"]

_WORST = {
    "forecast_error_max": ("Largest Monte Carlo error", "max", ".1%"),
    "rhat_max": ("Highest R-hat", "max", ".2f"),
    "ess_min": ("Fewest effective draws", "min", ",.0f"),
    "precedence_gap_mean": ("Largest mean precedence gap", "max", ".2f"),
    "precedence_gap_max": ("Largest precedence gap", "max", ".2f"),
    "explosive_share": ("Largest share of explosive draws", "max", ".0%"),
    "band_ratio_max": ("Widest 90% band, over the data's range", "max", ".1f"),
}


def cautions(tables: RunTables) -> list[str]:
    """What a reader of the conclusion alone must not miss."""
    found = []
    if len(failures := tables["failures"]):
        found.append(
            f"Fits of {listed(failures['model'].unique())} failed. Nothing stands in for them, "
            "and comparisons leave out the targets that they miss. See Diagnostics."
        )
    if poor := _poor_fits(tables):
        total = len(tables["diagnostics"][["model", "origin"]].drop_duplicates())
        found.append(
            f"{poor.total()} of {counted(total, 'fit')} failed a sampler check "
            f"({listed(poor)}). See Diagnostics."
        )
        found += wide_bands(tables["diagnostics"])
    if len(skipped := tables["skipped"]):
        found.append(f"{counted(len(skipped), 'origin')} had no vintage of the data, and no fit.")
    if tables.run.kind == "select":  # whatever is not about how a file was read
        files = tuple(tables["inputs"]["name"])
        found += [text for text in tables["notices"]["message"] if not text.startswith(files)]
    notices = tables["notices"].get("message", ())
    found += [text for text in notices if text.startswith("Caution: ") and text not in found]
    scenarios = tables["scenarios"]
    if len(scenarios):
        warned = scenarios.dropna(subset="warning").to_dict("records")
        found += [f"{row['scenario']}, {row['model']}: {row['warning']}" for row in warned]
    return found


def diagnostics(tables: RunTables) -> Section:
    figures, poor, blocks = tables["diagnostics"], _poor_fits(tables), list[Block]()
    if len(figures):
        shown = {name: rule for name, rule in _WORST.items() if name in set(figures["name"])}
        body = []
        for model, own in figures.groupby("model", sort=False):
            worst = own.groupby("name")["value"].agg(["min", "max"])
            cells = [number(worst[end].get(name), form) for name, (_, end, form) in shown.items()]
            body.append([str(model), str(own["origin"].nunique()), str(poor[str(model)]), *cells])
        headings = ["Model", "Fits", "Failed a check", *(title for title, _, _ in shown.values())]
        note = (
            "The Monte Carlo error is the largest of any forecast, as a share of its standard "
            "deviation. R-hat near 1 and many effective draws mean that a chain has settled. The "
            "precedence gap is 0 when chains agree on the ordering, and ½ when they are unrelated."
        )
        blocks.append(
            Table("The sampler's checks, at each model's worst fit", headings, body, note)
        )
    if len(failures := tables["failures"]):
        body = [
            [str(model), listed(own["origin"].unique(), 8), own["message"].iloc[0]]
            for model, own in failures.groupby("model", sort=False)
        ]
        blocks.append(
            Table("Failed fits", ["Model", "Origins", "First cause"], body, text_columns=3)
        )
    blocks += [Text(message, "note") for message in tables["notices"].get("message", ())]
    return Section("Diagnostics", blocks)


def provenance(tables: RunTables) -> Section:
    files = [*tables["inputs"].to_dict("records"), *tables["outside_sources"].to_dict("records")]
    sources = [
        [
            row["name"],
            "" if pd.isna(row.get("vintage")) else row["vintage"],
            Cell(row["checksum"], style="checksum"),
        ]
        for row in files
    ]
    blocks: list[Block] = [
        Table("Inputs", ["Source", "Vintage", "SHA-256"], sources, text_columns=3)
    ]
    if tables.series:
        blocks += [Text(_design(tables)), _series(tables), _models(tables)]
    settings = json.dumps(_without_folders(tables.run.study), indent=2, ensure_ascii=False)
    return Section("Data and settings", [*blocks, Fold("Every setting", [Text(settings, "code")])])


def _design(tables: RunTables) -> str:
    # An update may have run some models longer, which the notices say.
    settings = min(map(json.loads, tables["models"]["settings"]), key=lambda own: own["draws"])
    at_least = "at least " if tables["models"]["settings"].nunique() > 1 else ""
    origins = tables["forecasts"]["origin"]
    return (
        f"{counted(origins.nunique(), 'origin')}, {span(origins)}. Each fit ran "
        f"{counted(settings['chains'], 'chain')} of {at_least}{settings['burn']:,} warm-up sweeps "
        f"and {settings['draws']:,} draws, from seed {settings['seed']}. Outcomes are the data's "
        f"{'first releases' if tables.study.data.actuals == 'first-release' else 'latest values'}."
    )


def _series(tables: RunTables) -> Table:
    frame = tables.store.panel(tables.run.id).frame
    body = []
    for name, transform in tables["series"][["series", "transform"]].to_numpy():
        seen = frame[name].dropna().index.to_series()
        gaps = frame[name].loc[seen.min() : seen.max()].isna().sum() if len(seen) else 0
        label = "" if tables.names[name] == name else tables.names[name]
        body.append([name, label, transform, span(seen) if len(seen) else "", str(gaps)])
    headings = ["Series", "Label", "Transform", "Observed", "Gaps"]
    return Table("Series", headings, body, text_columns=4)


def _models(tables: RunTables) -> Table:
    body = []
    for row in tables["models"].to_dict("records"):
        prior = flatten(json.loads(row["specification"])).get("prior.name", "")
        window = "expanding" if pd.isna(row["window_length"]) else f"{row['window_length']:.0f}"
        count = len(json.loads(row["series"]))
        body.append([row["model"], row["name"], str(prior), str(row["lags"]), window, str(count)])
    return Table(
        "Models", ["Label", "Model", "Prior", "Lags", "Window", "Series"], body, text_columns=3
    )


def _poor_fits(tables: RunTables) -> Counter[str]:
    if tables["diagnostics"].empty:
        return Counter()
    wide = tables["diagnostics"].pivot(index=["model", "origin"], columns="name", values="value")
    fits = zip(wide.index.get_level_values("model"), wide.to_dict("records"), strict=True)
    return Counter(model for model, own in fits if problems({str(k): v for k, v in own.items()}))


def _without_folders(settings: Any) -> Any:
    """The page gets forwarded, so it names files without the folders of the author's machine."""
    if isinstance(settings, dict):
        return {key: _without_folders(own) for key, own in settings.items() if own is not None}
    if isinstance(settings, list):
        return [_without_folders(own) for own in settings]
    if isinstance(settings, str) and PurePath(settings).is_absolute():
        return PurePath(settings).name
    return settings
