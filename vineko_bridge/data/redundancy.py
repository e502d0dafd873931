"""Columns that others determine. Such a column has no valid knockoff but itself."""

from collections.abc import Hashable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy import linalg, sparse, special
from scipy.linalg import lapack

from ..runtime.arrays import Floats, Ints, Mask
from ..runtime.errors import listing
from ..runtime.seeds import stream
from ..runtime.threads import blocks
from .neighbours import MOST_DENSE_COLUMNS, directions_of, likely_neighbours, sharing
from .ranks import midranks
from .schema import Schema

_UNEXPLAINED = 1e-7  # A column is a linear combination if less than this share of its variance is left.
_SPARE_ROWS = 10  # With fewer rows than this beyond the columns, such combinations arise by chance.
_MOST_FOLLOWERS = 2000  # columns of a wide table that may each be compared with all the others
_FIRST_LOOK = 64  # rows
_MONOTONE = "monotonically related"


class Relation(NamedTuple):
    kind: str
    members: list[int]
    redundant: list[int]  # the members that add nothing to the rest

    def describe(self, names: Sequence[Hashable]) -> str:
        return f"{listing((names[j] for j in self.members), 20)} ({self.kind})"

    def reason(self, names: Sequence[Hashable]) -> str:
        among = "" if self.redundant == self.members else f": {listing((names[j] for j in self.members), 4)}"
        return self.kind + among


def find_relations(values: Floats, schema: Schema) -> list[Relation]:
    """The constant, duplicate, monotonically related and linearly dependent rows of a (d, n) array."""
    varies = values.min(axis=1) < values.max(axis=1)
    constant = np.flatnonzero(~varies).tolist()
    relations = [Relation("constant, or with only rare values", constant, constant)] if constant else []
    categories = [j for j in schema.unordered if varies[j]]
    varies[categories] = False
    relations += _equal_categories(values, categories)
    relations += _monotone(values, np.flatnonzero(varies))
    varies[[j for relation in relations for j in relation.redundant]] = False
    if 2 <= varies.sum() <= values.shape[1] - _SPARE_ROWS:
        relations += _linear(values, np.flatnonzero(varies))
    return relations


def with_cuts_apart(values: Floats, schema: Schema, relations: list[Relation]) -> tuple[list[Relation], dict[int, int]]:
    """A column determines its cuts, but they do not determine it. Also return each such cut with its column."""
    result, cuts = [], dict[int, int]()
    for relation in relations:
        source, others = relation.members[0], relation.redundant
        counts = [len(np.unique(values[some].T, axis=0)) for some in ([source], others) if relation.kind == _MONOTONE]
        if counts and counts[0] > counts[1] and np.mean(_is_crowded(values[source], values[others])) > 0.5:
            cuts |= dict.fromkeys(others, source)
            relation = Relation(f"a cut of {schema.names[source]!r}", others, others)
        result.append(relation)
    bound = {j for relation in result for j in relation.members}
    return result, {cut: source for cut, source in cuts.items() if source not in bound}


def _is_crowded(fine: Floats, coarse: Floats) -> Mask:
    """For each row, whether the rows with its coarse values differ in the fine one. Rounding alone leaves few such."""
    cells = np.unique(coarse.T, axis=0, return_inverse=True)[1].ravel()
    return np.bincount(cells[np.unique(fine, return_index=True)[1]])[cells] > 1


def hidden_by_gaps(values: Floats, schema: Schema, gaps: Mask, known: list[Relation]) -> list[Relation]:
    """The further relations that hold wherever their columns are given. `gaps` marks the values that were filled in.

    They are looked for in the complete rows of as many columns as leave enough of those, and confirmed in their own.
    """
    left_out = {*schema.unordered, *(j for relation in known for j in relation.redundant)}
    columns = np.array([j for j in np.argsort(gaps.sum(axis=1), kind="stable") if j not in left_out], np.intp)
    complete = np.logical_and.accumulate(~gaps[columns])
    count = int(np.sum(complete.sum(axis=1) >= np.arange(len(columns)) + 2 * _SPARE_ROWS))
    if count < 2 or complete[count - 1].all():
        return []

    def among(some: Ints, rows: Mask) -> Iterator[Relation]:
        for kind, *lists in find_relations(values[np.ix_(some, rows)], Schema(tuple(some), {})):
            if lists[0] != lists[1]:
                yield Relation(kind, *(some[part].tolist() for part in lists))

    suspects = (np.sort(one.members) for one in among(np.sort(columns[:count]), complete[count - 1]))
    return [one for some in suspects if gaps[some].any() for one in among(some, ~gaps[some].any(axis=0))]


def _equal_categories(values: Floats, categories: list[int]) -> Iterator[Relation]:
    alike: dict[bytes, list[int]] = {}
    for j in categories:
        _, first_rows, codes = np.unique(values[j], return_index=True, return_inverse=True)
        alike.setdefault(first_rows[codes].tobytes(), []).append(j)
    return (Relation("duplicates", members, members[1:]) for members in alike.values() if len(members) > 1)


