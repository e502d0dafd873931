"""The difference in the fitted parts' standard deviations, on a basis of values, ranks and squared ranks."""

from dataclasses import replace

import numpy as np

from ..data import Response, midranks
from ..runtime.arrays import Floats
from .design import Design
from .lasso import FromLasso


class Additive(FromLasso):
    copies = 3

    def compare(self, design: Design, response: Response, rng: np.random.Generator) -> Floats:
        design = _with_basis(design)
        x, owners = design.matrix(), design.unit[design.tested]
        coefficients, sizes = self.lasso.coefficients(x, design, response, rng), np.zeros((2, len(design.signs)))
        active = np.abs(coefficients).sum(axis=1) > 0
        for side in range(2):
            columns = side * len(owners) + np.arange(len(owners))
            for unit in np.unique(owners[active[columns]]):
                own = columns[owners == unit]
                sizes[side, unit] = (x[:, own] @ coefficients[own]).std(axis=0).sum()
        return np.subtract(*sizes)


def _with_basis(design: Design) -> Design:
    """Add the centred ranks, pooled over both sides, and their squares, for features with enough distinct values."""
    both = np.hstack([design.first, design.second])
    ranks = midranks(both) / both.shape[1] - 0.5
    rich = np.flatnonzero((np.diff(np.sort(both, axis=1)) > 0).sum(axis=1) >= 2)
    source = np.concatenate([np.arange(len(both)), rich, rich])
    first, second = np.split(np.vstack([both, ranks[rich], ranks[rich] ** 2]), 2, axis=1)
    return replace(
        design,
        first=first,
        second=second,
        unit=design.unit[source],
        tested=design.tested[source],
        kept=design.kept[source],
    )
