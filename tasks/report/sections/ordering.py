"""What a run says about a learned ordering, in sentences, tables and pictures."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from ordervar.tasks.report import plots
from ordervar.tasks.report.formatting import listed, number, true, with_error
from ordervar.tasks.report.page import Block, Fold, Picture, Text
from ordervar.tasks.report.table import Table
from ordervar.tasks.results.rankings import FINEST, GROUPS, PARTIAL
from ordervar.tasks.results.run_tables import RunTables, where

__all__ = ["GUIDE", "ordering_blocks", "ordering_sentences"]

GUIDE = (
    "A series early in the ordering can move the later ones within the period. The ordering is "
    "learned because it improves the fit, and is no evidence of causation. A bar in a ranking says "
    "that everything to its left comes before everything to its right; between bars no order is "
    "claimed."
)
_CHECKED = (
    "“Held out” is the probability in the second half of the draws, where only the first half "
    "chose the statement. Groups are ranked by their members' mean position."
)


def ordering_sentences(tables: RunTables, models: Sequence[str]) -> list[str]:
    """What the first of these models to learn an ordering says of it, at its last origin."""
    for model in models:
        if len(rows := where(tables["ordering_ranking"], model=model)):
            return _sentences(tables, model, where(rows, origin=rows["origin"].max()))
    return []


def ordering_blocks(tables: RunTables, model: str, origin: pd.Period) -> list[Block]:
    """One model's ordering at its last origin, and how it moved before."""
    rows = where(tables["ordering"], model=model)
    if rows.empty:
        return []
    blocks = _statements(tables, model, origin)
    figure = plots.ordering_heat_map(where(rows, origin=origin))
    caption = f"Probability of each position, in per cent: {model} at {origin}"
    blocks.append(Picture.of("ordering", figure, caption, model))
    if rows["origin"].nunique() > 1:
        caption = f"How the ordering of {model} moves from origin to origin"
        figure = plots.ordering_over_origins(rows)
        blocks.append(Picture.of("ordering-over-origins", figure, caption, model))
        blocks += _every_origin(tables, model)
    return blocks


def _sentences(tables: RunTables, model: str, ranking: pd.DataFrame) -> list[str]:
    origin, opening = ranking["origin"].iloc[0], f"In the ordering that {model} learns"
    statements = where(tables["ordering_statements"], model=model, origin=origin)
    rows = statements.to_dict("records")
    made = {row["kind"]: row for row in rows if pd.notna(row["probability"])}
    if ranking["block"].max() > 1:
        first, last = (where(ranking, block=b)["series"] for b in (1, ranking["block"].max()))
        sentences = [
            f"{opening}, {listed(first)} {'comes' if len(first) == 1 else 'come'} first and "
            f"{listed(last)} last (probability {with_error(ranking.iloc[0])})."
        ]
    elif PARTIAL in made:
        positions = tables.of_fit(model, origin, ["ordering_positions"])["ordering_positions"]
        first, last = (positions.sort_values("mean").iloc[end] for end in (0, -1))
        sentences = [
            f"{opening}, {made[PARTIAL]['statement']} hold together (probability "
            f"{with_error(made[PARTIAL])}). {first['series']} is earliest, in {_places(first)}, "
            f"and {last['series']} latest, in {_places(last)}."
        ]
    else:
        sentences = [f"The ordering that {model} learns is inconclusive."]
    if GROUPS in made:
        sentences.append(
            f"By their mean positions the groups run {made[GROUPS]['statement']} (probability "
            f"{with_error(made[GROUPS])})."
        )
    return sentences + _slowness(statements)


def _statements(tables: RunTables, model: str, origin: pd.Period) -> list[Block]:
    rows = where(tables["ordering_statements"], model=model, origin=origin)
    if rows.empty:  # a run of release 0.1 has the finest ranking alone
        bars = where(tables["ordering_bars"], model=model, origin=origin).to_dict("records")
        return [Text(f"{row['ranking']} {_probability(row)}", "bars") for row in bars]
    level, records = rows["level"].iloc[0], rows.to_dict("records")
    records.sort(key=lambda row: (row["kind"] != FINEST, row["kind"] != PARTIAL))
    body = [
        [row["kind"], row["statement"], with_error(row), number(row["held_out"])] for row in records
    ]
    last = tables.of_fit(model, origin, ["ordering_positions", "ordering_pairs"])
    figure = plots.partial_order_chart(
        last["ordering_positions"].rename(columns={"series": "item"}),
        last["ordering_pairs"].rename(columns={"earlier": "lower", "later": "upper"}),
        level,
    )
    return [
        Table(
            f"What holds with probability {level:g} or more: {model} at {origin}",
            ["Kind", "First to last", "Probability", "Held out"],
            body,
            " ".join([_CHECKED, *_slowness(rows)]),
            text_columns=2,
        ),
        Picture.of("partial-order", figure, f"Positions and partial order of {model}", model),
    ]


def _every_origin(tables: RunTables, model: str) -> list[Block]:
    partial = where(tables["ordering_statements"], model=model, kind=PARTIAL).to_dict("records")
    pairs = {row["origin"]: [row["statement"], with_error(row)] for row in partial}
    body = [
        [str(row["origin"]), row["ranking"], _probability(row), *pairs.get(row["origin"], [])]
        for row in where(tables["ordering_bars"], model=model).to_dict("records")
    ]
    if not body:
        return []
    headings = ["Origin", "Finest ranking", "Probability", "Partial order", "Probability"]
    table = Table("From first to last", headings[: len(body[0])], body, text_columns=2)
    return [Fold("The ranking at every origin", [table])]


def _slowness(statements: pd.DataFrame) -> list[str]:
    if statements.empty or not true(statements["slow"].iloc[0]):
        return []
    return [
        f"The ordering moves so slowly that its draws are worth about "
        f"{statements['effective_draws'].iloc[0]:.0f} independent ones. Raise --chains and --draws "
        "before you quote it."
    ]


def _probability(bars: Any) -> str:
    return number(bars["probability"]) if bars["bars"] else ""


def _places(row: Any) -> str:
    if row["first"] == row["last"]:
        return f"place {row['first']}"
    return f"places {row['first']} to {row['last']}"
