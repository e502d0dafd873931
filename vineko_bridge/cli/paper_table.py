"""`vineko test --tidy`: its flags' values, and the table as text and for --json."""

import textwrap
from collections.abc import Hashable, Sequence

import numpy as np
import pandas as pd

from ..regression import Analysis, legend, lines_of, p_text, q_text
from ..runtime.errors import InputError
from ..tables import find_column
from .outputs import print_table, printable

_WIDTH = 120


def named_values(words: Sequence[str], columns: Sequence[str], flag: str, example: str) -> dict[Hashable, str]:
    """From words such as rx=Obs. A name or a value may itself hold an equals sign."""
    found: dict[Hashable, str] = {}
    for word in words:
        cuts = [k for k, letter in enumerate(word) if letter == "=" and 0 < k < len(word) - 1]
        if not cuts:
            raise InputError(f"{flag} takes a column and a value, as in {flag} {example}, and not {word!r}.")
        cut = next((k for k in cuts if word[:k] in columns), cuts[0])
        if (name := find_column(columns, word[:cut])) in found:
            raise InputError(f"{flag} names {name!r} twice. Give it once.")
        found[name] = word[cut + 1 :]
    return found


def steps(words: Sequence[str], columns: Sequence[str]) -> dict[Hashable, float]:
    typed = named_values(words, columns, "--per", "age=10")
    found = {name: float(pd.to_numeric(text, errors="coerce")) for name, text in typed.items()}
    for name, step in found.items():
        if not 0 < step < np.inf:
            raise InputError(f"--per must give {name!r} a number above 0, such as 10, and not {typed[name]!r}.")
    return found


def print_paper_table(analysis: Analysis, table: pd.DataFrame, fdr: float) -> None:
    lines, footnotes = lines_of(analysis, table)
    firsts = [k == 0 or line.variable != lines[k - 1].variable for k, line in enumerate(lines)]
    cells = {
        "comparison": [line.comparison for line in lines],
        f"{analysis.scale.name} (95% CI)": [line.interval for line in lines],
        "p": [p_text(line.p) for line in lines],
        "q": [q_text(line.q, fdr) * first for line, first in zip(lines, firsts, strict=True)],
        "selected": ["yes" * (line.selected and first) for line, first in zip(lines, firsts, strict=True)],
        "note": ["".join(f"[{mark}]" for mark in line.marks) for line in lines],
        "meaning": [line.meaning for line in lines],
    }
    if lines:
        print_table(pd.DataFrame(cells, pd.Index([str(line.variable) for line in lines], name="variable")))
        print()
    for paragraph in [*(f"[{k + 1}] {note}" for k, note in enumerate(footnotes)), " ".join(legend(analysis))]:
        print_paragraph(paragraph)


def print_paragraph(text: str) -> None:
    print(textwrap.fill(printable(text), _WIDTH, break_long_words=False, break_on_hyphens=False))


def regression_as_json(analysis: Analysis) -> dict[str, object]:
    """All that R's coef(), confint() and nobs() need. The coefficients are per unit, and include any intercept."""
    regression = analysis.regression
    numbers = regression.estimates()._asdict() | {"degrees_of_freedom": regression.degrees_of_freedom}
    coefficients = pd.DataFrame({"term": [term.name for term in regression.terms], **numbers})
    shown = coefficients["estimate"].notna() | np.array([term.variable is not None for term in regression.terms])
    return {
        "model": analysis.response.model_name,
        "ratio": analysis.scale.ratio or None,
        "nobs": analysis.response.structure.size,
        "events": analysis.n_events,
        "variables": [coding.name for coding in analysis.formula.codings],
        "holds_all": not analysis.formula.left_out,
        "variance": regression.variance,
        "firth": bool(regression.separating.any()),
        "legend": legend(analysis),
        "coefficients": coefficients[shown].to_dict("records"),
    }
