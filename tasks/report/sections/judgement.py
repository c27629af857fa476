"""Whether a desk's assumptions helped: the baseline's record beside that of its model alone."""

import numpy as np
import pandas as pd

from ordervar.core.comparison.labels import BASELINE, POOL
from ordervar.tasks.report.formatting import counted, figure, listed, number
from ordervar.tasks.report.page import Block, Text
from ordervar.tasks.report.table import Column, Table
from ordervar.tasks.results.run_tables import RunTables, where

__all__ = ["judgement"]

# A smaller gain in the CRPS is within the error of simulation.
_LEVEL = 0.02
_FEW_ORIGINS = 12
_NOTE = (
    "Over all horizons, and for the same forecasts. The gain is the fall in the CRPS, an error "
    "that counts the whole distribution, so a band that was too narrow counts against it."
)


def judgement(tables: RunTables) -> list[Block]:
    """Nothing until a baseline has an outcome."""
    pairs = _pairs(tables)
    if pairs.empty:
        return []
    squares = pairs.assign(own=pairs["error"] ** 2, alone=pairs["error_alone"] ** 2)
    groups = squares.groupby("series", sort=False)
    rows = groups[["own", "alone", "crps", "crps_alone"]].mean().assign(count=groups.size())
    rows = rows.assign(gain=1.0 - rows["crps"] / rows["crps_alone"]).reset_index()
    headlines = [own.series for own in tables.outlook.labels.values() if own.headline]
    columns: dict[str, Column] = {
        "Series": "series",
        "Forecasts": lambda row: number(row["count"], ".0f"),
        "RMSFE, baseline": lambda row: figure(np.sqrt(row["own"])),
        "RMSFE, model alone": lambda row: figure(np.sqrt(row["alone"])),
        "Gain in CRPS": lambda row: number(row["gain"], "+.0%"),
    }
    verdict = _verdict(tables.labelled(rows[rows["series"].isin(headlines)]), pairs)
    table = Table.of("The baseline beside the model alone", tables.labelled(rows), columns, _NOTE)
    return [Text(verdict), table]


def _pairs(tables: RunTables) -> pd.DataFrame:
    """Each origin's first baseline, with the pool or the model that it was made from."""
    record = tables["track_record"]
    own = where(record, model=BASELINE)
    if own.empty or BASELINE in tables.models:
        return own.iloc[:0]
    own = own[own["edition"] == own.groupby("origin")["edition"].transform("min")]
    editions = tables.store.query("editions", name=tables.run.name).set_index("edition")["run_id"]
    sources = []
    for edition in own["edition"].unique():
        models, members = tables.store.read_all(
            int(editions[edition]), ["models", "pool_members"]
        ).values()
        sources.append((edition, POOL if len(members) else models["model"].iloc[0]))
    alone = record.merge(pd.DataFrame(sources, columns=["edition", "model"]))
    return own.merge(alone, on=["edition", "series", "target"], suffixes=("", "_alone"))


def _verdict(rows: pd.DataFrame, pairs: pd.DataFrame) -> str:
    groups = {
        "improved the forecasts of": rows["gain"] > _LEVEL,
        "worsened the forecasts of": rows["gain"] < -_LEVEL,
        "made little difference to": rows["gain"].abs() <= _LEVEL,
    }
    said = [f"{verb} {listed(rows['series'][own], 6)}" for verb, own in groups.items() if own.any()]
    origins = pairs["origin"].nunique()
    basis = f"This rests on {counted(origins, 'round')} with outcomes"
    caution = ", too few to tell skill from luck" if origins < _FEW_ORIGINS else ""
    lead = f"Assumptions and judgement have {'; '.join(said)}. " if said else ""
    return f"{lead}{basis}{caution}."
