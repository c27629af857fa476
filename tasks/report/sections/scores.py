"""The sections that compare a backtest's models in tables."""

from dataclasses import replace
from itertools import groupby
from operator import itemgetter
from typing import Any

import pandas as pd

from ordervar.core.comparison.labels import JOINT, POOLS, WHOLE
from ordervar.tasks.report.formatting import (
    ahead,
    counted,
    figure,
    listed,
    number,
    p_value,
    percent,
    true,
)
from ordervar.tasks.report.page import Block, Fold, Section, Text
from ordervar.tasks.report.sections.outside_years import years_tables
from ordervar.tasks.report.table import Cell, Column, Table
from ordervar.tasks.results.run_tables import RunTables, where
from ordervar.tasks.results.score_table import Standings

__all__ = ["RECORD", "league", "outsiders", "period_name", "score_tables", "summary_tables"]

# Of any stored table that sums up forecasts against their outcomes.
RECORD: dict[str, Column] = {
    "Forecasts": lambda row: number(row["count"], ".0f"),
    "Mean error": lambda row: figure(row["mean_error"], row["rmsfe"] / 10, "+"),
    "RMSFE": lambda row: figure(row["rmsfe"]),
    "ALPL": lambda row: number(row["alpl"]),
    "In 68%": lambda row: percent(row["coverage68"]),
    "In 90%": lambda row: percent(row["coverage90"]),
}
_MEASURES = {"alpl": "Log score (ALPL)", "rmsfe": "RMSFE", "crps": "CRPS"}
_LEAGUE = (
    *("Model", "Bootstrap group", "In confidence set"),
    *("Mean", "Gain", "p", "Series better"),
    *("RMSFE", "CRPS"),
)
_MOST_COLUMNS = 13
_MOST_ENTRANTS_IN_SUMMARY = 6  # for its tables by series
# A Monte Carlo error, at one target, that would outweigh a usual gain over ten years.
_ROUGH_JOINT_SCORE = 10.0
_FEW_JOINT_DRAWS = 20
_MARKS = (
    "Gains are over the benchmark, and positive is better: 100 times the difference for log "
    "scores, per cent for RMSFE and CRPS. * p < 0.05 and ** p < 0.01 in a Diebold–Mariano test, "
    "with no allowance for the number of tests. † More than half of the difference comes from one "
    "exceptional period. ≈ It lies within Monte Carlo error."
)


def period_name(period: str) -> str:
    return "all targets" if period == WHOLE else period


def league(standings: Standings) -> Section:
    """Every model on a line, averaged over the series."""
    if not standings.horizons or len(standings.entrants) < 2:
        return Section("Which model", [])
    first, *later = standings.horizons
    shown: list[Block] = [_league(standings, period, first) for period in standings.periods]
    level = f"{100 * standings.tables.study.compare.level:g}%"
    note = (
        f"{_MARKS} The confidence set holds the best model with {level} confidence. Groups are the "
        f"finest ranking that holds in {level} of block bootstrap resamples of the scores; that "
        "share is not a posterior probability. Both use the log score, and leave out the pools."
    )
    folds = [
        Fold(
            _ahead(standings, horizon),
            [_league(standings, period, horizon) for period in standings.periods],
        )
        for horizon in later
    ]
    return Section("Which model", [*shown, Text(note, "note"), *_joint_note(standings), *folds])


def score_tables(standings: Standings) -> Section:
    """Series down and models across. Two tables are open, and the others folded."""
    if not standings.horizons:
        return Section("Scores by series", [])
    first = standings.horizons[0]
    blocks: list[Block] = [_by_series(standings, m, WHOLE, first) for m in ("alpl", "rmsfe")]
    if len(standings.entrants) > 1:
        blocks.append(Text(_MARKS, "note"))
    for period in standings.periods:
        for horizon in standings.horizons:
            measures = ["crps"] if (period, horizon) == (WHOLE, first) else list(_MEASURES)
            title = f"{'CRPS, ' * (len(measures) == 1)}{_when(standings, period, horizon)}"
            blocks.append(
                Fold(title, [_by_series(standings, m, period, horizon) for m in measures])
            )
    return Section("Scores by series", blocks)


