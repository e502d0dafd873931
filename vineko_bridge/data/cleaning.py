"""Columns that cannot be used as they are, and gaps. None of this looks at the values of y."""

from collections.abc import Collection, Hashable

import numpy as np
import pandas as pd

from ..runtime.arrays import Mask
from ..runtime.errors import InputError, check_choice, listing
from .gaps import MISSING_RULES, fill_gaps, gap_counts
from .identifiers import DATES, EMPTY, unusable_columns
from .notes import Notes
from .schema import FEWEST_ROWS


def without_unusable(
    frame: pd.DataFrame, kept: Collection[Hashable], declared: Collection[Hashable], notes: Notes
) -> pd.DataFrame:
    """Set aside identifiers, dates and empty columns, unless the user has said what they are or keeps them."""
    aside = unusable_columns(frame.drop(columns=[name for name in declared if name in frame]))
    for name in [name for name in aside if name in kept and aside[name] != EMPTY]:
        if aside.pop(name) == DATES:
            frame = frame.copy(deep=False)
            frame[name] = _days(frame[name])
            notes.record([name], "dates, adjusted for as a number of days")
    if not aside:
        return frame
    named = listing((f"{name!r} ({reason})" for name, reason in aside.items()), 20, quote=False)
    if len(aside) == frame.shape[1]:
        raise InputError(f"No column can be tested: {named}. Give measured columns.")
    notes.warn(f"Set aside, and never selected: {named}.", aside)
    return frame.drop(columns=list(aside))


def _days(column: pd.Series) -> pd.Series:
    if isinstance(column.dtype, pd.PeriodDtype):
        column = column.dt.to_timestamp()
    elif pd.api.types.infer_dtype(column) == "time":
        column = pd.to_timedelta(column.map(str, na_action="ignore"))
    elif column.dtype.kind not in "mM":
        column = pd.to_datetime(column, utc=True)
    return (column - column.min()) / pd.Timedelta(days=1)


def without_gaps(frame: pd.DataFrame, answered: Mask, missing: str, notes: Notes) -> tuple[pd.DataFrame, Mask]:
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
        notes.warn(f"Dropped {(~rows).sum()} of {len(rows)} rows for gaps in {causes}.")
        frame = frame[rows]
    if gaps := gap_counts(frame):
        notes.warn(
            f"Filled the gaps in {gaps}. The FDR now holds for the filled columns: one that predicts a missing "
            "value can be selected in its place, and a kept column is adjusted for only where it was given.",
            {name: f"{count} gap(s) filled" for name, count in frame.isna().sum().items() if count},
        )
    return fill_gaps(frame), rows
