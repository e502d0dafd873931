"""The response: its family, its checks, and folds that are stratified by it."""

from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd

from .. import lasso
from ..data import is_category
from ..runtime.arrays import Floats, Ints
from ..runtime.errors import InputError, check_choice, check_count, listing

FAMILIES = ("auto", *lasso.FAMILIES)
FEWEST_PER_CLASS = 4
_MOST_NUMBERED_CLASSES = 10


def response_frame(y: Any, n_rows: int) -> pd.DataFrame:
    """y as one column, or two for time and event."""
    if y is None:
        raise InputError("The selection requires y to be passed, but the target y is None.")
    if isinstance(y, tuple) and len(y) == 2 != n_rows:
        y = np.column_stack(y)
    if not isinstance(y, pd.Series | pd.DataFrame | pd.Categorical):
        y = np.asarray(y)
        if y.dtype.names:  # scikit-survival's records, whose event comes first
            y = pd.DataFrame(y)[sorted(y.dtype.names, key=lambda name: y.dtype[name].kind == "b")]
        elif y.ndim not in (1, 2):
            raise InputError(f"y must have one value for each row, not the shape {y.shape}.")
    frame = pd.DataFrame(y).infer_objects().reset_index(drop=True)
    if len(frame) != n_rows:
        raise InputError(f"X has {n_rows} rows and y has {len(frame)}. Give one response for each row.")
    return frame.rename(columns=lambda name: name if isinstance(name, str) else "y")


@dataclass(frozen=True)
class Response:
    """`values` holds numbers, class codes, or the two columns time and event."""

    family: str
    values: Floats
    classes: tuple[Any, ...] = ()

    @classmethod
    def of(cls, frame: pd.DataFrame, family: str) -> "Response":
        check_choice("family", family, FAMILIES)
        if frame.shape[1] != 1 + (family == "cox"):
            raise InputError(
                f"y has {frame.shape[1]} column(s). It must have one, or time and event for family='cox' "
                "(--target TIME --event EVENT)."
            )
        for name, column in frame.items():
            if column.hasnans:
                raise InputError(
                    f"The response {name!r} is missing (NaN) in {column.isna().sum()} row(s). Drop them, or use "
                    "missing='drop' (--missing drop)."
                )
        if family == "cox":
            return cls._survival(frame.iloc[:, 0], frame.iloc[:, 1])
        column = frame.iloc[:, 0]
        if column.nunique() < 2:
            raise InputError(f"The response {column.name!r} is constant, with one class or value. Choose another.")
        family = _infer_family(column) if family == "auto" else family
        return cls._classes(column, family) if family.endswith("nomial") else cls._quantity(column, family)

    @classmethod
    def _classes(cls, column: pd.Series, family: str) -> "Response":
        codes, classes = pd.factorize(column, sort=True)
        if family == "binomial" and len(classes) != 2:
            raise InputError(
                f"The binomial family needs two classes, and {column.name!r} has {len(classes)}. Choose another family."
            )
        counts = np.bincount(codes)
        if len(rare := np.flatnonzero(counts < FEWEST_PER_CLASS)):
            named = listing((f"{str(classes[k])!r} ({counts[k]})" for k in rare), quote=False)
            raise InputError(
                f"The response {column.name!r} has too few rows to cross-validate in the classes {named}. Each needs "
                f"{FEWEST_PER_CLASS}. Merge or drop them."
            )
        return cls("binomial" if len(classes) == 2 else family, codes.astype(float), tuple(classes.tolist()))

    @classmethod
    def _quantity(cls, column: pd.Series, family: str) -> "Response":
        values = _numbers(column)
        if family == "poisson" and values.min() < 0:
            raise InputError(f"The response {column.name!r} has negative values, so it is no count. Use 'gaussian'.")
        if (others := int(_unusual(values).sum())) < FEWEST_PER_CLASS:
            raise InputError(
                f"The response {column.name!r} is nearly constant: only {others} row(s) differ from the others, and "
                f"cross-validation needs {FEWEST_PER_CLASS}. Choose another response."
            )
        return cls(family, values)

    @classmethod
    def _survival(cls, time: pd.Series, event: pd.Series) -> "Response":
        values = np.column_stack([_numbers(time), _numbers(event)])
        if not np.isin(values[:, 1], (0, 1)).all():
            raise InputError(f"The event {event.name!r}, which comes second, must be 1, or 0 for a censored row.")
        if values[:, 0].min() <= 0:
            raise InputError(f"The time {time.name!r} must be above 0. Drop or correct the rows where it is not.")
        if values[:, 1].sum() < FEWEST_PER_CLASS:
            raise InputError(f"{event.name!r} has too few events to cross-validate: {FEWEST_PER_CLASS} are needed.")
        return cls("cox", values)

    def folds(self, folds: Any, rng: np.random.Generator) -> Ints:
        """The given fold numbers, or that many folds, each with its share of every class or of the events."""
        n = len(self.values)
        if not isinstance(folds, Integral):
            return np.asarray(folds)
        check_count("folds", folds, 3)
        strata = self.values[:, 1] if self.family == "cox" else self.values if self.classes else _unusual(self.values)
        numbers = np.empty(n, np.intp)
        numbers[np.lexsort((rng.random(n), strata))] = np.arange(n) % int(folds)
        return numbers

    def as_number(self) -> Floats:
        """One number for each row that rises with the response. For Cox it is the martingale residual."""
        if self.family != "cox":
            return self.values
        time, event = self.values.T
        _, moment, leaving = np.unique(time, return_inverse=True, return_counts=True)
        return event - np.cumsum(np.bincount(moment, event) / leaving[::-1].cumsum()[::-1])[moment]


def _infer_family(column: pd.Series) -> str:
    """Whole numbers are taken for classes if there are few, numbered from 0 or 1, and none of them is rare."""
    counts = column.value_counts().loc[lambda tally: tally > 0]
    if len(counts) == 2:
        return "binomial"
    if is_category(column):
        return "multinomial"
    few = len(counts) <= _MOST_NUMBERED_CLASSES and counts.min() >= max(FEWEST_PER_CLASS, counts.mean() / 4)
    numbered = few and any(set(counts.index) == set(range(first, first + len(counts))) for first in (0, 1))
    return "multinomial" if numbered else "gaussian"


def _numbers(column: pd.Series) -> Floats:
    values = pd.to_numeric(column.astype(object), errors="coerce").to_numpy(dtype=float, na_value=np.nan)
    if len(bad := np.flatnonzero(~np.isfinite(values))):
        raise InputError(
            f"The response {column.name!r} must hold finite numbers, and has {column.iloc[bad[0]]} in row "
            f"{bad[0] + 1}. Correct that, or choose a family for classes."
        )
    return values


def _unusual(values: Floats) -> Any:
    distinct, counts = np.unique(values, return_counts=True)
    return values != distinct[counts.argmax()]
