"""A numba compiler whose results do not depend on what the process compiled or loaded before.

numba copies each callee into its caller and optimises it again, which may reorder its sums. The
copies are weak symbols, so all callers run whichever came first: the original on the run that
compiles, and some copy on later runs. The same seed would then give different draws. Here each
caller keeps its copies to itself.
"""

from typing import Any

from llvmlite.binding import Linkage, ModuleRef
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler


class SelfContained(Compiler):  # type: ignore[misc]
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
