"""`vineko select`."""

from argparse import Namespace

from .inputs import make_filter
from .selecting import fit_and_write, print_as_json, print_as_text


def run(args: Namespace) -> None:
    selector = fit_and_write(args, make_filter)
    if args.json:
        print_as_json(selector, args, {"threshold": selector.threshold_})
        return
    print_as_text(selector)
    if selector.selected_ and selector.n_draws == 1 and selector.controls_fdr:
        enough = round(2 / selector.fdr)
        print(f"Another seed may select others. With about {enough} or more discoveries, --n-draws 25 is more stable.")
