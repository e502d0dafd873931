"""Whether an R package loads, and so which engine runs."""

from functools import cache
from importlib.util import find_spec

from ..runtime.errors import EngineError, check_choice
from .installation import find_rscript
from .remedies import remedy
from .session import SESSION

ENGINES = ("auto", "r", "python")
_versions: dict[str, str] = {}


def rpy2_installed() -> bool:
    try:
        return find_spec("rpy2") is not None
    except (ImportError, ValueError):
        return False


@cache
def rpy2_problem() -> str:
    """Why rpy2 cannot start R, or "" if it can."""
    if not rpy2_installed():
        return "rpy2 is not installed"
    try:
        _versions["R"] = SESSION.call("load_package", package="base")[0]["version"]
    except EngineError as error:
        return f"rpy2 cannot start R ({error})"
    return ""


@cache
def _obstacle(package: str) -> str:
    """What keeps the package from loading and how to mend it, or "" if it loads."""
    if problem := rpy2_problem():
        if find_rscript() is None:
            then = "" if rpy2_installed() else f". Then install rpy2: {remedy('rpy2')}"
            return f"R was not found. Install it: {remedy('R')}{then}"
        return f"{problem}. Install a version that works: {remedy('rpy2')}"
    try:
        _versions[package] = SESSION.call("load_package", package=package)[0]["version"]
    except EngineError as error:
        return f"it does not load ({error}). Install it: {remedy(package)}"
    return ""


def available(package: str) -> bool:
    """Whether the R package loads through rpy2. The first answer holds for the life of the process."""
    return not _obstacle(package)


def resolve_engine(engine: str, package: str) -> str:
    """Turn "auto", "r" or "python" into the engine that will do the work of this R package."""
    check_choice("engine", engine, ENGINES)
    if engine == "python":
        return "python"
    if available(package):
        return "r"
    if engine == "auto":
        return "python"
    raise EngineError(
        f"The R engine needs R's {package}, but {_obstacle(package)}. `vineko doctor` checks the whole set-up."
    )


def versions() -> dict[str, str]:
    """The versions of R and of the R packages loaded so far. This never starts R."""
    return dict(_versions)
