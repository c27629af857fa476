"""The causes of a forecast's change, as bars."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from ordervar.core.plots import style
from ordervar.core.plots.style import BLUE, GREY, INK, MID_BLUE, ORANGE, styled

__all__ = ["revision_chart"]

_COLOURS = {
    "data": BLUE,
    "revisions": MID_BLUE,
    "assumptions": ORANGE,
    "estimation": GREY,
    "model": GREY,
}
_BAR, _HEAD, _KEY, _NAMES = 0.24, 0.55, 0.25, 2.35  # inches


@styled()
def revision_chart(panels: Mapping[str, pd.DataFrame], parts: Mapping[str, str]) -> Figure:
    """Under each title a bar for each row's `impact`, by its `name` and `part`, and their sum.

    `parts` has the words for the key.
    """
    tables, columns = list(panels.items()), min(len(panels), 2)
    lines = [tables[start : start + columns] for start in range(0, len(tables), columns)]
    heights = [_HEAD + _BAR * (1 + max(len(rows) for _, rows in line)) for line in lines]
    total, width = _KEY + sum(heights) + 0.1, style.WIDTH / columns
    figure, top = style.Figure((style.WIDTH, total)), total - _KEY
    for line, height in zip(lines, heights, strict=True):
        for column, (title, rows) in enumerate(line):
            left, tall = column * width, _BAR * (1 + len(rows))
            place = (left + _NAMES, top - _HEAD - tall, width - _NAMES - 0.15, tall)
            ax = figure.add_axes(tuple(np.divide(place, [style.WIDTH, total] * 2)))
            _bars(ax, rows)
            corner = (left + 0.05) / style.WIDTH, (top - _HEAD + 0.08) / total
            figure.text(*corner, style.wrap(title, int(11.5 * width), 2), weight="bold", size=9)
        top -= height
    shown = set(pd.concat(panels.values())["part"])
    key = [Patch(color=_COLOURS[part], label=parts[part]) for part in _COLOURS if part in shown]
    figure.legend(handles=key, loc="upper left", ncols=max(len(key), 1), borderaxespad=0.1)
    return figure


def _bars(ax: Axes, rows: pd.DataFrame) -> None:
    sizes = np.append(rows["impact"], rows["impact"].sum())
    names = [*(style.wrap(name, 38, 2) for name in rows["name"]), "Total change"]
    colours = [*(_COLOURS[part] for part in rows["part"]), INK]
    drawn = ax.barh(np.arange(len(sizes)), sizes, color=colours, height=0.68)
    reach = float(np.abs(sizes).max()) or 1.0
    form = f"+z,.{max(0, 1 - int(np.floor(np.log10(reach))))}f"
    ax.bar_label(drawn, [format(own, form).replace("-", "−") for own in sizes], padding=3, size=7.5)
    ax.set_yticks(np.arange(len(sizes)), names, linespacing=0.9)
    ax.get_yticklabels()[-1].set_fontweight("bold")
    low, high = min(sizes.min(), 0.0), max(sizes.max(), 0.0)
    room = 0.45 * (high - low or 1.0)
    ax.set_xlim(low - room * (low < 0), high + room)
    ax.set_ylim(len(sizes) - 0.5, -0.5)
    ax.axvline(0.0, color=INK, linewidth=0.6)
    ax.set_xticks([])
    ax.tick_params(axis="y", length=0)
    ax.spines[["left", "bottom"]].set_visible(False)
