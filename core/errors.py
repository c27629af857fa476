"""The two ways in which ordervar fails on purpose."""

from collections.abc import Iterable
from difflib import get_close_matches

__all__ = ["FitError", "InputError", "unknown"]

_MOST_OPTIONS_LISTED = 12


class InputError(ValueError):
    """A mistake in the data or the settings. The message names the cause."""


class FitError(RuntimeError):
    """A sampler broke down on input that passed every check."""


def unknown(kind: str, name: str, options: Iterable[str]) -> InputError:
    """The error for a name that is none of `options`, with the nearest match."""
    by_folded = {option.casefold(): option for option in options}
    message = f"Unknown {kind} '{name}'."
    if nearest := get_close_matches(name.casefold(), by_folded, n=1, cutoff=0.5):
        message += f" Did you mean '{by_folded[nearest[0]]}'?"
    if 0 < len(by_folded) <= _MOST_OPTIONS_LISTED:
        message += f" Choose from: {', '.join(by_folded.values())}."
    return InputError(message)
