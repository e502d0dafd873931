"""The sections that lead the tests' page: the table for the paper, its forest plot, and the check of its model."""

from collections.abc import Iterator
from functools import partial
from itertools import pairwise

from ..regression import MISSES, Analysis, Line, Per, legend, lines_of, p_phrase, p_text, q_text
from ..selectors import CRTSelector, Selector
from .blocks import Column, Figures, Folded, Picture, Section, Table, Text
from .forest import MOST_LINES, forest_lines, plot_effects

_MOST_SENTENCES = 12


def effects_section(selector: Selector, per: Per = None) -> Section | None:
    if not isinstance(selector, CRTSelector):
        return None
    analysis, fdr = selector.analysis_, selector.fdr_
    title = f"{analysis.scale.name.capitalize()}s"
    if analysis.refusal:
        return Section("effects", title, [Text(analysis.refusal)])
    lines, footnotes = lines_of(analysis, selector.tidy(per))
    first = lines if len(lines) <= MOST_LINES else [line for line in lines if line.selected]
    blocks: list[Text | Table | Figures | Folded] = [_table(analysis, first, fdr)] if first else []
    if rest := [line for line in lines if not line.selected] if len(first) < len(lines) else []:
        blocks.append(
            Folded("rest", f"The {len(rest):,} rows of variables that were not selected", [_table(analysis, rest, fdr)])
        )
    bold = ["Selected variables are in bold."] * bool(selector.selected_)
    drawn_too = analysis.table.imputed is not None and bool(analysis.tallies)
    counted = ["A level's rows are counted in the first imputation, and so include drawn values."] * drawn_too
    blocks += [Text(" ".join([*bold, *legend(analysis), *counted]))]
    blocks += [Text(f"[{k + 1}] {note}", "aside footnote") for k, note in enumerate(footnotes)]
    drawn, caption = forest_lines(selector, per)
    if drawn:
        picture = Picture.of(caption, partial(plot_effects, selector, per=per), "wide", 0.9 + 0.25 * len(drawn))
        blocks.append(Figures([picture]))
    if sentences := list(_results(analysis, lines))[:_MOST_SENTENCES]:
        blocks.append(
            Text(" ".join(["With the other variables held equal, we found:", "; ".join(sentences) + "."]), "draft")
        )
    return Section("effects", title, blocks)


def hazards_section(selector: Selector) -> Section | None:
    if not isinstance(selector, CRTSelector) or not (check := selector.analysis_.hazards):
        return None
    table = check.table
    columns = [
        Column("variable", False, list(map(str, table.index))),
        Column("χ²", True, [f"{value:.2f}" for value in table["chi_square"]]),
        Column("df", True, list(map(str, table["degrees_of_freedom"]))),
        Column("p", True, list(map(p_text, table["p"]))),
        Column("", False, table["trend"].tolist()),
    ]
    folded = Folded("drifts", "The test of each variable", [Table(columns)])
    return Section("hazards", "Proportional hazards", [Text(check.message(), ""), folded])


def _table(analysis: Analysis, lines: list[Line], fdr: float) -> Table:
    """A category with several levels also has a row for its baseline. A variable's name and q stand once."""
    rows, styles, tallies = [], [], analysis.tallies
    for k, line in enumerate(lines):
        opens, levels = k == 0 or line.variable != lines[k - 1].variable, tallies.get(line.variable, {})
        marks = "".join(f" [{mark}]" for mark in line.marks)
        comparison = line.comparison if len(levels) <= 2 else line.comparison.replace(f" vs {line.baseline}", "", 1)
        cells = [[comparison, levels.get(line.level, ""), line.interval, p_text(line.p), line.meaning + marks]]
        if opens and len(levels) > 2:
            cells.insert(
                0, [line.baseline, levels[line.baseline], f"{int(bool(analysis.scale.ratio))} (reference)", "", ""]
            )
        for first, (*numbers, words) in zip((opens, False), cells, strict=False):
            rows.append([str(line.variable) * first, *numbers, q_text(line.q, fdr) * first, words])
            styles.append(" ".join(["opens"] * first + ["chosen"] * line.selected))
    counted = "rows (events)" if analysis.n_events is not None else "rows"
    headings = ["variable", "level", counted, f"{analysis.scale.name} (95% CI)", "p", "q", "in words"]
    columns = [
        Column(heading, 2 <= k <= 5, list(cells))
        for k, (heading, cells) in enumerate(zip(headings, zip(*rows, strict=True), strict=True))
    ]
    return Table(
        [column for column in columns if any(column.cells)], "paper" + " scroll" * (len(lines) > MOST_LINES), styles
    )


def _results(analysis: Analysis, lines: list[Line]) -> Iterator[str]:
    """The clear rows of the selected variables, strongest first, each with the numbers that its words rest on."""
    clear = []
    for line, following in pairwise([*lines, None]):
        shown = following if following and following.along_a_curve else line
        if line and shown and line.selected and not line.along_a_curve and shown.p < MISSES:
            clear.append((line.meaning, shown))
    for meaning, line in sorted(clear, key=lambda pair: pair[1].p):
        estimate, _, ends = line.interval.partition(" (")
        step = "" if line.level else f" {'for ' * line.along_a_curve}{line.comparison.split(', ')[0]}"
        yield f"{meaning} ({analysis.scale.name} {estimate}{step}, 95% CI {ends[:-1]}, {p_phrase(line.p)})"
