"""`ordervar.core.published`, as release 0.1 documented it."""

from ordervar.core.faces.paths import event_probabilities, figures
from ordervar.core.forecast.figures import check_events

__all__ = ["check_events", "event_probabilities", "figures"]
