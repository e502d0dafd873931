"""Reading delimited text.

The csv module splits the first rows, any block that is irregular, and all of a very wide file. Arrow reads the other
blocks. Either way, the columns that began with plain numbers go straight into floats.
"""

import io
from collections.abc import Iterator, Sequence
from itertools import chain
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from ..runtime.arrays import Floats, Ints
from ..runtime.memory import check_memory
from .bulk import PlainColumns, loses_digits
from .cells import TOO_LARGE, Cells, Column, Role, add_block
from .decoding import Text, open_text
from .dialect import Records, declared_delimiter, find_delimiter
from .header import HEAD_ROWS, Header, Record, find_header, is_blank, take_head
from .names import is_id_name, present_names
from .options import ReadOptions
from .rows import END_OF_SERIES_MATRIX, Body
from .spellings import GAPS

BLOCK_CHARACTERS = 2**23
# In a smaller file the first rows stay text, so that each column is judged on its own.
LARGE_FILE = 2**20
# Arrow spends some time on each column of each block, which in a wider file would grow as the square of the width.
WIDEST_FOR_ARROW = 2000
_FEWEST_ROWS_TO_STORE = 256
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
        body.start(sample, options, path.stat().st_size)
        last_line = _read_blocks("".join(unread), text, records, body)
    cells = body.finish()
    cells.notes += text.notes
    # R quotes every text and leaves a missing one as a bare NA.
    quoted = all('"' in line for line in first[header.line - 1 :][:2])
    names_quoted = "".join(first[header.line - 1 : header.line]).count('"') >= 2 * len(header.names)
    cells.bare_na = (quoted or (names_quoted and text.n_quotes > 2 * header.width)) and not text.quotes_na
    if header.short and not quoted:
        cells.notes.append(
            f"The rows have one field more than the header on line {header.line}, so the first was taken for a row "
            f"label. If a value contains {delimiter!r} instead, the columns are shifted: put that value in quotes."
        )
    if not last_line.endswith(("\n", "\r", '"', END_OF_SERIES_MATRIX)) and not is_blank(last_line.split(delimiter)):
        cells.notes += _note_short_last_value(cells, sample, header.width - 1, last_line.split(delimiter)[-1])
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


def _note_short_last_value(cells: Cells, sample: list[Record], position: int, last: str) -> list[str]:
    """Note a file that stops, without a line end, in a value shorter than all those above it."""
    lengths = [len(row[position]) for _, row in sample[:-1] if len(row) > position]
    if len(lengths) < 10 or len(last) >= min(lengths):
        return []
    return [f"The last row may be cut off: the file stops on {cells.place(-1)} with the short value {last!r}."]


class _TextBody(Body):
    def __init__(self, header: Header, options: ReadOptions, delimiter: str) -> None:
        super().__init__(header, options, delimiter)
        self._plain = PlainColumns()
        # Batches of rows that wait for their columns: the numbers, the texts, and each text's row and column.
        self._waiting: list[tuple[Floats, pa.Array, Ints, Ints]] = []
        self._n_waiting = 0

    def start(self, head: list[Record], options: ReadOptions, file_size: int) -> None:
        """Add the first rows, find the columns of plain numbers, and check that the whole file will fit in memory."""
        plain, large = self._plain, file_size > LARGE_FILE
        if rows := [cells for _, cells in head if len(cells) >= self.named_width]:
            by_position, stated = list(zip(*rows, strict=False)), present_names(self.header.names.values(), options.id)
            first = min(self.header.names, default=0)
            candidates = {
                j: by_position[j]
                for j, column in self.columns.items()
                if column.name not in stated and not _must_stay_text(column, by_position[j], j == first, options)
            }
            plain = PlainColumns.find(candidates, options.mark, self.delimiter, large)
            in_file = sum(sum(map(len, row)) + len(row) for row in rows)
            texts = [cell for j in self.columns.keys() - plain.positions for cell in by_position[j]]
            in_memory = 16 * len(rows) * len(plain.positions) + sum(40 + 2 * len(cell) for cell in texts)
            check_memory(file_size * in_memory // in_file, "Reading it", TOO_LARGE)
        if large:
            self._plain = plain
        self.add(head)
        self._plain = plain

    def store(self, rows: list[list[str]]) -> None:
        width, positions = self.named_width, np.fromiter(self.columns, np.int64)
        text = pa.array(list(chain.from_iterable(row[:width] for row in rows)), pa.large_string())
        index = width * np.arange(len(rows))[:, None] + positions
        plain = np.isin(positions, list(self._plain.positions))
        numbers, is_text = np.full(index.shape, np.nan), np.ones(index.shape, dtype=bool)
        if plain.any():
            parsed, others = self._plain.parse(text.take(index[:, plain].ravel()))
            numbers[:, plain], is_text[:, plain] = parsed.reshape(len(rows), -1), others.reshape(len(rows), -1)
        at, owners = np.nonzero(is_text)
        self._waiting.append((numbers, text.take(index[is_text]), at + self._n_waiting, owners))
        self._n_waiting += len(rows)
        if self._n_waiting >= _FEWEST_ROWS_TO_STORE:
            self._store_waiting()

    def _store_waiting(self) -> None:
        if self._waiting:
            numbers, text, rows, owners = zip(*self._waiting, strict=True)
            self._waiting, self._n_waiting = [], 0
            block, columns = np.concatenate(numbers).T, list(self.columns.values())
            del numbers
            add_block(columns, block, pa.concat_arrays(text), np.concatenate(owners), np.concatenate(rows))

    def finish(self) -> Cells:
        self._store_waiting()
        cells = super().finish()
        cells.mark = self._plain.mark if self._plain.mark_seen else None
        return cells

    def add_regular(self, block: str, first_line: int) -> int:
        """Add a block in which each line is one ordinary row, and count them. Add nothing of any other block."""
        if self.header.width > WIDEST_FOR_ARROW or (self._plain.mark is None and self._plain.positions):
            return 0
        table = self._parse(block)
        if table is None or table.num_rows != (block.count("\n") or block.count("\r")):
            return 0
        fields = [field.combine_chunks() for field in table.columns]
        numbers = {j: fields[j].to_numpy(zero_copy_only=False) for j in self._plain.positions}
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
        if blank.any() or any(loses_digits(values).any() for values in numbers.values()):
            return 0
        self._store_waiting()
        self.add_lines(first_line, table.num_rows)
        for j, column in self.columns.items():
            if j in numbers:
                column.add_numbers(numbers[j])
            else:
                column.add_text(text[j])
        return table.num_rows

    def _parse(self, block: str) -> pa.Table | None:
        plain, mark = self._plain.positions, self._plain.mark or "."
        types = {str(j): pa.float64() if j in plain else pa.large_string() for j in range(self.header.width)}
        data = block.encode()
        try:
            return pyarrow.csv.read_csv(
                pa.BufferReader(data),
                pyarrow.csv.ReadOptions(column_names=list(types), use_threads=False, block_size=len(data) + 1),
                pyarrow.csv.ParseOptions(delimiter=self.delimiter),
                pyarrow.csv.ConvertOptions(column_types=types, null_values=_NULLS, decimal_point=mark),
            )
        except ValueError:
            return None


def _must_stay_text(column: Column, head: Sequence[str], is_first: bool, options: ReadOptions) -> bool:
    """Categories do, and whatever may name the samples: as numbers, 007 would be 7, and 1.10 would be 1.1."""
    if column.categorical or column.role is not Role.VARIABLE:
        return True
    if not is_first and not is_id_name(column.name):
        return False
    return bool(options.join) or any(cell[:1] == "0" and cell[1:].isdigit() for cell in head)
