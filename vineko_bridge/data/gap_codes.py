"""Numbers and words that stand for "not known". Only the user can be sure, so they are warned of and left as they are.

Numbers are suspected if they are spelled like codes, lie at an end of their column, and stand apart from the rest.
"""

import math
import re
import shlex
from collections.abc import Hashable, Iterable, Mapping, Sequence
from itertools import compress, pairwise

import numpy as np

from ..runtime.arrays import Floats, Ints, Mask
from ..runtime.errors import listing
from .notes import Notes
from .ranks import has_three_values

_MOST_CODES = 9  # at one end
# With fewer distinct values than this, a column holds numbered answers or the doses of a design.
_FEW_VALUES = 10
# Codes are far from the other values if the distance is this many times their range.
_FAR = 3
_THIN = 0.05  # of the rows, at the last value of a tail
# Evidence is minus the logarithm of a chance. A table of d columns needs log(d) more than the least.
_LEAST_EVIDENCE, _EVIDENCE_OF_BEING_FAR = 4.0, 3.0
_GAP_WORDS = re.compile(
    r"n ?a|[nd] k|dk na|nan|null|unk|unknown|missing(?: data| value)?|refused?(?: to answer)?|declined(?: to \w+)?"
    r"|un(?:determined|specified|available|defined)|no (?:answer|data|response|info|information)|prefer not to \w+"
    r"|(?:data )?not ?(?:available|known|reported|recorded|evaluated|assessed|done|performed|measured|tested|stated"
    r"|specified|collected|provided|answered|ascertained|determined|documented|asked)|(?:don ?t|do not) know"
    r"|unbekannt|keine angabe|k a|inconnu"
)
_GAP_SIGNS = re.compile(r"\?+|\.+|'?--+|\[\D*[a-z]{3}\D*\]|[(<{_]+(?:not applicable|not set|blank|empty)[)>}_]+")


def _usual_codes() -> np.ndarray:
    """Those of surveys (7, 98, 7777), instruments (99.9) and programs (the ends of their types), with either sign."""
    codes: list[float] = [7, 8, 9, 95, 96, 97, 98, 255, 1e20, 1e30, 1e35, 9.96921e36, 1e37, 1e38, 3.4028235e38]
    for width in range(2, 13):
        codes += [int(digit * width) for digit in ("789" if width == 2 else "56789")]
        codes += [10 ** (width + 1) - less for less in range(2, 11)] + [10.0**width] * (width > 4)
    codes += [10**width - 10.0**-decimals for width in range(1, 6) for decimals in (1, 2, 3)] + [88.8, 888.8, 777.7]
    codes += [2**bits - less for bits in (7, 15, 16, 31, 32, 63) for less in (0, 1)]
    return np.unique(_single(np.array(codes, float)))


def _single(values: Floats) -> np.ndarray:
    """In single precision, so that 99.9 is known however it was stored."""
    return np.fmin(np.abs(values), np.finfo(np.float32).max).astype(np.float32)


_USUAL_CODES = _usual_codes()


def _are_usual(values: Floats) -> Mask:
    single = _single(values)
    return _USUAL_CODES[np.searchsorted(_USUAL_CODES, single)] == single


def _could_be_codes(values: Floats) -> Mask:
    return _are_usual(values) | ((values <= 0) & (values == np.floor(values)))


def is_gap_word(text: str) -> bool:
    """Whether this says that a value is not known, as `Unknown`, `[Not Available]` and `?` do."""
    if text == "Na":  # sodium
        return False
    text = text.strip().casefold()
    parts = (" ".join(re.findall(r"[^\W\d_]+", part)) for part in (text, re.split("[/:]| or ", text)[0]))
    # A code may stand before the words, as in "9. Refused", but NA12878 is a name.
    is_name = re.search(r"[^\W\d_][\W_]?\d|[+]|\d[^\W\d_]{1,2}$", text)
    return bool(_GAP_SIGNS.fullmatch(text)) or (not is_name and any(map(_GAP_WORDS.fullmatch, parts)))


