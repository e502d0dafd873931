"""Reading an AnnData file: a matrix with the samples in its rows, and a table that describes them."""

from pathlib import Path

import numpy as np
from scipy import sparse

from ..runtime.errors import InputError
from ..runtime.memory import check_memory
from .cells import TOO_LARGE, Cells
from .names import choose_part
from .options import ReadOptions
from .typed import library, typed_cells

_BYTES_PER_CELL = 24


def read_h5ad(path: Path, options: ReadOptions) -> Cells:
    # Only the parts that are used are read, since the other layers and the graphs can be much larger.
    with library("anndata", "AnnData") as anndata, library("h5py", "AnnData") as h5py, h5py.File(path, "r") as file:
        if "obs" not in file or "var" not in file:
            raise InputError("It is an HDF5 file, but not AnnData's .h5ad. Save it as .h5ad or CSV.")
        matrices = ({"X": file["X"]} if "X" in file else {}) | dict(file.get("layers", {}))
        matrix = matrices[choose_part(matrices, "X" if options.sheet is None else options.sheet, "layer")]
        samples, variables = (anndata.io.read_elem(file[name]) for name in ("obs", "var"))
        check_memory(_BYTES_PER_CELL * len(samples) * len(variables), "Reading it", TOO_LARGE)
        values = anndata.io.read_elem(matrix)
        values = values.toarray(order="F") if sparse.issparse(values) else np.asarray(values)
        if values.shape != (len(samples), len(variables)):
            raise ValueError("its matrix and its names differ in size")
    vectors = list(zip(map(str, variables.index), values.T, strict=True))
    return typed_cells(vectors, list(map(str, samples.index)), options, list(samples.items()))
