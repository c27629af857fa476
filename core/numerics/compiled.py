"""The decorator for every compiled function."""

import hashlib
import inspect
import sys
import warnings
from collections.abc import Callable
from functools import cache
from typing import Any, TypeVar, cast

import numba
from numba.extending import intrinsic, is_jitted

from ordervar.core.numerics.linking import choose_compiler

_Function = TypeVar("_Function", bound=Callable[..., Any])

# Sums may be reordered, so that they vectorise. NaN and infinity keep their meaning.
_FAST_MATH = {"reassoc", "contract", "nsz", "arcp"}


def kernel(function: _Function) -> _Function:
    """Compile `function` on first use: cached on disk, free of the GIL, with NumPy's division.

    numba drops a cached function only when its own file changes, so an upgrade that changed a
    callee would leave old code running. The cache's file name comes from the function's qualified
    name; adding a digest of everything it can call closes that hole.
    """
    return _compile(function, _nrt=True)


def inner(function: _Function) -> _Function:
    """A kernel that creates no array and that only kernels call, so it counts no references."""
    return _compile(function, no_cpython_wrapper=True, _nrt=False)


def machine_code(plain: _Function) -> Callable[[Callable[..., Any]], _Function]:
    """Declare a numba intrinsic. Under NUMBA_DISABLE_JIT=1, `plain` does its work in Python."""

    def declare(definition: Callable[..., Any]) -> _Function:
        if numba.config.DISABLE_JIT:
            return plain
        return cast(_Function, intrinsic(prefer_literal=True)(definition))

    return declare


def _compile(function: _Function, **options: bool) -> _Function:
    if numba.config.DISABLE_JIT:
        return function
    function.__qualname__ += "_" + _source_digest(function.__module__)
    options |= {"nogil": True, "no_cfunc_wrapper": True}
    compiled = numba.njit(
        function,
        fastmath=_FAST_MATH,
        error_model="numpy",
        pipeline_class=choose_compiler(),
        **options,
    )
    try:
        compiled.enable_caching()
    except RuntimeError:  # numba found no folder that it may write to
        _warn_of_no_cache()
    return cast(_Function, compiled)


@cache
def _warn_of_no_cache() -> None:
    warnings.warn(
        "Neither the installation nor HOME can be written to, so the samplers are compiled on "
        "every run. Set NUMBA_CACHE_DIR to a writable folder to keep them.",
        stacklevel=1,
    )


@cache
def _source_digest(module_name: str) -> str:
    """A digest of a module and of the kernels, records and numbers that it has imported."""
    module = sys.modules[module_name]
    homes: set[str] = set()
    constants: list[tuple[str, object]] = []
    for name, value in sorted(vars(module).items()):
        if inspect.ismodule(value):
            homes.add(value.__name__)
        elif is_jitted(value):
            homes.add(value.__module__)
        elif isinstance(value, int | float):
            constants.append((name, value))
        elif isinstance(value, type) and issubclass(value, tuple):
            constants.append((name, getattr(value, "_fields", ())))
    ours = sorted(home for home in homes - {module_name} if home.startswith("ordervar.core."))
    text = inspect.getsource(module) + repr(constants) + "".join(map(_source_digest, ours))
    return hashlib.sha256(text.encode()).hexdigest()[:10]
