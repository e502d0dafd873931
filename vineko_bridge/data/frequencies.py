"""Rows that stand for several. They stay as they are, unless a step needs a few more, or each copy has gaps to draw."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..runtime.arrays import Ints
from ..runtime.memory import check_memory
from .clusters import ClusterLabels, cluster_labels
from .design import Design
from .gaps import MULTIPLE

_FEWEST_ROWS, _FEWEST_PER_VALUE, _FEW_VALUES = 30, 4, 20
_BYTES_PER_CELL = 300  # that multiple imputation holds at its peak


class Split(NamedTuple):
    """`origins` has the row of the user's table that each of the frame's comes from."""

    frame: pd.DataFrame
    clusters: ClusterLabels
    design: Design
    origins: Ints


def split_rows(
    frame: pd.DataFrame, clusters: ClusterLabels, design: Design, missing: str, outcome: pd.Series | None = None
) -> Split:
    """Share each row's frequency among as few copies of it as will do."""
    unsplit = Split(frame, clusters, design, np.arange(len(frame)))
    if design.frequencies is None:
        return unsplit
    if missing == MULTIPLE and frame.isna().any(axis=None):
        rows, design = _one_by_one(design, frame.shape[1])
    elif outcome is not None:
        rows, design = _enough_rows(design, outcome)
    else:
        return unsplit
    if np.array_equal(rows, unsplit.origins):
        return unsplit
    labels = cluster_labels(clusters, frame)[0]
    clusters = None if labels is None else labels.iloc[rows].set_axis(frame.index[rows])
    return Split(frame.iloc[rows], clusters, design, rows)


def _one_by_one(design: Design, width: int) -> tuple[Ints, Design]:
    assert design.frequencies is not None
    check_memory(
        _BYTES_PER_CELL * width * (size := design.frequencies.sum()),
        f"With missing='multiple', each of the {size:,.0f} rows that {design.label('frequencies')} stands for gets "
        "draws of its own. That",
        "Give the gaps of categories a level of their own, or use missing='drop' (--missing drop).",
    )
    rows = np.repeat(np.arange(len(design.frequencies)), design.frequencies.astype(np.intp))
    return rows, replace(design.take(rows), frequencies=np.ones(len(rows)))


def _enough_rows(design: Design, outcome: pd.Series) -> tuple[Ints, Design]:
    """Rows of the table, and their design, such that there are 30 in all and 4 with each of a few outcomes.

    Where there are fewer, a row's frequency is shared among some copies of it. They come after the table's own rows.
    """
    assert design.frequencies is not None
    n, frequencies, codes = len(outcome), design.frequencies, pd.factorize(outcome)[0] + 1
    counted = design.counted(n)
    sizes = np.bincount(codes, counted).clip(1)[codes]
    wanted = np.maximum(_FEWEST_ROWS / max(counted.sum(), 1), _FEWEST_PER_VALUE / sizes * (codes.max() <= _FEW_VALUES))
    pieces = np.clip(np.ceil(wanted), 1, np.maximum(frequencies * counted, 1)).astype(np.intp)
    rows, shares = np.append(np.arange(n), np.repeat(np.arange(n), pieces - 1)), frequencies // pieces
    parts = np.append(frequencies - shares * (pieces - 1), shares[rows[n:]])
    return rows, replace(design.take(rows), frequencies=parts)