def warn_of_gap_words(levels: Mapping[Hashable, Iterable[object]], notes: Notes) -> None:
    """Levels or classes such as `[Not Available]`. A column whose levels all stand in brackets is just written so."""
    found = {}
    for name, labels in levels.items():
        texts = [label for label in labels if isinstance(label, str)]
        if all(text.startswith("[") for text in texts):
            words = [text for text in texts if is_gap_word(text.strip("[]"))]
        else:
            words = list(filter(is_gap_word, texts))
        if words and not (len(texts) > 3 and all(len(text) == 2 for text in texts)):  # NA is one code of many.
            found[name] = words
    _warn("Some words look like marks for a missing value, and are used as levels", found, notes)


def warn_of_gap_codes(names: Sequence[Hashable], values: Floats, notes: Notes) -> None:
    """Numbers such as -8 and -9, or 999, that stand apart from the other values of their variable, in (d, n) values."""
    found = {}
    suspect = _could_be_codes(values.min(axis=1)) | _could_be_codes(values.max(axis=1))
    for j in np.flatnonzero(suspect & has_three_values(values)).tolist():
        if codes := find_gap_codes(values[j], _LEAST_EVIDENCE + math.log(len(values))):
            found[names[j]] = list(map(_written, codes))
    _warn("Some numbers look like codes for a missing value, and are used as measurements", found, notes)


def _written(code: float) -> str:
    """As --na needs it."""
    return f"{code:.7g}" if code % 1 else f"{code:.0f}" if abs(code) < 1e19 else repr(code)


def _warn(what: str, found: Mapping[Hashable, list[str]], notes: Notes) -> None:
    if not found:
        return
    marks = {name: listing(codes, quote=what.endswith("levels")) for name, codes in found.items()}
    name, codes = next(iter(found.items()))
    notes.warn(
        f"{what}: {'; '.join(f'{marks[name]} in {name!r}' for name in list(found)[:8])}"
        f"{f'; and {len(found) - 8} more columns' * (len(found) > 8)}. If they mark gaps, make them NaN (--na "
        f"{shlex.join(f'{name}={code}' for code in codes)}, or --na={shlex.quote(codes[0])} for every column) and "
        "choose a rule with missing= (--missing).",
        {name: f"{marks[name]} may be a code for a gap" for name in found},
    )


def find_gap_codes(values: Floats, least_evidence: float = _LEAST_EVIDENCE) -> list[float]:
    """The suspected codes of one column. Each set that is found is taken away, since it may have hidden another."""
    distinct, counts = np.unique(np.asarray(values, float), return_counts=True)
    codes: list[float] = []
    while len(distinct) > 2:
        ends, step = [(distinct, counts), (distinct[::-1], counts[::-1])], _step(distinct)
        sets = [
            (_evidence(inward[:size], tally[:size], inward[size:], tally[size:], step), size, end)
            for end, (inward, tally) in enumerate(ends)
            for size in _possible_sizes(inward, step)
        ]
        evidence, size, end = max(sets, default=(0, 0, 0))
        if evidence < (_LEAST_EVIDENCE if codes else least_evidence):
            break
        codes += ends[end][0][:size].tolist()
        distinct, counts = (part[:-size] if end else part[size:] for part in (distinct, counts))
    return sorted(codes)


def _possible_sizes(inward: Floats, step: float) -> list[int]:
    """How many of the outermost values could be codes: after them comes an empty place, or the negative ones end."""
    values = inward[: min(_MOST_CODES + 1, len(inward) - 1)].tolist()
    pairs = compress(pairwise(values), np.logical_and.accumulate(_could_be_codes(inward[: len(values)])).tolist())
    return [size for size, (a, b) in enumerate(pairs, 1) if abs(a - b) > 1.5 * step or a < 0 <= b]


