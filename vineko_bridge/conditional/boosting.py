"""Cross-fitted boosted trees, for the steps and thresholds that a model of y has left in its residuals.

A tree asks every row the same three questions. A column is taken out by averaging over the answers about it, and
growing a few more trees. That is why they are not scikit-learn's, whose refit would take seconds for each column.
"""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from ..data import RowStructure
from ..runtime.arrays import Floats, Ints, Mask
from ..runtime.compiling import loop
from .distributions import Block
from .model_of_y import ModelOfY
from .observations import Observations

_FOLDS, _DEPTH, _BINS = 3, 3, 32
_RATE, _PRIOR_ROWS = 0.3, 10.0
_MOST_TREES, _PATIENCE, _FEWEST_NEW = 80, 5, 6
_MOST_COLUMNS, _MOST_ROWS = 100, 1500  # that the search for one tree reads
_CELLS = (_BINS << _DEPTH - 1) + 4  # for a column. The spare ones keep columns apart in the cache.
_FEWEST_ROWS = 100
_CLEAR = 2.0  # standard errors, by which the trees must improve the prediction


class Tree(NamedTuple):
    """`values` and `counts` have an axis for each question, and `leaves` holds each row's place in them."""

    columns: tuple[int, ...]
    values: Floats
    counts: Floats
    leaves: Ints

    def without(self, block: Block) -> Floats:
        """The prediction, on average over the answers about these columns."""
        values = self.values
        if asked := tuple(k for k, column in enumerate(self.columns) if column in block):
            shares = self.counts.sum(axis=tuple(set(range(_DEPTH)) - set(asked)), keepdims=True) / self.counts.sum()
            values = np.broadcast_to(np.sum(values * shares, axis=asked, keepdims=True), values.shape)
        return values.ravel().take(self.leaves)


