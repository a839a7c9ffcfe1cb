import numpy as np
import pytest
from scipy import optimize, stats
from sklearn.gaussian_process import GaussianProcessRegressor, kernels

from eda_samplers.models import ensemble
from eda_samplers.models.gaussian_process import GaussianProcess, Noise, Posterior, Prior
from eda_samplers.models.study_data import penalty_threshold
from eda_samplers.models.subsets import representative
from eda_samplers.models.transform import LogTransform

RNG = np.random.default_rng(0)
X, Y, NEW = RNG.random((20, 3)), RNG.normal(size=(20, 1)), RNG.random((5, 3))
PROCESS = GaussianProcess.at_prior_median(np.zeros(3, int)).at(np.log([0.3, 0.5, 2, 1.5, 1, 0.04]))


def reference(x, y):
    kernel = 1.5 * kernels.Matern([0.3, 0.5, 2], nu=2.5) + kernels.ConstantKernel(1)
    return GaussianProcessRegressor(kernel, alpha=0.04, optimizer=None).fit(x, y)


def test_the_posterior_is_scikit_learns_also_when_it_grows():
    posterior = Posterior(PROCESS, X[:-3], Y[:-3], Noise.uniform(17)).condition_on(X[-3:], Y[-3:], np.full(3, 0.04))
    means, deviations = posterior.predict(NEW)
    np.testing.assert_allclose([means[:, 0], deviations], reference(X, Y).predict(NEW, return_std=True), rtol=1e-4)


def test_the_likelihood_and_the_leave_one_out_errors():
    expected = reference(X, Y).log_marginal_likelihood_value_ + 10 * np.log(2 * np.pi)
    assert PROCESS.log_likelihood(X, Y, Noise.uniform(20)) == pytest.approx(expected)
    errors, deviations = Posterior(PROCESS, X, Y, Noise.uniform(20)).leave_one_out_errors()
    (mean,), (deviation,) = reference(X[1:], Y[1:]).predict(X[:1], return_std=True)
    assert (errors[0, 0], deviations[0]) == pytest.approx((Y[0, 0] - mean, np.hypot(deviation, 0.2)))


def test_the_gradient_with_categories_and_unequal_noise():
    process = GaussianProcess.at_prior_median(np.array([0, 3, 0]))
    inputs = process.inputs(np.column_stack([X[:, 0], np.arange(20) % 3, X[:, 2]]))
    noise = Noise(np.linspace(1, 3, 20), np.linspace(0, 0.1, 20))

    def cost(logs):
        return process.at(logs).negative_log_posterior(inputs, np.hstack([Y, Y**2]), noise)

    logs = process.log_hyperparameters + 0.3
    differences = optimize.approx_fprime(logs, lambda each: cost(each)[0], 1e-6)
    np.testing.assert_allclose(cost(logs)[1], differences, rtol=1e-3, atol=1e-3)


def test_slice_sampling_agrees_with_quadrature(monkeypatch):
    """All hyperparameters but the noise are held by their priors."""
    monkeypatch.setattr(ensemble, "MEMBERS", 400)
    held = Prior((0.3, 1e-9), (0.3, 1e-9), (1, 1e-9), (1, 1e-9), noise=(0.1, 1.0))
    process = GaussianProcess.at_prior_median(np.zeros(3, int), held)
    draws = [each.log_hyperparameters[-1] for each in ensemble.sample_processes(process, X, Y, Noise.uniform(20))]
    grid = np.linspace(-8, 1, 300)
    likelihoods = [
        process.at(np.r_[process.prior_mean[:-1], at]).log_likelihood(X, Y, Noise.uniform(20)) for at in grid
    ]
    weights = np.exp(likelihoods - np.max(likelihoods)) * stats.norm.pdf(grid, np.log(0.1), 1)
    assert np.mean(draws) == pytest.approx(np.average(grid, weights=weights), abs=0.1)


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


def test_a_subset_has_the_best_the_latest_and_a_lone_point():
    x = np.random.default_rng(0).random((1000, 2)) / 10
    x[123] = 1
    assert {0, 123, 999} <= set(chosen := representative(x, np.arange(1000), 40))
    assert len(chosen) == 40
