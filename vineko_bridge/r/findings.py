"""A survey of the R set-up, for `vineko doctor`."""

import os
from contextlib import suppress
from dataclasses import dataclass
from importlib import metadata

from .engines import rpy2_installed, rpy2_problem
from .installation import ask_rscript
from .remedies import remedy
from .session import r_environment
from .worker import USE_LIBRARIES

PACKAGES = ("kde1d", "glmnet")

# Rscript answers also where rpy2 is missing or broken. Each answer is a name, 1 or 0 for found, and a detail.
_SURVEY = [
    USE_LIBRARIES,
    "report <- function(name, found, detail) say(paste(name, found, detail))",
    "report('R', 1, paste(getRversion(), 'in', R.home()))",
    "report('libraries', 1, paste(.libPaths(), collapse = ', '))",
    "about <- function(p) paste(getNamespaceVersion(loadNamespace(p)), 'in', dirname(find.package(p)))",
    "check <- function(p) tryCatch(report(p, 1, about(p)), error = function(e) report(p, 0, conditionMessage(e)))",
    *(f"check('{package}')" for package in PACKAGES),
]


@dataclass(frozen=True)
class Finding:
    """One part of the R engine. `remedy` is empty where the part was found."""

    name: str
    found: bool
    detail: str
    remedy: str


def inspect() -> list[Finding]:
    """Report on R, its library paths, rpy2, kde1d and glmnet, in that order."""
    survey = _survey()
    unknown = False, "cannot be checked without R"
    home = os.environ.get("R_HOME")
    absent = False, f"no working Rscript in R_HOME ({home})" if home else "no working Rscript on PATH"
    rows = [
        ("R", *survey.get("R", absent), remedy("R")),
        ("R library paths", *survey.get("libraries", unknown), "install R; R_LIBS adds further libraries"),
        ("rpy2", *_rpy2_state(), remedy("rpy2")),
        *((package, *survey.get(package, unknown), remedy(package)) for package in PACKAGES),
    ]
    return [Finding(name, found, detail, "" if found else mend) for name, found, detail, mend in rows]


def _survey() -> dict[str, tuple[bool, str]]:
    answers = (answer.split(" ", 2) for answer in ask_rscript("\n".join(_SURVEY), r_environment()))
    return {name: (found == "1", detail) for name, found, detail in answers}


def _rpy2_state() -> tuple[bool, str]:
    if not rpy2_installed():
        return False, "not installed"
    version = "version unknown"
    with suppress(metadata.PackageNotFoundError):
        version = metadata.version("rpy2")
    problem = rpy2_problem()
    return not problem, f"{version}; {problem}" if problem else version
