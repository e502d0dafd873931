"""From a compressed file or standard input to an ordinary file."""

import bz2
import gzip
import io
import lzma
import re
import sys
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from ..runtime.errors import InputError, listing
from ..runtime.files import FilePath
from ..runtime.memory import check_memory
from .cells import TOO_LARGE

STANDARD_INPUT = "-"
ZIP = b"PK\x03\x04"
_CODECS: dict[str, tuple[bytes, Callable[..., io.BufferedIOBase]]] = {
    "gzip": (rb"\x1f\x8b", gzip.open),
    "bzip2": (rb"BZh[1-9](?:1AY&SY|\x17rE8P)", bz2.open),
    "xz": (rb"\xfd7zXZ\x00", lzma.open),
}
_DAMAGE = (EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, gzip.BadGzipFile)
_MOST_LAYERS = 3
_PIECE = 2**24
# Less than this does not show how well the whole file is compressed.
_ENOUGH_TO_PROJECT = 2**26
# A table in memory, with the copies made while it is read, is at least this many times its text.
_GROWTH = 2


@contextmanager
def unpacked(path: FilePath) -> Iterator[Path]:
    """The file itself, or a temporary one with its content and, for the sake of the suffix, its inner name."""
    if path == STANDARD_INPUT or _compression(_ordinary_file(Path(path))):
        with tempfile.TemporaryDirectory(prefix="vineko-") as folder:
            yield _unpack(_save_standard_input(Path(folder)) if path == STANDARD_INPUT else Path(path), Path(folder))
    else:
        yield Path(path)


def first_bytes(path: Path) -> bytes:
    with open(path, "rb") as file:
        return file.read(2**16)


def _ordinary_file(path: Path) -> Path:
    if not path.exists():
        raise InputError("There is no such file.")
    if path.is_dir():
        raise InputError("It is a directory. Give a table file.")
    if not path.is_file():
        raise InputError("It is not an ordinary file. Give a table file, or - for standard input.")
    return path


def _compression(path: Path) -> str | None:
    start = first_bytes(path)
    if start.startswith(ZIP) and path.suffix.lower() != ".xlsx" and zipfile.is_zipfile(path):
        try:
            with zipfile.ZipFile(path) as archive:
                return None if "[Content_Types].xml" in archive.namelist() else "zip"
        except (*_DAMAGE, ValueError, NotImplementedError):
            return None  # The workbook's reader names the damage.
    return next((name for name, (signature, _) in _CODECS.items() if re.match(signature, start)), None)


def _save_standard_input(folder: Path) -> Path:
    if sys.stdin is None or sys.stdin.isatty():
        raise InputError("Nothing is piped in. Pipe a table into the command, or give a file name.")
    _copy(sys.stdin.buffer.read, folder / "input", lambda size: size)
    return folder / "input"


def _unpack(path: Path, folder: Path) -> Path:
    for layer in range(_MOST_LAYERS + 1):
        if not (kind := _compression(path)):
            return path
        target = folder / f"layer{layer}"
        try:
            path = _unzip(path, target) if kind == "zip" else _decompress(path, target, kind)
        except (*_DAMAGE, OSError) as error:
            if isinstance(error, OSError) and error.errno:
                raise InputError(f"It cannot be unpacked into {folder.parent}: {error.strerror}.") from error
            raise InputError(f"It is a damaged or cut-off {kind} file ({error}). Copy it again.") from error
    raise InputError("It is an archive within several others. Unpack it first.")


def _unzip(path: Path, target: Path) -> Path:
    with zipfile.ZipFile(path) as archive:
        # macOS adds hidden files of its own.
        members = [m for m in archive.infolist() if not m.is_dir() and not Path(m.filename).name.startswith(".")]
        if len(members) != 1:
            raise InputError(
                f"It is a zip archive of {len(members)} files ({listing(m.filename for m in members)}). Unpack it and "
                "give the table, or save the table as CSV or xlsx."
            )
        _check_room(members[0].file_size)
        target = _with_suffix_of(members[0].filename, target)
        try:
            with archive.open(members[0]) as member:
                _copy(member.read, target, lambda size: size)
        except RuntimeError as error:
            raise InputError("It has a password, or a rare kind of compression. Unpack it first.") from error
    return target


class _SlowStart(io.BufferedReader):
    """Hands out its first bytes a few at a time, so that its position shows how much a decompressor has used."""

    def read(self, size: int | None = -1) -> bytes:
        return super().read(min(size, 64 + self.tell() // 8) if size and size > 64 else size)


def _decompress(path: Path, target: Path, kind: str) -> Path:
    name = re.sub(r"(?i)\.(?:b?gz|bz2|xz)$", "", path.name)
    target, packed_size = _with_suffix_of(name, target), path.stat().st_size
    with _SlowStart(io.FileIO(path)) as packed, _CODECS[kind][1](packed) as stream:
        _copy(stream.read, target, lambda size: size * packed_size / packed.tell())
    return target


def _with_suffix_of(name: str, target: Path) -> Path:
    return target.with_name(target.name + "".join(re.findall(r"\.\w{1,10}(?=(?:\.\w{1,10})?$)", name)))


def _copy(read: Callable[[int], bytes], target: Path, projected: Callable[[int], float]) -> None:
    """`projected` gives the size of the whole from the size so far."""
    with open(target, "wb") as file:
        while piece := read(_PIECE):
            file.write(piece)
            if file.tell() >= _ENOUGH_TO_PROJECT:
                _check_room(projected(file.tell()))


def _check_room(n_bytes: float) -> None:
    check_memory(_GROWTH * n_bytes, f"It unpacks to about {n_bytes / 1e9:.1f} GB. Reading that", TOO_LARGE)
