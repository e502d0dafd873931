"""Reading the files of SPSS, Stata and SAS, with their value labels and declared missing values."""

import re
from collections import Counter
from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from ..runtime.errors import listing
from ..runtime.memory import check_memory
from .cells import TOO_LARGE, Cells, level_text, number_text
from .names import present_names
from .numerals import to_number
from .options import ReadOptions
from .typed import Vector, library, typed_cells

_READERS = {
    "sav": ("SPSS", "read_sav"),
    "por": ("SPSS", "read_por"),
    "dta": ("Stata", "read_dta"),
    "sas7bdat": ("SAS", "read_sas7bdat"),
    "xpt": ("SAS", "read_xport"),
}
_BYTES_PER_CELL = 32
_NUMBER_FORMAT = re.compile(
    r"|[DEFZ]|BEST[DX]?|(?:COMMA|DOLLAR|EURO|NUM)X?|PERCENTN?|NEGPAREN|PVALUE|NL(?:NUM|MNY|PCT)"
)


def read_labelled(path: Path, kind: str, original: Path, options: ReadOptions) -> Cells:
    """`original` is the file before it was unpacked, beside which SAS keeps its labels in a catalogue."""
    program, function = _READERS[kind]
    settings = {"encoding": options.encoding} if options.encoding and kind != "por" else {}
    with library("pyreadstat", program) as pyreadstat:
        read = getattr(pyreadstat, function)
        size = read(str(path), metadataonly=True, **settings)[1]
        check_memory((size.number_rows or 0) * size.number_columns * _BYTES_PER_CELL, "Reading it", TOO_LARGE)
        # Declared missing values arrive as NaN, and so do the likes of Stata's .a and SAS's .A.
        frame, about = read(str(path), **settings)
        labels = about.variable_value_labels
        styles = {name: _bare(style) for name, style in about.variable_to_label.items()} if program == "SAS" else {}
        if styles and (catalogue := _catalogue(original)):
            listed = pyreadstat.read_sas7bcat(str(catalogue), **settings)[1].value_labels
            formats = {_bare(style): meanings for style, meanings in listed.items()}
            labels = {name: formats[style] for name, style in styles.items() if style in formats}
    gaps = [*options.na_values, *(to_number(gap, ".") for gap in options.na_values)]
    stated, dropped = (present_names(frame.columns, typed) for typed in (options.categorical, options.drop))
    vectors: list[tuple[str, Vector]] = []
    doubtful = {}
    for name, values in frame.items():
        if labels.get(name):
            values, measure = values.mask(values.isin([*gaps, ""])), about.variable_measure.get(name)
            codes = sorted(values.dropna().unique().tolist())
            labelled = [code for code in codes if code in labels[name]]
            all_labelled = len(labelled) == len(codes)
            if labelled and (all_labelled or name in stated or measure in ("nominal", "ordinal") or _is_text(codes)):
                values = _as_factor(values, codes, labels[name], measure == "ordinal")
            elif labelled:
                doubtful[name] = f"{name!r} ({number_text(labelled[-1])} is {labels[name][labelled[-1]]!r})"
        vectors.append((name, values))
    cells = typed_cells(vectors, None, options)
    if kept := [example for name, example in doubtful.items() if name not in dropped]:
        cells.notes.append(
            f"Only some values have a label in {listing(kept, 4, quote=False)}, so they are read as numbers. If such a "
            "value marks a gap, give --na VALUE. For categories, give --categorical NAME."
        )
    settled = {*labels, *stated, *dropped}
    coded = [
        f"{name!r} ({style})"
        for name, style in styles.items()
        if name not in settled and not _NUMBER_FORMAT.fullmatch(style) and frame[name].dtype.kind in "if"
    ]
    if coded:
        cells.notes.append(
            f"No labels were found for the SAS formats of {listing(coded, 4, quote=False)}, so their codes are read as "
            "numbers. Put formats.sas7bcat beside the file, or give --categorical NAME or --drop NAME."
        )
    return cells


def _bare(style: str) -> str:
    """A SAS format without its width, as in SEXF for SEXF8."""
    return style.upper().rstrip("0123456789.")


def _is_text(codes: list[float | str]) -> bool:
    return isinstance(codes[0], str)


def _catalogue(path: Path) -> Path | None:
    names = (path.name.partition(".")[0], path.stem, "formats")
    return next((found for name in names if (found := path.parent / f"{name}.sas7bcat").is_file()), None)


def _as_factor(
    values: pd.Series, codes: list[float | str], labels: Mapping[float | str, str], ordered: bool
) -> pd.Categorical:
    """The levels are in the order of their codes. Codes that share a label stay apart."""
    written = list(map(level_text, codes))
    levels = [labels.get(code, "").strip() or text for code, text in zip(codes, written, strict=True)]
    uses = Counter(levels)
    levels = [level if uses[level] == 1 else f"{level} ({text})" for level, text in zip(levels, written, strict=True)]
    return pd.Categorical(values, codes, ordered).rename_categories(levels)
