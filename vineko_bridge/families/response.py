"""What every family provides. The defaults are those of one number for each row."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
import pandas as pd

from ..data import Design, Folds, Notes, RowStructure
from ..data.slips import warn_of_gap_codes, warn_of_gap_words, warn_of_spellings
from ..runtime.arrays import Floats, Ints, Mask
from ..runtime.errors import InputError, in_series
from .design_checks import check_clusters, check_strata
from .likelihood import Likelihood
from .target import quantities, unusual

_MOST_NEWTON_STEPS = 50
# Takes columns of x, one in each row, and the class of each, and changes them in place so that their cross-products
# are the loss's Hessian.
Weighting = Callable[[Floats, Ints], None]


class Stopping(NamedTuple):
    """Where glmnet ends a path: the share of deviance explained passes `saturated`, or gains too little in `steps`."""

    gain: float = 1e-5
    relative: bool = False
    steps: int = 1
    saturated: float = 0.999


@dataclass(frozen=True)
class Response(ABC):
    """A response is an instance of its family's class. A linear predictor is called eta.

    Attributes
    ----------
    values : numbers, class codes, or the two columns time and event
    positive : the code of the class that the user chose to read directions towards. It changes no fit.
    ordered : whether the classes are stages, from lowest to highest
    doubt : a warning about how the response was read
    """

    values: Floats
    name: str = "y"
    classes: tuple[Hashable, ...] = ()
    positive: int | None = None
    ordered: bool = False
    doubt: str = ""
    given_structure: RowStructure | None = None

    family: ClassVar[str]
    noun: ClassVar[str] = "number"
    censored: ClassVar[bool] = False  # It is a time and a status, and its model has no intercept.
    takes_exposure: ClassVar[bool] = False
    takes_strata: ClassVar[bool] = True
    least_squares: ClassVar[bool] = False
    dispersed: ClassVar[bool] = False  # Its variance has a factor that must be estimated.
    latent_normal: ClassVar[bool] = False  # It is a normal number, or may be modelled as the sign of one.
    linked: ClassVar[bool] = False  # A least-squares prediction of it needs the link before it gives residuals.
    unlinked_share: ClassVar[float] = 0.0  # of the residual without that link, which the tests add to it
    stopping: ClassVar[Stopping] = Stopping()
    # On standardised terms. It is a prior with a standard deviation of 10, which keeps separated classes finite.
    ridge: ClassVar[float] = 0.01

    # Reading and checking

    @classmethod
    def read(cls, frame: pd.DataFrame, positive: Hashable) -> "Response":
        """From the user's columns, which have no gaps."""
        return cls(quantities(frame.iloc[:, 0]), frame.columns[0]).without_positive(positive)

    @classmethod
    def of_array(cls, y: Floats) -> Self:
        """From finite values that are coded already."""
        return cls(y)

    def without_positive(self, positive: Hashable) -> Self:
        if positive is not None:
            raise InputError(f"positive names one of two classes, and {self.name!r} is {self.family}. Leave it out.")
        return self

    def with_competing_events(self, frame: pd.DataFrame) -> "Response":
        """The response of Fine and Gray's model, from the columns that this one was read from."""
        raise InputError(
            f"competing='incidence' is for a time and a status, and {self.name!r} is {self.family}. Use family='cox' "
            "(--target TIME --event STATUS), or leave it out."
        )

    @classmethod
    def check_takes(cls, design: Design, name: str) -> None:
        """Refuse a design that does not suit the family of the response with this name."""
        for argument, suits, remedy in (
            ("exposure", cls.takes_exposure, "a count (family='poisson')"),
            ("entry", cls.censored, "a time to an event (family='cox')"),
            ("strata", cls.takes_strata, "a family without thresholds"),
        ):
            if argument in design.names and not suits:
                raise InputError(
                    f"{design.label(argument)} is for {remedy}, and {name} is {cls.family}. Change the family, or "
                    "adjust for that column with keep= (--keep) instead."
                )

    def check_design(self, design: Design, rows: Ints) -> None:
        """Refuse a design that does not suit this response, which has the `rows` of it."""
        self.check_takes(design, repr(self.name))

    def warn_of_slips(self, notes: Notes) -> None:
        if self.doubt:
            notes.warn(self.doubt)
        if self.classes:
            warn_of_spellings({self.name: self.classes}, notes)
            warn_of_gap_words({self.name: self.classes}, notes)
        numbers = self.values[:, 0] if self.censored else np.array(self.classes or self.values)
        if numbers.dtype.kind in "if":
            warn_of_gap_codes([self.name], (numbers[self.values.astype(int)] if self.classes else numbers)[None], notes)

    # Its rows

    @cached_property
    def structure(self) -> RowStructure:
        return self.given_structure or RowStructure(len(self.values))

    def within(self, structure: RowStructure, notes: Notes | None = None) -> Self:
        """The response on rows that relate so, if it can be analysed on them."""
        response = replace(self, given_structure=structure)
        if structure.clusters:
            check_clusters(response, structure.clusters)
        if structure.design.strata:
            check_strata(response, structure.design.strata, notes)
        return response

    def of_rows(self, rows: Ints | Mask) -> Self:
        """Some rows, as independent ones."""
        return replace(self, values=self.values[rows], given_structure=None)

    @property
    def needed_classes(self) -> list[int]:
        """Those that every fold must hold."""
        return list(range(len(self.classes)))

    @property
    def kinds(self) -> Floats:
        """What folds must share out: the classes, or else a 1 for each event or unusual value."""
        return self.values if self.classes else unusual(self.values).astype(float)

    @property
    def effective_rows(self) -> int:
        """How many rows it counts as where a regression needs so many for each coefficient."""
        return int(self.structure.effective_rows())

    def folds(self, folds: Folds, rng: np.random.Generator) -> Ints:
        return self.structure.folds(folds, self.kinds, self.needed_classes or [1], rng)

    def as_number(self) -> Floats:
        """One number for each row that rises with the response."""
        return self.values

    def contrasts(self) -> list["Response"]:
        """The responses, each with one predictor, that together stand for this one."""
        return [self]

    @staticmethod
    @abstractmethod
    def simulate(signal: Floats, rng: np.random.Generator) -> Floats:
        """Values that depend on the signal about as a number does through noise of variance 1."""

    @classmethod
    def simulate_on(cls, rows: RowStructure, signal: Floats, rng: np.random.Generator) -> Floats:
        """`simulate`, under the rows' design."""
        return cls.simulate(signal, rng)

    # The likelihood of one predictor, of shape (n,), for links and for effects without shrinkage

    @cached_property
    def likelihood(self) -> Likelihood[Any]:
        """It holds the design, and so do all the methods below."""
        raise NotImplementedError(f"A {self.family} response has several predictors. Take each of its contrasts.")

    @property
    def robust(self) -> bool:
        """Whether only a sandwich gives the score's variance, even if the model is right."""
        return self.structure.design.weights is not None

    def log_likelihood(self, eta: Floats) -> float:
        """Up to a constant."""
        return self.likelihood.log_likelihood(eta)

    def score(self, eta: Floats) -> Floats:
        """The log-likelihood's gradient by the predictor, which is a residual times the row's weight and frequency."""
        return self.likelihood.score(eta)

    def residuals_at(self, eta: Floats) -> Floats:
        """The score without that factor."""
        return self.score(eta) / (1 if self.structure.row_weights is None else self.structure.row_weights)

    def variances(self, eta: Floats) -> Floats:
        """The information that each row has on its own predictor."""
        return self.likelihood.variances(eta)

    def gains(self, eta: Floats, changes: Floats) -> Floats:
        """What each row's log-likelihood gains if its own predictor alone changes, for rows without weights.

        `changes` has the shape (k, n). A family whose link is not the logarithm has its own formula.
        """
        growth = np.expm1(np.minimum(changes, 50)) - changes
        return self.score(eta) * changes - self.variances(eta) * growth

    def information_times(self, eta: Floats, terms: Floats) -> Floats:
        """Each row of `terms` times the information matrix of the predictor."""
        return self.likelihood.information_times(eta, terms)

    def information(self, eta: Floats, terms: Floats) -> Floats:
        return self.likelihood.information(eta, terms) + self.ridge * np.eye(len(terms))

    def influences(self, eta: Floats, terms: Floats, scores: Floats) -> Floats:
        """Each row's part in the gradient by each term's coefficient, as a robust variance needs it."""
        return self.likelihood.influences(eta, terms, scores)

    def leverages(self, eta: Floats, terms: Floats, inverse_information: Floats) -> Floats:
        """With frequencies, that of one of the rows that each stands for."""
        return self.likelihood.leverages(eta, terms, inverse_information)

    @property
    def offset(self) -> float:
        """The part of the predictor that has no coefficient."""
        return 0.0

    def maximise(self, terms: Floats, start: Floats | None = None) -> Floats:
        """The coefficients beside `offset`, by Newton's method. A step is halved until it overshoots by little."""
        coefficients = np.zeros(len(terms)) if start is None else start.copy()

        def gradient(at: Floats) -> Floats:
            return terms @ self.score(at @ terms + self.offset) - self.ridge * at

        for _ in range(_MOST_NEWTON_STEPS):
            slope = gradient(coefficients)
            step = np.linalg.solve(self.information(coefficients @ terms + self.offset, terms), slope)
            while gradient(coefficients + step) @ step < -(slope @ step) / 2 and slope @ step > 1e-12:
                step /= 2
            coefficients += step
            if slope @ step < 1e-8:
                break
        return coefficients

    # The lasso's loss, which is half the mean deviance, of K predictors in the shape (K, n). It knows no design.

    @property
    def has_lasso(self) -> bool:
        """Whether that loss is this response's own. If not, the statistics take `as_number`."""
        return not self.structure.design or not self.has_direction

    @cached_property
    def encoded(self) -> Floats:
        """The response in the predictors' shape."""
        return np.ascontiguousarray(self.values[None])

    @property
    def constant(self) -> bool:
        """Whether the response leaves nothing to explain."""
        return bool(np.all(self.values == self.values[0]))

    def of_unit_size(self) -> tuple[Self, float, float, float]:
        """The response that suits the solver's limits; the shift and scale of its predictor; and lambda's scale."""
        return self, 0.0, 1.0, 1.0

    @abstractmethod
    def null_intercepts(self) -> Floats:
        """The K intercepts of the model without columns."""

    @abstractmethod
    def evaluate(self, eta: Floats) -> tuple[Floats, float]:
        """The residuals, which are -n times the loss's gradient by eta, and the loss."""

    @abstractmethod
    def weightings(self, eta: Floats) -> list[Weighting]:
        """For the Hessian within a predictor; and, if there are several, for its negative between them."""

    @abstractmethod
    def held_out_deviance(self, predict: Callable[[Mask], Floats], held: Mask) -> Floats:
        """The deviance (L, m) of each of the m held-out rows. `predict` gives some rows' predictors (L, K, rows)."""

    # Wording

    @property
    def has_direction(self) -> bool:
        return True

    @property
    def sign(self) -> int:
        """What turns a slope on `values` into one towards the positive class."""
        return -1 if self.positive == 0 else 1

    @property
    def outcome(self) -> str:
        """What a title calls it."""
        return str(self.name)

    @property
    def model_name(self) -> str:
        """The family's regression, under this design."""
        return f"{self.family} regression"

    @property
    def effect_scale(self) -> str:
        """What an effect measures, for one more unit of its variable."""
        return f"change in {'the stage of ' * bool(self.classes)}{self.name}"

    def meaning(self, direction: float) -> str:
        """In words, what it means that a variable's effect has this sign."""
        return f"{higher_or_lower(direction)} with higher {self.name}"

    def describe(self) -> str:
        if not self.classes:
            return f"{self.name}, a {self.noun}, in {self.structure.size:,} rows"
        counts = np.bincount(self.values.astype(np.intp), self.structure.counts, len(self.classes))
        classes = [f"{label} ({count:,.0f} rows)" for label, count in zip(self.classes, counts, strict=True)]
        return f"{self.name}, with the {'stages' if self.ordered else 'classes'} {in_series(classes)}"


def higher_or_lower(direction: float) -> str:
    return "higher" if direction > 0 else "lower"


def weighted_by(weights: Floats) -> Weighting:
    """Multiply each column by its class's row of `weights`, over the root of n."""
    factors = weights / np.sqrt(weights.shape[1])

    def weigh(rows: Floats, classes: Ints) -> None:
        rows *= factors.astype(rows.dtype)[classes if len(factors) > 1 else 0]

    return weigh
