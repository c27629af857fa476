"""SciPy's BLAS and LAPACK, callable in place from cached kernels.

Matrices are row-major with unit stride along a row, and may be corners of larger work arrays.
Symmetric and triangular matrices live in their lower triangle.
"""

import ctypes
from typing import Any

import numpy as np
from llvmlite import binding, ir
from numba import types
from numba.core import cgutils
from numba.extending import get_cython_function_address

from ordervar.core.errors import FitError
from ordervar.core.numerics.arrays import Floats, Ints
from ordervar.core.numerics.compiled import inner, kernel, machine_code


def _name_routines() -> None:
    """An address differs in every process. As a global, it would enter the cache's key."""
    for library, routines in {"blas": ("dsyrk", "dtbsv"), "lapack": ("dpbtrf", "dpotrf")}.items():
        for routine in routines:
            address = get_cython_function_address(f"scipy.linalg.cython_{library}", routine)
            binding.add_symbol(f"ordervar_{routine}", address)


_name_routines()

# Fortran reads a row-major lower triangle as an upper one.
_UPPER, _LOWER, _TRANSPOSE, _NO = map(ord, "ULTN")
# Up to this size plain loops are faster than a call into BLAS or LAPACK.
_LARGEST_BY_LOOPS = 40


def _fortran_by_ctypes(routine: str, arguments: tuple[Any, ...]) -> None:
    pointers: list[Any] = []
    for value in arguments:
        if isinstance(value, np.ndarray):
            pointers.append(ctypes.c_void_p(value.ctypes.data))
        elif isinstance(value, float):
            pointers.append(ctypes.byref(ctypes.c_double(value)))
        else:
            pointers.append(ctypes.byref(ctypes.c_int32(value)))
    signature = ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * len(pointers))
    signature(binding.address_of_symbol(f"ordervar_{routine}"))(*pointers)


@machine_code(plain=_fortran_by_ctypes)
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
def weighted_gram(rows: Floats, members: Ints, size: int, weights: Floats, out: Floats) -> None:
    """out[:size, :size] = R diag(weights) R', where R = rows[members[:size]]."""
    length = rows.shape[1]
    if size > _LARGEST_BY_LOOPS:
        scaled, roots = np.empty((size, length)), np.empty(length)
        for t in range(length):
            roots[t] = np.sqrt(weights[t])
        for i in range(size):
            row = members[i]
            for t in range(length):
                scaled[i, t] = rows[row, t] * roots[t]
        gram(scaled, size, out)
        return
    # Three rows by three keep the sums in registers. At the edge, the last row stands in again.
    last = size - 1
    for i0 in range(0, size, 3):
        i1, i2 = min(i0 + 1, last), min(i0 + 2, last)
        a0, a1, a2 = members[i0], members[i1], members[i2]
        for j0 in range(0, i0 + 1, 3):
            j1, j2 = min(j0 + 1, last), min(j0 + 2, last)
            b0, b1, b2 = members[j0], members[j1], members[j2]
            s00 = s01 = s02 = s10 = s11 = s12 = s20 = s21 = s22 = 0.0
            for t in range(length):
                weight = weights[t]
                x0, x1, x2 = weight * rows[a0, t], weight * rows[a1, t], weight * rows[a2, t]
                y0, y1, y2 = rows[b0, t], rows[b1, t], rows[b2, t]
                s00, s01, s02 = s00 + x0 * y0, s01 + x0 * y1, s02 + x0 * y2
                s10, s11, s12 = s10 + x1 * y0, s11 + x1 * y1, s12 + x1 * y2
                s20, s21, s22 = s20 + x2 * y0, s21 + x2 * y1, s22 + x2 * y2
            out[i0, j0], out[i0, j1], out[i0, j2] = s00, s01, s02
            out[i1, j0], out[i1, j1], out[i1, j2] = s10, s11, s12
            out[i2, j0], out[i2, j1], out[i2, j2] = s20, s21, s22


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


@inner
def sweep(table: Floats, m: int, sign: float) -> None:
    """Dempster's symmetric sweep of a full table on pivot m; with sign −1, its inverse."""
    size, inverse = table.shape[1], 1.0 / table[m, m]
    for i in range(len(table)):
        if i != m:
            share = table[i, m] * inverse
            for j in range(size):
                table[i, j] -= share * table[m, j]
            table[i, m] = sign * share
    for j in range(size):
        table[m, j] *= sign * inverse
    table[m, m] = -inverse


@kernel
def band_cholesky(band: Floats) -> None:
    """Factor in place a banded matrix whose entry (j + k, j) is band[j, k]."""
    size, width = band.shape
    failed = np.zeros(1, np.int32)
    _fortran("dpbtrf", (_LOWER, size, width - 1, band, width, failed))
    if failed[0]:
        raise FitError("a precision matrix is not positive definite")


@kernel
def band_solve(factor: Floats, vector: Floats, transposed: bool) -> None:
    """vector ← L⁻¹ vector, or L'⁻¹ vector, for a factor from `band_cholesky`."""
    size, width = factor.shape
    side = _TRANSPOSE if transposed else _NO
    _fortran("dtbsv", (_LOWER, side, _NO, size, width - 1, factor, width, vector, 1))
