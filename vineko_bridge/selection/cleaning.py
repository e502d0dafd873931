"""What happens to a table before it is modelled. None of it looks at the values of y."""

import warnings

import numpy as np
import pandas as pd

from ..data import FEWEST_ROWS, MISSING_RULES, fill_gaps, gap_counts, unusable_columns
from ..runtime.arrays import Mask
from ..runtime.errors import ColumnWarning, InputError, check_choice, listing


def without_unusable(frame: pd.DataFrame, protected: list[object]) -> pd.DataFrame:
    """Set aside identifiers, dates and empty columns, unless the user has said what they are."""
    aside = unusable_columns(frame.drop(columns=protected))
    if not aside:
        return frame
    named = listing((f"{name!r} ({reason})" for name, reason in aside.items()), 20, quote=False)
    if len(aside) == frame.shape[1]:
        raise InputError(f"No column can be tested: {named}. Give measured columns.")
    warnings.warn(f"Set aside, and never selected: {named}.", ColumnWarning, stacklevel=4)
    return frame.drop(columns=list(aside))


def without_gaps(frame: pd.DataFrame, answered: Mask, missing: str) -> tuple[pd.DataFrame, Mask]:
    """The table under the rule for missing values, and which rows it has. `answered` marks the rows with a y."""
    check_choice("missing", missing, MISSING_RULES)
    if missing == "raise":
        return frame, np.ones(len(frame), bool)
    rows = answered & frame.notna().all(axis=1).to_numpy() if missing == "drop" else answered
    if not rows.all():
        where = gap_counts(frame) if missing == "drop" else ""
        causes = " and ".join(filter(None, [where, "" if answered.all() else "the response"]))
        if rows.sum() < FEWEST_ROWS:
            raise InputError(
                f"Only {rows.sum()} of {len(rows)} rows are left without the gaps in {causes}. Drop those columns, "
                "or use missing='impute' (--missing impute)."
            )
        warnings.warn(f"Dropped {(~rows).sum()} of {len(rows)} rows for gaps in {causes}.", ColumnWarning, stacklevel=4)
        frame = frame[rows]
    if gaps := gap_counts(frame):
        warnings.warn(
            f"Filled the gaps in {gaps}. The FDR now holds for the filled columns: one that predicts a missing "
            "value can be selected in its place.",
            ColumnWarning,
            stacklevel=4,
        )
    return fill_gaps(frame), rows
