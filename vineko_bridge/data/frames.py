"""Arrays and data frames as one type, and arguments that point at their columns."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils import check_array

from ..runtime.errors import InputError, listing


def as_frame(X: Any) -> pd.DataFrame:
    """X as a data frame, without a copy where possible. An array's columns are named by their positions."""
    if not isinstance(X, pd.DataFrame):
        try:
            X = pd.DataFrame(check_array(X, dtype=None, ensure_all_finite=False), copy=False)
        except ValueError as error:
            raise InputError(f"X must be a table, with one row for each observation. {error}") from error
    if not X.shape[1]:
        raise InputError("X has no columns. Give at least one variable.")
    if X.columns.has_duplicates:
        raise InputError(f"The column names {listing(X.columns[X.columns.duplicated()])} are repeated. Rename them.")
    return X


def shaped_like(frame: pd.DataFrame, X: Any) -> Any:
    """Undo `as_frame`, without a copy, for a frame that nobody else holds."""
    if isinstance(X, pd.DataFrame):
        return frame
    array = frame.to_numpy()
    array.flags.writeable = True
    return array


def locate(names: Sequence[Hashable], wanted: Any, argument: str) -> list[int]:
    """The positions of columns that are given by name or by position."""
    if wanted is None:
        return []
    position = {name: j for j, name in enumerate(names)}
    found = []
    for item in wanted if isinstance(wanted, Iterable) and not isinstance(wanted, str) else [wanted]:
        if isinstance(item, bool | np.bool_) or not isinstance(item, Hashable):
            raise InputError(f"{argument} takes column names or positions, not {item!r}.")
        if item not in position and not (isinstance(item, Integral) and 0 <= int(item) < len(names)):
            raise InputError(f"{argument} names {item!r}, which is not a column. The columns are {listing(names)}.")
        found.append(position.get(item, item))
    return [int(j) for j in found]  # type: ignore[call-overload]


def per_column(names: Sequence[Hashable], settings: Any, argument: str) -> dict[int, Any]:
    """A mapping from columns to settings, with positions as its keys."""
    if settings is None:
        return {}
    if not isinstance(settings, Mapping):
        raise InputError(f"{argument} must be a dict with column names or positions as its keys, not {settings!r}.")
    return dict(zip(locate(names, list(settings), argument), settings.values(), strict=True))
