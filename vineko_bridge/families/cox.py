"""A survival time, with Cox's partial likelihood. For tied times the lasso has Breslow's rule, as glmnet does.

Only the order of the times matters, so they may be 0. The lasso keeps sums over risk sets as logarithms, because a fit
that nearly ranks the times spreads the risks over more orders of magnitude than a float holds.
"""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
import pandas as pd
from scipy.special import xlogy

from ..data import Design, RowStructure
from ..data.detection_limits import read_detection_limits
from ..runtime.arrays import Floats, Ints, Mask
from ..runtime.compiling import loop
from ..runtime.errors import InputError
from .events import competing_events, doubt_about_event, event_indicator
from .partial_likelihood import PartialLikelihood
from .response import Response, Stopping, Weighting, higher_or_lower
from .status import Status
from .target import FEWEST_PER_CLASS, finite_numbers


class _RiskSets(NamedTuple):
    """In falling `order` of time, a risk set is all the rows up to the last one with that time."""

    order: Ints
    ends: Ints
    deaths: Floats  # at each end
    log_deaths: Floats  # at each row
    least_loss: float


@dataclass(frozen=True)
class Cox(Response):
    """`values` has two columns: the times, and 1 for an event or 0 for a censored row.

    In Fine and Gray's model, `competing` marks the rows among the latter that had another event.
    """

    competing: Mask | None = None
    status: Status = field(default_factory=Status)

    family = "cox"
    censored = linked = True
    stopping = Stopping(1e-3, relative=True, steps=4, saturated=0.99)

    @classmethod
    def read(cls, frame: pd.DataFrame, positive: Hashable) -> Response:
        time, event = frame.iloc[:, 0], frame.iloc[:, 1]
        if read_detection_limits(time):
            raise InputError(
                f"The time {time.name!r} has values with < or >. For a row that was censored at 60, write the time 60, "
                f"and mark it as censored in {event.name!r}. A time below a limit cannot be used."
            )
        values = np.column_stack([finite_numbers(time), event_indicator(event, positive)])
        if values[:, 0].min() < 0:
            raise InputError(f"The time {time.name!r} must be at least 0. Drop or correct the rows where it is not.")
        if values[:, 1].sum() < FEWEST_PER_CLASS:
            raise InputError(f"{event.name!r} has too few events to cross-validate: {FEWEST_PER_CLASS} are needed.")
        status = Status.of(event, values[:, 1] > 0)
        return cls(values, time.name, doubt=doubt_about_event(event, values[:, 1], positive), status=status)

    def with_competing_events(self, frame: pd.DataFrame) -> Response:
        competing, doubt = competing_events(frame.iloc[:, 1], self.kinds)
        status = Status.of(frame.iloc[:, 1], self.kinds > 0, competing)
        return replace(self, competing=competing if competing.any() else None, doubt=doubt or self.doubt, status=status)

    def check_design(self, design: Design, rows: Ints) -> None:
        super().check_design(design, rows)
        if design.entry is None:
            return
        (time, event), entry = self.values.T, design.entry[rows]
        if len(bad := np.flatnonzero((entry > time) | ((entry == time) & (event == 1)))):
            raise InputError(
                f"{design.label('entry')} is after the exit {self.name!r}, or at the very time of the event, in "
                f"{len(bad):,} row(s), first in row {rows[bad[0]] + 1} ({entry[bad[0]]:g} and {time[bad[0]]:g}). A row "
                "is at risk only after its entry. Count both times from the same origin, or correct or drop those rows."
            )

    def of_rows(self, rows: Ints | Mask) -> Self:
        return replace(super().of_rows(rows), competing=None if self.competing is None else self.competing[rows])

    @cached_property
    def kinds(self) -> Floats:
        return self.values[:, 1].copy()

    @property
    def effective_rows(self) -> int:
        return 2 * int(self.structure.effective_rows(self.kinds > 0))

    def as_number(self) -> Floats:
        """The martingale residual of the model without columns."""
        if self.structure.design.beyond_frequencies or self.competing is not None:
            return self.residuals_at(np.zeros(len(self.values)))
        moment, counts = np.unique(self.values[:, 0], return_inverse=True)[1], self.structure.counts
        at_risk = np.bincount(moment, counts)[::-1].cumsum()[::-1]
        return self.kinds - np.cumsum(np.bincount(moment, counts * self.kinds) / at_risk)[moment]

    @staticmethod
    def simulate(signal: Floats, rng: np.random.Generator) -> Floats:
        times = rng.exponential(size=len(signal)) * np.exp(-np.clip(signal, -30, 30))
        end = np.quantile(times, 0.8)
        return np.column_stack([np.minimum(times, end), times <= end])

    @classmethod
    def simulate_on(cls, rows: RowStructure, signal: Floats, rng: np.random.Generator) -> Floats:
        return _after_entry(cls.simulate(signal, rng), rows.design.entry)

    @cached_property
    def likelihood(self) -> PartialLikelihood:
        return PartialLikelihood(self.values[:, 0], self.kinds > 0, self.competing, self.structure)

    @property
    def robust(self) -> bool:
        return super().robust or self.competing is not None

    @cached_property
    def _sets(self) -> _RiskSets:
        order = np.argsort(-self.values[:, 0], kind="stable")
        times = -self.values[order, 0]
        deaths = np.bincount(np.searchsorted(times, times, "right") - 1, self.kinds[order])
        logs, ends = np.log(deaths, out=np.full(len(deaths), -np.inf), where=deaths > 0), np.flatnonzero(deaths)
        return _RiskSets(order, ends, deaths[ends], logs, float(xlogy(deaths, deaths).sum()))

    @property
    def constant(self) -> bool:
        """That is so when no one outlives an event."""
        return bool(np.all(self._sets.deaths == self._sets.ends + 1))

    def null_intercepts(self) -> Floats:
        return np.zeros(1)

    def evaluate(self, eta: Floats) -> tuple[Floats, float]:
        log_risk, log_at_risk, log_hazard = self._logs(eta)
        residual = self.kinds.copy()
        residual[self._sets.order] -= np.exp(log_risk + log_hazard)
        return residual[None], float(self._half_deviance(eta[0], log_at_risk)) / eta.size

    def weightings(self, eta: Floats) -> list[Weighting]:
        """The Hessian is a sum of covariances within nested risk sets, so Welford's update splits it by rows."""
        log_risk, log_at_risk, log_hazard = self._logs(eta)
        shares = np.exp(log_risk - log_at_risk)
        factors = np.sqrt(np.exp(log_risk + log_hazard) * (1 - shares) / eta.size)
        return [lambda rows, _: _weighted_deviations(rows, self._sets.order, shares, factors, np.empty(len(shares)))]

    def held_out_deviance(self, predict: Callable[[Mask], Floats], held: Mask) -> Floats:
        """What the held-out rows add to the others' deviance (Verweij and van Houwelingen, 1993), in equal shares."""
        eta = predict(np.ones_like(held))[:, 0]
        added = self._deviance(eta) - self.of_rows(~held)._deviance(eta[:, ~held])
        return np.repeat(added[:, None] / held.sum(), held.sum(), axis=1)

    def _logs(self, eta: Floats) -> tuple[Floats, Floats, Floats]:
        """In falling order of time: each row's risk, the running total of those, and the cumulative baseline hazard."""
        log_risk = eta[0, self._sets.order]
        log_at_risk = np.logaddexp.accumulate(log_risk)
        return log_risk, log_at_risk, np.logaddexp.accumulate((self._sets.log_deaths - log_at_risk)[::-1])[::-1]

    def _half_deviance(self, eta: Floats, log_at_risk: Floats) -> Floats:
        return log_at_risk[..., self._sets.ends] @ self._sets.deaths - eta @ self.kinds - self._sets.least_loss

    def _deviance(self, eta: Floats) -> Floats:
        return 2 * self._half_deviance(eta, np.logaddexp.accumulate(eta[:, self._sets.order], axis=1))

    @property
    def model_name(self) -> str:
        name = "Cox proportional-hazards" if self.competing is None else "Fine-Gray competing-risks"
        return f"{'stratified ' * bool(self.structure.design.strata)}{name} regression"

    @property
    def effect_scale(self) -> str:
        return "log hazard ratio" if self.competing is None else "log subdistribution hazard ratio"

    def meaning(self, direction: float) -> str:
        return f"{higher_or_lower(direction)} in those with an earlier event"

    @property
    def _event(self) -> str:
        return f"the event ({self.status.event})" if self.status.event else "the event"

    @property
    def outcome(self) -> str:
        return f"the risk of {self._event}"

    def describe(self) -> str:
        rows = self.structure
        others = "" if self.competing is None else f" and {rows.counts @ self.competing:,.0f} competing events"
        events = f"{rows.counts @ self.kinds:,.0f} events{others}"
        return f"the time to {self._event}, with {events} in {rows.size:,} rows"


