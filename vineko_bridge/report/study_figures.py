"""The six figures of the simulation study."""

from pathlib import Path

import pandas as pd

from ..runtime.files import FilePath, write_atomically
from .canvas import BLUE, GREEN, GREY, ORANGE, new_figure, png, prepared

_COLOURS = (GREY, GREEN, ORANGE, BLUE)


def draw_study(results: pd.DataFrame, summary: pd.DataFrame, fdr: float, folder: FilePath) -> None:
    """For each process, PROCESS-selection.png with FDR and power, and PROCESS-diagnostics.png with KS and MMD."""
    for process, runs in results.groupby("process", sort=False):
        selection, diagnostics = new_figure(9, 3.2), new_figure(9, 3.2)
        methods = summary[summary["process"] == process].groupby("method", sort=False)
        for ax, measure, title in zip(selection.subplots(1, 2), ("fdr", "power"), ("FDR", "Power"), strict=True):
            for (method, rows), colour in zip(methods, _COLOURS, strict=True):
                ax.errorbar(rows["alpha"], rows[measure], rows[f"{measure}_se"], color=colour, capsize=3, label=method)
            if measure == "fdr":
                ax.axhline(fdr, color="black", ls="--", lw=0.8)
            prepared(ax).set(xlabel="alpha", ylabel=title, xticks=runs["alpha"].unique())
            ax.set_ylim(bottom=0)
        ax.legend(frameon=False)
        titles = ("Mean KS statistic", "MMD, full swap")
        for ax, measure, title in zip(diagnostics.subplots(1, 2), ("ks", "mmd"), titles, strict=True):
            names, values = zip(*runs.groupby("method", sort=False)[measure], strict=True)
            ax.boxplot(values, tick_labels=names, flierprops={"markersize": 2}, medianprops={"color": BLUE})
            prepared(ax).set_ylabel(title)
        for name, figure in (("selection", selection), ("diagnostics", diagnostics)):
            figure.suptitle(f"Process: {process}")
            with write_atomically(Path(folder) / f"{process}-{name}.png") as file:
                file.write(png(figure))
