"""Which engine fits a family."""

from .. import r
from ..runtime.errors import EngineError


def choose_engine(engine: str, family: str) -> str:
    if family != "cox":
        return r.resolve_engine(engine, "glmnet")
    if engine == "python" or not r.available("glmnet"):
        raise EngineError(
            "The Cox family runs only on R's glmnet. Use engine='r' (--engine r); `vineko doctor` says how to "
            "install what is missing."
        )
    return "r"
