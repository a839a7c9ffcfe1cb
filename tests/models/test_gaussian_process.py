import numpy as np
import pytest
from scipy import optimize, stats
from sklearn.gaussian_process import GaussianProcessRegressor, kernels

from eda_samplers.models import ensemble
from eda_samplers.models.features import Numbers, Scaled
from eda_samplers.models.gaussian_process import (
    NOISE,
    GaussianProcess,
    NegativeLogPosterior,
    NoiseVariances,
    Posterior,
    inverse_root,
)
from eda_samplers.models.hyperparameters import Hyperparameter, LogNormal
from eda_samplers.models.kernels import Constant, Matern, Variance
from eda_samplers.models.study_data import penalty_threshold
from eda_samplers.models.subsets import representative
from eda_samplers.models.transform import LogTransform

RNG = np.random.default_rng(0)
X = RNG.random((20, 3))
Y = RNG.normal(size=(20, 1))
NEW = RNG.random((5, 3))
UNIFORM = NoiseVariances.uniform(20)
LENGTHS = Hyperparameter("lengths", LogNormal(0.5, 1), size=3)
CORRELATION = Matern(Scaled(Numbers(np.arange(3)), LENGTHS))
KERNEL = Variance(Hyperparameter("signal", LogNormal(1.5, 1))) * CORRELATION + Constant(1)
PROCESS = GaussianProcess.at_prior_medians(KERNEL, LogNormal(0.04, 2)).at({"lengths": np.array([0.3, 0.5, 2])})


def reference(x, y):
    kernel = 1.5 * kernels.Matern([0.3, 0.5, 2], nu=2.5) + kernels.ConstantKernel(1)
    return GaussianProcessRegressor(kernel, alpha=0.04, optimizer=None).fit(x, y)


def test_the_posterior_is_scikit_learns_also_when_it_grows():
    first = Posterior.of(PROCESS, X[:-3], Y[:-3], NoiseVariances.uniform(17))
    posterior = first.condition_on(X[-3:], Y[-3:], np.full(3, 0.04))
    expected_means, covariance = reference(X, Y).predict(NEW, return_cov=True)
    means, deviations = posterior.predict(NEW)
    np.testing.assert_allclose([means[:, 0], deviations**2], [expected_means, covariance.diagonal()], rtol=1e-4)
    np.testing.assert_allclose(posterior.mean(NEW), means)
    assert posterior.variance_of_average(NEW) == pytest.approx(covariance.mean(), rel=1e-4)


def test_the_likelihood_and_the_leave_one_out_errors():
    expected = reference(X, Y).log_marginal_likelihood_value_ + 10 * np.log(2 * np.pi)
    assert PROCESS.log_likelihood(X, Y, UNIFORM) == pytest.approx(expected)
    errors, deviations = Posterior.of(PROCESS, X, Y, UNIFORM).leave_one_out_errors()
    (mean,), (deviation,) = reference(X[1:], Y[1:]).predict(X[:1], return_std=True)
    assert (errors[0, 0], deviations[0]) == pytest.approx((Y[0, 0] - mean, np.hypot(deviation, 0.2)))


def test_the_cost_and_its_gradient_with_two_outputs_and_unequal_noise():
    y = np.hstack([Y, Y**2])
    noise = NoiseVariances(multiples=np.linspace(1, 3, 20), known=np.linspace(0, 0.1, 20))
    cost = NegativeLogPosterior(PROCESS, X, y, noise)
    logs = np.log(cost.packing.pack(PROCESS.values))
    value, gradient = cost(logs)
    from_the_prior = np.sum(np.log(PROCESS.values["lengths"] / 0.5) ** 2) / 2  # the others are at their medians
    assert value == pytest.approx(from_the_prior - PROCESS.log_likelihood(X, y, noise))
    differences = optimize.approx_fprime(logs, lambda each: cost(each)[0], 1e-6)
    np.testing.assert_allclose(gradient, differences, rtol=1e-3, atol=1e-3)


