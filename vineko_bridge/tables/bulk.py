"""Turning the plain numbers of a text file into floats many at a time, without a look at each in Python."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import chain, islice

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..data.detection_limits import split_limit
from ..runtime.arrays import Floats, Mask
from .numerals import AMBIGUOUS_NUMERAL, EXACT_LIMIT, MARKS, is_number, looks_grouped, shown_mark
from .spellings import GAPS

# Where the mark is not known, only whole numbers are plain.
_PLAIN: dict[str | None, re.Pattern[str]] = {None: re.compile(r"[+-]?\d{1,15}", re.ASCII)} | {
    mark: re.compile(rf"[+-]?(?:\d{{1,15}}(?:[{mark}]\d+)?|[{mark}]\d+)(?:[eE][+-]?\d+)?", re.ASCII) for mark in MARKS
}
# Words such as None are left as text, since the cell may be in a row of text that becomes a column.
_USUAL_GAPS = pa.array(["", "NA", "NaN", "nan", "null"], pa.large_string())
_CELLS_FOR_THE_MARK = 20_000


@dataclass(frozen=True)
class PlainColumns:
    """The positions of the columns that begin with plain numbers, their decimal mark, and whether it was seen."""

    positions: frozenset[int] = frozenset()
    mark: str | None = "."
    mark_seen: bool = False

    @classmethod
    def find(
        cls, head: Mapping[int, Sequence[str]], mark: str | None, delimiter: str | None, large: bool
    ) -> "PlainColumns":
        """Judge by the first cells of each column. In a large file they share one mark, and may hold some words."""
        known = {j: [bare for cell in cells if (bare := cell.strip()).lower() not in GAPS] for j, cells in head.items()}
        sample = list(islice(chain.from_iterable(known.values()), _CELLS_FOR_THE_MARK))
        stated = mark or ("." if delimiter == "," else None)
        shown = stated or shown_mark(sample)
        mark = shown or (None if delimiter == ";" else ".")

        def is_plain(cells: list[str]) -> bool:
            others = [cell for cell in cells if not _PLAIN[mark].fullmatch(cell)]
            words = [cell for cell in others if not split_limit(cell)[0]] if large else others
            if words and (not large or 2 * len(words) > len(cells) or any(map(is_number, words))):
                return False
            if stated or (large and (shown or not looks_grouped(cells))):
                return True
            return bool(shown_mark(cells)) or not any(map(AMBIGUOUS_NUMERAL.fullmatch, cells))

        positions = frozenset(j for j, cells in known.items() if (cells or large) and is_plain(cells))
        marked = (cell for j in positions for cell in known[j] if mark and mark in cell)
        return cls(positions, mark, large and bool(shown) and any(map(_PLAIN[mark].fullmatch, marked)))

    def parse(self, text: pa.Array) -> tuple[Floats, Mask]:
        """The numbers, and which cells are neither a plain number nor a usual gap. Those are NaN among the numbers."""
        text = pc.ascii_trim_whitespace(text)
        gaps = pc.is_in(text, _USUAL_GAPS)
        if pc.any(gaps).as_py():
            text = pc.if_else(gaps, None, text)
        numbers = _floats(text) if self.mark == "." else None
        if numbers is None:
            text = pc.if_else(pc.match_substring_regex(text, f"^(?:{_PLAIN[self.mark].pattern})$"), text, None)
            numbers = pc.replace_substring(text, ",", ".").cast(pa.float64()).to_numpy(zero_copy_only=False)
        numbers = np.where(loses_digits(numbers), np.nan, numbers)
        return numbers, np.isnan(numbers) & ~gaps.to_numpy(zero_copy_only=False)


def _floats(text: pa.Array) -> Floats | None:
    try:
        return text.cast(pa.float64()).to_numpy(zero_copy_only=False)
    except pa.ArrowInvalid:
        return None


def loses_digits(numbers: Floats) -> Mask:
    """Which numbers may have been whole ones too long for a float."""
    sizes = np.abs(numbers)
    return (sizes >= EXACT_LIMIT) & (sizes <= 2.0**63)
