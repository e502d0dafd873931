"""Tables as numbers for a statistic or a diagnostic, which see originals and knockoffs side by side."""

import numpy as np
import pandas as pd

from ..runtime.arrays import Floats, Ints
from ..runtime.errors import InputError
from .detection_limits import with_limits_placed
from .schema import Schema


def one_hot(values: Floats, schema: Schema) -> tuple[Floats, Ints]:
    """Rows of features from (d, n) values, with one indicator for each level of a category; and their columns."""
    if not schema.unordered:
        return values, np.arange(len(values))
    parts = [row[None] for row in values]
    for j in schema.unordered:
        size = schema.levels[j].size
        parts[j] = (values[j] == np.arange(size == 2, size)[:, None]).astype(float)
    return np.vstack(parts), np.repeat(np.arange(len(parts)), [len(part) for part in parts])


def paired_values(original: pd.DataFrame, knockoff: pd.DataFrame) -> tuple[Schema, Floats, Floats]:
    """Both tables as (d, n) numbers. Levels are coded, and rare ones pooled, by their counts in the two together."""
    if original.shape != knockoff.shape:
        raise InputError(f"X has the shape {original.shape} and its knockoffs {knockoff.shape}. They must be the same.")
    if set(original.columns) == set(knockoff.columns) and not original.columns.equals(knockoff.columns):
        knockoff = knockoff[original.columns]
    knockoff = knockoff.set_axis(original.columns, axis=1)
    # A column with detection limits has numbers for knockoffs, unless it was taken for a category.
    in_words = {name: "categorical" for name, dtype in knockoff.dtypes.items() if dtype.kind in "OSUT"}
    both = pd.concat([with_limits_placed(original, in_words, None), knockoff], ignore_index=True)
    for j, dtype in enumerate(original.dtypes):
        if isinstance(dtype, pd.CategoricalDtype) and not isinstance(both.dtypes.iloc[j], pd.CategoricalDtype):
            both.isetitem(j, both.iloc[:, j].astype("category"))
    schema = Schema.of(both)
    values = schema.encode(both)
    return schema, values[:, : len(original)], values[:, len(original) :]
