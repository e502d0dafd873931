"""Cox's partial likelihood, with Breslow's treatment of tied times.

Only the order of the times matters, so they may be 0. Sums over risk sets are kept as logarithms, because a fit that
nearly ranks the times spreads the risks over more orders of magnitude than a float holds.
"""

from collections.abc import Callable

import numpy as np
from scipy.special import xlogy

from ..runtime.arrays import Floats, Ints, Mask
from ..runtime.compiling import loop
from .families import Family, Weighting
from .problem import FEWEST_STEPS, STALLED


class Cox(Family):
    """y has two rows: the times, and 1 for an event or 0 for a censored row."""

    saturated = 0.99

    def __init__(self, y: Floats) -> None:
        super().__init__(y)
        # In falling order of time, a risk set is all the rows up to the last one with that time.
        self._order = np.argsort(-y[0], kind="stable")
        times, self._events = -y[0, self._order], y[1]
        deaths = np.bincount(np.searchsorted(times, times, "right") - 1, self._events[self._order])
        self._ends = np.flatnonzero(deaths)
        self._deaths = deaths[self._ends]
        self._log_deaths = np.log(deaths, out=np.full(len(deaths), -np.inf), where=deaths > 0)
        self._least_loss = float(xlogy(deaths, deaths).sum())

    @staticmethod
    def encode(y: Floats) -> Floats:
        return y.T

    @property
    def constant(self) -> bool:
        """That is so when no one outlives an event."""
        return bool(np.all(self._deaths == self._ends + 1))

    def null_intercepts(self) -> Floats:
        return np.zeros(1)

    def evaluate(self, eta: Floats) -> tuple[Floats, float]:
        log_risk, log_at_risk, log_hazard = self._logs(eta)
        residual = self._events.copy()
        residual[self._order] -= np.exp(log_risk + log_hazard)
        return residual[None], float(self._half_deviance(eta[0], log_at_risk)) / eta.size

    def weighting(self, eta: Floats) -> Weighting:
        """The Hessian is a sum of covariances within nested risk sets, so Welford's update splits it by rows."""
        log_risk, log_at_risk, log_hazard = self._logs(eta)
        shares = np.exp(log_risk - log_at_risk)
        factors = np.sqrt(np.exp(log_risk + log_hazard) * (1 - shares) / eta.size)
        return lambda rows, _: _weighted_deviations(rows, self._order, shares, factors, np.empty(len(shares)))

    def held_out_deviance(self, predict: Callable[[Mask], Floats], held: Mask) -> Floats:
        """What the held-out rows add to the others' deviance (Verweij and van Houwelingen, 1993), in equal shares."""
        eta = predict(np.ones_like(held))[:, 0]
        added = self._deviance(eta) - Cox(self.y[:, ~held])._deviance(eta[:, ~held])
        return np.repeat(added[:, None] / held.sum(), held.sum(), axis=1)

    @staticmethod
    def stalled(explained: Floats) -> Floats:
        latest = explained[FEWEST_STEPS - 1 :]
        return 100 * STALLED * latest - (latest - explained[: 1 - FEWEST_STEPS])

    def _logs(self, eta: Floats) -> tuple[Floats, Floats, Floats]:
        """In falling order of time: each row's risk, the running total of those, and the cumulative baseline hazard."""
        log_risk = eta[0, self._order]
        log_at_risk = np.logaddexp.accumulate(log_risk)
        return log_risk, log_at_risk, np.logaddexp.accumulate((self._log_deaths - log_at_risk)[::-1])[::-1]

    def _half_deviance(self, eta: Floats, log_at_risk: Floats) -> Floats:
        return log_at_risk[..., self._ends] @ self._deaths - eta @ self._events - self._least_loss

    def _deviance(self, eta: Floats) -> Floats:
        return 2 * self._half_deviance(eta, np.logaddexp.accumulate(eta[:, self._order], axis=1))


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
