"""The one step that decides each column's role and each row's use, and says why."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..runtime.arrays import Floats, Mask
from ..runtime.errors import InputError, check_level, listing
from .cleaning import without_gaps, without_unusable
from .clusters import ClusterLabels, Clusters, check_clusters, cluster_labels
from .compositions import find_compositions
from .dependent_rows import label_candidates, warn_of_dependent_rows
from .design import Design
from .detection_limits import with_limits_placed
from .frames import Columns, compacted, locate, per_column
from .gaps import MISSING_LEVEL, MULTIPLE, gap_counts, warn_of_thin_evidence, without_nearly_empty
from .grouping import cluster_columns
from .notes import Notes
from .pooling import find_strata, finely_divided, pooled, report_pooling
from .prepared import Prepared
from .redundancy import Relation, find_relations, hidden_by_gaps, with_cuts_apart
from .schema import Kinds, Schema
from .slips import warn_of_other_order, warn_of_slips_in
from .structure import RowStructure
from .units import Groups, Units
from .unpooled import unpooled_categories


@dataclass(frozen=True)
class Settled:
    """What a fitted sampler has already decided: the columns' levels and units, and which are not tested."""

    schema: Schema
    units: Units
    fixed: frozenset[int]
    redundant: frozenset[int]


@dataclass(frozen=True)
class Settings:
    """The selectors' settings of these names. A sampler that is already fitted needs all of its columns."""

    groups: Groups = None
    keep: Columns = None
    kinds: Kinds = None
    missing: str = "raise"
    group_correlation: float = 0.9
    set_aside: bool = True
    settled: Settled | None = None
    pool: bool = True  # rare levels
    for_tests: bool = False  # They can test a column beside its own cut, and must know of sums that filled gaps hide.
    for_sets: bool = False  # Their members may determine each other.


