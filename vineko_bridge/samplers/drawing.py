"""From columns to their knockoffs, in blocks of rows."""

import threading
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from ..copulas import normal_scores
from ..gaussian import DenseLaw, FactorLaw
from ..runtime.arrays import Floats
from ..runtime.errors import InputError
from ..runtime.seeds import stream
from ..runtime.threads import blocks, map_threads, meanwhile, share
from ..runtime.uniforms import random_uniforms
from .latent import Latent

# From all scores and standard normal noise to the knockoffs' scores.
Transform = Callable[[Floats, Floats], Floats]
ROWS_PER_BLOCK = 1024
USE_DEFAULT = "Use vineko_bridge.default_sampler() (--sampler sequential)."
# Margins are many short calls that need the interpreter. Threads that take turns at them lose less than threads
# that interrupt each other, and one thread's margins then overlap another's compiled work.
_MARGINS_TURN = threading.Lock()


@dataclass(frozen=True)
class Drawing:
    """One draw for `columns`, which has a vector for each. `uniforms`, of shape (n, d), replace the drawn noise."""

    latent: Latent
    law: DenseLaw | FactorLaw
    columns: Sequence[Floats] | Floats
    seed: int
    uniforms: Floats | None = None

    @property
    def row_blocks(self) -> list[slice]:
        return blocks(len(self.columns[0]), ROWS_PER_BLOCK)

    def knockoffs(self, transform: Transform, n_jobs: int | None, span: int = 1) -> Floats:
        """Of shape (n, d). The transform takes a `span` of blocks at once."""
        return self._from_blocks(lambda parts: share(self.scores_and_noise, parts), transform, n_jobs, span)

    def begin(self) -> Callable[[Transform, int | None, int], Floats]:
        """Start on the part of `knockoffs` that needs no transform, and return a function that does the rest."""
        begun = {rows.start: meanwhile(partial(self.scores_and_noise, rows)) for rows in self.row_blocks}
        return partial(self._from_blocks, lambda some: [begun.pop(rows.start)() for rows in some])

    def _from_blocks(
        self,
        inputs_of: Callable[[list[slice]], Iterable[tuple[Floats, Floats]]],
        transform: Transform,
        n_jobs: int | None,
        span: int,
    ) -> Floats:
        def scores_of(rows: slice) -> Floats:
            starts = range(rows.start, rows.stop, ROWS_PER_BLOCK)
            inputs = inputs_of([slice(start, min(start + ROWS_PER_BLOCK, rows.stop)) for start in starts])
            return transform(*(np.hstack(side) if len(side) > 1 else side[0] for side in zip(*inputs, strict=True)))

        return self.from_scores(scores_of, n_jobs, span)

    def from_scores(self, scores_of: Callable[[slice], Floats], n_jobs: int | None, span: int = 1) -> Floats:
        """The knockoffs of shape (n, d), from their scores for each `span` of blocks of rows."""
        result = np.empty((len(self.columns), len(self.columns[0])))

        def fill(rows: slice) -> None:
            knockoffs = scores_of(rows)
            if not np.isfinite(knockoffs).all():
                raise InputError(
                    f"The knockoffs are not finite: the data are too extreme for this model. {USE_DEFAULT}"
                )
            with _MARGINS_TURN:
                self.latent.values(knockoffs, self.columns, rows, result)

        map_threads(fill, blocks(result.shape[1], span * ROWS_PER_BLOCK), n_jobs, "Drawing knockoffs")
        return result.T

    def scores_and_noise(self, rows: slice) -> tuple[Floats, Floats]:
        # Numbers are drawn row by row, so the first rows get the same ones however many follow.
        with _MARGINS_TURN:
            intervals = self.latent.intervals(self.columns, rows)
        n, owners = intervals.scores.shape[1], self.latent.column_of_score[: self.latent.block_sizes.sum()]
        ties = partial(stream, self.seed, "ties", rows.start)
        scores = self.law.draw_hidden(intervals, lambda sweep, count: random_uniforms(ties(sweep), (n, count)).T.copy())
        noise = stream(self.seed, "noise", rows.start).standard_normal((n, len(owners))).T.copy()
        if self.uniforms is not None:
            given, firsts = np.unique(owners, return_index=True)
            noise[firsts] = normal_scores(self.uniforms[rows], "noise").T[given]
        return scores, noise
