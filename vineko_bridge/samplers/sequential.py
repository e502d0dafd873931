"""Sequential vine knockoffs: one short D-vine regression for each column."""

from collections.abc import Callable, Iterable
from functools import partial

from ..copulas import FAMILY_NAMES, EdgeChoice
from ..data import Columns, Groups, Kinds
from ..gaussian import FactorJoint
from ..margins import Bounds
from ..runtime.arrays import Floats
from ..runtime.errors import tally
from ..runtime.seeds import Seed, stream
from .copula import CopulaSampler
from .steps import Step, draw_sequence, fit_steps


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

    def family_counts(self) -> dict[str, list[int]]:
        """For each family, its number of edges in the first and in the second tree of the regressions."""
        plain = self.joint_.n_tested - len(self.steps_)
        counts = {name: [plain * (name == "gaussian"), plain * (name == "independence")] for name in FAMILY_NAMES}
        for step in self.steps_:
            for tree, code in enumerate(step.edges["family"]):
                counts[FAMILY_NAMES[code]][tree] += 1
        return counts

    def _check_settings(self) -> None:
        self._choice()

    def _choice(self) -> EdgeChoice:
        return EdgeChoice.checked(self.families, "gaussian_first", False)

    def _fit_dependence(self, scores: Floats) -> None:
        if isinstance(self.joint_, FactorJoint):
            self.steps_ = ()
            return
        # Where most rows share one value, the score is mostly a Gaussian draw, which no other family describes.
        sizes, rng = self.joint_.block_sizes, stream(self.seed_, "steps")
        candidates = [
            part.start
            for _, margin, part in self.latent_.parts(tested_only=True)
            if part.start >= sizes[sizes > 1].sum() and margin.largest_share <= 0.5
        ]
        self.steps_ = fit_steps(self.joint_, scores, candidates, self._choice(), rng)

    def _transform(self) -> Callable[[Floats, Floats], Floats]:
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
