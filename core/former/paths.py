"""`ordervar.core.paths`, as release 0.1 documented it."""

from ordervar.core.faces.paths import Paths, simulate_paths

__all__ = ["Paths", "simulate_paths"]
