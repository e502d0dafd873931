"""Numbers as people write them: decimal commas, thousands separators, signs, currencies and per cent."""

import re
import unicodedata
from collections.abc import Sequence

MARKS = (".", ",")
# Up to here a float64 holds every whole number.
EXACT_LIMIT = 2**53


def _numeral(mark: str, other: str) -> re.Pattern[str]:
    whole = rf"\d+|[1-9]\d{{0,2}}(?:[{other} ']\d{{3}})+|[1-9]\d?(?:[{other}]\d\d)+[{other}]\d{{3}}"
    return re.compile(rf"[+-]?(?:(?:(?:{whole})(?:[{mark}]\d*)?|[{mark}]\d+)(?:e[+-]?\d+)?|inf|infinity)", re.I | re.A)


NUMERAL = {".": _numeral(".", ","), ",": _numeral(",", ".")}
# 1,234 and 1.234 are numbers under either mark, a thousandfold apart.
AMBIGUOUS_NUMERAL = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}(?:e-2)?")
_TO_PYTHON = {".": str.maketrans("", "", ", '"), ",": str.maketrans(",", ".", ". '")}
_SIGNS = str.maketrans({"\u2212": "-", "\u2013": "-", "\u2019": "'", "\u221e": "inf"})
_UNIT = re.compile(r" ?([$€£¥₹%]) ?")
_NEGATIVE = re.compile(r"\(([\d.,' ]+)\)|([\d.,' ]+)-")


def _is_numeral(cell: str) -> bool:
    return bool(NUMERAL["."].fullmatch(cell) or NUMERAL[","].fullmatch(cell))


def plain_numerals(cells: Sequence[str]) -> list[str | None]:
    """Reduce a column's cells to signs, digits and marks, with None for each cell that is no number.

    A currency or per cent sign is understood only if the column has no other. Per cent must be on every number.
    """
    bare: list[str | None] = []
    units: list[str | None] = []
    for cell in cells:
        unit = ""
        if not _is_numeral(cell):
            # NFKC turns wide digits and no-break spaces into plain ones, but would also turn 10² into 102.
            if not cell.isascii() and not any(unicodedata.category(letter) == "No" for letter in cell):
                cell = unicodedata.normalize("NFKC", cell).translate(_SIGNS)
            if (found := _UNIT.search(cell)) and not (cell[: found.start()].strip("+-(") and cell[found.end() :]):
                unit, cell = found[1], _UNIT.sub("", cell, count=1)
            if negative := _NEGATIVE.fullmatch(cell):
                cell = "-" + (negative[1] or negative[2]).strip()
            if unit == "%":
                cell += "e-2"
            if not _is_numeral(cell):
                bare.append(None)
                units.append(None)
                continue
        bare.append(cell)
        units.append(unit)
    seen = set(units) - {None}
    if len(seen - {""}) > 1 or seen == {"", "%"}:
        usual = max(sorted(map(str, seen)), key=units.count)
        return [cell if unit == usual else None for cell, unit in zip(bare, units, strict=True)]
    return bare


def is_number(cell: str) -> bool:
    return _is_numeral(cell) or plain_numerals([cell])[0] is not None


def shown_mark(numerals: Sequence[str]) -> str | None:
    """The decimal mark under which more of these numerals can be read, if there is one."""
    marked = [cell for cell in numerals if "." in cell or "," in cell]
    points, commas = (sum(NUMERAL[mark].fullmatch(cell) is not None for cell in marked) for mark in MARKS)
    return None if points == commas else "." if points > commas else ","


def looks_grouped(numerals: Sequence[str]) -> bool:
    """Whether 2.500 stands beside 987, which as decimals would be written 2.5, or else 987.000."""
    return any("." in numeral and numeral.endswith("0") for numeral in numerals) and any(map(str.isdigit, numerals))


def to_number(numeral: str, mark: str) -> float | int | None:
    """The correctly rounded value; an int where a float would lose digits; None if the mark does not fit."""
    if not NUMERAL[mark].fullmatch(numeral):
        return None
    digits = numeral.translate(_TO_PYTHON[mark])
    value = float(digits)
    return int(digits) if abs(value) >= EXACT_LIMIT and len(digits) <= 20 and digits.lstrip("+-").isdigit() else value
