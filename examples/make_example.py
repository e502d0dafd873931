"""Write simulated.csv: 600 rows of 40 skewed, mixed columns, and a response y.

y depends on the 15 columns whose names start with "signal", and on none of those that start with "noise".
"""

from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats

import vineko_bridge as vk

ROWS, COLUMNS, SIGNALS = 600, 40, 15
MARGINS = [stats.norm(50, 10), stats.lognorm(0.7), stats.poisson(3), stats.gamma(2), stats.bernoulli(0.4)]

rng = np.random.default_rng(1)
uniforms = stats.norm.cdf(vk.simulate_gaussian(ROWS, COLUMNS, rho=0.5, random_state=1))
X = np.column_stack([MARGINS[j % len(MARGINS)].ppf(uniforms[:, j]) for j in range(COLUMNS)]).round(4)
effects = np.zeros(COLUMNS)
effects[rng.choice(COLUMNS, SIGNALS, replace=False)] = 0.35 * rng.choice([-1, 1], SIGNALS)

table = pd.DataFrame(X, columns=[f"{'signal' if effect else 'noise'}_{j + 1}" for j, effect in enumerate(effects)])
table["y"] = (stats.zscore(X) @ effects + rng.standard_normal(ROWS)).round(4)
table.to_csv(Path(__file__).with_name("simulated.csv"), index=False, float_format="%g")
