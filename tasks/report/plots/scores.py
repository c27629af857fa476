"""How the models scored, a panel for each model, so that a dozen read as easily as two."""

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import PercentFormatter

from ordervar.core.plots import style
from ordervar.core.plots.style import BLUE, GREY, INK, MID_BLUE, ORANGE, PALE_BLUE, styled

_LINES = ((BLUE, "-"), (ORANGE, "--"))
_BINS = 10


@styled()
def cumulative_scores(differences: pd.DataFrame) -> Figure:
    """Running sums of `difference` over `target`, for each model at up to two horizons."""
    lines = dict(zip(sorted(differences["horizon"].unique()), _LINES, strict=False))
    key: dict[str, Artist] = {
        f"Horizon {horizon}": Line2D([], [], color=colour, linestyle=dashes)
        for horizon, (colour, dashes) in lines.items()
    }
    groups = list(differences.groupby("model", sort=False))
    figure, axes = style.panels([str(name) for name, _ in groups], key)
    for ax, (_, rows) in zip(axes, groups, strict=True):
        ax.axhline(0.0, color=GREY, linewidth=0.7)
        for horizon, (colour, dashes) in lines.items():
            own = rows[rows["horizon"] == horizon].sort_values("target")
            if len(own):
                total = own["difference"].cumsum()
                marker = "o" if len(own) < 3 else ""
                ax.plot(style.years(own["target"]), total, color=colour, ls=dashes, marker=marker)
        style.year_axis(ax, rows["target"].iloc[0])
    return figure


@styled()
def pit_histograms(forecasts: pd.DataFrame) -> Figure:
    """Each model's probability integral transforms. Honest densities give level bars."""
    key: dict[str, Artist] = {
        "Share of outcomes in each tenth of the forecast": Patch(color=MID_BLUE),
        "A calibrated forecast": Line2D([], [], color=INK, linestyle="--", linewidth=0.9),
    }
    groups = forecasts.groupby("model", sort=False)["pit"]
    edges = np.linspace(0.0, 1.0, _BINS + 1)
    shares = {str(name): np.histogram(pits, edges)[0] / len(pits) for name, pits in groups}
    figure, axes = style.panels(list(shares), key, height=0.85)
    for ax, share in zip(axes, shares.values(), strict=True):
        ax.stairs(share, edges, fill=True, color=MID_BLUE)
        ax.vlines(edges[1:-1], 0.0, 1.0, color="white", linewidth=1.0)
        ax.axhline(1.0 / _BINS, color=INK, linestyle="--", linewidth=0.9)
        ax.set(xticks=[0.0, 0.5, 1.0], ylim=(0.0, 1.08 * np.max(list(shares.values()))))
        ax.yaxis.set_major_formatter(PercentFormatter(1.0, decimals=0))
    return figure


@styled()
def pool_weights(weights: pd.DataFrame) -> Figure:
    """Each model's weight by origin at one horizon: its mean and range over the series."""
    key: dict[str, Artist] = {
        "Mean weight over the series": Line2D([], [], color=BLUE),
        "Lowest to highest": Patch(color=PALE_BLUE),
    }
    groups = list(weights.groupby("model", sort=False))
    figure, axes = style.panels([str(name) for name, _ in groups], key, height=0.85)
    for ax, (_, rows) in zip(axes, groups, strict=True):
        spread = rows.groupby("origin")["weight"].agg(["min", "mean", "max"])
        times = style.years(spread.index)
        ax.fill_between(times, spread["min"], spread["max"], color=PALE_BLUE, linewidth=0)
        ax.plot(times, spread["mean"], color=BLUE)
        ax.set_ylim(0.0, min(1.0, 1.05 * weights["weight"].max()))
        ax.yaxis.set_major_formatter(PercentFormatter(1.0, decimals=0))
        style.year_axis(ax, rows["origin"].iloc[0])
    return figure
