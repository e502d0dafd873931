"""How a study's rows were drawn and followed. The design's arguments are read and checked here, and nowhere else."""

from collections.abc import Collection, Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..runtime.arrays import Floats, Ints, Mask
from ..runtime.errors import InputError, in_series
from .arms import Arms
from .clusters import Clusters, row_values
from .notes import Notes
from .slips import warn_of_other_order

# A value for each row, or the name of the column of X that holds them.
PerRow: TypeAlias = ArrayLike | pd.Series | Hashable | None
# Each argument, and how a result says that it was used
ARGUMENTS = {
    "weights": "sampling weights",
    "frequencies": "each row counted by its frequency",
    "exposure": "rates per unit of exposure",
    "strata": "a baseline for each stratum",
    "entry": "delayed entry",
}
_MOST_ROWS = 1e12  # that frequencies may stand for, which leaves sums of squares enough digits


@dataclass(frozen=True)
class Design:
    """A part that is not given is None, and a design without parts is false.

    Attributes
    ----------
    weights : sampling weights. On a table's own rows they have a mean of 1, and are None if all are equal.
    frequencies : how many identical rows each stands for
    exposure : the time or population at risk
    strata, strata_labels : the rows that share a baseline, and each stratum's label
    entry : the time from which each row is at risk
    arms : those of a trial. They change no likelihood, so they alone do not make a design true.
    names : for each argument that was given, its name in messages: its column's, or else its own
    columns : for each argument that is a column of X, that column
    """

    weights: Floats | None = None
    frequencies: Floats | None = None
    exposure: Floats | None = None
    strata: Clusters | None = None
    entry: Floats | None = None
    strata_labels: tuple[Hashable, ...] = ()
    arms: Arms | None = None
    names: Mapping[str, str] = field(default_factory=dict)
    columns: Mapping[str, Hashable] = field(default_factory=dict)

    @classmethod
    def read(cls, X: pd.DataFrame, given: Mapping[str, PerRow], answered: Mask, notes: Notes) -> "Design":
        """For all rows of X. Only those that lack a response, and so are not `answered`, may have gaps."""
        design = cls()
        for argument in (name for name in ARGUMENTS if given.get(name) is not None):
            column, own = row_values(given[argument], X, argument)
            warn_of_other_order(X, given[argument], argument, notes)
            _refuse(column.isna().to_numpy() & answered, column, argument, "missing", "Fill those in, or drop the rows")
            part = Clusters.of(column.to_frame()) if argument == "strata" else _numbers(column, argument, answered)
            names = {**design.names, argument: str(column.name)}
            columns = {**design.columns, argument: own[0]} if own else design.columns
            design = replace(design, **{argument: part}, names=names, columns=columns)  # type: ignore[arg-type]
            if isinstance(part, Clusters):
                design = replace(design, strata_labels=tuple(column.iloc[part.firsts].tolist()))
        return design

    def with_arms(
        self, X: pd.DataFrame, treatment: PerRow, compared: Sequence[Hashable] | None, needed: Mask, notes: Notes
    ) -> "Design":
        """Rows in neither of the `compared` arms are left out. Those that are `needed` must have some arm."""
        column, own = row_values(treatment, X, "treatment", "arm")
        warn_of_other_order(X, treatment, "treatment", notes)
        gaps, advice = column.isna().to_numpy(), "Drop the rows, or use missing='drop' (--missing drop)"
        _refuse(gaps & needed, column, "treatment", "missing", advice)
        if gaps.any():
            notes.warn(f"Dropped {gaps.sum():,} of {len(gaps):,} rows for gaps in the treatment.")
        (arms := Arms.read(column, compared)).check_sizes()
        return replace(self, arms=arms, columns={**self.columns, "treatment": own[0]} if own else self.columns)

    def __bool__(self) -> bool:
        return any(getattr(self, argument) is not None for argument in ARGUMENTS)

    @property
    def beyond_frequencies(self) -> bool:
        """Whether the table would still have a design if its rows were repeated by their frequencies."""
        return bool(replace(self, frequencies=None))

    def counted(self, n: int) -> Mask:
        """The rows that count: a weight, a frequency or an exposure of 0 leaves a row out."""
        sizes = [part > 0 for part in (self.weights, self.frequencies, self.exposure) if part is not None]
        return np.all([np.ones(n, bool), *sizes], axis=0)

    def take(self, rows: Ints | Mask) -> "Design":
        """The parts on some rows, as they are."""
        weights, frequencies, exposure, entry = (
            None if part is None else part[rows] for part in (self.weights, self.frequencies, self.exposure, self.entry)
        )
        arms = self.arms and self.arms.of_rows(rows)
        design = replace(self, weights=weights, frequencies=frequencies, exposure=exposure, entry=entry, arms=arms)
        if not self.strata:
            return design
        present, codes = np.unique(self.strata.codes[rows], return_inverse=True)
        labels = tuple(self.strata_labels[k] for k in present)
        return replace(design, strata=Clusters(codes, self.strata.name), strata_labels=labels)

    def of_rows(self, rows: Ints | Mask) -> "Design":
        """The design of a table of these rows, without a part that makes no difference among them."""
        design = self.take(rows)
        weights, frequencies, strata = design.weights, design.frequencies, design.strata
        if weights is not None:
            weights = weights / weights.max()
            weights = None if weights.min() > 1 - 1e-12 else weights / np.average(weights, weights=frequencies)
        frequencies = None if frequencies is None or frequencies.max() == 1 else frequencies
        return replace(
            design, weights=weights, frequencies=frequencies, strata=strata if strata and strata.count > 1 else None
        )

    def check_strata(self) -> None:
        """What can be said of a table's strata without its response."""
        if self.strata and self.strata.sizes.max() == 1:
            raise InputError(
                f"{self.label('strata')} leaves no information: each row has a stratum of its own, and rows are "
                "compared only within a stratum. Name the column of the sets, or leave out strata (--strata)."
            )

    def conditioned_on(self, X: pd.DataFrame, kept: Collection[Hashable]) -> dict[Hashable, Floats]:
        """The further columns that the model of X must be given, under names that X does not use."""
        columns: dict[Hashable, Floats] = {}
        logs = None if self.exposure is None else np.log(np.where(self.exposure > 0, self.exposure, 1))
        for argument, values, name in (("exposure", logs, "log of the exposure"), ("entry", self.entry, "entry time")):
            if values is not None and np.ptp(values) and self.columns.get(argument) not in kept:
                while name in X:
                    name += "_"
                columns[name] = values
        return columns

    def label(self, argument: str) -> str:
        """Such as "weights ('wt')", for a message."""
        return _label(argument, self.names.get(argument, argument))

    def describe(self) -> str:
        """Such as "sampling weights (wt) and delayed entry", or nothing."""
        parts = [ARGUMENTS[argument] + f" ({name})" * (name != argument) for argument, name in self.names.items()]
        return in_series(parts) if parts else ""


