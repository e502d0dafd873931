"""From a prepared table, a fitted sampler and a response to selected variables."""

from .conditional_tests import ConditionalTests
from .count_rule import KFwerRule, PferRule
from .effect_columns import effect_scale
from .fdr_rule import FdrRule
from .knockoff_filter import Draws, KnockoffFilter, seed_of_draw
from .protocol import ModelOfX, Procedure, Result
from .rule import Rule
from .threshold import knockoff_threshold

__all__ = [
    "ConditionalTests",
    "Draws",
    "FdrRule",
    "KFwerRule",
    "KnockoffFilter",
    "ModelOfX",
    "PferRule",
    "Procedure",
    "Result",
    "Rule",
    "effect_scale",
    "knockoff_threshold",
    "seed_of_draw",
]
