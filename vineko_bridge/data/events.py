"""Which class the user means, and which survival status marks an event."""

import re
from collections.abc import Hashable, Sequence

import numpy as np
import pandas as pd

from ..runtime.arrays import Floats
from ..runtime.errors import InputError, listing

_EVENT = {"dead", "died", "death", "deceased", "event", "failed", "failure", "progressed", "progression", "recurred"}
_EVENT |= {"recurrence", "relapse", "relapsed", "true", "t", "yes", "y"}
_CENSORED = {"alive", "censor", "censored", "diseasefree", "living", "lost", "noevent", "false", "f", "no", "n"}


def find_class(classes: Sequence[Hashable], wanted: Hashable, name: Hashable) -> int:
    """The position of a class, which on the command line is always typed as text."""
    spellings = [{str(label).casefold(), str(label).removesuffix(".0")} for label in classes]
    found = [k for k, label in enumerate(classes) if label == wanted]
    found = found or [k for k, spelled in enumerate(spellings) if str(wanted).casefold() in spelled]
    if len(found) != 1:
        raise InputError(
            f"positive is {wanted!r}, and the classes of {name!r} are {listing(classes)}. Name one of them."
        )
    return found[0]


def event_indicator(status: pd.Series, positive: Hashable) -> Floats:
    """1 for an event and 0 for a censored row: from 0 and 1, from R's 1 and 2, from truth values or from words."""
    codes, levels = pd.factorize(status.astype(object))
    if positive is not None:
        return (codes == find_class(levels.tolist(), positive, status.name)).astype(float)
    numbers = pd.to_numeric(pd.Series(levels), errors="coerce").to_numpy(dtype=float)
    for censored in (0, 1):
        if np.isin(numbers, (censored, censored + 1)).all():
            return numbers[codes] - censored
    words = [re.sub("[^a-z]", "", str(level).casefold()) for level in levels]
    if set(words) <= _EVENT | _CENSORED:
        return np.isin(words, list(_EVENT))[codes].astype(float)
    raise InputError(
        f"The event {status.name!r}, which comes second, has the values {listing(levels, 5)}. Code it 1, or 0 for a "
        "censored row, or name the value that marks the event with positive= (--positive)."
    )