def summary_tables(standings: Standings) -> list[Table]:
    """For the terminal: a few models' scores by series, and the first and last horizons' league."""
    if not standings.horizons:
        return []
    first, last, found = standings.horizons[0], standings.horizons[-1], []
    if len(standings.entrants) <= _MOST_ENTRANTS_IN_SUMMARY:
        found += [_by_series(standings, measure, WHOLE, first) for measure in ("alpl", "rmsfe")]
    if len(standings.entrants) > 1:
        found += [_league(standings, WHOLE, horizon) for horizon in sorted({first, last})]
        found = [table for table in found if table.rows]
        found[-1:] = [replace(table, note=f"{table.note} {_MARKS}") for table in found[-1:]]
    return found


def outsiders(tables: RunTables) -> Section:
    blocks: list[Block] = []
    codes = _codes(Standings(tables))
    for label in dict.fromkeys(tables["outside_sources"].get("model", ())):
        theirs = Standings(tables, label)
        notes = where(tables["outside_sources"], model=label)["note"].unique()
        blocks.append(Text(f"Gains over {label}, on the targets it shares. {' '.join(notes)}"))
        for measure in ("rmsfe", "alpl", "crps"):
            for place, horizon in enumerate(theirs.horizons):
                if theirs.by_series(measure, WHOLE, horizon).empty:
                    continue
                own = [_by_series(theirs, measure, p, horizon, codes) for p in theirs.periods]
                folded = measure != "rmsfe" or 0 < place < len(theirs.horizons) - 1
                title = f"{_MEASURES[measure]}, {_ahead(theirs, horizon)}"
                blocks += [Fold(title, own)] if folded else own
        blocks += years_tables(tables, label)
    return Section("Outside forecasts", [*blocks, Text(_MARKS, "note")] if blocks else [])


def _league(standings: Standings, period: str, horizon: int) -> Table:
    contests = {m: standings.at(m, period, horizon) for m in (*_MEASURES, JOINT)}
    main, codes = contests["alpl"], _codes(standings)
    if main.empty:
        return Table("", [], [])
    joint = [JOINT] if len(contests[JOINT]) else []
    gains = standings.by_series("alpl", period, horizon)
    gains = gains[gains["series"].isin(standings.shared_series)]
    better = (gains["gain"] > 0).groupby(gains["model"]).sum()
    rows = []
    for model in sorted(main.index, key=lambda name: name in POOLS):
        row, base = main.loc[model], model == standings.benchmark
        own = {m: c.loc[model] if model in c.index else None for m, c in contests.items()}
        in_set = row["in_confidence_set"]
        rows.append(
            [
                Cell(_keyed(model, codes), style="strong" * true(in_set)),
                number(row["bootstrap_rank"], ".0f"),
                "" if pd.isna(in_set) else "yes" if in_set else "no",
                number(row["score"], ",.3f"),
                "benchmark" if base else _gain(row),
                p_value(row["dm_pvalue"]),
                "" if base or pd.isna(row["gain"]) else f"{better[model]}",
                *("" if base else _gain(own[m]) for m in ("rmsfe", "crps", *joint)),
            ]
        )
    probability, groups = main["bootstrap_probability"].max(), main["bootstrap_rank"].nunique()
    notes = {0: "There are too few targets for tests.", 1: "The bootstrap ranking is inconclusive."}
    note = notes.get(groups) or f"The order of the groups holds in {probability:.1%} of resamples."
    if pd.notna(error := contests[JOINT]["gain_mcse"].max()):
        note += f" Joint gains have Monte Carlo standard errors of up to {error:,.1f}."
    series = len(standings.shared_series)
    return Table(
        f"{_when(standings, period, horizon)}: {counted(main['count'].iloc[0], 'target')} in "
        f"common, averaged over {counted(series, 'series', 'series')}",
        [*_LEAGUE, *["Joint log score"] * len(joint)],
        rows,
        note,
        groups=[("", 3), ("Log score (ALPL)", 4), ("Gain in", 2 + len(joint))],
    )


