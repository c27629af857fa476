"""Sending a user's model to a worker that does not have the user's files."""

import io
import pickle
import sys
import threading
from collections.abc import Callable
from functools import lru_cache
from importlib.machinery import ModuleSpec, SourceFileLoader
from typing import Any

import cloudpickle
from pydantic import BaseModel

from ordervar.core.errors import FitError, InputError
from ordervar.core.fitting.code_digest import is_library, packages_of
from ordervar.core.fitting.model import Model
from ordervar.core.fitting.own_code import own_classes

__all__ = ["can_travel", "pack", "unpack"]

_CACHED = type(lru_cache(print))
_REGISTER = threading.Lock()  # cloudpickle has one list of what goes by value


def pack(model: Model) -> bytes:
    """The model with the user's code that it refers to. Libraries go by name."""
    own, packed = packages_of(own_classes(model)), io.BytesIO()
    with _REGISTER:
        names = {name for name in [*sys.modules] if "." not in name and not is_library(name, own)}
        names -= cloudpickle.list_registry_pickle_by_value()
        modules = [m for name in names if getattr(m := sys.modules[name], "__name__", "") == name]
        for module in modules:
            cloudpickle.register_pickle_by_value(module)
        try:
            _Pickler(packed, own).dump(model)
        except (TypeError, pickle.PicklingError) as error:
            raise InputError(
                f"{model.name} cannot be sent to another process: {error}. Make that object "
                "inside the method that uses it, or run without --scheduler."
            ) from None
        finally:
            for module in modules:
                cloudpickle.unregister_pickle_by_value(module)
    return packed.getvalue()


def can_travel(model: Model) -> bool:
    try:
        return not model.own_code or bool(pack(model))
    except InputError:
        return False


def unpack(packed: bytes) -> Model:
    try:
        model: Model = pickle.loads(packed)
    except ImportError as error:
        raise FitError(f"A worker lacks a library that the model uses: {error}.") from None
    return model


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    def __init__(self, file: io.BytesIO, own_packages: set[str]) -> None:
        super().__init__(file)
        self._own_packages = own_packages

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, ModuleSpec | SourceFileLoader):  # they point at this machine's files
            return type(None), ()
        if isinstance(value, _CACHED) and not is_library(value.__module__, self._own_packages):
            return _cached, (value.__wrapped__, value.cache_parameters())
        if isinstance(value, type) and issubclass(value, BaseModel) and value.__pydantic_complete__:
            # A class made in a function would take along all of that function's variables.
            value.__pydantic_parent_namespace__ = None
        return super().reducer_override(value)


def _cached(function: Callable[..., Any], options: dict[str, Any]) -> Any:
    return lru_cache(**options)(function)
