"""An effect in the words of a results paragraph."""

import re
from dataclasses import dataclass
from typing import Self

import numpy as np

from ..families import Response
from .formula import Term, class_labels, predictors

_NO_NAME = re.compile(r"(?i)[-+.\d]+|true|false|yes|no|y|n")  # a level that says nothing without its variable


@dataclass(frozen=True)
class Scale:
    """What the effects measure.

    Attributes
    ----------
    ratio : such as "hazard ratio", if an estimate is a ratio's logarithm; otherwise empty
    quantity : what an effect raises or lowers, such as "odds of case". With several classes, it ends in the baseline.
    """

    ratio: str
    quantity: str

    @classmethod
    def of(cls, response: Response, baseline_class: int = 0) -> Self:
        if predictors(response) > 1:
            return cls("odds ratio", f"rather than {class_labels(response)[baseline_class]}")
        if found := re.fullmatch(r"log (.*?) ratio(.*)", response.effect_scale, re.DOTALL):
            return cls(f"{found[1]} ratio", found[1] + found[2])
        return cls("", response.effect_scale.removeprefix("change in "))

    @property
    def name(self) -> str:
        return self.ratio or "difference"

    def shown(self, estimates: np.ndarray) -> np.ndarray:
        """On the scale that a paper reports."""
        with np.errstate(over="ignore"):
            return np.exp(estimates) if self.ratio else estimates

    def interval(self, estimate: float, lower: float, upper: float) -> str:
        """Such as "0.69 (0.54 to 0.87)", with digits enough to tell the ends from each other and from no effect."""
        values = self.shown(np.array([estimate, lower, upper], float))
        if np.isnan(values).any():
            return ""
        width = values[2] - values[1]
        if self.ratio and not 1e-3 < values[1] <= values[2] < 1e5:
            return "{:.3g} ({:.3g} to {:.3g})".format(*values)
        if not 1e-7 < width < 1e12:
            return "{:.6g} ({:.6g} to {:.6g})".format(*values)
        digits = int(max(1 - np.floor(np.log10(min(width, values[1]) if self.ratio else width)), 2 * bool(self.ratio)))
        digits += any(0 < abs(end - bool(self.ratio)) <= 0.5 * 10.0**-digits for end in values[1:])
        return "{} ({} to {})".format(*(f"{value:,.{digits}f}" for value in values))

    def quantity_of(self, term: Term) -> str:
        return f"odds of {term.outcome} {self.quantity}" if term.outcome else self.quantity

    def meaning(self, term: Term, direction: float) -> str:
        """Such as "lower hazard in women than in men". A direction of 0 is one that the data leave open."""
        quantity, name, level, baseline = self.quantity_of(term), term.variable, term.level, term.baseline
        change = "higher" if direction > 0 else "lower"
        if not level and not baseline:
            return (
                f"{change} {quantity} with higher {name}" if direction else f"no clear trend in {quantity} with {name}"
            )
        nameless = _NO_NAME.fullmatch(level) or _NO_NAME.fullmatch(baseline)
        if not direction:
            return f"no clear difference in {quantity} between {f'{name} = ' * bool(nameless)}{level} and {baseline}"
        if nameless:
            return f"{change} {quantity} where {name} is {level} than where it is {baseline}"
        return f"{change} {quantity} in {level} than in {baseline}"


def p_text(p: float) -> str:
    """As journals print it."""
    if np.isnan(p):
        return ""
    return "<0.0001" if p < 1e-4 else f"{p:.4f}" if p < 1e-3 else f"{p:.3f}" if p < 0.1 else f"{p:.2f}"


def q_text(q: float, fdr: float) -> str:
    """With the digits that it takes to show on which side of the level it lies."""
    texts = (p_text(q), *(f"{q:.{digits}g}" for digits in range(3, 7))) if q >= 1e-4 else ()
    return next((text for text in texts if (float(text) <= fdr) == (q <= fdr)), p_text(q))


def p_phrase(p: float, letter: str = "p") -> str:
    return f"{letter} < 0.0001" if p < 1e-4 else f"{letter} = {p_text(p)}"


def number_text(value: float) -> str:
    return f"{value:.0f}" if 1e4 <= abs(value) < 1e12 else f"{value:.4g}"
