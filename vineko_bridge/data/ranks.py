"""Ranks and standardised values of many columns at once."""

import numpy as np
from scipy import special

from ..runtime.arrays import Floats, Ints, Mask
from ..runtime.compiling import FEW_VALUES, loop
from ..runtime.threads import blocks, share

_CELLS = 30_000  # that are ranked or standardised at once, which fit the cache


def standardised(values: Floats) -> Floats:
    """Each row with mean 0 and variance 1. A constant row becomes 0."""
    if values.size > 2 * _CELLS and len(values) > 1 and values.flags.c_contiguous and values.dtype.kind == "f":
        result = np.empty_like(values)
        for part in blocks(len(values), 1 + _CELLS // values.shape[1]):
            result[part] = _standardised(values[part])
        return result
    return _standardised(values)


def _standardised(values: Floats) -> Floats:
    varies, centred = np.ptp(values, axis=1) > 0, values - values.mean(axis=1, keepdims=True)
    centred /= np.where(varies, np.sqrt(np.einsum("ij,ij->i", centred, centred) / values.shape[1]), np.inf)[:, None]
    return centred


def has_three_values(values: Floats) -> Mask:
    """For each row, whether it has as many or more."""
    return ((values > values.min(axis=1, keepdims=True)) & (values < values.max(axis=1, keepdims=True))).any(axis=1)


def midranks(values: Floats) -> Floats:
    """The ranks within each row, from 1. Tied values share their mean rank."""
    ranks, n = np.empty(values.shape), values.shape[1]

    def rank(part: slice) -> None:
        places, ordered = _sorted(np.ascontiguousarray(values[part], dtype=float))
        if n > FEW_VALUES:
            _place_ranks(places, ordered, np.empty(n + 1, np.intp), np.empty(n, np.uint64), ranks[part].ravel())
            return
        new = np.ones(ordered.shape, bool)
        new[:, 1:] = ordered[:, 1:] != ordered[:, :-1]
        starts = np.flatnonzero(new)
        stops = np.append(starts[1:], new.size)
        middles = np.repeat((starts + stops + 1) / 2, stops - starts).reshape(new.shape)
        ranks[part].ravel()[places] = middles - n * np.arange(len(new))[:, None]

    list(share(rank, blocks(len(values), 1 + _CELLS // n)))
    return ranks


@loop
def _place_ranks(places: Ints, ordered: Floats, starts: Ints, runs: Ints, ranks: Floats) -> None:
    """One pass numbers the runs of ties and notes where they start. It has no branch, which could not be predicted."""
    one = np.uint64(1)
    for row in range(len(ordered)):
        own, run = ordered[row], np.uint64(0)
        starts[0] = runs[0] = 0
        for i in range(1, len(own)):
            starts[run + one] = i
            runs[i] = run = run + np.uint64(own[np.uint64(i)] != own[np.uint64(i - 1)])
        starts[run + one] = len(own)
        for i in range(len(own)):
            ranks[np.uint64(places[row, i])] = (starts[runs[i]] + starts[runs[i] + one] + 1) / 2


def _sorted(values: Floats) -> tuple[Ints, Floats]:
    """The flat places of each row's values in rising order, and those values.

    `sort` is several times quicker than `argsort`, so each value carries its place in its last bits. Where those bits
    mattered, the result is out of order, and `argsort` takes over.
    """
    last_bits = (1 << values.size.bit_length()) - 1
    keys = values.view(np.int64) & ~last_bits
    keys |= np.arange(values.size).reshape(values.shape)
    if np.isfinite(values).all():
        keys.view(float).sort()
        ordered = values.take(places := keys & last_bits)
        if (ordered[:, 1:] >= ordered[:, :-1]).all():
            return places, ordered
    places = values.argsort() + values.shape[1] * np.arange(len(values))[:, None]
    return places, values.take(places)


def normal_ranks(values: Floats) -> Floats:
    """The standardised normal scores of each row's ranks."""
    halves = special.ndtri(np.arange(2 * values.shape[1] + 1) / (2 * values.shape[1] + 2))
    return standardised(halves[(2 * midranks(values)).astype(np.intp)])


def pooled_scores(first: Floats, second: Floats) -> tuple[Floats, Floats]:
    """Standardised normal scores of two (d, n) arrays that are ranked together, which treats both alike."""
    n = first.shape[1]
    scores = normal_ranks(np.hstack([first, second]))
    return scores[:, :n], scores[:, n:]
