"""`vineko study`."""

from argparse import Namespace
from dataclasses import replace
from pathlib import Path

from .. import r
from ..report import draw_study
from ..runtime.cluster import use_cluster
from ..study import PROCESSES, StudyDesign, run_study, summarise_study
from ..tables import write_table
from .outputs import print_table


def run(args: Namespace) -> None:
    design = StudyDesign(processes=tuple(args.process or PROCESSES), engine=args.engine, seed=args.seed or 0)
    if args.quick:
        # glmnet takes many times as long, so a quick study uses it only on request.
        engine = "python" if args.engine == "auto" else args.engine
        design = replace(design, training_rows=2000, repetitions=3 if engine == "r" else 20, engine=engine)
    if args.repetitions is not None:
        design = replace(design, repetitions=args.repetitions)
    folder = Path(args.output or ("vineko-study-quick" if args.quick else "vineko-study"))
    with use_cluster(args.scheduler):
        results = run_study(folder, design, args.n_jobs)
    summary = summarise_study(results)
    write_table(summary, folder / "summary.csv")
    draw_study(results, summary, design.fdr, folder)
    print_table(summary.set_index("process"))
    margins, lasso = (r.resolve_engine(design.engine, package) for package in ("kde1d", "glmnet"))
    print(f"\nEngines: margins {margins}, statistic {lasso}. The results and figures are in {folder}.")
