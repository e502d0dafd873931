"""Reading a series matrix of the Gene Expression Omnibus.

Lines that start with ! describe the series and its samples. A table with a row for each probe follows, between two
marker lines. For most sequencing studies it has no rows, and the file is only a sample sheet.
"""

import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from ..runtime.errors import InputError
from .cells import Cells, Column, Role, choose_columns, text_column
from .decoding import open_text
from .delimited import read_delimited
from .options import ReadOptions
from .rows import END_OF_SERIES_MATRIX
from .transposing import SAMPLE, transpose

SERIES_MATRIX = re.compile(rb'(?:\xef\xbb\xbf)?\s*"?!(?:Series_|Sample_|series_matrix_table_begin)')
_FIELDS = re.compile(r"!Sample_(title|source_name_ch\d|description)")
_CHARACTERISTICS = re.compile(r"!Sample_(characteristics_ch(\d))")


def read_series_matrix(path: Path, start: bytes, options: ReadOptions) -> Cells:
    rows = []
    with open_text(path, start, options.encoding) as text:
        for line in text.lines():
            rows.append([cell.strip().strip('"') for cell in line.lstrip("\ufeff").rstrip("\r\n").split("\t")])
            if rows[-1][0] == "!series_matrix_table_begin":
                break
        samples = [cell.strip().strip('"') for cell in text.read().rstrip().split("\t")[1:]]
        has_probes = END_OF_SERIES_MATRIX not in text.read()
    with open(path, "rb") as file:
        file.seek(max(0, path.stat().st_size - 2**16))
        if not samples or END_OF_SERIES_MATRIX.encode() not in file.read():
            raise InputError(f"It is a GEO series matrix without the line {END_OF_SERIES_MATRIX}. Download it again.")
    if has_probes:
        layout = replace(options, delimiter="\t", decimal=options.mark or ".", header_row=len(rows) + 1)
        cells = transpose(read_delimited(path, start, layout), layout)
    else:
        cells = Cells({}, [], range(2, len(samples) + 2), "column", transposed=True, notes=text.notes)
        cells.append([text_column(SAMPLE, Role.LABEL, samples)])
    cells.append(_annotations(rows, samples, cells.having(Role.LABEL)[0].as_names(cells.n_rows), options))
    return cells


def _annotations(rows: list[list[str]], samples: list[str], kept: list[str], options: ReadOptions) -> Iterator[Column]:
    """A characteristic is written `name: value`, and need not be on the same line for every sample."""
    samples = next((row[1:] for row in rows if row[0] == "!Sample_geo_accession"), samples)
    fields: dict[str, dict[str, str]] = {}
    for tag, *entries in rows:
        for sample, entry in zip(samples, entries, strict=False):
            if found := _CHARACTERISTICS.fullmatch(tag):
                name, value = entry.split(":", 1) if ":" in entry else (found[1], entry)
                # The second channel of an array usually repeats the names of the first.
                name = name.strip() if found[2] == "1" else f"{name.strip()}:ch{found[2]}"
            elif found := _FIELDS.fullmatch(tag):
                name, value = found[1], entry
            if found and value.strip():
                values = fields.setdefault(name, {})
                values[sample] = f"{values[sample]};{value}" if sample in values else value
    for column in choose_columns(dict(enumerate(fields)), options).values():
        role = Role.ANNOTATION if column.role is Role.VARIABLE else column.role
        annotation = text_column(column.name, role, map(fields[column.name].get, kept))
        annotation.categorical = column.categorical
        yield annotation
