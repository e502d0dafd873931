"""From the arguments to a table."""

from argparse import Namespace
from collections.abc import Sequence
from dataclasses import replace
from itertools import chain

import pandas as pd

from ..runtime.errors import InputError
from ..tables import ReadOptions, find_column, read_table
from ..tables.options import LAYOUT_FIELDS


def read_data(args: Namespace, responses: Sequence[str | None]) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The covariates, and those of the response columns that are named."""
    table = read_table(args.file, _options(args, responses))
    names = [find_column(table.columns, name) for name in responses if name is not None]
    if len(set(names)) < len(names):
        raise InputError(f"--target and --event both name {names[0]!r}. Give the time and the event.")
    return table.drop(columns=names), table[names]


def input_files(args: Namespace) -> list[str | None]:
    """The files that a run reads, and so must not write."""
    return [args.file, args.load, *(joined.file for joined in args.join)]


def _options(args: Namespace, responses: Sequence[str | None]) -> ReadOptions:
    flagged = [*responses, getattr(args, "clusters", None), *args.keep, *chain(*args.group), *args.use]
    return replace(
        _layout(args),
        na_values=args.na,
        categorical=args.categorical,
        drop=args.drop,
        join=[(joined.file, _layout(joined)) for joined in args.join],
        id=args.id,
        use=[name for name in flagged if name is not None],
        use_all=args.use_all,
    )


def _layout(args: Namespace) -> ReadOptions:
    return ReadOptions(**{field: value for field, value in vars(args).items() if field in LAYOUT_FIELDS})
