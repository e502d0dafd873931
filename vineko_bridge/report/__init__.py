"""Plots, and the HTML page. matplotlib loads at the first plot."""

from .page import write_report
from .plots import plot_cross_correlations, plot_families, plot_frequencies, plot_margin, plot_statistics, plot_tuning
from .record import run_record
from .study_figures import draw_study

__all__ = [
    "draw_study",
    "plot_cross_correlations",
    "plot_families",
    "plot_frequencies",
    "plot_margin",
    "plot_statistics",
    "plot_tuning",
    "run_record",
    "write_report",
]
