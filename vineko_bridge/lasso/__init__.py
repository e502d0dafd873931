"""The cross-validated lasso and elastic net, with glmnet's conventions, in R or in Python."""

from .engine import choose_engine
from .fit import FAMILIES, LassoPath, fit_lasso
from .refit import Refits

__all__ = ["FAMILIES", "LassoPath", "Refits", "choose_engine", "fit_lasso"]
