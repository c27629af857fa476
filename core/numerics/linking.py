"""A numba compiler whose results do not depend on what the process compiled or loaded before.

numba copies each callee into its caller and optimises it again, which may reorder its sums. The
copies are weak symbols, so all callers run whichever came first: the original on the run that
compiles, and some copy on later runs. The same seed would then give different draws. Here each
caller keeps its copies to itself.

numba has no public hook between linking and code generation, so two private methods are overridden.
pyproject.toml therefore admits only the numba and llvmlite that were tried.
"""

import warnings
from functools import cache
from typing import Any

import numba
from llvmlite.binding import Linkage, ModuleRef
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

_OVERRIDDEN = ("_finalize_final_module", "_get_module_for_linking")


@cache
def choose_compiler() -> Any:
    """Ours, or with a warning numba's own, where it would never call our overrides."""
    missing = [name for name in _OVERRIDDEN if not hasattr(JITCodeLibrary, name)]
    if not missing:
        return _SelfContained
    warnings.warn(
        f"numba {numba.__version__} has no JITCodeLibrary.{missing[0]}. Results stay valid, but "
        "the same seed may give different draws from run to run. Install a numba that ordervar "
        "supports: `pip check` names the versions.",
        stacklevel=1,
    )
    return Compiler


class _SelfContained(Compiler):  # type: ignore[misc]
    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self.state.library = _Library(self.state.targetctx.codegen(), "ordervar")
        self.state.library.enable_object_caching()


class _Library(JITCodeLibrary):  # type: ignore[misc]
    def _finalize_final_module(self) -> None:
        _relink(self._final_module, Linkage.linkonce_odr, Linkage.internal)
        super()._finalize_final_module()

    def _get_module_for_linking(self) -> ModuleRef:
        """Weak again, so that a caller which reaches a function twice compiles it once."""
        module = super()._get_module_for_linking()
        _relink(module, Linkage.internal, Linkage.linkonce_odr)
        return module


def _relink(module: ModuleRef, old: Linkage, new: Linkage) -> None:
    # numba's own functions inherit our licence to reorder sums, so they count too.
    for function in module.functions:
        if function.linkage == old and function.name.startswith("_ZN"):
            function.linkage = new
