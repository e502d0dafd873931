"""All of a selection that does not depend on the response: the cleaned table, its units and the fitted sampler."""

import warnings
from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone
from sklearn.utils.validation import check_is_fitted

from ..columns import Schema, Units, as_frame, find_relations, locate, per_column
from ..runtime.arrays import Mask
from ..runtime.errors import ColumnWarning, InputError, check_level, listing
from ..runtime.seeds import draw_seed, stream
from ..samplers import Sampler, default_sampler
from .cleaning import without_gaps, without_unusable
from .grouping import cluster_columns


@dataclass(frozen=True)
class Plan:
    """`frame` holds the columns that are modelled. `units` covers all columns of X, with -1 for those not tested."""

    frame: pd.DataFrame
    rows: Mask
    names: tuple[Hashable, ...]
    units: Units
    kept: tuple[Hashable, ...]
    sampler: Any

    @classmethod
    def make(cls, selector: Any, X: pd.DataFrame, answered: Mask, seed: int) -> "Plan":
        """Read the settings of a `KnockoffSelector`, and fit its sampler unless that is prefit."""
        names, sampler = tuple(X.columns.tolist()), _sampler_for(selector, seed)
        own = sampler.get_params() if isinstance(sampler, Sampler) else {}
        kept = [names[j] for j in locate(names, own.get("keep") if selector.keep is None else selector.keep, "keep")]
        groups = own.get("groups") if selector.groups is None else selector.groups
        by_column = {
            setting: {names[j]: value for j, value in per_column(names, own[setting], setting).items()}
            for setting in ("kinds", "bounds")
            if own.get(setting)
        }
        frame = X if selector.prefit else without_unusable(X, list(by_column.get("kinds", ())))
        frame, rows = without_gaps(frame, answered, selector.missing)
        by_column = {setting: _among(frame, values) for setting, values in by_column.items()}
        schema = Schema.of(frame, by_column.get("kinds"))
        values = schema.encode(frame)
        if isinstance(groups, str) and groups == "auto":
            check_level("group_correlation", selector.group_correlation)
            held = [j for j, name in enumerate(schema.names) if name in kept]
            groups = cluster_columns(values, schema, held, selector.group_correlation)
        untested = kept + [name for name in names if name not in frame.columns]
        units = Units.of(names, groups, untested)

        if selector.prefit:
            _check_prefit(sampler, frame, units)
            schema = sampler.schema_ if own else schema
        frame = frame.copy(deep=False)
        for j, levels in schema.levels.items():
            frame.isetitem(j, levels.pool(frame.iloc[:, j]))
        if not selector.prefit:
            if units.grouped:
                frame = frame.drop(columns=_redundant_within_groups(values, schema, units.select(names, schema.names)))
            settings = {
                "groups": _among(frame, units.as_groups(names)),
                "keep": [n for n in kept if n in frame.columns],
            }
            if own:
                settings |= {setting: _among(frame, values) for setting, values in by_column.items()}
                sampler.set_params(**{setting: value or None for setting, value in settings.items()})
            elif any(settings.values()):
                raise InputError("groups and keep need one of this package's samplers, which builds them in.")
            sampler.fit(frame)
        return cls(frame, rows, names, units, tuple(kept), sampler)

    @property
    def modelled_units(self) -> Units:
        """The units of the columns of `frame`."""
        return self.units.select(self.names, self.frame.columns.tolist())

    def knockoffs(self, seed: int) -> pd.DataFrame:
        drawn = as_frame(self.sampler.sample(self.frame, random_state=seed)).set_axis(self.frame.columns, axis=1)
        if isinstance(self.sampler, Sampler):
            for j, levels in self.sampler.schema_.levels.items():
                drawn.isetitem(j, levels.pool(drawn.iloc[:, j]))
        return drawn


def _among(frame: pd.DataFrame, settings: dict[Hashable, Any]) -> dict[Hashable, Any]:
    return {name: value for name, value in settings.items() if name in frame.columns}


def _sampler_for(selector: Any, seed: int) -> Any:
    sampler = selector.sampler
    if sampler is None and not selector.prefit:
        sampler = default_sampler()
    if isinstance(sampler, type) or not (hasattr(sampler, "sample") and hasattr(sampler, "fit")):
        fitted = "a fitted" if selector.prefit else "a"
        raise InputError(f"sampler must be {fitted} sampler, such as GaussianCopulaKnockoffs(), not {sampler!r}.")
    if selector.prefit:
        return sampler
    sampler = clone(sampler, safe=False)
    if isinstance(sampler, Sampler):
        own = sampler.get_params()
        inherited = {
            "random_state": draw_seed(stream(seed, "sampler")),
            "engine": selector.engine,
            "n_jobs": selector.n_jobs,
        }
        sampler.set_params(**{name: value for name, value in inherited.items() if own.get(name, 0) in (None, "auto")})
    return sampler


def _check_prefit(sampler: Any, frame: pd.DataFrame, units: Units) -> None:
    """The knockoffs must allow every swap that the selection makes, and must have been drawn given the kept columns."""
    if not isinstance(sampler, Sampler):
        return
    check_is_fitted(sampler, msg="prefit=True needs a fitted sampler. Call its fit first, or use prefit=False.")
    sampler.schema_.columns(frame)
    tested = sampler.latent_.tested
    pairs = set(zip(sampler.units_.of_column[tested], units.of_column[tested], strict=True))
    if any(unit < 0 for _, unit in pairs) or len(pairs) > len({own for own, _ in pairs}):
        raise InputError(
            "The prefit sampler's keep and groups do not agree with the selection's, so its knockoffs would be "
            "invalid. Fit it with the same ones."
        )
    sampler.check_.warn()


def _redundant_within_groups(values: Any, schema: Schema, units: Units) -> list[Hashable]:
    """Columns that others of their own group determine. Without them, the group can still be tested."""
    names = []
    for relation in find_relations(values, schema):
        owners = np.unique(units.of_column[relation.members])
        if len(owners) == 1 and owners[0] >= 0 and len(relation.redundant) < len(relation.members):
            names += [schema.names[j] for j in relation.redundant]
    if names:
        warnings.warn(
            f"{listing(names)} add nothing to the rest of their groups, and are selected with them.",
            ColumnWarning,
            stacklevel=4,
        )
    return names
