"""Reading R's .rds and .RData files, without R."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from ..runtime.errors import InputError, listing
from ..runtime.memory import check_memory
from .cells import TOO_LARGE, Cells
from .names import choose_part
from .options import ReadOptions
from .typed import Vector, library, typed_cells

# An R object's attributes can hold any other R object.
Attributes = Mapping[str, Any]


@dataclass(frozen=True)
class _Table:
    vectors: list[tuple[str, Vector]]
    row_names: list[str | None] | None


def read_r_data(path: Path, kind: str, options: ReadOptions) -> Cells:
    check_memory(4 * path.stat().st_size, "Reading it", TOO_LARGE)
    classes = {"data.frame": _data_frame, "factor": _factor, "dgCMatrix": _sparse_matrix, "Surv": _survival}
    classes |= dict.fromkeys(("Date", "POSIXct", "POSIXlt"), _dates) | {"integer64": _long_integers}
    classes["haven_labelled_spss"] = _without_declared_gaps
    with library("rdata", "R") as rdata:
        parsed = rdata.parser.parse_file(path, extension=f".{kind}")
        encoding = options.encoding or parsed.extra.encoding or "utf-8"
        convert = rdata.conversion.SimpleConverter(classes, default_encoding=encoding).convert
        objects, unread = {"": convert(parsed)} if kind == "rds" else {}, []
        # A workspace is a linked list. A function or a model in it that rdata cannot convert must not hide the tables.
        node = parsed.object
        while kind != "rds" and node.tag is not None:
            name = convert(node.tag)
            try:
                objects[name] = convert(node.value[0])
            except (InputError, MemoryError):
                raise
            except Exception:
                unread.append(name)
            node = node.value[1]
        tables = dict(_tables("", objects))
    if not tables:
        raise InputError(
            "It holds no data frame or numeric matrix. In R, save the table with saveRDS(as.data.frame(x))."
        )
    if len(tables) > 1 and options.sheet is None:
        raise InputError(f"It holds several tables: {listing(tables)}. Choose with --sheet.")
    table = tables[choose_part(tables, 1 if options.sheet is None else options.sheet, "table")]
    cells = typed_cells(table.vectors, table.row_names, options)
    if unread and options.sheet is None:
        cells.notes.append(f"Read the table {listing(tables)}. The objects {listing(unread)} cannot be read without R.")
    return cells


def _tables(name: str, value: object) -> Iterator[tuple[str, _Table]]:
    """The tables in a workspace or a named list, by names such as `study$counts`."""
    if isinstance(value, dict):
        for key, item in value.items():
            yield from _tables(f"{name}${key}" if name else str(key), item)
    elif table := _as_table(value):
        yield name, table


def _as_table(value: object) -> _Table | None:
    if isinstance(value, _Table):
        return value
    if getattr(value, "ndim", 0) != 2:
        return None
    # A matrix with names arrives as an xarray.
    coords, dims = getattr(value, "coords", {}), getattr(value, "dims", (None, None))
    rows, columns = (coords[dim].values if dim in coords else None for dim in dims)
    return _matrix(value if isinstance(value, np.ndarray) else np.asarray(value), rows, columns)


def _matrix(values: np.ndarray, rows: np.ndarray | None, columns: np.ndarray | None) -> _Table:
    names = [""] * values.shape[1] if columns is None else _names(columns)
    vectors = [(name or "", _vector(column)) for name, column in zip(names, values.T, strict=True)]
    return _Table(vectors, None if rows is None else _names(rows))


def _names(values: np.ndarray) -> list[str | None]:
    return [None if pd.isna(name) else str(name) for name in values.tolist()]


def _vector(value: object) -> Vector:
    if isinstance(value, pd.Categorical | pd.Series):
        return value
    if isinstance(value, list | dict):  # a list column
        return np.full(len(value), np.datetime64("NaT", "s"))
    if isinstance(value, np.ma.MaskedArray):
        filled = value.data.astype(object if value.dtype == bool else float)
        filled[np.ma.getmaskarray(value)] = np.nan
        return filled
    array = np.asarray(value)
    if array.dtype.kind in "OS" and any(isinstance(cell, bytes) for cell in array.tolist()):
        raise InputError("Its text is not in the encoding that it states. Give --encoding, such as cp1252.")
    return array


def _data_frame(columns: dict[str, object], attributes: Attributes) -> _Table:
    """A matrix that is one column of the frame gives a column for each of its own, as in as.matrix()."""
    if len(names := pd.Index(attributes.get("names", ()))) > len(columns):
        raise InputError(f"Column names are repeated: {listing(names[names.duplicated()].unique())}. Rename them in R.")
    vectors = []
    for name, column in dict(columns).items():
        if inner := _as_table(column):
            vectors += [(f"{name}.{part or j}", values) for j, (part, values) in enumerate(inner.vectors, 1)]
        else:
            vectors.append((str(name), _vector(column)))
    if len({len(values) for _, values in vectors}) > 1:
        raise ValueError("its columns differ in length")
    # R stores the usual row numbers as NA and their count.
    row_names = attributes["row.names"]
    return _Table(vectors, None if np.ma.is_masked(row_names) else _names(row_names))


def _factor(codes: np.ndarray, attributes: Attributes) -> pd.Categorical:
    # addNA() makes NA a level, which pandas cannot hold.
    levels = ["NA" if level is None else level for level in _vector(attributes["levels"]).tolist()]
    positions = np.nan_to_num(_vector(codes)).astype(int) - 1
    return pd.Categorical.from_codes(positions, levels, "ordered" in attributes["class"])


def _dates(value: object, _: Attributes) -> np.ndarray:
    """R counts days or seconds, which would otherwise pass for measurements."""
    seconds = _vector(value["sec"] if isinstance(value, dict) else value)
    return np.full(len(seconds), np.datetime64("NaT", "s")) if isinstance(value, dict) else seconds.astype("M8[s]")


def _long_integers(value: np.ndarray, _: Attributes) -> pd.Series:
    """The package bit64 keeps them in the bits of doubles, with the least for NA."""
    whole = np.ascontiguousarray(value, dtype=float).view(np.int64)
    return pd.Series(whole, dtype="Int64").mask(whole == np.iinfo(np.int64).min)


def _without_declared_gaps(value: object, attributes: Attributes) -> pd.Series:
    """The package haven can leave SPSS's codes for a gap among the values."""
    values = pd.Series(_vector(value))
    values = values.mask(values.isin(attributes.get("na_values", ())))
    return values.mask(values.between(*attributes["na_range"])) if "na_range" in attributes else values


def _survival(value: object, attributes: Attributes) -> _Table:
    return _matrix(np.asarray(value), None, attributes["dimnames"][1])


def _sparse_matrix(value: SimpleNamespace, _: Attributes) -> _Table:
    shape = tuple(value.Dim.tolist())
    check_memory(24 * shape[0] * shape[1], "Reading it", TOO_LARGE)
    matrix = sparse.csc_array((value.x, value.i, value.p), shape)
    matrix.check_format(full_check=True)
    rows, columns = value.Dimnames.values() if isinstance(value.Dimnames, dict) else value.Dimnames
    return _matrix(matrix.toarray(), rows, columns)
