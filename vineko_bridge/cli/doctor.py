"""`vineko doctor`."""

import platform
from argparse import Namespace

from .. import __version__, r


def run(_: Namespace) -> None:
    print(f"vineko-bridge {__version__} on Python {platform.python_version()}\n")
    for finding in r.inspect():
        print(f"{'ok' if finding.found else 'missing':8} {finding.name}: {finding.detail}")
        if finding.remedy:
            print(f"{'':8} To mend it: {finding.remedy}")
    margins, lasso = (r.resolve_engine("auto", package) for package in ("kde1d", "glmnet"))
    print(f"\nWith --engine auto, margins use the {margins} engine and the lasso uses the {lasso} engine.")
    print("Only the Cox family needs R.")
