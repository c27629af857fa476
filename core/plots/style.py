"""The look of every picture: colours that the colour-blind tell apart, small panels, plain text."""

import io
import textwrap
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import matplotlib
import matplotlib.figure
import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, MaxNLocator

from ordervar.core.numerics.arrays import Floats

# Okabe and Ito's blue and vermilion. No meaning rests on colour alone.
BLUE, ORANGE, INK, GREY = "#0072B2", "#D55E00", "#1c2530", "#8a939e"
PALE_BLUE, MID_BLUE, PALE_GREY = "#d3e6f2", "#94c3df", "#e6e9ed"
WIDTH = 9.0  # inches
_INCHES_A_LETTER, _INCHES_A_KEY = 0.063, 0.6


@contextmanager
def styled() -> Iterator[None]:
    """Draw in the house style, whatever the user's matplotlibrc says. Also a decorator."""
    with matplotlib.rc_context():
        matplotlib.rcdefaults()
        matplotlib.rcParams.update(
            {
                "text.parse_math": False,  # a name may hold dollar signs
                "text.hinting": "none",
                "svg.fonttype": "none",
                "svg.hashsalt": "ordervar",
                "font.size": 8.5,
                "font.sans-serif": ["DejaVu Sans", "Verdana", "Arial"],
                "text.color": INK,
                "axes.titlesize": 9,
                "axes.titleweight": "bold",
                "axes.titlelocation": "left",
                "axes.titley": 1.0,
                "axes.edgecolor": GREY,
                "axes.linewidth": 0.6,
                "axes.spines.top": False,
                "axes.spines.right": False,
                "axes.formatter.useoffset": False,
                "axes.xmargin": 0.01,
                "lines.linewidth": 1.3,
                "xtick.color": GREY,
                "ytick.color": GREY,
                "xtick.labelcolor": INK,
                "ytick.labelcolor": INK,
                "xtick.labelsize": 7.5,
                "ytick.labelsize": 7.5,
                "legend.frameon": False,
            }
        )
        yield


class Figure(matplotlib.figure.Figure):
    """A figure that a notebook shows though pyplot has never been imported."""

    def _repr_png_(self) -> bytes:
        picture = io.BytesIO()
        with styled():
            self.savefig(picture, format="png", dpi=110)
        return picture.getvalue()


def panels(
    titles: Sequence[str], key: dict[str, Artist] | None = None, height: float = 1.25
) -> tuple[Figure, list[Axes]]:
    """A grid of small panels, with `key` as a legend above it.

    The margins are fixed in inches: a layout engine would draw everything twice.
    """
    columns = len(titles) if len(titles) <= 3 else 2 if len(titles) == 4 else 3 + (len(titles) > 9)
    rows, width = -(-len(titles) // columns), WIDTH / columns
    wrapped = [wrap(title, int(12.5 * (width - 0.4))) for title in titles]
    head = 0.12 + 0.16 * max(title.count("\n") + 1 for title in wrapped)
    height *= 1.0 + 0.25 * (4 - columns)
    pitch = head + height + 0.32
    names = [clip(name, 120) for name in key or ()]
    across = _legend_columns(names)
    total = rows * pitch + (0.1 + 0.2 * -(-len(names) // across) if key else 0.0)
    figure, axes = Figure((WIDTH, total)), []
    for place, title in enumerate(wrapped):
        row, column = divmod(place, columns)
        left, bottom = column * width + 0.55, (rows - 1 - row) * pitch + 0.32
        ax = figure.add_axes((left / WIDTH, bottom / total, (width - 0.72) / WIDTH, height / total))
        ax.set_title(title)
        for axis in (ax.xaxis, ax.yaxis):
            axis.set_label_coords(0, 0)  # or every tick is measured, to place a label that is empty
        ax.yaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
        ax.yaxis.set_major_formatter(FuncFormatter(short_label))
        axes.append(ax)
    if key:
        figure.legend(key.values(), names, loc="upper left", ncols=across, borderaxespad=0.2)
    return figure, axes


def _legend_columns(names: Sequence[str]) -> int:
    """As many as fit the width, so that no name is cut. matplotlib fills them one by one."""
    for count in range(len(names), 1, -1):
        columns = np.array_split([len(name) for name in names], count)
        if sum(_INCHES_A_LETTER * own.max() + _INCHES_A_KEY for own in columns) <= WIDTH:
            return count
    return 1


def wrap(text: str, width: int, lines: int = 3) -> str:
    parts = textwrap.wrap(text, width) or [""]
    return "\n".join(parts if len(parts) <= lines else [*parts[: lines - 1], f"…{parts[-1]}"])


def clip(text: str, width: int = 26) -> str:
    """Shortened in the middle, since long names tend to differ at their ends."""
    return text if len(text) <= width else f"{text[: width // 2]}…{text[1 - width // 2 :]}"


def years(periods: "pd.Series[pd.Period] | pd.Index") -> Floats:
    """Periods as fractions of years, to plot against."""
    index = pd.PeriodIndex(periods)
    per_year = 12 if index.freqstr == "M" else 4
    return np.asarray(1970 + np.asarray(index.astype("int64")) / per_year)


def year_axis(ax: Axes, period: pd.Period) -> None:
    """Whole years on the axis; in a span too short to hold two, the periods themselves."""
    low, high = ax.get_xlim()
    if high - low >= 2:
        most = 4 if ax.get_position().width < 0.3 else 7
        ax.xaxis.set_major_locator(MaxNLocator(most, integer=True, steps=[1, 2, 5, 10]))
        return
    per_year = 12 if period.freqstr == "M" else 4
    first, last = np.ceil((low - 1970) * per_year), np.floor((high - 1970) * per_year)
    shown = pd.PeriodIndex.from_ordinals(np.arange(first, last + 1, dtype=int), freq=period.freqstr)
    shown = shown[:: -(-len(shown) // 3)]
    ax.set_xticks(years(shown), [str(label) for label in shown])


def short_label(value: float, _: int | None = None) -> str:
    """A tick's label, in the room that a small panel leaves."""
    for size, suffix in ((1e12, "tn"), (1e9, "bn"), (1e6, "m"), (1e4, "k")):
        if 1e15 > abs(value) >= size:
            return f"{value / (1e3 if suffix == 'k' else size):.6g}{suffix}".replace("-", "−")
    return f"{round(value, 14) + 0.0:.6g}".replace("-", "−")
