"""Elementary and normal-distribution functions for compiled loops.

A call to the C library's exp, log or erfc keeps a loop scalar. These are branch-free polynomials, so LLVM
vectorises the loops that use them, which is most of the vine's speed. They take finite arguments, and are tested
against NumPy and SciPy to about 1e-14, or in single precision to about 1e-6. The normal functions' coefficients are
fitted to SciPy's when a loop is compiled.
On arrays, outside a loop, NumPy's and SciPy's own functions run in their place.
"""

import functools
import math
from collections.abc import Callable, Sequence
from typing import NamedTuple, ParamSpec, TypeVar, cast

import numpy as np
from numpy.polynomial import Polynomial, chebyshev
from scipy import special

from .arrays import Floats
from .compiling import formula
from .tracing import Traced, where

P = ParamSpec("P")
R = TypeVar("R")
N = TypeVar("N", float, Floats)

SCORE_LIMIT = 8.0  # Normal scores are kept within this, which is a probability of 6e-16 from either end.
SMALLEST_TAIL = float(special.ndtr(-SCORE_LIMIT))
_LOG_2 = math.log(2)


def _in_place_of(on_arrays: Callable[..., object]) -> Callable[[Callable[P, R]], Callable[P, R]]:
    """A formula that only compiled loops need, since arrays have this function."""

    def mark(in_loops: Callable[P, R]) -> Callable[P, R]:
        @functools.wraps(in_loops)
        def either(*arguments: object) -> object:
            return (cast(Callable[..., object], in_loops) if isinstance(arguments[0], Traced) else on_arrays)(
                *arguments
            )

        return formula(cast(Callable[P, R], either))

    return mark


@formula
def polynomial(coefficients: Sequence[float], x: float) -> float:
    """Estrin's scheme: its short chains of operations keep the processor's units busy."""
    terms = list(coefficients)
    while len(terms) > 1:
        merged = [low + high * x for low, high in zip(terms[::2], terms[1::2], strict=False)]
        terms, x = merged + terms[2 * len(merged) :], x * x
    return terms[0]


def fit_polynomial(function: Callable[[Floats], Floats], degree: int) -> tuple[float, ...]:
    """Power-series coefficients, lowest first, of a Chebyshev fit on [-1, 1]."""
    nodes = chebyshev.chebpts1(400)
    return tuple(map(float, chebyshev.cheb2poly(chebyshev.chebfit(nodes, function(nodes), degree))))


def _economised(series: Sequence[float], low: float, high: float, terms: int) -> tuple[float, ...]:
    """A power series with fewer terms, whose error is spread evenly over this interval."""
    shorter = Polynomial(series).convert([low, high], chebyshev.Chebyshev).truncate(terms)
    return tuple(map(float, shorter.convert(kind=Polynomial).coef))


def _tail_per_bell(t: Floats) -> Floats:
    """The tail beyond a is exp(-a^2 / 2) times this function of t = (2a - 8) / (a + 8), for a in [0, 16]."""
    return special.erfcx(8 * (1 + t) / (2 - t) / math.sqrt(2)) / 2


def _score_per_gap(t: Floats) -> Floats:
    """The score of p is (p - q) times this function of t = (5w - 40) / (3w + 40), for w = -log(4pq) in [0, 40]."""
    w = 20 * (1 + t) / (2.5 - 1.5 * t)
    gap = np.sqrt(-np.expm1(-w))
    return np.where(w < 1, math.sqrt(2) * special.erfinv(gap), -special.ndtri(np.exp(-w) / (2 + 2 * gap))) / gap


class _Precision(NamedTuple):
    """What the functions need to know of a type of floats, and their polynomials for it."""

    bits: int  # after the point
    rounder: float
    sqrt_half: int  # as bits
    largest_power: float  # of e
    log_2: tuple[float, float]  # a head whose multiples are exact, and the rest
    expm1: Sequence[float]
    atanh: Sequence[float]
    tail: Sequence[float]
    score: Sequence[float]


