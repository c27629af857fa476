"""A digest of the code that a user's class runs, the same in every process.

It is taken from the live objects, since a notebook's class has no file and a file may have changed
since it was imported. It follows what the code refers to, and stops at the names of libraries.
"""

import dis
import hashlib
import os
import sys
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from importlib import import_module
from importlib.util import find_spec, resolve_name
from inspect import getattr_static
from pathlib import PurePath
from random import Random
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np
import pandas as pd
from pydantic import BaseModel

__all__ = ["code_digest", "is_library", "is_ours", "packages_of"]

_PLAIN = (type(None), bool, int, float, complex, str, type(Ellipsis))
# Their state differs from one process to the next.
_BY_TYPE_ALONE = (np.random.Generator, np.random.RandomState, Random, type(os.environ))


def code_digest(classes: Sequence[type]) -> str:
    """Comments, docstrings, line numbers and the names of modules do not count."""
    return _Reader(packages_of(classes)).digest(classes)[:16]


def is_ours(kind: type) -> bool:
    return _package(kind.__module__) == "ordervar"


def packages_of(classes: Iterable[type]) -> set[str]:
    """Where a user's classes and their bases are defined: no libraries, even if installed."""
    bases = (base for kind in classes for base in kind.__mro__ if issubclass(base, BaseModel))
    return {_package(base.__module__) for base in bases} - {"ordervar", "pydantic"}


def is_library(module: str, own_packages: Collection[str]) -> bool:
    """Whether the module is ordervar's, Python's, or an installed package's."""
    package = _package(module)
    if package == "__main__" or package in own_packages:
        return False
    if package == "ordervar" or package in sys.stdlib_module_names:
        return True
    try:
        found = find_spec(package)
    except ValueError:  # it was made in memory
        return False
    places = [found.origin or "", *(found.submodule_search_locations or ())] if found else []
    return any({"site-packages", "dist-packages"} & {*PurePath(place).parts} for place in places)


