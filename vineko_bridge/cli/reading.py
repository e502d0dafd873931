"""From the arguments to a table."""

from argparse import Namespace
from collections.abc import Sequence

import pandas as pd

from ..runtime.errors import InputError
from ..tables import ReadOptions, find_column, read_table


def read_data(args: Namespace, responses: Sequence[str | None]) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The covariates, and those of the response columns that are named."""
    options = ReadOptions(
        args.encoding,
        args.delimiter,
        args.decimal,
        args.thousands,
        args.header_row,
        args.sheet,
        args.na,
        args.categorical,
        args.drop,
    )
    table = read_table(args.file, options)
    names = [find_column(table.columns, name) for name in responses if name is not None]
    if len(set(names)) < len(names):
        raise InputError(f"--target and --event both name {names[0]!r}. Give the time and the event.")
    return table.drop(columns=names), table[names]


def input_files(args: Namespace) -> list[str | None]:
    """The files that a run reads, and so must not write."""
    return [args.file, args.load]
