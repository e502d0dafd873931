"""Checking a table, and telling its columns' kinds and redundancies."""

from .frames import as_frame, locate, per_column, shaped_like
from .gaps import MISSING_RULES, fill_gaps, gap_counts
from .identifiers import unusable_columns
from .levels import Levels, is_category, is_text
from .pairs import one_hot, paired_values
from .ranks import midranks, pooled_scores, standardised
from .redundancy import Relation, find_relations
from .schema import FEWEST_ROWS, KINDS, Schema
from .units import Units

__all__ = [
    "FEWEST_ROWS",
    "KINDS",
    "MISSING_RULES",
    "Levels",
    "Relation",
    "Schema",
    "Units",
    "as_frame",
    "fill_gaps",
    "find_relations",
    "gap_counts",
    "is_category",
    "is_text",
    "locate",
    "midranks",
    "one_hot",
    "paired_values",
    "per_column",
    "pooled_scores",
    "shaped_like",
    "standardised",
    "unusable_columns",
]
