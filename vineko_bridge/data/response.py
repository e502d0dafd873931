"""The response: its family, its checks, and folds that are stratified by it."""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from numbers import Integral
from typing import TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..runtime.arrays import Floats, Ints, Mask
from ..runtime.errors import InputError, check_choice, check_count, listing
from .clusters import Clusters
from .detection_limits import read_detection_limits, with_limits_placed
from .events import doubt_about_event, event_indicator, find_class
from .frames import in_pandas, with_plain_storage
from .levels import is_category
from .notes import Notes
from .slips import warn_of_gap_codes, warn_of_spellings

FAMILIES = ("auto", "gaussian", "binomial", "multinomial", "poisson", "cox")
FEWEST_PER_CLASS = 4
_FEWEST_CLUSTERS_PER_CLASS = 3
_MOST_NUMBERED_CLASSES = 10
# One value for each row; for survival, the two columns time and event.
Target: TypeAlias = pd.Series | pd.DataFrame | ArrayLike
# The number of folds, or a fold for each row.
Folds: TypeAlias = int | ArrayLike


def response_frame(y: Target, n_rows: int, notes: Notes | None = None) -> pd.DataFrame:
    """y as one column, or two for time and event."""
    if y is None:
        raise InputError("The selection requires y to be passed, but the target y is None.")
    y = in_pandas(y)
    if isinstance(y, tuple) and len(y) == 2 != n_rows:
        y = pd.concat([pd.Series(in_pandas(part)).reset_index(drop=True) for part in y], axis=1)
    if not isinstance(y, pd.Series | pd.DataFrame | pd.Categorical):
        y = np.asarray(y)
        if names := (fields := y.dtype).names:  # scikit-survival's records, whose event comes first
            y = pd.DataFrame(y)[sorted(names, key=lambda name: fields[name].kind == "b")]
        elif y.ndim not in (1, 2):
            raise InputError(f"y must have one value for each row, not the shape {y.shape}.")
    frame = with_plain_storage(pd.DataFrame(y)).infer_objects().reset_index(drop=True)
    if len(frame) != n_rows:
        raise InputError(f"X has {n_rows} rows and y has {len(frame)}. Give one response for each row.")
    frame = frame.rename(columns=lambda name: name if isinstance(name, str) and name else "y")
    # A survival time such as ">60" is censored, which only its status can say.
    return with_limits_placed(frame, {}, notes or Notes()) if frame.shape[1] == 1 else frame


