"""The report: one HTML page that needs no other file, no script and no network."""

import base64
from collections.abc import Callable, Iterator, Mapping, Sequence
from importlib import resources
from typing import Any, NamedTuple

import jinja2
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from ..diagnostics import Diagnostics, diagnose
from ..runtime.files import FilePath, write_atomically
from ..samplers import FixedXKnockoffs
from ..selectors import KnockoffSelector
from .canvas import new_figure, png
from .plots import plot_cross_correlations, plot_families, plot_frequencies, plot_margin, plot_statistics
from .record import run_record

_MARGINS_SHOWN = 6
_HEADINGS = {"smallest_q": "smallest q", "e_value": "e-value"}
_FIXED_X = (
    "Fixed-X knockoffs are exact by construction. The guarantee rests on the response being linear in the columns, "
    "with independent normal noise of one variance, which this page does not check."
)


class Picture(NamedTuple):
    caption: str
    data: str
    wide: bool


def write_report(
    selector: KnockoffSelector,
    path: FilePath,
    title: str = "Knockoff selection",
    warnings: Sequence[str] = (),
    details: Mapping[str, str] | None = None,
) -> None:
    """Write the page for a fitted selector. `warnings` and `details`, such as the command, are added to it."""
    check_is_fitted(selector)
    summary, record, sampler = selector.summary(), run_record(selector), selector.sampler_
    diagnostics = None
    if not isinstance(sampler, FixedXKnockoffs):
        groups = summary["group"][selector.X_.columns].to_dict() if "group" in summary else None
        together = selector.table_.together
        diagnostics = diagnose(selector.X_, selector.knockoffs_, groups, selector.seed_, together and together.codes)
    notes = selector.table_.notes.messages
    threats = [
        getattr(getattr(sampler, "check_", None), "message", ""),
        *(n.text for n in notes if n.threatens_the_fdr),
    ]
    failed = " ".join(dict.fromkeys(filter(None, threats)))
    repeat = {
        **(details or {}),
        "Seed": record["seed"],
        "Selector": " ".join(repr(selector).split()),
        "Sampler": "; ".join([record["sampler"], *getattr(sampler, "describe", list)()]),
        "Response": record["family"],
        "Engines": ", ".join(f"{part}: {engine}" for part, engine in record["engines"].items()),
        "Versions": ", ".join(f"{name} {version}" for name, version in record["versions"].items()),
    }
    source = resources.files(__package__).joinpath("page.html").read_text(encoding="utf-8")
    page = (
        jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined)
        .from_string(source)
        .render(
            title=title,
            explanation=selector.explanation_,
            promise=selector.promise_,
            verdict="fail" if failed else diagnostics.verdict if diagnostics else "inconclusive",
            verdict_text=failed or (diagnostics.message if diagnostics else _FIXED_X),
            selected=_cells(summary[summary["selected"]]),
            others=_cells(summary[~summary["selected"]]),
            pictures=list(_pictures(selector, diagnostics)),
            diagnostics=_cells(diagnostics.table()) if diagnostics else None,
            warnings=list(dict.fromkeys([*warnings, *(note.text for note in notes), *filter(None, threats)])),
            repeat=repeat,
        )
    )
    with write_atomically(path) as file:
        file.write(page.encode("utf-8", "replace"))


def _cells(table: pd.DataFrame) -> dict[str, Any]:
    """A table's headings, and its rows as text. Columns that are empty throughout are left out."""
    table = table.drop(columns="selected", errors="ignore").reset_index()
    numeric = [dtype.kind == "f" for dtype in table.dtypes]
    columns = [
        (
            _HEADINGS.get(name, name),
            is_number,
            ["" if pd.isna(x) else f"{x:.3g}" if is_number else str(x) for x in values],
        )
        for (name, values), is_number in zip(table.items(), numeric, strict=True)
    ]
    columns = [column for column in columns if any(column[2])]
    return {"columns": columns, "length": len(table)}


def _pictures(selector: KnockoffSelector, diagnostics: Diagnostics | None) -> Iterator[Picture]:
    X, knockoffs = selector.X_, selector.knockoffs_

    def picture(caption: str, draw: Callable[[Any], object], wide: bool = True, height: float = 3.6) -> Picture:
        draw(figure := new_figure(9.5 if wide else 4.7, height))
        return Picture(caption, base64.b64encode(png(figure)).decode(), wide)

    def margins(figure: Any) -> None:
        for number, name in enumerate(worst):
            plot_margin(X[[name]], knockoffs[[name]], name, figure.add_subplot(1 + (len(worst) > 3), 3, number + 1))

    yield picture(
        "W compares each variable with its knockoff. Negative values are chance, and show how many of the positive "
        "ones are chance too.",
        lambda figure: plot_statistics(selector, figure.subplots()),
    )
    if selector.n_draws > 1:
        yield picture(
            "How often one draw selects each variable.", lambda fig: plot_frequencies(selector, fig.subplots())
        )
    if diagnostics is None:
        return
    worst = diagnostics.columns["ks"].nlargest(_MARGINS_SHOWN).index
    yield picture("The margins that differ most from their knockoffs'.", margins, height=2.4 * (1 + (len(worst) > 3)))
    yield picture(
        "Cross-correlations. Valid knockoffs lie along the line.",
        lambda figure: plot_cross_correlations(X, knockoffs, figure.subplots()),
        wide=False,
    )
    if hasattr(selector.sampler_, "family_counts"):
        caption = "The vine's pair-copula families, by tree."
        yield picture(caption, lambda figure: plot_families(selector.sampler_, figure.subplots()), wide=False)
