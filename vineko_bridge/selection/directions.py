"""The direction of each promising variable's effect."""

from collections.abc import Hashable

import numpy as np
import pandas as pd
from sklearn.linear_model import RidgeCV

from ..data import Schema, one_hot, standardised
from ..runtime.arrays import Mask
from .response import Response


def effect_directions(frame: pd.DataFrame, promising: Mask, response: Response) -> dict[Hashable, str]:
    """Signs from one ridge regression on the promising columns. Unordered categories and classes have none."""
    if response.family == "multinomial" or not promising.any():
        return {}
    frame = frame.loc[:, promising]
    schema = Schema.of(frame)
    x, columns = one_hot(schema.encode(frame), schema)
    slopes = RidgeCV(len(frame) * np.geomspace(1e-4, 0.1, 7)).fit(standardised(x).T, response.as_number()).coef_
    signed = [(j, slope) for j, slope in zip(columns, slopes, strict=True) if slope and j not in schema.unordered]
    return {schema.names[j]: "positive" if slope > 0 else "negative" for j, slope in signed}
