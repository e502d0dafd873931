"""`vineko doctor`."""

import platform
from argparse import Namespace
from importlib import metadata

from .. import __version__, r
from ..runtime import vinecopulib


def run(_: Namespace) -> None:
    print(f"vineko-bridge {__version__} on Python {platform.python_version()}\n")
    problem = vinecopulib.import_problem()
    detail, remedy = (problem, vinecopulib.REMEDY) if problem else (metadata.version("pyvinecopulib"), "")
    for finding in [*r.inspect(), r.Finding("pyvinecopulib", not problem, detail, remedy)]:
        print(f"{'ok' if finding.found else 'missing':8} {finding.name}: {finding.detail}")
        if finding.remedy:
            print(f"{'':8} To mend it: {finding.remedy}")
    margins = "are empirical" if problem else f"use the {r.resolve_engine('auto', 'kde1d')} engine"
    print(
        f"\nWith --engine auto, margins {margins} and the lasso uses the {r.resolve_engine('auto', 'glmnet')} engine."
    )
