"""Recognising a last row that sums up the others."""

import re
from collections.abc import Iterable

import numpy as np

from .cells import Cells
from .conversion import Values
from .spellings import tidy

_LABEL = re.compile(r"(?:(?:grand |sub)?totals?|sum|summe|gesamt|totaal|totale|итого|合计|合計) ?:?", re.IGNORECASE)
# Sums are often shown rounded.
_TOLERANCE = 1e-4
_FEWEST_ROWS = 5


def set_aside_totals(cells: Cells) -> None:
    """Leave out a last row with a word such as Total, unless its column has that word elsewhere too."""
    for column in cells.columns.values() if cells.n_rows > 2 else ():
        label = tidy(column.last_text())
        if _LABEL.fullmatch(label) and label not in column.as_names(cells.n_rows - 1):
            cells.notes.append(f"Set aside the totals row on {cells.place(-1)}, which is labelled {label!r}.")
            cells.lines = cells.lines[:-1]
            return


def ends_in_sums(table: Iterable[Values]) -> bool:
    """Whether the last row holds the sum of the others in most columns of numbers, and in at least two."""
    columns = [values for values in table if values.dtype.kind in "if" and len(values) >= _FEWEST_ROWS]
    with np.errstate(all="ignore"):
        n_sums = sum(
            abs(values[:-1].sum(dtype=float) - values[-1]) < _TOLERANCE * abs(values[-1])
            and np.count_nonzero(values) > 3
            for values in columns
        )
    return bool(n_sums >= 2 and 2 * n_sums > len(columns))
