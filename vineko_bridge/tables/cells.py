"""The cells of a file, gathered column by column before their types are known."""

from array import array
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa

from ..runtime.arrays import Floats, Ints
from ..runtime.errors import InputError, listing
from .names import find_column
from .options import ReadOptions

TOO_LARGE = "Save fewer rows or columns, or use a machine with more memory."


class Column:
    """Each cell is either a number already, or text still to be understood."""

    def __init__(self, name: str, *, categorical: bool = False) -> None:
        self.name = name
        self.categorical = categorical
        self._numbers = array("d")
        self._text: list[pa.Array] = []
        self._rows: list[Ints] = []

    def add_numbers(self, numbers: Floats) -> None:
        self._numbers.frombytes(numbers.tobytes())

    def add_text(self, text: pa.Array, numbers: Floats | None = None) -> None:
        """Append cells. Where `text` is null, the cell is the one in `numbers`, or else a gap."""
        rows = np.flatnonzero(text.is_valid().to_numpy(zero_copy_only=False)) if text.null_count else range(len(text))
        self._rows.append(np.asarray(rows, dtype=np.int64) + len(self._numbers))
        self._text.append(text.drop_null() if text.null_count else text)
        self.add_numbers(np.full(len(text), np.nan) if numbers is None else numbers)

    def last_text(self) -> str:
        """The last cell, if it is text."""
        is_text = self._rows and len(self._rows[-1]) and self._rows[-1][-1] == len(self._numbers) - 1
        return self._text[-1][-1].as_py() if is_text else ""

    def unpack(self, n_rows: int) -> tuple[Floats, list[str], Ints, Ints]:
        """The first rows as: the numbers (NaN elsewhere), the distinct texts, their rows, and which text is where."""
        numbers = np.frombuffer(self._numbers)[:n_rows]
        rows = np.concatenate([np.empty(0, np.int64), *self._rows])
        rows = rows[rows < n_rows]
        text = pa.chunked_array(self._text, pa.large_string())[: len(rows)].combine_chunks().dictionary_encode()
        return numbers, text.dictionary.to_pylist(), rows, text.indices.to_numpy()


@dataclass
class Cells:
    """The wanted columns by their position in the file, and what the file says about them."""

    columns: dict[int, Column]
    lines: Sequence[int] = ()
    unit: str = "line"
    delimiter: str | None = None
    bare_na: bool = False
    notes: list[str] = field(default_factory=list)

    def place(self, row: int) -> str:
        return f"{self.unit} {self.lines[row]}"


def choose_columns(names: dict[int, str], options: ReadOptions) -> dict[int, Column]:
    """Apply --drop and --categorical to the names, and refuse repeated ones."""
    dropped = {find_column(names.values(), name) for name in options.drop}
    categorical = {find_column(names.values(), name) for name in options.categorical}
    positions: dict[str, list[int]] = {}
    for position, name in names.items():
        if name not in dropped:
            positions.setdefault(name, []).append(position)
    repeated = [
        f"{name!r} (columns {listing(position + 1 for position in found)})"
        for name, found in positions.items()
        if len(found) > 1
    ]
    if repeated:
        raise InputError(
            f"Column names are repeated: {listing(repeated, 4, quote=False)}. Rename them, leave them out with "
            "--drop NAME, or give --header-row if the names are on another line."
        )
    return {found[0]: Column(name, categorical=name in categorical) for name, found in positions.items()}
