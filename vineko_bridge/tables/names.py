"""Finding a column by the name that a person typed."""

import difflib
import unicodedata
from collections.abc import Iterable

from ..runtime.errors import InputError, listing


def caseless(name: str) -> str:
    return unicodedata.normalize("NFKC", name).strip().casefold()


def find_column(columns: Iterable[str], name: str) -> str:
    """Return the column called `name`, or the only one that differs by case, outer spaces or Unicode form.

    >>> find_column(["age", "SalePrice"], "saleprice ")
    'SalePrice'
    """
    names = list(columns)
    if name in names:
        return name
    folded = {column: caseless(str(column)) for column in names}
    wanted = caseless(name)
    matches = [column for column in folded if folded[column] == wanted]
    if len(matches) == 1:
        return matches[0]
    if matches:
        raise InputError(f"{name!r} could be any of the columns {listing(matches)}. Type the name exactly.")
    originals = {short: column for column, short in folded.items()}
    close = [originals[short] for short in difflib.get_close_matches(wanted, originals)]
    hint = f"Did you mean {listing(close)}?" if close else f"The columns are {listing(names)}."
    raise InputError(f"There is no column {name!r}. {hint}")
