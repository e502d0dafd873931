"""From a prepared table, a fitted sampler and a response to selected variables."""

from .fdr_rule import FdrRule
from .knockoff_filter import Draws, KnockoffFilter
from .protocol import Procedure, Result
from .threshold import knockoff_threshold

__all__ = ["Draws", "FdrRule", "KnockoffFilter", "Procedure", "Result", "knockoff_threshold"]
