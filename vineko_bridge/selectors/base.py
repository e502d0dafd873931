"""What the selectors share: the way from X and y to a result, and what scikit-learn expects of them."""

from abc import abstractmethod
from collections.abc import Callable, Hashable, Mapping
from copy import copy
from functools import partial
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
from sklearn import get_config
from sklearn.base import BaseEstimator
from sklearn.feature_selection import SelectorMixin
from sklearn.utils import Tags, assert_all_finite
from sklearn.utils.validation import check_is_fitted, validate_data

from ..data import (
    MULTIPLE,
    TESTED,
    ClusterLabels,
    Columns,
    Design,
    Groups,
    Notes,
    PerRow,
    Prepared,
    Settings,
    Table,
    as_frame,
    in_pandas,
    prepare,
    split_rows,
    warn_of_other_order,
)
from ..data.frames import convertible, in_library
from ..data.neighbours import MOST_DENSE_COLUMNS
from ..families import Response, Target, implied_family, read_response, response_frame
from ..procedures import Predictability, Procedure, Result
from ..runtime.arrays import Mask
from ..runtime.blas import blas_threads_for
from ..runtime.errors import InputError, listing
from ..runtime.seeds import Seed, draw_seed
from ..runtime.threads import threads
from .designs import refuse_other_designs
from .emptiness import USE_SETS, explain_emptiness, suits_sets
from .imputing import check_imputations
from .wording import Wording, answer, notebook_summary

_TINY = 15  # rows


