"""The knockoff filter as a procedure: draw knockoffs, compare them with the originals, and apply a rule to W."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from ..data import TESTED, UNTESTABLE, Prepared, Response, Units, as_frame, paired_values, pooled
from ..runtime.arrays import Floats
from ..runtime.errors import InputError, check_count
from ..runtime.seeds import draw_seed, stream
from ..runtime.tasks import run_tasks
from ..samplers import ClusteredKnockoffs, FixedXKnockoffs, KnockoffSource, Sampler
from ..statistics import Statistic, compute_statistic
from .directions import effect_directions
from .fragile import warn_of_trees_on_shrunk_correlations
from .protocol import Result
from .rule import Outcome, Rule

_COPIES = 16  # of the table, that the lasso holds at its peak


def seed_of_draw(seed: int, number: int) -> int:
    return draw_seed(stream(seed, "draw", number))


@dataclass(frozen=True)
class Draws:
    """Knockoffs for one prepared table, as a statistic may see them."""

    table: Prepared
    source: KnockoffSource | ClusteredKnockoffs

    @classmethod
    def of(cls, table: Prepared, sampler: KnockoffSource, seed: int) -> "Draws":
        if isinstance(sampler, FixedXKnockoffs):
            return cls(table, sampler)
        if not isinstance(sampler, Sampler):
            if table.clusters or table.kept or table.units.grouped:
                raise InputError("groups, keep and clusters need one of this package's samplers, which builds them in.")
            return cls(table, sampler)
        _check_agreement(sampler, table)
        return cls(table, ClusteredKnockoffs.fit(sampler, table, seed) if table.strata or table.clusters else sampler)

    @property
    def originals(self) -> pd.DataFrame:
        """What the knockoffs are compared with. In a fixed design, a category has several columns."""
        return self.source.design_ if isinstance(self.source, FixedXKnockoffs) else self.table.frame

    @property
    def units(self) -> Units:
        """Those of the columns of `originals`."""
        return self.source.units_ if isinstance(self.source, FixedXKnockoffs) else self.table.modelled_units

    def __call__(self, seed: int) -> pd.DataFrame:
        frame = self.table.frame
        if isinstance(self.source, FixedXKnockoffs):
            return as_frame(self.source.sample(frame, random_state=seed))
        drawn = as_frame(self.source.sample(frame, random_state=seed)).set_axis(frame.columns, axis=1)
        if isinstance(self.source, Sampler | ClusteredKnockoffs):
            return pooled(drawn, self.table.schema)
        for j in self.table.fixed:  # Another package's sampler does not know that these have no valid knockoff.
            drawn.isetitem(j, frame.iloc[:, j].array)
        return drawn


def _check_agreement(sampler: Sampler, table: Prepared) -> None:
    """The knockoffs must allow every swap that the selection makes, and must have been drawn given the kept columns."""
    tested = sampler.latent_.tested
    pairs = set(zip(sampler.units_.of_column[tested], table.modelled_units.of_column[tested], strict=True))
    if any(unit < 0 for _, unit in pairs) or len(pairs) > len({own for own, _ in pairs}):
        raise InputError(
            "The prefit sampler's keep and groups do not agree with the selection's, so its knockoffs would be "
            "invalid. Fit it with the same ones."
        )


@dataclass(frozen=True)
class KnockoffFilter:
    """`given_lambdas` says that the user chose the lasso's grid, which may then be why nothing is found."""

    statistic: Statistic
    rule: Rule
    n_draws: int = 1
    n_jobs: int | None = None
    given_lambdas: bool = False

    def __post_init__(self) -> None:
        check_count("n_draws", self.n_draws)

    @property
    def copies(self) -> int:
        return _COPIES * self.statistic.copies

    def engine(self, family: str) -> str:
        return self.statistic.engine(family)

    def bind(self, table: Prepared, sampler: KnockoffSource, seed: int) -> Callable[[Response, int], Result]:
        warn_of_trees_on_shrunk_correlations(self.statistic, sampler, table.notes)
        return partial(self._run, Draws.of(table, sampler, seed))

    def _run(self, draws: Draws, response: Response, seed: int) -> Result:
        table, compute = draws.table, partial(self._statistics, draws, response)
        first, *others = (seed_of_draw(seed, number) for number in range(self.n_draws))
        knockoffs = draws(first)
        W = [compute(first, knockoffs), *(run_tasks(compute, others, self.n_jobs, "Combining draws") if others else ())]
        outcome, noun = self.rule.apply(np.array(W)), "groups" if table.units.grouped else "variables"
        explanation, promise = self.rule.explain(outcome, self.n_draws, noun), self.rule.promise(outcome, noun)
        if isinstance(draws.source, FixedXKnockoffs):
            promise = f"{promise[:-1]}, if the response is linear in the columns with independent normal noise."
        if self.given_lambdas and not np.any(W):
            explanation = (
                "Nothing was selected, because every W is 0: the lasso kept no column at the lambda that it chose from "
                "your lambdas. They may all be too large. Give smaller ones, or leave out lambdas (--lambdas)."
            )
        evidence = self._evidence(draws, knockoffs, response, outcome)
        return Result(
            table.units,
            outcome.selected,
            outcome.level,
            explanation,
            evidence,
            outcome.threshold,
            knockoffs,
            promise=promise,
        )

    def _statistics(self, draws: Draws, response: Response, seed: int, knockoffs: pd.DataFrame | None = None) -> Floats:
        table, knockoffs = draws.table, draws(seed) if knockoffs is None else knockoffs
        return compute_statistic(
            self.statistic, draws.originals, knockoffs, draws.units, response, seed, strata=table.strata
        )

    def _evidence(self, draws: Draws, knockoffs: pd.DataFrame, response: Response, outcome: Outcome) -> pd.DataFrame:
        table, units = draws.table, draws.table.units
        promising = table.modelled_units.spread((outcome.statistics > 0) | outcome.selected, True)
        # A rare value's knockoffs can equal the originals by chance, which leaves that column untested too.
        differs = np.not_equal(*paired_values(draws.originals, knockoffs)[1:]).any(axis=1)
        compared = np.isin(units.of_column, draws.units.of_column[differs])
        columns = {
            "W": units.spread(outcome.statistics, 0.0),
            "smallest_q": units.spread(outcome.smallest_q, np.nan),
            **effect_directions(table, promising, response),
            "frequency": units.spread(outcome.frequency, 0.0),
            "e_value": units.spread(outcome.e_values, 0.0),
            "note": np.where(np.equal(table.roles, TESTED) & ~compared, UNTESTABLE, ""),
        }
        return pd.DataFrame(columns)
