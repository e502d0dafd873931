"""The scikit-learn selector."""

from functools import partial
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator
from sklearn.feature_selection import SelectorMixin
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted, validate_data

from ..data import as_frame, paired_values
from ..runtime.arrays import Floats, Mask
from ..runtime.errors import check_count, listing
from ..runtime.seeds import Seed, draw_seed, stream
from ..runtime.tasks import run_tasks
from ..samplers import VineKnockoffs
from .directions import effect_directions
from .outcome import Filter, Outcome
from .plan import Plan
from .response import Response, response_frame
from .statistic import Statistic


class KnockoffSelector(SelectorMixin, BaseEstimator):
    """Select the variables that matter for a response, at a chosen false discovery rate.

    Parameters
    ----------
    sampler : a sampler, or None for `default_sampler()`
        It is cloned and fitted on X. It takes the selector's seed, engine and `n_jobs` where it has none of its own.
    fdr : float
    statistic, family, engine, alpha, lambdas, lambda_rule, folds, standardize : see `knockoff_statistic`
    offset : 1 for knockoff+, or 0
    n_draws : int
        Combine this many knockoff draws by e-values. The result is more stable, but needs about 2 / fdr discoveries.
    inner_fdr : the level within each of those draws; fdr / 2 by default
    post_hoc : bool
        Let the data choose the level, starting from `fdr`. `fdr_` then holds it, and E[FDP / fdr_] <= 1.
    groups : None, "auto", one label for each column, or a dict from columns to labels
        Groups are selected whole, and the FDR counts groups.
    group_correlation : the mean |Spearman's rho| above which "auto" joins columns
    keep : columns to adjust for. They are never tested, and so are not among the selected.
    missing : {"raise", "drop", "impute"}
    prefit : use the fitted `sampler` as it is
    n_jobs : threads in the sampler, and processes over the draws
    random_state : int, generator or None

    Attributes
    ----------
    selected_ : list of column names, or positions for an array
    statistics_ : W for each column: that of its group, and the mean over several draws
    threshold_ : infinite if nothing is selected, and NaN with several draws
    frequencies_ : for each column, the share of draws that select it on their own
    groups_, selected_groups_ : each column's group, and the selected ones
    explanation_ : a sentence on the result, and on why it is empty if it is
    X_, knockoffs_ : the table as it was modelled, and the first draw of its knockoffs
    sampler_, family_, engine_, fdr_, seed_ : what was used

    Examples
    --------
    >>> rng = np.random.default_rng(0)
    >>> X = rng.normal(size=(300, 30))
    >>> y = X[:, :12].sum(axis=1) + rng.normal(size=300)
    >>> set(range(12)) <= set(KnockoffSelector(random_state=0).fit(X, y).selected_)
    True
    """

    def __init__(
        self,
        sampler: Any = None,
        fdr: float = 0.1,
        *,
        statistic: Any = "lasso",
        family: str = "auto",
        engine: str = "auto",
        offset: int = 1,
        n_draws: int = 1,
        inner_fdr: float | None = None,
        post_hoc: bool = False,
        groups: Any = None,
        group_correlation: float = 0.9,
        keep: Any = None,
        missing: str = "raise",
        prefit: bool = False,
        alpha: float = 1.0,
        lambdas: Any = None,
        lambda_rule: str = "lambda.min",
        folds: Any = 10,
        standardize: bool = True,
        n_jobs: int | None = None,
        random_state: Seed = None,
    ) -> None:
        self.sampler = sampler
        self.fdr = fdr
        self.statistic = statistic
        self.family = family
        self.engine = engine
        self.offset = offset
        self.n_draws = n_draws
        self.inner_fdr = inner_fdr
        self.post_hoc = post_hoc
        self.groups = groups
        self.group_correlation = group_correlation
        self.keep = keep
        self.missing = missing
        self.prefit = prefit
        self.alpha = alpha
        self.lambdas = lambdas
        self.lambda_rule = lambda_rule
        self.folds = folds
        self.standardize = standardize
        self.n_jobs = n_jobs
        self.random_state = random_state

    @classmethod
    def paper(cls, **overrides: Any) -> Self:
        """The recipe of Kurz (2022): `VineKnockoffs.paper()`, and unscaled lasso coefficients at lambda.min."""
        recipe: dict[str, Any] = {"sampler": VineKnockoffs.paper(), "standardize": False}
        return cls(**recipe | overrides)

    def fit(self, X: Any, y: Any) -> Self:
        """X is an array or data frame of shape (n, d). y has n values, or for Cox the columns time and event."""
        frame, seed = as_frame(X), draw_seed(self.random_state)
        target = response_frame(y, len(frame))
        answered = target.notna().all(axis=1).to_numpy() | (self.missing == "raise")
        # The settings and y are checked before the long step, and y again on the rows that are used.
        response = Response.of(target[answered], self.family)
        engine = self.make_statistic(response).engine
        self.make_filter()
        plan = Plan.make(self, frame, answered, seed)
        response = Response.of(target[plan.rows], response.family)
        outcome, knockoffs = self.decide(plan, response, seed)

        validate_data(self, X if isinstance(X, pd.DataFrame) else frame.to_numpy(), skip_check_array=True)
        units = plan.units
        self.seed_, self.sampler_, self.family_, self.engine_ = seed, plan.sampler, response.family, engine
        self.X_, self.knockoffs_ = plan.frame, knockoffs
        self.statistics_, self.support_ = units.spread(outcome.statistics, 0.0), units.spread(outcome.selected, False)
        self.threshold_, self.fdr_ = outcome.threshold, outcome.level
        self.frequencies_ = units.spread(outcome.frequency, 0.0)
        self.groups_ = [units.labels[unit] if unit >= 0 else None for unit in units.of_column]
        self.selected_ = [name for name, chosen in zip(plan.names, self.support_, strict=True) if chosen]
        self.selected_groups_ = [label for label, chosen in zip(units.labels, outcome.selected, strict=True) if chosen]
        self.explanation_ = self.make_filter().explain(
            outcome, self.n_draws, "groups" if units.grouped else "variables"
        )
        self._summary = self._tabulate(plan, response, outcome)
        return self

    def make_filter(self) -> Filter:
        check_count("n_draws", self.n_draws)
        return Filter(self.fdr, self.offset, self.inner_fdr, self.post_hoc)

    def make_statistic(self, response: Response) -> Statistic:
        return Statistic.of(
            self.statistic,
            response.family,
            self.engine,
            alpha=self.alpha,
            lambdas=self.lambdas,
            lambda_rule=self.lambda_rule,
            folds=self.folds,
            standardize=self.standardize,
        )

    def decide(self, plan: Plan, response: Response, seed: int) -> tuple[Outcome, pd.DataFrame]:
        """The part of `fit` that looks at the response, and the first knockoffs. It leaves the selector as it is."""
        draw = partial(_statistics_of_draw, plan, self.make_statistic(response), response)
        first, *others = (draw_seed(stream(seed, "draw", number)) for number in range(self.n_draws))
        knockoffs = plan.knockoffs(first)
        draws = [draw(first, knockoffs), *(run_tasks(draw, others, self.n_jobs, "Combining draws") if others else ())]
        return self.make_filter().apply(np.array(draws)), knockoffs

    def summary(self) -> pd.DataFrame:
        """One row for each column of X, with the selected first and then by falling W.

        `smallest_q` is the least fdr that would select the column; choosing fdr by it voids the guarantee.
        `direction` comes from a ridge regression on the columns with W > 0, and has no guarantee of its own.
        """
        check_is_fitted(self)
        return self._summary.sort_values(["selected", "W"], ascending=False, kind="stable")

    def __str__(self) -> str:
        if not hasattr(self, "explanation_"):
            return repr(self)
        chosen = [listing(self.selected_, 20)] if self.selected_ else []
        return "\n  ".join([repr(self), self.explanation_, *chosen, f"{self.family_} response, {self.engine_} engine"])

    def __sklearn_clone__(self) -> Self:
        """A prefit sampler stays fitted, so that the selector works in cross-validation."""
        copy: Self = super().__sklearn_clone__()
        return copy.set_params(sampler=self.sampler) if self.prefit else copy

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = True
        tags.input_tags.allow_nan = self.missing != "raise"
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        return tags

    def _get_support_mask(self) -> Mask:
        check_is_fitted(self)
        return np.array(self.support_)

    def _tabulate(self, plan: Plan, response: Response, outcome: Outcome) -> pd.DataFrame:
        units, modelled = plan.units, plan.modelled_units
        promising = modelled.spread((outcome.statistics > 0) | outcome.selected, True)
        directions = effect_directions(plan.frame, promising, response)
        equal = np.equal(*paired_values(self.X_, self.knockoffs_)[1:]).all(axis=1)
        tested = {int(unit) for unit in modelled.of_column[~equal]}
        table = pd.DataFrame(
            {"W": self.statistics_, "selected": self.support_, "smallest_q": units.spread(outcome.smallest_q, np.nan)},
            pd.Index(plan.names, name="variable", dtype=object, tupleize_cols=False),
        )
        table["direction"] = [directions.get(name, "") for name in plan.names]
        if self.n_draws > 1:
            table["frequency"], table["e_value"] = self.frequencies_, units.spread(outcome.e_values, 0.0)
        if units.grouped:
            table["group"] = self.groups_
        table["note"] = [
            "kept" if name in plan.kept else "set aside" if unit < 0 else "" if unit in tested else "cannot be tested"
            for name, unit in zip(plan.names, units.of_column, strict=True)
        ]
        return table


def _statistics_of_draw(
    plan: Plan, statistic: Statistic, response: Response, seed: int, knockoffs: pd.DataFrame | None = None
) -> Floats:
    knockoffs = plan.knockoffs(seed) if knockoffs is None else knockoffs
    return statistic.compute(plan.frame, knockoffs, plan.modelled_units, response, seed)
