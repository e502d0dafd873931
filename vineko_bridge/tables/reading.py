"""From a path to a data frame."""

import warnings
from pathlib import Path

import pandas as pd

from ..runtime.errors import ColumnWarning, InputError
from ..runtime.files import FilePath
from .cells import TOO_LARGE, Cells
from .conversion import convert
from .delimited import read_delimited
from .options import ReadOptions
from .parquet import read_parquet
from .totals import ends_in_sums, totals_label
from .workbook import read_workbook

_DEFAULTS = ReadOptions()
_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "It is an old .xls workbook, or has a password. Save it as xlsx or CSV, without one.",
    b"\x1f\x8b": "It is compressed with gzip. Unpack it, or save the table as CSV.",
}
# pandas is slow, and warns, when more columns than this lie in separate arrays.
_MOST_SEPARATE_COLUMNS = 100


def read_table(path: FilePath, options: ReadOptions = _DEFAULTS) -> pd.DataFrame:
    """Read delimited text, xlsx or Parquet by the rules in docs/files.md.

    Columns come back as int64, float64, bool or text, or as categories where `options.categorical` or a Parquet file
    says so. Gaps are NaN. Whatever is set aside or guessed gives a `ColumnWarning`, and every fault an `InputError`.
    """
    try:
        cells = _read_cells(Path(path), options)
        frame = _build_frame(cells, options)
    except InputError as error:
        raise InputError(f"Cannot read {path}. {error}") from error
    except OSError as error:
        raise InputError(f"Cannot read {path}. {error.strerror or error}.") from error
    except MemoryError as error:
        raise InputError(f"Cannot read {path}. It does not fit in memory. {TOO_LARGE}") from error
    for note in cells.notes:
        warnings.warn(note, ColumnWarning, stacklevel=2)
    return frame


def _read_cells(path: Path, options: ReadOptions) -> Cells:
    if not path.exists():
        raise InputError("There is no such file.")
    if not path.is_file():
        raise InputError(f"It is {'a directory' if path.is_dir() else 'not an ordinary file'}. Give a table file.")
    with open(path, "rb") as file:
        start = file.read(2**16)
    if not start:
        raise InputError("It is empty.")
    for signature, message in _OTHER_FORMATS.items():
        if start.startswith(signature):
            raise InputError(message)
    suffix = path.suffix.lower()
    if start.startswith(b"PK\x03\x04") or suffix == ".xlsx":
        return read_workbook(path, options)
    if start.startswith(b"PAR1\x15") or suffix == ".parquet":
        return read_parquet(path, options)
    return read_delimited(path, start, options)


def _build_frame(cells: Cells, options: ReadOptions) -> pd.DataFrame:
    n_rows = len(cells.lines)
    if not n_rows:
        raise InputError("It has a header but no rows of data.")
    if n_rows > 2 and (label := totals_label(cells)):
        n_rows -= 1
        cells.notes.append(f"Set aside the totals row on {cells.place(-1)}, which is labelled {label!r}.")
    values = convert(cells, n_rows, options)
    if not values:
        raise InputError(" ".join(["It has no columns left to use.", *cells.notes]))
    frame = pd.DataFrame(values, copy=len(values) > _MOST_SEPARATE_COLUMNS)
    if ends_in_sums(frame):
        cells.notes.append(
            f"The last row ({cells.place(n_rows - 1)}) holds the sums of the rows above. If it is a totals row, "
            "delete it: it is being read as data."
        )
    return frame
