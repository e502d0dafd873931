"""The correlation of scores that ties hide, by stochastic EM: draw them, fit them, and again."""

from functools import partial
from typing import NamedTuple

import numpy as np

from ..runtime.arrays import Floats, Mask
from ..runtime.errors import InputError
from ..runtime.progress import track
from ..runtime.threads import blocks, meanwhile, share
from .correlation import Forest, Shrinkage, correlation_of, made_definite, sample_correlation
from .matrices import inverse_from
from .ties import OBSERVATIONS, Intervals

# Unchecked, EM lets hidden scores drift until they are collinear. So a score's correlations are damped by this times
# sqrt(d / n), in proportion to the share of its variance that ties hide.
_DAMPING = 0.25
NEAR_COPIES = 0.7  # Pairs that are seen to correlate above this are not damped.
_HARDLY_HIDDEN = 0.02  # of a score's variance
_COLLINEAR = 100  # a variance inflation factor


class Schedule(NamedTuple):
    """Of all `sweeps`, the first ones settle at the starting correlation, and the last ones are averaged.

    They draw in this `dtype`. Nearly collinear scores are multiplied in double precision all the same.
    Scores that their ties hardly hide settle at once, and are drawn only in each `stride`-th sweep, back from the last.
    """

    sweeps: int
    settling: int
    averaged: int
    dtype: type[np.floating]
    stride: int


THOROUGH, QUICK = Schedule(60, 10, 20, np.float64, 1), Schedule(30, 3, 10, np.float32, 4)


def undamped_shares(hidden: Floats, n: int, terms: int | None = None) -> Floats:
    """The factor on each score's correlations that keeps EM on n rows from drifting.

    A score is regressed on this many `terms`, or else on all the scores.
    """
    return 1 / (1 + hidden * _DAMPING * np.sqrt((len(hidden) if terms is None else terms) / n))


def estimate_correlation(
    intervals: Intervals, method: str, movable: Mask, rng: np.random.Generator, schedule: Schedule = THOROUGH
) -> Floats:
    """The scores' correlation. This leaves `intervals` with a draw of its hidden scores.

    `movable` marks the tied rows whose cuts are estimated too: a category's split is seen only in the observations
    that reach it, so its frequencies there do not give its cut.
    """
    d, n = intervals.scores.shape
    if method == "sample" and n <= d:
        raise InputError(
            f"The sample correlation needs more rows than columns, and there are {n} rows for {d} columns. "
            "Use correlation='auto', or leave out the paper's recipe."
        )
    choose = Shrinkage.choose if method == "auto" else lambda *_: Shrinkage()
    if not len(intervals.tied):
        sample = sample_correlation(intervals.scores)
        return made_definite(choose(intervals.scores, sample).apply(sample))

    chain = intervals.in_precision(schedule.dtype)
    hidden = chain.hidden_shares(rng)
    chain.take_middles()
    intervals.scores[intervals.tied] = chain.scores[intervals.tied]
    # The intervals' middles understate the correlations, which makes them a safe start. They would also call for
    # too much shrinkage, so that counts only as far as the scores are seen.
    sample = sample_correlation(intervals.scores)
    shrinkage, copies = choose(intervals.scores, sample), Forest.grow(sample, n, NEAR_COPIES)
    shrinkage = shrinkage._replace(weight=shrinkage.weight * (1 - hidden.mean()) ** 2)
    stays = undamped_shares(hidden, n)
    own_share, copies_share = np.sqrt(np.outer(stays, stays)), np.sqrt(np.outer(1 - stays, 1 - stays))
    total, slow = np.zeros((d, d)), movable | (hidden[intervals.tied] > _HARDLY_HIDDEN)
    for sweep in track(range(schedule.sweeps), "Estimating the correlations behind ties"):
        drawn = chain.only(slow) if (schedule.sweeps - 1 - sweep) % schedule.stride else chain
        uniforms = meanwhile(partial(drawn.uniforms, rng))
        correlation = made_definite(own_share * shrinkage.apply(sample) + copies_share * copies.correlation(sample))
        if sweep >= schedule.sweeps - schedule.averaged:
            total += correlation
        precision = inverse_from(np.linalg.cholesky(correlation))
        if schedule.settling <= sweep + 1 < schedule.sweeps:
            sample = _sweep_and_correlate(drawn, precision, uniforms())
        else:
            drawn.sweep(precision, uniforms())
        chain.standardise(movable)
    intervals.scores[intervals.tied] = chain.scores[intervals.tied]
    intervals.low[movable], intervals.high[movable] = chain.low[movable], chain.high[movable]
    return total / schedule.averaged


def _sweep_and_correlate(intervals: Intervals, precision: Floats, uniforms: Floats) -> Floats:
    """A thread multiplies the scores that it has drawn. They are nearly centred, so raw products lose no digits."""
    draw, (d, n) = intervals.sweeper(precision, uniforms), intervals.scores.shape
    dtype = float if precision.diagonal().max() > _COLLINEAR else intervals.scores.dtype

    def draw_and_multiply(some: slice) -> tuple[Floats, Floats]:
        draw(some)
        scores = intervals.scores[:, some].astype(dtype, copy=False)
        return scores @ scores.T, scores.sum(axis=1)

    products, sums = np.zeros((d, d)), np.zeros(d)
    for own_products, own_sums in share(draw_and_multiply, blocks(n, max(OBSERVATIONS, d))):
        products += own_products
        sums += own_sums
    products -= np.outer(sums, sums / n)
    return correlation_of(products)
