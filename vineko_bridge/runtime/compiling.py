"""How the package uses numba: formulas for one value, inlined into cached loops over arrays."""

import functools
import hashlib
import inspect
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import ParamSpec, TypeVar, cast

from llvmlite import ir
from numba import njit, types
from numba.core.base import BaseContext
from numba.core.caching import FunctionCache
from numba.core.typing import Context, Signature
from numba.extending import intrinsic, register_jitable

P = ParamSpec("P")
R = TypeVar("R")
# What an intrinsic gives numba: its types, and the function that writes its instructions.
Intrinsic = tuple[Signature, Callable[[BaseContext, ir.IRBuilder, Signature, Sequence[ir.Value]], ir.Value]]
_FORMULA_FILES = {__file__}
_REORDERING = {"contract", "reassoc", "nsz", "arcp"}


def formula(function: Callable[P, R]) -> Callable[P, R]:
    """Mark a function of scalars that compiled loops may call. It is inlined, so the loop can use SIMD."""
    _FORMULA_FILES.add(inspect.getfile(function))
    return register_jitable(forceinline=True, error_model="numpy", fastmath={"contract"})(function)


def summing_part(function: Callable[P, R]) -> Callable[P, R]:
    """Mark a function of arrays that a `summing_loop` in the same file may call."""
    return register_jitable(forceinline=True, error_model="numpy", fastmath=_REORDERING, _nrt=False)(function)


def summing_loop(function: Callable[P, R]) -> Callable[P, R]:
    return loop(function, sums=True)


def loop(function: Callable[P, R], *, name: str = "", sums: bool = False) -> Callable[P, R]:
    """Compile a loop at its first call, keep it on disk, and let it run without the GIL.

    A loop made by a factory needs a `name` of its own. With `sums`, it may reorder its additions.
    """

    @functools.cache
    def compiled() -> Callable[P, R]:
        # numba watches only the loop's own file, so the name carries a digest of the formulas' files.
        digest = hashlib.sha1(b"".join(sorted(Path(path).read_bytes() for path in _FORMULA_FILES)))
        function.__qualname__ = f"{name or function.__name__}_{digest.hexdigest()[:8]}"
        flags = _REORDERING if sums else {"contract"}
        options = {"nogil": True, "error_model": "numpy", "fastmath": flags, "no_cfunc_wrapper": True, "_nrt": not sums}
        return cast(Callable[P, R], njit(cache=_can_cache(function), **options)(function))  # type: ignore[call-overload]

    @functools.wraps(function)
    def call(*arguments: P.args, **named: P.kwargs) -> R:
        return compiled()(*arguments, **named)

    return call


def part_of_loop(compiled: Callable[P, R]) -> Callable[P, R]:
    """What `loop` returned, in a form that other compiled loops may call."""
    return formula(inspect.unwrap(compiled))


def _interleave(typing_context: Context) -> Intrinsic:
    """As a compiled function's last statement, this asks LLVM to run its loops on several vectors at a time.

    A copula's formula is one long chain of dependent operations, which leaves the processor waiting. Interleaving
    nearly doubles its speed. It is only a hint, and changes no formula.
    """

    def emit(context: BaseContext, builder: ir.IRBuilder, *_: object) -> ir.Value:
        module = builder.module
        hint = module.add_metadata(["llvm.loop.interleave.count", ir.IntType(32)(4)])
        for block in builder.function.blocks:
            if block.is_terminated and block.terminator.opname == "br":
                marker = ir.MDValue(module, [], str(len(module.metadata)))
                marker.operands = (marker, hint)
                block.terminator.set_metadata("llvm.loop", marker)
        return context.get_dummy_value()

    return types.none(), emit


interleave = cast(Callable[[], None], intrinsic(_interleave))


def _can_cache(function: Callable[P, R]) -> bool:
    try:
        FunctionCache(function)
    except RuntimeError:  # No folder is writable, as in a read-only container.
        return False
    return True
