"""A sparse SUR's networks and clusters, and the effects that stand out in any VAR."""

from collections.abc import Sequence

import pandas as pd

from ordervar.tasks.report import plots
from ordervar.tasks.report.formatting import counted, listed, number, percent, with_error
from ordervar.tasks.report.page import Block, Picture, Text
from ordervar.tasks.report.table import Column, Table
from ordervar.tasks.results.run_tables import RunTables, where

__all__ = ["effect_blocks", "network_blocks", "network_sentences"]

_MOST_LAGS_DRAWN, _MOST_EFFECTS, _MOST_MEMBERS = 4, 4, 8
_TABLES = [
    *("networks", "network_links", "network_placebo", "error_graph"),
    *("clusters", "cluster_locations", "cluster_members"),
]


def network_sentences(tables: RunTables, models: Sequence[str]) -> list[str]:
    """How many links the first of these models with a placebo finds, and how many chance would."""
    for model in models:
        if len(placebo := where(tables["network_placebo"], model=model)):
            network = tables.of_fit(model, placebo["origin"].iloc[0], ["networks"])["networks"]
            level = network["level"].iloc[0]
            own = where(placebo, level=level)
            return [
                f"{model} finds {counted(own['links'].sum(), 'link')} whose sign has probability "
                f"{level:g} or more. The same series shifted out of step give "
                f"{own['placebo_links'].sum():,}."
            ]
    return []


def network_blocks(tables: RunTables, model: str, origin: pd.Period) -> list[Block]:
    """One fit's links at each lag, their placebo, its error graph and its clusters."""
    last = tables.of_fit(model, origin, _TABLES)
    if last["networks"].empty:
        return []
    series = list(where(tables["forecasts"], model=model)["series"].unique())
    blocks = _links(last["networks"], last["network_links"], series, model)
    if len(last["network_placebo"]):
        blocks.append(_placebo(last["network_placebo"]))
    if len(pairs := last["error_graph"]):
        edges = pairs[pairs["probability"] > 0.5]
        edges = edges.rename(columns={"series": "source", "other": "target"})
        figure = plots.networks({counted(len(edges), "edge"): edges}, series, directed=False)
        caption = "The error graph: series whose shocks more likely than not are linked"
        blocks.append(Picture.of("error-graph", figure, caption, model))
    if len(clusters := where(last["clusters"], block="all")):
        mode = clusters.sort_values("probability").iloc[-1]
        blocks.append(
            Text(
                f"The coefficients most likely form {counted(mode['clusters'], 'cluster')} "
                f"(probability {percent(mode['probability'])})."
            )
        )
    if len(last["cluster_locations"]):
        blocks.append(_clusters(last["cluster_locations"], last["cluster_members"]))
    return blocks


def effect_blocks(tables: RunTables, models: Sequence[str]) -> list[Block]:
    """The leading model's predictors that the credible ranking sets apart from the rest."""
    for model in models:
        if len(rows := where(tables["effect_ranking"], model=model)):
            body = [[str(equation), *_set_apart(own)] for equation, own in rows.groupby("equation")]
            body.sort(key=lambda row: tables.series.index(row[0]))
            caption = f"Standardised effects in {model} that stand apart from the bulk"
            headings = ["Equation", "Below the rest", "Above the rest", "Probability"]
            note = "From the finest credible ranking of each equation's lag coefficients."
            return [Table(caption, headings, body, note, text_columns=3)]
    return []


def _links(
    networks: pd.DataFrame, links: pd.DataFrame, series: list[str], model: str
) -> list[Block]:
    origin, level = networks["origin"].iloc[0], networks["level"].iloc[0]
    if pd.isna(level):  # a run of release 0.1
        links = links.assign(probability=links["inclusion"])
        meaning = "An arrow is a coefficient that is probably in a cluster, which may lie near zero"
    else:
        links = links.assign(probability=links["sign_probability"])
        meaning = f"An arrow's sign has probability {level:g} or more"
    lags = sorted(set(links["lag"]))[:_MOST_LAGS_DRAWN] or [1]
    figure = plots.networks({f"Lag {lag}": where(links, lag=lag) for lag in lags}, series)
    caption = f"Which series help to forecast which, in {model} at {origin}. {meaning}"
    columns: dict[str, Column] = {
        "Lag": lambda row: number(row["lag"], ".0f"),
        "Links": lambda row: number(row["links"], ".0f"),
        "Expected wrong signs": lambda row: number(row["wrong_sign_share"], ".1%"),
        "Mean degree": lambda row: number(row["degree"]),
        "Density": lambda row: number(row["density"], ".3f"),
        "Mean path length": lambda row: number(row["path_length"]),
    }
    return [
        Picture.of("networks", figure, caption, model),
        Table.of("The network at each lag", networks, columns),
    ]


def _placebo(rows: pd.DataFrame) -> Table:
    body = []
    for level, own in rows.groupby("level"):
        links = own["links"].sum()
        wrong = (own["links"] * own["wrong_sign_share"]).sum() / links if links else None
        body.append(
            [f"{level:g}", f"{links:,}", number(wrong, ".1%"), f"{own['placebo_links'].sum():,}"]
        )
    return Table(
        "How many links would chance give?",
        ["Probability of the sign", "Links", "Expected wrong signs", "Links in the placebo"],
        body,
        "The placebo is one fit of the same series shifted out of step, so that none leads "
        "another. Only the excess over it is evidence of spillovers.",
    )


def _clusters(locations: pd.DataFrame, members: pd.DataFrame) -> Table:
    members = members.sort_values("inclusion", ascending=False, kind="stable")
    body = []
    for row in locations.to_dict("records"):
        own = where(members, block=row["block"], cluster=row["cluster"])
        names = listed(own["regressor"] + " → " + own["equation"], _MOST_MEMBERS)
        band = f"{number(row['q05'], '+.2f')} to {number(row['q95'], '+.2f')}"
        body.append([row["block"], names, number(row["location"], "+.2f"), band])
    return Table(
        "Clusters, and the coefficients that probably belong to them",
        ["Block", "Members", "Location", "90% interval"],
        body,
        "Locations are for series scaled by the size of their shocks. A cluster with no likely "
        "member is not listed.",
        text_columns=2,
    )


def _set_apart(rows: pd.DataFrame) -> list[str]:
    """The regressors below and above the largest block, and the ranking's probability."""
    if rows["block"].max() == 1:
        return ["inconclusive", "", ""]
    bulk = rows["block"].mode().iloc[0]
    rows = rows.sort_values("effect", key=abs, ascending=False)
    named = rows["regressor"] + " (" + rows["effect"].map(lambda e: number(e, "+.2f")) + ")"
    sides = (named[rows["block"] < bulk], named[rows["block"] > bulk])
    return [*(listed(side, _MOST_EFFECTS) for side in sides), with_error(rows.iloc[0])]
