"""Finding the classes that a study names and ordervar does not have. This runs their code."""

import inspect
import re
import traceback
from collections.abc import Mapping
from functools import reduce
from importlib import import_module
from importlib.metadata import entry_points
from pathlib import Path
from types import ModuleType
from typing import Any

from ordervar.core.errors import InputError, unknown
from ordervar.core.fitting.model import Model
from ordervar.core.fitting.own_code import CODE, OwnCode
from ordervar.core.models.registry import MODELS, build_model
from ordervar.core.models.stand_in import StandIn
from ordervar.tasks.study.beside import StudyFolder

__all__ = ["PLUG_INS", "spell_name", "with_own_models"]

PLUG_INS = "ordervar.models"
_ADDRESS = re.compile(r"(\w+(?:\.\w+)*):(\w+(?:\.\w+)*)")


def spell_name(name: str) -> str:
    """Only in `module:Class` does case matter."""
    return name.strip() if ":" in name else name.strip().lower()


def with_own_models(entries: Any, folder: Path) -> Any:
    """A study's `models`, with each of the user's own as an instance of its class as it is now."""
    if not isinstance(entries, list | tuple):
        return entries
    beside = StudyFolder(folder)
    return [_resolved(entry, beside) for entry in entries]


def _resolved(entry: Any, beside: StudyFolder) -> Any:
    if isinstance(entry, str | Model):
        entry = {"name": entry} if isinstance(entry, str) else {"model": entry}
    if not isinstance(entry, Mapping):
        return entry
    if isinstance(model := entry.get("model"), Model):
        # In a notebook, what its code refers to may have changed since it was made.
        return {"label": model.name, **entry, "model": _as_it_is_now(model)}
    name = entry.get("name")
    settings = {key: value for key, value in entry.items() if key not in ("label", "name", CODE)}
    if CODE in entry:  # a study that was written out, as for a flow
        model = build_model({key: value for key, value in entry.items() if key != "label"})
        if isinstance(model, StandIn):
            model = _build(entry[CODE]["address"], settings | {"name": name}, beside)
        return {"label": entry.get("label", name), "model": _as_it_is_now(model)}
    if not isinstance(name, str) or name in MODELS:
        return entry
    return {"label": entry.get("label", name), "model": _build(name, settings, beside)}


def _as_it_is_now(model: Model) -> Model:
    if isinstance(model, StandIn):
        model.refuse()
    code = OwnCode.of(model)
    if code and model.own_code:
        code = code.model_copy(update={"address": model.own_code.address})
    return model.with_code(code)


def _build(name: str, settings: Mapping[str, Any], beside: StudyFolder) -> Model:
    address = name if ":" in name else _plug_in(name)
    if not (parts := _ADDRESS.fullmatch(address)) or parts[1].endswith(".py"):
        raise InputError(
            f"'{address}' is not of the form module:Class. For the class Drift in drift.py, "
            'write "drift:Drift".'
        )
    module = _module(parts[1], name, beside if ":" in name else None)
    kind = _model_class(module, parts[2], address)
    try:
        model = kind.from_settings(name, settings)
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"The model {name} cannot be made: {_describe(error)}") from error
    code = model.own_code
    return model.with_code(code and code.model_copy(update={"address": address}))


def _plug_in(name: str) -> str:
    installed = entry_points(group=PLUG_INS)
    own = [point for point in installed if point.name.lower() == name.lower()]
    addresses = sorted({f"{point.module}:{point.attr or ''}" for point in own})
    if not addresses:
        raise unknown("model", name, [*MODELS, *sorted(installed.names)])
    if len(addresses) > 1:
        raise InputError(
            f"Several installed packages offer a model '{name}'. Name one of "
            f"{', '.join(addresses)}."
        )
    return addresses[0]


def _module(module: str, model: str, beside: StudyFolder | None) -> ModuleType:
    try:
        return beside.load(module) if beside and beside.holds(module) else import_module(module)
    except (Exception, SystemExit) as error:
        missing = error.name if isinstance(error, ModuleNotFoundError) else None
        if missing and beside:
            missing = missing.removeprefix(f"{beside.package}.")
            if f"{module}.".startswith(f"{missing}."):
                raise InputError(
                    f"The model {model} needs the module {module}, which is not installed, and "
                    f"there is no {module.replace('.', '/')}.py in {beside.path}."
                ) from None
        raise InputError(f"The model {model} cannot be imported: {_describe(error)}") from error


def _model_class(module: ModuleType, name: str, address: str) -> type[Model]:
    try:
        kind: Any = reduce(getattr, name.split("."), module)
    except AttributeError:
        models = [key for key, own in vars(module).items() if _is_model(own)]
        concrete = [key for key in models if not inspect.isabstract(vars(module)[key])]
        raise unknown(f"class in {address.partition(':')[0]},", name, concrete) from None
    if not _is_model(kind):
        raise InputError(
            f"{address} is not a model. Make it a subclass of ordervar.core.PathModel."
        )
    if inspect.isabstract(kind):
        raise InputError(f"{address} lacks `{'`, `'.join(sorted(kind.__abstractmethods__))}`.")
    found: type[Model] = kind
    return found


def _is_model(value: object) -> bool:
    return isinstance(value, type) and issubclass(value, Model)


def _describe(error: BaseException) -> str:
    """The error, and the last line of a module's top level on the way to it."""
    frames = traceback.extract_tb(error.__traceback__)
    places = [
        f" ({Path(f.filename).name}, line {f.lineno})" for f in frames if f.name == "<module>"
    ]
    place = places[-1] if places and not isinstance(error, SyntaxError) else ""
    return f"{type(error).__name__}: {str(error).rstrip('.')}{place}."
