"""Slips in typing and coding that leave a table readable and its analysis wrong. They are warned of, not mended."""

import re
import unicodedata
from collections.abc import Hashable, Iterable, Sequence

import numpy as np
import pandas as pd

from ..runtime.arrays import Floats
from ..runtime.errors import listing
from .notes import Notes

# What surveys, PLINK and instruments write for "not known".
_GAP_CODES = [-9999, -999, -99, -98, -88, -77, -9, -8, -7, 9, 88, 98, 99, 888, 998, 999, 9999, 99999]
_SEPARATORS = re.compile(r"[\s_]+|(?<=\w)-(?=\w)|\.$")


def warn_of_spellings(levels: dict[Hashable, Iterable[object]], notes: Notes) -> None:
    """Levels that differ only in letter case, spaces or accents' encoding."""
    found = {}
    for name, labels in levels.items():
        alike: dict[str, list[object]] = {}
        for label in labels:
            alike.setdefault(_SEPARATORS.sub("", unicodedata.normalize("NFKC", str(label)).casefold()), []).append(
                label
            )
        if sets := [" and ".join(map(repr, same)) for same in alike.values() if len(same) > 1]:
            found[name] = listing(sets, 3, quote=False)
    if found:
        named = listing((f"{name!r} has {sets}" for name, sets in found.items()), 5, quote=False)
        notes.warn(
            f"Some levels differ only in spelling, and are taken as different: {named}. If they mean the same, spell "
            "them alike.",
            dict.fromkeys(found, "levels that differ only in spelling"),
        )


def warn_of_gap_codes(names: Sequence[Hashable], values: Floats, notes: Notes) -> None:
    """Numbers such as -9 or 999 that stand apart from all other values of their variable, in (d, n) values."""
    found = {}
    for ends in (values.min(axis=1), values.max(axis=1)):
        for j in np.flatnonzero(np.isin(ends, _GAP_CODES)).tolist():
            if _stands_apart(ends[j], values[j]):
                found[names[j]] = f"{ends[j]:g}"
    if found:
        named = listing((f"{code} in {name!r}" for name, code in found.items()), quote=False)
        notes.warn(
            f"Some numbers look like codes for a missing value, and are used as measurements: {named}. If they mark "
            f"gaps, make them NaN (--na={next(iter(found.values()))}) and choose a rule with missing= (--missing).",
            {name: f"{code} may be a code for a gap" for name, code in found.items()},
        )


def _stands_apart(code: float, values: Floats) -> bool:
    others = values[values != code]
    if not len(others) or not (span := np.ptp(others)):
        return False
    gap, count = np.abs(others - code).min(), len(values) - len(others)
    if code < 0:
        return bool(others.min() >= 0 or gap > span)
    return bool(gap >= 0.75 * span and count >= 3) or bool(code > 100 and gap > 3 * span)


def warn_of_other_order(frame: pd.DataFrame, other: object, what: str, notes: Notes) -> None:
    """Rows are paired by position. Say so where two indexes suggest another pairing."""
    if not isinstance(other, pd.Series | pd.DataFrame) or len(other) != len(frame) or other.index.equals(frame.index):
        return
    numbered = any(index.equals(pd.RangeIndex(len(frame))) for index in (frame.index, other.index))
    if set(other.index) == set(frame.index):
        notes.warn(
            f"X and {what} have the same index in different orders. Rows are paired by position, which is probably "
            f"wrong here. To pair them by their labels, pass {what}.loc[X.index]."
        )
    elif not numbered:
        notes.warn(
            f"X and {what} have different labels in their index, and rows are paired by position. Check that they are "
            f"the same samples in the same order; then {what}.to_numpy() avoids this warning."
        )
