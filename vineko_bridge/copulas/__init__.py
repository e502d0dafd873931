"""Pair-copula families, and their fitting."""

from .edges import CODES, EDGE, FAMILIES, FAMILY_NAMES, Batch, Edges, apply_edge, batches, gaussian_edges, given_first
from .fitting import PAPER_FAMILIES, EdgeChoice, fit_edges
from .kendall import kendall_matrix
from .pair import PairCopula, normal_scores, uniforms
from .program import Instruction, Program

__all__ = [
    "CODES",
    "EDGE",
    "FAMILIES",
    "FAMILY_NAMES",
    "PAPER_FAMILIES",
    "Batch",
    "EdgeChoice",
    "Edges",
    "Instruction",
    "PairCopula",
    "Program",
    "apply_edge",
    "batches",
    "fit_edges",
    "gaussian_edges",
    "given_first",
    "kendall_matrix",
    "normal_scores",
    "uniforms",
]
