"""The protease positions selected for resistance to amprenavir, against the treatment-selected ones.

python benchmarks/hiv.py FOLDER    (which holds hiv_apv.csv and hiv_tsm.csv; Rhee et al., 2005 and 2006)
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

import vineko_bridge as vk

folder = Path(sys.argv[1])
table = pd.read_csv(folder / "hiv_apv.csv")
listed = set(pd.read_csv(folder / "hiv_tsm.csv").query("drug_class == 'PI'")["position"])
counts = []
for seed in range(20):
    selector = vk.KnockoffSelector(fdr=0.2, engine="python", random_state=seed)
    selector.fit(table.drop(columns="logfold"), table["logfold"])
    positions = {int(name[1:].partition(".")[0]) for name in selector.selected_}
    counts.append((len(positions & listed), len(positions - listed)))
print("Mean over 20 seeds: {:.1f} listed and {:.1f} unlisted positions".format(*np.mean(counts, axis=0)))
