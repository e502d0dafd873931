"""The check that every sampler runs on one draw for its training rows."""

import math
import warnings
from dataclasses import dataclass

import numpy as np
from scipy import special

from ..data import Schema, Units, pooled_scores
from ..distances import ks_statistics, swap_correlations
from ..runtime.arrays import Floats
from ..runtime.errors import KnockoffValidityWarning, listing

CHECKED_ROWS = 4096
FALSE_ALARM = 0.001  # The chance that sampling noise alone fails a check, over all columns or pairs.
# No model is exact, so with many rows only errors beyond these sizes count.
MARGIN_TOLERANCE = 0.05
DEPENDENCE_TOLERANCE = 0.1


@dataclass(frozen=True)
class SelfCheck:
    """The largest KS statistic, the largest `swap_correlations` less noise, and the message if one is too large."""

    margin_error: float
    dependence_error: float
    message: str

    @classmethod
    def run(
        cls, values: Floats, knockoffs: Floats, schema: Schema, units: Units, advice: tuple[str, str]
    ) -> "SelfCheck":
        """`advice` is what to use instead when the margins are off, and when only the dependence is."""
        (d, n), names = values.shape, schema.names
        ks = ks_statistics(values, knockoffs)
        off = np.flatnonzero(ks > max(MARGIN_TOLERANCE, math.sqrt(math.log(2 * d / FALSE_ALARM) / n)))

        sizes, z = swap_correlations(*pooled_scores(values, knockoffs))
        apart = units.of_column[:, None] != units.of_column
        noise = -special.ndtri(FALSE_ALARM / (2 * d * d))
        sizes = np.abs(sizes) * apart * (1 - noise / np.maximum(np.abs(z), noise))
        wrong = np.flatnonzero(sizes.max(axis=0) > DEPENDENCE_TOLERANCE)

        faults = []
        if len(off):
            worst = (names[j] for j in off[np.argsort(-ks[off])])
            faults.append(f"the margins of {listing(worst, 4)} are off (KS statistic up to {ks.max():.2f})")
        if len(wrong):
            worst = (names[j] for j in wrong[np.argsort(-sizes.max(axis=0)[wrong])])
            faults.append(
                f"the knockoffs of {listing(worst, 4)} do not correlate with the other columns as the originals do "
                f"(relative error up to {sizes.max():.2f})"
            )
        message = (
            f"The knockoffs are unlike the data, so the FDR may exceed its target: {'; and '.join(faults)}. "
            f"{advice[0] if len(off) else advice[1]}"
        )
        return cls(float(ks.max()), float(sizes.max()), message if faults else "")

    @property
    def passed(self) -> bool:
        return not self.message

    def warn(self) -> None:
        if self.message:
            warnings.warn(self.message, KnockoffValidityWarning, stacklevel=3)
