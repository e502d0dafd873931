"""Scores that ties hide: Gibbs draws within their intervals, and their correlation by stochastic EM.

Breaking ties at random would weaken the correlations, and with them the knockoffs (Hoff, 2007).
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..runtime.arrays import Floats, Ints, Mask
from ..runtime.compiling import formula, interleave, loop
from ..runtime.errors import InputError
from ..runtime.progress import track
from ..runtime.simd import SCORE_LIMIT, cdf_and_tail, clamp, score
from ..runtime.threads import Map, blocks
from .correlation import Forest, Shrinkage, correlation_of, made_definite, sample_correlation
from .matrices import inverse_from

FIT_SWEEPS, AVERAGED_SWEEPS, SAMPLE_SWEEPS = 60, 20, 40
# Unchecked, EM lets hidden scores drift until they are collinear. So a score's correlations are damped by this times
# sqrt(d / n), in proportion to the share of its variance that ties hide.
_DAMPING = 0.25
NEAR_COPIES = 0.7  # Pairs that are seen to correlate above this are not damped.
_SETTLING_SWEEPS = 10  # at the starting correlation
_PANEL, _OBSERVATIONS = 16, 1024  # Scores are drawn in blocks of this shape, which fit the cache.


@formula
def truncated(mean: float, sd: float, low: float, high: float, u: float) -> float:
    p_low, q_low = cdf_and_tail((low - mean) * (1 / sd))
    p_high, q_high = cdf_and_tail((high - mean) * (1 / sd))
    return clamp(mean + sd * score(p_low + u * (p_high - p_low), q_low + u * (q_high - q_low)), low, high)


@loop
def _draw_panel(
    z: Floats, rows: Ints, first: int, start: int, gradient: Floats, precision: Floats, ends: tuple[Floats, ...]
) -> None:
    """Draw the tied scores from `first` on, for the observations from `start` on.

    `gradient` is their part of the precision times z. It is kept up to date, and each row ends as its score's change.
    `ends` holds the lower and upper ends of all intervals, and the uniforms.
    """
    stop = start + gradient.shape[1]
    for k in range(len(gradient)):
        at, change = first + k, gradient[k]
        own, low, high, u = (
            z[rows[at], start:stop],
            ends[0][at, start:stop],
            ends[1][at, start:stop],
            ends[2][at, start:stop],
        )
        variance = 1 / precision[k, k]
        sd = np.sqrt(variance)
        for i in range(len(own)):
            change[i] = truncated(own[i] - change[i] * variance, sd, low[i], high[i], u[i]) - own[i]
        for i in range(len(own)):
            own[i] += change[i]
        for later in range(k + 1, len(gradient)):
            weight, waiting = precision[later, k], gradient[later]
            for i in range(len(own)):
                waiting[i] += weight * change[i]
    interleave()


@dataclass
class Intervals:
    """Scores of shape (d, n). Those in the rows `tied` are only known to lie between `low` and `high`."""

    scores: Floats
    tied: Ints
    low: Floats
    high: Floats

    def draw(self, precision: Floats, uniforms: Callable[[int], Floats]) -> Floats:
        """Draw each observation's hidden scores given its own values. `uniforms(sweep)` has the shape of `low`."""
        if len(self.tied):
            self.sweep(None, uniforms(0))
            for sweep in range(SAMPLE_SWEEPS):
                self.sweep(precision, uniforms(1 + sweep))
        return self.scores

    def sweep(self, precision: Floats | None, uniforms: Floats, run: Map = map) -> None:
        """One Gibbs pass. Without a precision the scores are independent. `run` may share it among threads."""
        list(run(self._sweeper(precision, uniforms), blocks(self.scores.shape[1], _OBSERVATIONS)))

    def sweep_and_correlate(self, precision: Floats, uniforms: Floats, run: Map) -> Floats:
        """`sweep`, and the new scores' correlation. They are nearly centred, so their raw products lose no digits."""
        draw, n = self._sweeper(precision, uniforms), self.scores.shape[1]

        def draw_and_sum(some: slice) -> tuple[Floats, Floats]:
            draw(some)
            return self.scores[:, some] @ self.scores[:, some].T, self.scores[:, some].sum(axis=1)

        products, sums = np.zeros((len(precision), len(precision))), np.zeros(len(precision))
        for own_products, own_sums in run(draw_and_sum, blocks(n, max(_OBSERVATIONS, len(precision)))):
            products += own_products
            sums += own_sums
        products -= np.outer(sums, sums / n)
        return correlation_of(products)

    def _sweeper(self, precision: Floats | None, uniforms: Floats) -> Callable[[slice], None]:
        """The pass for some observations. What all of them need is done here, so that threads seldom wait their turn."""
        ends = tuple(np.ascontiguousarray(part) for part in (self.low, self.high, uniforms))
        panels = [(part.start, self.tied[part]) for part in blocks(len(self.tied), _PANEL)]

        def draw(some: slice) -> None:
            for first, rows in panels:
                if precision is None:
                    gradient, within = self.scores[rows, some], np.eye(len(rows))
                else:
                    weights = precision[rows]
                    gradient, within = weights @ self.scores[:, some], weights.take(rows, axis=1)
                _draw_panel(self.scores, self.tied, first, some.start, gradient, within, ends)

        return draw

    def take_middles(self) -> None:
        """Put each hidden score at the median of its interval."""
        self.sweep(None, np.full(self.low.shape, 0.5))

    def hidden_shares(self, rng: np.random.Generator) -> Floats:
        """The share of each score's variance that ties hide. This leaves the ties broken at random."""
        draws, shares = [], np.zeros(len(self.scores))
        for uniforms in rng.random((2, *self.low.shape)):
            self.sweep(None, uniforms)
            draws.append(self.scores[self.tied])
        shares[self.tied] = np.minimum(np.mean((draws[0] - draws[1]) ** 2, axis=1) / 2, 1)
        return shares

    def standardise(self, movable: Mask) -> None:
        """Give some tied rows mean 0 and variance 1, and move their cuts with them."""
        if not len(rows := self.tied[movable]):
            return
        mean, sd = self.scores[rows].mean(axis=1, keepdims=True), self.scores[rows].std(axis=1, keepdims=True)
        self.scores[rows] = (self.scores[rows] - mean) / sd
        for ends in (self.low, self.high):
            ends[movable] = np.where(np.abs(ends[movable]) < SCORE_LIMIT, (ends[movable] - mean) / sd, ends[movable])


