"""Time and memory at large sizes. Each case runs in a process of its own."""

import resource
import subprocess
import sys
from functools import partial

import numpy as np
from timing import seconds

import vineko_bridge as vk


def peak_megabytes():
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)


def samplers():
    paper = vk.VineKnockoffs.paper(s_method="equi", random_state=0)
    return {"vine": paper.set_params(engine="python"), "default": vk.default_sampler(0).set_params(engine="python")}


def rows():
    X = vk.simulate_clayton(100_000, random_state=0)
    for name, sampler in samplers().items():
        sampler.fit(X[:1000])
        for n in (10_000, 30_000, 100_000):
            fit, draw = seconds(partial(sampler.fit, X[:n])), seconds(partial(sampler.sample, X[:n]))
            print(f"{name}, {n:,} x 50: fit {fit:.2f} s, sample {draw:.2f} s")


def million():
    part = vk.simulate_clayton(10_000, random_state=0)
    fitted = {name: sampler.fit(part) for name, sampler in samplers().items()}
    X = np.tile(part, (100, 1))
    for name, sampler in fitted.items():
        took = seconds(partial(sampler.sample, X))
        beyond = peak_megabytes() - 2 * X.nbytes / 1e6
        print(f"{name}, sample 1,000,000 x 50: {took:.1f} s, {beyond:.0f} MB in all beyond input and output")


def wide():
    X, sampler = vk.simulate_gaussian_copula(1000, 5000, rho=0.5, random_state=0), samplers()["default"]
    took = seconds(lambda: sampler.fit(X).sample(X))
    print(f"default, 1,000 x 5,000, fit and draw: {took:.0f} s, {peak_megabytes():.0f} MB")


def sdp():
    correlation = np.corrcoef(vk.simulate_gaussian(5000, 1000, rho=0.5, random_state=0).T)
    print(f"SDP s-vector, d = 1,000: {seconds(partial(vk.solve_s, correlation, 'sdp')):.1f} s")


CASES = {case.__name__: case for case in (rows, million, wide, sdp)}


def report():
    for name in CASES:
        subprocess.run([sys.executable, __file__, name], check=True)


if __name__ == "__main__":
    CASES[sys.argv[1]]()
