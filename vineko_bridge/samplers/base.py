"""The estimator that all samplers share: it stores settings, fits a `KnockoffModel`, and draws from it."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from numbers import Integral
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, clone
from sklearn.utils.validation import check_is_fitted

from ..copulas import EdgeChoice
from ..data import Columns, Groups, Kinds, Prepared, Settings, Table, Units, as_frame, prepare_as_given, shaped_like
from ..gaussian import CORRELATIONS, S_METHODS, S_SOLVERS
from ..margins import Margin
from ..runtime.arrays import Floats
from ..runtime.blas import blas_threads_for
from ..runtime.errors import InputError, check_choice, listing
from ..runtime.files import FilePath
from ..runtime.memory import check_memory
from ..runtime.seeds import Seed, draw_seed
from ..runtime.threads import count_workers, threads
from .controls import MOST_COLUMNS, TABLES, Controls, Effort
from .drawing import USE_DEFAULT, Drawing
from .file_schema import FITTED
from .fitted import FittedAttributes
from .knockoff_model import KnockoffModel
from .model import ScoreModel
from .seen_rows import SeenRows, fingerprints
from .self_check import SelfCheck
from .storage import write_model

PAPER_GAUSSIAN: dict[str, Any] = {"s_method": "sdp", "s_solver": "cvxpy", "correlation": "sample"}


@dataclass(kw_only=True, eq=False, repr=False)
class Sampler(FittedAttributes, BaseEstimator):
    """A model of X from which knockoffs are drawn. Fit once, and sample many times.

    `GaussianKnockoffs` documents the parameters and attributes that every sampler has.
    """

    key: ClassVar[str]  # in saved files, and for --sampler
    most_columns: ClassVar[int] = MOST_COLUMNS
    _correlations: ClassVar[tuple[str, ...]] = CORRELATIONS
    quick: bool = field(default=False, init=False)  # A subclass may offer these two as settings.
    n_jobs: int | None = field(default=None, init=False)
    _advice: ClassVar[tuple[str, str]] = USE_DEFAULT, USE_DEFAULT  # if the margins are off, and if the dependence is
    _tested: tuple[Prepared, ScoreModel] | None = field(default=None, init=False)  # see `fit_for_tests`
    _too_wide: ClassVar[str] = "Screen the columns first, without looking at the response."

    s_method: str = "mvr"
    s_solver: str = "newton"
    correlation: str = "auto"
    groups: Groups = None
    keep: Columns = None
    kinds: Kinds = None
    random_state: Seed = None

    def fit(self, X: Table, y: None = None) -> Self:
        """Fit the model of X, check one draw, and warn if it fails.

        Parameters
        ----------
        X : an array or data frame of shape (n, d)
        y : ignored

        Returns
        -------
        The sampler.
        """
        frame = as_frame(X)
        self.check_size(*frame.shape)
        return self.fit_prepared(prepare_as_given(frame, Settings(self.groups, self.keep, self.kinds)))

    def fit_prepared(self, table: Prepared) -> Self:
        """`fit`, as a selector calls it.

        Parameters
        ----------
        table : X, prepared with this sampler's `groups`, `keep` and `kinds`

        Returns
        -------
        The sampler.
        """
        with blas_threads_for(len(table.values)):
            self._hold(self._fit_dependence(*self._fit_gaussian(table)), table.values)
        return self

    def fit_and_sample(self, table: Prepared, seed: int) -> pd.DataFrame:
        """`fit_prepared` and then `sample`, in less time: the fit begins that draw, and checks it and no other.

        Parameters
        ----------
        table : X as a selector has prepared it
        seed : that of the draw

        Returns
        -------
        The knockoffs, as a data frame.
        """
        with blas_threads_for(len(table.values)):
            model, scores = self._fit_gaussian(table)
            model, finish = self._fit_and_begin(model, scores, model.drawing(table.values, seed))
            del scores
            self._hold(model, table.values, knockoffs := finish())
        return table.schema.decode(knockoffs, table.frame, model.settled.fixed, seed)

    def fit_for_tests(self, table: Prepared) -> Self:
        """Fit the model of X alone. The knockoffs are fitted to the same table if they are ever asked for.

        Parameters
        ----------
        table : X as a selector has prepared it

        Returns
        -------
        The sampler.
        """
        fitted_to = table if table.structure.design.frequencies is None else table.of_copies(table.copies)
        model = clone(self)._fit_scores(fitted_to, knockoffs=False)
        if fitted_to is not table and model.scores is not None:
            model = replace(model, scores=model.scores[:, np.searchsorted(table.copies, np.arange(len(table.frame)))])
        self._tested = table, model
        if self._controls_for(fitted_to, knockoffs=False) == self._controls_for(table, knockoffs=True):
            self._of_x = model
        return self

    def sample(self, X: Table, random_state: Seed = None, noise: ArrayLike | None = None, check: bool = True) -> Table:
        """Draw knockoffs. Each row's knockoff depends on that row alone.

        Parameters
        ----------
        X : a table with the columns of the fit
        random_state : int, generator or None
            Give a new one for each new draw. Without one, the sampler's own is used: the same rows then get the same
            knockoffs again, and a further part of a table gets noise of its own.
        noise : an (n, d) array of uniforms to use instead of drawn ones
            Ties and categories still draw from `random_state`.
        check : warn if rows that the sampler was not fitted on are unlike its model

        Returns
        -------
        The knockoffs, with the type, shape, columns and index of X.
        """
        check_is_fitted(self)
        model, frame = self.model_, as_frame(X)
        columns = self.schema_.columns(frame)
        uniforms = None if noise is None else np.asarray(noise, dtype=float)
        if uniforms is not None and uniforms.shape != frame.shape:
            raise InputError(f"noise must have the shape of X, {frame.shape}, not {uniforms.shape}.")
        check_memory(8.0 * frame.size, f"Sampling {len(frame):,} rows", "Sample the rows in parts.")
        seed, prints = draw_seed(self.random_state if random_state is None else random_state), fingerprints(columns)
        repeats_its_seed = random_state is None and isinstance(self.random_state, Integral)
        latecomers, their_seed = self._seen.latecomers(prints, seed) if repeats_its_seed else (np.False_, seed)
        knockoffs = model.draw(columns, their_seed if latecomers.all() else seed, self.n_jobs, uniforms)
        if latecomers.any() and not latecomers.all():
            knockoffs[latecomers] = model.draw(columns, their_seed, self.n_jobs, uniforms)[latecomers]
        if check and uniforms is None and not self._seen.vouches_for(prints):
            self._seen.last_checked = prints
            model.check_new_rows(columns, self.n_jobs, knockoffs).warn()
        return shaped_like(self.schema_.decode(knockoffs, frame, model.settled.fixed, seed), X)

    def score_model(self, table: Prepared) -> ScoreModel:
        """The model of X as the tests of this table use it.

        Parameters
        ----------
        table : X as a selector has prepared it

        Returns
        -------
        The `ScoreModel`.
        """
        model = self._tested[1] if self._tested and self._tested[0] is table else self.model_.of_x
        controls = self._controls(len(table.copies), len(model.latent.column_of_score), knockoffs=False)
        return replace(model, choice=self._regression_choice(), wide=controls.wide and bool(model.factors))

    def check_on(self, table: Prepared) -> SelfCheck:
        """The self-check on the rows of a table, which need not be those of the fit.

        Parameters
        ----------
        table : X as a selector has prepared it

        Returns
        -------
        The `SelfCheck`.
        """
        model, prints = self.model_, fingerprints(table.values)
        if self._seen.is_training_table(prints):
            return model.check
        self._seen.last_checked = prints
        values = table.values[:, table.clusters.firsts] if table.clusters else table.values
        return model.check_new_rows(values, self.n_jobs)

    def save(self, path: FilePath) -> None:
        """Write the fitted sampler to one file, which `vineko_bridge.load` reads.

        Parameters
        ----------
        path : the file to write
        """
        check_is_fitted(self)
        settings = self.get_params()
        if isinstance(self.random_state, np.random.Generator | np.random.RandomState):
            settings["random_state"] = self.seed_
        write_model(path, self.key, settings, {key: getattr(self, key) for key in FITTED if hasattr(self, key)})

    def check_size(self, n: int, width: int, copies: int = TABLES, knockoffs: bool = True) -> None:
        """Refuse a table that is too wide, or that would not fit in memory beside the model.

        Parameters
        ----------
        n, width : its rows, and its columns with the levels of categories counted
        copies : how many times it must fit
        knockoffs : without them, the model is that of `fit_for_tests`
        """
        if width > self.most_columns:
            raise InputError(
                f"{type(self).__name__} takes up to {self.most_columns:,} columns, and this table has {width:,}, "
                f"counting the levels of categories. {self._too_wide}"
            )
        self._controls(n, width, knockoffs).check_room(copies)

    def describe(self) -> list[str]:
        """Describe the fit.

        Returns
        -------
        A few lines of text, on the margins, the dependence, s and the self-check.
        """
        check_is_fitted(self)
        of_x, fixed = self.model_.of_x, [self.schema_.names[j] for j in sorted(self.model_.settled.fixed)]
        return [
            f"fitted on {self.n_rows_:,} rows and {self.n_features_in_:,} columns",
            of_x.describe_margins(),
            *([f"correlation: {of_x.factors.describe()}"] if of_x.factors else []),
            *self._describe_dependence(),
            f"s-vector: {self.s_method}, mean {self.s_[of_x.latent.tested].mean():.2f}",
            *([f"their own knockoffs: {listing(fixed)}"] if fixed else []),
            f"self-check: {self.check_.message or 'passed'}",
        ]

    def __str__(self) -> str:
        return "\n  ".join([repr(self), *(self.describe() if "model_" in vars(self) else [])])

    def __sklearn_is_fitted__(self) -> bool:
        return "model_" in vars(self) or self._tested is not None

    @cached_property
    def model_(self) -> KnockoffModel:  # type: ignore[override]
        """The fitted model, which never changes. A fit, or tuning, puts another in its place."""
        if not (tested := self._tested):
            raise AttributeError(f"This {type(self).__name__} is not fitted. Call its fit first.")
        self.fit_prepared(tested[0].for_knockoffs())._tested = tested
        return self.model_

    @cached_property
    def _of_x(self) -> ScoreModel:  # type: ignore[override]
        return self.model_.of_x

    @cached_property
    def _seen(self) -> SeenRows:
        return SeenRows()

    def _controls(self, n: int, width: int, knockoffs: bool) -> Controls:
        return Controls.of(n, width, self.correlation, Effort.of(self.quick), knockoffs)

    def _controls_for(self, table: Prepared, knockoffs: bool) -> Controls:
        (d, n), schema = table.values.shape, table.schema
        return self._controls(n, d + sum(schema.levels[j].size - 2 for j in schema.unordered), knockoffs)

    def _fit_scores(self, table: Prepared, knockoffs: bool) -> ScoreModel:
        check_choice("s_method", self.s_method, S_METHODS)
        check_choice("s_solver", self.s_solver, S_SOLVERS)
        check_choice("correlation", self.correlation, self._correlations)
        count_workers(self.n_jobs)
        controls, seed = self._controls_for(table, knockoffs), draw_seed(self.random_state)
        self.check_size(controls.n, controls.width, knockoffs=knockoffs)
        self._check_settings(table.schema.names)
        if not knockoffs:  # The tests work in single precision, and so their sweeps make the same draws in that.
            ties = controls.effort.ties._replace(dtype=np.float32)
            controls = replace(controls, effort=replace(controls.effort, ties=ties))
        margins = self._margin_fitter(table, controls.smooth_margins)
        return ScoreModel.fit(table, controls, margins, self.correlation, seed, self.n_jobs)

    def _fit_gaussian(self, table: Prepared) -> tuple[KnockoffModel, Floats]:
        """The Gaussian copula with its knockoffs, and one draw of the table's scores."""
        units = Units.of(table.schema.names, self.groups, self.keep)
        of_x = self._fit_scores(table, knockoffs=True)
        assert of_x.scores is not None
        return KnockoffModel.solve(units, of_x, self.s_method, self.s_solver), of_x.scores

    def _fit_and_begin(
        self, model: KnockoffModel, scores: Floats, drawing: Drawing
    ) -> tuple[KnockoffModel, Callable[[], Floats]]:
        """`_fit_dependence`, while spare threads begin the draw; and a function that finishes that."""
        with threads(self.n_jobs):
            finish = drawing.begin()
            model = self._fit_dependence(model, scores)
        return model, partial(finish, model.transform, self.n_jobs, model.span)

    def _hold(self, model: KnockoffModel, values: Floats, drawn: Floats | None = None) -> None:
        """Check a new model, and only then forget the last: a fit that fails leaves the sampler as it was."""
        model = model.checked(values, self._advice, self.n_jobs, drawn)
        for name in [name for name in vars(self) if name.endswith("_")]:
            delattr(self, name)
        self.model_, self._of_x, self._tested = model, model.of_x, None
        self._seen = SeenRows(np.sort(fingerprints(values)))
        model.check.warn()

    def _check_settings(self, names: Sequence[Hashable]) -> None:
        """Refuse a subclass's own settings, before any long step."""

    def _margin_fitter(self, table: Prepared, smooth: bool) -> tuple[str, Callable[[int], Margin]]:
        """The engine, and a function that fits the margin of a numeric column: a cheap one, unless `smooth`."""
        raise NotImplementedError

    def _fit_dependence(self, model: KnockoffModel, scores: Floats) -> KnockoffModel:
        """Add whatever goes beyond the Gaussian copula."""
        return model

    def _regression_choice(self) -> EdgeChoice | None:
        """The pair copulas by which a column may be regressed on its Gaussian prediction."""
        return None

    def _describe_dependence(self) -> list[str]:
        return []
