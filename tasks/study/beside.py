"""Importing the modules that lie beside a study file.

Each reading puts them in a new package of their own. So an edited file is never mistaken for the
one read before, two studies can each have a `model.py`, and none hides a module from a library.
"""

import builtins
import sys
from collections.abc import Sequence
from importlib import import_module, invalidate_caches
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from importlib.util import find_spec, module_from_spec
from itertools import count
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

__all__ = ["StudyFolder"]

_READINGS = count(1)


class StudyFolder:
    def __init__(self, path: Path) -> None:
        self.path, self.package = path, f"beside_the_study_{next(_READINGS)}"

    def holds(self, module: str) -> bool:
        """As in Python, a folder with no `__init__.py` gives way to an installed package."""
        first = module.partition(".")[0]
        if first == "ordervar":  # a checkout or a home may go by that name
            return False
        place = self.path / first
        if place.with_suffix(".py").is_file() or (place / "__init__.py").is_file():
            return True
        if not place.is_dir():
            return False
        elsewhere = find_spec(first)
        return elsewhere is None or str(place) in (elsewhere.submodule_search_locations or ())

    def load(self, module: str) -> ModuleType:
        if self.package not in sys.modules:
            invalidate_caches()
            package = ModuleSpec(self.package, None, is_package=True)
            package.submodule_search_locations = [str(self.path)]
            sys.modules[self.package] = module_from_spec(package)
        sys.meta_path.insert(0, self)
        try:
            return import_module(f"{self.package}.{module}")
        finally:
            sys.meta_path.remove(self)

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        """Python's import system asks this."""
        if not name.startswith(f"{self.package}."):
            return None
        found = PathFinder.find_spec(name, path)
        if found and isinstance(found.loader, SourceFileLoader):
            found.loader = _Loader(name, found.loader.path, self)
        return found

    def import_statement(
        self, name: str, globals: Any = None, locals: Any = None, fromlist: Any = (), level: int = 0
    ) -> ModuleType:
        """`import` in the folder's modules, which finds their neighbours first."""
        if level or not self.holds(name):
            return __import__(name, globals, locals, fromlist, level)
        if self not in sys.meta_path:
            raise ImportError(
                f"Import {name} at the top of the file, so that workers get it with the model."
            )
        return __import__(name, {"__package__": self.package}, None, fromlist, 1)


class _Loader(SourceFileLoader):
    def __init__(self, name: str, path: str, folder: StudyFolder) -> None:
        super().__init__(name, path)
        self._folder = folder

    def get_code(self, fullname: str) -> CodeType:
        """Cached bytecode would miss an edit that keeps the file's size and second."""
        return self.source_to_code(self.get_data(self.path), self.path)

    def exec_module(self, module: ModuleType) -> None:
        own_import = {"__import__": self._folder.import_statement}
        vars(module)["__builtins__"] = vars(builtins) | own_import
        super().exec_module(module)
