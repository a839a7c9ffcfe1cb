"""Each model against something independent."""

import numpy as np
import pytest
from scipy import optimize, stats
from sklearn.mixture import GaussianMixture

from eda_samplers.models import truncation
from eda_samplers.models.copulas import (
    AliMikhailHaqCopula,
    ClaytonCopula,
    EmpiricalCopula,
    GaussianCopula,
    mean_kendall_tau,
)
from eda_samplers.models.elliptical import StudentT, matrix_root
from eda_samplers.models.interpolant import Interpolant
from eda_samplers.models.joint import Joint
from eda_samplers.models.mixture import Mixture

MEAN, SCALE = np.array([1.0, -2.0]), np.array([[2.0, 1.2], [1.2, 1.0]])


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.mark.parametrize("dof", [1, 4, 50, np.inf])
def test_density(dof, rng):
    points = rng.normal(size=(20, 2))
    reference = stats.multivariate_t(MEAN, SCALE, dof).logpdf(points)
    np.testing.assert_allclose(StudentT(MEAN, matrix_root(SCALE), dof).log_density(points), reference)


def test_t_draws_and_their_gamma_variables(rng):
    points, precisions = StudentT(MEAN, matrix_root(SCALE), 4).sample_with_precisions(20_000, rng)
    reference = stats.multivariate_t(MEAN, SCALE, 4).rvs(20_000, random_state=rng)
    for direction in ([1, 0], [0, 1], [1, -1]):
        assert stats.ks_2samp(points @ direction, reference @ direction).pvalue > 0.01
    assert stats.kstest(precisions, stats.gamma(2, scale=1 / 2).cdf).pvalue > 0.01
    assert stats.kstest((points[:, 1] + 2) * np.sqrt(precisions), "norm").pvalue > 0.01


def test_em_finds_the_maximum_of_scipys_likelihood(rng):
    points = stats.multivariate_t(MEAN, SCALE, 4).rvs(300, random_state=rng)

    def unpack(p):
        root = np.array([[p[2], p[3]], [0, p[4]]])
        return p[:2], root.T @ root

    best = optimize.minimize(lambda p: -stats.multivariate_t(*unpack(p), 4).logpdf(points).sum(), [0, 0, 1, 0, 1]).x
    fitted = StudentT.fit_em(points, 4)
    np.testing.assert_allclose(np.vstack([fitted.mean, fitted.scale]), np.vstack(unpack(best)), atol=1e-4)


def test_moment_matching_recovers_the_scale(rng):
    points = stats.multivariate_t(MEAN, SCALE, 10).rvs(50_000, random_state=rng)
    np.testing.assert_allclose(StudentT.fit_moments(points, 10).scale, SCALE, rtol=0.03)


def test_a_singular_scale_draws_within_the_points_span(rng):
    points = rng.normal(size=(4, 10))
    model = StudentT.fit(points, 4, ddof=1)
    np.testing.assert_allclose(model.scale, np.cov(points.T), atol=1e-12)
    assert np.linalg.matrix_rank(model.sample(50, rng) - model.mean) == 3


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
def test_gaussian_mixture_steps_match_scikit_learn(rng):
    points, means = np.vstack([rng.normal(-2, 1, (150, 2)), rng.normal(2, 0.5, (50, 2))]), [[-1.0, 0], [1, 0]]
    start = Mixture(np.array([0.5, 0.5]), [StudentT(np.array(mean), np.eye(2)) for mean in means])
    ours = start.fit(points, steps=2, min_weight=0.02)
    reference = GaussianMixture(
        2, max_iter=2, tol=0, reg_covar=0, weights_init=[0.5, 0.5], means_init=means, precisions_init=[np.eye(2)] * 2
    ).fit(points)
    np.testing.assert_allclose(ours.weights, reference.weights_)
    np.testing.assert_allclose([each.mean for each in ours.components], reference.means_)
    np.testing.assert_allclose([each.scale for each in ours.components], reference.covariances_)


def test_t_mixture_deletes_a_light_component_and_reaches_the_t_fit(rng):
    points = stats.multivariate_t(MEAN, SCALE, 4).rvs(300, random_state=rng)
    start = Mixture(np.array([0.5, 0.5]), [StudentT(MEAN + shift, np.eye(2), 4) for shift in (0, 100)])
    (survivor,) = start.fit(points, steps=200, min_weight=0.02).components
    np.testing.assert_allclose(survivor.scale, StudentT.fit_em(points, 4).scale, rtol=1e-4)


