"""Conditional tests as a procedure: a p-value for each unit, a correction for their number, and the effects."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator

from ..conditional import Conditionals, Effects, Observations, Scores, Tests, check_learner, check_learner_for
from ..data import TESTED, UNTESTABLE, Prepared
from ..families import Response
from ..lasso import choose_engine
from ..runtime.arrays import Floats, Mask
from ..runtime.errors import InputError, KnockoffValidityWarning, check_choice, check_count, check_level, listing
from ..samplers import ModelOfX, Sampler
from .effect_columns import ADJUSTED, column_effects, effect_columns
from .hypotheses import Hypotheses
from .multiplicity import CORRECTIONS, adjust, finest, promise_in_words
from .protocol import Result

_COPIES = 16  # of the table: its terms, their residuals, and the lasso
_FEW_ROWS = 30
_DETERMINED = "the other columns determine it"


class Findings(NamedTuple):
    """What the tests find in one table, or in its imputations together, before any correction.

    Attributes
    ----------
    pvalues, signs : for each hypothesis
    effects : for each column, in the user's units
    response : as it was tested
    curves, methods, n_factors : the kept columns that are no straight lines; the models of y; a wide table's factors
    """

    pvalues: Floats
    signs: Floats
    effects: Effects
    response: Response
    curves: tuple[tuple[int, str], ...]
    methods: tuple[str, ...]
    n_factors: int | None


@dataclass(frozen=True)
class ConditionalTests:
    fdr: float = 0.1
    correction: str = "bh"
    adaptive: bool = False
    resamples: int | None = None
    lasso_engine: str = "auto"
    n_jobs: int | None = None
    learner: BaseEstimator | None = None
    copies = _COPIES

    def __post_init__(self) -> None:
        check_level("fdr", self.fdr)
        check_choice("correction", self.correction, CORRECTIONS)
        if self.resamples is not None:
            check_count("resamples", self.resamples, 19)
        if self.learner is not None:
            check_learner(self.learner)

    def engine(self, family: str) -> str:
        return choose_engine(self.lasso_engine)

    def bind(self, table: Prepared, sampler: Sampler, seed: int) -> Callable[[Response, int], Result]:
        self.check_rows(table)
        conditionals = Conditionals.of(sampler.score_model(table), table, seed)
        hypotheses = Hypotheses.of(table, self.adaptive)
        tests = Tests.of(conditionals, hypotheses.blocks, self.n_jobs)
        return partial(self._run, sampler, hypotheses, tests)

    def check_rows(self, table: Prepared) -> None:
        together, design = table.clusters or table.strata, table.structure.design
        if self.learner is not None:
            check_learner_for(design, self.learner)
        for argument in ("weights", "frequencies", "strata") if self.resamples else ():
            if getattr(design, argument) is not None:
                _refuse_resamples(design.label(argument))
        if self.resamples and together:
            raise InputError(
                f"resamples redraws each row on its own, which is invalid for rows that share {together.name!r}. "
                "Leave out resamples (--resamples)."
            )
        if table.structure.size < _FEW_ROWS and not self.resamples:
            table.notes.warn(
                f"With {table.structure.size} rows the p-values are rough, and only a very strong effect can be found. "
                "resamples=9999 (--resamples 9999) avoids their normal approximation.",
                category=KnockoffValidityWarning,
            )

    def _run(self, sampler: Sampler, hypotheses: Hypotheses, tests: Tests, response: Response, seed: int) -> Result:
        findings, conditionals = self.examine(hypotheses, tests, response, seed)[0], tests.conditionals
        model = ModelOfX(sampler, conditionals.model.engine, conditionals.describe())
        return self.conclude(model, hypotheses, findings)

    def examine(
        self, hypotheses: Hypotheses, tests: Tests, response: Response, seed: int
    ) -> tuple[Findings, list[list[Scores]]]:
        """Also the scores behind each p-value."""
        if self.resamples and response.robust:
            _refuse_resamples("competing='incidence'")
        data = Observations.of(hypotheses.table, tests.conditionals.terms, response)
        evidence = tests.run(data, self.engine(response.family), self.resamples, seed, self.learner)
        effects = column_effects(hypotheses, tests, evidence, self._adjusted(evidence.pvalues, hypotheses))
        tested, factors = evidence.observations.response, evidence.observations.structure.factors
        count = None if factors is None else factors.shape[1]
        findings = Findings(evidence.pvalues, evidence.signs, effects, tested, data.curves, evidence.methods, count)
        return findings, evidence.scores

    def _adjusted(self, pvalues: Floats, hypotheses: Hypotheses) -> Floats:
        if not (tested := ~np.isnan(pvalues)).any():
            raise InputError("No column can be tested, since the others determine each. Group them, or drop some.")
        # A block that cannot be tested stays in the count, which keeps the forest whole and errs on the safe side.
        return np.where(tested, adjust(np.where(tested, pvalues, 1), self.correction, hypotheses.parents), np.nan)

    def conclude(self, model: ModelOfX, hypotheses: Hypotheses, findings: Findings) -> Result:
        table, pvalues, qvalues = hypotheses.table, findings.pvalues, self._adjusted(findings.pvalues, hypotheses)
        for j, kind in findings.curves:
            table.notes.record([table.schema.names[j]], f"{ADJUSTED}{kind}")
        chosen = finest(qvalues <= self.fdr, hypotheses.parents)
        units, nodes = hypotheses.reported(chosen)

        def per_column(values: Floats) -> Floats:
            return units.spread(np.append(values, np.nan)[nodes], np.nan)

        selected = np.append(chosen, False)[nodes]
        columns = pd.DataFrame({"p": per_column(pvalues), "q": per_column(qvalues)})
        columns = columns.join(
            effect_columns(hypotheses, findings.response, findings.signs, findings.effects, qvalues, chosen)
        )
        if (lost := columns["p"].isna().to_numpy() & np.equal(table.roles, TESTED)).any():
            columns.loc[lost, "note"] = UNTESTABLE
            names = [name for name, gone in zip(table.names, lost, strict=True) if gone]
            if _DETERMINED not in table.notes.reasons.get(names[0], ()):
                table.notes.warn(
                    f"{listing(names)} cannot be tested, since the other columns determine them. Drop the redundant "
                    "ones, or test them together as a group.",
                    dict.fromkeys(names, _DETERMINED),
                )
        explanation = self._explain(selected, int(np.sum(nodes >= 0)), len(pvalues), units.grouped)
        promise = promise_in_words(self.fdr, self.correction, units.grouped)
        result = Result(units, selected, self.fdr, explanation, columns, model=model, promise=promise)
        return replace(result, n_factors=findings.n_factors, models_of_y=findings.methods)

    def _explain(self, selected: Mask, units: int, tests: int, grouped: bool) -> str:
        promise, noun = CORRECTIONS[self.correction].format(fdr=self.fdr), "groups" if grouped else "variables"
        text = f"Selected {selected.sum():,} of {units:,} {noun} at {promise}."
        if not selected.any():
            text = f"None of the {units:,} {noun} adds enough to the others to be selected at {promise}."
        if self.resamples and (needed := int(np.ceil(tests / self.fdr))) > self.resamples + 1:
            text += (
                f" No p-value can be below 1/{self.resamples + 1}, so a lone effect cannot be selected. That takes "
                f"{needed:,} resamples."
            )
        return text


def _refuse_resamples(design: str) -> None:
    raise InputError(
        f"resamples redraws each row from the table's own model of X, which is invalid with {design}. Leave out "
        "resamples (--resamples)."
    )
