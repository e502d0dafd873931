"""What plain Rscript says about the installed R, and which rpy2 suits it.

hatch_build.py runs this file before any dependency is installed, so it imports only the standard library.
"""

import os
import re
import shutil
import subprocess
from collections.abc import Mapping

PATIENCE = 60  # seconds
# With these set, R reads neither the user's profile nor the site's.
NO_PROFILES = {"R_PROFILE": os.devnull, "R_PROFILE_USER": os.devnull}
_MARK = "vineko:"


def find_rscript() -> str | None:
    """The Rscript of the R that rpy2 would use: the one in R_HOME if that is set, or else the one on PATH."""
    home = os.environ.get("R_HOME")
    return shutil.which("Rscript", path=os.path.join(home, "bin") if home else None)


def ask_rscript(code: str, environment: Mapping[str, str]) -> list[str]:
    """The strings that the R code passes to `say`, whatever else R prints. Empty if there is no R."""
    rscript = find_rscript()
    if rscript is None:
        return []
    say = f"say <- function(text) base::writeLines(base::paste0('\\n{_MARK}', base::gsub('\\n', ' ', text)))"
    try:
        run = subprocess.run(
            [rscript, "--default-packages=base", "-"],
            input=f"{say}\n{code}\n".encode(),
            capture_output=True,
            env={**os.environ, **environment},
            timeout=PATIENCE,
        )
    except (OSError, subprocess.TimeoutExpired):
        return []
    return [line.removeprefix(_MARK) for line in map(os.fsdecode, run.stdout.splitlines()) if line.startswith(_MARK)]


def library_paths() -> list[str]:
    """The libraries that R has after its profiles have run, as under renv. Empty if a profile fails."""
    return ask_rscript("say(base::.libPaths())", {})


def r_version() -> tuple[int, ...] | None:
    """Such as (4, 2, 2), or None without R."""
    answer = ask_rscript("say(format(getRversion()))", NO_PROFILES)
    return tuple(map(int, re.findall(r"\d+", answer[0]))) if answer else None


def rpy2_requirements(version: tuple[int, ...] | None, windows: bool = os.name == "nt") -> list[str]:
    """The rpy2 for this version of R. No release serves every R, and each installs beside an R that it cannot load.

    R 4.6 needs rpy2 3.6.7 or later, which needs R 4.5 or later. The 3.5 series does not work on Windows.
    """
    if version is not None and version >= (4, 6):
        return ["rpy2>=3.6.7"]
    if version is None or version >= (4, 5):
        return ["rpy2>=3.6.6" if windows else "rpy2>=3.5.17"]
    # rpy2 3.6 is a shell around two other packages, whose versions it does not cap.
    return ["rpy2==3.6.6", "rpy2-rinterface==3.6.5", "rpy2-robjects==3.6.4"] if windows else ["rpy2>=3.5.17,<3.6"]