def prepare(
    X: pd.DataFrame,
    settings: Settings,
    answered: Mask | None = None,
    clusters: ClusterLabels = None,
    notes: Notes | None = None,
    design: Design | None = None,
) -> Prepared:
    """Prepare a table for a selection. Of the response it sees only `answered`, which marks the rows that have one."""
    names, notes, settled = tuple(X.columns.tolist()), notes or Notes(), settings.settled
    kept = [names[j] for j in locate(names, settings.keep, "keep")]
    kinds = {names[j]: kind for j, kind in per_column(names, settings.kinds, "kinds").items()}
    labels, label_columns = cluster_labels(clusters, X)
    warn_of_other_order(X, clusters, "clusters", notes)
    notes.record(label_columns, "it labels the clusters")
    design = Design() if design is None else design
    frame = compacted(X).drop(columns=_only_for_the_design(design, label_columns, kept, notes))
    groups = settings.groups
    if settled:
        settled.schema.check_names(frame)
        kinds = dict.fromkeys(frame.columns[list(settled.schema.levels)], "categorical")
    frame = given = with_limits_placed(frame, kinds, notes)
    if settled:
        groups = settled.units.as_groups(frame.columns) if groups is None else groups
        kept = frame.columns[settled.units.of_column < 0].tolist() if settings.keep is None else kept
    elif settings.set_aside:
        # Labels that are kept stand for their clusters, even if they are numbers.
        kinds |= {name: "categorical" for name in label_columns if name in kept}
        frame = without_unusable(frame, kept, kinds, notes)
    if settings.missing == MULTIPLE:
        counted = design.counted(len(X)) & (True if answered is None else answered)
        frame = without_nearly_empty(frame, counted, kept if settings.set_aside and not settled else list(frame), notes)
    if added := design.conditioned_on(X, kept):
        if settled or not settings.set_aside:
            raise InputError(
                "A prefit sampler does not condition on exposure or entry. Leave out prefit (--load), or fit it with "
                "that column kept, and keep it here too."
            )
        frame, given = (pd.concat([part, pd.DataFrame(added, X.index)], axis=1) for part in (frame, given))
    frame, rows = _rows_that_count(frame, answered, design, settings.missing, notes)
    design = design.of_rows(rows)
    design.check_strata()
    together = None
    if labels is not None:
        together = check_clusters(Clusters.of(labels[rows].to_frame(), design.frequencies), notes)

    schema = settled.schema if settled else _schema(frame, kinds, settings.pool, design)
    kept = [name for name in kept if name in frame]
    divided = finely_divided(schema, kept)
    confounders = tuple(Clusters.of(frame[[name]]) for name in divided)
    strata, stratifying = find_strata(frame, [] if settled or design.strata else divided, together)
    if strata:
        _refuse_drawn_strata(given.loc[rows, stratifying], settings.missing)
        notes.record(stratifying, f"rows are compared only within its {strata.count:,} levels")
        schema = _schema(frame := frame.drop(columns=stratifying), kinds, settings.pool, design)
    strata, values, modelled = design.strata or strata, schema.encode(frame), frame.columns.tolist()
    _warn_of_slips(modelled, schema, values, notes)
    if (gaps := _gaps_to_draw(given, rows, frame, settings.missing)) is not None:
        warn_of_thin_evidence(modelled, gaps, notes)
    report_pooling(schema, kept, notes)
    if labels is None and design.frequencies is None:
        categories = [modelled[j] for j in schema.unordered if modelled[j] in kept]
        adjusted = [Clusters.of(frame[[name]]) for name in categories if name not in divided]
        candidates = given[label_candidates(given, categories + stratifying)][rows]
        warn_of_dependent_rows(values, modelled, candidates, kept, [*adjusted, strata] if strata else adjusted, notes)

    if isinstance(groups, str) and groups == "auto":
        check_level("group_correlation", settings.group_correlation)
        skipped = [j for j, name in enumerate(modelled) if name in kept or name in added or j in schema.unordered]
        groups = cluster_columns(values, modelled, skipped, settings.group_correlation, gaps)
    units = Units.of(names, groups, kept + [name for name in names if name not in frame])
    unpooled = unpooled_categories(frame, given, schema) if settings.for_tests else {}
    frame = pooled(frame, schema)
    cuts: dict[int, int] = {}
    if settled:
        schema, fixed, redundant = Schema(tuple(modelled), schema.levels), settled.fixed, settled.redundant
        notes.record([modelled[j] for j in fixed if modelled[j] not in kept], "the fitted sampler holds it fixed")
        fixed |= set(locate(modelled, kept, "keep"))
    else:
        if units.grouped:
            frame = frame.drop(columns=_redundant_within_groups(values, schema, units.select(names, modelled), notes))
        if schema.levels or frame.shape[1] < len(modelled):
            schema = _schema(frame, kinds, settings.pool, design)
            values = schema.encode(frame)
        relations = find_relations(values, schema)
        if settings.missing == MULTIPLE or (settings.for_tests and settings.missing == "impute"):
            relations += hidden_by_gaps(values, schema, given.loc[rows, frame.columns].isna().to_numpy().T, relations)
        if settings.for_tests:
            relations, cuts = with_cuts_apart(values, schema, relations)
        if settings.for_sets:
            # A constant stays beyond their reach, and so do columns that leave nothing once the kept ones are known.
            free = [sum(schema.names[j] not in kept for j in one.members) > len(one.redundant) for one in relations]
            relations = [one for one, is_free in zip(relations, free, strict=True) if not is_free]
        fixed, redundant = _untestable(values, schema, units.select(names, schema.names), relations, strata, notes)
    structure = RowStructure(len(frame), together, strata, design=design)
    parts = (frame, schema, values, fixed, redundant, structure, confounders, notes, cuts, unpooled)
    return Prepared(names, units, tuple(kept), rows, *parts, gaps=_gaps_to_draw(given, rows, frame, settings.missing))


def prepare_as_given(frame: pd.DataFrame, settings: Settings) -> Prepared:
    """Prepare a table for a sampler alone, which owes a knockoff to every row and column."""
    notes, names = Notes(), frame.columns.tolist()
    kinds = {names[j]: kind for j, kind in per_column(names, settings.kinds, "kinds").items()}
    frame = with_limits_placed(frame, kinds, notes)
    schema = Schema.of(frame, settings.kinds, settings.pool)
    units, values = Units.of(schema.names, settings.groups, settings.keep), schema.encode(frame)
    kept = tuple(name for name, unit in zip(schema.names, units.of_column, strict=True) if unit < 0)
    report_pooling(schema, kept, notes)
    fixed, redundant = _untestable(values, schema, units, find_relations(values, schema), None, notes)
    rows, structure = np.ones(len(frame), bool), RowStructure(len(frame))
    return Prepared(schema.names, units, kept, rows, frame, schema, values, fixed, redundant, structure, (), notes)


def _only_for_the_design(design: Design, labels: list[Hashable], kept: list[Hashable], notes: Notes) -> list[Hashable]:
    """The columns that say how the rows relate, and are not modelled. Strata adjust for themselves, even if kept."""
    for argument, name in design.columns.items():
        notes.record([name], f"it gives the {argument}")
    named = dict.fromkeys([*labels, *design.columns.values()])
    return [name for name in named if name not in kept or name == design.columns.get("strata")]


