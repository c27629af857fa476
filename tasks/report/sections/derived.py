"""Derived series: what they are, what their components add, and how a backtest scored them."""

import pandas as pd

from ordervar.core.forecast.operations.derive.contributions import RESIDUAL
from ordervar.core.forecast.operations.derive.expression import parse
from ordervar.core.plots.contributions import contribution_chart
from ordervar.tasks.report.formatting import number
from ordervar.tasks.report.page import Block, Fold, Picture, Section
from ordervar.tasks.report.sections.outlook_tables import modelled_title
from ordervar.tasks.report.sections.scores import RECORD
from ordervar.tasks.report.table import Cell, Column, Table
from ordervar.tasks.results.run_tables import RunTables, where
from ordervar.tasks.sources.labels import GROWTH_UNITS

__all__ = ["contribution_tables", "derived", "derived_scores"]

_DRAWN_OUTCOMES, _LISTED_OUTCOMES, _MOST_PERIODS, _MOST_YEARS = 8, 2, 8, 3
_NOTE = (
    "Percentage points; forecasts are shaded. Only means add up, so these are means, which can "
    "differ from the medians elsewhere."
)
_ON_RESIDUAL = (
    " Chain-linked components do not sum to their total. The gap is held at its last value."
)


def derived(tables: RunTables) -> Section:
    blocks: list[Block] = []
    for place, name in enumerate(_totals(tables), 1):
        parts, total, outcomes = _by_period(tables, name, _figure(tables, name))
        first = max(outcomes - _DRAWN_OUTCOMES, 0)
        chart = contribution_chart(
            parts.iloc[first:],
            total.iloc[first:],
            outcomes - first,
            has_residual=name in tables.series,
        )
        caption = f"What makes up the growth of {tables.names[name]}"
        picture = Picture.of(f"contributions-{place}", chart, caption)
        blocks += [picture, _table(tables, name, _LISTED_OUTCOMES, _MOST_PERIODS)]
    return Section(
        "Derived series", [*blocks, _definitions(tables)] if tables.study.derived else []
    )


def derived_scores(tables: RunTables) -> Section:
    rows = tables["derived_scores"].sort_values(["series", "horizon"], kind="stable")
    listed = pd.concat([tables["series"], tables["derived_series"]])
    transforms = listed.set_index("series")["transform"]
    columns: dict[str, Column] = {
        "Series": lambda row: modelled_title(
            tables.names[row["series"]], transforms[row["series"]]
        ),
        "Model": "model",
        "Horizon": "horizon",
        **RECORD,
    }
    caption, note = (
        "Forecasts of the derived series",
        "They do not count towards the models' ranking.",
    )
    is_nearest = rows["horizon"] == rows.loc[rows["horizon"] > 0, "horizon"].min()
    blocks: list[Block] = [Table.of(caption, rows[is_nearest], columns, note, text_columns=2)]
    if not is_nearest.all():
        others = Table.of(caption, rows[~is_nearest], columns, text_columns=2)
        blocks.append(Fold("Other horizons", [others]))
    return Section("Derived series", [*blocks, _definitions(tables)])


def contribution_tables(tables: RunTables) -> list[Table]:
    """For each total, every period of the leading forecast."""
    return [_table(tables, name, _DRAWN_OUTCOMES, None) for name in _totals(tables)]


def _definitions(tables: RunTables) -> Table:
    rows = [
        [
            tables.names[name],
            own.expression + (f", plus the {RESIDUAL}" if name in tables.series else ""),
        ]
        for name, own in tables.study.derived.items()
    ]
    note = "Worked out from the series' levels, on every path of the forecast."
    return Table("Definitions", ["Series", "Is"], rows, note, text_columns=2)


def _rows(tables: RunTables) -> pd.DataFrame:
    return where(tables["growth_contributions"], model=tables.outlook.leader)


def _totals(tables: RunTables) -> list[str]:
    return list(dict.fromkeys(_rows(tables).get("series", ())))


def _figure(tables: RunTables, name: str) -> str:
    figure = tables.outlook.labels[name].figure
    return figure if figure in GROWTH_UNITS else "annualised-growth"


def _caption(tables: RunTables, name: str) -> str:
    unit = GROWTH_UNITS[_figure(tables, name)]
    return f"Contributions to the growth of {tables.names[name]} ({unit})"


def _by_period(tables: RunTables, name: str, figure: str) -> tuple[pd.DataFrame, pd.Series, int]:
    """The components in the expression's order, their total, and how many periods are outcomes."""
    rows = where(_rows(tables), series=name, figure=figure)
    terms = [term.text for _, term in parse(tables.study.derived[name].expression).terms]
    order = list(dict.fromkeys([*terms, *rows["component"]]))
    parts = rows.pivot(index="period", columns="component", values="contribution")[order]
    periods = rows.groupby("period")[["total", "is_forecast"]].first()
    outcomes = len(periods) - int(periods["is_forecast"].iloc[::-1].cumprod().sum())
    names = tables.names | {RESIDUAL: RESIDUAL.capitalize()}
    return parts.rename(columns=names), periods["total"].rename(names[name]), outcomes


def _table(tables: RunTables, name: str, past: int, most: int | None) -> Table:
    spans = [
        ("By period", _figure(tables, name), past, most),
        ("Annual", "annual-growth", 1, _MOST_YEARS),
    ]
    groups, headings, columns, names = [("", 1)], ["Component"], [], []
    for title, figure, before, after in spans:
        if where(_rows(tables), series=name, figure=figure).empty:
            continue
        parts, total, outcomes = _by_period(tables, name, figure)
        places = range(len(total))[max(outcomes - before, 0) : after and outcomes + after]
        names = [*map(Cell, parts.columns), Cell(str(total.name), style="strong")]
        groups.append((title, len(places)))
        for place in places:
            style = "forecast" if place >= outcomes else ""
            cells = [Cell(number(value, ",.2f"), style=style) for value in parts.iloc[place]]
            columns.append(
                [*cells, Cell(number(total.iloc[place], ",.2f"), style=f"strong {style}")]
            )
            headings.append(str(total.index[place]))
    body = [list(line) for line in zip(names, *columns, strict=True)]
    note = _NOTE + (_ON_RESIDUAL if name in tables.series else "")
    return Table(_caption(tables, name), headings, body, note, groups=groups)
