"""The features as values, ranks or curves. Ranks are pooled over both sides, which treats them alike."""

import numpy as np
from scipy.interpolate import BSpline

from ..data import has_three_values, midranks
from ..runtime.arrays import Floats
from .sides import Sides

_SPLINES = BSpline([-0.5] * 4 + [0.0] + [0.5] * 4, np.eye(5), 3)  # cubic pieces that join at the median


class Bases:
    """Only a `rich` feature, with three values or more, has any shape but a line."""

    def __init__(self, sides: Sides) -> None:
        self.sides, self.values = sides, np.hstack([sides.first, sides.second])
        self.rich = np.flatnonzero(has_three_values(self.values))
        self.ranks = midranks(self.values[self.rich]) / self.values.shape[1] - 0.5

    def ranked(self) -> Sides:
        """The same features in the same order, as ranks."""
        both = self.values.copy()
        both[self.rich] = self.ranks
        return self.sides.with_features(np.arange(len(both)), both)

    def additive(self) -> Sides:
        """The values, then the centred ranks and their squares."""
        source = np.concatenate([np.arange(len(self.values)), self.rich, self.rich])
        return self.sides.with_features(source, np.vstack([self.values, self.ranks, self.ranks**2]))


def splines(ranks: Floats) -> Floats:
    """The B-splines of one feature's centred ranks, one in each row."""
    return np.asarray(_SPLINES(ranks).T)
