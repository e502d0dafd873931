"""A term as a function of its column's normal score, tabulated on a grid, and its moments when that is uncertain."""

import numpy as np
from scipy import fft

from ..runtime.arrays import Floats, Ints
from ..runtime.compiling import loop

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
    points = (np.arange(_CELLS * _PARTS).reshape(_CELLS, _PARTS).T + 0.5) * (_WIDTH / _PARTS) - _LIMIT
    values = np.array([np.interp(points, scores, term[rows]) for term in terms])
    return np.array([values.mean(axis=1), np.mean(values**2, axis=1)])


def smoothed(tables: Floats, sd: Floats) -> Floats:
    """The tables' expectations for a normal score with each term's `sd`, as functions of its mean."""
    frequencies = np.pi * np.arange(_CELLS) / (2 * _LIMIT)
    return fft.idct(fft.dct(tables) * np.exp(-0.5 * np.outer(sd, frequencies) ** 2))


def look_up(tables: Floats, scores: Floats) -> Floats:
    """Both tables of each term at that term's row of `scores`: an array of shape (2, terms, n)."""
    position = np.clip((scores + _LIMIT) / _WIDTH - 0.5, 0, _CELLS - 1.001)
    cells = position.astype(np.intp)
    position -= cells
    cells += _CELLS * np.arange(len(scores))[:, None]
    flat = tables.reshape(2, -1)
    left = flat.take(cells, axis=1)
    return left + position * (flat.take(cells + 1, axis=1) - left)


def mean_moments(tables: Floats, centres: Floats, owners: Ints) -> Floats:
    """`look_up` at each draw of `centres` (draws, columns, n), of which each term takes the row that `owners` names.

    It returns the means over the draws of the first table, of its square, and of the second: shape (3, terms, n).
    """
    sums, n = np.zeros((3, len(owners), centres.shape[2])), centres.shape[2]
    # Each cell's two values and their slopes lie side by side.
    cells = np.stack([*tables[..., :-1], *np.diff(tables)], axis=-1)
    _add_moments(cells, np.ascontiguousarray(centres, float), owners, sums, np.empty(n, np.uint32), np.empty(n))
    return sums / len(centres)


@loop
def _add_moments(cells: Floats, centres: Floats, owners: Ints, sums: Floats, places: Ints, shares: Floats) -> None:
    for draw in range(len(centres)):
        for term in range(len(owners)):
            if term == 0 or owners[term] != owners[term - 1]:
                scores = centres[draw, owners[term]]
                for i in range(len(scores)):
                    position = min(max((scores[i] + _LIMIT) * (1 / _WIDTH) - 0.5, 0.0), _CELLS - 1.001)
                    places[i] = np.int32(position)
                    shares[i] = position - np.int32(position)
            table, means, squared, squares = cells[term], sums[0, term], sums[1, term], sums[2, term]
            for i in range(len(places)):
                mean = table[places[i], 0] + shares[i] * table[places[i], 2]
                means[i] += mean
                squared[i] += mean * mean
                squares[i] += table[places[i], 1] + shares[i] * table[places[i], 3]
