"""Python runs this as it starts, where `support.seeds` has put this folder on its path."""

import sys
from importlib.util import find_spec
from pathlib import Path
from runpy import run_path


class ShiftSeedsOnImport:
    """Waits for NumPy, since the command line sets the number of threads before importing it."""

    def find_spec(self, name, path, target=None):
        if name != "numpy":
            return None
        sys.meta_path.remove(self)
        spec = find_spec(name)
        execute = spec.loader.exec_module

        def execute_and_shift(module):
            execute(module)
            run_path(str(Path(__file__).parents[1] / "seeds.py"))["replace_generators"]()

        spec.loader.exec_module = execute_and_shift
        return spec


sys.meta_path.insert(0, ShiftSeedsOnImport())
