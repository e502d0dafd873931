"""The Gaussian distribution of the scores alone, as far as conditional distributions need it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np

from ..runtime.arrays import Floats, Ints
from .matrices import inverse_from
from .ties import Intervals


class ScoreLaw(Protocol):
    """Standard normal scores with a correlation R, whose inverse is the precision. Scores have the shape (d, n)."""

    @property
    def precision_diagonal(self) -> Floats: ...

    def precision_times(self, scores: Floats) -> Floats: ...

    def precision_among(self, rows: Ints) -> Floats:
        """The square part of the precision in these rows and columns."""

    def correlations_of(self, row: int) -> Floats:
        """One row of R."""

    def sweep(self, intervals: Intervals, rng: np.random.Generator) -> None:
        """One Gibbs pass over the scores that ties hide."""


@dataclass(frozen=True)
class DenseLaw:
    correlation: Floats

    @cached_property
    def precision(self) -> Floats:
        return inverse_from(np.linalg.cholesky(self.correlation))

    @property
    def precision_diagonal(self) -> Floats:
        return self.precision.diagonal()

    def precision_times(self, scores: Floats) -> Floats:
        return self.precision @ scores

    def precision_among(self, rows: Ints) -> Floats:
        return self.precision[np.ix_(rows, rows)]

    def correlations_of(self, row: int) -> Floats:
        return self.correlation[row]

    def sweep(self, intervals: Intervals, rng: np.random.Generator) -> None:
        intervals.sweep(self.precision, intervals.uniforms(rng))

    def draw_hidden(self, intervals: Intervals, uniforms: Callable[[int, int], Floats]) -> Floats:
        """Draw each observation's hidden scores given its own values. `uniforms(sweep, m)` has the shape (m, n)."""
        return intervals.draw(self.precision, lambda sweep: uniforms(sweep, len(intervals.tied)))
