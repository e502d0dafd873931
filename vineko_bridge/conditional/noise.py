"""Whether a numeric response's noise is plain enough for the tests that take one variance for all rows."""

import numpy as np
from scipy import special

from ..data import RowStructure
from ..runtime.arrays import Floats
from .terms import Terms

_FEWEST_ROWS = 150
_DOUBT = 0.02  # the p-value of a check at which the noise is no longer taken to be plain


def is_homoskedastic(noise: Floats, prediction: Floats, terms: Terms, rows: RowStructure) -> bool:
    """Whether there are rows enough to see normal noise with one variance, whatever the prediction and columns."""
    n, counts = rows.size, rows.counts
    if n < _FEWEST_ROWS or np.ptp(noise) < 1e-9 or rows.design.weights is not None:
        return False
    if normality_pvalue(noise, rows) < _DOUBT:
        return False
    sizes, ranks = rows.standardised(np.array([np.abs(noise), rows.midranks(prediction[None])[0]]))
    by_prediction = rows.standardised(np.array([ranks, ranks**2])) @ (counts * sizes)
    by_term = terms.values @ (counts * sizes).astype(np.float32)
    return all(
        2 * len(sums) * special.ndtr(-np.abs(sums).max() / np.sqrt(n)) > _DOUBT for sums in (by_prediction, by_term)
    )


def normality_pvalue(noise: Floats, rows: RowStructure) -> float:
    """Jarque and Bera's test."""
    unit = rows.standardised(noise[None])[0]
    skewness, excess = rows.mean(unit * unit**2), rows.mean((unit**2) ** 2) - 3
    return float(np.exp(-rows.effective_rows() / 12 * (skewness**2 + excess**2 / 4)))
