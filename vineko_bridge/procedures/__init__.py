"""From a prepared table, a fitted sampler and a response to selected variables."""

from .conditional_tests import ConditionalTests
from .effect_columns import effect_scale
from .fdr_rule import FdrRule
from .knockoff_filter import Draws, KnockoffFilter
from .protocol import ModelOfX, Procedure, Result
from .threshold import knockoff_threshold

__all__ = [
    "ConditionalTests",
    "Draws",
    "FdrRule",
    "KnockoffFilter",
    "ModelOfX",
    "Procedure",
    "Result",
    "effect_scale",
    "knockoff_threshold",
]
