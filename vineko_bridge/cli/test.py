"""`vineko test`."""

from argparse import Namespace

import numpy as np
import pandas as pd

from ..selectors import CRTSelector
from ..selectors.wording import widening
from .inputs import make_tests
from .outputs import printable
from .paper_table import named_values, print_paper_table, print_paragraph, regression_as_json, steps
from .selecting import fit_and_write, print_as_json, print_as_text, print_settings


def run(args: Namespace) -> None:
    tidy = bool(args.tidy or args.baseline or args.per)
    selector = fit_and_write(args, _make, (lambda fitted: fitted.tidy(args.steps)) if tidy else None)
    if args.json:
        own: dict[str, object] = {"correction": selector.correction, "effect_scale": selector.effect_scale_}
        if hazards := selector.analysis_.hazards:
            own["proportional_hazards"] = hazards.table.reset_index().to_dict("records")
        if tidy:
            own["tidy"] = selector.tidy(args.steps).to_dict("records")
            own["regression"] = regression_as_json(selector.analysis_)
        print_as_json(selector, args, own)
    elif tidy:
        table = selector.tidy(args.steps)
        print(selector.explanation_, end="\n\n")
        print_paper_table(selector.analysis_, table, selector.fdr_)
        if hazards := selector.analysis_.hazards:
            print_paragraph(hazards.message())
        print_settings(selector)
    else:
        print_as_text(selector, _legend(selector))


def _make(args: Namespace, X: pd.DataFrame) -> CRTSelector:
    """It also reads --per, whose names are those of X."""
    columns = list(X.columns)
    args.steps = steps(args.per, columns)
    baseline = named_values(args.baseline, [*columns, args.target], "--baseline", "arm=placebo")
    return make_tests(args, X).set_params(baseline=baseline or None)


def _legend(selector: CRTSelector) -> str:
    scale = f"The effect is the {selector.effect_scale_}, given the others, with a 95% interval."
    lines = [scale * bool(np.isfinite(selector.effects_[selector.support_]).any()), widening(selector.summary())]
    lines += [printable(hazards.finding())] if (hazards := selector.analysis_.hazards) else []
    return "\n".join(
        filter(None, [*lines, "--tidy gives the table for a paper, with every level and plain intervals."])
    )
