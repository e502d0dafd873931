"""The paper's vine on its Clayton design, against pyvinecopulib and against itself on two threads."""

from functools import cache, partial

import numpy as np
import pyvinecopulib as pv

import vineko_bridge as vk

ROWS, COLUMNS = 10_000, 50


@cache
def clayton():
    X = vk.simulate_clayton(ROWS, COLUMNS, random_state=0)
    return X, fit(X)


def fit(X, n_jobs=1):
    return vk.VineKnockoffs.paper(s_method="equi", engine="python", n_jobs=n_jobs, random_state=0).fit(X)


def comparisons():
    X, sampler = clayton()
    families = [getattr(pv.BicopFamily, name) for name in ("indep", "gaussian", "clayton", "frank", "gumbel")]
    controls = pv.FitControlsVinecop(family_set=families, selection_criterion="aic", num_threads=1)
    structure = pv.DVineStructure((sampler.order_ + 1).tolist())
    theirs = partial(pv.Vinecop.from_data, pv.to_pseudo_obs(X), structure=structure, controls=controls)
    yield "Vine fit, 10,000 x 50, against pyvinecopulib's d-dimensional vine", partial(fit, X), theirs, 15, 40

    vine, rng = sampler.to_pyvinecopulib(), np.random.default_rng(0)
    for rows, must, aim in ((10_000, 40, 100), (200, 15, 50)):
        theirs = partial(vine.inverse_rosenblatt, rng.random((rows, 2 * COLUMNS)), num_threads=1)
        yield (
            f"Vine sample, {rows:,} rows, against inverse_rosenblatt",
            partial(sampler.sample, X[:rows]),
            theirs,
            must,
            aim,
        )


def thread_comparisons():
    X, sampler = clayton()
    yield "Vine fit, two threads against one", partial(fit, X, 2), partial(fit, X), 1.6, 1.9
    yield "Vine sample, two threads against one", partial(fit(X, 2).sample, X), partial(sampler.sample, X), 1.6, 1.9


def gradient_comparisons():
    """A ratio of 1/6 means that the gradient, with the loss and its own forward pass, costs six sampling passes."""
    from vineko_bridge.samplers.loss import Loss

    sampler, rng = clayton()[1], np.random.default_rng(0)
    vine, loss = sampler.mirrored_, Loss.of(sampler.joint_, 1, 1, 1, whiten=True)
    scores = sampler.latent_.intervals(clayton()[0][:256].T).scores
    noise = rng.standard_normal(scores.shape)

    def gradient():
        knockoffs, pull_back = vine.with_gradient(scores, noise)
        pull_back(loss.evaluate(scores, knockoffs, rng)[1])

    yield (
        "Full gradient, 256 rows, against one sampling pass",
        gradient,
        partial(sampler.sample, clayton()[0][:256]),
        1 / 6,
        1 / 6,
    )
