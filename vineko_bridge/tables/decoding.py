"""Turning a file's bytes into lines of text."""

import codecs
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TextIO

from ..runtime.errors import InputError

_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_LONGEST_LINE = 2**26
# A byte that is not UTF-8 arrives as a lone surrogate.
_STRAY_BYTE = re.compile("[\udc80-\udcff]")
_WESTERN = {0xDC00 + byte: bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(128, 256)}
_CONTROL = re.compile("[\x01-\x08\x0e-\x19\x1c-\x1e]")
_FEW_CONTROLS = 20
_DOCUMENT = re.compile(r'\s*(?:<!doctype|<html|<\?xml|%PDF-|\{\\rtf|\[?\s*\{\s*"[^"]*"\s*:)', re.IGNORECASE)


class Text:
    """Reads whole lines, takes bytes that are not UTF-8 for Windows-1252, and notes that guess."""

    def __init__(self, file: TextIO) -> None:
        self._file = file
        self.notes: list[str] = []
        self.quotes_na = False
        self.n_quotes = 0

    def read(self, at_least: int = 0) -> str:
        """So many characters, and the rest of the line."""
        start, rest = self._file.read(at_least), self._file.readline(_LONGEST_LINE)
        if len(rest) == _LONGEST_LINE:
            raise InputError(f"It is not a table: one line has over {_LONGEST_LINE:,} characters.")
        text = start + rest
        if '"' in text:
            self.n_quotes += text.count('"')
            self.quotes_na = self.quotes_na or '"NA"' in text
        if text.isascii() or not (stray := _STRAY_BYTE.search(text)):
            return text
        text = text.translate(_WESTERN)
        if not self.notes:
            example = text[max(0, stray.start() - 12) : stray.end() + 12]
            self.notes.append(
                f"The file is not UTF-8, so it was read as Windows-1252, as in {example!r}. If that looks wrong, give "
                "its code page with --encoding (such as cp1250, cp1251, gbk, cp932 or cp949)."
            )
        return text

    def lines(self) -> Iterator[str]:
        return iter(self.read, "")


@contextmanager
def open_text(path: Path, start: bytes, encoding: str | None) -> Iterator[Text]:
    """Open a file that begins with the bytes `start`, unless it is no text."""
    chosen = encoding or _marked_encoding(start)
    try:
        sample = start.decode(chosen or "utf-8", "replace")
    except (LookupError, ValueError) as error:
        raise InputError(f"--encoding {encoding!r} is not a known encoding. Try utf-8, utf-16 or cp1252.") from error
    if len(_CONTROL.findall(sample)) > max(_FEW_CONTROLS, len(sample) // 100) or 4 * sample.count("\0") > len(sample):
        raise InputError("It is a binary file, or not in the --encoding given. Save it as CSV, TSV, xlsx or Parquet.")
    if _DOCUMENT.match(sample.lstrip("\ufeff")):
        raise InputError("It is a web page, JSON or another document. Save the table as CSV, TSV, xlsx or Parquet.")
    try:
        with open(path, encoding=chosen or "utf-8", errors=None if chosen else "surrogateescape", newline="") as file:
            yield Text(file)
    except UnicodeError as error:
        raise InputError(f"It is damaged, or is not {chosen} text ({error}). Give the right --encoding.") from error


def _marked_encoding(start: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if start.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero that accompanies each digit and delimiter.
    even, odd = start[::2].count(0), start[1::2].count(0)
    if 4 * abs(even - odd) > len(start) >= 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None
