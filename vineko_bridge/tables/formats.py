"""Telling a file's format, by its first bytes where they show it and otherwise by its suffix."""

import re
from pathlib import Path

from ..runtime.errors import InputError
from ..runtime.files import FilePath
from .cells import Cells
from .delimited import read_delimited
from .geo import SERIES_MATRIX, read_series_matrix
from .h5ad import read_h5ad
from .layouts import apply_known_layout
from .options import ReadOptions
from .r_data import read_r_data
from .spss_stata_sas import read_labelled
from .unpacking import ZIP, first_bytes, unpacked

_SIGNATURES = {
    "xlsx": ZIP,
    "parquet": rb"PAR1\x15",
    "sav": rb"\$FL[23]@",
    "dta": rb"<stata_dta>|[\x69-\x73][\x01\x02]\x01\x00",
    "sas7bdat": rb"\x00{12}\xc2\xea\x81\x60\xb3\x14\x11\xcf",
    "xpt": rb"HEADER RECORD\*{7}LIB",
    "rdata": rb"RD[XAB][23]\r?\n",
    "rds": rb"X\n\x00\x00\x00[\x02\x03]|A\r?\n[23]\r?\n\d{6}\r?\n\d{6}\r?\n",
    "h5ad": rb"\x89HDF\r\n",
}
_BY_SUFFIX = ("xlsx", "parquet", "por")
_REFUSED = {
    rb"\xd0\xcf\x11\xe0": "It is an old .xls workbook, or has a password. Save it as xlsx or CSV, without one.",
    rb"(?s).{257}ustar(?:\x00|  \x00)": "It is a tar archive. Unpack it, and give the table.",
    rb"\x28\xb5\x2f\xfd|7z\xbc\xaf|Rar!\x1a": "It is a zstd, 7z or rar archive. Unpack it, and give the table.",
}


def read_cells(path: FilePath, options: ReadOptions) -> Cells:
    with unpacked(path) as plain:
        start = first_bytes(plain)
        match kind := _format(start, plain.suffix.lower()[1:]):
            case "xlsx":
                from .workbook import read_workbook  # slow to import

                cells = read_workbook(plain, options)
            case "parquet":
                from .parquet import read_parquet  # slow to import

                cells = read_parquet(plain, options)
            case "rds" | "rdata":
                cells = read_r_data(plain, kind, options)
            case "h5ad":
                cells = read_h5ad(plain, options)
            case "text" if SERIES_MATRIX.match(start):
                cells = read_series_matrix(plain, start, options)
            case "text":
                cells = read_delimited(plain, start, options)
            case _:
                cells = read_labelled(plain, kind, Path(path), options)
    if not cells.n_rows:
        raise InputError("It has a header but no rows of data.")
    return apply_known_layout(cells, options)


def _format(start: bytes, suffix: str) -> str:
    if not start:
        raise InputError("It is empty.")
    for signature, message in _REFUSED.items():
        if re.match(signature, start):
            raise InputError(message)
    shown = (kind for kind, signature in _SIGNATURES.items() if re.match(signature, start))
    return next(shown, suffix if suffix in _BY_SUFFIX else "text")
