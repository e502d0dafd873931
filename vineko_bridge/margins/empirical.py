"""Margins that follow the sorted data. Their knockoffs stay within the range of the training rows."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from ..runtime.arrays import Floats, Ints
from ..runtime.searching import count_below, interpolate
from ..runtime.simd import SCORE_LIMIT
from .margin import Margin
from .scales import Lattice


@dataclass(frozen=True)
class EmpiricalMargin(Margin):
    """Straight lines between the distinct values and the normal scores of their midranks."""

    kind = "empirical"
    support: Floats
    counts: Ints
    lattice: Lattice

    @cached_property
    def _scores(self) -> Floats:
        return special.ndtri((self.counts.cumsum() - self.counts / 2) / self.counts.sum())

    def interval(self, x: Floats) -> tuple[Floats, Floats]:
        scores = interpolate(x, self.support, self._scores)
        return scores, scores

    def values(self, scores: Floats) -> Floats:
        return self.lattice.round(interpolate(scores[0], self._scores, self.support))


@dataclass(frozen=True)
class DiscreteMargin(Margin):
    """The observed values with their observed frequencies: for binary, count, ordinal and zero-inflated columns."""

    kind = "discrete"
    tied = True
    support: Floats
    counts: Ints

    @property
    def largest_share(self) -> float:
        return float(self.counts.max() / self.counts.sum())

    @cached_property
    def _cuts(self) -> Floats:
        return np.clip(special.ndtri(np.append(0, self.counts.cumsum()) / self.counts.sum()), -SCORE_LIMIT, SCORE_LIMIT)

    def interval(self, x: Floats) -> tuple[Floats, Floats]:
        """A new value between two known ones gets the cut between them; beyond them, the outermost interval."""
        x = np.clip(x, self.support[0], self.support[-1])
        place = count_below(self.support[:-1], x)
        return self._cuts[place], self._cuts[place + (self.support[place] == x)]

    def values(self, scores: Floats) -> Floats:
        return self.support[count_below(self._cuts[1:-1], scores[0])]
