"""Impulse responses, variance shares and contributions, a panel for each series."""

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator, PercentFormatter

from ordervar.core.plots import style
from ordervar.core.plots.style import BLUE, GREY, INK, MID_BLUE, ORANGE, PALE_BLUE, Figure, styled

# Okabe and Ito's colours, for as many shocks as a reader can tell apart.
_COLOURS = (BLUE, ORANGE, "#009E73", "#E69F00", "#CC79A7", "#56B4E9")
_OTHERS, _OTHERS_COLOUR = "Other shocks", "#c5cad1"


@styled()
def response_chart(responses: pd.DataFrame) -> Figure:
    """A panel for each shock and series. Where the rows hold `learned_q50`, it is drawn too."""
    compared = "learned_q50" in responses
    key: dict[str, Artist] = {
        "Median, in the given order" if compared else "Median": Line2D([], [], color=BLUE),
        "68% interval": Patch(color=MID_BLUE),
        "90% interval": Patch(color=PALE_BLUE),
    }
    if compared:
        key["Learned orderings: median and 68%"] = Line2D([], [], color=ORANGE, linestyle="--")
    groups = [rows for _, rows in responses.groupby(["shock", "series"], sort=False)]
    titles = [f"{rows['series'].iloc[0]} after {rows['shock'].iloc[0]} shock" for rows in groups]
    if responses["shock"].nunique() == 1:
        titles = [rows["series"].iloc[0] for rows in groups]
    figure, axes = style.panels(titles, key)
    for ax, unsorted in zip(axes, groups, strict=True):
        rows = unsorted.sort_values("horizon")
        ax.fill_between(rows["horizon"], rows["q05"], rows["q95"], color=PALE_BLUE, linewidth=0)
        ax.fill_between(rows["horizon"], rows["q16"], rows["q84"], color=MID_BLUE, linewidth=0)
        ax.axhline(0, color=INK, linewidth=0.6)
        ax.plot(rows["horizon"], rows["q50"], color=BLUE)
        if compared:
            for quantile, width in (("q16", 0.7), ("q50", 1.3), ("q84", 0.7)):
                ax.plot(rows["horizon"], rows[f"learned_{quantile}"], "--", color=ORANGE, lw=width)
        _horizon_axis(ax)
    return figure


@styled()
def share_chart(shares: pd.DataFrame) -> Figure:
    """Each shock's mean share in each series' forecast error variance, by horizon."""
    colours = _colours(shares.groupby("shock", sort=False)["mean"].sum())
    groups = list(shares.groupby("series", sort=False))
    figure, axes = style.panels([str(name) for name, _ in groups], _key(colours))
    for ax, (_, rows) in zip(axes, groups, strict=True):
        parts = _by_colour(rows.pivot(index="horizon", columns="shock", values="mean"), colours)
        ax.stackplot(parts.index, parts.T, colors=list(colours.values()), ec="white", lw=0.4)
        ax.set_ylim(0, 1)
        ax.yaxis.set_major_formatter(PercentFormatter(1.0))
        _horizon_axis(ax)
    return figure


@styled()
def contribution_chart(contributions: pd.DataFrame) -> Figure:
    """The shocks' contributions, stacked, under each series' distance from its baseline."""
    shocks = contributions[contributions["shock"] != "baseline"]
    sizes = shocks["contribution"].abs()
    sizes /= sizes.groupby(shocks["series"]).transform("sum")
    colours = _colours(sizes.groupby(shocks["shock"], sort=False).sum())
    groups = list(shocks.groupby("series", sort=False))
    key = {"Series less baseline": Line2D([], [], color=INK), **_key(colours)}
    figure, axes = style.panels([str(name) for name, _ in groups], key)
    origin = shocks.loc[~shocks["is_forecast"], "period"].max()
    for ax, (_, rows) in zip(axes, groups, strict=True):
        table = rows.pivot(index="period", columns="shock", values="contribution")
        parts, times = _by_colour(table, colours), style.years(table.index)
        for side in (parts.clip(lower=0), parts.clip(upper=0)):
            ax.stackplot(times, side.T, colors=list(colours.values()), linewidth=0)
        ax.plot(times, parts.sum(axis=1), color=INK, linewidth=0.8)
        ax.axvline(times[table.index == origin].item(), color=GREY, linewidth=0.8, linestyle=":")
        style.year_axis(ax, origin)
    return figure


@styled()
def policy_chart(forecasts: pd.DataFrame) -> Figure:
    """A policy scenario, with the medians of the baseline and of the plain scenario over it."""
    key: dict[str, Artist] = {
        "Through the named shocks": Line2D([], [], color=BLUE),
        "Its 68% interval": Patch(color=PALE_BLUE),
        "Plain scenario": Line2D([], [], color=ORANGE, linestyle="--"),
        "Baseline": Line2D([], [], color=INK, linestyle=":"),
    }
    groups = list(forecasts.groupby("series", sort=False))
    figure, axes = style.panels([str(name) for name, _ in groups], key)
    for ax, (_, unsorted) in zip(axes, groups, strict=True):
        rows = unsorted.sort_values("target")
        times = style.years(rows["target"])
        ax.fill_between(times, rows["q16"], rows["q84"], color=PALE_BLUE, linewidth=0)
        ax.plot(times, rows["q50"], color=BLUE, marker="o", markersize=2.5)
        ax.plot(times, rows["plain_q50"], "--", color=ORANGE)
        ax.plot(times, rows["baseline_q50"], ":", color=INK)
        style.year_axis(ax, rows["target"].iloc[0])
    return figure


def _colours(sizes: "pd.Series[float]") -> dict[str, str]:
    """A colour for each of the largest shocks, in their own order, and one for all the rest."""
    largest = sizes.drop("other", errors="ignore").nlargest(len(_COLOURS)).index
    colours = dict(zip(sizes.index[sizes.index.isin(largest)], _COLOURS, strict=False))
    if len(colours) < len(sizes):
        colours[_OTHERS] = _OTHERS_COLOUR
    return colours


def _by_colour(table: pd.DataFrame, colours: dict[str, str]) -> pd.DataFrame:
    groups = np.where(table.columns.isin(colours), table.columns, _OTHERS)
    return table.T.groupby(groups).sum().T[list(colours)]


def _key(colours: dict[str, str]) -> dict[str, Artist]:
    return {name: Patch(color=colour) for name, colour in colours.items()}


def _horizon_axis(ax: Axes) -> None:
    ax.xaxis.set_major_locator(MaxNLocator(5, integer=True, steps=[1, 1.2, 2, 4, 6, 10]))