@dataclass(frozen=True)
class Response:
    """`values` holds numbers, class codes, or the two columns time and event.

    `positive` is the code of the class that the user chose to read directions towards. It changes no fit.
    `ordered` says that the classes are stages, from lowest to highest.
    `doubt` is a warning about how a survival status was read.
    """

    family: str
    values: Floats
    name: str = "y"
    classes: tuple[Hashable, ...] = ()
    positive: int | None = None
    ordered: bool = False
    clusters: Clusters | None = None
    doubt: str = ""

    @classmethod
    def of(cls, frame: pd.DataFrame, family: str, positive: Hashable = None) -> "Response":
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
            return cls._survival(frame.iloc[:, 0], frame.iloc[:, 1], positive)
        column = frame.iloc[:, 0]
        if column.nunique() < 2:
            raise InputError(f"The response {column.name!r} is constant, with one class or value. Choose another.")
        family = _infer_family(column) if family == "auto" else family
        response = cls._classes(column, family) if family.endswith("nomial") else cls._quantity(column, family)
        if positive is None:
            return response
        if response.family != "binomial":
            raise InputError(f"positive names one of two classes, and {column.name!r} is {family}. Leave it out.")
        return replace(response, positive=find_class(response.classes, positive, column.name))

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
        family = "binomial" if len(classes) == 2 else family
        return cls(family, codes.astype(float), column.name, tuple(classes.tolist()), ordered=_is_ordered(column))

    @classmethod
    def _quantity(cls, column: pd.Series, family: str) -> "Response":
        in_words = _is_ordered(column) and column.cat.categories.dtype.kind not in "iuf"
        values = _numbers(column.cat.codes if in_words else column)
        if family == "poisson" and values.min() < 0:
            raise InputError(f"The response {column.name!r} has negative values, so it is no count. Use 'gaussian'.")
        if (others := int(_unusual(values).sum())) < FEWEST_PER_CLASS:
            raise InputError(
                f"The response {column.name!r} is nearly constant: only {others} row(s) differ from the others, and "
                f"cross-validation needs {FEWEST_PER_CLASS}. Choose another response."
            )
        return cls(family, values, column.name)

    @classmethod
    def _survival(cls, time: pd.Series, event: pd.Series, positive: Hashable) -> "Response":
        if read_detection_limits(time):
            raise InputError(
                f"The time {time.name!r} has values with < or >. For a row that was censored at 60, write the time 60, "
                f"and mark it as censored in {event.name!r}. A time below a limit cannot be used."
            )
        values = np.column_stack([_numbers(time), event_indicator(event, positive)])
        if values[:, 0].min() < 0:
            raise InputError(f"The time {time.name!r} must be at least 0. Drop or correct the rows where it is not.")
        if values[:, 1].sum() < FEWEST_PER_CLASS:
            raise InputError(f"{event.name!r} has too few events to cross-validate: {FEWEST_PER_CLASS} are needed.")
        return cls("cox", values, time.name, doubt=doubt_about_event(event, values[:, 1]) if positive is None else "")

    def in_clusters(self, clusters: Clusters | None) -> "Response":
        """The response on rows that belong together. However many rows a class has, it must span several clusters."""
        if clusters is None:
            return self
        counts = self._presence(clusters).sum(axis=1)
        if counts.min() < _FEWEST_CLUSTERS_PER_CLASS:
            what = "its events" if self.family == "cox" else "other values than its commonest"
            what = f"the class {str(self.classes[counts.argmin()])!r}" if self.classes else what
            raise InputError(
                f"The response {self.name!r} has {what} in only {counts.min()} cluster(s) of {clusters.name!r}, and "
                f"{_FEWEST_CLUSTERS_PER_CLASS} are needed to tell an effect from the peculiarities of one cluster. "
                "Merge rare classes, or choose another response."
            )
        return replace(self, clusters=clusters)

    def warn_of_slips(self, notes: Notes) -> None:
        if self.doubt:
            notes.warn(self.doubt)
        if self.classes:
            warn_of_spellings({self.name: self.classes}, notes)
        numbers = self.values[:, 0] if self.family == "cox" else np.array(self.classes or self.values)
        if numbers.dtype.kind in "if":
            warn_of_gap_codes([self.name], (numbers[self.values.astype(int)] if self.classes else numbers)[None], notes)

    def folds(self, folds: Folds, rng: np.random.Generator) -> Ints:
        """The given fold numbers, or that many folds, each with its share of every class or of the events.

        A cluster is never split.
        """
        clusters = self.clusters
        if not isinstance(folds, Integral):
            given = np.asarray(folds)
            if clusters and given.shape == clusters.codes.shape and not clusters.is_constant(given):
                raise InputError(
                    "folds splits some clusters. Give all rows of a cluster one fold, or a number of folds."
                )
            return given
        check_count("folds", folds, 3)
        keys = [self._strata()]
        if clusters:
            # The last key sorts first, so the clusters that hold the rarest class are dealt out in one run.
            present = self._presence(clusters)
            keys = [clusters.means(keys[0]), *present[np.argsort(-present.sum(axis=1), kind="stable")]]
        n = len(keys[0])
        numbers = np.empty(n, np.intp)
        numbers[np.lexsort((rng.random(n), *keys))] = np.arange(n) % int(folds)
        return numbers[clusters.codes] if clusters else numbers

    def _strata(self) -> Floats:
        if self.family == "cox":
            return self.values[:, 1]
        return self.values if self.classes else _unusual(self.values).astype(float)

    def _presence(self, clusters: Clusters) -> Mask:
        """For each class, which clusters hold it. Without classes, which hold an event or an unusual value."""
        wanted = np.arange(len(self.classes)) if self.classes else np.ones(1)
        return clusters.sums((self._strata() == wanted[:, None]).astype(float)) > 0

    def as_number(self, risks: Floats | None = None) -> Floats:
        """One number for each row that rises with the response.

        For Cox it is the martingale residual, given each row's relative hazard in `risks` or else none.
        """
        if self.family != "cox":
            return self.values
        time, event = self.values.T
        risks, moment = np.ones(len(time)) if risks is None else risks, np.unique(time, return_inverse=True)[1]
        at_risk = np.bincount(moment, risks)[::-1].cumsum()[::-1]
        return event - risks * np.cumsum(np.bincount(moment, event) / at_risk)[moment]

    @property
    def has_direction(self) -> bool:
        return self.family != "multinomial" or self.ordered

    @property
    def sign(self) -> int:
        """What turns a slope on `values` into one towards the positive class."""
        return -1 if self.positive == 0 else 1

    def meaning(self, direction: float) -> str:
        """In words, what it means that a variable's effect has this sign."""
        level = "higher" if direction > 0 else "lower"
        if self.family == "cox":
            return f"{level} in those with an earlier event"
        if self.family == "multinomial":
            return f"{level} towards {self.classes[-1]}"
        if not self.classes:
            return f"{level} with higher {self.name}"
        # Unless the user chose a class, the one in which the variable is higher is named, which cannot be misread.
        level, code = ("higher", int(direction > 0)) if self.positive is None else (level, self.positive)
        label = self.classes[code]
        return f"{level} in {label if isinstance(label, str) else f'{self.name} = {label}'}"


def _is_ordered(column: pd.Series) -> bool:
    return bool(getattr(column.dtype, "ordered", False))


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


def _unusual(values: Floats) -> Mask:
    distinct, counts = np.unique(values, return_counts=True)
    return values != distinct[counts.argmax()]
