"""`ordervar rank`: credible rankings of a file of draws."""

import json as json_format
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from cyclopts import Parameter

from ordervar.cli.options import split_names
from ordervar.core.errors import InputError

if TYPE_CHECKING:
    from ordervar.core.ranking.finest import Ranking
    from ordervar.core.ranking.partial_order import PartialOrder

__all__ = ["describe", "rank"]

Switch = Annotated[bool, Parameter(negative=())]
Repeated = Annotated[list[str] | None, Parameter(negative=())]

_MOST_PLACES, _MOST_ITEMS = 3, 30


def rank(
    file: Path,
    /,
    *,
    level: float = 0.9,
    null: float | None = None,
    columns: str | None = None,
    group: Repeated = None,
    subset: Repeated = None,
    check: Switch = False,
    json: Switch = False,
    full: Switch = False,
    plot: Path | None = None,
    order_plot: Path | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> None:
    """Rank the columns of a file of draws, smallest first, as finely as the draws support.

    Parameters
    ----------
    file
        A table with a row for each draw and a column for each item.
    level
        The share of draws in which the whole ranking must hold.
    null
        A value, such as 0, to place within the ranking.
    columns
        The columns to rank: A,B. By default all but a sampler's own, such as chain and lp__.
    group
        A group to rank by the mean of its columns: NAME=A,B. Give two or more.
    subset
        Columns to rank among themselves as well: A,B. Repeatable.
    check
        Lead with the ranking that half of the draws choose and the other half confirm.
    json
        Print the blocks and their probability as JSON.
    full
        Print everything as JSON, with Monte Carlo errors, the partial order and the positions.
    plot
        An .svg, .png or .pdf file for the cumulative plot.
    order_plot
        Such a file for the positions and the partial order.
    sheet
        The workbook's sheet.
    decimal
        The decimal mark, . or , where numbers such as 1,234 could be read both ways.
    encoding
        The file's encoding, such as cp1250, where it is not Unicode.
    """
    from ordervar.core.ranking.finest import credible_ranking
    from ordervar.core.ranking.sample import check_level
    from ordervar.tasks.sources import Hints
    from ordervar.tasks.sources.files.draws import read_draws

    check_level(level)
    names = None if columns is None else split_names(columns, "--columns")
    hints = Hints(sheet=sheet, decimal=decimal, encoding=encoding)
    draws, chains = read_draws(file, names, hints)
    ranking = credible_ranking(draws.frame, level, null, chains=chains, check=check)
    groups = ranking.of_groups(_split_groups(group)) if group else None
    subsets = [ranking.of_subset(split_names(text, "--subset")) for text in subset or ()]
    for notice in (*draws.notices, *ranking.notices):
        print(notice, file=sys.stderr)
    if plot or order_plot:
        from ordervar.tasks.report.plots import save

        if plot:
            save(ranking.plot("chain"), plot)
        if order_plot:
            save(ranking.plot("order"), order_plot)

    if json or full:
        answer = _in_full(ranking) if full else _in_brief(ranking)
        if groups:
            answer["groups"] = _with_errors(groups)
        if subsets:
            answer["subsets"] = [_with_errors(own) for own in subsets]
        print(json_format.dumps(answer, ensure_ascii=False))
        return
    print(describe(ranking))
    _print_other_statements(ranking)
    if groups:
        print(f"\nGroups, by their means: {_in_a_line(groups)}")
    for own in subsets:
        print(f"\nAmong {', '.join(own.table()['item'])}: {_in_a_line(own)}")


def describe(ranking: "Ranking") -> str:
    """The ranking, its probability and the null value's place."""
    basis = f"level {ranking.level:g}, {ranking.draws:,} draws"
    lines = [
        ranking.notation,
        f"Smallest first, with {_support(ranking)} ({basis})."
        if ranking.bars
        else f"No bar holds often enough ({basis}). That does not make the items equal.",
    ]
    if ranking.null_places is not None:
        lines.append(f"Where {ranking.null:g} falls, and the probability of the whole statement:")
        places = ranking.null_places.head(_MOST_PLACES).to_numpy()
        lines += [f"  {probability:.4f}  {place}" for place, probability in places]
    return "\n".join(lines)


def _print_other_statements(ranking: "Ranking") -> None:
    from ordervar.cli.tables import print_tables
    from ordervar.tasks.report.table import Column, Table

    print("\nThe first half of the draws chose what follows, and the held-out half confirmed it.")
    if ranking.bars and ranking.checked is not ranking:
        print(f"Ranking: {_in_a_line(ranking.checked)}")
    order = ranking.partial_order
    if order.pairs.empty:
        print("No pairwise order holds often enough.")
    else:
        print(f"{order} hold together ({_support(order)}). These imply the rest:")
        print("\n".join(f"  {clause}" for clause in order.clauses[:_MOST_ITEMS]))
    columns: dict[str, Column] = {
        "Item": "item",
        "Mean place": lambda row: f"{row['mean']:.1f}",
        "Places": lambda row: f"{row['first']}-{row['last']}",
        "Probability": lambda row: f"{row['probability']:.3f} ± {row['mcse']:.3f}",
    }
    print_tables(Table.of("", ranking.positions.head(_MOST_ITEMS), columns))
    if len(ranking.positions) > _MOST_ITEMS:
        print(f"Only the first {_MOST_ITEMS} lines of each list are shown. --full prints all.")


def _support(statement: "Ranking | PartialOrder") -> str:
    text = f"probability {statement.probability:.3f} ± {statement.mcse:.3f}"
    return text if statement.held_out is None else f"{text}, {statement.held_out:.3f} held out"


def _in_a_line(ranking: "Ranking") -> str:
    return f"{ranking} ({_support(ranking)})" if ranking.bars else str(ranking)


def _split_groups(texts: list[str]) -> dict[str, list[str]]:
    groups = {}
    for text in texts:
        name, _, members = (part.strip() for part in text.partition("="))
        if not name or not members:
            raise InputError(f"--group takes a name and its columns, as rates=A,B, not '{text}'.")
        if name in groups:
            raise InputError(f"Group '{name}' is given twice.")
        groups[name] = split_names(members, "--group")
    return groups


def _in_brief(ranking: "Ranking") -> dict[str, Any]:
    answer: dict[str, Any] = {"blocks": ranking.blocks, "probability": ranking.probability}
    if ranking.null_places is not None:
        answer["null"] = ranking.null_places.to_dict("records")
    return answer


def _with_errors(ranking: "Ranking") -> dict[str, Any]:
    return _in_brief(ranking) | {"mcse": ranking.mcse, "held_out": ranking.held_out}


def _in_full(ranking: "Ranking") -> dict[str, Any]:
    order = ranking.partial_order
    return _with_errors(ranking) | {
        "effective_draws": ranking.effective_draws,
        "checked": _with_errors(ranking.checked),
        "partial_order": vars(order) | {"pairs": order.pairs.to_dict("records")},
        "positions": ranking.positions.to_dict("records"),
    }