@functools.cache
def _precision(single: bool) -> _Precision:
    kind: np.dtype[np.floating] = np.dtype("f4" if single else "f8")
    terms = (5, 3, 10, 14) if single else (10, 7, 23, 31)
    bits, bias = np.finfo(kind).nmant, np.finfo(kind).maxexp - 1
    return _Precision(
        bits,
        1.5 * 2.0**bits + bias,
        int(np.array(math.sqrt(0.5), kind).view(f"i{kind.itemsize}")),
        60.0 if single else 700.0,
        (355 / 512, _LOG_2 - 355 / 512) if single else (float(np.float32(_LOG_2)), -1.904654299957768e-09),
        _economised([1 / math.factorial(k + 1) for k in range(14)], -_LOG_2 / 2, _LOG_2 / 2, terms[0]),
        _economised([2 / (2 * k + 1) for k in range(11)], 0, (3 - 2 * math.sqrt(2)) ** 2, terms[1]),
        fit_polynomial(_tail_per_bell, terms[2] - 1),
        fit_polynomial(_score_per_gap, terms[3] - 1),
    )


def _precision_of(x: float) -> _Precision:
    return _precision(cast(Traced, x).single)


@formula
def clamp(x: N, low: float, high: float) -> N:
    return np.minimum(np.maximum(x, low), high)


def _split_exp(x: float) -> tuple[float, float]:
    """Return (p, e) with exp(x) = p (1 + e) and p a power of two. x is held within the largest power."""
    own = _precision_of(x)
    x = clamp(x, -own.largest_power, own.largest_power)
    # Adding this rounds to a whole number, and leaves the exponent of the power in the last bits.
    shifted = x * (1 / _LOG_2) + own.rounder
    k = shifted - own.rounder
    r = (x - k * own.log_2[0]) - k * own.log_2[1]
    return (cast(Traced, shifted).view(int) << own.bits).view(float), r * polynomial(own.expm1, r)


@_in_place_of(lambda x: np.exp(clamp(x, -700.0, 700.0)))
def exp(x: float) -> float:
    power, excess = _split_exp(x)
    return power + power * excess


@_in_place_of(lambda x: np.expm1(np.minimum(x, 700.0)))
def expm1(x: float) -> float:
    power, excess = _split_exp(x)
    return (power - 1) + power * excess


@_in_place_of(lambda x, less_one: np.where(x > 0.5, np.log1p(np.maximum(less_one, -0.5)), np.log(x)))
def log_near_one(x: float, less_one: float) -> float:
    """log(x), given also x - 1, which is used where x is near 1 and has lost those digits."""
    bits, own = cast(Traced, x).view(int), _precision_of(x)
    k = (bits - own.sqrt_half) >> own.bits
    excess = where(k == 0, less_one, (bits - (k << own.bits)).view(float) - 1)
    s = excess / (2 + excess)
    return k.to_float() * _LOG_2 + s * polynomial(own.atanh, s * s)


@_in_place_of(np.log)
def log(x: float) -> float:
    return log_near_one(x, x - 1)


@_in_place_of(np.log1p)
def log1p(x: float) -> float:
    return log_near_one(1 + x, x)


@formula
def softplus(x: float) -> float:
    """log(1 + exp(x))."""
    return np.maximum(x, 0.0) + log1p(exp(-abs(x)))


@_in_place_of(lambda z: special.ndtr(-np.minimum(abs(z), 16.0)))
def _tail(z: float) -> float:
    a = np.minimum(abs(z), 16.0)
    return exp(-0.5 * a * a) * polynomial(_precision_of(z).tail, (2 * a - 8) / (a + 8))


@formula
def cdf_and_tail(z: float) -> tuple[float, float]:
    """Phi(z) and 1 - Phi(z), each to full relative precision."""
    tail = _tail(z)
    return where(z < 0, tail, 1 - tail), where(z < 0, 1 - tail, tail)


@_in_place_of(lambda p, q: np.copysign(special.ndtri(np.maximum(np.minimum(p, q), SMALLEST_TAIL)), p - q))
def score(p: float, q: float) -> float:
    """The normal score of p, given also q = 1 - p, within +-SCORE_LIMIT."""
    w = -log(clamp(4 * p * q, 4 * SMALLEST_TAIL, 1.0))
    return (p - q) * polynomial(_precision_of(p).score, (5 * w - 40) / (3 * w + 40))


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