def _evidence(codes: Floats, uses: Ints, rest: Floats, counts: Ints, step: float) -> float:
    """How surely these values are no measurements. Both sets are sorted from the codes' end inwards.

    Measurements thin out towards an end. So if a row beyond the rest could take w values, and only k of them occur,
    its chance of hitting those is at most k / w.
    """
    distance, span = abs(codes[-1] - rest[0]), abs(rest[-1] - rest[0])
    is_low, is_far = codes[0] < rest[0], distance > _FAR * span
    is_usual = _are_usual(codes)
    only_negatives = is_low and codes[-1] < 0 <= rest[0]
    if is_low and codes[0] == 0:  # It is often a true amount, so it must be as strange as among years of birth.
        return math.inf if is_far and len(rest) >= _FEW_VALUES else 0
    if (codes < 0).any() != is_low or (is_low and codes[-1] > 0):
        return 0
    is_plain = codes[-1] in (-9, -99) or uses.sum() > 2 or distance > span / 2
    if only_negatives and codes[-1] <= -7 and is_usual.all() and is_plain and distance > 1.5 * step:
        return math.inf
    if not is_far and len(rest) > 2 and not np.ptp(np.r_[uses, counts]):
        return 0  # the levels of a balanced design
    if only_negatives and _is_shelf_below_a_count(codes, uses, rest, counts):
        return float(uses[:-1].sum())
    if len(rest) < _FEW_VALUES and not is_far and not _are_answers_beside_codes(codes, uses, rest, counts):
        return 0
    if only_negatives:
        if not (is_usual | (codes > -10)).all() and (len(rest) < _FEW_VALUES or uses.min() < 3):
            return 0
        if len(rest) >= _FEW_VALUES and uses.mean() > 4 * (1 + counts[(rest > 0) & (rest <= 3)].sum() / 3) < span:
            return float(uses.sum())  # A heap just below 0, with next to nothing just above it.
    elif not (is_usual.all() or (is_far and uses.min() >= 3 and len(rest) >= _FEW_VALUES)):
        return 0
    elif distance < span / 2 and counts[np.abs(rest - rest[0]) < distance].sum() < (10 if step >= 1 else 30):
        return 0  # Values that were cut off at a limit form a heap too, but right beside the others.
    elif distance < span / 2 and 0 < codes[0] < 10 and step < 1:
        return 0  # One digit is a code beside numbered answers, not beside the hours 0.5, 1, 2 and 5.
    if uses.max() < 2 and not is_far:
        return 0
    places = np.abs(codes - rest[0]) / step / np.arange(len(codes), 0, -1)
    # One value that nobody chose, as 8 in a rating up to 9, may just be unpopular, the more so in a thin tail.
    is_near = not is_low and distance < 2.5 * step and len(rest) > 5
    if is_near and counts[0] < _THIN * counts.sum() and uses.max() <= 3 * counts[0]:
        return 0
    weight = 0.5 if is_near and len(codes) == 1 else 1
    expected_in_empty_places = (places[0] - 1) * uses.sum()
    return (
        weight * min(uses @ np.log(np.maximum(places, 1)), expected_in_empty_places) + _EVIDENCE_OF_BEING_FAR * is_far
    )


def _is_shelf_below_a_count(codes: Floats, uses: Ints, rest: Floats, counts: Ints) -> bool:
    """Whether -1, -2 and so on are all far rarer than 0 and 1, and yet do not thin out as a difference would."""
    is_count = rest[:2].tolist() == [0, 1] and not (rest % 1).any()
    return bool(is_count and len(codes) > 1 and uses[-1] <= 2 * uses[0] and 4 * uses.max() <= counts[:2].min())


def _are_answers_beside_codes(codes: Floats, uses: Ints, rest: Floats, counts: Ints) -> bool:
    """Whether the rest is numbered 1, 2, 3, and the whole is no scale like -2, -1, 1, 2 or days like 1, 2, 3, 7."""
    if (rest % 1).any() or rest.min() not in (0, 1) or len(rest) < 0.75 * (np.ptp(rest) + 1):
        return False
    if np.array_equal(-codes, rest[rest != 0][::-1]) or codes[0] in (7, 8):
        return bool(uses.mean() < counts.mean() / 2)
    return True


def _step(distinct: Floats) -> float:
    """The distance between two neighbouring values that the column could hold."""
    steps = np.abs(np.diff(distinct))
    if not (steps % 1).any() and steps.max() < 2**62:
        return float(np.gcd.reduce(steps.astype(np.int64)))
    return float(max(steps.min(), np.median(steps) / 100))
