"""The commands that install each part of the R engine."""

# The pin is that of the extra `r` in pyproject.toml.
RPY2 = "rpy2>=3.5.17,<3.6"

_REMEDIES = {
    "R": "`sudo apt install r-base-dev` or `conda install -c conda-forge r-base`; "
    "if R is installed, put it on PATH or set R_HOME to the output of `R RHOME`",
    "rpy2": f'`python -m pip install --force-reinstall --no-cache-dir "{RPY2}"`',
    "glmnet": "`sudo apt install r-cran-glmnet`, `conda install -c conda-forge r-glmnet`, "
    'or in R `install.packages("glmnet")`',
    "kde1d": '`conda install -c conda-forge r-kde1d`, or in R `install.packages("kde1d")`; '
    "kde1d needs C++17, so before R 4.3 first add the lines `CXX = g++ -std=gnu++17`, "
    "`CXX11STD = -std=gnu++17` and `CXX14STD = -std=gnu++17` to ~/.R/Makevars",
}


def remedy(name: str) -> str:
    return _REMEDIES.get(name, f'in R `install.packages("{name}")`')
