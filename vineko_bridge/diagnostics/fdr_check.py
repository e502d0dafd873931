"""The FDR and power of a selector on the user's own covariates, with simulated responses."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import product

import numpy as np
import pandas as pd
from scipy import stats

from ..data import ClusterLabels, Notes, PerRow, Prepared, Table, as_frame, split_rows
from ..families import Response, family_named, family_to_simulate
from ..procedures import Result
from ..runtime.arrays import Mask
from ..runtime.errors import InputError, check_choice, check_count
from ..runtime.seeds import Seed, draw_seed, stream
from ..runtime.tasks import run_tasks
from ..selectors import KnockoffSelector, ModifierSelector, Selector
from .simulating import SHAPES, as_individuals, simulate_response, with_gaps_drawn

_STANDARD_ERRORS = 2
_FEW_EFFECTS = 3


@dataclass(frozen=True)
class FdrCheck:
    """What `check_fdr` has measured. `passed` gives the verdict.

    Attributes
    ----------
    table : a row for each shape of response and number of effects, with FDR and power and their standard errors
    target : the level that the selector promises
    n_repeats, n_effects : the responses simulated for each row, and the largest number of effects
    error : "fdr", or the name of the error that takes its place: "pfer" or "k_fwer"
    """

    table: pd.DataFrame
    target: float
    n_repeats: int
    n_effects: int  # the largest number
    error: str = "fdr"

    @property
    def passed(self) -> bool:
        """Whether no FDR is more than two standard errors above the target."""
        return bool((self.table[self.error] - _STANDARD_ERRORS * self.table[f"{self.error}_se"] <= self.target).all())

    def __repr__(self) -> str:
        verdict = "holds within" if self.passed else "is EXCEEDED by more than"
        weak = " Hardly anything was found, so this says little." if self.table["power"].max() < 0.1 else ""
        effects = "" if self.table.index.str.endswith("effects").any() else f", {self.n_effects} true effects"
        name = "FDR" if self.error == "fdr" else self.error
        return (
            f"{self.table.to_string(float_format='{:.3f}'.format)}\n\nThe {name} target of {self.target:g} {verdict} "
            f"two standard errors ({self.n_repeats} repeats{effects}).{weak}"
        )


def false_and_true_shares(selected: Mask, truth: Mask) -> tuple[float, float]:
    """The false discovery proportion, and the share of the true effects that was found."""
    return float((selected & ~truth).sum() / max(1, selected.sum())), float(selected[truth].mean())


def check_fdr(
    X: Table,
    selector: Selector | None = None,
    *,
    n_repeats: int = 50,
    n_effects: int | Sequence[int] | None = None,
    amplitude: float = 8.0,
    shapes: Sequence[str] = ("linear", "rank"),
    clusters: ClusterLabels = None,
    weights: PerRow = None,
    frequencies: PerRow = None,
    exposure: PerRow = None,
    strata: PerRow = None,
    entry: PerRow = None,
    treatment: PerRow = None,
    n_jobs: int | None = None,
    random_state: Seed = None,
) -> FdrCheck:
    """Simulate responses with a known truth on X, run the selector on each, and count its errors.

    The sampler is fitted once. Each repeat draws new effects, noise and knockoffs.

    If the selector fills gaps, with missing="multiple" or "impute", the responses come from a copy of X whose gaps
    are drawn from the other columns. The selector sees X with its own gaps, so the check covers that pattern.

    Parameters
    ----------
    X : array or data frame
    selector : any of this package's selectors, which is not changed; or None for `KnockoffSelector()`
        The responses are of its `family`, or if that is "auto", Gaussian unless the design calls for another.
        A set is true if it holds an effect.
    n_repeats : how many responses are simulated for each shape and number of effects
    n_effects : the number of true variables or groups, or several such numbers
        By default a quarter of them, but from 12 to 25; and except for a `KnockoffSelector` also 3.
    amplitude : each effect is +-amplitude / sqrt(n), against noise of variance 1
    shapes : some of "linear", "rank", "quadratic" and "step"
        The response is linear in the standardised values, in their ranks or in their centred ranks squared; or it
        jumps at each one's mean.
    clusters : as in the selectors' `fit`. Each cluster then adds a random effect to the response.
    treatment : for a `ModifierSelector`, as in its `fit`. The effects then change that of the treatment, and other
        strong columns act alike in both arms.
    weights, frequencies, exposure, strata, entry : as in the selectors' `fit`
        Counts grow with the exposure, events come after the entry, and each stratum has an effect. The weights are
        unrelated to the noise. With frequencies, about 5,000 of the rows that they stand for are simulated.
    n_jobs : processes over the repeats
    random_state : int, generator, or None for the selector's

    Returns
    -------
    An `FdrCheck`, which prints as a table and a verdict.
    """
    selector = KnockoffSelector() if selector is None else selector
    if not isinstance(selector, Selector):
        raise InputError(
            "selector must be a KnockoffSelector or another of this package's selectors. "
            "To check a sampler, pass KnockoffSelector(sampler)."
        )
    if treatment is not None and not isinstance(selector, ModifierSelector):
        raise InputError("treatment (--treatment) is for a ModifierSelector (--procedure modifiers). Leave it out.")
    check_count("n_repeats", n_repeats, 2)
    shapes = [shapes] if isinstance(shapes, str) else list(shapes)
    for shape in shapes or [""]:
        check_choice("Each of the shapes", shape, SHAPES)
    procedure = selector.procedure()
    frame, seed = as_frame(X), draw_seed(selector.random_state if random_state is None else random_state)
    given = {"weights": weights, "frequencies": frequencies, "exposure": exposure, "strata": strata, "entry": entry}
    design = selector.read_design(frame, given | {"treatment": treatment}, np.ones(len(frame), bool), Notes())
    family = family_to_simulate(selector.family, design, selector.competing)
    family_named(family).check_takes(design, "the simulated response")
    procedure.engine(family)
    frame, clusters, design, _ = split_rows(frame, clusters, design, selector.missing)
    prepared, sampler = selector.model(frame, seed, clusters, design=design)
    if prepared.structure.design.frequencies is not None:
        prepared, sampler = as_individuals(prepared, sampler)
        truth = prepared
    else:
        truth = with_gaps_drawn(prepared, frame, selector.missing, seed)
    count = len(np.unique(prepared.modelled_units.of_column[prepared.modelled_units.of_column >= 0]))
    numbers = _numbers_of_effects(n_effects, count, not isinstance(selector, KnockoffSelector))

    error, target, measure = _promised(selector)
    run = selector.bind(procedure, prepared, sampler, seed)
    repeat = partial(_repeat, run, truth, family, selector.competing, measure, amplitude)
    rows = list(product(numbers, shapes))
    tasks = [(k, shape, draw_seed(stream(seed, shape, number))) for k, shape in rows for number in range(n_repeats)]
    shares = np.reshape(list(run_tasks(repeat, tasks, n_jobs, "Checking the FDR")), (len(rows), n_repeats, 2))
    (fdr, power), (fdr_se, power_se) = shares.mean(axis=1).T, stats.sem(shares, axis=1).T
    labels = [f"{shape}, {k} effects" for k, shape in rows] if len(numbers) > 1 else shapes
    table = pd.DataFrame({error: fdr, f"{error}_se": fdr_se, "power": power, "power_se": power_se}, labels)
    return FdrCheck(table, target, n_repeats, max(numbers), error)


def _promised(selector: Selector) -> tuple[str, float, Callable[[int, Result], float]]:
    """The error that the selector bounds, its bound, and one result's error from its number of false selections."""
    if isinstance(selector, KnockoffSelector) and selector.pfer is not None:
        return "pfer", selector.pfer, lambda false, _: false
    if isinstance(selector, KnockoffSelector) and (k := selector.k_fwer) is not None:
        return "k_fwer", selector.fdr, lambda false, _: false >= k
    fdr = selector.fdr
    # With post_hoc, the promise is on the false share divided by the level.
    return "fdr", fdr, lambda false, result: false / max(1, int(result.selected.sum())) * fdr / result.fdr


