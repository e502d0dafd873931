"""What all samplers share: columns to scores, their Gaussian model, and the checks of a draw."""

from collections.abc import Callable, Hashable, Sequence
from functools import cached_property, partial
from numbers import Integral
from typing import Any, ClassVar, Protocol, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, clone
from sklearn.utils.validation import check_is_fitted

from ..data import (
    Columns,
    Groups,
    Kinds,
    Prepared,
    Settings,
    Settled,
    Table,
    Units,
    as_frame,
    prepare_as_given,
    shaped_like,
)
from ..data.neighbours import MOST_DENSE_COLUMNS
from ..gaussian import (
    CORRELATIONS,
    QUICK,
    S_METHODS,
    S_SOLVERS,
    THOROUGH,
    DenseLaw,
    FactorJoint,
    FactorLaw,
    JointGaussian,
    estimate_correlation,
    estimate_factors,
    factors_are_better,
    factors_are_surely_better,
)
from ..margins import Margin
from ..runtime.arrays import Floats
from ..runtime.blas import blas_threads_for
from ..runtime.errors import InputError, check_choice, listing, tally
from ..runtime.files import FilePath
from ..runtime.memory import check_memory
from ..runtime.seeds import Seed, draw_seed, stream
from ..runtime.threads import count_workers, threads
from .drawing import USE_DEFAULT, Drawing, Transform
from .latent import Latent
from .score_model import ScoreModel
from .seen_rows import SeenRows, fingerprints
from .self_check import CHECKED_NEW_ROWS, CHECKED_ROWS, FEWEST_NEW_ROWS, SelfCheck
from .size import MOST_COLUMNS, TABLES, check_room
from .storage import write_model

_MOST_SMOOTH_MARGINS = 1000  # With more columns, they would take far longer than the factor model itself.
PAPER_GAUSSIAN: dict[str, Any] = {"s_method": "sdp", "s_solver": "cvxpy", "correlation": "sample"}


class KnockoffSource(Protocol):
    """What the knockoff filter needs of a sampler, which may come from another package."""

    def fit(self, X: pd.DataFrame) -> object: ...

    def sample(self, X: pd.DataFrame, random_state: int) -> Table: ...


