"""Signs that rows are not independent, when the user has given no clusters.

Each sign pairs a row with one that should be like it if the rows are dependent, and with a control that is chosen in
almost the same way. Whatever is smooth, such as a correlation between columns or a file's sorting, affects both alike.
The search never sees y, and reads at most 120 columns and 600 pairs of rows, so it is quick on a table of any size.

Labels       Rows with one label are more alike in the other columns than rows with neighbouring labels. An age or a
             dose, a kept category, and a category with up to 12 levels or with large ones do not set it off.
Copies       A tenth of the rows repeat others, in values too varied to agree by chance, as binary or coarse ones do.
Neighbours   A row is much closer to the next than to one a fiftieth of the table further on. A file that is sorted by
             y or by one column does not set it off.
Near-copies  A row's nearest neighbour in half of the columns is close in the other half too, more often than among
             independent rows with the same margins and correlations.

Among the public tables, diabetes, breast cancer, riboflavin and crime get no warning. Nor does HIV, whose rare binary
columns often agree by chance, or the stock returns, of which only the size persists. Spambase has near-copies: mass
mailings recur, and 394 of its 4,601 messages repeat another exactly. Ames has neighbours unless it is shuffled: 86% of
its houses lie in the neighbourhood of the one before. HMP2, with 1,595 samples of 130 subjects, has neighbours,
near-copies once shuffled, and the label if `subject` is a column.
"""

import re
from collections.abc import Collection, Hashable, Iterator, Sequence

import numpy as np
import pandas as pd

from ..runtime.arrays import Floats, Ints, Mask
from ..runtime.errors import KnockoffValidityWarning
from ..runtime.threads import blocks, share
from .clusters import Clusters
from .levels import MOST_LEVELS
from .notes import Notes
from .ranks import has_three_values, midranks, normal_ranks, standardised

# These bound the work, whatever the size of the table.
_MOST_COLUMNS, _FEWEST_COLUMNS, _MOST_CELLS = 120, 12, 2_000_000
_MOST_PAIRS, _MOST_CANDIDATES, _SEARCHED_ROWS = 600, 40, 3000
_FEWEST_ROWS, _ROWS_AT_ONCE = 30, 64
# An ordinary category has up to this many levels, or is modelled in full with this many rows for each.
_FEW_LEVELS, _LARGE_LEVEL = 12, 40
# Under such a name, whole numbers may be labels even if there are only a few of them.
_LABEL_NAME = re.compile(
    r"(?i:(^|[\W_])(id|subj(ect)?|patient|participant|donor|animal|mouse|litter|family|cage|site|cent(er|re)|batch|plate)"
    r"[\W_]?(id|no|nr|num|number)?$)|[a-z](ID|Id)$"
)
_CONTROL_RANK, _MOST_BALANCED_LEVELS = 30, 4
# A row counts if one of its two squared distances is below this share of the other.
_CLOSER, _MUCH_CLOSER = 0.8, 0.5
# The rows that count for dependence must outnumber those against it by this share of all, and by this many standard
# deviations of a sign test.
_LEAST_EXCESS, _LEAST_COPIES, _LEAST_Z = 0.25, 0.1, 4.5
# About half of all rows are their nearest neighbour's nearest, and such a pair votes twice.
_LEAST_MUTUAL_Z = _LEAST_Z * 1.5**0.5
_RISK = "The selection takes rows to be independent, so the FDR may be far above its target."


