"""How wide a table may be, and the memory that a model of it needs."""

from ..data.neighbours import MOST_DENSE_COLUMNS
from ..runtime.errors import InputError
from ..runtime.memory import check_memory

MOST_COLUMNS = 100_000
# What a fit holds at its peak, in arrays of the table's size and in matrices of its width squared.
TABLES, _MATRICES = 8, 10
_BYTES_PER_COLUMN = 3000  # under the factor model: loadings, blocks of noise, and a margin's objects


def check_room(n: int, width: int, copies: int, factors: bool) -> None:
    """Refuse a table that would not fit in memory this many times, beside a model with or without factors."""
    if width > MOST_DENSE_COLUMNS and not factors:
        raise InputError(
            f"A full correlation matrix takes up to {MOST_DENSE_COLUMNS:,} columns, and this table has {width:,}, "
            "counting the levels of categories. Use correlation='factor' (--correlation factor)."
        )
    model = width * (_BYTES_PER_COLUMN if factors else 8.0 * _MATRICES * width)
    by_factors = "Use correlation='factor' (--correlation factor), " if not factors and width > n else "Use "
    check_memory(
        8.0 * width * copies * n + model,
        f"A table of {n:,} rows and {width:,} columns",
        f"{by_factors}fewer columns, or a random part of the rows. A sampler fitted on a part can sample all of them.",
    )
