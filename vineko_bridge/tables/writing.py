"""Writing a data frame so that its text stays text and its numbers keep every bit."""

import codecs
import math
import re
from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache, partial
from pathlib import Path
from typing import TYPE_CHECKING, BinaryIO

import pandas as pd
import pyarrow as pa

from ..runtime.errors import InputError, listing
from ..runtime.files import FilePath, write_atomically
from .guarding import SIGNATURE, guard

if TYPE_CHECKING:  # openpyxl is slow to import, so only a workbook loads it.
    from openpyxl.cell import Cell
    from openpyxl.worksheet._write_only import WriteOnlyWorksheet

_BATCH_CELLS = 200_000
_SHEET_ROWS, _SHEET_COLUMNS, _CELL_CHARACTERS = 1_048_575, 16_384, 32_767
# XML has no control characters, so xlsx spells them _x000D_, and escapes text that looks like that.
_NOT_XML = re.compile("[\0-\x08\x0b-\x1f\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4})")


def write_table(frame: pd.DataFrame, path: FilePath) -> None:
    """Write .csv, .tsv, .xlsx or .parquet, whole or not at all, without the index."""
    writer = _WRITERS[check_table_name(path)]
    with write_atomically(path) as file:
        writer(frame, file)


def check_table_name(path: FilePath) -> str:
    """The suffix of a name that `write_table` accepts."""
    suffix = Path(path).suffix.lower()
    if suffix not in _WRITERS:
        raise InputError(f"Cannot write {path}: its name must end in one of {listing(_WRITERS)}.")
    return suffix


def _rows(frame: pd.DataFrame) -> Iterator[Sequence[object]]:
    """The names, then each row as Python values with None for a gap."""
    yield [str(name) for name in frame.columns]
    step = 1 + _BATCH_CELLS // (1 + frame.shape[1])
    for start in range(0, len(frame), step):
        batch = frame.iloc[start : start + step]
        values = batch.astype(object).to_numpy(copy=True)
        values[batch.isna().to_numpy(dtype=bool)] = None
        yield from values.tolist()


def _is_empty(value: object) -> bool:
    return value is None or (isinstance(value, str) and not value)


def _write_delimited(frame: pd.DataFrame, file: BinaryIO, delimiter: str) -> None:
    worded = [frame.columns, *(values.unique() for _, values in frame.items() if values.dtype.kind not in "biuf")]
    if not all(str(text).isascii() for texts in worded for text in texts):
        file.write(codecs.BOM_UTF8)
    # R takes an empty cell for a gap only among numbers and truth values.
    gaps = ["" if dtype.kind in "biuf" else "NA" for dtype in frame.dtypes]
    for row in _rows(frame):
        line = delimiter.join([gap if value is None else _field(value) for value, gap in zip(row, gaps, strict=True)])
        # Readers skip a row of empty cells.
        file.write(f"{line if line.strip(delimiter) else 'NA' + line}\n".encode("utf-8", "replace"))


def _field(value: object) -> str:
    if isinstance(value, str):
        return _text_field(value)
    return str(value) if isinstance(value, float) or pd.api.types.is_number(value) else _quoted(str(value))


@lru_cache(2**12)
def _text_field(text: str) -> str:
    return _quoted(guard(text)) if text else ""


def _quoted(text: str) -> str:
    """Quotes around every text keep a spreadsheet that splits at semicolons from finding a formula inside one."""
    return '"' + text.replace('"', '""') + '"'


def _write_workbook(frame: pd.DataFrame, file: BinaryIO) -> None:
    if len(frame) > _SHEET_ROWS or frame.shape[1] > _SHEET_COLUMNS:
        raise InputError(
            f"A sheet holds {_SHEET_ROWS:,} rows and {_SHEET_COLUMNS:,} columns, and this table has {len(frame):,} and "
            f"{frame.shape[1]:,}. Write .csv or .parquet."
        )
    import openpyxl

    book = openpyxl.Workbook(write_only=True)
    book.properties.creator = book.properties.lastModifiedBy = SIGNATURE
    sheet = book.create_sheet("table")
    try:
        for row in _rows(frame):
            # Readers skip a row of empty cells, and take the error value for a gap.
            sheet.append(["#N/A"] if all(map(_is_empty, row)) else [_sheet_cell(sheet, value) for value in row])
    except BaseException:
        sheet.close()
        raise
    book.save(file)


def _sheet_cell(sheet: "WriteOnlyWorksheet", value: object) -> "Cell | bool | None":
    if _is_empty(value):
        return None
    if pd.api.types.is_bool(value):
        return bool(value)
    is_number = pd.api.types.is_integer(value) or pd.api.types.is_float(value)
    text = _NOT_XML.sub(lambda found: f"_x{ord(found[0]):04X}_", str(value))
    if len(text) > _CELL_CHARACTERS:
        raise InputError(f"A cell of a sheet holds {_CELL_CHARACTERS:,} characters at most. Write .csv or .parquet.")
    from openpyxl.cell import WriteOnlyCell

    # Numbers go in as their digits, because openpyxl would round them to 16.
    cell = WriteOnlyCell(sheet, text)
    cell.data_type = "n" if is_number and math.isfinite(float(text)) else "s"
    if isinstance(value, str):
        cell.quotePrefix = True
    return cell


def _write_parquet(frame: pd.DataFrame, file: BinaryIO) -> None:
    columns = [_arrow_column(values) for _, values in frame.items()]
    table = pa.table(columns, names=[str(name) for name in frame.columns], metadata={SIGNATURE: ""})
    import pyarrow.parquet as pq

    with pq.ParquetWriter(file, table.schema) as writer:
        step = 1 + 25 * _BATCH_CELLS // (1 + len(columns))
        for start in range(0, len(table), step):
            writer.write_table(table.slice(start, step))


def _arrow_column(values: pd.Series) -> pa.Array:
    try:
        return pa.array(values, from_pandas=True)
    except (pa.ArrowInvalid, pa.ArrowTypeError):
        return pa.array(values.map(str, na_action="ignore"), from_pandas=True)


_WRITERS: dict[str, Callable[[pd.DataFrame, BinaryIO], None]] = {
    ".csv": partial(_write_delimited, delimiter=","),
    ".tsv": partial(_write_delimited, delimiter="\t"),
    ".xlsx": _write_workbook,
    ".parquet": _write_parquet,
}