class Selector(SelectorMixin, BaseEstimator):
    """A subclass stores its settings, which include those below, names its procedure, and lays out its summary.

    One that needs a model of X is a `ModelXSelector`. One that needs something else of the table overrides `model`.
    """

    fdr: float
    family: str
    positive: Hashable
    competing: str = "cause"
    engine: str
    groups: Groups
    group_correlation: float
    keep: Columns
    missing: str
    imputations: int | None = None
    quick: bool = False
    n_jobs: int | None
    random_state: Seed
    # What it can honour of `EVERY_DESIGN`. The rest is refused by name.
    designs: ClassVar[frozenset[str]] = frozenset()
    _imputes: ClassVar[bool] = False  # whether its `bind` can take a table with gaps
    # The column of the summary that orders it, and whether its smallest values come first.
    _ranking: ClassVar[tuple[str, bool]]
    _wording: ClassVar[Wording] = Wording()

    @abstractmethod
    def procedure(self) -> Procedure:
        """Turn the settings into the steps from a prepared table to a selection.

        Returns
        -------
        The procedure, for `bind`.
        """

    @abstractmethod
    def _hold(self, result: Result) -> list[str]:
        """Set the subclass's own fitted attributes, and name the summary's columns."""

    def fit(
        self,
        X: Table,
        y: Target,
        clusters: ClusterLabels = None,
        *,
        weights: PerRow = None,
        frequencies: PerRow = None,
        exposure: PerRow = None,
        strata: PerRow = None,
        entry: PerRow = None,
    ) -> Self:
        """Select among the columns of X.

        Parameters
        ----------
        X : a pandas, polars or Arrow table, an array or a sparse matrix, of shape (n, d)
        y : n values, or for Cox the columns time and event. They are paired with the rows of X by position.
        clusters : a label for each row, or the name of the column of X that holds them
            Rows with one label, such as the visits of a patient, are not taken to be independent.
        weights : sampling weights. Like the four below, they are a value for each row, or the name of a column of X.
        frequencies : how many identical rows each row stands for
        exposure : for counts, the time or population at risk
        strata : labels of rows that share a baseline: the strata of a Cox model, or matched sets
        entry : for Cox, the time from which each row is at risk

        Returns
        -------
        The selector. One that cannot honour a part of the design refuses it by name.
        """
        given = {"weights": weights, "frequencies": frequencies, "exposure": exposure, "strata": strata, "entry": entry}
        return self._fit(X, y, clusters, given)

    def _fit(self, X: Table, y: Target, clusters: ClusterLabels, given: Mapping[str, PerRow]) -> Self:
        frame, seed, notes = as_frame(X), draw_seed(self.random_state), Notes()
        _check_names(frame)
        target = response_frame(y, len(frame), notes)
        answered = target.notna().all(axis=1).to_numpy() | (self.missing == "raise")
        declared = self.read_design(frame, given, answered, notes)
        frame, clusters, design, origins = split_rows(frame, clusters, declared, self.missing, target.iloc[:, -1])
        target, answered = target.iloc[origins], answered[origins]
        # The settings and y are checked before the long step, and y again on the rows that are used.
        response = self._first_response(target[answered], frame, design.take(answered))
        procedure = self._procedure_for(frame)
        response.check_design(declared, origins[answered])
        engine = procedure.engine(response.family)
        warn_of_other_order(X, y, "y", notes)
        response.warn_of_slips(notes)
        with threads(self.n_jobs), blas_threads_for(frame.shape[1]):
            table, model = self.model(frame, seed, clusters, answered, notes, runs_at_once=True, design=design)
            response = read_response(target[table.rows], response.family, self.positive, self.competing)
            response = response.within(table.structure, notes)
            result = self.bind(procedure, table, model, seed)(response, seed)
            reason = [] if result.selected.any() else [self._why_empty(table, response, seed)]
        table = result.completed or table

        validate_data(self, frame, skip_check_array=True)
        units = result.units
        self.table_, self.response_, self.X_ = table, response, table.frame
        self.seed_, self.family_, self.engine_ = seed, response.family, engine
        self.support_, self.fdr_ = units.spread(result.selected, False), result.fdr
        self.groups_ = [units.labels[unit] if unit >= 0 else None for unit in units.of_column]
        self.selected_ = [name for name, chosen in zip(table.names, self.support_, strict=True) if chosen]
        self.selected_groups_ = [label for label, chosen in zip(units.labels, result.selected, strict=True) if chosen]
        self.explanation_, self.promise_ = " ".join([result.explanation, *reason]).strip(), result.promise
        self.model_, self.imputations_ = result.model, 0 if table.imputed is None else len(table.imputed)
        self._summary = self._tabulate(result, self._hold(result))
        return self

    def read_design(self, frame: pd.DataFrame, given: Mapping[str, PerRow], answered: Mask, notes: Notes) -> Design:
        """Read the study's design, or refuse what this selector cannot honour.

        Parameters
        ----------
        frame : X as a data frame
        given : the design's arguments of `fit`, by name
        answered, notes : as in `model`

        Returns
        -------
        The design of all rows of X.
        """
        refuse_other_designs(type(self).__name__, self.designs, given, self.competing)
        return Design.read(frame, given, answered, notes)

    def model(
        self,
        frame: pd.DataFrame,
        seed: int,
        clusters: ClusterLabels = None,
        answered: Mask | None = None,
        notes: Notes | None = None,
        runs_at_once: bool = False,
        design: Design | None = None,
    ) -> tuple[Prepared, Any]:
        """The part of `fit` that never sees y's values. It leaves the selector as it is.

        Parameters
        ----------
        frame : X as a data frame
        seed : that of the fit
        clusters : as in `fit`
        answered : which rows have a response, or None for all
        notes : collects what is set aside or changed
        runs_at_once : whether the procedure's first run will have this same seed
        design : what `read_design` has returned

        Returns
        -------
        The prepared table, and the model of X if the procedure needs one.
        """
        return self._prepare(frame, self._settings(), answered, clusters, notes, design), None

    def bind(self, procedure: Any, table: Prepared, model: Any, seed: int) -> Callable[[Response, int], Result]:
        """Do the part of the procedure that needs no response.

        Parameters
        ----------
        procedure : what `procedure` has returned
        table, model : what `model` has returned
        seed : that of the fit

        Returns
        -------
        The rest of the procedure, as a function of a response and a seed.
        """
        run: Callable[[Response, int], Result] = procedure.bind(table, model, seed)
        return run

    def transform(self, X: Table) -> Table:
        """Keep the selected columns.

        Parameters
        ----------
        X : a table with the columns of the fit

        Returns
        -------
        An array, or a table after `set_output`.
        """
        check_is_fitted(self)
        # scikit-learn keeps the columns' types only from pandas to pandas. It has no public way to read the setting.
        library = getattr(self, "_sklearn_output_config", {}).get("transform", get_config()["transform_output"])
        if self.support_.any() and (table := convertible(X, library)) is not None:
            validate_data(self, table.head(0).to_pandas(), reset=False, skip_check_array=True)
            return in_library(table[:, np.flatnonzero(self.support_).tolist()], library)
        try:
            return super().transform(X)
        except (TypeError, ValueError):
            # scikit-learn first makes one array of all columns, which dates, categories or an empty column can prevent.
            if not isinstance(frame := in_pandas(X), pd.DataFrame):
                raise
        validate_data(self, frame, reset=False, skip_check_array=True)
        chosen = as_frame(frame).loc[:, self.support_].to_numpy()
        assert_all_finite(chosen, allow_nan=self.missing != "raise", input_name="X")
        return chosen

    def summary(self) -> pd.DataFrame:
        """The result for every column of X. The selector's own documentation explains the numbers.

        Returns
        -------
        A data frame with a row for each column, the selected first and then by falling evidence. `direction` is the
        sign of the effect, and `meaning` says it in words. `note` marks the columns that were not tested, and `reason`
        says why, or what was changed.
        """
        check_is_fitted(self)
        column, ascending = self._ranking
        return self._summary.sort_values(["selected", column], ascending=[False, ascending], kind="stable")

    def findings(self) -> pd.DataFrame:
        """What was selected, the strongest first.

        Returns
        -------
        The rows of `summary` for the selected variables.
        """
        summary = self.summary()
        return summary[summary["selected"]].drop(columns="selected")

    def answer(self) -> list[str]:
        """The result in plain words.

        Returns
        -------
        A list of sentences: what was found, for which response, adjusted for what, and with what promise.
        """
        check_is_fitted(self)
        return [*answer(self.table_, self.response_, self.explanation_, self.findings(), self._wording), self.promise_]

    def __str__(self) -> str:
        if not hasattr(self, "explanation_"):
            return repr(self)
        chosen = [listing(self.selected_, 20)] if self.selected_ else []
        return "\n  ".join([repr(self), self.explanation_, *chosen, f"{self.family_} response, {self.engine_} engine"])

    @property
    def _repr_html_(self) -> Callable[[], str]:
        if not hasattr(self, "explanation_"):
            return super()._repr_html_
        return partial(notebook_summary, self.answer(), self.findings(), self.summary())

    def _repr_mimebundle_(self, **options: object) -> dict[str, str]:
        """In a notebook, a fitted selector shows its result in place of scikit-learn's diagram."""
        if not hasattr(self, "explanation_"):
            return super()._repr_mimebundle_(**options)
        return {"text/plain": str(self), "text/html": self._repr_html_()}

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = True
        tags.input_tags.sparse = True
        tags.input_tags.allow_nan = self.missing != "raise"
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        return tags

    def _first_response(self, target: pd.DataFrame, frame: pd.DataFrame, design: Design) -> Response:
        try:
            return read_response(target, implied_family(self.family, target, design), self.positive, self.competing)
        except InputError as error:
            if len(frame) > _TINY:
                raise
            # The size of the table is then the likelier cause, and scikit-learn's tools look for these words.
            raise InputError(f"{error} X has only {len(frame)} sample(s) of {frame.shape[1]} feature(s).") from None

    def _why_empty(self, table: Prepared, response: Response, seed: int) -> str:
        signal = Predictability.of(table, response, seed)
        return explain_emptiness(table, response, signal, self._advice(table, response, signal))

    def _advice(self, table: Prepared, response: Response, signal: Predictability) -> list[str]:
        """What is likely to find a signal of this form, now that nothing was selected."""
        return [USE_SETS] * suits_sets(table, response, signal)

    def _procedure_for(self, frame: pd.DataFrame) -> Procedure:
        """R would hold several more copies of a very wide table, so there engine="auto" is Python."""
        if self.engine != "auto" or frame.shape[1] <= MOST_DENSE_COLUMNS:
            return self.procedure()
        in_python = copy(self)
        in_python.engine = "python"
        return in_python.procedure()

    def _prepare(self, frame: pd.DataFrame, settings: Settings, *rows: Any) -> Prepared:
        if isinstance(settings.groups, str) and settings.groups == "adaptive":
            raise InputError(
                "groups='adaptive' is for CRTSelector (vineko test). Here, use 'auto', or name the groups."
            )
        check_imputations(type(self).__name__, self._imputes, settings.missing, self.imputations)
        return prepare(frame, settings, *rows)

    def _settings(self) -> Settings:
        return Settings(self.groups, self.keep, None, self.missing, self.group_correlation)

    def _get_support_mask(self) -> Mask:
        check_is_fitted(self)
        return np.array(self.support_)

    def _tabulate(self, result: Result, shown: list[str]) -> pd.DataFrame:
        columns = self.table_.columns()
        table = result.evidence.set_axis(columns.index).assign(selected=self.support_, group=self.groups_)
        table["note"] = np.where(columns["role"] == TESTED, table["note"], columns["role"])
        table["reason"] = columns["reason"].to_numpy()
        if self.missing == MULTIPLE:
            gaps = self.table_.gaps
            table["share_missing"] = 0.0 if gaps is None else self.table_.in_x(gaps.mean(axis=1))
            if gaps is None and "effect" in table:
                table["missing_information"] = 0.0
            shown = [*shown, "share_missing", *["missing_information"] * ("missing_information" in table)]
        return table[[*shown, *["group"] * result.units.grouped, "note", "meaning", "reason"]]


def _check_names(frame: pd.DataFrame) -> None:
    """scikit-learn's `transform` refuses such a table, so there is no use in fitting it."""
    others = [name for name in frame.columns if not isinstance(name, str)]
    if 0 < len(others) < frame.shape[1]:
        raise InputError(
            f"Some column names are text, and others are not: {listing(others)}. Make them all text, with "
            "X.columns = X.columns.astype(str)."
        )
