"""Draw the two pictures of idea.md, beside this file."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from scipy import stats

import vineko_bridge as vk

HERE = Path(__file__).parent

# Gamma margins, and a Clayton copula from a shared frailty: the genes are low together.
rng = np.random.default_rng(0)
uniforms = (1 + rng.exponential(size=(1500, 4)) / rng.gamma(1 / 1.5, size=(1500, 1))) ** (-1 / 1.5)
X = stats.gamma(1.2).ppf(uniforms)
samplers = {"A normal knockoff": vk.GaussianKnockoffs(), "The vine's knockoff": vk.default_sampler()}
columns = {name: sampler.set_params(random_state=0).fit(X).sample(X)[:, 1] for name, sampler in samplers.items()}

figure = Figure((9, 3), layout="constrained")
panels = figure.subplots(1, 3, sharex=True, sharey=True)
for ax, (title, column) in zip(panels, {"The data": X[:, 1], **columns}.items(), strict=True):
    ax.scatter(X[:, 0], column, s=4, alpha=0.4, linewidths=0, color="#0072b2")
    ax.axhline(0, color="grey", linewidth=0.5)
    ax.set(title=title, xlabel="Gene A", xlim=(-0.2, 5), ylim=(-2.5, 5))
    ax.spines[["top", "right"]].set_visible(False)
panels[0].set_ylabel("Gene B, or its knockoff")
figure.savefig(HERE / "idea.png", dpi=100)

table = vk.read_table(HERE.parents[1] / "examples" / "simulated.csv")
selector = vk.KnockoffSelector(engine="python", random_state=1).fit(table.drop(columns="y"), table["y"])
figure = Figure((9, 3.4), layout="constrained")
vk.plot_statistics(selector, figure.subplots())
figure.savefig(HERE / "result.png", dpi=100)
