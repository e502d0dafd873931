"""Scores that ties hide, and Gibbs draws of them within their intervals.

Breaking ties at random would weaken the correlations, and with them the knockoffs (Hoff, 2007).
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from ..runtime.arrays import Floats, Ints, Mask
from ..runtime.compiling import formula_of_either_precision, interleave, loop, part_of_loop
from ..runtime.products import multiply, routine_for
from ..runtime.simd import SCORE_LIMIT, cdf_and_tail, clamp, score
from ..runtime.threads import blocks, share
from ..runtime.uniforms import random_uniforms

SAMPLE_SWEEPS = 40
COLLINEAR = 100  # a variance inflation factor, from which sums of products need double precision
_PANEL, OBSERVATIONS = 16, 1024  # Scores are drawn in blocks of this shape, which fit the cache.
# Thousands of scores do not fit the cache, so one pass over them gives the gradients of this many.
WIDE_PANEL, _MANY_SCORES = 256, 1000


@formula_of_either_precision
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
        variance = z.dtype.type(1 / precision[k, k])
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


_draw_within_sweep = part_of_loop(_draw_panel)


@loop
def _sweep(
    z: Floats,
    rows: Ints,
    start: int,
    weights: Floats,
    within: Floats,
    work: Floats,
    ends: tuple[Floats, ...],
    blas: int,
) -> None:
    """All panels in turn, for the observations from `start` on. `work` has room for one panel's gradient.

    `weights` holds the precision's `rows`, and `within` each panel's square part of it.
    """
    for first in range(0, len(rows), _PANEL):
        gradient = work[: min(_PANEL, len(rows) - first)]
        multiply(blas, weights[first : first + len(gradient)], z[:, start : start + work.shape[1]], gradient)
        _draw_within_sweep(z, rows, first, start, gradient, within[first // _PANEL], ends)


@dataclass
class Intervals:
    """Scores of shape (d, n). Those in the rows `tied` are only known to lie between `low` and `high`.

    The uniforms are drawn in `random_type`, whatever the scores' precision. Each type has its own sequence for a seed.
    """

    scores: Floats
    tied: Ints
    low: Floats
    high: Floats
    random_type: type[np.floating] = field(default=np.float64, kw_only=True)

    def draw(self, precision: Floats, uniforms: Callable[[int], Floats]) -> Floats:
        """Draw each observation's hidden scores given its own values. `uniforms(sweep)` has the shape of `low`."""
        if len(self.tied):
            self.sweep(None, uniforms(0))
            draw = self.sweeper(precision)
            for sweep in range(SAMPLE_SWEEPS):
                list(share(partial(draw, self.ends(uniforms(1 + sweep))), self._observations))
        return self.scores

    def sweep(self, precision: Floats | None, uniforms: Floats) -> None:
        """One Gibbs pass. Without a precision the scores are independent."""
        list(share(partial(self.sweeper(precision), self.ends(uniforms)), self._observations))

    @property
    def _observations(self) -> list[slice]:
        return blocks(self.scores.shape[1], OBSERVATIONS)

    def sweeper(self, precision: Floats | None) -> Callable[[tuple[Floats, ...], slice], None]:
        """`sweep`, as a function of the `ends` and of the observations that it is for."""
        z, tied = self.scores, self.tied

        def draw_many(ends: tuple[Floats, ...], some: slice) -> None:
            for part in blocks(len(tied), _PANEL if precision is None else WIDE_PANEL):
                if precision is None:
                    self.draw_wide_panel(part, some, z[tied[part], some], np.eye(part.stop - part.start), ends)
                else:
                    weights = precision[rows := tied[part]].astype(z.dtype, copy=False)
                    self.draw_wide_panel(part, some, weights @ z[:, some], weights.take(rows, axis=1), ends)

        if len(z) > _MANY_SCORES or not len(tied) or not z.flags.c_contiguous:
            return draw_many
        weights = (np.eye(len(z)) if precision is None else precision)[tied].astype(z.dtype, order="C", copy=False)
        panels = np.resize(np.arange(len(tied)), (-(-len(tied) // _PANEL), _PANEL))
        within = weights[panels[:, :, None], tied[panels][:, None]]

        def draw(ends: tuple[Floats, ...], some: slice) -> None:
            work = np.empty((_PANEL, some.stop - some.start), z.dtype)
            _sweep(z, tied, some.start, weights, within, work, ends, routine_for(z.dtype))

        return draw

    def ends(self, uniforms: Floats) -> tuple[Floats, ...]:
        """The lower and upper ends, and a sweep's uniforms, as the compiled loop takes them."""
        return tuple(np.ascontiguousarray(part, self.scores.dtype) for part in (self.low, self.high, uniforms))

    def draw_wide_panel(
        self, panel: slice, some: slice, gradient: Floats, within: Floats, ends: tuple[Floats, ...]
    ) -> None:
        """Draw a run of the tied scores, from their rows of the precision times the scores, and its square part."""
        gradient, within = (np.ascontiguousarray(part, self.scores.dtype) for part in (gradient, within))
        for part in blocks(len(gradient), _PANEL):
            gradient[part] += within[part, : part.start] @ gradient[: part.start]
            square = within[part, part].copy()
            _draw_panel(self.scores, self.tied, panel.start + part.start, some.start, gradient[part], square, ends)

    def uniforms(self, rng: np.random.Generator, shape: tuple[int, ...] | None = None) -> Floats:
        """Those that one sweep needs."""
        return random_uniforms(rng, shape or self.low.shape, self.low.dtype, self.random_type)

    def only(self, some: Mask) -> "Intervals":
        """The same array of scores, of which a sweep draws only some of the tied rows."""
        return Intervals(self.scores, self.tied[some], self.low[some], self.high[some], random_type=self.random_type)

    def in_precision(self, dtype: type[np.floating], random_type: type[np.floating] = np.float64) -> "Intervals":
        """Copies, unless they have this type already."""
        scores, low, high = (np.asarray(part, dtype) for part in (self.scores, self.low, self.high))
        return Intervals(scores, self.tied, low, high, random_type=random_type)

    def take_middles(self) -> None:
        """Put each hidden score at the median of its interval."""
        self.sweep(None, np.full_like(self.low, 0.5))

    def hidden_shares(self, rng: np.random.Generator) -> Floats:
        """The share of each score's variance that ties hide. This leaves the ties broken at random."""
        draws, shares = [], np.zeros(len(self.scores))
        for _ in range(2):
            self.sweep(None, self.uniforms(rng))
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
