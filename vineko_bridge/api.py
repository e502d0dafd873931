"""The public names, which the package's top level hands out."""

from .copulas import PairCopula
from .data import log_ratios
from .diagnostics import (
    Diagnostics,
    FdrCheck,
    PvalueCheck,
    SwapTest,
    check_fdr,
    check_pvalues,
    diagnose,
    ks_statistic,
    swap_mmd,
    swap_test,
)
from .dvine import DVine, correlation_from_partial, partial_correlations
from .gaussian import solve_s
from .procedures import knockoff_threshold
from .report import (
    plot_cross_correlations,
    plot_effects,
    plot_families,
    plot_frequencies,
    plot_margin,
    plot_pvalues,
    plot_response,
    plot_statistics,
    plot_tuning,
    write_report,
)
from .runtime.errors import ColumnWarning, EngineError, InputError, KnockoffValidityWarning
from .runtime.progress import show_progress
from .samplers import (
    FixedXKnockoffs,
    GaussianCopulaKnockoffs,
    GaussianKnockoffs,
    SequentialVineKnockoffs,
    VineKnockoffs,
    default_sampler,
    load,
)
from .selectors import CRTSelector, KnockoffSelector
from .statistics import knockoff_statistic
from .study import (
    StudyDesign,
    clayton_vine,
    random_margins,
    run_study,
    simulate_clayton,
    simulate_gaussian,
    simulate_gaussian_copula,
    sparse_response,
    summarise_study,
)
from .tables import ReadOptions, read_table

__all__ = [
    "CRTSelector",
    "ColumnWarning",
    "DVine",
    "Diagnostics",
    "EngineError",
    "FdrCheck",
    "FixedXKnockoffs",
    "GaussianCopulaKnockoffs",
    "GaussianKnockoffs",
    "InputError",
    "KnockoffSelector",
    "KnockoffValidityWarning",
    "PairCopula",
    "PvalueCheck",
    "ReadOptions",
    "SequentialVineKnockoffs",
    "StudyDesign",
    "SwapTest",
    "VineKnockoffs",
    "check_fdr",
    "check_pvalues",
    "clayton_vine",
    "correlation_from_partial",
    "default_sampler",
    "diagnose",
    "knockoff_statistic",
    "knockoff_threshold",
    "ks_statistic",
    "load",
    "log_ratios",
    "partial_correlations",
    "plot_cross_correlations",
    "plot_effects",
    "plot_families",
    "plot_frequencies",
    "plot_margin",
    "plot_pvalues",
    "plot_response",
    "plot_statistics",
    "plot_tuning",
    "random_margins",
    "read_table",
    "run_study",
    "show_progress",
    "simulate_clayton",
    "simulate_gaussian",
    "simulate_gaussian_copula",
    "solve_s",
    "sparse_response",
    "summarise_study",
    "swap_mmd",
    "swap_test",
    "write_report",
]
