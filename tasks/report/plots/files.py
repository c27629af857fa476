"""Figures as SVG text and as files."""

import io
import re
import warnings
from pathlib import Path

from matplotlib.figure import Figure

from ordervar.core.errors import InputError
from ordervar.core.plots.style import styled

_FORMATS = ("svg", "png", "pdf")


def as_svg(figure: Figure) -> str:
    """The same figure always gives the same text."""
    text = io.StringIO()
    with styled(), warnings.catch_warnings():
        # The text stays text, and the reader's browser has fonts that matplotlib lacks.
        warnings.filterwarnings("ignore", "Glyph .* missing from font")
        figure.savefig(text, format="svg", metadata={"Date": None, "Creator": None})
    return re.sub(r"[\x00-\x08\x0b\x0c\x0e-\x1f]", " ", text.getvalue())  # XML forbids these


def save(figure: Figure, path: Path) -> None:
    """Write an SVG, PNG or PDF file, by its suffix."""
    if (kind := path.suffix.lower().lstrip(".")) not in _FORMATS:
        raise InputError(f"Cannot draw '{path.name}'. End its name with .svg, .png or .pdf.")
    try:
        if kind == "svg":
            path.write_text(as_svg(figure), encoding="utf-8")
        else:
            with styled():
                figure.savefig(path, dpi=150)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}.") from None