def undamped_shares(hidden: Floats, n: int, terms: int | None = None) -> Floats:
    """The factor on each score's correlations that keeps EM on n rows from drifting.

    A score is regressed on this many `terms`, or else on all the scores.
    """
    return 1 / (1 + hidden * _DAMPING * np.sqrt((len(hidden) if terms is None else terms) / n))


def estimate_correlation(
    intervals: Intervals, method: str, movable: Mask, rng: np.random.Generator, run: Map = map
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

    hidden = intervals.hidden_shares(rng)
    intervals.take_middles()
    # The intervals' middles understate the correlations, which makes them a safe start. They would also call for
    # too much shrinkage, so that counts only as far as the scores are seen.
    sample = sample_correlation(intervals.scores)
    shrinkage, copies = choose(intervals.scores, sample), Forest.grow(sample, n, NEAR_COPIES)
    shrinkage = shrinkage._replace(weight=shrinkage.weight * (1 - hidden.mean()) ** 2)
    stays = undamped_shares(hidden, n)
    own_share, copies_share = np.sqrt(np.outer(stays, stays)), np.sqrt(np.outer(1 - stays, 1 - stays))
    total = np.zeros((d, d))
    for sweep in track(range(FIT_SWEEPS), "Estimating the correlations behind ties"):
        uniforms = run(rng.random, [intervals.low.shape])  # Another thread may draw them meanwhile.
        correlation = made_definite(own_share * shrinkage.apply(sample) + copies_share * copies.correlation(sample))
        if sweep >= FIT_SWEEPS - AVERAGED_SWEEPS:
            total += correlation
        precision = inverse_from(np.linalg.cholesky(correlation))
        if sweep + 1 < _SETTLING_SWEEPS:
            intervals.sweep(precision, next(uniforms), run)
        else:
            sample = intervals.sweep_and_correlate(precision, next(uniforms), run)
        intervals.standardise(movable)
    return total / AVERAGED_SWEEPS
