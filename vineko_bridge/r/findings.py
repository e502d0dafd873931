"""A survey of the R set-up, for `vineko doctor`."""

import os
import subprocess
from contextlib import suppress
from dataclasses import dataclass
from importlib import metadata

from .engines import find_rscript, rpy2_installed, rpy2_problem
from .remedies import remedy

PACKAGES = ("kde1d", "glmnet")
PATIENCE = 60  # seconds

# Rscript answers also where rpy2 is missing or broken. Each line is "vineko", a name, 1 or 0 for found, and a detail.
_SURVEY = [
    "say <- function(name, found, detail) cat('\\nvineko', name, found, paste0(gsub('\\n', ' ', detail), '\\n'))",
    "say('R', 1, paste(getRversion(), 'in', R.home()))",
    "say('libraries', 1, paste(.libPaths(), collapse = ', '))",
    "about <- function(p) paste(getNamespaceVersion(loadNamespace(p)), 'in', dirname(find.package(p)))",
    "check <- function(p) tryCatch(say(p, 1, about(p)), error = function(e) say(p, 0, conditionMessage(e)))",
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
    rscript = find_rscript()
    if rscript is None:
        return {}
    try:
        run = subprocess.run([rscript, "-"], input="\n".join(_SURVEY).encode(), capture_output=True, timeout=PATIENCE)
    except (OSError, subprocess.TimeoutExpired):
        return {}
    lines = [line.split(" ", 3) for line in run.stdout.decode(errors="replace").splitlines()]
    return {line[1]: (line[2] == "1", line[3]) for line in lines if len(line) == 4 and line[0] == "vineko"}


def _rpy2_state() -> tuple[bool, str]:
    if not rpy2_installed():
        return False, "not installed"
    version = "version unknown"
    with suppress(metadata.PackageNotFoundError):
        version = metadata.version("rpy2")
    problem = rpy2_problem()
    return not problem, f"{version}; {problem}" if problem else version
