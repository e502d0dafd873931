"""Which engine fits a family."""

from .. import r
from ..runtime.errors import EngineError


def choose_engine(engine: str, family: str) -> str:
    if family == "cox" and engine == "python":
        raise EngineError("The Cox family runs only on R's glmnet. Use engine='r'; `vineko doctor` checks for it.")
    try:
        return r.resolve_engine("r" if family == "cox" else engine, "glmnet")
    except EngineError as error:
        raise EngineError(f"The Cox family has no Python engine. {error}" if family == "cox" else str(error)) from error