def test_fitting_finds_the_noise_and_the_input_that_matters_within_bounds():
    rng = np.random.default_rng(1)
    x = rng.random((80, 3))
    y = np.sin(8 * x[:, :1]) + rng.normal(0, 0.1, (80, 1))
    fitted = PROCESS.fitted(x, y, NoiseVariances.uniform(80))
    assert np.sqrt(fitted.noise) == pytest.approx(0.1, rel=0.25)
    assert fitted.values["lengths"][1:].min() > 10 * fitted.values["lengths"][0]

    bounded = GaussianProcess.at_prior_medians(KERNEL, LogNormal(0.5, 2, bounds=(0.2, 1)))
    assert bounded.fitted(x, y, NoiseVariances.uniform(80)).noise == pytest.approx(0.2)


def test_a_singular_covariance_is_factored():
    whiten = inverse_root(np.ones((3, 3)))
    np.testing.assert_allclose(np.linalg.inv(whiten.T @ whiten), np.ones((3, 3)), atol=1e-6)


def test_slice_sampling_agrees_with_quadrature_within_bounds(monkeypatch):
    monkeypatch.setattr(ensemble, "MEMBERS", 1500)
    fixed = Matern(Numbers(np.arange(3), unit=0.5))
    process = GaussianProcess.at_prior_medians(fixed, LogNormal(0.1, 1, bounds=(1e-3, 0.7)))
    draws = np.log([each.noise for each in ensemble.sample_processes(process, X, Y, UNIFORM)])
    grid = np.linspace(np.log(1e-3), np.log(0.7), 300)
    likelihoods = [process.at({NOISE: np.exp([at])}).log_likelihood(X, Y, UNIFORM) for at in grid]
    weights = np.exp(likelihoods - np.max(likelihoods)) * stats.norm.pdf(grid, np.log(0.1), 1)
    mean = np.average(grid, weights=weights)
    assert draws.mean() == pytest.approx(mean, abs=0.06)
    assert draws.var() == pytest.approx(np.average((grid - mean) ** 2, weights=weights), rel=0.3)


def test_slice_sampling_moves_every_hyperparameter():
    members = ensemble.sample_processes(PROCESS, X, Y, UNIFORM)
    for name in PROCESS.values:
        assert np.log([member.values[name] for member in members]).std(0).min() > 0.1


@pytest.mark.parametrize("strength", [0, 1, 125])
def test_the_output_transform_has_an_inverse(strength):
    values = np.exp(3 * Y[:, 0]) - 7
    transform = LogTransform(values, strength)
    np.testing.assert_allclose(transform.values(transform.z), values)
    np.testing.assert_allclose(transform.forward(values), transform.z)


def test_a_penalty_is_a_repeated_value_far_above_the_rest():
    values = np.linspace(1, 5, 30)
    assert penalty_threshold(np.r_[values, 1e10, 1e10]) == 1e10
    assert penalty_threshold(np.r_[values, 1e10]) == penalty_threshold(np.r_[values, 20, 20]) == np.inf


@pytest.mark.parametrize(
    ("plateau", "is_penalty"),
    [(0.9, False), (2.302585, False), (100, False), (212.37, False), (999, True), (1e3, True), (2.0**64, True)],
)
def test_a_real_plateau_is_no_penalty(plateau, is_penalty):
    losses = np.r_[np.linspace(0.003, 0.005, 30), plateau, plateau]
    assert penalty_threshold(losses) == (plateau if is_penalty else np.inf)


def test_a_subset_has_the_best_the_latest_and_a_lone_point():
    x = np.random.default_rng(0).random((1000, 2)) / 10
    x[123] = 1
    assert {0, 123, 999} <= set(chosen := representative(x, np.arange(1000), 40))
    assert len(chosen) == 40


@pytest.mark.parametrize(
    ("values", "expected"), [([3, 5, 7, 9, 23], [0, 0.5, 1, 1.5, 5]), ([3, 3, 3, 7], [0, 0, 0, 1])]
)
def test_relative_values_are_one_at_the_median_or_at_that_of_the_worse_values(values, expected):
    assert LogTransform(np.array(values, dtype=float), 0).u.tolist() == expected
