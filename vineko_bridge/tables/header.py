"""Finding the column names among the first rows of a text file or a sheet."""

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

from ..runtime.errors import InputError, listing
from .guarding import literal
from .names import HEADS_VARIABLES, is_id_name
from .numerals import is_number, to_number
from .spellings import GAPS, tidy

HEAD_ROWS = 200
_MOST_JUDGED = 2000
# What pandas and readr call a column that had no name.
PLACEHOLDER = re.compile(r"|Unnamed: \d+(?:\.\d+)?|\.\.\.\d+|__index_level_\d+__")


class Record(NamedTuple):
    line: int
    cells: list[str]


@dataclass(frozen=True)
class Header:
    """`names` and `labels` go by position in a data row, which has `width` fields: one more than a `short` header."""

    line: int
    width: int
    names: dict[int, str]
    labels: set[int]
    short: bool


def is_blank(cells: list[str]) -> bool:
    return not any(map(tidy, cells))


def take_head(records: Iterable[Record], header_row: int | None = None) -> list[Record]:
    """Consume enough rows to judge the layout: fewer of a wide table, and comments do not count."""
    head = []
    n_rows = n_cells = 0
    for record in records:
        if record.line >= (header_row or 0) and not is_blank(record.cells):
            head.append(record)
            n_rows += not record.cells[0].startswith("#") or len(head) > 25 * HEAD_ROWS
            n_cells += len(record.cells)
            if n_rows >= HEAD_ROWS or (n_rows >= 30 and n_cells >= 100_000):
                break
    return head


def find_header(head: list[Record], header_row: int | None, unit: str) -> Header:
    if header_row is not None and (not head or head[0].line != header_row):
        raise InputError(f"--header-row is {header_row}, but that {unit} is empty or past the end.")
    if not head:
        raise InputError("It is empty.")
    shape = _RowPattern(head)
    at = 0 if header_row is not None else shape.likeliest_header()
    line, cells = head[at]
    if header_row is None and shape.is_data(cells) and not _is_axis(cells) and not _are_sample_numbers(cells, shape):
        raise InputError(
            f"It seems to have no header: {unit} {line} holds numbers ({listing(filter(None, cells), 4)}) where the "
            f"column names should be. Add a row of names, or give --header-row {line} if these are the names."
        )
    below = [record.cells for record in head[at + 1 :]]
    cells = shape.aligned(cells)
    if len(cells) > len(head[at].cells) and len({row[0] for row in below}) < len(below):
        cells = cells[1:]  # R's row labels are distinct, so these rows are too long instead.
    names = {position: literal(cell) for position, cell in enumerate(cells) if not PLACEHOLDER.fullmatch(tidy(cell))}
    leading = range(min(names, default=0))
    labels = {j for j in leading if not any(_is_fraction(row[j]) for row in below if j < len(row))}
    return Header(line, len(cells), names, labels, short=len(cells) > len(head[at].cells))


def _is_fraction(cell: str) -> bool:
    return is_number(cell.strip()) and ("." in cell or "," in cell)


def _is_axis(cells: list[str]) -> bool:
    """Whether the numbers in a row can be names: pandas' 0, 1, 2, or years, or a long axis such as wavelengths."""
    values = [value for cell in cells if (value := to_number(cell.strip(), ".")) is not None]
    rising = all(a < b for a, b in pairwise(values))
    if values == list(range(len(values))) and len(values) >= (3 if cells[0] else 1):
        return True
    if len(values) >= 2 and rising and all(value in range(1900, 2100) for value in values):
        return True
    return len(values) >= 8 and (rising or all(a > b for a, b in pairwise(values)))


def _are_sample_numbers(cells: list[str], shape: "_RowPattern") -> bool:
    """Whether the row is like `gene,104,17,58`, above rows that each begin with a name."""
    corner, *numbers = map(tidy, shape.aligned(cells))
    is_title = not corner or HEADS_VARIABLES.fullmatch(corner) is not None or is_id_name(corner)
    has_names = 0 in shape.used and 0 not in shape.numeric
    return is_title and has_names and all(map(str.isdigit, numbers)) and len(set(numbers)) == len(numbers)


class _RowPattern:
    """What the data rows look like, judged by the later half of the head."""

    def __init__(self, head: list[Record]) -> None:
        self.head = head
        rows = [cells for _, cells in head if not cells[0].startswith(("#", "```"))] or [head[-1].cells]
        body = rows[len(rows) // 2 :][:20]
        self.width = Counter(map(len, body)).most_common(1)[0][0]
        self.even = all(len(row) == self.width for row in body)
        # The first columns and the last of a wide table show its layout as well as all would.
        cells = [(j, row[j]) for row in body for j in range(len(row)) if j < _MOST_JUDGED or j >= self.width - 1]
        filled = Counter(j for j, cell in cells if tidy(cell))
        known = Counter(j for j, cell in cells if tidy(cell).lower() not in GAPS)
        numbers = Counter(j for j, cell in cells if is_number(cell.strip()))
        self.used = sorted(j for j in filled if 2 * filled[j] >= len(body))
        self.numeric = [j for j in self.used if numbers[j] and 2 * numbers[j] >= known[j]]

    def aligned(self, cells: list[str]) -> list[str]:
        """Line names up with the data: R's write.table omits a field, and NumPy's savetxt puts # in front."""
        if cells[0] == "#" and len(cells) == self.width + 1:
            return cells[1:]
        if len(cells) == self.width - 1 and self.even and len(cells) in self.used and (self.numeric or len(cells) > 1):
            return ["", *cells]
        return cells

    def is_data(self, cells: list[str]) -> bool:
        numbers, words = self._count(cells)
        return numbers > 0 and not words

    def _count(self, cells: list[str]) -> tuple[int, int]:
        """How many numbers and how many words a row has in the columns of numbers."""
        known = [cell for j in self.numeric if j < len(cells) and (cell := tidy(cells[j])).lower() not in GAPS]
        numbers = sum(map(is_number, known))
        return numbers, len(known) - numbers

    def likeliest_header(self) -> int:
        """The first of the best-fitting rows, up to where the numbers start."""
        scores = []
        was_numbers = False
        n_comments = 0
        for record, following in pairwise([*self.head, self.head[-1]]):
            is_numbers = 2 * self._count(record.cells)[0] > len(self.numeric)
            if is_numbers and was_numbers:
                break
            was_numbers = is_numbers
            # One line that starts with # may be the header. Several, as cBioPortal writes, describe the header below.
            is_comment = record.cells[0].startswith("#")
            ends_comments = bool(self.numeric) and n_comments >= 3 and not is_comment
            n_comments = n_comments + 1 if is_comment else 0
            scores.append((*self._score(record.cells, following.line == record.line + 1), ends_comments))
        return scores.index(max(scores))

    def _score(self, cells: list[str], adjoins_next: bool) -> tuple[int, ...]:
        names = self.aligned(cells)
        # The first column may hold row labels, and need not have a name.
        wanted = self.used[1:] or self.used
        filled = [name for j in wanted if j < len(names) and (name := tidy(names[j]))]
        plausible, uncommented = 2 * len(filled) >= len(wanted), not cells[0].startswith("# ")
        if not self.numeric:
            return plausible, uncommented, 4 * len(filled) >= 3 * len(wanted)
        words = self._count(names)[1]
        return plausible, words, uncommented, len(filled), len(cells) == self.width, adjoins_next, len(set(filled))
