"""Where results go, checked before the work begins, and how they are printed."""

import json
import math
import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import pandas as pd

from ..runtime.errors import InputError
from ..tables import check_table_name


def check_outputs(inputs: Iterable[str | None], table: str | None, other: str | None) -> None:
    taken = {Path(path): "an input" for path in inputs if path}
    for output in map(Path, filter(None, (table, other))):
        for path, role in taken.items():
            linked = output.exists() and path.exists() and output.samefile(path)
            if linked or output.resolve() == path.resolve():
                raise InputError(f"Cannot write {output}: it is {role} of this run. Choose another name.")
        if output.is_dir() or not os.access(output.resolve().parent, os.W_OK):
            raise InputError(f"Cannot write {output}: give a file name in a folder that exists and is writable.")
        taken[output] = "another output"
    if table:
        check_table_name(table)


def print_json(result: dict[str, Any]) -> None:
    print(json.dumps(_finite(result), indent=2))


def print_table(table: pd.DataFrame) -> None:
    """Without the columns that are empty throughout, and without control characters, which a terminal would obey."""
    cells = table.reset_index().map(_cell)
    cells = cells.loc[:, (cells != "").any()]
    widths = {name: max(len(name), column.str.len().max()) for name, column in cells.items()}
    for row in [cells.columns, *cells.itertuples(index=False)]:
        print("  ".join(text.ljust(width) for text, width in zip(row, widths.values(), strict=True)).rstrip())


def _cell(value: Any) -> str:
    text = "" if pd.isna(value) else f"{value:.3g}" if isinstance(value, float) else str(value)
    return "".join(letter if letter.isprintable() else " " for letter in text)


def _finite(value: Any) -> Any:
    """JSON has no NaN or infinity, so they become null."""
    if isinstance(value, dict):
        return {name: _finite(item) for name, item in value.items()}
    if isinstance(value, list):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
