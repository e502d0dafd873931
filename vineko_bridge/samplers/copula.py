"""What the copula samplers share: fitted margins."""

from collections.abc import Callable
from typing import Any

from .. import r
from ..data import per_column
from ..margins import MARGINS, Margin, fit_margin
from ..runtime.arrays import Floats
from ..runtime.errors import check_choice
from ..runtime.seeds import Seed
from .base import PAPER_GAUSSIAN, Sampler

PAPER_COPULA: dict[str, Any] = PAPER_GAUSSIAN | {"margins": "kde1d"}


class CopulaSampler(Sampler):
    """A `Sampler` with a margin fitted to each column.

    Parameters
    ----------
    margins : {"auto", "kde1d", "empirical"}
        "auto" is kde1d on a scale that removes bounds and long tails, or the empirical margin where that fails a
        check. "kde1d" is the paper's plain fit, which ignores ties. With the other two, tied columns are discrete.
    bounds : dict from columns to (lower, upper)
        None stands for no bound. By default a column of one sign is bounded at 0, and one of shares also at 1.
    engine : {"auto", "r", "python"}
        Whose kde1d is used: R's, or pyvinecopulib's. "auto" takes R's if it loads.
    n_jobs : int or None
        Threads. The result does not depend on it.
    """

    def __init__(
        self,
        *,
        s_method: str = "mvr",
        s_solver: str = "newton",
        correlation: str = "auto",
        margins: str = "auto",
        bounds: Any = None,
        engine: str = "auto",
        groups: Any = None,
        keep: Any = None,
        kinds: Any = None,
        n_jobs: int | None = None,
        random_state: Seed = None,
    ) -> None:
        super().__init__(
            s_method=s_method,
            s_solver=s_solver,
            correlation=correlation,
            groups=groups,
            keep=keep,
            kinds=kinds,
            random_state=random_state,
        )
        self.margins = margins
        self.bounds = bounds
        self.engine = engine
        self.n_jobs = n_jobs

    def _margin_fitter(self, values: Floats) -> tuple[str, Callable[[int], Margin]]:
        check_choice("margins", self.margins, MARGINS)
        check_choice("engine", self.engine, r.ENGINES)
        engine = "python" if self.margins == "empirical" else r.resolve_engine(self.engine, "kde1d")
        names = self.schema_.names
        kinds = per_column(names, self.kinds, "kinds") | dict.fromkeys(self.schema_.levels, "discrete")
        bounds = per_column(names, self.bounds, "bounds")
        return engine, lambda j: fit_margin(values[j], names[j], self.margins, engine, kinds.get(j), bounds.get(j))
