"""Rare levels: pooling them, saying so, and sparing the kept categories that pooling would ruin."""

from collections.abc import Collection, Hashable

import pandas as pd

from ..runtime.errors import ColumnWarning, InputError, KnockoffValidityWarning, listing
from .clusters import Clusters
from .levels import Levels
from .notes import Notes
from .schema import FEWEST_ROWS, Schema

# A kept category is pooled, with a warning, only while that gives no more than this share of the rows another's level.
_LITTLE_LOST = 0.05
# Strata need this share of the rows to be left as comparisons within them.
_LEAST_WITHIN = 0.2


def finely_divided(schema: Schema, kept: Collection[Hashable]) -> list[Hashable]:
    """The kept categories that pooling would ruin, finest first."""
    found = [j for j, levels in schema.levels.items() if schema.names[j] in kept and _loses_much(levels)]
    return [schema.names[j] for j in sorted(found, key=lambda j: -len(schema.levels[j].labels))]


def _loses_much(levels: Levels) -> bool:
    return bool(levels.rows_lost > _LITTLE_LOST * levels.counts.sum())


def find_strata(
    frame: pd.DataFrame, categories: list[Hashable], clusters: Clusters | None
) -> tuple[Clusters | None, list[Hashable]]:
    """The crossing of some of the categories, within which rows are then compared; and which those are.

    As many are taken as leave enough comparisons. With clusters, only one that equals them is.
    """
    n, chosen, strata = len(frame), list[Hashable](), None
    for name in categories:
        crossed = Clusters.of(frame[[*chosen, name]])
        agrees = clusters is None or (crossed.count == clusters.count and bool(clusters.is_constant(crossed.codes)))
        if agrees and n - crossed.count >= max(FEWEST_ROWS, _LEAST_WITHIN * n):
            chosen, strata = [*chosen, name], crossed
    if len(chosen) == frame.shape[1]:
        raise InputError("keep names every column, so nothing is left to test. Keep fewer.")
    return strata, chosen


def report_pooling(schema: Schema, kept: Collection[Hashable], notes: Notes) -> None:
    tested = {}
    for j, levels in schema.levels.items():
        name, rare = schema.names[j], levels.pooled_labels
        if not rare:
            continue
        reason = f"{len(rare)} of its {len(levels.labels)} levels pooled"
        if name not in kept:
            tested[name] = reason
            continue
        notes.warn(
            f"The kept column {name!r} is not adjusted for in full: its levels {listing(rare, 5)} are pooled, since "
            f"some have too few rows. Differences between them, in {levels.rows_lost} row(s), can cause false "
            "discoveries. Merge the rare ones into larger levels that make sense, or drop their rows. If they mark "
            "repeated measurements, give them as clusters= (--clusters) instead.",
            {name: reason},
            KnockoffValidityWarning if _loses_much(levels) else ColumnWarning,
        )
    if tested:
        named = listing((f"{name!r} ({reason})" for name, reason in tested.items()), 12, quote=False)
        notes.warn(
            f"Rare levels are pooled in {named}, so a difference between those levels cannot be found. To choose the "
            "pools, merge the levels yourself.",
            tested,
        )


def pooled(frame: pd.DataFrame, schema: Schema) -> pd.DataFrame:
    """The frame with each category's rare levels as one, so that a statistic sees the same levels on both sides."""
    frame = frame.copy(deep=False)
    for j, levels in schema.levels.items():
        frame.isetitem(j, levels.pool(frame.iloc[:, j]))
    return frame
