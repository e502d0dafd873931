"""Kept numbers that no straight line adjusts for: labels such as a site's number, curves, and seasons."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import interpolate, linalg, stats

from ..data import Prepared, RowStructure, midranks, standardised
from ..families import Response
from ..runtime.arrays import Floats
from ..runtime.errors import KnockoffValidityWarning
from ..runtime.threads import blocks

_ADJUST_BELOW, _WARN_BELOW = 0.03, 0.005  # p-values: of y on a basis, and of the most closely following column
_ROWS_PER_TERM, _MOST_LEVELS, _MOST_KEPT = 5, 200, 50
_SPLINES = (6, 30)  # terms of a gentle curve and of a rough one
_GRID, _MOST_CYCLES, _PADDING = 8192, 1000, 8
_FEW_VALUES = 30


class Curve(NamedTuple):
    """`basis` has a row for each function of the column. They sum to a constant, as a category's indicators do."""

    column: int
    kind: str
    basis: Floats


def kept_curves(table: Prepared, response: Response) -> list[Curve]:
    """The bases that explain more of y than the kept columns' values and ranks do."""
    kept, unordered = set(table.kept), set(table.schema.unordered)
    columns = [j for j, name in enumerate(table.schema.names) if name in kept and j not in unordered][:_MOST_KEPT]
    if not columns:
        return []
    y = np.array([part.as_number() for part in response.contrasts()])
    rows, found = response.structure.with_noise_like(y[0]), list[Curve]()
    for j in columns:
        x = table.values[j]
        known = np.vstack([standardised(table.values[columns]), standardised(rows.midranks(x[None]))])
        options = list(_options(x, _left(y, known, rows)[0], rows))
        while options:
            pvalues = [searched * len(y) * _pvalues(y, basis, known, rows).min() for _, basis, searched in options]
            kind, basis, _ = options.pop(int(np.argmin(pvalues)))
            if min(pvalues) > _ADJUST_BELOW:
                break
            found.append(Curve(j, kind, basis))
            known = np.vstack([known, basis])
    return found


def warn_of_kept_curves(table: Prepared, response: Response) -> None:
    """For a procedure that takes kept numbers as they are: name those whose curve moves both y and a tested column."""
    tested, named = sorted(set(range(len(table.values))) - table.fixed), set[int]()
    for j, kind, basis in kept_curves(table, response):
        known = standardised(np.vstack([table.values[j], midranks(table.values[[j]])]))
        rows = response.structure.with_noise_like(response.as_number())
        parts = (midranks(table.values[tested[part]]) for part in blocks(len(tested), 1024))
        if j in named or len(tested) * min(_pvalues(x, basis, known, rows).min() for x in parts) > _WARN_BELOW:
            continue
        named.add(j)
        remedy = (
            "Make it a category" if kind == "by level" else "Cut it into a category, such as the month or an age band"
        )
        table.notes.warn(
            f"The kept column {table.schema.names[j]!r} is adjusted for as a quantity, but both the response and "
            f"tested columns follow it {kind}. What is left of that can cause false discoveries. {remedy}, with "
            "astype('category') (--categorical), or use CRTSelector (vineko test), which adjusts for it.",
            category=KnockoffValidityWarning,
        )


def _options(x: Floats, residuals: Floats, rows: RowStructure) -> Iterator[tuple[str, Floats, float]]:
    """Each basis, with the number of alternatives that it was the best of."""
    values, n = np.unique(x), rows.size
    if 2 < len(values) <= min(n / _ROWS_PER_TERM, _MOST_LEVELS):
        yield "by level", 1.0 * (x == values[:, None]), 1
    if len(values) <= min(_FEW_VALUES, n / _ROWS_PER_TERM):
        return
    places = np.clip((rows.midranks(x[None])[0] - 0.5) / n, 0, 1)
    for size in sorted({min(size, n // (2 * _ROWS_PER_TERM)) for size in _SPLINES} - {0, 1, 2, 3}):
        knots = np.r_[0, 0, 0, np.linspace(0, 1, size - 2), 1, 1, 1]
        yield "along a curve", interpolate.BSpline.design_matrix(places, knots, 3).toarray().T, 1
    # The strongest period, from the periodogram of the residuals on a fine grid
    share, cycles = (x - values[0]) / np.ptp(values), min(_MOST_CYCLES, len(values) // 2)
    cells = np.minimum(share * _GRID, _GRID - 1).astype(np.intp)
    sums = np.bincount(cells, residuals * np.sqrt(rows.counts * rows.sampling_weights), _GRID)
    power = np.abs(np.fft.rfft(sums, _PADDING * _GRID))[: _PADDING * cycles]
    angles = 2 * np.pi * np.outer([1, 2, 3], share) * (_PADDING + power[_PADDING:].argmax()) / _PADDING
    waves = np.vstack([np.sin(angles), np.cos(angles)])
    yield "in seasons", np.vstack([-waves.sum(axis=0), waves]), cycles


def _left(values: Floats, known: Floats, rows: RowStructure) -> Floats:
    span, values = linalg.orth(rows.for_least_squares(known).T, 1e-6), rows.for_least_squares(values)
    return values - values @ span @ span.T


def _pvalues(values: Floats, basis: Floats, known: Floats, rows: RowStructure) -> Floats:
    """For each row of values, that of the F test of the basis beside the known terms."""
    vectors, sizes, _ = np.linalg.svd(_left(standardised(basis), known, rows).T, full_matrices=False)
    new, values = vectors[:, sizes > 1e-4 * np.sqrt(rows.n)], _left(values, known, rows)
    count, spare = new.shape[1], rows.degrees_of_freedom - len(known) - new.shape[1]
    if not count or spare < len(basis):
        return np.ones(len(values))
    explained = np.sum((values @ new) ** 2, axis=1)
    return stats.f.sf(explained / count / ((np.sum(values**2, axis=1) - explained) / spare + 1e-12), count, spare)
