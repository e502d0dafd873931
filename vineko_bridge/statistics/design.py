"""Originals and knockoffs as one matrix of numbers, in which a statistic cannot tell which is which."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..data import Units, one_hot, paired_values
from ..runtime.arrays import Floats, Ints, Mask


@dataclass(frozen=True)
class Design:
    """Features of shape (p, n) for two sides, each of which holds the originals of a random half of the units.

    Features that are the same on both sides are not `tested`. They are adjusted for, without a penalty if `kept`.
    """

    first: Floats
    second: Floats
    unit: Ints
    tested: Mask
    kept: Mask
    signs: Floats  # for each unit: 1 if `first` holds its originals, and otherwise -1

    @classmethod
    def of(
        cls, original: pd.DataFrame, knockoff: pd.DataFrame, units: Units, rng: np.random.Generator | None
    ) -> "Design":
        """Solvers favour the columns that come first, so with `rng` each unit is swapped at random.

        The coin is applied to an order that the values decide. Swapping a column with its knockoff beforehand then
        gives the very same design, and so exactly the opposite W, whatever the statistic.
        """
        schema, x, k = paired_values(original, knockoff)
        differs = x != k
        tested = differs.any(axis=1) & (units.of_column >= 0)
        signs = np.ones(len(units.labels))
        if rng is not None:
            numbers, firsts = np.unique(units.of_column[tested], return_index=True)
            columns = np.flatnonzero(tested)[firsts]
            rows = differs[columns].argmax(axis=1)
            signs[numbers] = np.sign(x[columns, rows] - k[columns, rows])
            signs *= rng.choice([-1.0, 1.0], len(signs))
        swapped, k = (units.spread(signs, 1.0) < 0)[:, None], np.where(tested[:, None], k, x)
        (first, column), (second, _) = (one_hot(np.where(swapped, b, a), schema) for a, b in ((x, k), (k, x)))
        return cls(first, second, units.of_column[column], tested[column], units.of_column[column] < 0, signs)

    def matrix(self) -> Floats:
        """Shape (n, 2m + rest): the m tested features of each side, then the others."""
        return np.vstack([self.first[self.tested], self.second[self.tested], self.first[~self.tested]]).T

    def penalty(self) -> Floats:
        return np.concatenate([np.ones(2 * self.tested.sum()), ~self.kept[~self.tested]])

    def by_unit(self, importances: Floats, combine: np.ufunc = np.add) -> Floats:
        """Two rows, one for each side, from a value of at least 0 for each column of `matrix`."""
        owners, totals = self.unit[self.tested], np.zeros((2, len(self.signs)))
        for side in range(2):
            combine.at(totals[side], owners, importances[side * len(owners) : (side + 1) * len(owners)])
        return totals
