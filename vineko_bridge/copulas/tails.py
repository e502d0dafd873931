"""The scales on which h-functions take a probability p. Each keeps the precision of both tails.

They are the normal score; the signed tail, which is p if it is below a half and otherwise -(1 - p); and -log p, or
under a rotation -log(1 - p). A family works on the scale where its formulas are simplest, and a row of the state is
converted only when its next edge needs another. Conversions at every edge would be most of the cost.
"""

import math

import numpy as np

from ..runtime.arrays import Floats, Ints
from ..runtime.compiling import formula, interleave, loop
from ..runtime.simd import SMALLEST_TAIL, cdf_and_tail, clamp, exp, expm1, log_near_one, score
from ..runtime.tracing import where

SCORES, TAILS, LOGS = 0, 1, 2  # -LOGS is that of 1 - p.


@formula
def signed_tail(p: float, q: float) -> float:
    """From p and q = 1 - p."""
    return where(p < q, np.maximum(p, SMALLEST_TAIL), -np.maximum(q, SMALLEST_TAIL))


@formula
def both_tails(tail: float) -> tuple[float, float]:
    return where(tail > 0, tail, 1 + tail), where(tail > 0, 1 - tail, -tail)


@formula
def limited_neg_log(s: float) -> float:
    return clamp(s, SMALLEST_TAIL, -math.log(SMALLEST_TAIL))


@loop
def rescale(state: Floats, scales: Ints, rows: Ints, wanted: Ints) -> None:
    """Bring these rows of the state from their `scales` to the `wanted` ones, by way of signed tails."""
    for k in range(len(rows)):
        values, old, new = state[rows[k]], scales[rows[k]], wanted[k]
        if old == new:
            continue
        scales[rows[k]], old_sign, new_sign = new, old / LOGS, new / LOGS
        if old == SCORES:
            for i in range(len(values)):
                p, q = cdf_and_tail(values[i])
                values[i] = signed_tail(p, q)
        elif old != TAILS:
            for i in range(len(values)):
                values[i] = old_sign * signed_tail(exp(-values[i]), -expm1(-values[i]))
        if new == SCORES:
            for i in range(len(values)):
                p, q = both_tails(values[i])
                values[i] = score(p, q)
        elif new != TAILS:
            for i in range(len(values)):
                p, q = both_tails(new_sign * values[i])
                values[i] = -log_near_one(p, -q)
    interleave()
