"""A published series' fan chart, and each series' trend."""

from collections.abc import Mapping
from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import FuncFormatter, MaxNLocator

from ordervar.core.plots import style
from ordervar.core.plots.style import BLUE, GREY, INK, MID_BLUE, ORANGE, PALE_BLUE, Figure, styled

_YEARS_PAST = 3
_SCENARIO_LOOKS: list[dict[str, Any]] = [
    {"color": colour, "marker": marker}
    for colour, marker in zip(
        (BLUE, ORANGE, "#009E73", "#CC79A7", INK, GREY), "os^Dvx", strict=True
    )
]


@styled()
def headline_chart(
    rows: pd.DataFrame, decimals: int, size: tuple[float, float] = (4.0, 2.2)
) -> Figure:
    """`size` is in inches. By period, `rows` hold `outcome`, quantiles and `earlier_q50`."""
    figure, (width, height) = Figure(size), size
    ax = figure.add_axes((0.4 / width, 0.24 / height, 1 - 0.88 / width, 1 - 0.3 / height))
    ax.yaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
    ax.yaxis.set_major_formatter(FuncFormatter(style.short_label))
    ax.grid(axis="y", color=GREY, alpha=0.25, linewidth=0.5)
    ax.spines["left"].set_visible(False)
    ax.tick_params(axis="y", length=0)
    _fan(ax, rows)
    end = (style.years(rows.index)[-1], rows["centre"].iloc[-1])
    text = f"{end[1]:z,.{decimals}f}".replace("-", "−")
    if len(text) <= 5:
        ax.annotate(
            text, end, (4, 0), textcoords="offset points", va="center", color=BLUE, weight="bold"
        )
    return figure


@styled()
def outlook_chart(series: Mapping[str, pd.DataFrame], *, scenario: bool = False) -> Figure:
    """A panel under each title, from rows as for `headline_chart`."""
    key: dict[str, Artist] = {
        "Outcome": Line2D([], [], color=INK),
        "Scenario's median" if scenario else "Median": Line2D([], [], color=BLUE),
        "68% band": Patch(color=MID_BLUE),
        "90% band": Patch(color=PALE_BLUE),
    }
    if any(rows["earlier_q50"].notna().any() for rows in series.values()):
        name = "Baseline's median" if scenario else "Previous forecast"
        key[name] = Line2D([], [], color=ORANGE, linestyle="--")
    figure, axes = style.panels(list(series), key)
    for ax, rows in zip(axes, series.values(), strict=True):
        _fan(ax, rows)
    return figure


@styled()
def difference_chart(series: Mapping[str, pd.DataFrame]) -> Figure:
    """A panel under each title, from a frame by period with a column for each scenario."""
    names = list(next(iter(series.values())).columns)
    looks = dict(zip(names, cycle(_SCENARIO_LOOKS)))
    key: dict[str, Artist] = {name: Line2D([], [], **looks[name]) for name in names}
    figure, axes = style.panels(list(series), key)
    for ax, changes in zip(axes, series.values(), strict=True):
        ax.axhline(0, color=GREY, linewidth=0.6)
        for name in names:
            ax.plot(style.years(changes.index), changes[name], markersize=3, **looks[name])
        style.year_axis(ax, changes.index[0])
    return figure


@styled()
def trend_chart(
    trends: pd.DataFrame, history: pd.DataFrame, anchors: Mapping[str, float]
) -> Figure:
    """One fit's `trends` over the `history`, which has a column per series."""
    key: dict[str, Artist] = {
        "Data": Line2D([], [], color=GREY, linewidth=0.7),
        "Trend": Line2D([], [], color=BLUE),
        "68% band": Patch(color=PALE_BLUE),
    }
    if anchors:
        key["Anchor"] = Line2D([], [], color=ORANGE, marker="D", markersize=4, linestyle="")
    groups = list(trends.groupby("series", sort=False))
    figure, axes = style.panels([str(name) for name, _ in groups], key, height=1.0)
    for ax, (name, unsorted) in zip(axes, groups, strict=True):
        rows = unsorted.sort_values("period")
        times = style.years(rows["period"])
        past = history[name].loc[rows["period"].iloc[0] : rows["period"].iloc[-1]].dropna()
        ax.fill_between(times, rows["q16"], rows["q84"], color=PALE_BLUE, linewidth=0)
        ax.plot(style.years(past.index), past, color=GREY, linewidth=0.6)
        ax.plot(times, rows["q50"], color=BLUE, linewidth=1.5)
        shown = [rows["q16"].min(), rows["q84"].max(), *past.quantile([0.05, 0.95])]
        if name in anchors:
            shown.append(anchors[str(name)])
            ax.plot(times[-1], shown[-1], "D", color=ORANGE, markersize=4, clip_on=False)
        _limit(ax, min(shown), max(shown), reach=0.6)
        style.year_axis(ax, rows["period"].iloc[0])
    return figure


def _fan(ax: Axes, rows: pd.DataFrame) -> None:
    known = rows["outcome"].dropna().index
    last: pd.Period = known[-1] if len(known) else rows.index[0]
    rows = rows[style.years(rows.index) >= style.years(pd.PeriodIndex([last]))[0] - _YEARS_PAST]
    times, outcomes = style.years(rows.index), rows["outcome"].to_numpy()
    # The fan opens from the last outcome.
    fan = rows.loc[last:, ["q05", "q16", "q50", "q84", "q95"]].T.fillna(rows["outcome"]).T
    ahead = times[-len(fan) :]
    ax.fill_between(ahead, fan["q05"], fan["q95"], color=PALE_BLUE, linewidth=0)
    ax.fill_between(ahead, fan["q16"], fan["q84"], color=MID_BLUE, linewidth=0)
    ax.plot(ahead, fan["q50"], color=BLUE, linewidth=1.8)
    ax.plot(times, outcomes, color=INK, linewidth=1.3, zorder=3)
    ax.plot(times, rows["earlier_q50"], "--", color=ORANGE, linewidth=1.3)
    shown = np.concatenate(
        [fan.to_numpy().ravel(), rows["earlier_q50"], rows["outcome"].quantile([0.2, 0.8])]
    )
    if np.isfinite(shown).any():
        _limit(ax, np.nanmin(shown), np.nanmax(shown), reach=1.0)
    bottom, top = ax.get_ylim()
    for time, value in zip(times, outcomes, strict=True):
        if value < bottom or value > top:
            edge, side = (bottom, "bottom") if value < bottom else (top, "top")
            text = style.short_label(float(f"{value:.3g}"))
            ax.text(
                time, edge, text, size=7, ha="center", va=side, bbox={"fc": "w", "lw": 0, "pad": 1}
            )
    if bottom < 0 < top:
        ax.axhline(0, color=GREY, linewidth=0.6, zorder=1.5)
    style.year_axis(ax, last)


def _limit(ax: Axes, low: float, high: float, reach: float) -> None:
    """Leave off the scale what is further out than `reach` times this range, as 2020 often is."""
    bottom, top = ax.get_ylim()
    if (margin := reach * (high - low)) > 0:
        ax.set_ylim(max(bottom, low - margin), min(top, high + margin))
