"""The conclusion and sections of a variable selection."""

import re

from ordervar.tasks.report import plots
from ordervar.tasks.report.formatting import counted, listed, number, percent, with_error
from ordervar.tasks.report.page import Block, Picture, Section, Text
from ordervar.tasks.report.sections.selection_tables import (
    likeliest,
    model_table,
    prediction_table,
    predictor_table,
)
from ordervar.tasks.report.table import Table
from ordervar.tasks.results.run_tables import RunTables

__all__ = ["selection_conclusion", "selection_sections"]

_MOST_NAMED_IN_BLOCK = 12


def selection_conclusion(tables: RunTables) -> list[str]:
    rows = tables["selection"].sort_values("inclusion", ascending=False, kind="stable")
    target, likely = tables.run.study["target"], rows[rows["inclusion"] > 0.5]
    named = [f"{name} ({percent(p)})" for name, p in likely[["predictor", "inclusion"]].to_numpy()]
    candidates = counted(len(rows), "candidate")
    sentences = [
        f"Of {candidates}, the likely "
        f"{'predictor' if len(named) == 1 else 'predictors'} of {target} "
        f"{'is' if len(named) == 1 else 'are'} {listed(named, 6)}."
        if named
        else f"Of {candidates}, none is likely to help predict {target}."
    ]
    for best in tables["selection_models"].head(1).to_dict("records"):
        chosen = best["predictors"] if best["size"] else "no predictor"
        sentences.append(
            f"The best model has {chosen}, with probability {percent(best['probability'])}."
        )
        if best["probability"] < 0.5:
            sentences[-1] += " No single model is likely, so use the averages."
    return [
        *sentences,
        "Predictors that move together share their probability, so each can look weak.",
    ]


def selection_sections(tables: RunTables) -> list[Section]:
    top, of_all = likeliest(tables["selection"])
    predictors: list[Block] = [
        Picture.of("inclusion", plots.inclusion_bars(top), f"Inclusion probabilities{of_all}"),
        predictor_table(tables["selection"]),
    ]
    models = model_table(tables["selection_models"])
    predictions = prediction_table(tables["selection_predictions"], tables.run.study["target"])
    summary = [[name, _rounded(value)] for name, value in tables["selection_summary"].to_numpy()]
    return [
        Section("Predictors", predictors),
        Section("Ranking of effects", _ranking(tables)),
        Section("Models", [models] if models.rows else []),
        Section("Predictions", [predictions] if predictions.rows else []),
        Section("The search", [Table("Summary", ["Item", "Value"], summary, text_columns=2)]),
    ]


def _ranking(tables: RunTables) -> list[Block]:
    rows = tables["selection_ranking"]
    if rows.empty:
        return []
    level = rows["level"].iloc[0]
    blocks = [
        ", ".join(items) if len(items) <= _MOST_NAMED_IN_BLOCK else f"{len(items)} predictors"
        for _, items in rows.groupby("block")["item"]
    ]
    if len(blocks) == 1:
        return [
            Text(f"Inconclusive: no order of the standardised effects holds at level {level:g}.")
        ]
    guide = (
        "The finest credible ranking of the standardised effects, from lowest to highest "
        f"(probability {with_error(rows.iloc[0])}, level {level:g}). Between bars no order "
        "is claimed."
    )
    return [Text(guide), Text(" | ".join(blocks), "bars")]


def _rounded(text: str) -> str:
    return number(float(text), ".6g") if re.fullmatch(r"-?\d+\.\d{7,}(e[-+]\d+)?", text) else text
