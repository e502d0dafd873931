"""Responses with a known truth, on the user's own table."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import cycle

import numpy as np
import pandas as pd
from sklearn.base import clone

from ..data import MULTIPLE, Prepared, Schema, midranks, standardised
from ..data.detection_limits import with_limits_placed
from ..data.gaps import with_stand_ins
from ..families import Response, family_named, read_response, simulate_incidence
from ..imputation import Imputer
from ..runtime.arrays import Floats, Ints
from ..runtime.seeds import draw_seed, stream
from ..samplers import Sampler

SHAPES = ("linear", "rank", "quadratic", "step")
_STRONG_COLUMNS = 4
_MOST_INDIVIDUALS = 5000


def simulate_response(
    table: Prepared,
    columns: Sequence[int],
    shape: str,
    family: str,
    amplitude: float,
    rng: np.random.Generator,
    seed: int,
    competing: str = "cause",
) -> Response:
    """A response that depends on these columns of the table's frame, and on its clusters, kept batches and design.

    In a trial it is the treatment's effect that depends on them.
    """
    signal = _signal(table, columns, shape, rng) * amplitude / math.sqrt(len(table.frame))
    if arms := table.structure.design.arms:
        signal = _in_a_trial(table, arms.treated, signal, family_named(family).least_squares, rng)
    signal += _shared_effects(table, stream(seed, "shared effects"))
    kind, rows = family_named(family), table.structure
    if competing == "incidence" and kind.censored:
        rival = _signal(table, [rng.choice(sorted(set(range(len(table.values))) - table.fixed))], "rank", rng)
        values = simulate_incidence(signal, rival, rows.design.entry, rng)
        return read_response(pd.DataFrame(values), family, 1, competing).within(rows)
    return read_response(pd.DataFrame(kind.simulate_on(rows, signal, rng)), family, None, competing).within(rows)


def as_individuals(table: Prepared, sampler: Sampler) -> tuple[Prepared, Sampler]:
    """Each of the rows that a frequency stands for needs a response of its own. A few thousand of them will do."""
    table = table.of_copies(table.structure.copies(_MOST_INDIVIDUALS))
    return table, clone(sampler).fit_for_tests(table)


def _in_a_trial(table: Prepared, treated: Floats, effect: Floats, additive: bool, rng: np.random.Generator) -> Floats:
    """Strong columns act alike in both arms. A number also has a mean effect, and noise that grows with a column.

    Under another family, a mean effect would make the strong columns modifiers on any scale but the simulation's own.
    """
    count, centred = min(_STRONG_COLUMNS, len(table.values)), (treated - treated.mean()) / treated.std()
    strong = rng.choice(len(table.values), count, replace=False)
    alike = sum(_signal(table, [j], shape, rng) for j, shape in zip(strong, cycle(SHAPES))) / math.sqrt(count)
    spread = np.exp(_signal(table, strong[:1], "rank", rng) / 2) / 2
    return alike + centred * effect + additive * treated * (0.5 + spread * rng.standard_normal(len(treated)))


def _signal(table: Prepared, columns: Sequence[int] | Ints, shape: str, rng: np.random.Generator) -> Floats:
    """A sum of one standardised function of each column, with random signs."""
    frame = table.frame.iloc[:, list(columns)]
    schema = Schema.of(frame)
    features = schema.encode(frame)
    if shape == "step":
        features = 1.0 * (features > features.mean(axis=1, keepdims=True))
    elif shape != "linear":
        features = (midranks(features) - (len(frame) + 1) / 2) ** (1 + (shape == "quadratic"))
    for j in schema.unordered:
        features[j] = rng.standard_normal(schema.levels[j].size)[schema.levels[j].encode(frame.iloc[:, j])]
    return rng.choice([-1, 1], len(columns)) @ standardised(features)


def with_gaps_drawn(table: Prepared, X: pd.DataFrame, missing: str, seed: int) -> Prepared:
    """The table that responses are simulated from: one whose gaps hold values that the selector never sees."""
    if missing == "impute":
        given = X.loc[table.rows, [name for name in table.frame if name in X]]
        given = with_limits_placed(given.loc[:, given.nunique() > 1], {}, None)
        if (gaps := given.isna().to_numpy().T).any():
            frame = with_stand_ins(given)
            schema = Schema.of(frame)
            own = replace(table, frame=frame, schema=schema, values=schema.encode(frame), gaps=gaps)
            drawn = with_gaps_drawn(own, X, MULTIPLE, seed).frame
            return replace(
                table, frame=pd.concat([drawn, table.frame.drop(columns=drawn.columns)], axis=1)[table.frame.columns]
            )
    return (
        table if table.gaps is None else Imputer.of(table, None, draw_seed(stream(seed, "hidden values"))).complete(1)
    )


def _shared_effects(table: Prepared, rng: np.random.Generator) -> Floats:
    """A random effect of each cluster; and the effect of each kept category with many small levels, and of strata.

    The second follows the columns' means in its levels, as a batch effect does, so that a failure to adjust shows.
    """
    effects = np.zeros(len(table.frame))
    if table.clusters:
        effects += rng.standard_normal(table.clusters.count)[table.clusters.codes]
    for levels in filter(None, (*table.confounders, table.structure.design.strata)):
        means = levels.means(standardised(midranks(table.values[sorted(set(range(len(table.values))) - table.fixed)])))
        effects += standardised(np.linalg.svd(means, full_matrices=False)[2][:1, levels.codes])[0]
    return effects
