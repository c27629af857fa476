"""Models by name, and from their stored specifications. This never imports a user's code."""

import json
from collections.abc import Iterator, Mapping
from pkgutil import resolve_name
from typing import Any

from ordervar.core.errors import InputError, unknown
from ordervar.core.fitting.code_digest import code_digest, is_ours
from ordervar.core.fitting.model import Model
from ordervar.core.fitting.own_code import CODE, OwnCode
from ordervar.core.models.stand_in import stand_in
from ordervar.core.settings import Specification

__all__ = [
    "DEFAULT_MODEL",
    "MODELS",
    "build_model",
    "model_class",
    "remember",
    "settings_of",
    "with_settings",
]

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
_PATH_MODEL = "ordervar.core.models.path_model:PathModel"
# The user's models that this process has put in a study, by their specifications.
_REMEMBERED: dict[str, Model] = {}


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
    if CODE in specification:
        return _REMEMBERED.get(_key(specification)) or _rebuild(specification)
    name = str(specification["name"])
    return model_class(name).from_settings(name, specification)


def remember(model: Model) -> Model:
    """Let `build_model` give back this very model, if it is a user's."""
    if model.own_code:
        try:
            _REMEMBERED[_key(model.model_dump(mode="json"))] = model
        except ValueError as error:
            raise InputError(
                f"The settings of {model.name} cannot be stored: {error}. Use numbers, text, "
                "lists and dictionaries."
            ) from None
    return model


def settings_of(model: Model) -> dict[str, Any]:
    """As in a study's table."""
    return {key: value for key, value in model.model_dump(mode="json").items() if key != CODE}


def with_settings(model: Model, settings: Mapping[str, Any]) -> Model:
    """The same class of model, with these in place of what `settings_of` gives."""
    typed = dict(settings)
    for key, before in settings_of(model).items():
        part, table = getattr(model, key, None), settings.get(key)
        is_users = isinstance(part, Specification) and not is_ours(type(part))
        if (
            part
            and is_users
            and isinstance(table, Mapping)
            and table.get("name") == before.get("name")
        ):
            # Built from its name, a user's prior would be unknown, or come back as ours.
            typed[key] = part.from_settings(key, table)
    changed = type(model).from_settings(model.name, typed)
    return remember(changed.with_code(changed.own_code and model.own_code))


def _rebuild(specification: Mapping[str, Any]) -> Model:
    """From a class of this process that has the same code, or else as a stand-in."""
    code = OwnCode.model_validate(specification[CODE])
    settings = {key: value for key, value in specification.items() if key != CODE}
    name = code.address.replace(":", ".").rpartition(".")[2]
    for kind in _subclasses(Model):
        if kind.__name__ == name and code_digest([kind]) == code.digest:
            return kind.from_settings(name, settings).with_code(code)
    bases = {address.partition(":")[2]: address for address in (*MODELS.values(), _PATH_MODEL)}
    return stand_in(resolve_name(bases[code.base]) if code.base in bases else Model, settings, code)


def _subclasses(kind: type) -> Iterator[type[Model]]:
    subclasses: list[Any] = kind.__subclasses__()
    for subclass in subclasses:
        yield subclass
        yield from _subclasses(subclass)


def _key(specification: Mapping[str, Any]) -> str:
    return json.dumps(dict(specification), sort_keys=True)
