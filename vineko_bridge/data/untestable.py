"""The columns that cannot be tested, since others determine them."""

from collections.abc import Collection, Hashable

import numpy as np

from ..runtime.arrays import Floats, Mask
from ..runtime.errors import InputError, listing
from .clusters import Clusters
from .compositions import find_compositions
from .notes import Notes
from .redundancy import Relation, find_relations, hidden_by_gaps, with_cuts_apart
from .schema import Schema
from .settings import Settings
from .units import Units


def hindering_relations(
    values: Floats, schema: Schema, kept: Collection[Hashable], filled: Mask | None, settings: Settings
) -> tuple[list[Relation], dict[int, int]]:
    """The relations that the procedure cannot see past, and the cuts that it can. `filled` marks what were gaps."""
    relations, cuts = find_relations(values, schema), dict[int, int]()
    if filled is not None:
        relations += hidden_by_gaps(values, schema, filled, relations)
    if settings.for_tests:
        relations, cuts = with_cuts_apart(values, schema, relations)
    if settings.for_sets:
        # A constant stays beyond their reach, and so do columns that leave nothing once the kept ones are known.
        free = [sum(schema.names[j] not in kept for j in one.members) > len(one.redundant) for one in relations]
        relations = [one for one, is_free in zip(relations, free, strict=True) if not is_free]
    return relations, cuts


def redundant_within_groups(values: Floats, schema: Schema, units: Units, notes: Notes) -> list[Hashable]:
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


def untestable(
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
