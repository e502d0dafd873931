"""Reading delimited text.

The csv module reads the first rows, and any block that is irregular. Arrow reads the regular blocks, and turns the
columns that began with plain numbers straight into floats.
"""

import io
import re
from collections.abc import Iterator, Sequence
from itertools import chain
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from ..runtime.arrays import Floats
from ..runtime.memory import check_memory
from .cells import TOO_LARGE, Cells, Column
from .decoding import Text, open_text
from .dialect import Records, declared_delimiter, find_delimiter
from .header import HEAD_ROWS, Record, find_header, is_blank, take_head
from .numerals import AMBIGUOUS_NUMERAL, EXACT_LIMIT, MARKS, shown_mark
from .options import ReadOptions
from .rows import Body
from .spellings import GAPS

BLOCK_CHARACTERS = 2**23
_PLAIN = {mark: re.compile(rf"[+-]?\d{{0,15}}(?:[{mark}]\d+)?(?:[eE][+-]?\d+)?", re.ASCII) for mark in MARKS}
_NULLS = sorted({spelling for gap in GAPS for spelling in (gap, gap.upper(), gap.title())})


def read_delimited(path: Path, start: bytes, options: ReadOptions) -> Cells:
    with open_text(path, start, options.encoding) as text:
        first = _first_lines(text, options.header_row or 1)
        declared = declared_delimiter(first[0])
        # Lines above the header are blanked, since a title may hold a quote that it never closes.
        skipped = min(len(first), options.header_row - 1 if options.header_row else int(declared is not None))
        first[:skipped] = ["\n"] * skipped
        delimiter = options.delimiter or declared or find_delimiter(first[skipped:] or [""])
        unread = iter(first)
        records = Records(chain(unread, text.lines()), delimiter)
        head = take_head(records, options.header_row)
        header = find_header(head, options.header_row, "line")
        body = _TextBody(header, options, delimiter)
        sample = [record for record in head if record.line > header.line]
        body.add(sample)
        body.learn_types([cells for _, cells in sample if len(cells) >= body.named_width], options, path)
        last_line = _read_blocks("".join(unread), text, records, body)
    cells = body.finish()
    cells.notes += text.notes
    # R quotes every text and leaves a missing one as a bare NA.
    quoted = all('"' in line for line in first[header.line - 1 :][:2])
    names_quoted = "".join(first[header.line - 1 : header.line]).count('"') >= 2 * len(header.names)
    cells.bare_na = (quoted or (names_quoted and text.n_quotes > 2 * header.width)) and not text.quotes_na
    if header.short and not quoted:
        cells.notes.append(
            f"The rows have one field more than the header on line {header.line}, so the first was set aside as a row "
            f"label. If a value contains {delimiter!r} instead, the columns are shifted: put that value in quotes."
        )
    if not last_line.endswith(("\n", "\r")) and not is_blank(last_line.split(delimiter)):
        cells.notes += _note_short_last_value(cells, sample, header.width - 1, last_line.endswith(delimiter))
    return cells


def _first_lines(text: Text, header_row: int) -> list[str]:
    lines = [text.read().lstrip("\ufeff")]
    size = n_rows = 0
    for line in text.lines():
        lines.append(line)
        if len(lines) > header_row:
            size += len(line)
            n_rows += not line.startswith("#")
        if n_rows >= HEAD_ROWS or size > 2**20:
            break
    return lines


def _read_blocks(unread: str, text: Text, records: Records, body: "_TextBody") -> str:
    """Read to the end, and return the last line that the csv module saw, or a line end if Arrow finished."""
    lines_read, last_line = records.lines_read, records.last_line
    while block := unread + text.read(BLOCK_CHARACTERS):
        # A last line without a line end may be cut off, so it gets the closer reading.
        end = max(block.rfind("\n"), block.rfind("\r")) + 1
        if n_rows := body.add_regular(block[:end], lines_read + 1):
            lines_read, last_line, unread = lines_read + n_rows, "\n", block[end:]
            continue
        lines = io.StringIO(block, newline="").readlines()
        records = Records(chain(lines, text.lines()), str(body.delimiter), lines_read)
        body.add(_records_up_to(records, lines_read + len(lines)))
        lines_read, last_line, unread = records.lines_read, records.last_line, ""
    return last_line


def _records_up_to(records: Records, line: int) -> Iterator[Record]:
    while records.lines_read < line:
        yield next(records)


