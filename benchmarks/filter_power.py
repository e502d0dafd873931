"""The filter's errors and power on simulated tables, which need no outside data.

python benchmarks/filter_power.py [statistics] [s-vectors] [promises] [fixed-x] [knockpy]

Each table has 200 rows and 50 columns from the processes of Kurz (2022), and the sampler is fitted on 10,000 others.
A cell is the error and the power. All methods in a row see the same tables, responses and knockoffs.
"""

import sys
import warnings
from functools import cache

import numpy as np
from scipy import stats

import vineko_bridge as vk
from vineko_bridge.procedures import FdrRule, KFwerRule, PferRule

REPEATS, ROWS, COLUMNS, AMPLITUDE = 100, 200, 50, 9
PROCESSES = {"Gaussian copula": vk.simulate_gaussian_copula, "Clayton": vk.simulate_clayton}


@cache
def tables(process, s_method="me", n_draws=1):
    """Each table with its knockoff draws."""
    x = PROCESSES[process](10_000 + REPEATS * ROWS, COLUMNS, random_state=0)
    sampler = vk.default_sampler(0).set_params(engine="python", s_method=s_method).fit(x[:10_000])
    draws = np.array([sampler.sample(x[10_000:], random_state=seed, check=False) for seed in range(n_draws)])
    return list(zip(np.split(x[10_000:], REPEATS), np.split(draws, REPEATS, axis=1), strict=True))


def respond(x, shape, effects, seed):
    """y, and which columns it depends on."""
    ranks = stats.zscore(stats.rankdata(x, axis=0))
    y, beta = vk.sparse_response(stats.zscore(x) if shape == "linear" else ranks, effects, AMPLITUDE, seed)
    if shape == "products":
        true = ranks[:, beta != 0]
        y += AMPLITUDE / np.sqrt(ROWS) * np.sum(true[:, ::2] * true[:, 1::2], axis=1)
    return y, beta != 0


def cell(selections):
    """From pairs of masks: the selected columns, and the true ones."""
    shares = [(np.sum(chosen & ~true) / max(1, chosen.sum()), chosen[true].mean()) for chosen, true in selections]
    (fdr, power), errors = np.mean(shares, axis=0), stats.sem(shares)
    return f"{fdr:.3f}±{errors[0]:.3f} / {power:.2f}±{errors[1]:.2f}"


def measure(problems, shape, statistic):
    def selections():
        for seed, (x, draws) in enumerate(problems):
            y, true = respond(x, shape, 20, seed)
            W = vk.knockoff_statistic(x, draws[0], y, statistic, "python", seed)
            yield vk.knockoff_threshold(W, 0.1) <= W, true

    return f"{getattr(statistic, '__name__', statistic)} {cell(selections())}"


def statistics():
    for process in PROCESSES:
        for shape in ("linear", "rank", "products"):
            cells = [measure(tables(process), shape, name) for name in ("lasso", "additive", "adaptive", "mlr")]
            print(process, shape, *cells, sep=" | ", flush=True)


def s_vectors():
    for s_method in ("me", "mvr", "sdp", "equi"):
        print(s_method, measure(tables("Clayton", s_method), "linear", "adaptive"), sep=" | ", flush=True)


def promises():
    """Four effects, which is below the floor of knockoff+."""
    results = []
    for seed, (x, draws) in enumerate(tables("Gaussian copula", n_draws=10)):
        y, true = respond(x, "linear", 4, seed)
        results.append((np.array([vk.knockoff_statistic(x, k, y, "lasso", "python", seed) for k in draws]), true))
    for rule in (FdrRule(0.1, 1, None, False), PferRule(1), PferRule(2), KFwerRule(5, 0.1)):
        for n_draws in (1, 10):
            selections = [(rule.apply(W[:n_draws]).selected, true) for W, true in results]
            false = np.array([np.sum(chosen & ~true) for chosen, true in selections])
            counts = f"false {false.mean():.2f}±{stats.sem(false):.2f}, five or more {np.mean(false >= 5):.2f}"
            print(rule, f"{n_draws} draws", counts, cell(selections), sep=" | ", flush=True)


def fixed_x():
    """A random two-level design, with the 101 rows that 50 factors need and 27 more."""
    x = np.random.default_rng(0).choice([-1.0, 1.0], (128, COLUMNS))
    for statistic in ("lasso_path", "mlr"):
        selector = vk.KnockoffSelector(vk.FixedXKnockoffs(), statistic=statistic, engine="python")
        settings = {"n_repeats": REPEATS, "n_effects": 20, "amplitude": 6, "shapes": "linear", "random_state": 0}
        print(statistic, vk.check_fdr(x, selector, **settings).table.round(3), sep="\n", flush=True)


def knockpy():
    from knockpy import mlr

    def fit(model, x, knockoffs, y):
        sides = (np.ascontiguousarray(stats.zscore(side)) for side in (x, knockoffs))
        return model.fit(*sides, y=np.array(y), groups=None)

    def linear(*data):
        return fit(mlr.MLR_Spikeslab(), *data)

    def splines(*data):
        return fit(mlr.MLR_Spikeslab_Splines(), *data)

    np.random.seed(0)  # noqa: NPY002 (knockpy uses the global state)
    for process in PROCESSES:
        for shape in ("linear", "rank"):
            cells = [measure(tables(process)[:25], shape, statistic) for statistic in ("mlr", linear, splines)]
            print(process, shape, *cells, sep=" | ", flush=True)


PARTS = {part.__name__.replace("_", "-"): part for part in (statistics, s_vectors, promises, fixed_x, knockpy)}

if __name__ == "__main__":
    if set(sys.argv[1:]) - set(PARTS):
        sys.exit(__doc__)
    warnings.simplefilter("ignore")
    for name in sys.argv[1:] or PARTS:
        PARTS[name]()
