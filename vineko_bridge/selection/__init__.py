"""From knockoffs and a response to selected variables."""

from .cleaning import without_gaps
from .plan import Plan
from .response import FAMILIES, Response
from .selector import KnockoffSelector
from .statistic import STATISTICS, knockoff_statistic
from .threshold import knockoff_threshold

__all__ = [
    "FAMILIES",
    "STATISTICS",
    "KnockoffSelector",
    "Plan",
    "Response",
    "knockoff_statistic",
    "knockoff_threshold",
    "without_gaps",
]
