"""Ranks and standardised values of many columns at once."""

import numpy as np
from scipy import special

from ..runtime.arrays import Floats
from ..runtime.threads import blocks


def standardised(values: Floats) -> Floats:
    """Each row with mean 0 and variance 1. A constant row becomes 0."""
    varies = np.ptp(values, axis=1, keepdims=True) > 0
    return (values - values.mean(axis=1, keepdims=True)) / np.where(varies, values.std(axis=1, keepdims=True), np.inf)


def midranks(values: Floats) -> Floats:
    """The ranks within each row, from 1. Tied values share their mean rank."""
    ranks = np.empty(values.shape)
    for part in blocks(len(values), 1 + 200_000 // values.shape[1]):
        order = np.argsort(values[part], axis=1)
        ordered = np.take_along_axis(values[part], order, axis=1)
        new = np.ones(ordered.shape, bool)
        new[:, 1:] = ordered[:, 1:] != ordered[:, :-1]
        starts = np.flatnonzero(new)
        counts = np.diff(starts, append=new.size)
        middles = np.repeat(starts % values.shape[1] + (counts + 1) / 2, counts)
        np.put_along_axis(ranks[part], order, middles.reshape(order.shape), axis=1)
    return ranks


def normal_ranks(values: Floats) -> Floats:
    """The standardised normal scores of each row's ranks."""
    halves = special.ndtri(np.arange(2 * values.shape[1] + 1) / (2 * values.shape[1] + 2))
    return standardised(halves[(2 * midranks(values)).astype(np.intp)])


def pooled_scores(first: Floats, second: Floats) -> tuple[Floats, Floats]:
    """Standardised normal scores of two (d, n) arrays that are ranked together, which treats both alike."""
    n = first.shape[1]
    scores = normal_ranks(np.hstack([first, second]))
    return scores[:, :n], scores[:, n:]
