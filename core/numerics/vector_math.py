"""exp and log over whole vectors, in forms that the compiler vectorises; libm's it cannot."""

import math
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types

from ordervar.core.numerics.arrays import Floats
from ordervar.core.numerics.compiled import kernel, machine_code

_LOG_TWO = math.log(2.0)
_SERIES = tuple(1.0 / math.factorial(power) for power in range(12))
_REACH = 300.0


@machine_code(plain=np.exp2)
def _power_of_two(_: Any, exponent: Any) -> Any:
    """2 to a whole-numbered float, by writing the exponent's bits."""

    def generate(_: Any, builder: Any, __: Any, values: Any) -> Any:
        word = ir.IntType(64)
        power = builder.sext(builder.fptosi(values[0], ir.IntType(32)), word)
        bits = builder.shl(builder.add(power, word(1023)), word(52))
        return builder.bitcast(bits, ir.DoubleType())

    return types.float64(types.float64), generate


@kernel
def exponentiate(vector: Floats) -> None:
    """vector ← exp(vector), to 13 digits. Arguments stop at ±300, so products stay finite."""
    c0, c1, c2, c3, c4, c5, c6, c7, c8, c9, c10, c11 = _SERIES
    for i in range(vector.size):
        x = vector[i]
        x = -_REACH if x < -_REACH else x
        x = _REACH if x > _REACH else x
        twos = np.floor(x / _LOG_TWO + 0.5)
        r = x - twos * _LOG_TWO
        r2 = r * r
        low = (c0 + c1 * r) + r2 * (c2 + c3 * r)
        middle = (c4 + c5 * r) + r2 * (c6 + c7 * r)
        high = (c8 + c9 * r) + r2 * (c10 + c11 * r)
        vector[i] = (low + r2 * r2 * (middle + r2 * r2 * high)) * _power_of_two(twos)


@kernel
def sum_of_logs(vector: Floats) -> float:
    """Σ log(vector), with a logarithm only when the running product nears the end of the range."""
    total, product = 0.0, 1.0
    for i in range(vector.size):
        further = product * vector[i]
        if 1e-250 < further < 1e250:
            product = further
        else:
            total, product = total + math.log(product), vector[i]
    return total + math.log(product)
