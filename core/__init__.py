"""ordervar's statistics: frames and arrays in, frames and arrays out.

The names below are the public interface. Each is imported on first use, so that the command line
starts without loading the samplers.
"""

from importlib import import_module
from typing import Any

_HOMES = {
    "baselines": ("AR", "RandomWalk"),
    "bvar.model": ("BVARSV", "BVARSVOPL", "BVARSVPL"),
    "errors": ("FitError", "InputError"),
    "model": ("Model", "Settings"),
    "panel": ("Panel",),
    "posterior": ("Posterior",),
    "predictive": ("Predictive",),
    "registry": ("build_model",),
    "transforms": ("get_transform",),
}
_HOME_OF = {name: home for home, names in _HOMES.items() for name in names}
__all__ = sorted(_HOME_OF)


def __getattr__(name: str) -> Any:
    if name not in _HOME_OF:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOME_OF[name]}"), name)
