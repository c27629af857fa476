"""Models by name. A new model is a new file and one line here."""

from collections.abc import Mapping
from pkgutil import resolve_name
from typing import Any

from ordervar.core.errors import InputError, unknown
from ordervar.core.fitting.model import Model

__all__ = ["DEFAULT_MODEL", "MODELS", "build_model", "model_class"]

DEFAULT_MODEL = "bvarsv-pl"
# By address, so that naming a model imports no other.
MODELS = {
    "bvarsv": "ordervar.core.models.bvar.model:BVARSV",
    "bvarsv-pl": "ordervar.core.models.bvar.model:BVARSVPL",
    "bvarsvo-pl": "ordervar.core.models.bvar.model:BVARSVOPL",
    "bvarsv-oi": "ordervar.core.models.bvar.model:BVARSVOI",
    "ar-sv": "ordervar.core.models.bvar.model:ARSV",
    "bvar": "ordervar.core.models.conjugate:BVAR",
    "sparse-sur": "ordervar.core.models.sur.model:SparseSUR",
    "bma": "ordervar.core.models.bma:BMA",
    "ar": "ordervar.core.models.benchmarks:AR",
    "random-walk": "ordervar.core.models.benchmarks:RandomWalk",
}


def model_class(name: str) -> type[Model]:
    if name not in MODELS:
        raise unknown("model", name, MODELS)
    found: type[Model] = resolve_name(MODELS[name])
    return found


def build_model(specification: Mapping[str, Any]) -> Model:
    """A model from its name and settings.

    Parameters
    ----------
    specification
        As a `[[models]]` table of a study: `name`, and that model's settings.

    Returns
    -------
    Model
        Ready to `fit`.

    Examples
    --------
    >>> build_model({"name": "bvarsv-pl", "lags": 2})
    """
    if "name" not in specification:
        raise InputError(f"A model needs a name. Choose from: {', '.join(MODELS)}.")
    name = str(specification["name"])
    return model_class(name).from_settings(name, specification)