def _monotone(values: Floats, columns: Ints) -> Iterator[Relation]:
    """b is a monotone function of a exactly when their centred midranks have |a . b| = b . b."""
    if len(columns) < 2:
        return
    n = values.shape[1]
    if len(columns) <= n and not len(_following_in_some_rows(values[columns], np.arange(len(columns)))):
        return
    ranks = midranks(values[columns])
    ranks -= (n + 1) / 2
    sizes = np.einsum("ij,ij->i", ranks, ranks)
    parents = np.arange(len(columns))
    for followers, candidates in _comparisons(ranks, sizes):
        compared = ranks if len(candidates) == len(ranks) else ranks[candidates]
        for some in (followers[part] for part in blocks(len(followers), 256)):
            follows = np.abs(ranks[some] @ compared.T) >= sizes[some, None] * (1 - 1e-13)
            for k in np.flatnonzero(follows.sum(axis=1) > 1):
                b = some[k]
                sources = np.union1d(candidates[follows[k]], parents[b])
                # A column of few values may follow a finer one by chance; the log number of its orders says how easily.
                counts = np.unique(ranks[b], return_counts=True)[1]
                if special.gammaln(n + 1) - special.gammaln(counts + 1).sum() < 2 * np.log(len(columns)) + 10:
                    sources = sources[sizes[sources] <= sizes[b]]
                parents[b] = sources[sizes[sources].argmax()]
    following: dict[int, list[int]] = {}
    for b in np.flatnonzero(parents != np.arange(len(columns))):
        following.setdefault(parents[b], []).append(int(columns[b]))
    for source, others in sorted(following.items()):
        same = all(np.array_equal(values[j], values[columns[source]]) for j in others)
        yield Relation("duplicates" if same else _MONOTONE, [int(columns[source]), *others], others)


def _comparisons(ranks: Floats, sizes: Floats) -> Iterator[tuple[Ints, Ints]]:
    """Columns that may follow others, and in ascending order the columns to compare them with, themselves included.

    Equal or opposite ranks share a checksum. Only a column with ties can follow another in any further way. In a
    table too wide for all such pairs, that is looked for where most of its values are tied.
    """
    (d, n), everything = ranks.shape, np.arange(len(ranks))
    if d <= n:
        yield everything, everything
        return
    yield from ((same, same) for same in sharing(np.abs(ranks @ stream(0, "checksum").integers(2**16, size=n))))
    tied = np.flatnonzero(sizes < (n**3 - n) / 12)
    if d > MOST_DENSE_COLUMNS:
        tied = tied[[2 * len(np.unique(ranks[j])) <= n for j in tied]]
    if d <= MOST_DENSE_COLUMNS or len(tied) <= _MOST_FOLLOWERS:
        yield _following_in_some_rows(ranks, tied), everything
    else:
        coarse = np.isin(everything, tied)
        yield from ((near[coarse[near]], np.sort(near)) for near in likely_neighbours(directions_of(ranks)))


def _following_in_some_rows(values: Floats, followers: Ints) -> Ints:
    """A cheap first look, since a column that follows another does so in any part of the rows."""
    some = midranks(values[:, :: -(-values.shape[1] // _FIRST_LOOK)])
    some = (some - (some.shape[1] + 1) / 2).astype(np.float32)  # These few halves multiply exactly.
    sizes, result = np.sum(some**2, axis=1), np.zeros(len(followers), bool)
    for part in blocks(len(followers), 256):
        own = followers[part]
        result[part] = np.count_nonzero(np.abs(some[own] @ some.T) >= sizes[own, None], axis=1) > 1
    return followers[result]


def _linear(values: Floats, columns: Ints) -> Iterator[Relation]:
    x, n = values[columns], values.shape[1]
    x -= np.sort(x)[:, [(n - 1) // 2, n // 2]].mean(axis=1, keepdims=True)
    # The unit is the median size of the values that are not 0, which come last among the sorted sizes.
    middle = 2 * n - 1 - np.count_nonzero(x, axis=1, keepdims=True)
    x /= np.take_along_axis(np.sort(np.abs(x)), (middle + np.arange(2)) // 2, axis=1).mean(axis=1, keepdims=True)
    # Weighting the observations keeps every linear relation, and stops one outlier from looking like one.
    weights = 1 / np.maximum(np.abs(x).max(axis=0), 3)
    x *= weights
    x -= np.outer(x @ weights / (weights @ weights), weights)
    x /= np.linalg.norm(x, axis=1, keepdims=True)
    factor, pivots, rank, _ = lapack.dpstrf(x @ x.T, tol=_UNEXPLAINED, lower=True)
    if rank == len(columns):
        return
    inverse = linalg.solve_triangular(factor[:rank, :rank], np.eye(rank), lower=True)
    # What each combination would leave unexplained without each of the basic columns.
    needed = (factor[rank:, :rank] @ inverse) ** 2 / np.einsum("ij,ij->j", inverse, inverse)
    links = np.zeros((len(columns), len(columns)), bool)
    links[rank:, :rank] = needed >= np.minimum(100 * _UNEXPLAINED, needed.max(axis=1, keepdims=True))
    labels, ordered = sparse.csgraph.connected_components(links, directed=False)[1], columns[pivots - 1]
    for label in np.unique(labels[rank:]):
        redundant = ordered[rank:][labels[rank:] == label].tolist()
        yield Relation("linearly dependent", sorted(ordered[labels == label].tolist()), redundant)
