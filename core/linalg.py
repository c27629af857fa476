"""SciPy's BLAS and LAPACK, callable in place from cached kernels.

Matrices are row-major with unit stride along a row, and may be corners of larger work arrays.
Symmetric and triangular matrices live in their lower triangle.
"""

from typing import Any

import numpy as np
from llvmlite import binding, ir
from numba import types
from numba.core import cgutils
from numba.extending import get_cython_function_address, intrinsic

from ordervar.core.arrays import Floats
from ordervar.core.compiled import kernel
from ordervar.core.errors import FitError

for _library, _routines in {"blas": ("dsyrk",), "lapack": ("dpotrf",)}.items():
    for _routine in _routines:
        _address = get_cython_function_address(f"scipy.linalg.cython_{_library}", _routine)
        binding.add_symbol(f"ordervar_{_routine}", _address)

# Fortran reads a row-major lower triangle as an upper one.
_UPPER, _TRANSPOSE = ord("U"), ord("T")
# Up to this size plain loops factor a matrix faster than a call into LAPACK.
_LARGEST_BY_LOOPS = 40


@intrinsic(prefer_literal=True)  # type: ignore[untyped-decorator]
def _fortran(_: Any, routine: Any, arguments: Any) -> Any:
    """Call a routine by name, all arguments by reference. A name can be cached; a pointer not."""

    def generate(context: Any, builder: Any, __: Any, values: Any) -> None:
        pointers = []
        for kind, value in zip(arguments, cgutils.unpack_tuple(builder, values[1]), strict=True):
            if isinstance(kind, types.Array):
                pointer = context.make_array(kind)(context, builder, value).data
            elif isinstance(kind, types.Integer):
                pointer = cgutils.alloca_once_value(builder, builder.trunc(value, ir.IntType(32)))
            else:
                pointer = cgutils.alloca_once_value(builder, value)
            pointers.append(builder.bitcast(pointer, cgutils.voidptr_t))
        signature = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t] * len(pointers))
        name = f"ordervar_{routine.literal_value}"
        builder.call(cgutils.get_or_insert_function(builder.module, signature, name), pointers)

    return types.void(routine, arguments), generate


@kernel
def gram(rows: Floats, size: int, out: Floats) -> None:
    """out[:size, :size] = rows[:size] rows[:size]'."""
    length, stride = rows.shape[1], out.shape[1]
    _fortran("dsyrk", (_UPPER, _TRANSPOSE, size, length, 1.0, rows, length, 0.0, out, stride))


@kernel
def cholesky(matrix: Floats, size: int) -> None:
    """Replace matrix[:size, :size] with its lower Cholesky factor L."""
    if size > _LARGEST_BY_LOOPS:
        failed = np.zeros(1, np.int32)
        _fortran("dpotrf", (_UPPER, size, matrix, matrix.shape[1], failed))
        if failed[0]:
            raise FitError("a precision matrix is not positive definite")
        return
    for j in range(size):
        pivot = matrix[j, j]
        for k in range(j):
            pivot -= matrix[j, k] * matrix[j, k]
        if not pivot > 0.0:
            raise FitError("a precision matrix is not positive definite")
        matrix[j, j] = np.sqrt(pivot)
        inverse = 1.0 / matrix[j, j]
        for i in range(j + 1, size):
            entry = matrix[i, j]
            for k in range(j):
                entry -= matrix[i, k] * matrix[j, k]
            matrix[i, j] = entry * inverse


@kernel
def solve_lower(factor: Floats, size: int, vector: Floats) -> None:
    """vector[:size] ← L⁻¹ vector[:size]."""
    for i in range(size):
        entry = vector[i]
        for k in range(i):
            entry -= factor[i, k] * vector[k]
        vector[i] = entry / factor[i, i]


@kernel
def solve_upper(factor: Floats, size: int, vector: Floats) -> None:
    """vector[:size] ← L'⁻¹ vector[:size]."""
    for i in range(size - 1, -1, -1):
        entry = vector[i] / factor[i, i]
        vector[i] = entry
        for k in range(i):
            vector[k] -= factor[i, k] * entry
