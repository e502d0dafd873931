"""The one step that decides each column's role and each row's use, and says why."""

from collections.abc import Hashable, Mapping

import numpy as np
import pandas as pd

from ..runtime.arrays import Floats, Mask
from ..runtime.errors import InputError, check_level
from .cleaning import without_gaps, without_unusable
from .clusters import ClusterLabels, Clusters, check_clusters, cluster_labels
from .dependent_rows import label_candidates, warn_of_dependent_rows
from .design import Design
from .detection_limits import with_limits_placed
from .frames import compacted, locate, per_column
from .gaps import MISSING_LEVEL, MULTIPLE, gap_counts, warn_of_thin_evidence, without_nearly_empty
from .grouping import cluster_columns
from .notes import Notes
from .pooling import find_strata, finely_divided, pooled, report_pooling
from .prepared import Prepared
from .redundancy import find_relations
from .schema import Schema
from .settings import Settings
from .slips import warn_of_other_order, warn_of_slips_in
from .structure import RowStructure
from .units import Units
from .unpooled import unpooled_categories
from .untestable import hindering_relations, redundant_within_groups, untestable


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
    filled = _filled_cells(given, rows, frame.columns, settings)
    if (gaps := _gaps_to_draw(filled, settings)) is not None:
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
            frame = frame.drop(columns=redundant_within_groups(values, schema, units.select(names, modelled), notes))
        if schema.levels or frame.shape[1] < len(modelled):
            schema = _schema(frame, kinds, settings.pool, design)
            values = schema.encode(frame)
        filled = None if filled is None else filled[[name in frame for name in modelled]]
        relations, cuts = hindering_relations(values, schema, kept, filled, settings)
        fixed, redundant = untestable(values, schema, units.select(names, schema.names), relations, strata, notes)
    structure = RowStructure(len(frame), together, strata, design=design)
    parts = (frame, schema, values, fixed, redundant, structure, confounders, notes, cuts, unpooled)
    return Prepared(names, units, tuple(kept), rows, *parts, gaps=_gaps_to_draw(filled, settings))


def prepare_as_given(frame: pd.DataFrame, settings: Settings) -> Prepared:
    """Prepare a table for a sampler alone, which owes a knockoff to every row and column."""
    notes, names = Notes(), frame.columns.tolist()
    kinds = {names[j]: kind for j, kind in per_column(names, settings.kinds, "kinds").items()}
    frame = with_limits_placed(frame, kinds, notes)
    schema = Schema.of(frame, settings.kinds, settings.pool)
    units, values = Units.of(schema.names, settings.groups, settings.keep), schema.encode(frame)
    kept = tuple(name for name, unit in zip(schema.names, units.of_column, strict=True) if unit < 0)
    report_pooling(schema, kept, notes)
    fixed, redundant = untestable(values, schema, units, find_relations(values, schema), None, notes)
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


def _filled_cells(given: pd.DataFrame, rows: Mask, names: pd.Index, settings: Settings) -> Mask | None:
    """Of shape (d, n), if the procedure must know where the gaps were."""
    if settings.missing == MULTIPLE or (settings.for_tests and settings.missing == "impute"):
        return np.ascontiguousarray(given.loc[rows, names].isna().to_numpy().T)
    return None


def _gaps_to_draw(filled: Mask | None, settings: Settings) -> Mask | None:
    return filled if filled is not None and settings.missing == MULTIPLE and filled.any() else None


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
