"""Missing values."""

import pandas as pd

from ..runtime.errors import listing
from .levels import is_category

MISSING_RULES = ("raise", "drop", "impute")
MISSING_LEVEL = "(missing)"


def gap_counts(frame: pd.DataFrame) -> str:
    """The columns that have gaps, with their counts, for a message."""
    counts = frame.isna().sum()
    counts = counts[counts > 0].sort_values(ascending=False, kind="stable")
    return listing((f"{name!r} ({count})" for name, count in counts.items()), 12, quote=False)


def fill_gaps(frame: pd.DataFrame) -> pd.DataFrame:
    """Fill each column from itself alone: a category's gaps become a level, and others take the lower median."""
    filled = frame.copy(deep=False)
    for name in frame.columns[frame.isna().any().to_numpy()]:
        column = frame[name]
        if is_category(column) and not getattr(column.dtype, "ordered", False):
            filled[name] = column.astype(object).where(column.notna(), MISSING_LEVEL).astype("category")
        elif column.count():
            column = column if is_category(column) else pd.to_numeric(column)
            given = column.dropna().sort_values()
            filled[name] = column.fillna(given.iloc[(len(given) - 1) // 2])
    return filled
