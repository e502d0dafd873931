"""The arguments that name the input files and say how to read them."""

import argparse
from typing import Any

NAMES: dict[str, Any] = {"action": "extend", "nargs": "+", "default": [], "metavar": "NAME"}


def add_reading_flags(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help="a CSV, TSV, xlsx or Parquet file")
    add = parser.add_argument_group("reading the file", "Each is worked out unless it is given.").add_argument
    add("--encoding", help="such as utf-8 or cp1252")
    add("--delimiter", metavar="CHAR", help="one character, or the word tab")
    add("--decimal", metavar="CHAR", help="the decimal mark")
    add("--thousands", metavar="CHAR", help="the thousands separator")
    add("--header-row", type=int, metavar="N", help="the line with the column names, from 1")
    add("--sheet", help="the name or number of a sheet")
    add("--na", action="extend", nargs="+", default=[], metavar="WORD", help="further spellings of a missing value")
    add("--categorical", **NAMES, help="read these columns as categories")
    add("--drop", **NAMES, help="leave these columns out")
