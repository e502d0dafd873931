"""Finding the names of a table's samples, and matching them with those of another table."""

import re
from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from itertools import takewhile

from .cells import Cells, Column, Role
from .names import are_row_numbers, caseless, is_id_name, present_names
from .options import ReadOptions
from .spellings import ALWAYS_GAPS, DOUBTFUL_GAPS
from .transposing import SAMPLE

# What --id calls row labels that have no name, as R's merge() does.
ROW_NAMES = "row.names"
_MOST_TEXT_COLUMNS = 50
_NUMBER = re.compile(r"[+-]?[\d.,]+")
_FILE_ENDING = re.compile(r"(?:[._]?aligned\..*|(?:\.(?:sort(?:ed)?|markdup|dedup|bam|sam|cram|cel|gz))+)$", re.I)
_OTHER_SIGN = re.compile(r"[^\w.]")
_STARTS_LIKE_A_WORD = re.compile(r"[^\W\d_]|\.(?!\d)")
_PADDED_NUMBER = re.compile(r"[Xx]0*(\d+)(?:\.0)?")
_NO_NAME = ALWAYS_GAPS | DOUBTFUL_GAPS


@dataclass
class Key:
    """A name for each row, or "" for none. Without a column, these are the names in the header."""

    title: str
    names: list[str]
    column: Column | None
    stated: bool = False

    @cached_property
    def distinct(self) -> Counter[str]:
        return Counter(filter(None, self.names))

    @property
    def repeated(self) -> list[str]:
        return [name for name, count in self.distinct.items() if count > 1]

    @cached_property
    def is_numeric(self) -> bool:
        return all(map(_NUMBER.fullmatch, self.distinct))

    @cached_property
    def counts_rows(self) -> bool:
        return are_row_numbers(self.names)

    @cached_property
    def spellings(self) -> list[dict[str, str]]:
        """For each way to respell names, the name that each spelling stands for, if only one does."""
        names = list(self.distinct)
        as_r = list(map(_as_r_writes, names))
        loose = list(map(_loosely, as_r))
        ways = [names, as_r, loose, loose, loose]
        if any(map(_FILE_ENDING.search, names)):
            shortened = (list(map(_file_stem, names)), _varying_parts(names))
            ways[3:] = [[_loosely(_as_r_writes(name)) for name in way] for way in shortened]
        return [
            {new: name for new, name in zip(way, names, strict=True) if new and uses[new] == 1}
            for way, uses in zip(ways, map(Counter, ways), strict=True)
        ]

    def __str__(self) -> str:
        is_label = self.column is None or (self.column.role is Role.LABEL and self.title in ("", SAMPLE))
        return "the sample names" if is_label else repr(self.title)


def stated_keys(cells: Cells, options: ReadOptions) -> list[Key]:
    """The columns that --id names."""
    stated = present_names([column.name for column in cells.columns.values()], options.id)
    stated |= {""} if ROW_NAMES in options.id else set()
    return [column_key(column, cells, stated=True) for column in cells.columns.values() if column.name in stated]


def possible_keys(cells: Cells, options: ReadOptions) -> list[Key]:
    """The columns that may name the samples, and the header, which does if the variables are in the rows."""
    keys = stated_keys(cells, options)
    if not keys:
        variables = cells.having(Role.VARIABLE, Role.ANNOTATION, Role.DROPPED)
        worded = [column for column in variables if 2 * column.n_texts > cells.n_rows][:_MOST_TEXT_COLUMNS]
        named = [column for column in variables if is_id_name(column.name)][:_MOST_TEXT_COLUMNS]
        for column in dict.fromkeys([*named, *cells.having(Role.LABEL), *variables[:1], *worded]):
            key = column_key(column, cells)
            is_likely = column.role is Role.LABEL or column in named
            numbered = column is variables[0] and all(map(str.isdigit, key.distinct)) if variables else False
            if is_likely or (4 * len(key.distinct) > cells.n_rows > 0 and (numbered or not key.is_numeric)):
                keys.append(key)
    if not cells.transposed:
        keys.append(Key(SAMPLE, [column.name for column in cells.having(Role.VARIABLE)], None))
    return [key for key in keys if key.distinct]


def column_key(column: Column, cells: Cells, stated: bool = False) -> Key:
    names = ["" if name.lower() in _NO_NAME else name for name in column.as_names(cells.n_rows)]
    return Key(column.name, names, column, stated)


def match_names(left: Key, right: Key) -> dict[str, str]:
    """Each name on the left with its partner on the right. Exact matches come first, and then ever looser ones."""
    pairs: dict[str, str] = {}
    for ours, theirs in zip(left.spellings, right.spellings, strict=True):
        taken = set(pairs.values())
        shared = ((name, theirs[new]) for new, name in ours.items() if new in theirs)
        pairs |= {name: other for name, other in shared if name not in pairs and other not in taken}
    return pairs


def can_be_trusted(left: Key, right: Key, n_matched: int) -> bool:
    """Whether a match is no accident. Any two columns of small whole numbers match, row numbers above all."""
    keys = (left, right)
    if not n_matched:
        return False
    if any(key.counts_rows and not (key.stated or is_id_name(key.title)) for key in keys):
        return False
    if left.stated or right.stated:
        return True
    same_title = caseless(left.title) == caseless(right.title)
    is_most = 2 * n_matched >= min(len(key.distinct) for key in keys)
    if left.counts_rows and right.counts_rows:
        return same_title
    if left.is_numeric or right.is_numeric:
        return is_most and (same_title or any(not key.title or is_id_name(key.title) for key in keys))
    return is_most or (n_matched > 1 and all(key.column and not key.repeated for key in keys))


def _as_r_writes(name: str) -> str:
    """R's make.names puts an X before a name that does not start like a word, and a point for every other sign."""
    return _OTHER_SIGN.sub(".", name if _STARTS_LIKE_A_WORD.match(name) else "X" + name)


def _loosely(r_name: str) -> str:
    """Without letter case, and a number without the zeros that a spreadsheet drops or adds."""
    number = _PADDED_NUMBER.fullmatch(r_name)
    return number[1] if number else caseless(r_name)


def _file_stem(name: str) -> str:
    return _FILE_ENDING.sub("", re.split(r"[/\\]", name)[-1])


def _varying_parts(names: list[str]) -> list[str]:
    """Paths of alignments without the folder and the ending that all share, as in run/S1/hits.bam."""
    if len(names) < 2 or not all(map(_FILE_ENDING.search, names)):
        return names
    start = _shared_start(names).rfind("/") + 1
    shared_end = _shared_start([name[::-1] for name in names])[::-1]
    n_cut = len(re.sub(r"^[^\W_]*", "", shared_end))
    return [name[start : len(name) - n_cut] for name in names]


def _shared_start(names: list[str]) -> str:
    return "".join(a for a, _ in takewhile(lambda pair: pair[0] == pair[1], zip(min(names), max(names), strict=False)))
