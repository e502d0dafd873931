"""Shares that sum to 1 or 100, in which each part is fixed by the others, and their log-ratios."""

from collections.abc import Hashable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import linalg

from ..runtime.arrays import Floats, Ints, Mask
from ..runtime.errors import ColumnWarning, InputError, listing, warn
from .detection_limits import place_beyond_limits
from .frames import Columns, Table, as_frame, locate, shaped_like

_TOTALS = (1, 100)
_ROWS_SEARCHED, _GLANCE, _MOST_SCATTERED = 50, 12, 300
# Rounding may move a sum by this share of the total, and by this share of what independent parts would move it.
_OFF_TOTAL, _OFF_SPREAD = 0.03, 0.25
_MOST_ROWS = 0.9  # The others may be empty samples, or have gaps.


class Composition(NamedTuple):
    parts: list[int]
    total: int

    def describe(self, names: Sequence[Hashable]) -> str:
        return (
            f"The {len(self.parts):,} columns {listing((names[j] for j in self.parts), 4)} sum to {self.total:,} in "
            "each row, so they are a composition. Each part is fixed by the others, and none can matter given the "
            "rest. Test their log-ratios instead, with vineko_bridge.log_ratios(X) (--log-ratios)."
        )


def find_compositions(values: Floats) -> list[Composition]:
    """The sets of rows of a (d, n) array that have a constant sum. The indicators of a category are not counted."""
    found: list[Composition] = []
    sample = np.nan_to_num(values[:, :: max(1, values.shape[1] // _ROWS_SEARCHED)])
    free = sample.min(axis=1) >= 0

    def consider(parts: Ints, total: int) -> None:
        if _sums_to(np.nan_to_num(values[parts]), total):
            found.append(Composition(parts.tolist(), total))
            free[parts] = False

    for total in _TOTALS:
        possible = np.flatnonzero(free & (sample.max(axis=1) <= total * (1 + _OFF_TOTAL)))
        for run in _side_by_side(sample[possible], total):
            consider(possible[run], total)
        rest = possible[free[possible]]
        if 2 < len(rest) <= min(_MOST_SCATTERED, values.shape[1] // 2) and _could_hold_parts(values[rest], total):
            consider(rest[_scattered(values[rest, : 5 * _MOST_SCATTERED], total)], total)
    # Rarefied counts, and counts per million, have a total of their own.
    if (own := round(float(np.median(sums := sample[free].sum(axis=0))))) and np.allclose(sums, own, _OFF_TOTAL):
        consider(np.flatnonzero(free), own)
    return found


def _side_by_side(sample: Floats, total: int) -> Iterator[Ints]:
    """Runs of columns whose sum is near the total, the nearest first. Running sums make this linear in the columns."""
    sample = sample[:, sample.any(axis=0)]
    if len(sample) < 2 or not sample.size:
        return
    sums = np.vstack([np.zeros(sample.shape[1]), sample.cumsum(axis=0)])
    means = sums.mean(axis=1)
    starts = np.tile(np.arange(len(sample)), 3)
    reached = np.searchsorted(means, means[:-1] + total)
    ends = np.minimum(np.concatenate([reached - 1, reached, reached + 1]), len(sample))
    variances = np.append(0, sample.var(axis=1).cumsum())
    allowed = _allowed_error(np.abs(variances[ends] - variances[starts]), total)
    # A look at a few rows rules out nearly every run.
    near = (np.abs(sums[ends, :_GLANCE] - sums[starts, :_GLANCE] - total) < allowed[:, None]).mean(axis=1) > 0.6
    starts, ends, allowed = starts[near], ends[near], allowed[near]
    misses = np.abs(sums[ends] - sums[starts] - total)
    errors = np.quantile(misses, _MOST_ROWS, axis=1)
    taken = np.zeros(len(sample), bool)
    order = np.lexsort((starts - ends, np.minimum(misses, 2 * errors[:, None]).mean(axis=1).round(9)))
    for run in order[(errors < allowed)[order]]:
        if not taken[starts[run] : ends[run]].any() and _sums_to(sample[starts[run] : ends[run]], total):
            taken[starts[run] : ends[run]] = True
            yield np.arange(starts[run], ends[run])


def _could_hold_parts(values: Floats, total: int) -> bool:
    """Not if they are all indicators, or if all of them together fall short in most rows."""
    short = np.maximum(values, 0).sum(axis=0) < total * (1 - _OFF_TOTAL)
    return bool(short.mean() < 0.5 and ((values != 0) & (values != total)).any())


def _scattered(values: Floats, total: int) -> Mask:
    """Parts among other columns have a weight of 1 in the combination that comes nearest to the total."""
    rows = values.T[np.isfinite(values).all(axis=0)]
    least = np.finfo(float).eps * max(rows.shape)
    return linalg.lstsq(rows, np.full(len(rows), float(total)), least, lapack_driver="gelsy")[0] > 0.5


def _sums_to(parts: Floats, total: int) -> bool:
    if len(parts) < 2 or np.isin(parts, (0, total)).all():
        return False
    error = np.quantile(np.abs(parts.sum(axis=0) - total), _MOST_ROWS)
    return bool(error < _allowed_error(parts.var(axis=1).sum(), total))


def _allowed_error(variances: Floats, total: int) -> Floats:
    return np.minimum(_OFF_TOTAL * total, _OFF_SPREAD * np.sqrt(variances))


def _incomplete(values: Floats) -> list[int]:
    """Shares from which the rare parts have been dropped: together they fill most of the total, and never exceed it."""
    values = np.nan_to_num(values)
    shares = (values.min(axis=1) >= 0) & (values % 1 != 0).any(axis=1)
    for total in _TOTALS:
        parts = np.flatnonzero(shares & (values.max(axis=1) <= total))
        sums = values[parts].sum(axis=0)
        if np.median(sums) > total / 2 and sums.max() <= total * (1 + _OFF_TOTAL):
            return parts.tolist()
    return []


def log_ratios(X: Table, parts: Columns = None, reference: Columns = None) -> Table:
    """Replace the parts of a composition by the logarithms of their ratios to a reference, which leaves the table.

    A selected part then matters relative to the reference. A part's zeros all get one value below its other
    log-ratios, so they stay tied and say nothing of the reference, as they would after adding a pseudo-count.

    Parameters
    ----------
    X : a table. Its other columns, and the names of the parts, stay as they are.
    parts : the columns of the composition. They may be counts.
        By default, each set of columns with a constant sum, or else the shares whose sum falls short of 1 or 100.
    reference : one or more of the parts, which are summed
        By default the part whose logarithm varies least. If every part has zeros, as few as leave no row without one.

    Returns
    -------
    A table of the type of X, with log-ratios in place of the parts, and without the reference.

    Examples
    --------
    >>> shares = pd.DataFrame({"sand": [0.5, 0.2, 0.6], "silt": [0.25, 0.4, 0.1], "clay": [0.25, 0.4, 0.3]})
    >>> np.exp(log_ratios(shares, reference="clay"))["sand"].round(2).tolist()
    [2.0, 0.5, 2.0]
    """
    frame = as_frame(X)
    names = frame.columns.tolist()
    if parts is None:
        numeric = np.flatnonzero([dtype.kind in "iuf" for dtype in frame.dtypes])
        values = _numbers(frame, numeric.tolist())
        found = [one.parts for one in find_compositions(values)] or [_incomplete(values)]
        sets = [numeric[some].tolist() for some in found]
    else:
        sets = [list(dict.fromkeys(locate(names, parts, "parts")))]
    if len(sets[0]) < 2:
        raise InputError(
            "Log-ratios need a composition, and no columns sum to 1 or 100 in each row. Name two or more "
            "columns as its parts, with log_ratios(X, parts=...) (--log-ratios NAME ...)."
        )
    chosen = locate(names, reference, "reference")
    if outside := set(chosen).difference(*sets):
        raise InputError(f"The reference {listing(names[j] for j in outside)} is no part of a composition. Name one.")
    ratios = [_ratios(frame, some, [j for j in some if j in chosen]) for some in sets]
    result = pd.concat([frame.drop(columns=[names[j] for some in sets for j in some]), *ratios], axis=1)
    return shaped_like(result[[name for name in names if name in result]], X)


def _numbers(frame: pd.DataFrame, columns: list[int]) -> Floats:
    return frame.iloc[:, columns].to_numpy(dtype=float, na_value=np.nan).T


def _ratios(frame: pd.DataFrame, parts: list[int], reference: list[int]) -> pd.DataFrame:
    names = frame.columns[parts]
    if words := [name for name, dtype in frame.dtypes.iloc[parts].items() if dtype.kind not in "iuf"]:
        raise InputError(f"The parts {listing(words)} do not hold numbers. Leave them out of parts.")
    values = _numbers(frame, parts)
    if (bad := ((values < 0) | np.isinf(values)).any(axis=1)).any():
        raise InputError(f"The parts {listing(names[bad])} have negative or infinite values, which no share has.")
    if (empty := (values == 0).all(axis=0)).any():
        raise InputError(f"Every part is 0 in {empty.sum()} row(s), first in row {empty.argmax() + 1}. Drop them.")
    below = np.isin(parts, reference) if reference else _steadiest(values)
    divisor = values[below].sum(axis=0)
    if below.all() or (divisor == 0).any():
        fault = "takes every part" if below.all() else f"is 0 in {(divisor == 0).sum()} row(s)"
        raise InputError(
            f"The reference {listing(names[below])} {fault}. Name parts of which each row has some, with reference= "
            "(--reference)."
        )
    with np.errstate(divide="ignore"):
        logs = np.log(values[~below] / divisor)
    for row in logs:
        if (zeros := np.isneginf(row)).any():
            row[:] = place_beyond_limits(np.where(zeros, np.inf, row), -zeros.astype(int))[0]
    if not reference:
        warn(
            f"{(~below).sum():,} parts are now log-ratios to {listing(names[below])}, which left the table and cannot "
            "be selected. To choose the reference yourself, use reference= (--reference).",
            ColumnWarning,
        )
    return pd.DataFrame(logs.T, frame.index, names[~below])


def _steadiest(values: Floats) -> Mask:
    """Add the part that is present in most of the rows that have none yet; among equals, the one that varies least."""
    present, chosen = values > 0, np.zeros(len(values), bool)
    spreads = np.ma.log(np.ma.masked_invalid(values)).var(axis=1).filled(np.inf)
    while (counts := present[:, ~present[chosen].any(axis=0)].sum(axis=1)).any():
        chosen[np.lexsort((spreads, -counts))[0]] = True
    return chosen
