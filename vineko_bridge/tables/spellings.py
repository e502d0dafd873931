"""How gaps, truth values and dates are spelled, and what is trimmed from a cell."""

import re
import unicodedata

# Both sets are in lower case. The first is a gap in any column. The second may be a level of a text column.
ALWAYS_GAPS = frozenset(
    {"", "nan", "-nan", "<na>", "\\n", "1.#ind", "-1.#ind", "1.#qnan", "-1.#qnan"}
    | {"#n/a", "#n/a n/a", "#na", "#nv", "#div/0!", "#value!", "#wert!", "#ref!", "#name?", "#num!", "#null!"}
)
DOUBTFUL_GAPS = frozenset({"na", "n/a", "n.a.", "null"})
GAPS = ALWAYS_GAPS | DOUBTFUL_GAPS | {"none", "nil", "missing", "nat", "?", ".", "..", "-", "--", "\u2013", "\u2014"}

TRUTH = {"true": True, "false": False, "wahr": True, "falsch": False, "vrai": True, "faux": False}

_MONTH = r"(?:jan|feb|m[aä]r|apr|ma[yi]|jun|jul|aug|sep|o[ck]t|nov|de[cz])[a-z]{0,6}\.?"
_TIME = r"\d{1,2}:\d\d(?::\d\d(?:[.,]\d+)?)? ?(?:[ap]m)? ?(?:z|utc|gmt|[a-z]{1,3}t|[+-]\d\d(?::?\d\d)?)?"
_DAY = "|".join(
    [
        r"\d{4}[-/.]\d\d?[-/.]\d\d?",
        r"\d\d?[-/.]\d\d?[-/.]\d{4}",
        r"\d\d?/\d\d?/\d\d",
        r"[0-3]\d[-.][0-3]\d[-.]\d\d",
        r"(?:19|20)\d\d-(?:0[1-9]|1[0-2])",
        rf"\d\d?\.?[- ]?{_MONTH}[- ]?\d\d(?:\d\d)?",
        rf"{_MONTH} \d\d?,? \d{{4}}",
        rf"{_MONTH}[- ]\d{{4}}",
    ]
)
DATE = re.compile(rf"(?:{_DAY})(?:(?:t|,? +){_TIME})?|{_TIME}", re.IGNORECASE)

_INVISIBLE = re.compile("\x1b\\[[0-9;]*m|[\0\x1a\u200b\ufeff]")


def tidy(cell: str) -> str:
    """Remove outer spaces and invisible marks, and compose accents."""
    if cell.isascii() and cell.isprintable():
        return cell.strip()
    return unicodedata.normalize("NFC", _INVISIBLE.sub("", cell).replace("\r\n", "\n")).strip()
