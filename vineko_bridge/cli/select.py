"""`vineko select`."""

from argparse import Namespace
from pathlib import Path

from ..report import run_record, write_report
from ..runtime.cluster import use_cluster
from ..selectors import KnockoffSelector
from ..tables import write_table
from .inputs import cluster_column, make_selector
from .outputs import check_outputs, print_json, print_table
from .reading import input_files, read_data


def run(args: Namespace) -> None:
    check_outputs(input_files(args), args.output, args.report)
    X, y = read_data(args, [args.target, args.event])
    if args.event and args.family == "auto":
        args.family = "cox"
    with use_cluster(args.scheduler):
        selector = make_selector(args, X).fit(X, y, cluster_column(args, X))
    summary = selector.summary().reset_index()
    # The files come first, since printing fails if the reader of a pipe has gone.
    if args.output:
        write_table(summary, args.output)
    if args.report:
        command = args.command_line + ("" if args.seed is not None else f" --seed {selector.seed_}")
        details = {"Command": command, "Data": f"{Path(args.file).name}: {len(X):,} rows, {X.shape[1]:,} variables"}
        write_report(selector, args.report, f"Variables that matter for {y.columns[0]}", args.warnings, details)
    if args.json:
        result = {"selected": selector.selected_, "fdr": selector.fdr_, "threshold": selector.threshold_}
        notes = {"explanation": selector.explanation_, "warnings": args.warnings}
        print_json(result | notes | run_record(selector) | {"variables": summary.to_dict("records")})
    else:
        _print(selector)


def _print(selector: KnockoffSelector) -> None:
    summary, record = selector.summary(), run_record(selector)
    print(selector.explanation_)
    if selector.selected_:
        print()
        print_table(summary[summary["selected"]].drop(columns="selected"))
    print(
        f"\n{record['sampler']}, {record['family']} response, seed {record['seed']}. "
        f"Engines: margins {record['engines']['margins']}, statistic {record['engines']['statistic']}."
    )
    if selector.selected_ and selector.n_draws == 1:
        enough = round(2 / selector.fdr)
        print(f"Another seed may select others. With about {enough} or more discoveries, --n-draws 25 is more stable.")
