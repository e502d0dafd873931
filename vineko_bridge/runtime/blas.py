"""SciPy's matrix product from inside a compiled loop, which then needs the interpreter for none of its parts."""

import functools
from collections.abc import Sequence

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.base import BaseContext
from numba.core.typing import Signature
from numba.extending import get_cython_function_address, lower_builtin, type_callable

from .arrays import Floats
from .compiling import watch_file_of


@functools.cache
def gemm_address(dtype: np.dtype) -> int:
    """It differs between processes, so a loop that is kept on disk takes it as an argument."""
    return int(get_cython_function_address("scipy.linalg.cython_blas", "sgemm" if dtype == np.float32 else "dgemm"))


def multiply(gemm: int, left: Floats, right: Floats, start: int, out: Floats) -> None:
    """Fill `out` with `left` times the columns of `right` from `start` on. All are C-contiguous, and of one type."""
    np.matmul(left, right[:, start : start + out.shape[1]], out=out)


watch_file_of(multiply)


@type_callable(multiply)
def _types(context: object) -> object:
    def result(gemm: types.Type, left: types.Array, right: types.Array, start: types.Type, out: types.Array) -> object:
        alike = {(array.dtype, array.layout) for array in (left, right, out)} == {(out.dtype, "C")}
        return types.none if alike else None

    return result


@lower_builtin(multiply, types.int64, types.Array, types.Array, types.int64, types.Array)
def _multiply(context: BaseContext, builder: ir.IRBuilder, kinds: Signature, values: Sequence[ir.Value]) -> ir.Value:
    left, right, out = (context.make_array(kinds.args[k])(context, builder, values[k]) for k in (1, 2, 4))
    (depth, stride), (height, width) = (cgutils.unpack_tuple(builder, array.shape) for array in (right, out))
    number, untransposed = context.get_value_type(kinds.args[4].dtype), ir.IntType(8)(ord("N"))
    first = builder.gep(right.data, [values[3]])
    # To Fortran each matrix looks transposed, so the factors change places. It takes every argument by reference.
    given = untransposed, untransposed, width, height, depth, number(1), first, stride, left.data, depth, number(0)
    arguments = [
        value if isinstance(value.type, ir.PointerType) else cgutils.alloca_once_value(builder, value)
        for value in (*given, out.data, width)
    ]
    kind = ir.FunctionType(ir.VoidType(), [argument.type for argument in arguments])
    builder.call(builder.inttoptr(values[0], kind.as_pointer()), arguments)
    return context.get_dummy_value()
