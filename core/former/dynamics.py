"""`ordervar.core.dynamics`, as releases 0.1 and 0.2 documented it."""

from ordervar.core.var.dynamics import VarDraws

__all__ = ["VarDraws"]
