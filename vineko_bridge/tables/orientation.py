"""Noticing that a table has the variables in its rows."""

import re

import numpy as np

from ..data.detection_limits import split_limit
from .cells import Cells, Column, Role
from .names import HEADS_VARIABLES, present_names
from .numerals import is_number
from .spellings import GAPS, tidy

GIVE_TRANSPOSE = "If the variables are in its rows, give --transpose."
_VARIABLE_NAME = re.compile(r"ENS[A-Z]*[GTP]\d{6}.*|.*_at|ILMN_\d+|cg\d{8}|rs\d+|(?:OTU|ASV)_?\d+|[kd]__.*")
_SAMPLE_NAME = re.compile(r"(?:GSM|[SED]RR|TCGA|GTEX|s|sample|patient|subject)[\W_]?\d.*|.*\.(?:bam|cel)", re.I)
_CELLS_TO_JUDGE = 100


def share_of_words(column: Column, n_rows: int) -> float:
    if 2 * column.n_texts < n_rows:
        return 0
    text = column.text(n_rows)[0]
    sample = text.take(np.arange(0, len(text), 1 + len(text) // _CELLS_TO_JUDGE)).to_pylist()
    known = [bare for cell in sample if (bare := tidy(cell)).lower() not in GAPS]
    return sum(not is_number(split_limit(cell)[1]) for cell in known) / max(1, len(known))


def row_names_of_matrix(cells: Cells) -> list[str]:
    """The names of the rows, if the table could be a transposed one: words down its side, and mostly numbers."""
    columns = cells.having(Role.VARIABLE)
    sides = (*cells.having(Role.LABEL), *columns[:1])
    naming = next((column for column in sides if share_of_words(column, cells.n_rows) > 0.5), None)
    if cells.transposed or not naming:
        return []
    others = [column for column in columns if column is not naming][-10:]
    if len(others) < 2 or 4 * sum(share_of_words(column, cells.n_rows) > 0.5 for column in others) > len(others):
        return []
    names = naming.as_names(cells.n_rows)
    return names if len(set(names)) > 0.8 * len(names) else []


def looks_transposed(cells: Cells) -> bool:
    """Whether the names along a matrix's sides are those that genes and samples usually have, the wrong way round."""
    rows = row_names_of_matrix(cells)
    if not rows or _mostly(_SAMPLE_NAME, rows):
        return False
    corner = HEADS_VARIABLES.fullmatch(cells.names[0])
    return bool(corner) or _mostly(_VARIABLE_NAME, rows) or _mostly(_SAMPLE_NAME, cells.names[1:])


def _mostly(pattern: re.Pattern[str], names: list[str]) -> bool:
    sample = names[:: 1 + len(names) // _CELLS_TO_JUDGE]
    return sum(bool(pattern.fullmatch(name)) for name in sample) > 0.8 * len(sample)


def explain_missing_column(cells: Cells, file: str, typed: str, error: str) -> str:
    """A better message than `error` for a column that a matrix lacks, or "" if the table is no matrix."""
    if cells.transposed:
        return f"{error} If it is in another file, give --join FILE."
    if not (rows := row_names_of_matrix(cells)):
        return ""
    if present_names(rows, [typed]):
        return f"{file} looks transposed: {typed!r} names a row of it. {GIVE_TRANSPOSE}"
    if looks_transposed(cells):
        return f"{error} {file} looks transposed. {GIVE_TRANSPOSE} If {typed!r} is in another file, give --join FILE."
    return f"{error} If it is in another file, give --join FILE. {GIVE_TRANSPOSE}"