def warn_of_dependent_rows(
    values: Floats,
    names: Sequence[Hashable],
    labels: pd.DataFrame,
    kept: Collection[Hashable],
    adjusted: Sequence[Clusters],
    notes: Notes,
) -> None:
    """Warn of the first sign that is found.

    `values` has the shape (d, n), `labels` holds the columns that could name clusters, and `adjusted` the levels of
    the kept categories. The random numbers are fixed, so a table always gets the same answer.
    """
    (d, n), rng = values.shape, np.random.default_rng(0)
    varied = np.flatnonzero(np.ptp(values, axis=1) > 0)
    if n < _FEWEST_ROWS or len(varied) < 2:
        return
    columns = np.sort(rng.permutation(varied)[: np.clip(_MOST_CELLS // n, _FEWEST_COLUMNS, _MOST_COLUMNS)])
    sample = values if len(columns) == d else values[columns]
    scores = standardised(midranks(sample))
    for levels in adjusted:
        scores = levels.decorrelated(scores, 1.0)

    def signs() -> Iterator[str]:
        by_row = np.ascontiguousarray(scores.T, np.float32)
        for name, column in labels.items():
            own = [k for k, j in enumerate(columns.tolist()) if names[j] == name]
            if clusters := _followed_labels(column, by_row, own, rng):
                yield _about_labels(name, clusters, name in kept)
        if copies := _exact_copies(sample):
            yield (
                f"{copies:,} of the {n:,} rows are copies of other rows, as after oversampling or a faulty merge. "
                f"{_RISK} Drop the copies, or give the rows of one origin one label in clusters= (--clusters)."
            )
        if _neighbours_are_alike(sample, scores, [names[j] for j in columns], rng):
            yield (
                f"Neighbouring rows are alike, as in a time series or a file that is sorted by subject. {_RISK} Name "
                "the subjects or batches with clusters= (--clusters). For a time series, analyse the changes from row "
                "to row, or give long stretches of time as clusters."
            )
        if _has_near_copies(scores, rng):
            yield (
                f"Many rows are near-copies of other rows, as with repeated measurements, relatives or oversampling. "
                f"{_RISK} Say which rows belong together with clusters= (--clusters), or use one row of each."
            )

    if message := next(signs(), ""):
        notes.warn(message, category=KnockoffValidityWarning)


def label_candidates(frame: pd.DataFrame, kept_categories: Collection[Hashable]) -> list[Hashable]:
    """The columns of text or whole numbers. Labels stand near the ends of a wide table, so those are taken."""
    kinds = np.array([dtype.kind for dtype in frame.dtypes])
    whole = np.isin(kinds, list("iuf"))
    head = frame.iloc[:_FEWEST_ROWS, whole].to_numpy(dtype=float, na_value=0)
    whole[whole] = (head == np.floor(head)).all(axis=0)
    found: list[Hashable] = []
    for positions in map(np.flatnonzero, (np.isin(kinds, list("OSUT")), whole)):
        nearest = np.argsort(np.minimum(positions, len(kinds) - 1 - positions), kind="stable")[:_MOST_CANDIDATES]
        found += frame.columns[np.sort(positions[nearest])].tolist()
    return [name for name in found if name not in kept_categories]


def _about_labels(name: Hashable, clusters: Clusters, is_kept: bool) -> str:
    if is_kept:
        return (
            f"The kept column {name!r} is adjusted for as a quantity, but its {clusters.count:,} values act as labels: "
            "rows that share one are alike. The FDR may then be far above its target. Make it a category, with "
            "astype('category') (--categorical), or give it as clusters= (--clusters)."
        )
    return (
        f"Rows with the same value of {name!r} are alike in the other columns, so they may form {clusters.count:,} "
        f"clusters. {_RISK} If they are repeated measurements, give clusters={name!r} (--clusters). If it is a batch "
        "or site, adjust for it as a category with keep= (--keep)."
    )


def _followed_labels(column: pd.Series, by_row: Floats, own: list[int], rng: np.random.Generator) -> Clusters | None:
    """The column's clusters, if a row is more like one with its own label than like one with the next label.

    The next label is the control because a measurement in whole numbers, such as an age, is followed by other columns
    too, but smoothly. Each label counts about equally, so that a column's many zeros do not decide.
    `by_row` holds the scores in the shape (n, d), and `own` the place of this column's among them.
    """
    is_number = column.dtype.kind in "iuf"
    if isinstance(column.dtype, np.dtype) and column.dtype.kind in "iu":
        distinct, codes = np.unique(column.to_numpy(), return_inverse=True)
    else:
        codes, distinct = pd.factorize(column, sort=is_number)
    given = np.flatnonzero(codes >= 0)
    sizes = np.bincount(codes[given])
    few = 2 if _LABEL_NAME.search(str(column.name)) else _FEW_LEVELS
    if (sizes > 1).sum() <= few or len(given) - len(sizes) < _LEAST_COPIES * len(codes):
        return None
    if is_number and (np.asarray(distinct, float) % 1).any():
        return None
    if not is_number and len(sizes) <= np.clip(len(given) / _LARGE_LEVEL, _FEW_LEVELS, MOST_LEVELS):
        return None
    shuffled = rng.permutation(given)
    short_codes = codes[shuffled].astype(np.min_scalar_type(len(sizes)))  # which sort far quicker
    order, starts = shuffled[np.argsort(short_codes, kind="stable")], sizes.cumsum() - sizes
    label = codes[order]
    place = np.arange(len(order)) - starts[label]
    usual = max(2, int(np.median(sizes[sizes > 1])))
    chosen = _some(np.flatnonzero(place + 1 < np.minimum(sizes[label], 2 * usual)), rng)
    beside = np.where(label[chosen] + 1 < len(sizes), label[chosen] + 1, label[chosen] - 1)
    controls = order[starts[beside] + place[chosen] % sizes[beside]]
    rows, partners, controls = (by_row.take(some, axis=0) for some in (order[chosen], order[chosen + 1], controls))
    for part in (rows, partners, controls):
        part[:, own] = 0
    # Copies among the rows share their measurements too, so a number needs more votes to be named as the label.
    least = _LEAST_EXCESS * (1.5 if is_number and few == _FEW_LEVELS else 1)
    return Clusters(codes[given]) if _is_clear(_votes(rows, partners, controls, _CLOSER), least) else None


def _exact_copies(values: Floats) -> int:
    """How many rows repeat an earlier one, in values too varied to agree by chance; or 0 if those are few."""
    n, rows = values.shape[1], np.add(values.T, 0.0, order="C")  # The sum turns -0 into 0.
    repeats = pd.Index([row.tobytes() for row in rows], dtype=object).duplicated()
    if repeats.sum() < _LEAST_COPIES * n:
        return 0
    log_chance = np.zeros(n)
    for row in values[np.count_nonzero(np.diff(np.sort(values)), axis=1) >= _FEW_LEVELS]:
        codes = pd.factorize(row)[0]
        log_chance += np.log(np.bincount(codes[~repeats]) / (~repeats).sum())[codes]
    # The columns may be correlated, so the chance under independence must be far below one in n.
    count = int((repeats & (log_chance < -3 * np.log((~repeats).sum()) + 1e-9)).sum())
    return count if count >= _LEAST_COPIES * n else 0


def _neighbours_are_alike(values: Floats, scores: Floats, names: Sequence[Hashable], rng: np.random.Generator) -> bool:
    """The control lies a fiftieth of the table further on. Sorting changes little over that distance.

    In a file that is sorted by categories, all three rows come from one cell of those.
    """
    n, steps = values.shape[1], (values[:, 1:] > values[:, :-1]).astype(np.int8) - (values[:, 1:] < values[:, :-1])
    cells = _sorted_cells(values, [j for j, name in enumerate(names) if not _LABEL_NAME.search(str(name))])
    within = steps[:, cells[1:] == cells[:-1]]
    rises, falls = (within > 0).any(axis=1), (within < 0).any(axis=1)
    # A further column may be sorted among the ties of a sorted one.
    tied = within[:, ~within[rises != falls].any(axis=0)]
    breaks_ties = ((tied > 0).any(axis=1) != (tied < 0).any(axis=1)) & (np.count_nonzero(tied, axis=1) >= _FEWEST_ROWS)
    unsorted = np.flatnonzero(rises & falls & ~breaks_ties)
    free = unsorted[~_are_designed(values[unsorted, :_SEARCHED_ROWS])]
    lag = max(4, n // 50)
    rows = _some(np.flatnonzero(cells[lag:] == cells[:-lag]), rng)
    own, partners, controls = (scores[:, rows + step][free].T for step in (0, 1, lag))
    # The squared distance if every column rose steadily through the table, or by its trend within a sorted cell.
    sorting = np.full(len(rows), len(free) * 12 * (lag / n) ** 2)
    if (rises != falls).any():
        runs = Clusters(cells)
        place = np.arange(n) - runs.means(np.arange(n, dtype=float))[cells]
        slopes = runs.sums(scores[free] * place) / np.maximum(runs.sums(place**2), 1)
        sorting = np.maximum(sorting, ((lag * slopes) ** 2).sum(axis=0)[cells[rows]])
    return _is_clear(_votes(own, partners, controls, _CLOSER, 2 * sorting), _LEAST_EXCESS)


def _are_designed(values: Floats) -> Mask:
    """Which columns are factors of a design: exactly balanced, or going round their levels in runs of one length."""
    n, ordered, (begins, ends) = values.shape[1], np.sort(values), np.ones((2, *values.shape), bool)
    begins[:, 1:], ends[:, :-1] = values[:, 1:] != values[:, :-1], ordered[:, 1:] > ordered[:, :-1]
    levels, runs = ends.sum(axis=1), begins.sum(axis=1)
    designed = np.zeros(len(values), bool)
    for count in (count for count in range(1, _MOST_BALANCED_LEVELS + 1) if not n % count):
        designed |= (levels == count) & ends[:, n // count - 1 :: n // count].all(axis=1)
    for j in np.flatnonzero(~designed & (runs >= 2 * levels)):
        starts = np.flatnonzero(begins[j])
        if np.bincount(starts[1:] - starts[:-1]).max() > 0.7 * (runs[j] - 1):
            codes = pd.factorize(values[j, starts])[0]
            designed[j] = np.count_nonzero(codes[1:] == (codes[:-1] + 1) % levels[j]) > 0.7 * (runs[j] - 1)
    return designed


def _sorted_cells(values: Floats, candidates: list[int]) -> Ints:
    """Each row's cell of the categories by which the file is sorted: those whose combinations each form one run."""
    changes, cells = np.count_nonzero(np.diff(values), axis=1), np.zeros(values.shape[1], np.intp)
    most_levels = np.where(has_three_values(values), _FEW_LEVELS, 2)
    for j in sorted(candidates, key=changes.__getitem__):
        if changes[j] < most_levels[j] * (cells[-1] + 1):
            codes = pd.factorize(values[j])[0]
            finer = pd.factorize(cells * _FEW_LEVELS + codes)[0]
            if codes.max() < _FEW_LEVELS and (np.diff(finer) >= 0).all():
                cells = finer
    return cells


def _has_near_copies(scores: Floats, rng: np.random.Generator) -> bool:
    """Whether a row's nearest neighbour in half of the columns is far closer in the other half than its 30th is.

    Strongly correlated columns have that effect too, so the table is compared with one of independent rows that has
    the same margins and a Gaussian copula of the same correlation.
    """
    if scores.shape[1] > _SEARCHED_ROWS:
        # A random part of a long table would hold few pairs of copies. A slice along one direction keeps them.
        along = np.argsort(rng.standard_normal(len(scores[::2])) @ scores[::2])
        scores = scores[:, along[(len(along) - _SEARCHED_ROWS) // 2 :][:_SEARCHED_ROWS]]
    scores = scores[:, rng.permutation(scores.shape[1])]
    votes = _neighbour_votes(scores, rng)
    if not _is_clear(votes, _LEAST_COPIES, _LEAST_MUTUAL_Z):
        return False
    normal, independent = normal_ranks(scores), np.empty(scores.shape)
    variances, axes = np.linalg.eigh(normal @ normal.T)
    gaussian = (axes * np.sqrt(np.maximum(variances, 0))) @ rng.standard_normal(scores.shape)
    np.put_along_axis(independent, gaussian.argsort(), np.sort(scores), axis=1)
    return _is_clear(votes - _neighbour_votes(independent, rng), _LEAST_COPIES, _LEAST_MUTUAL_Z)


def _neighbour_votes(scores: Floats, rng: np.random.Generator) -> Ints:
    first, second, n = scores[::2], np.ascontiguousarray(scores[1::2].T), scores.shape[1]
    rows, rank, sizes = second[:_MOST_PAIRS], min(_CONTROL_RANK, n // 5), (first**2).sum(axis=0)
    # Tied rows would otherwise all pick the same partner, and their votes would not be independent.
    jitter = np.lib.stride_tricks.sliding_window_view(1e-9 * rng.random(n + len(rows)), n)
    nearest, controls = np.empty((2, len(rows)), np.intp)
    weights, terms = np.column_stack([-2 * first.T[: len(rows)], np.ones(len(rows))]), np.vstack([first, sizes])

    def search(part: slice) -> None:
        distances = weights[part] @ terms  # squared, less a constant in each row
        distances += jitter[part]
        np.fill_diagonal(distances[:, part], np.inf)
        nearest[part] = distances.argmin(axis=1)
        controls[part] = (distances == np.partition(distances, rank)[:, rank, None]).argmax(axis=1)

    list(share(search, blocks(len(rows), _ROWS_AT_ONCE)))
    # Where the control is itself far closer than a random row, distances fall smoothly with the rank. A copy must
    # then be closer by as much again.
    smooth = min(1.0, np.mean((rows - second[controls]) ** 2) / (2 * second.var(axis=0).mean() + 1e-300))
    return _votes(rows, second[nearest], second[controls], _MUCH_CLOSER * smooth)


def _some(rows: Ints, rng: np.random.Generator) -> Ints:
    return rng.choice(rows, min(len(rows), _MOST_PAIRS), replace=False)


def _votes(rows: Floats, partners: Floats, controls: Floats, closer: float, margin: Floats | float = 0.0) -> Ints:
    """For each of the (m, d) rows, 1 if its partner is clearly the closer, -1 if its control is, and otherwise 0."""
    near, far = (np.einsum("ij,ij->i", gaps, gaps) for gaps in (rows - partners, rows - controls))
    return (near + margin < closer * far).astype(int) - (far + margin < closer * near)


def _is_clear(votes: Ints, least_excess: float, least_z: float = _LEAST_Z) -> bool:
    return bool(votes.sum() > max(least_excess * len(votes), least_z * np.sqrt(votes @ votes)))