def amh_tau(theta):
    return (3 * theta - 2) / (3 * theta) - 2 * (1 - theta) ** 2 * np.log(1 - theta) / (3 * theta**2)


@pytest.mark.parametrize(
    ("copula", "tau"),
    [
        *((ClaytonCopula(theta, d), theta / (theta + 2)) for theta, d in [(2, 2), (-0.5, 2), (0.7, 5), (60, 3)]),
        *((AliMikhailHaqCopula(theta, d), amh_tau(theta)) for theta, d in [(0.8, 2), (-0.9, 2), (0.6, 5)]),
        (GaussianCopula(StudentT(np.zeros(3), matrix_root(0.4 * np.eye(3) + 0.6))), 2 / np.pi * np.arcsin(0.6)),
    ],
)
def test_copulas_have_uniform_margins_and_their_kendalls_tau(copula, tau, rng):
    draws = copula.sample(20_000, rng)
    assert min(stats.kstest(column, "uniform").pvalue for column in draws.T) > 0.002
    assert stats.kendalltau(draws[:, 0], draws[:, -1]).statistic == pytest.approx(tau, abs=0.015)
    refitted = type(copula).fit(stats.norm.ppf(draws[:1500])).sample(20_000, rng)
    assert stats.kendalltau(refitted[:, 0], refitted[:, -1]).statistic == pytest.approx(tau, abs=0.05)


def test_mean_kendall_tau(rng):
    points = rng.normal(size=(40, 3)).cumsum(1)
    pairs = [stats.kendalltau(points[:, i], points[:, j]).statistic for i, j in [(0, 1), (0, 2), (1, 2)]]
    assert mean_kendall_tau(points) == pytest.approx(np.mean(pairs))


def test_empirical_copula_keeps_dependence_without_a_grid(rng):
    points = rng.normal(size=(500, 1)) + 0.5 * rng.normal(size=(500, 40))
    draws = EmpiricalCopula.fit(points, 50).sample(5000, rng)
    assert stats.kstest(draws[:, 7], "uniform").pvalue > 0.01
    assert stats.kendalltau(*draws.T[:2]).statistic == pytest.approx(
        stats.kendalltau(*points.T[:2]).statistic, abs=0.03
    )
    assert abs(stats.kendalltau(*EmpiricalCopula.fit(points, 1).sample(5000, rng).T[:2]).statistic) < 0.03


@pytest.mark.parametrize("empirical", [False, True])
def test_margins(empirical, rng):
    points = rng.exponential(size=(20_000, 1))
    draws = Joint.fit(
        points, EmpiricalCopula.fit(points, 1), points.std(0, ddof=1), "empirical" if empirical else "normal"
    ).sample(2000, rng)
    assert stats.kstest(draws[:, 0], (stats.expon() if empirical else stats.norm(1, 1)).cdf).pvalue > 0.01


@pytest.mark.parametrize("limits", [(-1, 2), (0.5, np.inf), (-0.1, 0.1)])
def test_truncated_normal(limits):
    assert truncation.truncated_normal(*limits) == pytest.approx(stats.truncnorm.stats(*limits), abs=1e-12)


def test_interpolant_passes_through_its_points_and_has_their_derivatives(rng):
    points, at = rng.normal(size=(25, 3)), rng.normal(size=3)
    values = np.sin(points).sum(1, keepdims=True)
    model = Interpolant(points, values, [np.eye(3)], np.linalg.qr(rng.normal(size=(3, 3)))[0], 2.0, np.zeros(25))
    np.testing.assert_allclose(model.predict(points), values, atol=1e-6)
    slopes = optimize.approx_fprime(at, lambda z: model.predict(z[None]).item(), 1e-7)
    np.testing.assert_allclose(model.jacobian(at)[:, 0], slopes, atol=1e-5)
    curvature = optimize.approx_fprime(at, lambda z: model.jacobian(z)[:, 0], 1e-7)
    np.testing.assert_allclose(model.hessian(at), curvature, atol=1e-4)
