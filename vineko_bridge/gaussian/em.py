"""The correlation of scores that ties hide, by stochastic EM: draw them, fit them, and again."""

from functools import partial
from typing import NamedTuple

import numpy as np

from ..data import standardised
from ..runtime.arrays import Floats, Mask
from ..runtime.errors import InputError
from ..runtime.progress import track
from ..runtime.threads import blocks, one_ahead, share
from .correlation import Forest, Shrinkage, correlation_of, definite_with_inverse, made_definite, sample_correlation
from .forest_matrix import ForestMatrix
from .low_rank import LowRank, Remainder
from .ties import COLLINEAR, OBSERVATIONS, Intervals

# Unchecked, EM lets hidden scores drift until they are collinear. So a score's correlations are damped by this times
# sqrt(d / n), in proportion to the share of its variance that ties hide.
_DAMPING = 0.25
NEAR_COPIES = 0.7  # Pairs that are seen to correlate above this are not damped.
_HARDLY_HIDDEN = 0.02  # of a score's variance
_FEW_DRAWN = 0.4  # of the scores. With more, a symmetric product of all is quicker than one of those alone.
_LOW_RANK_FROM = 500  # scores, if they are also twice the rows
_LEAST_WEIGHT = 1e-4  # With less shrinkage, Woodbury's identity loses too many digits.


class Schedule(NamedTuple):
    """Of all `sweeps`, the first ones settle at the starting correlation, and the last ones are averaged.

    They draw in this `dtype`, from uniforms of `random_type`. Nearly collinear scores are multiplied in double
    precision all the same.
    Scores that their ties hardly hide settle at once, and are drawn only in each `stride`-th sweep, back from the last.
    """

    sweeps: int
    settling: int
    averaged: int
    dtype: type[np.floating]
    stride: int
    random_type: type[np.floating] = np.float64


THOROUGH, QUICK = Schedule(60, 10, 20, np.float64, 1), Schedule(30, 3, 10, np.float32, 4, np.float32)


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
    choose = Shrinkage.choose if method != "sample" else lambda *_: Shrinkage()
    if not len(intervals.tied):
        sample = sample_correlation(intervals.scores)
        return made_definite(choose(intervals.scores, sample).apply(sample))

    chain = intervals.in_precision(schedule.dtype, schedule.random_type)
    hidden = chain.hidden_shares(rng)
    chain.take_middles()
    intervals.scores[intervals.tied] = chain.scores[intervals.tied]
    # The intervals' middles understate the correlations, which makes them a safe start. They would also call for
    # too much shrinkage, so that counts only as far as the scores are seen.
    sample = sample_correlation(intervals.scores)
    shrinkage, copies = choose(intervals.scores, sample), Forest.grow(sample, n, NEAR_COPIES)
    shrinkage = shrinkage._replace(weight=shrinkage.weight * (1 - hidden.mean()) ** 2)
    mixture = _Mixture(shrinkage, copies, undamped_shares(hidden, n))
    estimate = _LowRankEstimate(mixture, intervals.scores) if mixture.has_low_rank(n) else _Estimate(mixture, sample)
    del sample
    slow = movable | (hidden[intervals.tied] > _HARDLY_HIDDEN)
    sweeps = [slow if (schedule.sweeps - 1 - sweep) % schedule.stride else None for sweep in range(schedule.sweeps)]
    shapes = [chain.low.shape if some is None else (int(some.sum()), n) for some in sweeps]
    coming = one_ahead(partial(chain.uniforms, rng), shapes)
    for sweep, some in enumerate(track(sweeps, "Estimating the correlations behind ties")):
        drawn = chain if some is None or some.all() else chain.only(some)
        averaged, refitted = sweep >= schedule.sweeps - schedule.averaged, schedule.settling <= sweep + 1
        estimate.step(drawn, next(coming), averaged, refitted and sweep + 1 < schedule.sweeps)
        chain.standardise(movable)
    intervals.scores[intervals.tied] = chain.scores[intervals.tied]
    intervals.low[movable], intervals.high[movable] = chain.low[movable], chain.high[movable]
    return estimate.mean(schedule.averaged)


class _Mixture(NamedTuple):
    """Of each score's variance, the share `stays` has the shrunk correlation, and the rest that of its near-copies."""

    shrinkage: Shrinkage
    copies: Forest
    stays: Floats

    @property
    def forest(self) -> Forest:
        return self.shrinkage.forest or self.copies

    def has_low_rank(self, n: int) -> bool:
        """Both forests are the strongest links, so that only equal correlations keep one from holding the other."""
        d, nested = len(self.stays), self.copies.shares_with(self.forest) == self.copies.shares_with(self.copies)
        return d > max(_LOW_RANK_FROM, 2 * n) and self.shrinkage.weight >= _LEAST_WEIGHT and bool(nested.all())


