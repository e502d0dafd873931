"""Signed tails: a probability p as p itself if it is below a half, and otherwise as -(1 - p).

Like a normal score, this keeps the precision of both tails, and a rotation changes only its sign. The Archimedean
families work on it, since a run of their edges then needs no normal CDF or quantile, which would be half of the cost.
"""

import numpy as np

from ..runtime.arrays import Floats, Ints, Mask
from ..runtime.compiling import formula, interleave, loop
from ..runtime.simd import SMALLEST_TAIL, cdf_and_tail, exp, expm1, log_near_one, score
from ..runtime.tracing import where


@formula
def signed_tail(p: float, q: float) -> float:
    """From p and q = 1 - p."""
    return where(p < q, np.maximum(p, SMALLEST_TAIL), -np.maximum(q, SMALLEST_TAIL))


@formula
def both_tails(tail: float) -> tuple[float, float]:
    return where(tail > 0, tail, 1 + tail), where(tail > 0, 1 - tail, -tail)


@formula
def neg_log_of_tail(tail: float) -> float:
    """-log p."""
    p, q = both_tails(tail)
    return -log_near_one(p, -q)


@formula
def tail_of_neg_log(s: float) -> float:
    return signed_tail(exp(-s), -expm1(-s))


@loop
def rescale(state: Floats, in_tails: Mask, rows: Ints, to_tails: bool) -> None:
    """Turn these rows of the state into signed tails, or into normal scores. `in_tails` says which they hold."""
    for row in rows:
        if in_tails[row] != to_tails:
            values, in_tails[row] = state[row], to_tails
            if to_tails:
                for i in range(len(values)):
                    p, q = cdf_and_tail(values[i])
                    values[i] = signed_tail(p, q)
            else:
                for i in range(len(values)):
                    p, q = both_tails(values[i])
                    values[i] = score(p, q)
    interleave()