def simulate_incidence(signal: Floats, rival: Floats, entry: Floats | None, rng: np.random.Generator) -> Floats:
    """Times, with a status of 1 that follows Fine and Gray's model in the signal, and one of 2 that `rival` hastens."""
    shares = rng.random(len(signal)) ** np.exp(-np.clip(signal, -30, 30))
    first, end = shares > 0.5, rng.uniform(0.5, 5, len(signal))
    # Times that began at different entries would let the rival change who stays at risk.
    other = rng.exponential(size=len(signal)) * (np.exp(-rival) if entry is None else 1)
    times = np.where(first, -np.log(np.abs(2 * shares - 1)), other)
    return _after_entry(np.column_stack([np.minimum(times, end), (times < end) * (2 - first)]), entry)


def _after_entry(values: Floats, entry: Floats | None) -> Floats:
    """The times as durations from each row's entry, on a scale that lets the rows overlap."""
    if entry is None:
        return values
    durations = values[:, 0] * (entry.std() or 1) / values[:, 0].mean()
    return np.column_stack([np.maximum(entry + durations, np.nextafter(entry, np.inf)), values[:, 1]])


@loop
def _weighted_deviations(rows: Floats, order: Ints, shares: Floats, factors: Floats, values: Floats) -> None:
    """Put each row in `order`, as factors times its values' distances from the weighted mean of those before them."""
    for j in range(len(rows)):
        for i in range(len(order)):
            values[i] = rows[j, order[i]]
        mean = 0.0
        for i in range(len(order)):
            rows[j, i] = factors[i] * (values[i] - mean)
            mean = (1 - shares[i]) * mean + shares[i] * values[i]
