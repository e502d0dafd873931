"""Values such as `<0.6` and `>200`, which lie beyond what an assay can measure."""

import re
from collections.abc import Hashable, Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..runtime.arrays import Floats, Ints
from ..runtime.errors import listing
from .notes import Notes

_LIMIT = re.compile(r"\s*(?:(<=?|[≤\uff1c])|>=?|[≥\uff1e])\s*(\S.*)")


class Beyond(NamedTuple):
    """How many values of a column lie below and above a limit, and how many measured ones lie beyond one too."""

    below: int
    above: int
    measured: int


def split_limit(text: str) -> tuple[int, str]:
    """The side (-1 below, 1 above, 0 if the text is no limit), and the text without its sign.

    >>> split_limit("< 0.6")
    (-1, '0.6')
    """
    found = _LIMIT.fullmatch(text)
    return (-1 if found[1] else 1, found[2]) if found else (0, text)


def place_beyond_limits(values: Floats, sides: Ints) -> tuple[Floats, Beyond]:
    """Give one value below all measured ones to the rows whose side is -1, and one above them to those with 1.

    In those rows `values` holds the limit. The outermost limit is used itself if no measurement reaches it. Otherwise
    the value lies one typical step further out, so that it keeps its rank without becoming an outlier.
    """
    measured = values[(sides == 0) & np.isfinite(values)]
    below, above = values[sides < 0], values[sides > 0]
    steps = np.diff(np.unique(measured))
    step = np.sort(steps)[(len(steps) - 1) // 2] if len(steps) else 1.0
    lowest, highest = measured.min(initial=np.inf), measured.max(initial=-np.inf)
    low, high = below.min(initial=np.inf), above.max(initial=-np.inf)
    if low >= lowest:
        low = lowest / 2 if 0 < lowest < step else lowest - step  # An amount does not become negative.
    if high <= highest:
        high = highest + step
    overlap = (measured < below.max(initial=-np.inf)) | (measured > above.min(initial=np.inf))
    placed = np.where(sides < 0, low, np.where(sides > 0, high, values))
    return placed, Beyond(len(below), len(above), int(overlap.sum()))


def read_detection_limits(column: pd.Series) -> tuple[pd.Series, Beyond] | None:
    """A text column as floats, if it holds measurements, some limits, and nothing else but gaps. Otherwise None.

    >>> read_detection_limits(pd.Series(["<0.6", "1.5", "<0.3", ">200"]))[0].tolist()
    [0.3, 1.5, 0.3, 200.0]
    """
    if column.dtype.kind not in "OSUT" or isinstance(column.dtype, pd.CategoricalDtype):
        return None
    try:
        codes, cells = pd.factorize(column)
        parts = [(side, float(text)) for side, text in map(split_limit, map(str, cells))]
    except (TypeError, ValueError):
        return None
    if not any(side for side, _ in parts) or all(side for side, _ in parts):
        return None
    sides, values = np.array([*parts, (0, np.nan)])[codes].T  # A gap has the code -1.
    placed, beyond = place_beyond_limits(values, sides.astype(int))
    return pd.Series(placed, column.index, name=column.name), beyond


def with_limits_placed(frame: pd.DataFrame, kinds: Mapping[Hashable, str], notes: Notes | None) -> pd.DataFrame:
    """The table with numbers in the text columns that hold measurements and limits, unless `kinds` has a category."""
    text = [name for name, dtype in frame.dtypes.items() if dtype.kind in "OSUT" and kinds.get(name) != "categorical"]
    found = {name: read for name in text if (read := read_detection_limits(frame[name]))}
    if not found:
        return frame
    frame = frame.copy(deep=False)
    for name, (column, _) in found.items():
        frame[name] = column
    counts = {name: beyond for name, (_, beyond) in found.items()}
    if notes:
        notes.warn(describe_limits(counts), {name: f"{_by_side(n)} a detection limit" for name, n in counts.items()})
    return frame


def describe_limits(found: Mapping[Hashable, Beyond]) -> str:
    """The text of one warning for all columns that have such values."""
    counts = [f"{name!r} ({_by_side(beyond)})" for name, beyond in found.items()]
    total = sum(beyond.below + beyond.above for beyond in found.values())
    text = (
        f"{total:,} value(s) lie beyond a detection limit, in {listing(counts, quote=False)}. They rank beyond the "
        "measured values, and those on one side are tied."
    )
    if overlapping := [name for name, beyond in found.items() if beyond.measured]:
        text += f" In {listing(overlapping)}, some measured values lie beyond a limit too, so that rank may be wrong."
    return text


def _by_side(beyond: Beyond) -> str:
    return ", ".join(f"{n:,} {side}" for n, side in ((beyond.below, "below"), (beyond.above, "above")) if n)
