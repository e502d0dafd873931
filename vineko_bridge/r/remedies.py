"""The commands that install each part of the R engine."""

import os
import shlex
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

from .installation import r_version, rpy2_requirements

_REMEDIES = {
    "R": "`sudo apt install r-base-dev`, `conda install -c conda-forge r-base`, or CRAN's installer; "
    "if R is installed, put it on PATH or set R_HOME to the output of `R RHOME`",
    "glmnet": "`sudo apt install r-cran-glmnet`, `conda install -c conda-forge r-glmnet`, "
    'or in R `install.packages("glmnet")`',
    "kde1d": '`conda install -c conda-forge r-kde1d` (not on ARM), or in R `install.packages("kde1d")`; '
    "kde1d needs C++17, so before R 4.3 first add the lines `CXX = g++ -std=gnu++17`, "
    "`CXX11STD = -std=gnu++17` and `CXX14STD = -std=gnu++17` to ~/.R/Makevars",
}


def remedy(name: str) -> str:
    if name == "rpy2":
        return f"`{rpy2_command()}`"
    return _REMEDIES.get(name, f'in R `install.packages("{name}")`')


def rpy2_command() -> str:
    """The shell command that gives this Python the rpy2 for the installed R."""
    if Path(sys.prefix, "conda-meta").is_dir() and Path(sys.prefix, "lib", "R").is_dir() and os.name != "nt":
        return f"conda install -c conda-forge --prefix {shlex.quote(sys.prefix)} --force-reinstall rpy2"
    python = subprocess.list2cmdline([sys.executable]) if os.name == "nt" else shlex.quote(sys.executable)
    if find_spec("pip"):
        remove, install = f"{python} -m pip uninstall -y", f"{python} -m pip install"
    else:
        remove, install = f"uv pip uninstall --python {python}", f"uv pip install --python {python}"
    pins = " ".join(f'"{pin}"' for pin in rpy2_requirements(r_version()))
    # The two series put the same files in different packages, so one installed over the other leaves both broken.
    # A cached wheel may have been compiled for another R.
    return f"{remove} rpy2 rpy2-rinterface rpy2-robjects && {install} --no-cache-dir {pins}"
