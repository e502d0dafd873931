"""All of a selection that does not depend on the response: the cleaned table, its units and the fitted sampler."""

import warnings
from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone
from sklearn.utils.validation import check_is_fitted

from ..data import Schema, Units, as_frame, find_relations, locate, per_column
from ..runtime.arrays import Mask
from ..runtime.errors import ColumnWarning, InputError, check_level, listing
from ..runtime.seeds import draw_seed, stream
from ..samplers import Sampler, default_sampler
from .cleaning import without_gaps, without_unusable
from .grouping import cluster_columns

_COPIES = 16  # of the table, that a statistic holds at its peak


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
        ours = isinstance(sampler, Sampler)
        if ours:
            sampler.check_size(*X.shape, _COPIES * (3 if selector.statistic == "additive" else 1))
        own = _settings_by_column(sampler, X, selector.prefit) if ours else {}
        kept = [names[j] for j in locate(names, own.get("keep") if selector.keep is None else selector.keep, "keep")]
        groups = own.get("groups") if selector.groups is None else selector.groups

        frame = X if selector.prefit else without_unusable(X, list(own.get("kinds", ())))
        frame, rows = without_gaps(frame, answered, selector.missing)
        schema = sampler.schema_ if ours and selector.prefit else Schema.of(frame, own.get("kinds"))
        values, modelled = schema.encode(frame), frame.columns.tolist()
        if isinstance(groups, str) and groups == "auto":
            check_level("group_correlation", selector.group_correlation)
            skipped = [j for j, name in enumerate(modelled) if name in kept or j in schema.unordered]
            groups = cluster_columns(values, modelled, skipped, selector.group_correlation)
        units = Units.of(names, groups, kept + [name for name in names if name not in frame.columns])
        frame = _pooled(frame, schema)

        if not selector.prefit:
            if units.grouped:
                frame = frame.drop(columns=_redundant_within_groups(values, schema, units.select(names, modelled)))
            _fit(sampler, frame, own | {"groups": units.as_groups(names), "keep": kept})
        elif ours:
            _check_prefit(sampler, units)
        return cls(frame, rows, names, units, tuple(kept), sampler)

    @property
    def modelled_units(self) -> Units:
        """The units of the columns of `frame`."""
        return self.units.select(self.names, self.frame.columns.tolist())

    def knockoffs(self, seed: int) -> pd.DataFrame:
        drawn = as_frame(self.sampler.sample(self.frame, random_state=seed)).set_axis(self.frame.columns, axis=1)
        return _pooled(drawn, self.sampler.schema_) if isinstance(self.sampler, Sampler) else drawn


def _pooled(frame: pd.DataFrame, schema: Schema) -> pd.DataFrame:
    """Rare levels are pooled before anything else, so that the statistic sees the same levels on both sides."""
    frame = frame.copy(deep=False)
    for j, levels in schema.levels.items():
        frame.isetitem(j, levels.pool(frame.iloc[:, j]))
    return frame


def _settings_by_column(sampler: Sampler, X: pd.DataFrame, prefit: bool) -> dict[str, Any]:
    """The sampler's settings that point at columns, by name, since positions shift when columns are set aside."""
    names, settings = X.columns.tolist(), sampler.get_params()
    if prefit:
        check_is_fitted(sampler, msg="prefit=True needs a fitted sampler. Call its fit first, or use prefit=False.")
        sampler.schema_.check_names(X)
        kept = [name for name, unit in zip(names, sampler.units_.of_column, strict=True) if unit < 0]
        return {"keep": kept, "groups": sampler.units_.as_groups(names)}
    own = {"keep": settings["keep"], "groups": settings["groups"]}
    for setting in settings.keys() & {"kinds", "bounds"}:
        own[setting] = {names[j]: value for j, value in per_column(names, settings[setting], setting).items()}
    if not isinstance(settings.get("order", ""), str):
        own["order"] = [names[j] for j in locate(names, settings["order"], "order")]
    return own


def _fit(sampler: Any, frame: pd.DataFrame, settings: dict[str, Any]) -> None:
    """Fit with those of the settings' columns that are in the frame."""
    if isinstance(sampler, Sampler):
        for setting, given in settings.items():
            present = [name for name in given if name in frame.columns]
            value = {name: given[name] for name in present} if isinstance(given, dict) else present
            sampler.set_params(**{setting: value or None})
    elif any(settings.values()):
        raise InputError("groups and keep need one of this package's samplers, which builds them in.")
    sampler.fit(frame)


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


def _check_prefit(sampler: Sampler, units: Units) -> None:
    """The knockoffs must allow every swap that the selection makes, and must have been drawn given the kept columns."""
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
