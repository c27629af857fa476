"""`ordervar.core.chain`, as releases 0.1 and 0.2 documented it."""

from ordervar.core.fitting.chain import Chain, Recorder
from ordervar.core.forecast.mixture import Mixture

__all__ = ["Chain", "Mixture", "Recorder"]
