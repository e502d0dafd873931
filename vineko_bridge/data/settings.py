"""What a selector or a sampler asks of the preparation of its table."""

from dataclasses import dataclass

from .frames import Columns
from .schema import Kinds, Schema
from .units import Groups, Units


@dataclass(frozen=True)
class Settled:
    """What a fitted sampler has already decided: the columns' levels and units, and which are not tested."""

    schema: Schema
    units: Units
    fixed: frozenset[int]
    redundant: frozenset[int]


@dataclass(frozen=True)
class Settings:
    """The selectors' settings of these names. A sampler that is already fitted needs all of its columns."""

    groups: Groups = None
    keep: Columns = None
    kinds: Kinds = None
    missing: str = "raise"
    group_correlation: float = 0.9
    set_aside: bool = True
    settled: Settled | None = None
    pool: bool = True  # rare levels
    for_tests: bool = False  # They can test a column beside its own cut, and must know of sums that filled gaps hide.
    for_sets: bool = False  # Their members may determine each other.
