"""A statistic from the user's own function."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..data import Response
from ..runtime.arrays import Floats
from ..runtime.errors import InputError
from .design import Design
from .estimator import InPython


@dataclass(frozen=True)
class FromFunction(InPython):
    function: Callable[[Floats, Floats, Floats], ArrayLike]

    def compare(self, design: Design, response: Response, rng: np.random.Generator) -> Floats:
        first, second = design.adjusted(design.first), design.adjusted(design.second)
        W = np.asarray(self.function(first.T, second.T, response.values), dtype=float)
        if W.shape != design.unit.shape or not np.isfinite(W[design.tested]).all():
            raise InputError(
                f"The statistic must return {len(design.unit)} finite numbers, one for each column that it is given. "
                f"It returned the shape {W.shape}."
            )
        return np.bincount(design.unit[design.tested], W[design.tested], len(design.signs))
