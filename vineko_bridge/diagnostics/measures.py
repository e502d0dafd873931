"""The paper's two diagnostics, for knockoffs from any tool."""

import numpy as np

from ..data import Columns, Schema, Table, as_frame, locate, one_hot, paired_values
from ..distances import ks_statistics, mmd
from ..runtime.arrays import Floats, Mask


def ks_statistic(X: Table, knockoffs: Table) -> float:
    """The Kolmogorov-Smirnov statistic of each column against its knockoff, averaged over the columns."""
    return float(ks_statistics(*paired_values(as_frame(X), as_frame(knockoffs))[1:]).mean())


def swap_mmd(X: Table, knockoffs: Table, swapped: Columns = None) -> float:
    """The squared MMD between (X, knockoffs) in the first half of the rows, and their swap in the second half.

    `swapped` lists the columns to swap; by default all. Each column is standardised together with its knockoff.
    The estimate is unbiased, so for valid knockoffs it scatters around 0. Time grows with the square of the rows.
    """
    schema, x, k = paired_values(as_frame(X), as_frame(knockoffs))
    chosen = np.full(len(x), swapped is None)
    chosen[locate(schema.names, swapped, "swapped")] = True
    return halves_mmd(schema, x, k, chosen)


def halves_mmd(schema: Schema, x: Floats, k: Floats, swapped: Mask) -> float:
    (x, columns), (k, _) = one_hot(x, schema), one_hot(k, schema)
    p, half = len(x), x.shape[1] // 2
    pairs = np.vstack([x, k])
    for j in range(p):
        pair = pairs[j::p]
        pair -= pair.mean()
        pair /= pair.std() or 1
        if swapped[columns[j]]:
            pair[:, half:] = pair[::-1, half:].copy()
    return mmd(pairs[:, :half], pairs[:, half:])
