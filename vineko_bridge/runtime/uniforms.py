"""The very uniforms of NumPy's default generator, two to four times as fast. Gibbs sweeps use tens of millions.

PCG64 (O'Neill, 2014) multiplies a state of 128 bits and adds to it, so that each number waits for the one before. Many
steps at once are one such step too. So a few hundred consecutive states can each leap over the others, side by side.
"""

import math

import numpy as np
from numpy.typing import DTypeLike

from .arrays import Floats, Ints
from .compiling import inlined, loop

_MULTIPLIER, _MODULUS = 0x2360ED051FC65DA44385DF649FCCF645, 2**128
_LANES, _FEWEST = 256, 30_000  # Fewer numbers would not repay the compilation.
_LEAP = pow(_MULTIPLIER, _LANES, _MODULUS)
_INCREMENTS_IN_A_LEAP = sum(pow(_MULTIPLIER, k, _MODULUS) for k in range(_LANES))


def random_uniforms(
    rng: np.random.Generator, shape: tuple[int, ...], dtype: DTypeLike = float, drawn_as: type[np.floating] = np.float64
) -> Floats:
    """`rng.random(shape, drawn_as).astype(dtype)`, which also leaves the generator as that does."""
    source, count = rng.bit_generator, math.prod(shape)
    if count < _FEWEST or type(source) is not np.random.PCG64:
        return rng.random(shape, drawn_as).astype(dtype, copy=False)
    # A state gives two numbers in single precision, and the generator may have one left over.
    width, spare = (2 * _LANES, source.state["has_uint32"]) if drawn_as is np.float32 else (_LANES, 0)
    result, leaps = np.empty(count, dtype), (count - spare) // width
    result[:spare], before = rng.random(spare, drawn_as), source.state
    state, increment = before["state"]["state"], before["state"]["inc"]
    numbers = state, _MULTIPLIER, increment, _LEAP, increment * _INCREMENTS_IN_A_LEAP % _MODULUS
    halves = np.array([divmod(number, 2**64) for number in numbers], np.uint64)
    (highs, lows), stop = np.empty((2, _LANES), np.uint64), spare + leaps * width
    _fill(halves[0], halves[1:3].ravel(), halves[3:].ravel(), highs, lows, result[spare:stop].reshape(leaps, width))
    source.state = {
        **before,
        "state": source.advance(leaps * _LANES).state["state"],
    }  # `advance` drops what is left over.
    result[stop:] = rng.random(count - stop, drawn_as)
    return result.reshape(shape)


@inlined  # Compiled on its own, it would become one product of 128 bits, which no vector holds.
def _stepped(high: np.uint64, low: np.uint64, by: tuple[np.uint64, ...]) -> tuple[np.uint64, np.uint64]:
    """The state times one number plus another. Vector instructions keep a product's carry only for 32 bits."""
    times_high, times_low, plus_high, plus_low = by
    mask, half = np.uint64(0xFFFFFFFF), np.uint64(32)
    a, b, c, d = low >> half, low & mask, times_low >> half, times_low & mask
    middle = a * d + (b * d >> half)
    carried = a * c + (middle >> half) + ((b * c + (middle & mask)) >> half)
    new_low = low * times_low + plus_low
    return carried + high * times_low + low * times_high + plus_high + np.uint64(new_low < plus_low), new_low


@inlined
def _bits(high: np.uint64, low: np.uint64) -> np.uint64:
    mixed, turn = high ^ low, high >> np.uint64(58)
    return mixed >> turn | mixed << ((np.uint64(64) - turn) & np.uint64(63))


@loop
def _fill(start: Ints, step: Ints, leap: Ints, highs: Ints, lows: Ints, result: Floats) -> None:
    high, low, by = start[0], start[1], (leap[0], leap[1], leap[2], leap[3])
    for lane in range(len(highs)):
        highs[lane], lows[lane] = high, low = _stepped(high, low, (step[0], step[1], step[2], step[3]))
    for k in range(len(result)):
        row = result[k]
        if len(row) == len(highs):
            for lane in range(len(highs)):
                row[lane] = np.int64(_bits(highs[lane], lows[lane]) >> np.uint64(11)) * 2.0**-53
        else:
            for lane in range(len(highs)):
                bits = _bits(highs[lane], lows[lane])
                row[2 * lane] = np.int32(np.uint32(bits) >> np.uint32(8)) * np.float32(2.0**-24)
                row[2 * lane + 1] = np.int32(bits >> np.uint64(40)) * np.float32(2.0**-24)
        for lane in range(len(highs)):
            highs[lane], lows[lane] = _stepped(highs[lane], lows[lane], by)