def _by_series(
    standings: Standings,
    measure: str,
    period: str,
    horizon: int,
    codes: dict[str, str] | None = None,
) -> Table:
    """The benchmark's score and the others' gains. Without a benchmark's, everyone's score."""
    table, base = standings.by_series(measure, period, horizon), standings.benchmark
    codes = _codes(standings) if codes is None else codes
    present = set(table["model"])
    order = dict.fromkeys([*codes, *standings.entrants])
    rivals = [model for model in order if model in present and model != base]
    left_out, rivals = rivals[_MOST_COLUMNS:], rivals[:_MOST_COLUMNS]
    rows: list[list[str | Cell]] = []
    for series, group in groupby(table.to_dict("records"), itemgetter("series")):
        own = {row["model"]: row for row in group}
        cells = [_score(own.get(base), measure)]
        for model in rivals:
            row = own.get(model)
            cells.append(_gain(row) if base in own else _score(row, measure, in_brackets=True))
        name = standings.tables.names.get(series, str(series))
        rows.append([name, number(next(iter(own.values()))["count"], ".0f"), *cells])
    notes = [f"{codes[model]}: {model}." for model in (base, *rivals) if model in codes]
    if left_out:
        notes.append(f"{len(left_out)} more are in `ordervar export comparison`.")
    if table["gain"].isna().any():
        notes.append("In brackets: the score itself, where the benchmark has none.")
    return Table(
        f"{_MEASURES[measure]}, {_when(standings, period, horizon)}",
        ["Series", "Targets", codes.get(base, base), *(codes.get(m, m) for m in rivals)],
        rows,
        " ".join(notes),
        groups=[("", 2), ("Score", 1), *[(f"Gain over {base}", len(rivals))] * bool(rivals)],
    )


def _gain(row: Any) -> Cell:
    if row is None or pd.isna(row["gain"]):
        return Cell("")
    gain, p = row["gain"], row["dm_pvalue"]
    marks = "**" if p < 0.01 else "*" if p < 0.05 else ""
    marks += "†" * true(row["one_period"]) + "≈" * true(row["within_mc_error"])
    # The shade follows the evidence and not the size, which one period can blow up.
    depth = 2 if p < 0.05 else 0 if true(row["within_mc_error"]) else 1
    style = f"{'better' if gain > 0 else 'worse'}-{depth}"
    return Cell(number(gain, "+,.1f" if abs(gain) < 99.95 else "+,.0f"), marks, style)


def _score(row: Any, measure: str, *, in_brackets: bool = False) -> Cell:
    if row is None:
        return Cell("")
    text = number(row["score"], ",.2f") if measure == "alpl" else figure(row["score"])
    return Cell(f"({text})" if in_brackets else text)


def _joint_note(standings: Standings) -> list[Block]:
    joint = standings.tables["joint_scores"]
    if joint.empty:
        return []
    typical = joint.groupby("model")[["effective_draws", "log_score_bias"]].median()
    draws, bias = typical["effective_draws"], typical["log_score_bias"].fillna(0.0)
    text = "The joint log score rates all series together, from each fit's kept draws."
    if draws.min() < _FEW_JOINT_DRAWS:
        text += (
            f" For {draws.idxmin()} it typically rests on {draws.min():.0f} effective draws, which "
            f"understates it by some {abs(100 * bias.iloc[draws.argmin()]):,.0f} points or more. "
            "Read it as rough, or raise the sampler's setting “keep”."
        )
    rough = joint[joint["log_score_mcse"] > _ROUGH_JOINT_SCORE]
    for model, targets in rough.groupby("model")["target"]:
        named = listed(sorted(set(targets)))
        text += (
            f" For {model}, outcomes far in the tail ({named}) make it much too low and "
            "uncertain. Compare models on a period without them."
        )
    return [Text(text, "note")]


def _codes(standings: Standings) -> dict[str, str]:
    """Short keys for the models, best first, where their labels would not fit across a table."""
    models = [name for name in standings.entrants if name not in POOLS]
    if sum(max(len(name), 8) for name in models) <= 60:
        return {}
    return {name: f"M{place}" for place, name in enumerate(models, 1)}


def _keyed(model: str, codes: dict[str, str]) -> str:
    return f"{codes[model]}: {model}" if model in codes else model


def _ahead(standings: Standings, horizon: int) -> str:
    return ahead(horizon, standings.tables["forecasts"]["origin"].iloc[0])


def _when(standings: Standings, period: str, horizon: int) -> str:
    return f"{_ahead(standings, horizon)}, {period_name(period)}"
