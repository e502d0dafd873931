"""Which engine fits a family."""

from .. import r


def choose_engine(engine: str, family: str) -> str:
    """Both engines fit every family."""
    return r.resolve_engine(engine, "glmnet")
