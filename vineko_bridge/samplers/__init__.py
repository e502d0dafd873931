"""The knockoff samplers, their self-check and tuning, and their file format."""

from .base import KnockoffSource, Sampler
from .catalogue import SAMPLERS, default_sampler, load
from .clustered import ClusteredKnockoffs
from .fixed_x import FixedXKnockoffs
from .gaussian import GaussianKnockoffs
from .gaussian_copula import GaussianCopulaKnockoffs
from .score_model import ScoreModel
from .self_check import SelfCheck
from .sequential import SequentialVineKnockoffs
from .vine import VineKnockoffs

__all__ = [
    "SAMPLERS",
    "ClusteredKnockoffs",
    "FixedXKnockoffs",
    "GaussianCopulaKnockoffs",
    "GaussianKnockoffs",
    "KnockoffSource",
    "Sampler",
    "ScoreModel",
    "SelfCheck",
    "SequentialVineKnockoffs",
    "VineKnockoffs",
    "default_sampler",
    "load",
]
