"""Writing a data frame so that its text stays text and its numbers keep every bit."""

import codecs
import csv
import io
import math
import re
from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache, partial
from pathlib import Path
from typing import Any, BinaryIO

import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
from openpyxl.cell import WriteOnlyCell

from ..runtime.errors import InputError, listing
from ..runtime.files import FilePath, write_atomically
from .guarding import SIGNATURE, guard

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


def _rows(frame: pd.DataFrame) -> Iterator[Sequence[Any]]:
    """The names, then each row as Python values with None for a gap. A row of gaps starts with NaN, to be kept."""
    yield [str(name) for name in frame.columns]
    step = 1 + _BATCH_CELLS // (1 + frame.shape[1])
    for start in range(0, len(frame), step):
        batch = frame.iloc[start : start + step]
        values, gaps = batch.astype(object).to_numpy(copy=True), batch.isna().to_numpy(dtype=bool)
        values[gaps] = None
        values[gaps.all(axis=1), :1] = math.nan
        yield from values.tolist()


def _write_delimited(frame: pd.DataFrame, file: BinaryIO, delimiter: str) -> None:
    worded = [frame.columns, *(values.unique() for _, values in frame.items() if values.dtype.kind not in "biuf")]
    if not all(str(text).isascii() for texts in worded for text in texts):
        file.write(codecs.BOM_UTF8)
    # Quotes around every text keep a spreadsheet that splits at semicolons from finding a formula inside one.
    stream = io.TextIOWrapper(file, "utf-8", "replace", newline="")
    writer = csv.writer(stream, delimiter=delimiter, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC)
    guarded = lru_cache(2**16)(guard)
    try:
        writer.writerows([guarded(cell) if isinstance(cell, str) else cell for cell in row] for row in _rows(frame))
    finally:
        stream.detach()


def _write_workbook(frame: pd.DataFrame, file: BinaryIO) -> None:
    if len(frame) > _SHEET_ROWS or frame.shape[1] > _SHEET_COLUMNS:
        raise InputError(
            f"A sheet holds {_SHEET_ROWS:,} rows and {_SHEET_COLUMNS:,} columns, and this table has {len(frame):,} and "
            f"{frame.shape[1]:,}. Write .csv or .parquet."
        )
    book = openpyxl.Workbook(write_only=True)
    book.properties.creator = book.properties.lastModifiedBy = SIGNATURE
    sheet = book.create_sheet("table")
    try:
        for row in _rows(frame):
            sheet.append([_sheet_cell(sheet, value) for value in row])
    except BaseException:
        sheet.close()
        raise
    book.save(file)


def _sheet_cell(sheet: Any, value: Any) -> Any:
    if value is None or pd.api.types.is_bool(value):
        return value if value is None else bool(value)
    is_number = pd.api.types.is_integer(value) or pd.api.types.is_float(value)
    text = _NOT_XML.sub(lambda found: f"_x{ord(found[0]):04X}_", str(value))
    if len(text) > _CELL_CHARACTERS:
        raise InputError(f"A cell of a sheet holds {_CELL_CHARACTERS:,} characters at most. Write .csv or .parquet.")
    # Numbers go in as their digits, because openpyxl would round them to 16.
    cell = WriteOnlyCell(sheet, text or "'")
    cell.data_type = "n" if is_number and math.isfinite(value) else "s"
    if text and isinstance(value, str):
        cell.quotePrefix = True
    return cell


def _write_parquet(frame: pd.DataFrame, file: BinaryIO) -> None:
    columns = [_arrow_column(values) for _, values in frame.items()]
    table = pa.table(columns, names=[str(name) for name in frame.columns], metadata={SIGNATURE: ""})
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
