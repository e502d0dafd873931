import cvxpy
import numpy as np
import pytest
from scipy import optimize, stats
from support import gaussian_rows, random_correlation, toeplitz

import vineko_bridge as vk
from vineko_bridge.gaussian import Intervals, JointGaussian
from vineko_bridge.gaussian.correlation import _WEIGHTS, _held_out_loss


@pytest.mark.parametrize("method", ["mvr", "me", "sdp", "equi"])
@pytest.mark.parametrize("R", [random_correlation(12), toeplitz(30, 0.999), np.eye(3), np.eye(1)])
def test_every_s_vector_is_strictly_feasible(method, R):
    s = vk.solve_s(R, method)
    assert s.min() > 0
    assert np.linalg.eigvalsh(2 * R - np.diag(s))[0] > 0


@pytest.mark.parametrize("solver", ["newton", "cvxpy"])
def test_the_sdp_reaches_the_optimum_of_cvxpy(solver):
    R, s = random_correlation(20), cvxpy.Variable(20)
    best = cvxpy.Problem(cvxpy.Maximize(cvxpy.sum(s)), [s >= 0, s <= 1, 2 * R - cvxpy.diag(s) >> 0]).solve("CLARABEL")
    assert vk.solve_s(R, "sdp", solver).sum() == pytest.approx(best, rel=1e-3)


@pytest.mark.parametrize(("method", "loss"), [("mvr", lambda e: np.sum(1 / e)), ("me", lambda e: -np.log(e).sum())])
def test_mvr_and_entropy_match_a_general_optimiser(method, loss):
    R = random_correlation(4)

    def objective(s):
        eigenvalues = np.linalg.eigvalsh(np.block([[R, R - np.diag(s)], [R - np.diag(s), R]]))
        return loss(eigenvalues) if eigenvalues[0] > 0 else np.inf

    options = {"xatol": 1e-7, "fatol": 1e-10, "maxiter": 5000}
    best = optimize.minimize(objective, np.full(4, 0.05), method="Nelder-Mead", options=options)
    np.testing.assert_allclose(vk.solve_s(R, method), best.x, rtol=1e-3)


def test_equicorrelation_has_its_closed_form():
    assert vk.solve_s(0.3 * np.eye(5) + 0.7, "equi") == pytest.approx(0.6, rel=1e-3)


@pytest.mark.parametrize("matrix", [np.ones((2, 2)), 2 * np.eye(2), np.ones((2, 3)), [[1, np.nan], [np.nan, 1]]])
def test_other_matrices_are_refused(matrix):
    with pytest.raises(vk.InputError, match="correlation matrix"):
        vk.solve_s(matrix)


def test_h_is_unchanged_by_swapping_a_block_given_the_fixed_scores():
    R = toeplitz(7, 0.9)
    factor = JointGaussian.solve(R, np.array([3, 2, 1]), "mvr", "newton").factor()
    H, swap = factor @ factor.T, np.r_[7:10, 3:7, 0:3, 10:13]
    np.testing.assert_allclose(H[:7, :7], R, atol=1e-12)
    np.testing.assert_allclose(H[np.ix_(swap, swap)], H, atol=1e-12)
    assert 1 - H[1, 8] > 2 * vk.solve_s(R)[1]


def test_hidden_scores_are_truncated_normal_given_the_others():
    n, rng = 20_000, np.random.default_rng(0)
    intervals = Intervals(np.ones((2, n)), np.array([1]), np.full((1, n), -0.5), np.full((1, n), 1.0))
    drawn = intervals.draw(np.linalg.inv(toeplitz(2, 0.8)), lambda _: rng.random((1, n)))[1]
    assert stats.kstest(drawn, stats.truncnorm(-1.3 / 0.6, 0.2 / 0.6, 0.8, 0.6).cdf).pvalue > 0.01


def test_the_correlation_behind_binary_columns_is_recovered():
    sampler = vk.GaussianCopulaKnockoffs(random_state=0).fit(gaussian_rows(10_000, 4, 0.7) > 0.5)
    np.testing.assert_allclose(sampler.correlation_, toeplitz(4, 0.7), atol=0.05)


@pytest.mark.parametrize("d", [5, 30])
def test_the_leave_one_out_formula_equals_leaving_rows_out(d):
    x, weight = stats.zscore(gaussian_rows(15, d)), _WEIGHTS[40]
    losses = []
    for row in range(15):
        rest = np.delete(x, row, axis=0)
        model = stats.multivariate_normal(rest.mean(0), (1 - weight) * np.cov(rest.T, ddof=0) + weight * np.eye(d))
        losses.append(-2 * model.logpdf(x[row]) - d * np.log(2 * np.pi))
    assert _held_out_loss(x.T, _WEIGHTS)[40] == pytest.approx(np.mean(losses))


def test_wide_data_are_shrunk_without_weakening_strong_pairs():
    X = gaussian_rows(80, 200, 0.8)
    estimate = vk.GaussianKnockoffs(random_state=0).fit(X).correlation_
    assert np.abs(estimate - toeplitz(200, 0.8)).mean() < np.abs(np.corrcoef(X.T) - toeplitz(200, 0.8)).mean() / 3
    assert np.diagonal(estimate, 1).mean() == pytest.approx(0.8, abs=0.02)
    with pytest.raises(vk.InputError, match="more rows than columns"):
        vk.GaussianKnockoffs.paper().fit(X)
