"""What a sampler remembers of the rows that it has met, as one number for each. None of it is saved."""

import zlib
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from ..runtime.arrays import Floats, Mask
from ..runtime.seeds import draw_seed, stream


def fingerprints(columns: Sequence[Floats] | Floats) -> Floats:
    """A weighted sum of each row. It is added up column by column, so its digits do not depend on the other rows."""
    total = np.zeros(len(columns[0]))
    for weight, column in zip(np.sin(np.arange(1.0, len(columns) + 1) ** 2), columns, strict=True):
        total += weight * column
    return total


def _nothing() -> Floats:
    return np.empty(0)


@dataclass
class SeenRows:
    training: Floats = field(default_factory=_nothing)  # sorted
    last_checked: Floats = field(default_factory=_nothing)
    first_sampled: Floats = field(default_factory=_nothing)  # by position, under the sampler's own seed

    def is_training_table(self, prints: Floats) -> bool:
        return np.array_equal(np.sort(prints), self.training)

    def vouches_for(self, prints: Floats) -> bool:
        """Whether these rows have been checked before, or are all among those of the fit."""
        if np.array_equal(prints, self.last_checked):
            return True
        places = np.searchsorted(self.training, prints)
        return bool((places < len(self.training)).all() and (self.training[places] == prints).all())

    def latecomers(self, prints: Floats, seed: int) -> tuple[Mask, int]:
        """The rows whose position's noise has already gone to another row, and a seed for them.

        Without this, a table that is sampled in parts would get the same noise in every part.
        """
        taken = self.first_sampled = np.append(self.first_sampled, prints[len(self.first_sampled) :])
        late = prints != taken[: len(prints)]
        return late, draw_seed(stream(seed, "further rows", zlib.crc32(prints[late].tobytes())))
