"""A term as a function of its column's normal score, tabulated on a grid, and its moments when that is uncertain."""

import numpy as np
from scipy import fft

from ..runtime.arrays import Floats, Ints
from ..runtime.compiling import formula, loop, short_loops
from ..runtime.simd import clamp

_LIMIT, _CELLS = 6.0, 512
_WIDTH = 2 * _LIMIT / _CELLS
_PARTS = 4  # of a cell, so that a jump between tied values is placed more finely than the grid


def knots(low: Floats, high: Floats) -> tuple[Floats, Ints]:
    """Rising scores, and the row that has each, from the ends of the rows' intervals."""
    order = np.argsort(middles := low + high)
    rows = order[np.append(True, np.diff(middles[order]) > 0)]
    return np.column_stack([low[rows], high[rows]]).ravel(), np.repeat(rows, 2)


def tabulate(terms: Floats, scores: Floats, rows: Ints) -> Floats:
    """The mean of each term, and of its square, in each cell: an array of shape (2, terms, cells).

    The terms are drawn through the table's own rows, and are constant beyond them.
    """
    tables = np.zeros((2, len(terms), _CELLS))
    _tabulate(terms.take(rows, axis=1).astype(float), scores, tables)
    return tables


@loop
def _tabulate(heights: Floats, scores: Floats, tables: Floats) -> None:
    knot = 0
    for place in range(_CELLS * _PARTS):
        point = (place + 0.5) * (_WIDTH / _PARTS) - _LIMIT
        while knot + 2 < len(scores) and scores[knot + 1] <= point:
            knot += 1
        share = min(max((point - scores[knot]) / max(scores[knot + 1] - scores[knot], 1e-300), 0.0), 1.0)
        for term in range(len(heights)):
            value = heights[term, knot] + share * (heights[term, knot + 1] - heights[term, knot])
            tables[0, term, place // _PARTS] += value * (1 / _PARTS)
            tables[1, term, place // _PARTS] += value * value * (1 / _PARTS)
    short_loops()


def smoothed(tables: Floats, sd: Floats) -> Floats:
    """The tables' expectations for a normal score with each term's `sd`, as functions of its mean."""
    frequencies = np.pi * np.arange(_CELLS) / (2 * _LIMIT)
    return fft.idct(fft.dct(tables) * np.exp(-0.5 * np.outer(sd, frequencies) ** 2))


def expectations(tables: Floats, scores: Floats, weights: Floats) -> Floats:
    """For each row of `scores`, the weighted sum of every table at those scores: an array of shape (rows, 2 terms)."""
    result = np.zeros((len(scores), 2 * tables.shape[1]))
    _add_expectations(tables.reshape(-1, _CELLS), scores, weights, result)
    return result


@loop
def _add_expectations(tables: Floats, scores: Floats, weights: Floats, result: Floats) -> None:
    for row in range(len(scores)):
        for node in range(len(weights)):
            position = _position(scores[row, node])
            cell = np.uint32(position)
            share, after = position - cell, np.uint32(cell + 1)
            for k in range(len(tables)):
                result[row, k] += weights[node] * (tables[k, cell] + share * (tables[k, after] - tables[k, cell]))
    short_loops()


@formula
def _position(score: float) -> float:
    """Among the cells' centres."""
    return clamp((score + _LIMIT) * (1 / _WIDTH) - 0.5, 0.0, _CELLS - 1.001)


def mean_moments(tables: Floats, centres: Floats) -> Floats:
    """Both tables of one column's terms at each draw of its `centres`, which have the shape (draws, n).

    It returns the means over the draws of the first table, of its square, and of the second: shape (3, terms, n).
    """
    sums, n = np.zeros((3, tables.shape[1], centres.shape[1])), centres.shape[1]
    # Each cell's two values and their slopes lie side by side.
    cells = np.stack([*tables[..., :-1], *np.diff(tables)], axis=-1)
    _add_moments(cells, np.ascontiguousarray(centres, float), sums, np.empty(n, np.uint32), np.empty(n))
    return sums / len(centres)


@loop
def _add_moments(cells: Floats, centres: Floats, sums: Floats, places: Ints, shares: Floats) -> None:
    for draw in range(len(centres)):
        scores = centres[draw]
        for i in range(len(scores)):
            position = _position(scores[i])
            places[i] = np.int32(position)
            shares[i] = position - np.int32(position)
        for term in range(len(cells)):
            table, means, squared, squares = cells[term], sums[0, term], sums[1, term], sums[2, term]
            for i in range(len(places)):
                mean = table[places[i], 0] + shares[i] * table[places[i], 2]
                means[i] += mean
                squared[i] += mean * mean
                squares[i] += table[places[i], 1] + shares[i] * table[places[i], 3]
