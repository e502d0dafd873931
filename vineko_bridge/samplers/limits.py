"""The largest tables that the samplers take."""

from ..runtime.errors import InputError
from ..runtime.memory import check_memory

# What a fit holds at its peak, in arrays of the table's size and in matrices of its width squared.
_TABLES, _MATRICES = 8, 10


def check_size(sampler: str, n: int, width: int, most_columns: int, way_out: str) -> None:
    """`width` counts scores: one for each column, and K - 1 for a category of K levels."""
    if width > most_columns:
        raise InputError(
            f"{sampler} takes up to {most_columns:,} columns, and this table has {width:,}, counting each level of a "
            f"category. {way_out}"
        )
    check_memory(
        8.0 * width * (_TABLES * n + _MATRICES * width),
        f"Fitting {n:,} rows and {width:,} columns",
        "Use fewer columns, or fit the sampler on a random part of the rows: it can then sample all of them.",
    )
