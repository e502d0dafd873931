"""What every margin provides, and the simplest one."""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import ClassVar, TypeAlias

import numpy as np

from ..runtime.arrays import Floats

# For some columns, the lowest and the highest possible value, with None for no bound.
Bounds: TypeAlias = Mapping[Hashable, tuple[float | None, float | None]] | None


class Margin(ABC):
    """A column as `width` standard normal scores. A tied value fixes only an interval for its score."""

    kind: ClassVar[str]
    tied: ClassVar[bool] = False

    @property
    def width(self) -> int:
        return 1

    @property
    def largest_share(self) -> float:
        """The share of the rows that one tied value covers. It is taken as 1 for a category."""
        return float(self.tied)

    @abstractmethod
    def interval(self, x: Floats) -> tuple[Floats, Floats]:
        """The lowest and highest scores that give x."""

    @abstractmethod
    def values(self, scores: Floats) -> Floats:
        """The n values for scores of shape (width, n)."""

    def slope(self, scores: Floats) -> Floats:
        """The derivative of the value by its score. NaN where the margin is not smooth."""
        return np.full(scores.shape[1], np.nan)


@dataclass(frozen=True)
class NormalMargin(Margin):
    kind = "normal"
    mean: float
    sd: float

    def interval(self, x: Floats) -> tuple[Floats, Floats]:
        scores = (x - self.mean) / self.sd
        return scores, scores

    def values(self, scores: Floats) -> Floats:
        return self.mean + self.sd * scores[0]

    def slope(self, scores: Floats) -> Floats:
        return np.full(scores.shape[1], self.sd)
