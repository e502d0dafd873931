"""How the package uses numba: formulas for one value, written into cached loops over arrays.

A loop allocates nothing, so its caller hands it every array. It then needs no reference counts, which makes it
quicker to compile and to load. That takes two of numba's private parts, and where a release of numba lacks either,
the loops are compiled and loaded in its usual way.
"""

import functools
import hashlib
import inspect
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any, ParamSpec, TypeVar, cast

import numpy as np
from llvmlite import ir
from numba import njit, types
from numba.extending import lower_builtin, overload, register_jitable, type_callable

from .arrays import Floats, Ints
from .products import multiply
from .progress import compiling_notice
from .tracing import Traced, trace_in_loops

if TYPE_CHECKING:
    from numba.core.base import BaseContext
    from numba.core.typing import Signature

P = ParamSpec("P")
R = TypeVar("R")
# On vectors up to this long, compiling a loop would take as long as some thousands of NumPy's passes.
FEW_VALUES = 800
_FORMULA_FILES = {__file__, inspect.getfile(trace_in_loops), inspect.getfile(multiply)}
_REORDERING = {"contract", "reassoc", "nsz", "arcp"}
_PRIVATE_OPTIONS = {"no_cfunc_wrapper": True, "_nrt": False}


def formula(function: Callable[P, R], may_be_single: bool = False) -> Callable[P, R]:
    """Mark a function of floats that compiled loops may call. It has no branches, so the loop can use SIMD.

    It is written in the part of NumPy's notation that `tracing` knows, and so also works on arrays, uncompiled.
    """
    _FORMULA_FILES.add(inspect.getfile(function))
    trace_in_loops(function, may_be_single)
    return function


def formula_of_either_precision(function: Callable[P, R]) -> Callable[P, R]:
    """A `formula` that runs in single precision, twice as many at a time, if its last argument has that."""
    return formula(function, may_be_single=True)


def inlined(function: Callable[P, R]) -> Callable[P, R]:
    """Mark a function that a loop in the same file may call. It is compiled only there, with that loop's options."""
    return cast(Callable[P, R], njit(inline="always")(function))


def summing_loop(function: Callable[P, R]) -> Callable[P, R]:
    return loop(function, sums=True)


def loop(function: Callable[P, R], *, name: str = "", sums: bool = False) -> Callable[P, R]:
    """Compile a loop at its first call, keep it on disk, and let it run without the GIL.

    A loop made by a factory needs a `name` of its own. With `sums`, it may reorder its additions.
    """

    @functools.cache
    def compiled() -> Callable[P, R]:
        # numba watches only the loop's own file, so the name carries a digest of the formulas' files.
        function.__qualname__ = f"{name or function.__name__}_{_digest(frozenset(_FORMULA_FILES))}"
        options: Any = _options() | {"nogil": True, "fastmath": _REORDERING if sums else {"contract"}}
        try:
            dispatcher = njit(cache=True, **options)(function)
        except RuntimeError:  # No folder is writable, as in a read-only container.
            return cast(Callable[P, R], njit(**options)(function))
        if "_nrt" in options:  # Reference counts would need the compiler to be set up.
            with suppress(AttributeError):
                _load_quickly(dispatcher._cache)
        return cast(Callable[P, R], dispatcher)

    @functools.wraps(function)
    def call(*arguments: P.args, **named: P.kwargs) -> R:
        return compiled()(*arguments, **named)

    return call


def part_of_loop(compiled: Callable[P, R], *, sums: bool = False) -> Callable[P, R]:
    """What `loop` returned, in a form that other compiled loops may call; with `sums`, summing ones."""
    function = inspect.unwrap(compiled)
    _FORMULA_FILES.add(inspect.getfile(function))
    if sums:
        return inlined(function)
    return register_jitable(forceinline=True, fastmath={"contract"}, **_options())(function)


@functools.cache
def _digest(paths: frozenset[str]) -> str:
    return hashlib.sha1(b"".join(sorted(Path(path).read_bytes() for path in paths))).hexdigest()[:8]


def _options() -> dict[str, Any]:
    """With the private ones, if this numba knows them all."""
    with suppress(ImportError, AttributeError):
        if all(hasattr(import_module("numba.core.cpu").CPUTargetOptions, name) for name in _PRIVATE_OPTIONS):
            return {"error_model": "numpy"} | _PRIVATE_OPTIONS
    return {"error_model": "numpy"}


