"""Splitting lines into fields, and finding the delimiter that does it."""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator

from ..runtime.errors import InputError
from .header import Record, is_blank
from .numerals import NUMERAL, is_number

_SEP_LINE = re.compile(r'"?sep=([^"\r\n])"?[,;\t]*\s*', re.IGNORECASE)


class Records:
    """The records of some lines, each with the number of its first line."""

    def __init__(self, lines: Iterable[str], delimiter: str, lines_read: int = 0) -> None:
        self.lines_read = lines_read
        self.last_line = ""
        self._exhausted = False
        self._reader = csv.reader(self._count(lines), delimiter=delimiter, skipinitialspace=True)

    def _count(self, lines: Iterable[str]) -> Iterator[str]:
        for self.last_line in lines:
            self.lines_read += 1
            yield self.last_line
        self._exhausted = True

    def __iter__(self) -> "Records":
        return self

    def __next__(self) -> Record:
        line = self.lines_read + 1
        try:
            cells = next(self._reader)
        except csv.Error as error:
            raise InputError(f"The row on line {line} cannot be split ({error}). Is a quote left open?") from error
        if self._exhausted:
            raise InputError(f"A quote in the row on line {line} is never closed, or the file is cut off there.")
        return Record(line, cells)


def declared_delimiter(line: str) -> str | None:
    """The delimiter that a first line such as `sep=;` gives to Excel."""
    found = _SEP_LINE.fullmatch(line)
    return found[1] if found else None


def find_delimiter(lines: list[str]) -> str:
    """The candidate that splits most rows alike.

    A tie goes to the better fit, and then to the rarer in values, so `1,5;2,5` has two fields.
    """
    lines = [line for line in lines if not line.startswith("#")] or lines
    agreement = {delimiter: _agreement(lines, delimiter) for delimiter in "\t;|, "}
    fit = {delimiter: _fit(lines, delimiter) for delimiter in agreement}
    # One that sets numbers apart, with all quotes in place, goes before any that leaves a quote out of place.
    sound = any(agreement[delimiter] >= 0.5 and fit[delimiter] == 2 for delimiter in fit)
    best = max(fit, key=lambda delimiter: (sound and fit[delimiter] > 0, agreement[delimiter], fit[delimiter]))
    if agreement[best] == 0:
        return next((delimiter for delimiter in ",;\t" if delimiter in lines[0]), ";")
    if best == ",":
        # Decimal commas can split more rows alike than the delimiter does, if the title and a name have commas too.
        return next((other for other in "\t;|" if agreement[other] > 0.5 and _has_decimal_commas(lines, other)), best)
    return best


def _has_decimal_commas(lines: list[str], delimiter: str) -> bool:
    rows = (line.split(delimiter) for line in lines if delimiter in line)
    return 2 * sum(any("," in cell and is_number(cell.strip()) for cell in row) for row in rows) >= len(lines) - 2 > 0


def _fit(lines: list[str], delimiter: str) -> int:
    """0 if the delimiter leaves a quote out of place, 2 if it sets a number apart in the last rows, else 1."""
    try:
        rows = list(csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True))
    except csv.Error:
        return 0
    return 1 + any(is_number(cell.strip()) for row in rows[-3:] for cell in row[:100])


def _agreement(lines: list[str], delimiter: str) -> float:
    try:
        rows = [row for row in csv.reader(lines, delimiter=delimiter, skipinitialspace=True) if not is_blank(row)]
    except csv.Error:
        return 0
    split = [row for row in rows if len(row) > 1]
    if not split or 2 * len(split) < len(rows) - 10 or (len(split) == 1 and len(rows) > 2 and len(rows[0]) == 1):
        return 0
    width, count = Counter(map(len, reversed(split))).most_common(1)[0]
    r_header = len(rows[0]) == width - 1
    body = [row for row in split if len(row) == width]
    if len(rows[0]) == 1 and _is_one_column(rows[1:], delimiter):
        return 0
    if delimiter == " " and (
        count + r_header < 0.8 * len(rows)
        or not any(is_number(cell) for cell in body[-1])
        or any(cell.endswith((",", ";")) or "\t" in cell for cell in body[-1])
    ):
        return 0
    return (count + 0.9 * r_header) / len(rows)


def _is_one_column(rows: list[list[str]], delimiter: str) -> bool:
    """Whether the rows under a single name are values such as `1,5` or `12 kg`, and not R's labels and values."""
    if [row[0] for row in rows] == [str(i + 1) for i in range(len(rows))]:
        return False
    if delimiter == " ":
        return len(rows[0]) < 3 or len(set(map(len, rows))) > 1
    return delimiter == "," and all(NUMERAL[","].fullmatch(",".join(row)) for row in rows)
