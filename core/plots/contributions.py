"""A total's growth, as a stack of its components' contributions."""

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

from ordervar.core.plots import style
from ordervar.core.plots.style import BLUE, GREY, INK, ORANGE, styled

# Okabe and Ito's. Past them the colours come round again, hatched.
_COLOURS = (BLUE, "#E69F00", "#009E73", "#56B4E9", ORANGE, "#CC79A7", "#F0E442")
_HATCHES = ("", "////", "....", "xxxx")
_MOST_TICKS = 12


@styled()
def contribution_chart(
    parts: pd.DataFrame, total: pd.Series, outcomes: int, *, has_residual: bool
) -> Figure:
    """`parts` has a column per component, with any residual last. So many rows are `outcomes`."""
    height = max(3.0, 0.24 * len(parts.columns) + 0.6)
    figure = style.Figure((style.WIDTH, height))
    ax = figure.add_axes((0.05, 0.3 / height, 0.69, 1 - 0.6 / height))
    places, above, below = np.arange(len(parts)), np.zeros(len(parts)), np.zeros(len(parts))
    bars: list[Artist] = []
    for place, values in enumerate(parts.to_numpy().T):
        turn, colour = divmod(place, len(_COLOURS))
        is_residual = has_residual and place == parts.shape[1] - 1
        drawn = ax.bar(
            places,
            values,
            bottom=np.where(values >= 0, above, below),
            color=GREY if is_residual else _COLOURS[colour],
            hatch="" if is_residual else _HATCHES[turn % len(_HATCHES)],
            edgecolor="white",
            linewidth=0.4,
        )
        bars.append(drawn[0])
        above, below = above + values.clip(min=0), below + values.clip(max=0)
    [line] = ax.plot(places, total, color=INK, marker="o", markersize=4, markeredgecolor="white")
    ax.axhline(0.0, color=INK, linewidth=0.6)
    ax.use_sticky_edges = False
    ax.set_xlim(-0.6, len(parts) - 0.4)
    if outcomes < len(parts):
        ax.axvspan(outcomes - 0.5, len(parts), color=style.PALE_GREY, alpha=0.6, zorder=0, lw=0)
        ax.text(outcomes - 0.35, 0.98, "Forecast", transform=ax.get_xaxis_transform(), va="top")
    shown = places[:: -(-len(places) // _MOST_TICKS)]
    ax.set_xticks(shown, parts.index[shown])
    ax.yaxis.set_major_formatter(FuncFormatter(style.short_label))
    ax.set_title("Percentage points")
    names = [style.wrap(str(name), 30, lines=2) for name in (total.name, *parts.columns)]
    ax.legend([line, *bars], names, loc="upper left", bbox_to_anchor=(1.01, 1.0))
    return figure