class _Reader:
    def __init__(self, own_packages: Collection[str]) -> None:
        self._own_packages = own_packages
        # Numbered in order of appearance, and held so that no id is used twice.
        self._seen: dict[int, tuple[int, object]] = {}

    def digest(self, value: Any) -> str:
        if type(value) in _PLAIN:
            return repr(value)
        if type(value) in (bytes, bytearray):
            return hashlib.sha256(value).hexdigest()
        if id(value) in self._seen:
            return f"#{self._seen[id(value)][0]}"
        if type(value) not in (tuple, frozenset, CodeType):  # Python shares equal ones at will
            self._seen[id(value)] = len(self._seen), value
        parts = [self.digest(part) for part in self._parts(value)]
        return hashlib.sha256(repr(parts).encode()).hexdigest()

    def _parts(self, value: Any) -> Iterable[Any]:
        if type(value) in (tuple, list):
            return [type(value).__name__, *value]
        if type(value) is dict:
            return ["dict", *value.items()]
        if isinstance(value, set | frozenset):
            return ["set", *sorted(self._apart(member) for member in value)]
        if isinstance(value, CodeType):
            return _of_code(value)
        if isinstance(value, FunctionType):
            return self._of_function(value)
        if isinstance(value, type):
            return self._of_class(value)
        if isinstance(value, ModuleType):
            return _members(value) if self._is_users(value.__name__) else [value.__name__]
        return self._of_instance(value)

    def _apart(self, value: Any) -> str:
        """A digest that leaves no trace, for values that come in no fixed order."""
        reader = _Reader(self._own_packages)
        reader._seen = self._seen if type(value) in _PLAIN else dict(self._seen)
        return reader.digest(value)

    def _is_users(self, module: str) -> bool:
        return not is_library(module, self._own_packages)

    def _of_function(self, function: FunctionType) -> Iterator[Any]:
        if self._is_users(function.__globals__.get("__name__", "__main__")):
            yield from (function.__code__, function.__defaults__, function.__kwdefaults__)
            yield vars(function)
            yield from self._referred_to(function.__code__, function.__globals__)
        else:
            yield function.__globals__["__name__"], function.__code__.co_qualname
            yield vars(function).get("__wrapped__")
            if "<locals>" not in function.__code__.co_qualname:
                return
        for cell in function.__closure__ or ():
            with suppress(ValueError):  # not yet assigned
                yield cell.cell_contents

    def _referred_to(self, code: CodeType, names: Mapping[str, Any]) -> Iterator[Any]:
        """The globals that the code loads. Of `helper.f`, only `f` and not all of `helper`."""
        steps = [step for step in dis.get_instructions(code) if step.opname != "EXTENDED_ARG"]
        for place, step in enumerate(steps):
            if step.opname == "IMPORT_NAME":
                level, members = steps[place - 2].argval, steps[place - 1].argval
                yield from self._imported("." * level + step.argval, members or (), names)
            if step.opname not in ("LOAD_GLOBAL", "LOAD_NAME") or step.argval not in names:
                continue
            value = names[step.argval]
            for following in steps[place + 1 :]:
                is_module = isinstance(value, ModuleType) and self._is_users(value.__name__)
                if not is_module or following.opname not in ("LOAD_ATTR", "LOAD_METHOD"):
                    break
                value = vars(value).get(following.argval)
            yield value
        for constant in code.co_consts:
            if isinstance(constant, CodeType):
                yield from self._referred_to(constant, names)

    def _imported(self, name: str, members: Sequence[str], names: Mapping[str, Any]) -> list[Any]:
        """What an import inside a function gives, if it is the user's. The fit meets any error."""
        with suppress(ImportError):
            if self._is_users(name := resolve_name(name, names.get("__package__"))):
                __import__(name, fromlist=members)
                module = import_module(name)
                return [vars(module).get(member) for member in members] or [module]
        return []

    def _of_class(self, kind: type) -> Iterator[Any]:
        if not self._is_users(kind.__module__):
            # Our own modules may move from one release to the next.
            yield _package(kind.__module__), kind.__qualname__
            return
        yield from (kind.__name__, kind.__bases__, *_members(kind))
        if issubclass(kind, BaseModel):
            for name, field in (kind.model_fields | kind.__private_attributes__).items():
                yield name, field.default, field.default_factory

    def _of_instance(self, value: Any) -> Iterable[Any]:
        if isinstance(value, property):
            return [value.fget, value.fset]
        if isinstance(value, classmethod | staticmethod):
            return [type(value), value.__func__]
        if getattr_static(value, "__wrapped__", None) is not None:  # cached or compiled
            return [type(value), value.__wrapped__]
        if isinstance(value, _BY_TYPE_ALONE):
            return [type(value)]
        if isinstance(value, pd.DataFrame | pd.Series):
            return [type(value), value.to_csv()]
        if isinstance(value, Mapping):
            return [type(value), *value.items()]
        try:
            recipe = value.__reduce_ex__(4)
        except Exception:  # a lock, a file or a connection
            return [type(value)]
        if isinstance(recipe, str):
            return [recipe]
        return [list(part) if isinstance(part, Iterator) else part for part in recipe]


def _of_code(code: CodeType) -> list[Any]:
    """The instructions with their arguments, which leaves out a docstring: none loads it."""
    steps = [
        (step.opname, step.argval if step.opcode in dis.hasconst else step.arg)
        for step in dis.get_instructions(code)
    ]
    arguments = code.co_argcount, code.co_kwonlyargcount, code.co_varnames
    return [*steps, arguments, code.co_names, code.co_exceptiontable]


def _members(owner: type | ModuleType) -> list[tuple[str, Any]]:
    """Less Python's and pydantic's own records."""
    return [
        (name, value)
        for name, value in sorted(vars(owner).items())
        if isinstance(value, FunctionType | classmethod | staticmethod)
        or not name.startswith(("__", "_abc_"))
    ]


def _package(module: str) -> str:
    return module.partition(".")[0]
