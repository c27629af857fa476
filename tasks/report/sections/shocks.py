"""The conclusion and sections of a shock analysis."""

import re

from matplotlib.figure import Figure

from ordervar.core.plots import shocks as plots
from ordervar.tasks.report.formatting import counted, figure, listed, periods
from ordervar.tasks.report.page import Block, Fold, Picture, Section, Text
from ordervar.tasks.report.sections import shock_tables
from ordervar.tasks.results.run_tables import RunTables, where
from ordervar.tasks.results.shocks import ShockResults, shock_results

__all__ = ["shock_cautions", "shock_conclusion", "shock_sections"]

_MOST_SERIES_NAMED = 4
_LIKELY = 0.84


def shock_conclusion(tables: RunTables) -> list[str]:
    """What the first identification says of its last shown shock, and of its scenarios."""
    results = shock_results(tables)[0]
    shock = results.shown[-1]
    rows = results.in_levels(shock)
    horizon = results.milestones(int(rows["horizon"].max()))[:2][-1]
    rows = where(rows, horizon=horizon)
    clear = rows[~rows["probability_positive"].between(1 - _LIKELY, _LIKELY)]
    moves = [
        f"{name} is {figure(abs(median), abs(median))} {'higher' if median > 0 else 'lower'}"
        for name, median in clear[["series", "q50"]].to_numpy()
    ]
    outcome = listed(moves[:_MOST_SERIES_NAMED]) or "no series has clearly moved"
    sentences = [
        f"In {results.model}, {periods(horizon, results.origin)} after "
        f"{shock_tables.size_of(results, shock)}, {outcome}."
    ]
    if len(moves) > _MOST_SERIES_NAMED:
        sentences.append(f"The tables have {len(moves) - _MOST_SERIES_NAMED} more that move.")
    if moves and len(moves) < len(rows):
        sentences.append("For the other series, the 68% interval includes zero.")
    scenarios = results["policy_scenarios"]["scenario"]
    return [
        *sentences,
        results.verdict["assumptions"],
        *(shock_tables.policy_sentence(results, name) for name in scenarios),
    ]


def shock_cautions(tables: RunTables) -> list[str]:
    return [text for results in shock_results(tables) for text in shock_tables.warnings(results)]


def shock_sections(tables: RunTables) -> list[Section]:
    return [
        Section(f"Shocks: {results.identification}, in {results.model}", _blocks(results, place))
        for place, results in enumerate(shock_results(tables), 1)
    ]


def _blocks(results: ShockResults, place: int) -> list[Block]:
    def picture(chart: Figure, caption: str, *name: object) -> Picture:
        # Numbered, so that names which differ only in their signs keep their own files.
        words = "-".join(map(str, (*name[:1], place, results.identification, *name[1:])))
        return Picture.of(
            re.sub(r"[^a-z0-9]+", "-", words.lower())[:80], chart, caption, results.model
        )

    blocks: list[Block] = [Text(shock_tables.basis(results))]
    if len(results.shown) < len(results.shocks):
        note = f"Of {counted(len(results.shocks), 'shock')}, this shows {listed(results.shown)}."
        blocks.append(
            Text(f"{note} The key `show` chooses others, and the tables have all.", "note")
        )
    for number, shock in enumerate(results.shown, 1):
        unit = "months" if results.origin.freqstr == "M" else "quarters"
        caption = f"Responses to {shock_tables.size_of(results, shock)}, by {unit} after it"
        chart = plots.response_chart(results.in_levels(shock))
        blocks.append(picture(chart, caption, "responses", number, shock))
        blocks.append(
            Fold("These responses as a table", [shock_tables.response_table(results, shock)])
        )
        if len(compared := where(results["ordering_responses"], shock=shock)):
            caption = f"The {shock} shock in the given order, and over the learned orderings"
            chart = plots.response_chart(compared)
            beside: list[Block] = [
                picture(chart, caption, "orderings", number, shock),
                shock_tables.ordering_table(results, shock),
            ]
            blocks.append(Fold("How much the ordering matters", beside))
    chart = plots.share_chart(results["variance_shares"])
    blocks.append(picture(chart, "Shares in the forecast error variance, by horizon", "shares"))
    blocks.append(shock_tables.share_table(results))
    if len(contributions := results["contributions"]):
        caption = (
            "Each shock's contribution to the modelled series and, past the dotted line, to the "
            "forecast. The baseline is the path with no shocks."
        )
        blocks.append(picture(plots.contribution_chart(contributions), caption, "contributions"))
    for number, name in enumerate(results["policy_scenarios"]["scenario"], 1):
        chart = plots.policy_chart(where(results["policy_forecasts"], scenario=name))
        caption = f"“{name}” as a policy, beside the plain scenario and the baseline"
        blocks.append(Text(shock_tables.policy_sentence(results, name)))
        blocks.append(picture(chart, caption, "policy", number, name))
        blocks += shock_tables.policy_tables(results, name)
    return blocks
