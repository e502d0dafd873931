"""Whether to trust a selection: measures of the knockoffs, the swap test, and the FDR on simulated responses."""

from .fdr_check import SHAPES, FdrCheck, check_fdr, false_and_true_shares
from .measures import ks_statistic, swap_mmd
from .summary import Diagnostics, diagnose
from .swap import SwapTest, swap_test

__all__ = [
    "SHAPES",
    "Diagnostics",
    "FdrCheck",
    "SwapTest",
    "check_fdr",
    "diagnose",
    "false_and_true_shares",
    "ks_statistic",
    "swap_mmd",
    "swap_test",
]
