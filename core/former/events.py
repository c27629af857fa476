"""`ordervar.core.events`, as release 0.1 documented it."""

from ordervar.core.forecast.events import Event, Figure, figures_of

__all__ = ["Event", "Figure", "figures_of"]
