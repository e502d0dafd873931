"""The part of a sampler's model that describes X alone, without knockoffs."""

from dataclasses import dataclass

from ..gaussian import ScoreLaw
from ..runtime.arrays import Floats
from .latent import Latent


@dataclass(frozen=True)
class ScoreModel:
    """`scores` are those of the rows of the fit, with one draw for ties. A loaded model has none."""

    latent: Latent
    law: ScoreLaw
    scores: Floats | None
    engine: str
    n_rows: int
