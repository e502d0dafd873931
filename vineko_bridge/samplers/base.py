"""What all samplers share: columns to scores, the Gaussian model H, and drawing in blocks of rows."""

import threading
from collections.abc import Callable, Hashable, Sequence
from functools import cached_property
from numbers import Integral
from typing import Any, ClassVar, Protocol, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, clone
from sklearn.utils.validation import check_is_fitted

from ..copulas import normal_scores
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
from ..gaussian import CORRELATIONS, S_METHODS, S_SOLVERS, DenseLaw, JointGaussian, estimate_correlation
from ..margins import Margin
from ..runtime.arrays import Floats
from ..runtime.errors import InputError, check_choice, listing, tally
from ..runtime.files import FilePath
from ..runtime.memory import check_memory
from ..runtime.seeds import Seed, draw_seed, stream
from ..runtime.threads import blocks, count_workers, map_threads
from .latent import Latent
from .score_model import ScoreModel
from .seen_rows import SeenRows, fingerprints
from .self_check import CHECKED_NEW_ROWS, CHECKED_ROWS, FEWEST_NEW_ROWS, SelfCheck
from .storage import write_model

ROWS_PER_BLOCK = 1024
# Margins are many short calls that need the interpreter. Threads that take turns at them lose less than threads
# that interrupt each other, and one thread's margins then overlap another's compiled work.
_MARGINS_TURN = threading.Lock()
# What a fit holds at its peak, in arrays of the table's size and in matrices of its width squared.
_TABLES, _MATRICES = 8, 10
PAPER_GAUSSIAN: dict[str, Any] = {"s_method": "sdp", "s_solver": "cvxpy", "correlation": "sample"}
USE_DEFAULT = "Use vineko_bridge.default_sampler() (--sampler sequential)."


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
    correlation : {"auto", "sample"}
        "auto" shrinks the sample correlation where there are fewer than 50 rows for each column.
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
    s_ : for each column, 1 less its score's correlation with its knockoff's; the mean for a category.
    margins_ : dict from each modelled column to its margin.
    check_ : the `SelfCheck` of one draw.
    engine_ : "r" or "python", which fitted the margins.
    """

    key: ClassVar[str]  # in saved files, and for --sampler
    most_columns: ClassVar[int] = 10_000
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

    def fit_prepared(self, table: Prepared) -> Self:
        """`fit`, for a table that has been prepared with this sampler's `groups`, `keep` and `kinds`."""
        before = dict(vars(self))
        try:
            self._fit(table)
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
        knockoffs = self._draw(columns, their_seed if latecomers.all() else seed, uniforms)
        if latecomers.any() and not latecomers.all():
            knockoffs[latecomers] = self._draw(columns, their_seed, uniforms)[latecomers]
        if check and uniforms is None and not self._seen.vouches_for(prints):
            self._check_new_rows(columns, prints, knockoffs).warn()
        return shaped_like(self.schema_.decode(knockoffs, frame, self.settled.fixed, seed), X)

    def score_model(self, table: Prepared) -> ScoreModel:
        """The model of X alone. A sampler that is not fitted fits that much to the table, and stays unfitted."""
        if hasattr(self, "joint_"):
            return ScoreModel(self.latent_, self.joint_.law, None, self.engine_)
        copy = clone(self)
        law, scores = copy._fit_scores(table)
        return ScoreModel(copy.latent_, law, scores, copy.engine_)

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
        in_table_order = np.argsort(self.latent_.column_of_score, kind="stable")
        return self.joint_.correlation[np.ix_(in_table_order, in_table_order)]

    @property
    def s_(self) -> Floats:
        owners, d = self.latent_.column_of_score[: self.joint_.n_tested], self.n_features_in_
        return np.bincount(owners, self.joint_.s_diagonal, d) / np.maximum(np.bincount(owners, None, d), 1)

    @property
    def margins_(self) -> dict[Hashable, Margin]:
        parts = sorted(self.latent_.parts(), key=lambda part: part[0])
        return {self.schema_.names[column]: margin for column, margin, _ in parts}

    def check_size(self, n: int, width: int, copies: int = _TABLES) -> None:
        """Refuse a table that is too wide, or that would not fit in memory this many times beside the model."""
        if width > self.most_columns:
            raise InputError(
                f"{type(self).__name__} takes up to {self.most_columns:,} columns, and this table has {width:,}, "
                f"counting the levels of categories. {self._too_wide}"
            )
        check_memory(
            8.0 * width * (copies * n + _MATRICES * width),
            f"A table of {n:,} rows and {width:,} columns",
            "Use fewer columns, or a random part of the rows. A sampler fitted on a part can sample all of them.",
        )

    def describe(self) -> list[str]:
        """A few lines on the fit."""
        check_is_fitted(self)
        tested = self.latent_.tested
        fixed = [self.schema_.names[j] for j in sorted(self.settled.fixed)]
        return [
            f"fitted on {self.n_rows_:,} rows and {self.n_features_in_:,} columns",
            f"margins: {tally(margin.kind for margin in self.latent_.margins)} ({self.engine_} engine)",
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

    def _fit(self, table: Prepared) -> None:
        law, scores = self._fit_scores(table)
        self.joint_ = JointGaussian.solve(law.correlation, self.latent_.block_sizes, self.s_method, self.s_solver)
        self._fit_dependence(scores)
        self._check(table.values)

    def _fit_scores(self, table: Prepared) -> tuple[DenseLaw, Floats]:
        """Fit the margins, and return the distribution of the scores and one draw of them."""
        check_choice("s_method", self.s_method, S_METHODS)
        check_choice("s_solver", self.s_solver, S_SOLVERS)
        check_choice("correlation", self.correlation, CORRELATIONS)
        count_workers(self._n_jobs)
        for name in [name for name in vars(self) if name.endswith("_")]:
            delattr(self, name)
        values, self.schema_ = table.values, table.schema
        self.seed_, self.n_rows_ = draw_seed(self.random_state), values.shape[1]
        self.units_ = Units.of(self.schema_.names, self.groups, self.keep)
        self._seen = SeenRows(np.sort(fingerprints(values)))
        self.check_size(
            self.n_rows_, len(values) + sum(self.schema_.levels[j].size - 2 for j in self.schema_.unordered)
        )
        self._check_settings()
        self.engine_, margin_of = self._margin_fitter(values)
        latent = Latent.fit(table, margin_of, self._n_jobs)
        intervals = latent.intervals(values)
        correlation = estimate_correlation(intervals, self.correlation, latent.movable, stream(self.seed_, "fit ties"))
        self.latent_ = latent.with_cuts_of(intervals)
        return DenseLaw(correlation), intervals.scores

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
        return SelfCheck.run_on_new_rows(values, knockoffs.T, self.schema_, self.units_, self.n_rows_)

    def _check(self, values: Floats) -> None:
        rng = stream(self.seed_, "self-check")
        values = values[:, rng.permutation(values.shape[1])[:CHECKED_ROWS]]
        knockoffs = self._draw(values, draw_seed(rng)).T
        self.check_ = SelfCheck.run(values, knockoffs, self.schema_, self.units_, self._advice())

    def _draw(self, columns: Sequence[Floats] | Floats, seed: int, uniforms: Floats | None = None) -> Floats:
        """Knockoffs of shape (n, d), from one vector for each column."""
        result, transform = np.empty((len(columns), len(columns[0]))), self._transform()

        def fill(rows: slice) -> None:
            knockoffs = transform(*self._scores_and_noise(columns, rows, seed, uniforms))
            if not np.isfinite(knockoffs).all():
                raise InputError(
                    f"The knockoffs are not finite: the data are too extreme for this model. {USE_DEFAULT}"
                )
            with _MARGINS_TURN:
                self.latent_.values(knockoffs, columns, rows, result)

        map_threads(fill, blocks(result.shape[1], ROWS_PER_BLOCK), self._n_jobs, "Drawing knockoffs")
        return result.T

    def _scores_and_noise(
        self, columns: Sequence[Floats] | Floats, rows: slice, seed: int, uniforms: Floats | None = None
    ) -> tuple[Floats, Floats]:
        # Numbers are drawn row by row, so the first rows get the same ones however many follow.
        with _MARGINS_TURN:
            intervals = self.latent_.intervals(columns, rows)
        shape, owners = intervals.low.shape[::-1], self.latent_.column_of_score[: self.joint_.n_tested]
        scores = intervals.draw(
            self.joint_.precision, lambda sweep: stream(seed, "ties", rows.start, sweep).random(shape).T.copy()
        )
        noise = stream(seed, "noise", rows.start).standard_normal((scores.shape[1], len(owners))).T.copy()
        if uniforms is not None:
            given, firsts = np.unique(owners, return_index=True)
            noise[firsts] = normal_scores(uniforms[rows], "noise").T[given]
        return scores, noise

    @property
    def _n_jobs(self) -> int | None:
        return getattr(self, "n_jobs", None)

    def _check_settings(self) -> None:
        """Refuse a subclass's own settings, before any long step."""

    def _margin_fitter(self, values: Floats) -> tuple[str, Callable[[int], Margin]]:
        """The engine, and a function that fits the margin of a numeric column."""
        raise NotImplementedError

    def _fit_dependence(self, scores: Floats) -> None:
        """Fit whatever goes beyond the Gaussian copula."""

    def _transform(self) -> Callable[[Floats, Floats], Floats]:
        """The map from all scores and standard normal noise to the knockoffs' scores."""
        return self.joint_.knockoffs

    def _advice(self) -> tuple[str, str]:
        return USE_DEFAULT, USE_DEFAULT

    def _describe_dependence(self) -> list[str]:
        return []