def _load_quickly(cache: Any) -> None:
    """Let a cache load its loop without setting up numba's compiler, which takes longer than a small selection."""
    quickly, as_usual = cache._load_overload, cache.load_overload

    def load(*arguments: object, **named: object) -> object:
        try:
            found = quickly(*arguments, **named)
        except OSError:
            found = None
        except (TypeError, AttributeError):
            found = as_usual(*arguments, **named)
        if not found:
            compiling_notice()
        return found

    cache.load_overload = load


def each(count: int) -> Iterable[int]:
    """`range` in a compiled loop. Uncompiled it is a single slice, so that the loop's body runs once, on arrays."""
    return cast(Iterable[int], [slice(count)])


@overload(each, inline="always")
def _each_compiled(count):  # type: ignore[no-untyped-def]
    return lambda count: range(count)


@formula
def summed(term: float) -> float:
    """What one pass through the body of `each` adds to a total."""
    return term if isinstance(term, Traced) else np.sum(term)


@functools.cache
def uncompiled(compiled: Callable[P, R]) -> Callable[P, R]:
    """A loop over `each` as NumPy runs it, which suits up to FEW_VALUES. Its last digits may differ."""
    return np.errstate(all="ignore")(inspect.unwrap(compiled))


def elementwise(
    function: Callable[[float], float], for_few: Callable[[Floats], Floats] | None = None
) -> Callable[[Floats], Floats]:
    """A formula for one value as a function of a vector, which is compiled only for a long one.

    On a short one the formula takes many NumPy calls, so a library's function `for_few` is quicker.
    """

    def run(values: Floats, result: Floats) -> None:
        for i in range(len(values)):
            result[i] = function(values[i])
        interleave()

    fill = loop(run, name=function.__name__)

    def evaluate(values: Floats) -> Floats:
        if len(values) <= FEW_VALUES:
            return (for_few or cast(Callable[[Floats], Floats], function))(values)
        result = np.empty(len(values))
        fill(np.ascontiguousarray(values), result)
        return result

    return evaluate


def interleave() -> None:
    """As a compiled function's last statement, this asks LLVM to run its loops on several vectors at a time.

    A copula's formula is one long chain of dependent operations, which leaves the processor waiting. Interleaving
    nearly doubles its speed. It is only a hint, and changes no formula.
    """


def short_loops() -> None:
    """The opposite hint: one vector at a time, which leaves less of a short loop to its scalar remainder."""


def _hint_to_interleave(count: int, context: "BaseContext", builder: ir.IRBuilder, *_: object) -> ir.Value:
    module = builder.module
    hint = module.add_metadata(["llvm.loop.interleave.count", ir.IntType(32)(count)])
    for block in builder.function.blocks:
        if block.is_terminated and block.terminator.opname == "br":
            marker = ir.MDValue(module, [], str(len(module.metadata)))
            marker.operands = (marker, hint)
            block.terminator.set_metadata("llvm.loop", marker)
    return context.get_dummy_value()


for _hint, _count in ((interleave, 4), (short_loops, 1)):
    type_callable(_hint)(lambda context: lambda: types.none)
    lower_builtin(_hint)(functools.partial(_hint_to_interleave, _count))


def count_above(counts: Ints, start: np.uint64, position: np.uint64) -> None:
    """Of 16 counts from `start` on, add 1 to those after this position. numba would not vectorise so short a loop."""
    counts[start + position + 1 : start + 16] += 1


type_callable(count_above)(lambda context: lambda counts, start, position: types.none)


@lower_builtin(count_above, types.Array(types.int32, 1, "C"), types.uint64, types.uint64)
def _count_above(
    context: "BaseContext", builder: ir.IRBuilder, kinds: "Signature", values: Sequence[ir.Value]
) -> ir.Value:
    whole = ir.IntType(32)
    vector, data = ir.VectorType(whole, 16), context.make_array(kinds.args[0])(context, builder, values[0]).data
    place = builder.bitcast(builder.gep(data, [values[1]]), vector.as_pointer())
    first = builder.insert_element(vector(None), builder.trunc(values[2], whole), whole(0))
    above = builder.icmp_signed(">", vector(list(range(16))), builder.shuffle_vector(first, first, vector([0] * 16)))
    builder.store(builder.add(builder.load(place, align=4), builder.zext(above, vector)), place, align=4)
    return context.get_dummy_value()