def _numbers_of_effects(given: int | Sequence[int] | None, count: int, few_too: bool) -> list[int]:
    if given is None:
        many = min(int(np.clip(count // 4, 12, 25)), max(1, 2 * count // 3))
        return [_FEW_EFFECTS, many] if few_too and many > _FEW_EFFECTS else [many]
    numbers = list(dict.fromkeys(np.ravel(given).tolist()))
    for number in numbers or [0]:
        check_count("n_effects", number)
        if number > count:
            raise InputError(f"n_effects is {number}, but only {count} variables are tested. Choose fewer.")
    return numbers


def _repeat(
    run: Callable[[Response, int], Result],
    table: Prepared,
    family: str,
    competing: str,
    measure: Callable[[int, Result], float],
    amplitude: float,
    task: tuple[int, str, int],
) -> tuple[float, float]:
    n_effects, shape, seed = task
    rng, units, frame = stream(seed, "response"), table.modelled_units, table.frame
    true_units = rng.choice(np.unique(units.of_column[units.of_column >= 0]), n_effects, replace=False)
    columns = [rng.choice(np.flatnonzero(units.of_column == unit)) for unit in true_units]
    result = run(simulate_response(table, columns, shape, family, amplitude, rng, seed, competing), seed)
    true = result.units.select(table.names, frame.columns[columns]).of_column
    return float(measure(int(np.delete(result.selected, true).sum()), result)), float(result.selected[true].mean())
