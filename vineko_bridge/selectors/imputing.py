"""Which selectors and settings go with multiple imputation. Any other is refused by name."""

from ..data import MULTIPLE
from ..runtime.errors import InputError, check_count


def check_imputations(selector: str, imputes: bool, missing: str, imputations: int | None) -> None:
    if missing == MULTIPLE and not imputes:
        raise InputError(
            f"{selector} cannot pool imputations, so it does not take missing='multiple' (--missing multiple). Use "
            "missing='drop', or CRTSelector (vineko test)."
        )
    if imputations is not None:
        check_count("imputations", imputations, 2)
        if missing != MULTIPLE:
            raise InputError(
                "imputations (--imputations) belongs to missing='multiple' (--missing multiple). Add that."
            )
