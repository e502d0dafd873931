"""The strongly correlated pairs among very many columns, without comparing every pair.

In each of several rounds, every column joins the one of some random directions that it is closest to, and only the
columns of one direction are compared (cross-polytope hashing: Andoni and others, arXiv:1509.02897).
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.cluster.hierarchy import DisjointSet

from ..runtime.arrays import Floats, Ints
from ..runtime.seeds import stream
from ..runtime.threads import blocks

MOST_DENSE_COLUMNS = 10_000  # Beyond this, nothing may compare every pair of columns.
_ROUNDS, _BUCKET = 16, 256
_ALL_PAIRS_UP_TO = _ROUNDS * _BUCKET  # columns, for which hashing would save nothing
# Among more directions, a pair is less likely to choose the same. So from this width the rounds grow with its root.
_MORE_ROUNDS_FROM = 12_800
_PARTNERS = 8  # that a column may name in one comparison, which keeps the number of pairs linear


class Pairs(NamedTuple):
    """Positions with first < second, and the absolute value of their correlation."""

    first: Ints
    second: Ints
    strength: Floats


def directions_of(values: Floats) -> Floats:
    """The rows of a (d, n) array, centred and of length 1, in single precision. Their products are correlations."""
    result = np.empty(values.shape, np.float32)
    for part in blocks(len(values), _BUCKET):
        centred = values[part] - values[part].mean(axis=1, keepdims=True)
        result[part] = centred / (np.linalg.norm(centred, axis=1, keepdims=True) + 1e-300)
    return result


def strong_pairs(directions: Floats, weakest: float) -> Pairs:
    """Each column's closest partners above `weakest`. The result depends on the table alone."""
    d = len(directions)
    found = [Pairs(np.empty(0, np.intp), np.empty(0, np.intp), np.empty(0))]
    for members in likely_neighbours(directions):
        found += _closest(directions[members], members, weakest)
    first, second, strength = (np.concatenate(part) for part in zip(*found, strict=True))
    codes, places = np.unique(np.minimum(first, second) * d + np.maximum(first, second), return_index=True)
    return Pairs(codes // d, codes % d, strength[places])


def joined(pairs: Pairs, units: Ints, largest: int) -> Ints:
    """A label for each column. The columns' `units` are joined along the strongest pairs first, up to a size."""
    sizes = np.bincount(units).tolist()
    sets, order = DisjointSet(range(len(sizes))), np.argsort(-pairs.strength, kind="stable")
    for first, second in zip(units[pairs.first[order]].tolist(), units[pairs.second[order]].tolist(), strict=True):
        total = sizes[sets[first]] + sizes[sets[second]]
        if total <= largest and sets.merge(first, second):
            sizes[sets[first]] = total
    return np.array([sets[unit] for unit in range(len(sizes))])[units]


def sharing(labels: Ints | Floats) -> list[Ints]:
    """The sets of two or more positions that have one label."""
    order = np.argsort(labels, kind="stable")
    ends = np.r_[0, np.flatnonzero(np.diff(labels[order])) + 1, len(order)]
    return [order[ends[k] : ends[k + 1]] for k in np.flatnonzero(np.diff(ends) > 1)]


def likely_neighbours(directions: Floats) -> Iterator[Ints]:
    """Sets of columns, such that two that correlate strongly are very likely to meet in one."""
    d, n = directions.shape
    if d <= _ALL_PAIRS_UP_TO:
        yield np.arange(d)
        return
    # Columns that are measured side by side, such as the markers of a chromosome, are often related.
    yield from (np.arange(d)[part] for part in blocks(d, _BUCKET))
    rng = stream(0, "neighbours")
    for _ in range(round(_ROUNDS * max(1, d / _MORE_ROUNDS_FROM) ** 0.5)):
        pivots = rng.standard_normal((n, d // _BUCKET), np.float32)
        closest = np.concatenate([np.abs(directions[part] @ pivots).argmax(axis=1) for part in blocks(d, 2048)])
        # Where a strong common factor crowds a bucket, a further direction decides which of its columns meet.
        order = np.lexsort((np.abs(directions @ rng.standard_normal(n, np.float32)), closest))
        for bucket in sharing(closest[order]):
            yield from np.array_split(order[bucket], 1 + len(bucket) // (4 * _BUCKET))


def _closest(directions: Floats, members: Ints, weakest: float) -> Iterator[Pairs]:
    for part in blocks(len(members), 2 * _BUCKET):
        sizes, own = np.abs(directions[part] @ directions.T), members[part]
        np.fill_diagonal(sizes[:, part], 0)
        for _ in range(_PARTNERS):
            partners = sizes.argmax(axis=1)
            strength = sizes[np.arange(len(own)), partners]
            if not (strong := strength > weakest).any():
                break
            sizes, own, partners = sizes[strong], own[strong], partners[strong]
            yield Pairs(own, members[partners], strength[strong])
            sizes[np.arange(len(own)), partners] = 0
