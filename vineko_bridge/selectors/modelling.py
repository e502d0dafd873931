"""The sampler that a selector uses: its copy, the settings that it brings and takes, and its fit."""

from collections.abc import Hashable, Sequence
from dataclasses import replace

from sklearn.base import clone
from sklearn.utils.validation import check_is_fitted

from ..data import Prepared, Settings, locate, per_column
from ..runtime.errors import InputError, KnockoffValidityWarning, check_flag
from ..runtime.seeds import draw_seed, stream
from ..samplers import FixedXKnockoffs, KnockoffSource, Sampler, default_sampler


def choose_sampler(
    given: KnockoffSource | None, prefit: bool, engine: str, n_jobs: int | None, quick: bool, seed: int
) -> KnockoffSource:
    """The prefit sampler itself, or a copy that takes the selector's seed, engine, threads and `quick` if it can."""
    check_flag("quick", quick)
    sampler = default_sampler() if given is None and not prefit else given
    if sampler is None or isinstance(sampler, type) or not (hasattr(sampler, "sample") and hasattr(sampler, "fit")):
        fitted = "a fitted" if prefit else "a"
        raise InputError(f"sampler must be {fitted} sampler, such as GaussianCopulaKnockoffs(), not {sampler!r}.")
    if prefit:
        if isinstance(sampler, FixedXKnockoffs):
            raise InputError("Fixed-X knockoffs are built for the very table that is analysed. Leave out prefit.")
        if isinstance(sampler, Sampler):
            check_is_fitted(sampler, msg="prefit=True needs a fitted sampler. Call its fit first, or use prefit=False.")
        return sampler
    copy: KnockoffSource = clone(sampler, safe=False)
    if isinstance(copy, Sampler):
        own = copy.get_params()
        inherited = {"random_state": draw_seed(stream(seed, "sampler")), "engine": engine, "n_jobs": n_jobs}
        copy.set_params(**{name: value for name, value in inherited.items() if own.get(name, 0) in (None, "auto")})
        if quick and "quick" in own:
            copy.set_params(quick=True)
    return copy


def with_samplers_settings(settings: Settings, sampler: KnockoffSource, prefit: bool) -> Settings:
    """Where the selector has no groups or kept columns, the sampler's own apply."""
    if not isinstance(sampler, Sampler | FixedXKnockoffs):
        return replace(settings, set_aside=not prefit)
    if prefit and isinstance(sampler, Sampler):
        return replace(settings, settled=sampler.settled)
    return replace(
        settings,
        groups=sampler.groups if settings.groups is None else settings.groups,
        keep=sampler.keep if settings.keep is None else settings.keep,
        kinds=sampler.kinds if isinstance(sampler, Sampler) else None,
        pool=isinstance(sampler, Sampler),  # Pooled levels would be missing from a fixed design's linear model.
    )


def fit_or_check(sampler: KnockoffSource, table: Prepared, prefit: bool, draws: bool, next_seed: int | None) -> None:
    """Fit the sampler to the table, or see whether a prefit one suits it. Unless it `draws`, it is only set up.

    A caller that draws at once, with `next_seed`, has that draw checked, which spares the sampler one of its own.
    """
    if isinstance(sampler, FixedXKnockoffs):
        sampler.fit_prepared(table)
    elif not isinstance(sampler, Sampler):
        if not prefit:
            sampler.fit(table.frame)
    elif not prefit:
        sampler.set_params(**_by_name(sampler, table))
        if draws:
            checks_its_draw = type(sampler).sample is Sampler.sample and not (table.clusters or table.strata)
            sampler.fit_prepared(table, next_seed if checks_its_draw else None)
    elif message := sampler.check_.message or sampler.check_on(table).message:
        table.notes.warn(message, category=KnockoffValidityWarning)


def _by_name(sampler: Sampler, table: Prepared) -> dict[str, object]:
    """The settings that point at columns, for those that are modelled. Positions shift as others are set aside."""
    names, own, modelled = table.names, sampler.get_params(), set(table.schema.names)

    def present(columns: Sequence[Hashable]) -> list[Hashable] | None:
        return [name for name in columns if name in modelled] or None

    mappings = {"groups": table.units.as_groups(names)}
    for setting in own.keys() & {"kinds", "bounds"}:
        mappings[setting] = {names[j]: value for j, value in per_column(names, own[setting], setting).items()}
    settings: dict[str, object] = {"keep": present(table.kept)}
    for setting, given in mappings.items():
        settings[setting] = {name: value for name, value in given.items() if name in modelled} or None
    if not isinstance(own.get("order", ""), str):
        settings["order"] = present([names[j] for j in locate(names, own["order"], "order")])
    return settings
