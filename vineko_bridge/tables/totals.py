"""Recognising a last row that sums up the others."""

import re

import numpy as np
import pandas as pd

from .cells import Cells
from .spellings import tidy

_LABEL = re.compile(r"(?:(?:grand |sub)?totals?|sum|summe|gesamt|totaal|totale|итого|合计|合計) ?:?", re.IGNORECASE)
# Sums are often shown rounded.
_TOLERANCE = 1e-4
_FEWEST_ROWS = 5


def totals_label(cells: Cells) -> str | None:
    """A word such as Total in the last row, unless its column has it elsewhere too."""
    for column in cells.columns.values():
        label = column.last_text()
        if _LABEL.fullmatch(tidy(label)) and label not in column.unpack(len(cells.lines) - 1)[1]:
            return tidy(label)
    return None


def ends_in_sums(frame: pd.DataFrame) -> bool:
    """Whether the last row holds the sum of the others in most columns of numbers, and in at least two."""
    if len(frame) < _FEWEST_ROWS:
        return False
    columns = [values.to_numpy() for _, values in frame.items() if values.dtype.kind in "if"]
    with np.errstate(all="ignore"):
        n_sums = sum(
            abs(values[:-1].sum(dtype=float) - values[-1]) < _TOLERANCE * abs(values[-1])
            and np.count_nonzero(values) > 3
            for values in columns
        )
    return bool(n_sums >= 2 and 2 * n_sums > len(columns))