def _numbers(column: pd.Series, argument: str, answered: Mask) -> Floats:
    if column.dtype.kind in "mM":
        raise InputError(
            f"{_label(argument, column.name)} holds dates or durations. Give numbers, such as days since the start."
        )
    values = pd.to_numeric(column.astype(object), errors="coerce").to_numpy(dtype=float, na_value=np.nan)
    values = np.where(answered, values, 0.0)
    _refuse(~np.isfinite(values), column, argument, "not a finite number", "Correct those, or drop the rows")
    advice = "Give the exposure itself, not its logarithm" if argument == "exposure" else "It must be 0 or more"
    _refuse(values < 0, column, argument, "negative", advice)
    if argument == "frequencies":
        _refuse(values % 1 > 0, column, argument, "not a whole number", "For sampling weights, use weights (--weights)")
        if values.sum() > _MOST_ROWS:
            raise InputError(f"{_label(argument, column.name)} adds up to more than {_MOST_ROWS:.0e} rows. Check it.")
    if argument != "entry" and not values.any():
        raise InputError(f"{_label(argument, column.name)} is 0 in every row, so no row counts. Check it.")
    return values


def _refuse(bad: Mask, column: pd.Series, argument: str, fault: str, advice: str) -> None:
    if bad.any():
        first = int(bad.argmax())
        raise InputError(
            f"{_label(argument, column.name)} is {fault} in {bad.sum():,} row(s), first in row {first + 1} "
            f"({column.iloc[first]}). {advice}."
        )


def _label(argument: str, name: Hashable) -> str:
    return argument if name == argument else f"{argument} ({name!r})"
