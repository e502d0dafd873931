"""The apostrophe that keeps text from being taken for a formula, a number, a date or a gap."""

from .numerals import is_number
from .spellings import DATE, GAPS, TRUTH, tidy

# Stands in the metadata of xlsx and Parquet output, whose text needs no apostrophe to be taken literally.
SIGNATURE = "vineko"
_RISKY_STARTS = (*"=+-@#\uff1d\uff0b\uff0d\uff20", "Unnamed: ", "...", "sep=", "```", "__index_level_")


def _needs_apostrophe(text: str) -> bool:
    core = text.lstrip("'")
    lower = core.lower()
    return (
        core.startswith(_RISKY_STARTS)
        or core != tidy(core)
        or lower in GAPS
        or lower in TRUTH
        or is_number(core)
        or DATE.fullmatch(core) is not None
    )


def guard(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet, or `read_table`, would not leave as it is."""
    return "'" + text if _needs_apostrophe(text) else text


def is_guarded(cell: str) -> bool:
    return cell.startswith("'") and guard(cell[1:]) == cell


def literal(cell: str) -> str:
    """The text that a cell stands for. This undoes `guard`, and leaves the apostrophe of 's-Hertogenbosch."""
    return cell[1:] if is_guarded(cell) else tidy(cell)
