"""What a name suggests, and finding a column or a sheet by the name that a person typed."""

import difflib
import re
import unicodedata
from collections.abc import Collection, Iterable, Sequence

from ..runtime.errors import InputError, listing

_ID_NAME = re.compile(
    r"(?i:(?:^|[\W_])(?:[iepu]?id|seqn|samples?|subject|patient|participant|specimen|individual|barcode|accession)"
    r"(?:[\W_]?(?:id|name|no|nr|number|code))?$|^id[\W_])|[a-z](?:ID|Id)$"
)
_VARIABLES = r"gene|ensembl|entrez|hugo|symbol|probe|transcript|feature|otu|asv|tax(?:on|a)|clade|metabolite|protein"
# What stands above the names of the variables, where those are in the rows.
HEADS_VARIABLES = re.compile(rf"#?(?:{_VARIABLES}|id_ref)(?:[\W_]?(?:s|set|gene|ids?|names?|symbol))*", re.I)


def caseless(name: str) -> str:
    return unicodedata.normalize("NFKC", name).strip().casefold()


def is_id_name(name: str) -> bool:
    """Whether a column of this name is likely to name the samples."""
    return _ID_NAME.search(name) is not None


def are_row_numbers(names: Sequence[str]) -> bool:
    """Whether these could be the row numbers of R or pandas, perhaps since sorted or filtered."""
    return all(name.isdecimal() and len(name) < 12 and int(name) <= 5 * len(names) for name in names if name)


def present_names(columns: Iterable[str], typed: Sequence[str]) -> set[str]:
    """The columns that `find_column` would give for those of the typed names that it can find."""
    names = set(columns) if typed else set()
    found = names.intersection(typed)
    if inexact := {caseless(name) for name in typed if name not in found}:
        alike = [(short, name) for name in names if (short := caseless(name)) in inexact]
        found |= {name for short, name in alike if sum(short == other for other, _ in alike) == 1}
    return found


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
    hint = f"Did you mean {listing(close)}?" if close else f"The columns are {listing(folded)}."
    raise InputError(f"There is no column {name!r}. {hint}")


def choose_part(names: Collection[str], wanted: str | int, what: str) -> str:
    """The one of a file's tables that --sheet names or numbers."""
    found = [*present_names(names, [str(wanted)]), *(n for i, n in enumerate(names, 1) if str(i) == str(wanted))]
    if not found:
        raise InputError(f"It has no {what} {wanted!r}. --sheet takes one of {listing(names)}, or a number from 1.")
    return found[0]
