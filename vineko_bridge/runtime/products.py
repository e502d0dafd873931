"""SciPy's matrix product, for compiled loops. A loop that calls it needs no interpreter between its products.

Threads gain little on many short calls, since each must wait for its turn at the interpreter after every one.
"""

import functools
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import get_cython_function_address, lower_builtin, type_callable

from .arrays import Floats

if TYPE_CHECKING:
    from numba.core.base import BaseContext
    from numba.core.typing import Signature


@functools.cache
def routine_for(dtype: np.dtype) -> int:
    """The address of BLAS's routine. A loop on disk outlives it, and so takes it as an argument."""
    return int(get_cython_function_address("scipy.linalg.cython_blas", "sgemm" if dtype == np.float32 else "dgemm"))


def multiply(routine: int, first: Floats, second: Floats, out: Floats) -> None:
    """`out = first @ second`, for matrices of one type whose rows are contiguous."""
    np.matmul(first, second, out=out)


type_callable(multiply)(lambda context: lambda routine, first, second, out: types.none)


@lower_builtin(multiply, types.Integer, types.Array, types.Array, types.Array)
def _multiply(
    context: "BaseContext", builder: ir.IRBuilder, kinds: "Signature", values: Sequence[ir.Value]
) -> ir.Value:
    """BLAS reads by columns, and so is asked for the transposed product. It takes every argument by its address."""
    first, second, out = (context.make_array(kinds.args[k])(context, builder, values[k]) for k in (1, 2, 3))

    def whole(value: ir.Value) -> ir.Value:
        return cgutils.alloca_once_value(builder, builder.trunc(value, ir.IntType(32)))

    def matrix(array: ir.Value) -> list[ir.Value]:
        step, width = builder.extract_value(array.strides, 0), builder.extract_value(array.shape, 1)
        step = builder.sdiv(step, array.itemsize)  # That of a single row may be anything.
        return [array.data, whole(builder.select(builder.icmp_signed(">", step, width), step, width))]

    as_it_is = cgutils.alloca_once_value(builder, ir.IntType(8)(ord("N")))
    one, zero = (cgutils.alloca_once_value(builder, context.get_constant(kinds.args[1].dtype, x)) for x in (1, 0))
    sizes = [whole(builder.extract_value(array.shape, axis)) for array, axis in ((out, 1), (out, 0), (first, 1))]
    arguments = [as_it_is, as_it_is, *sizes, one, *matrix(second), *matrix(first), zero, *matrix(out)]
    kind = ir.FunctionType(ir.VoidType(), [argument.type for argument in arguments])
    builder.call(builder.inttoptr(values[0], kind.as_pointer()), arguments)
    return context.get_dummy_value()