@dataclass(frozen=True)
class BoostedTrees:
    """`base` with trees on its residuals. `bins` has a column for each of the `columns`, and `forests` a list per fold.

    `held` marks the rows that each fold holds out.
    """

    base: ModelOfY
    observations: Observations
    columns: Ints
    bins: Ints
    held: Mask
    forests: list[list[Tree]]
    correction: Floats
    method, homoskedastic = "cross-fitted boosted trees", False

    @classmethod
    def on(cls, base: ModelOfY, ranking: Ints) -> Self | None:
        """None unless they predict clearly better. `ranking` lists the columns by falling promise."""
        if base.observations.structure.size < _FEWEST_ROWS:
            return None
        data, folds = base.observations.in_folds(_FOLDS, residuals := base.without(()))
        rows, residuals = data.structure, data.split(residuals)
        terms = data.terms.of_columns(ranking[:_MOST_COLUMNS].tolist())
        terms = terms[data.terms.linear[terms]][: 2 * _MOST_COLUMNS]
        bins = ((rows.midranks(data.terms.values[terms]) - 0.5) * (_BINS / rows.size)).T.astype(np.uint8, order="C")
        held, forests = folds == np.arange(_FOLDS)[:, None], [list[Tree]() for _ in range(_FOLDS)]
        growers = [_Grower(bins, data.terms.columns[terms], residuals, own, rows) for own in held]
        correction, best, count, least = np.zeros(rows.n), np.zeros(rows.n), 0, residuals**2
        while len(forests[0]) < min(count + _PATIENCE, _MOST_TREES):
            for grower, forest, own in zip(growers, forests, held, strict=True):
                forest.append(grower.grow(len(forest)))
                correction += forest[-1].without(()) * own
            losses = np.sum(held * [grower.residuals**2 for grower in growers], axis=0)
            if rows.mean(losses) < rows.mean(least):
                best, count, least = correction.copy(), len(forests[0]), losses
        if not _is_clear(residuals**2 - least, rows):
            return None
        return cls(base, data, data.terms.columns[terms], bins, held, [forest[:count] for forest in forests], best)

    @property
    def used(self) -> frozenset[int]:
        return self.base.used.union(*(tree.columns for forest in self.forests for tree in forest))

    def roughly_without(self, block: Block) -> Floats:
        """The residuals before any tree is grown anew."""
        residuals = self.observations.split(self.base.without(block)) - self.correction
        for own, forest in zip(self.held, self.forests, strict=True):
            changed = [tree for tree in forest if not set(tree.columns).isdisjoint(block)]
            residuals += own * sum(tree.without(()) - tree.without(block) for tree in changed)
        return residuals - self.observations.structure.mean(residuals)

    def without(self, block: Block) -> Floats:
        """New trees take the place of the questions about the block, and of the terms that `base` has lost."""
        residuals, allowed = self.observations.split(self.base.without(block)), ~np.isin(self.columns, block)
        result, bins, rows = residuals.copy(), self.bins.compress(allowed, axis=1), self.observations.structure
        for own, forest in zip(self.held, self.forests, strict=True) if allowed.any() else ():
            left = residuals - sum(tree.without(block) for tree in forest)
            grower = _Grower(bins, self.columns[allowed], left, own, rows)
            for number in range(sum(not set(tree.columns).isdisjoint(block) for tree in forest) // 2 + _FEWEST_NEW):
                grower.grow(number)
            result += own * (grower.residuals - residuals)
        return result - rows.mean(result)


def _is_clear(gains: Floats, rows: RowStructure) -> bool:
    weights = rows.counts * rows.sampling_weights
    deviations = rows.independent_scores(weights * (gains - rows.mean(gains)), np.zeros(rows.n))
    return bool(weights @ gains > _CLEAR * np.linalg.norm(deviations))


class _Grower:
    """Trees are fitted to what is not `held` out of the rows, and taken from the residuals of all."""

    def __init__(self, bins: Ints, columns: Ints, residuals: Floats, held: Mask, rows: RowStructure) -> None:
        self.residuals, self._weights = residuals.astype(float), ~held * rows.counts * rows.sampling_weights
        self._bins, self._columns, self._rows = bins, columns, np.flatnonzero(self._weights)
        self._counts = rows.counts[self._rows]
        self._stride, self._has_frequencies = -(-int(self._counts.sum()) // _MOST_ROWS), rows.size > rows.n

    def _searched(self, number: int) -> tuple[Ints, Floats]:
        """Every so many of the rows that the training rows stand for, with their weights."""
        if not self._has_frequencies:
            some = self._rows[number % self._stride :: self._stride]
            return some, self._weights[some]
        taken = np.diff((np.append(0, self._counts.cumsum()) - 1 - number % self._stride) // self._stride)
        return self._rows[taken > 0], (taken * self._weights[self._rows] / self._counts)[taken > 0]

    def grow(self, number: int) -> Tree:
        (some, weights), leaves = self._searched(number), np.zeros(len(self.residuals), np.uint8)
        asked, cells = np.empty(_DEPTH, np.intp), np.empty((self._bins.shape[1], _CELLS), complex)
        weighted, some = (self.residuals[some] + 1j) * weights, some.astype(np.uint32)
        _ask(self._bins, weighted, some, leaves, asked, cells)
        sums, counts = (np.bincount(leaves, part * self._weights, 2**_DEPTH) for part in (self.residuals, 1.0))
        values, counts = np.reshape([_RATE * sums / (counts + _PRIOR_ROWS), counts], (2, *[2] * _DEPTH))
        self.residuals -= values.ravel().take(leaves)
        return Tree(tuple(self._columns[asked].tolist()), values, counts, leaves)


@loop
def _ask(bins: Ints, weighted: Floats, rows: Ints, leaves: Ints, asked: Ints, cells: Floats) -> None:
    """Find the tree's questions from some rows, and put every row in its leaf.

    A row's weighted residual and its weight are one complex number, so that one instruction adds both.
    """
    for depth in range(_DEPTH):
        best, best_cut, asked[depth] = -1.0, 0, 0
        for column in range(len(cells)):
            for cell in range(_BINS << depth):
                cells[column, cell] = 0
        for i in range(len(rows)):
            own, first, both = bins[rows[i]], np.uint32(leaves[rows[i]] * _BINS), weighted[i]
            for column in range(len(own)):
                cells[column, np.uint32(first + own[column])] += both
        for column in range(len(cells)):
            sums = cells[column]
            for cell in range(_BINS << depth):
                if cell % _BINS:
                    sums[cell] += sums[cell - 1]
            for cut in range(_BINS - 1):
                gain = 0.0
                for start in range(0, _BINS << depth, _BINS):
                    below, above = sums[start + cut], sums[start + _BINS - 1] - sums[start + cut]
                    gain += below.real**2 / (below.imag + _PRIOR_ROWS)
                    gain += above.real**2 / (above.imag + _PRIOR_ROWS)
                if gain > best:
                    best, best_cut, asked[depth] = gain, cut, column
        for i in range(len(leaves)):
            leaves[i] = 2 * leaves[i] + (bins[i, asked[depth]] > best_cut)
