"""Gaussian scores: their correlation, also where ties hide them, the s-vector and the matrix H."""

from .correlation import CORRELATIONS
from .joint import JointGaussian
from .law import DenseLaw, ScoreLaw
from .matrices import checked_correlation
from .s_vector import S_METHODS, S_SOLVERS, solve_s
from .ties import Intervals, estimate_correlation
from .two_level import TwoLevelGaussian

__all__ = [
    "CORRELATIONS",
    "S_METHODS",
    "S_SOLVERS",
    "DenseLaw",
    "Intervals",
    "JointGaussian",
    "ScoreLaw",
    "TwoLevelGaussian",
    "checked_correlation",
    "estimate_correlation",
    "solve_s",
]