def _rows_that_count(
    frame: pd.DataFrame, answered: Mask | None, design: Design, missing: str, notes: Notes
) -> tuple[pd.DataFrame, Mask]:
    answered = np.ones(len(frame), bool) if answered is None else answered
    rows = design.counted(len(frame)) | ~answered
    if left_out := np.sum(~rows * (1 if design.frequencies is None else design.frequencies)):
        notes.warn(f"Left out {left_out:,.0f} row(s), whose weight or exposure is 0.")
    if design.arms:
        rows &= design.arms.compared
    if not rows.all():
        frame, answered = frame[rows], answered[rows]
    frame, rows[rows.copy()] = without_gaps(frame, answered, missing, notes)
    return frame, rows


def _gaps_to_draw(given: pd.DataFrame, rows: Mask, frame: pd.DataFrame, missing: str) -> Mask | None:
    gaps = given.loc[rows, frame.columns].isna().to_numpy().T if missing == MULTIPLE else np.False_
    return np.ascontiguousarray(gaps) if gaps.any() else None


def _refuse_drawn_strata(labels: pd.DataFrame, missing: str) -> None:
    if missing == MULTIPLE and (counts := gap_counts(labels)):
        raise InputError(
            f"Values are missing in the kept {counts}, which has too many small levels for them to be drawn. Give "
            "those rows a level of their own, or drop them."
        )


def _schema(frame: pd.DataFrame, kinds: Mapping[Hashable, str], pool: bool, design: Design) -> Schema:
    return Schema.of(frame, {name: kind for name, kind in kinds.items() if name in frame}, pool, design.frequencies)


def _warn_of_slips(names: list[Hashable], schema: Schema, values: Floats, notes: Notes) -> None:
    labels = {
        names[j]: [label for label in found.labels if label != MISSING_LEVEL] for j, found in schema.levels.items()
    }
    numeric = [j for j in range(len(names)) if j not in schema.levels]
    warn_of_slips_in([names[j] for j in numeric], values[numeric] if schema.levels else values, labels, notes)


def _redundant_within_groups(values: Floats, schema: Schema, units: Units, notes: Notes) -> list[Hashable]:
    """Columns that others of their own group determine. Without them, the group can still be tested."""
    names = []
    for relation in find_relations(values, schema):
        owners = np.unique(units.of_column[relation.members])
        if len(owners) == 1 and owners[0] >= 0 and len(relation.redundant) < len(relation.members):
            names += [schema.names[j] for j in relation.redundant]
    if names:
        notes.warn(
            f"{listing(names)} add nothing to the rest of their groups, and are selected with them.",
            dict.fromkeys(names, "adds nothing to the rest of its group"),
        )
    return names


def _untestable(
    values: Floats, schema: Schema, units: Units, relations: list[Relation], strata: Clusters | None, notes: Notes
) -> tuple[frozenset[int], frozenset[int]]:
    """The fixed columns, and the redundant ones among them."""
    kept = frozenset(np.flatnonzero(units.of_column < 0).tolist())
    compositions = _describe_compositions(values, schema, units)
    for text in compositions:
        notes.warn(text)
    if strata and (level := np.flatnonzero(strata.is_constant(values) & (np.ptp(values, axis=1) > 0)).tolist()):
        relations.append(Relation(f"constant within each level of {strata.name}", level, level))
    if news := [relation for relation in relations if not kept.issuperset(relation.members)]:
        named = listing((relation.describe(schema.names) for relation in news), 30, quote=False)
        notes.warn(
            f"These columns cannot be tested, since they are constant or determine each other: {named}. They are "
            "adjusted for and are never selected. To test related columns, drop the redundant ones, or "
            "select them together as a group.",
            {schema.names[j]: relation.reason(schema.names) for relation in news for j in relation.members},
        )
    fixed = kept.union(*(relation.members for relation in relations))
    if len(fixed) == len(values):
        raise InputError(
            " ".join(["No column can be tested: all are constant, kept, or determined by others.", *compositions])
        )
    return fixed, frozenset(j for relation in relations for j in relation.redundant)


def _describe_compositions(values: Floats, schema: Schema, units: Units) -> list[str]:
    """A composition that is kept, or is tested as one group, needs no word."""
    numeric = np.setdiff1d(np.arange(len(values)), list(schema.levels))
    names = [schema.names[j] for j in numeric]
    found = find_compositions(values[numeric] if schema.levels else values)
    return [one.describe(names) for one in found if np.ptp(units.of_column[numeric[one.parts]])]
