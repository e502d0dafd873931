"""Elementary and normal-distribution functions for compiled loops.

A call to the C library's exp, log or erfc keeps a loop scalar. These are branch-free polynomials, so LLVM
vectorises the loops that use them, which is most of the vine's speed. They take finite arguments, and are tested
against NumPy and SciPy to about 1e-14. The normal functions' coefficients are fitted to SciPy's on import.
"""

import math
from collections.abc import Callable, Sequence
from typing import cast

import numpy as np
from llvmlite import ir
from numba import types
from numba.core.base import BaseContext
from numba.core.typing import Context
from numba.extending import intrinsic
from numpy.polynomial import chebyshev
from scipy import special

from .arrays import Floats
from .compiling import Intrinsic, formula

SCORE_LIMIT = 8.0  # Normal scores are kept within this, which is a probability of 6e-16 from either end.
SMALLEST_TAIL = float(special.ndtr(-SCORE_LIMIT))
_LOG_2 = math.log(2)
_LOG_2_HEAD = float(np.float32(_LOG_2))
_LOG_2_REST = -1.904654299957768e-09
_SQRT_HALF_BITS = int(np.float64(math.sqrt(0.5)).view(np.int64))


def _reinterpret(source: types.Type, target: types.Type) -> object:
    def define(typing_context: Context, value: types.Type) -> Intrinsic:
        return target(source), lambda context, builder, _, args: builder.bitcast(
            args[0], context.get_value_type(target)
        )

    return intrinsic(define)


_to_bits = cast(Callable[[float], int], _reinterpret(types.float64, types.int64))
_from_bits = cast(Callable[[int], float], _reinterpret(types.int64, types.float64))


def _polynomial(typing_context: Context, coefficients: types.UniTuple, x: types.Type) -> Intrinsic:
    """Estrin's scheme, unrolled: its short chains of operations keep the processor's units busy."""

    def emit(context: BaseContext, builder: ir.IRBuilder, _: object, args: Sequence[ir.Value]) -> ir.Value:
        terms, power = [builder.extract_value(args[0], k) for k in range(len(coefficients))], args[1]
        while len(terms) > 1:
            pairs = zip(terms[::2], terms[1::2], strict=False)
            merged = [builder.fadd(low, builder.fmul(high, power)) for low, high in pairs]
            terms, power = merged + terms[2 * len(merged) :], builder.fmul(power, power)
        return terms[0]

    return types.float64(coefficients, x), emit


polynomial = cast(Callable[[tuple[float, ...], float], float], intrinsic(_polynomial))


def fit_polynomial(function: Callable[[Floats], Floats], degree: int) -> tuple[float, ...]:
    """Power-series coefficients, lowest first, of a Chebyshev fit on [-1, 1]."""
    nodes = chebyshev.chebpts1(400)
    return tuple(map(float, chebyshev.cheb2poly(chebyshev.chebfit(nodes, function(nodes), degree))))


_EXPM1 = tuple(1 / math.factorial(k + 1) for k in range(13))
_ATANH = tuple(2 / (2 * k + 1) for k in range(10))


@formula
def clamp(x: float, low: float, high: float) -> float:
    x = low if x < low else x
    return high if x > high else x


@formula
def _split_exp(x: float) -> tuple[float, float]:
    """Return (p, e) with exp(x) = p (1 + e) and p a power of two. x is held within +-700."""
    x = clamp(x, -700.0, 700.0)
    k = np.rint(x * (1 / _LOG_2))
    r = (x - k * _LOG_2_HEAD) - k * _LOG_2_REST
    return _from_bits(_to_bits(k + (2.0**52 + 1023)) << 52), r * polynomial(_EXPM1, r)


@formula
def exp(x: float) -> float:
    power, excess = _split_exp(x)
    return power + power * excess


@formula
def expm1(x: float) -> float:
    power, excess = _split_exp(x)
    return (power - 1) + power * excess


@formula
def log_near_one(x: float, less_one: float) -> float:
    """log(x), given also x - 1, which is used where x is near 1 and has lost those digits."""
    k = (_to_bits(x) - _SQRT_HALF_BITS) >> 52
    excess = less_one if k == 0 else _from_bits(_to_bits(x) - (k << 52)) - 1
    s = excess / (2 + excess)
    return np.int32(k) * _LOG_2 + s * polynomial(_ATANH, s * s)


@formula
def log(x: float) -> float:
    return log_near_one(x, x - 1)


@formula
def log1p(x: float) -> float:
    return log_near_one(1 + x, x)


@formula
def softplus(x: float) -> float:
    """log(1 + exp(x))."""
    return (x if x > 0 else 0.0) + log1p(exp(-abs(x)))


# The tail beyond a is exp(-a^2 / 2) times a function that is smooth in t = (2a - 8) / (a + 8), for a in [0, 16].
_TAIL = fit_polynomial(lambda t: special.erfcx(8 * (1 + t) / (2 - t) / math.sqrt(2)) / 2, 22)
# The score of p is (p - q) times a function that is smooth in t = (5w - 40) / (3w + 40), for w = -log(4pq) in [0, 40].


def _score_per_gap(t: Floats) -> Floats:
    w = 20 * (1 + t) / (2.5 - 1.5 * t)
    gap = np.sqrt(-np.expm1(-w))
    return np.where(w < 1, math.sqrt(2) * special.erfinv(gap), -special.ndtri(np.exp(-w) / (2 + 2 * gap))) / gap


_SCORE = fit_polynomial(_score_per_gap, 30)


@formula
def _tail(z: float) -> float:
    a = clamp(abs(z), 0.0, 16.0)
    return exp(-0.5 * a * a) * polynomial(_TAIL, (2 * a - 8) / (a + 8))


@formula
def cdf_and_tail(z: float) -> tuple[float, float]:
    """Phi(z) and 1 - Phi(z), each to full relative precision."""
    tail = _tail(z)
    return (tail if z < 0 else 1 - tail), (1 - tail if z < 0 else tail)


@formula
def score(p: float, q: float) -> float:
    """The normal score of p, given also q = 1 - p, within +-SCORE_LIMIT."""
    w = -log(clamp(4 * p * q, 4 * SMALLEST_TAIL, 1.0))
    return (p - q) * polynomial(_SCORE, (5 * w - 40) / (3 * w + 40))


@formula
def neg_log_cdf(z: float) -> float:
    """-log Phi(z), the scale on which the Clayton and Gumbel copulas are simple."""
    p, q = cdf_and_tail(z)
    return -log_near_one(p, -q)


@formula
def score_of_neg_log(s: float) -> float:
    """The inverse of `neg_log_cdf`."""
    return score(exp(-s), -expm1(-s))


@formula
def normal_density(z: float) -> float:
    return exp(-0.5 * z * z) * (1 / math.sqrt(2 * math.pi))


@formula
def reversed_hazard(z: float, s: float) -> float:
    """phi(z) / Phi(z), given s = -log Phi(z). It is -ds/dz."""
    return exp(s - 0.5 * z * z) * (1 / math.sqrt(2 * math.pi))
