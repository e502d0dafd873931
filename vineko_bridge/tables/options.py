"""The choices that settle what a file leaves open."""

from collections.abc import Sequence
from dataclasses import dataclass

from ..runtime.errors import InputError, check_choice, check_count

_SPELLED_OUT = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";", "point": "."}


@dataclass(frozen=True)
class ReadOptions:
    """One field for each reading flag of the command. None means: work it out from the file."""

    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    thousands: str | None = None
    header_row: int | None = None
    sheet: str | int | None = None
    na_values: Sequence[str] = ()
    categorical: Sequence[str] = ()
    drop: Sequence[str] = ()

    def __post_init__(self) -> None:
        for field in ("delimiter", "decimal", "thousands"):
            given = getattr(self, field)
            object.__setattr__(self, field, _SPELLED_OUT.get(given, given))
        for field in ("na_values", "categorical", "drop"):
            given = getattr(self, field)
            object.__setattr__(self, field, (given,) if isinstance(given, str) else tuple(map(str, given or ())))
        if self.delimiter is not None and (len(self.delimiter) != 1 or self.delimiter in '"\r\n'):
            raise InputError(f"--delimiter must be one character, or the word tab, not {self.delimiter!r}.")
        if self.decimal is not None:
            check_choice("--decimal", self.decimal, (".", ","))
        if self.thousands is not None:
            check_choice("--thousands", self.thousands, (",", ".", " ", "'"))
            if self.thousands == self.decimal:
                raise InputError(f"--decimal and --thousands must differ, but both are {self.decimal!r}.")
        if self.header_row is not None:
            check_count("--header-row", self.header_row)

    @property
    def mark(self) -> str | None:
        """The decimal mark that the options state or imply."""
        return self.decimal or {",": ".", ".": ","}.get(self.thousands or "")