class _Estimate:
    """The mixture for the last draw, and the sum of those that are averaged."""

    def __init__(self, mixture: _Mixture, sample: Floats) -> None:
        self._mixture, self._total = mixture, np.zeros(sample.shape)
        self._shares = [np.sqrt(np.outer(share, share)) for share in (mixture.stays, 1 - mixture.stays)]
        self._products = _Products(len(sample))
        self._sample: Floats | None = sample

    def _refit(self, sample: Floats) -> None:
        (shrinkage, copies, _), (own_share, copies_share) = self._mixture, self._shares
        self._correlation = own_share * shrinkage.apply(sample) + copies_share * copies.correlation(sample)
        self._precision = definite_with_inverse(self._correlation)

    def step(self, drawn: Intervals, uniforms: Floats, averaged: bool, refitted: bool) -> None:
        """The refit waits for the next step, so that another thread can draw uniforms beside it."""
        if self._sample is not None:
            self._refit(self._sample)
            self._sample = None
        if averaged:
            self._total += self._correlation
        if refitted:
            self._sample = self._products.sweep_and_correlate(drawn, self._precision, uniforms)
        else:
            drawn.sweep(self._precision, uniforms)

    def mean(self, count: int) -> Floats:
        return self._total / count


class _LowRankEstimate:
    """The same, from the last draw itself, with its rows centred and of length 1."""

    def __init__(self, mixture: _Mixture, scores: Floats) -> None:
        self._mixture, self._total = mixture, np.zeros((len(scores), len(scores)))
        self._trees, self._copied = mixture.forest.roots(), mixture.forest.shares_with(mixture.copies)
        self._refit(scores)

    def _refit(self, scores: Floats) -> None:
        (shrinkage, _, stays), forest = self._mixture, self._mixture.forest
        unit = standardised(scores.astype(float, copy=False)) / np.sqrt(scores.shape[1])
        links = forest.as_links(np.vecdot(unit, unit[forest.parents]))
        target, copies = (ForestMatrix.precision(forest, links * on) for on in (bool(shrinkage.forest), self._copied))
        remainder = Remainder(self._trees, (target, copies), (np.sqrt(shrinkage.weight * stays), np.sqrt(1 - stays)))
        self._correlation = LowRank(unit * np.sqrt((1 - shrinkage.weight) * stays)[:, None], remainder)

    def step(self, drawn: Intervals, uniforms: Floats, averaged: bool, refitted: bool) -> None:
        if averaged:
            self._correlation.add_to(self._total)
        if len(drawn.tied):
            self._correlation.sweep(drawn, uniforms)
            if refitted:
                self._refit(drawn.scores)

    def mean(self, count: int) -> Floats:
        upper = np.triu(self._total)
        mean = (upper + upper.T) / count
        np.fill_diagonal(mean, 1)
        return mean


class _Products:
    """Of the scores with each other. They are nearly centred, so raw products lose no digits."""

    def __init__(self, d: int) -> None:
        self._products, self._sums, self._known = np.zeros((d, d)), np.zeros(d), False

    def sweep_and_correlate(self, intervals: Intervals, precision: Floats, uniforms: Floats) -> Floats:
        """A thread multiplies the scores that it has drawn. No others may have changed since the last call."""
        draw, (d, n) = partial(intervals.sweeper(precision), intervals.ends(uniforms)), intervals.scores.shape
        dtype = float if precision.diagonal().max() > COLLINEAR else intervals.scores.dtype
        # In single precision, any other order of these sums would change the knockoffs that a seed gives.
        few = self._known and intervals.scores.dtype == float and len(intervals.tied) < _FEW_DRAWN * d
        anew = intervals.tied if few else slice(None)

        def draw_and_multiply(some: slice) -> tuple[Floats, Floats]:
            draw(some)
            scores = intervals.scores[:, some].astype(dtype, copy=False)
            return (rows := scores[anew]) @ scores.T, rows.sum(axis=1)

        self._products[anew], self._sums[anew], self._known = 0, 0, True
        for products, sums in share(draw_and_multiply, blocks(n, max(OBSERVATIONS, d))):
            self._products[anew] += products
            self._sums[anew] += sums
        if few:
            self._products[:, anew] = self._products[anew].T
        return correlation_of(self._products - np.outer(self._sums, self._sums / n))