def _note_short_last_value(cells: Cells, sample: list[Record], position: int, is_empty: bool) -> list[str]:
    """Note a file that stops, without a line end, in a value shorter than all those above it."""
    lengths = [len(row[position]) for _, row in sample[:-1] if len(row) > position]
    last = cells.columns[position].last_text() if position in cells.columns else ""
    if len(lengths) < 10 or not (last or is_empty) or len(last) >= min(lengths):
        return []
    return [f"The last row may be cut off: the file stops on {cells.place(-1)} with the short value {last!r}."]


class _TextBody(Body):
    _mark = "."
    _plain: frozenset[int] = frozenset()

    def learn_types(self, rows: list[list[str]], options: ReadOptions, path: Path) -> None:
        """Find the columns of plain numbers, and check that the whole file will fit in memory."""
        if not rows:
            return
        known = {j: [cell for row in rows if (cell := row[j].strip()).lower() not in GAPS] for j in self.columns}
        mark = options.mark or ("." if self.delimiter == "," else None)
        settled = mark is not None
        mark = mark or shown_mark(list(chain(*known.values()))[:20_000]) or (None if self.delimiter == ";" else ".")
        if mark:
            self._mark = mark
            self._plain = frozenset(
                j
                for j, cells in known.items()
                if cells
                and not self.columns[j].categorical
                and all(map(_PLAIN[mark].fullmatch, cells))
                and (settled or shown_mark(cells) or not any(map(AMBIGUOUS_NUMERAL.fullmatch, cells)))
            )
        in_file = sum(len(cell) + 1 for row in rows for cell in row)
        in_memory = sum(16 if j in self._plain else 40 + 2 * len(row[j]) for row in rows for j in self.columns)
        check_memory(path.stat().st_size * in_memory // in_file, "Reading it", TOO_LARGE)

    def store(self, position: int, column: Column, cells: Sequence[str]) -> None:
        text = pa.array(cells, pa.large_string())
        # A single row is left as text, for the checks on the last row.
        numbers = self._as_numbers(text) if position in self._plain and len(cells) > 1 else None
        if numbers is None:
            column.add_text(text)
        else:
            column.add_numbers(numbers)

    def _as_numbers(self, text: pa.Array) -> Floats | None:
        if self._mark == ",":
            text = pc.replace_substring(pc.replace_substring(text, ".", "?"), ",", ".")
        try:
            numbers = pc.ascii_trim_whitespace(text).cast(pa.float64()).to_numpy()
        except pa.ArrowInvalid:
            return None
        return None if _loses_digits(numbers) else numbers

    def add_regular(self, block: str, first_line: int) -> int:
        """Add a block in which each line is one ordinary row, and count them. Add nothing of any other block."""
        table = self._parse(block)
        if table is None or table.num_rows != (block.count("\n") or block.count("\r")):
            return 0
        fields = [field.combine_chunks() for field in table.columns]
        numbers = {j: fields[j].to_numpy(zero_copy_only=False) for j in self._plain}
        text = {j: field for j, field in enumerate(fields) if j not in numbers}
        blank = np.ones(table.num_rows, dtype=bool)
        for values in numbers.values():
            blank &= np.isnan(values)
        for j, field in text.items():
            empty = pc.equal(pc.utf8_trim_whitespace(field), "").to_numpy(zero_copy_only=False)
            blank &= empty
            unnamed = j not in self.header.names and j not in self.header.labels
            if (unnamed and not empty.all()) or pc.any(pc.match_substring_regex(field, '^ +"|[\r\n]')).as_py():
                return 0
        if blank.any() or any(map(_loses_digits, numbers.values())):
            return 0
        self.add_lines(first_line, table.num_rows)
        for j, column in self.columns.items():
            if j in numbers:
                column.add_numbers(numbers[j])
            else:
                column.add_text(text[j])
        return table.num_rows

    def _parse(self, block: str) -> pa.Table | None:
        types = {str(j): pa.float64() if j in self._plain else pa.large_string() for j in range(self.header.width)}
        data = block.encode()
        try:
            return pyarrow.csv.read_csv(
                pa.BufferReader(data),
                pyarrow.csv.ReadOptions(column_names=list(types), use_threads=False, block_size=len(data) + 1),
                pyarrow.csv.ParseOptions(delimiter=self.delimiter),
                pyarrow.csv.ConvertOptions(column_types=types, null_values=_NULLS, decimal_point=self._mark),
            )
        except ValueError:
            return None


def _loses_digits(numbers: Floats) -> bool:
    sizes = np.abs(numbers)
    return bool(((sizes >= EXACT_LIMIT) & (sizes <= 2.0**63)).any())
