"""Sorting the rows below a header into data, notes and faults."""

import re
from array import array
from collections.abc import Iterable
from itertools import islice

import numpy as np

from ..runtime.errors import InputError, listing
from .cells import Cells, choose_columns
from .header import Header, Record, is_blank
from .numerals import is_number
from .options import ReadOptions

END_OF_SERIES_MATRIX = "!series_matrix_table_end"
_BATCH_CELLS = 500_000
_NOTE = re.compile(r"#|\*|(?:sources?|notes?|quelle) ?:|\(\d+ rows", re.IGNORECASE)
_QIIME_DIRECTIVE = "#q2:"
_DASHES = re.compile(r"[-\u2013\u2014\s]+")


class Body:
    """Gathers data rows into columns. A sheet's rows end at their last value, so only text can be ragged."""

    def __init__(self, header: Header, options: ReadOptions, delimiter: str | None) -> None:
        self.header = header
        self.delimiter = delimiter
        self.unit = "line" if delimiter else "row"
        self.columns = choose_columns(header.names, options, header.labels if header.names else ())
        self.lines = array("q")
        self.named_width = max(header.names, default=0) + 1
        self.unnamed = [j for j in range(self.named_width) if j not in header.names and j not in header.labels]
        self._unnamed_with_values: set[int] = set()
        self._note_lines: list[int] = []
        self._short: Record | None = None

    def add(self, records: Iterable[Record]) -> None:
        rows = (record.cells for record in records if self._is_data_row(record))
        while batch := list(islice(rows, 1 + _BATCH_CELLS // self.named_width)):
            self.store(batch)

    def store(self, rows: list[list[str]]) -> None:
        raise NotImplementedError

    def add_lines(self, first: int, count: int) -> None:
        """Count rows whose cells went into the columns directly."""
        self._refuse_short_row()
        self.lines.frombytes(np.arange(first, first + count, dtype=np.int64).tobytes())

    def finish(self) -> Cells:
        if self._short:
            raise InputError(
                f"The last row is cut off: {self._describe(self._short)}. Save or copy the file again, or delete "
                "that line."
            )
        notes = []
        if self._note_lines:
            notes.append(f"Set aside notes that are not data, on {self.unit} {listing(self._note_lines)}.")
        if self._unnamed_with_values:
            positions = listing(j + 1 for j in sorted(self._unnamed_with_values))
            notes.append(f"Set aside column {positions}: it has values but no name. Name it in the header to use it.")
        return Cells(self.columns, list(self.header.names.values()), self.lines, self.unit, self.delimiter, notes=notes)

    def _is_data_row(self, record: Record) -> bool:
        line, cells = record
        if is_blank(cells) or cells[0] == END_OF_SERIES_MATRIX:
            return False
        if self._is_note(record):
            if not cells[0].startswith("```"):
                self._note_lines.append(line)
            return False
        self._refuse_short_row()
        if self.delimiter and len(cells) < self.named_width:
            self._short = record
            return False
        if self.delimiter and not is_blank(cells[self.header.width :]):
            raise self._ragged(record)
        cells.extend([""] * (self.named_width - len(cells)))
        others = (*self.unnamed, *range(self.named_width, len(cells)))
        self._unnamed_with_values.update(j for j in others if cells[j].strip())
        self.lines.append(line)
        return True

    def _is_note(self, record: Record) -> bool:
        """A comment, a code fence, dashes under the header, or a lone text like a footnote or after an empty row."""
        line, cells = record
        if not self.lines and (_DASHES.fullmatch("".join(cells)) or cells[0].startswith(_QIIME_DIRECTIVE)):
            return True
        if cells[0].startswith("```") or (self.delimiter and cells[0][:1] == "#" and len(cells) != self.header.width):
            return True
        if self.named_width == 1 or not is_blank(cells[1:]) or is_number(cells[0].strip()):
            return False
        if cells[0] in ("NA", "#N/A") or (self.delimiter and len(cells) == self.header.width == 2):
            return False
        previous = self.lines[-1] if self.lines else self.header.line
        return line > previous + 1 + bool(self._short) or _NOTE.match(cells[0]) is not None

    def _refuse_short_row(self) -> None:
        if self._short:
            raise self._ragged(self._short)

    def _ragged(self, record: Record) -> InputError:
        return InputError(
            f"The rows differ in length: {self._describe(record)}. Mend that line (a value that contains "
            f"{self.delimiter!r} needs quotes), or give --delimiter or --header-row."
        )

    def _describe(self, record: Record) -> str:
        return (
            f"line {record.line} has {len(record.cells)} field{'s' * (len(record.cells) > 1)}, but the header on line "
            f"{self.header.line} has {self.header.width}"
        )
