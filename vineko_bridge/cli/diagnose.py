"""`vineko diagnose`."""

from argparse import Namespace

import numpy as np
import pandas as pd

from ..data import Notes, without_gaps
from ..diagnostics import check_fdr, diagnose
from ..procedures import Draws
from ..runtime.cluster import use_cluster
from ..runtime.errors import InputError
from ..runtime.seeds import draw_seed
from ..samplers import Sampler
from ..tables import ReadOptions, read_table
from .inputs import make_selector
from .outputs import print_json
from .reading import read_data


def run(args: Namespace) -> None:
    if args.knockoffs and (args.check_fdr or args.groups):
        raise InputError("--check-fdr and --groups auto draw their own knockoffs. Leave out --knockoffs, or them.")
    X = read_data(args, [args.target])[0]
    selector = make_selector(args, X)
    seed = draw_seed(selector.random_state)
    result: dict[str, object] = {"seed": seed}
    lines = [f"Seed {seed}."]
    if args.knockoffs:
        X = without_gaps(X, np.ones(len(X), bool), args.missing, Notes())[0]
        diagnostics = diagnose(X, _read_knockoffs(args.knockoffs, X), selector.groups, seed)
    else:
        table, sampler = selector.model(X, seed)
        assert isinstance(sampler, Sampler)
        groups = table.modelled_units.as_groups(table.frame.columns)
        diagnostics = diagnose(table.frame, Draws.of(table, sampler, seed)(seed), groups, seed)
        result |= {"sampler": type(sampler).__name__, "engine": sampler.engine_}
        lines = [f"{result['sampler']}, {result['engine']} engine, seed {seed}."]
    result |= vars(diagnostics) | {"columns": diagnostics.columns.reset_index().to_dict("records")}
    lines.append(str(diagnostics))
    if args.check_fdr:
        with use_cluster(args.scheduler):
            check = check_fdr(X, selector, n_repeats=args.repeats, n_jobs=args.n_jobs)
        result["fdr_check"] = {"passed": check.passed, "responses": check.table.to_dict("index")}
        lines.append(str(check))
    if args.json:
        print_json(result | {"warnings": args.warnings})
    else:
        print(*lines, sep="\n\n")


def _read_knockoffs(path: str, X: pd.DataFrame) -> pd.DataFrame:
    knockoffs = read_table(path, ReadOptions())
    if len(knockoffs) == len(X) and set(X.columns) <= set(knockoffs.columns):
        return knockoffs[X.columns]
    if knockoffs.shape != X.shape:
        raise InputError(
            f"{path} has {len(knockoffs)} rows and {knockoffs.shape[1]} columns, and the data have {len(X)} and "
            f"{X.shape[1]}. If the data include the response, name it with --target."
        )
    return knockoffs