class Sampler(BaseEstimator):
    """A model of X from which knockoffs are drawn. Fit once, and sample many times.

    Parameters
    ----------
    s_method : {"mvr", "me", "sdp", "equi"}
    s_solver : {"newton", "cvxpy"}
        See `solve_s`.
    correlation : {"auto", "sample", "factor"}
        "auto" shrinks the sample correlation where there are fewer than 50 rows for each column, and is "factor"
        beyond 10,000 columns. "factor" models the scores as common factors plus noise, and forms no d x d matrix.
    groups : one label for each column, or a dict from columns to labels
        A group is knocked off as a whole, and may only be selected as a whole.
    keep : names or positions
        Columns that are their own knockoffs. The others are drawn given them.
    kinds : dict from columns to "continuous", "discrete" or "categorical"
        Overrides what is detected.
    random_state : int, generator or None

    Attributes
    ----------
    correlation_ : the correlation of the modelled normal scores.
    loadings_ : under the factor model, each modelled score's correlation with each factor.
    s_ : for each column, 1 less its score's correlation with its knockoff's; the mean for a category.
    margins_ : dict from each modelled column to its margin.
    check_ : the `SelfCheck` of one draw.
    engine_ : "r" or "python", which fitted the margins.
    """

    key: ClassVar[str]  # in saved files, and for --sampler
    most_columns: ClassVar[int] = MOST_COLUMNS
    _correlations: ClassVar[tuple[str, ...]] = CORRELATIONS
    quick = False  # A subclass may offer it as a setting.
    joint_: JointGaussian | FactorJoint
    _too_wide: ClassVar[str] = "Screen the columns first, without looking at the response."

    def __init__(
        self,
        *,
        s_method: str = "mvr",
        s_solver: str = "newton",
        correlation: str = "auto",
        groups: Groups = None,
        keep: Columns = None,
        kinds: Kinds = None,
        random_state: Seed = None,
    ) -> None:
        self.s_method = s_method
        self.s_solver = s_solver
        self.correlation = correlation
        self.groups = groups
        self.keep = keep
        self.kinds = kinds
        self.random_state = random_state

    def fit(self, X: Table, y: None = None) -> Self:
        """Fit to an array or data frame of shape (n, d), check one draw, and warn if it fails. y is ignored."""
        frame = as_frame(X)
        self.check_size(*frame.shape)
        return self.fit_prepared(prepare_as_given(frame, Settings(self.groups, self.keep, self.kinds)))

    def fit_prepared(self, table: Prepared, next_seed: int | None = None) -> Self:
        """`fit`, for a table that has been prepared with this sampler's `groups`, `keep` and `kinds`.

        With `next_seed`, the next call must be `sample` on this table with that seed. The fit then does what it can
        for that draw, and that draw is the one that is checked.
        """
        before = dict(vars(self))
        try:
            with blas_threads_for(len(table.values)):
                scores = self._fit_gaussian(table)
                if next_seed is not None:
                    drawing = Drawing(self.latent_, self.joint_.law, table.values, next_seed)
                    self._next_draw = self._fit_and_begin(scores, drawing)
                    return self
                self._fit_dependence(scores)
                self._check(table.values)
        except BaseException:
            self.__dict__ = before
            raise
        self.check_.warn()
        return self

    def sample(self, X: Table, random_state: Seed = None, noise: ArrayLike | None = None, check: bool = True) -> Table:
        """Knockoffs for the rows of X, with its type, shape, columns and index.

        Each row's knockoff depends on that row alone. `noise` is an (n, d) array of uniforms to use instead of drawn
        ones; ties and categories still draw from `random_state`. Give a new `random_state` for each new draw. Without
        one, the sampler's own is used: the same rows then get the same knockoffs again, and a further part of a table
        gets noise of its own. With `check`, the sampler warns if rows that it was not fitted on are unlike its model.
        """
        check_is_fitted(self)
        frame = as_frame(X)
        columns = self.schema_.columns(frame)
        uniforms = None if noise is None else np.asarray(noise, dtype=float)
        if uniforms is not None and uniforms.shape != frame.shape:
            raise InputError(f"noise must have the shape of X, {frame.shape}, not {uniforms.shape}.")
        check_memory(8.0 * frame.size, f"Sampling {len(frame):,} rows", "Sample the rows in parts.")
        seed, prints = draw_seed(self.random_state if random_state is None else random_state), fingerprints(columns)
        repeats_its_seed = random_state is None and isinstance(self.random_state, Integral)
        latecomers, their_seed = self._seen.latecomers(prints, seed) if repeats_its_seed else (np.False_, seed)
        begun = self.__dict__.pop("_next_draw", None)
        knockoffs = begun() if begun else self._draw(columns, their_seed if latecomers.all() else seed, uniforms)
        if latecomers.any() and not latecomers.all():
            knockoffs[latecomers] = self._draw(columns, their_seed, uniforms)[latecomers]
        if not hasattr(self, "check_"):
            self._check(np.array(columns, dtype=float), knockoffs)
            self.check_.warn()
        elif check and uniforms is None and not self._seen.vouches_for(prints):
            self._check_new_rows(columns, prints, knockoffs).warn()
        return shaped_like(self.schema_.decode(knockoffs, frame, self.settled.fixed, seed), X)

    def score_model(self, table: Prepared) -> ScoreModel:
        """The model of X alone. A sampler that is not fitted fits that much to the table, and stays unfitted.

        No knockoffs depend on that fit, so there correlation="auto" is the factor model wherever that is better.
        """
        if hasattr(self, "joint_"):
            return ScoreModel(self.latent_, self.joint_.law, None, self.engine_, self.n_rows_)
        copy = clone(self)
        law, scores = copy._fit_scores(table, knockoffs=False)
        return ScoreModel(copy.latent_, law, scores, copy.engine_, copy.n_rows_)

    def check_on(self, table: Prepared) -> SelfCheck:
        """The self-check on the rows of a table, which need not be those of the fit."""
        prints = fingerprints(table.values)
        if self._seen.is_training_table(prints):
            return self.check_
        values = table.values[:, table.clusters.firsts] if table.clusters else table.values
        return self._check_new_rows(values, prints)

    @property
    def settled(self) -> Settled:
        everything = frozenset(range(self.n_features_in_))
        fixed, redundant = (everything - set(some.tolist()) for some in (self.latent_.tested, self.latent_.columns))
        return Settled(self.schema_, self.units_, fixed, redundant)

    def save(self, path: FilePath) -> None:
        """Write the fitted sampler to one file, which `vineko_bridge.load` reads."""
        check_is_fitted(self)
        write_model(self, path)

    @property
    def feature_names_in_(self) -> np.ndarray:
        if not all(isinstance(name, str) for name in self.schema_.names):
            raise AttributeError("The sampler was not fitted on named columns.")
        return np.array(self.schema_.names, dtype=object)

    @property
    def n_features_in_(self) -> int:
        return len(self.schema_.names)

    @property
    def correlation_(self) -> Floats:
        return self.joint_.law.correlation[np.ix_(*[self.latent_.in_table_order] * 2)]

    @property
    def loadings_(self) -> Floats:
        if not isinstance(law := self.joint_.law, FactorLaw):
            raise AttributeError("Only the factor model has loadings. Fit with correlation='factor'.")
        return (law.loadings / np.sqrt(law.variances)[:, None])[self.latent_.in_table_order]

    @property
    def s_(self) -> Floats:
        owners, d = self.latent_.column_of_score[: self.joint_.n_tested], self.n_features_in_
        return np.bincount(owners, self.joint_.s_diagonal, d) / np.maximum(np.bincount(owners, None, d), 1)

    @property
    def margins_(self) -> dict[Hashable, Margin]:
        parts = sorted(self.latent_.parts(), key=lambda part: part[0])
        return {self.schema_.names[column]: margin for column, margin, _ in parts}

    def check_size(self, n: int, width: int, copies: int = TABLES, knockoffs: bool = True) -> None:
        """Refuse a table that is too wide, or that would not fit in memory this many times beside the model.

        Without `knockoffs`, the model is that of `score_model`.
        """
        if width > self.most_columns:
            raise InputError(
                f"{type(self).__name__} takes up to {self.most_columns:,} columns, and this table has {width:,}, "
                f"counting the levels of categories. {self._too_wide}"
            )
        check_room(n, width, copies, self._takes_factors(n, width, knockoffs))

    def describe(self) -> list[str]:
        """A few lines on the fit."""
        check_is_fitted(self)
        tested = self.latent_.tested
        fixed = [self.schema_.names[j] for j in sorted(self.settled.fixed)]
        return [
            f"fitted on {self.n_rows_:,} rows and {self.n_features_in_:,} columns",
            f"margins: {tally(margin.kind for margin in self.latent_.margins)} ({self.engine_} engine)",
            *([f"correlation: {law.describe()}"] if isinstance(law := self.joint_.law, FactorLaw) else []),
            *self._describe_dependence(),
            f"s-vector: {self.s_method}, mean {self.s_[tested].mean():.2f}",
            *([f"their own knockoffs: {listing(fixed)}"] if fixed else []),
            f"self-check: {self.check_.message or 'passed'}",
        ]

    def __str__(self) -> str:
        return "\n  ".join([repr(self), *(self.describe() if hasattr(self, "check_") else [])])

    @cached_property
    def _seen(self) -> SeenRows:
        return SeenRows()

    def _fit_gaussian(self, table: Prepared) -> Floats:
        """Fit the margins and the Gaussian copula with its knockoffs, and return one draw of the scores."""
        law, scores = self._fit_scores(table)
        choices = self.latent_.block_sizes, self.s_method, self.s_solver
        if isinstance(law, FactorLaw):
            self.joint_ = FactorJoint.solve(law, *choices)
        else:
            self.joint_ = JointGaussian.solve(law.correlation, *choices)
        return scores

    def _fit_and_begin(self, scores: Floats, drawing: Drawing) -> Callable[[], Floats]:
        """`_fit_dependence`, while spare threads begin the draw. What is returned finishes it."""
        with threads(self._n_jobs):
            finish = drawing.begin()
            self._fit_dependence(scores)
        return partial(finish, self._transform(), self._n_jobs, self._span)

    def _takes_factors(self, n: int, width: int, knockoffs: bool) -> bool:
        """As far as the setting and the shape of the table decide it."""
        if self.correlation != "auto":
            return self.correlation == "factor"
        return width > MOST_DENSE_COLUMNS or (not knockoffs and factors_are_surely_better(width, n))

    def _fit_scores(self, table: Prepared, knockoffs: bool = True) -> tuple[DenseLaw | FactorLaw, Floats]:
        """Fit the margins, and return the distribution of the scores and one draw of them."""
        check_choice("s_method", self.s_method, S_METHODS)
        check_choice("s_solver", self.s_solver, S_SOLVERS)
        check_choice("correlation", self.correlation, self._correlations)
        count_workers(self._n_jobs)
        for name in [name for name in vars(self) if name.endswith("_")]:
            delattr(self, name)
        values, self.schema_ = table.values, table.schema
        self.seed_, self.n_rows_ = draw_seed(self.random_state), values.shape[1]
        self.units_ = Units.of(self.schema_.names, self.groups, self.keep)
        self._seen = SeenRows(np.sort(fingerprints(values)))
        width = len(values) + sum(self.schema_.levels[j].size - 2 for j in self.schema_.unordered)
        self.check_size(self.n_rows_, width, knockoffs=knockoffs)
        self._check_settings()
        factors = self._takes_factors(self.n_rows_, width, knockoffs)
        self.engine_, margin_of = self._margin_fitter(values, self.quick or (factors and width > _MOST_SMOOTH_MARGINS))
        latent = Latent.fit(table, margin_of, self._n_jobs)
        intervals, rng = latent.intervals(values), stream(self.seed_, "fit ties")
        if not factors and not knockoffs and self.correlation == "auto":
            factors = factors_are_better(intervals, stream(self.seed_, "factors or matrix"))
        sparing = not knockoffs and factors_are_surely_better(width, self.n_rows_)
        schedule = QUICK if self.quick else THOROUGH
        with threads(self._n_jobs):
            law = (
                estimate_factors(intervals, latent.block_sizes, latent.movable, rng, sparing)
                if factors
                else DenseLaw(estimate_correlation(intervals, self.correlation, latent.movable, rng, schedule))
            )
        self.latent_ = latent.with_cuts_of(intervals)
        return law, intervals.scores

    def _check_new_rows(
        self, columns: Sequence[Floats] | Floats, prints: Floats, drawn: Floats | None = None
    ) -> SelfCheck:
        self._seen.last_checked = prints
        if len(columns[0]) < FEWEST_NEW_ROWS:
            return SelfCheck(0.0, 0.0, "")
        rng = stream(self.seed_, "new rows")
        rows = rng.permutation(len(columns[0]))[:CHECKED_NEW_ROWS]
        values = np.array([column[rows] for column in columns], dtype=float)
        knockoffs = self._draw(values, draw_seed(rng)) if drawn is None else drawn[rows]
        return SelfCheck.run_on_new_rows(values, knockoffs.T, self.schema_, self.units_, self.n_rows_, self._in_panels)

    def _check(self, values: Floats, drawn: Floats | None = None) -> None:
        rng = stream(self.seed_, "self-check")
        rows = rng.permutation(values.shape[1])[:CHECKED_ROWS]
        values = values.take(rows, axis=1)
        knockoffs = self._draw(values, draw_seed(rng)).T if drawn is None else drawn.T.take(rows, axis=1)
        self.check_ = SelfCheck.run(values, knockoffs, self.schema_, self.units_, self._advice(), self._in_panels)

    def _draw(self, columns: Sequence[Floats] | Floats, seed: int, uniforms: Floats | None = None) -> Floats:
        """Knockoffs of shape (n, d), from one vector for each column."""
        drawing = Drawing(self.latent_, self.joint_.law, columns, seed, uniforms)
        with blas_threads_for(len(columns)):
            return drawing.knockoffs(self._transform(), self._n_jobs, self._span)

    @property
    def _in_panels(self) -> bool:
        return isinstance(self.joint_, FactorJoint)

    @property
    def _span(self) -> int:
        """How many blocks of rows the transform is best given at once."""
        return 1

    @property
    def _n_jobs(self) -> int | None:
        return getattr(self, "n_jobs", None)

    def _check_settings(self) -> None:
        """Refuse a subclass's own settings, before any long step."""

    def _margin_fitter(self, values: Floats, quick: bool) -> tuple[str, Callable[[int], Margin]]:
        """The engine, and a function that fits the margin of a numeric column. `quick` asks for a cheap one."""
        raise NotImplementedError

    def _fit_dependence(self, scores: Floats) -> None:
        """Fit whatever goes beyond the Gaussian copula."""

    def _transform(self) -> Transform:
        """The map from all scores and standard normal noise to the knockoffs' scores."""
        return self.joint_.knockoffs

    def _advice(self) -> tuple[str, str]:
        return USE_DEFAULT, USE_DEFAULT

    def _describe_dependence(self) -> list[str]:
        return []
