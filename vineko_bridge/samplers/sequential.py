"""Sequential vine knockoffs: one short D-vine regression for each column."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial

import numpy as np

from ..copulas import FAMILY_NAMES, EdgeChoice
from ..data import Columns, Groups, Kinds
from ..gaussian import FactorJoint, JointGaussian
from ..margins import Bounds
from ..runtime.arrays import Floats
from ..runtime.errors import check_flag, tally
from ..runtime.seeds import Seed, stream
from ..runtime.threads import blocks
from .copula import CopulaSampler
from .drawing import ROWS_PER_BLOCK, Drawing, Transform
from .steps import FittedSteps, Step, draw_sequence, fit_steps


class SequentialVineKnockoffs(CopulaSampler):
    """Knocks off one column at a time, given the other columns and the knockoffs drawn so far.

    Each column is tied by a pair copula to its Gaussian prediction from those, and the size of what is left by a
    second one to the scatter of its neighbours. With Gaussian edges this is `GaussianCopulaKnockoffs`. Groups,
    categories and columns that are mostly one value always take the Gaussian step, as do all columns under the
    factor model.

    Parameters
    ----------
    families : names of pair-copula families, or None for all
        An edge is Gaussian unless another of these clearly wins.
    quick : bool
        Fit ties in fewer sweeps and in single precision, take margins="auto" as "empirical", and try fewer copulas and
        neighbours. In a selector, the first knockoffs are then those that the fit itself has drawn. A seed gives
        other knockoffs.

    The other parameters and attributes are those of `CopulaSampler` and `Sampler`.

    Examples
    --------
    >>> import numpy as np
    >>> X = np.random.default_rng(0).exponential(size=(200, 4))
    >>> bool((SequentialVineKnockoffs(random_state=0).fit(X).sample(X) > 0).all())
    True
    """

    key = "sequential"
    steps_: tuple[Step, ...]

    def __init__(
        self,
        *,
        families: Iterable[str] | None = None,
        s_method: str = "mvr",
        s_solver: str = "newton",
        correlation: str = "auto",
        margins: str = "auto",
        bounds: Bounds = None,
        engine: str = "auto",
        groups: Groups = None,
        keep: Columns = None,
        kinds: Kinds = None,
        quick: bool = False,
        n_jobs: int | None = None,
        random_state: Seed = None,
    ) -> None:
        super().__init__(
            s_method=s_method,
            s_solver=s_solver,
            correlation=correlation,
            margins=margins,
            bounds=bounds,
            engine=engine,
            groups=groups,
            keep=keep,
            kinds=kinds,
            n_jobs=n_jobs,
            random_state=random_state,
        )
        self.families = families
        self.quick = quick

    def family_counts(self) -> dict[str, list[int]]:
        """For each family, its number of edges in the first and in the second tree of the regressions."""
        plain = self.joint_.n_tested - len(self.steps_)
        counts = {name: [plain * (name == "gaussian"), plain * (name == "independence")] for name in FAMILY_NAMES}
        for step in self.steps_:
            for tree, code in enumerate(step.edges["family"]):
                counts[FAMILY_NAMES[code]][tree] += 1
        return counts

    def _check_settings(self) -> None:
        check_flag("quick", self.quick)
        self._choice()

    def _choice(self) -> EdgeChoice:
        return replace(EdgeChoice.checked(self.families, "gaussian_first", False), coarse=self.quick)

    def _fit_dependence(self, scores: Floats) -> None:
        dense = self.joint_ if isinstance(self.joint_, JointGaussian) else None
        self.steps_ = self._fit_steps(dense, scores, stream(self.seed_, "steps")).steps if dense else ()

    def _fit_and_begin(self, scores: Floats, drawing: Drawing) -> Callable[[], Floats]:
        """The fit draws the hidden scores, and most or all of the knockoffs. A quick sampler keeps those."""
        if not (self.quick and isinstance(self.joint_, JointGaussian)):
            return super()._fit_and_begin(scores, drawing)
        rng, knockoffs = stream(drawing.seed, "steps"), np.empty((self.joint_.n_tested, scores.shape[1]))
        self.steps_, rows, drawn = self._fit_steps(self.joint_, scores, rng)
        knockoffs[:, rows], others = drawn, np.delete(np.arange(scores.shape[1]), rows)
        for some in (others[part] for part in blocks(len(others), ROWS_PER_BLOCK)):
            noise = rng.standard_normal((len(knockoffs), len(some)))
            knockoffs[:, some] = self._transform()(scores.take(some, axis=1), noise)
        return partial(drawing.from_scores, lambda block: knockoffs[:, block], self.n_jobs, self._span)

    def _fit_steps(self, joint: JointGaussian, scores: Floats, rng: np.random.Generator) -> FittedSteps:
        # Where most rows share one value, the score is mostly a Gaussian draw, which no other family describes.
        sizes = joint.block_sizes
        candidates = [
            part.start
            for _, margin, part in self.latent_.parts(tested_only=True)
            if part.start >= sizes[sizes > 1].sum() and margin.largest_share <= 0.5
        ]
        return fit_steps(joint, scores, candidates, self._choice(), rng)

    @property
    def _span(self) -> int:
        """A step is many short calls, which cost as much as its arithmetic on one block."""
        return 2 if self.steps_ else 1

    def _transform(self) -> Transform:
        if isinstance(self.joint_, FactorJoint):
            return self.joint_.knockoffs
        return partial(draw_sequence, self.joint_, self.steps_)

    def _advice(self) -> tuple[str, str]:
        return (
            "Use margins='auto' or 'empirical' and leave `kinds` to be detected, or drop those columns.",
            "Such columns are often functions of others, such as ratios: drop some, or group them (groups='auto'). "
            "check_fdr (vineko diagnose --check-fdr) measures the FDR on this table.",
        )

    def _describe_dependence(self) -> list[str]:
        return [f"first edges: {tally({name: trees[0] for name, trees in self.family_counts().items()})}"]
