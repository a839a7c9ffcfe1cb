"""The model of all results, and what rests on it."""

import copy
import sys

import numpy as np
import pytest
from eda_samplers.algorithms.tam_eda.promise import log_improvement
from eda_samplers.models.process import Posterior, Process
from scipy import integrate, optimize, stats
from sklearn.gaussian_process import GaussianProcessRegressor, kernels

from eda_samplers import TAMEDA, Categorical, Float, minimize
from eda_samplers.algorithms import ALGORITHMS
from helpers import BOX, MIXED, OPTIMUM, mixed, run, sphere


def test_the_posterior_is_scikit_learns_and_grows_by_one_row():
    rng, process = np.random.default_rng(0), Process(np.zeros(3, bool))
    x, y, new = rng.random((20, 3)), rng.normal(size=(20, 1)), rng.random((5, 3))
    process.theta = np.log([0.3, 0.5, 2, 1.5, 1, 0.04])
    kernel = 1.5 * kernels.Matern([0.3, 0.5, 2], nu=2.5) + kernels.ConstantKernel(1)
    expected = GaussianProcessRegressor(kernel, alpha=0.04, optimizer=None).fit(x, y).predict(new, return_std=True)
    posterior = Posterior(process, x[:-1], y[:-1], np.ones(19))
    posterior.suppose(x[-1], y[-1], 0.04)
    means, deviations = posterior.predict(new)
    np.testing.assert_allclose([means[:, 0], deviations], expected, rtol=1e-6)


def test_the_likelihoods_gradient():
    rng, process = np.random.default_rng(0), Process(np.array([False, True, False]))
    x = np.column_stack([rng.random(15), rng.integers(3, size=15), rng.random(15)])
    given = x, rng.normal(size=(15, 2)), rng.uniform(1, 3, 15), (x[None, :, 1:2] != x[:, 1]).astype(float)
    differences = optimize.approx_fprime(process.theta, lambda theta: process.cost(theta, *given)[0], 1e-6)
    np.testing.assert_allclose(process.cost(process.theta, *given)[1], differences, rtol=1e-3, atol=1e-4)


@pytest.mark.parametrize("mean", [-20, -1, 0.5, 15])
def test_expected_improvement(mean):
    expected = integrate.quad(lambda f: -f * stats.norm.pdf(f, mean, 2), -60, 0, epsabs=0)[0]
    assert log_improvement(np.array([mean]), np.array([2.0]), 0.0) == pytest.approx(np.log(expected), rel=1e-6)


def bowl(x):
    return ((x[..., :5] - [0.3, 0.7, 0.6, 0.2, 0.8]) ** 2 * [8, 4, 3, 2, 2]).sum(-1)


@pytest.mark.parametrize("algorithm", ["TAMEDA", "UMDA"])
def test_intervals_cover_fresh_results_and_an_inert_parameter_ranks_last(algorithm):
    covered, last = [], []
    for seed in range(10):
        rng = np.random.default_rng(seed)
        optimizer = run(
            ALGORITHMS[algorithm]([(0, 1)] * 6, seed=seed), lambda x, rng=rng: bowl(x) + rng.normal(0, 0.2), 50
        )
        mean, deviation = optimizer.predict(fresh := rng.random((200, 6)))
        covered.append(np.abs(bowl(fresh) + rng.normal(0, 0.2, 200) - mean) < 1.96 * deviation)
        shares = optimizer.importances()
        assert sum(shares.values()) == pytest.approx(1)
        last.append(min(shares, key=shares.get))
    assert 0.9 <= np.mean(covered) <= 0.98
    assert last.count("x[5]") >= 9


def test_predictions_are_in_the_users_units_and_looking_changes_nothing(name):
    optimizer = run(ALGORITHMS[name](MIXED, seed=0, maximize=True), lambda point: 1e6 - 1e3 * mixed(point), 25)
    twin, (mean, deviation) = copy.deepcopy(optimizer), optimizer.predict(optimizer.best_x)
    assert abs(mean - optimizer.best_value) < 3 * deviation < 3000
    assert (optimizer.importances()["fixed"], optimizer.recommend() is None) == (0, False)
    assert optimizer.ask(3) == twin.ask(3)


def test_the_first_batch_shows_every_category():
    points = TAMEDA({"a": Categorical(range(8)), "b": Categorical(["w", "x"]), "c": (0, 1)}, seed=0).ask(8)
    assert len({point["a"] for point in points}) == 8
    assert sum(point["b"] == "w" for point in points) == 4


def test_replicates_are_averaged_and_an_outlier_does_little_harm():
    rng, optimizer = np.random.default_rng(0), TAMEDA([(0, 10)], seed=0)
    x = np.tile(np.arange(11.0), 3)
    optimizer.tell(x[:, None], np.where(np.arange(33) == 2, -12, (x - 7) ** 2 / 5 + rng.normal(0, 0.4, 33)))
    assert (optimizer.best_x, optimizer.recommend()) == (2, pytest.approx(7, abs=0.6))


@pytest.mark.parametrize("count", [60, pytest.param(600, marks=pytest.mark.slow)])
def test_a_noisy_recommendation_survives_a_rebuild(count):
    rng, losses = np.random.default_rng(0), []
    for seed in range(8):
        optimizer = run(TAMEDA(BOX, seed=seed), lambda x: sphere(x) + rng.normal(), count)
        before = sphere(optimizer.recommend())
        optimizer.internals.rebuild()
        losses.append([before, sphere(optimizer.recommend()), sphere(optimizer.best_x)])
    before, after, luckiest = np.mean(losses, axis=0)
    assert after < luckiest
    assert after < 2 * before


@pytest.mark.parametrize("spread", [None, 0.5, [0.5, 0.2, 1]])
def test_a_good_start_in_vast_bounds(spread):
    def well(x):
        return 1 - np.exp(-sphere(x) / 4)

    optimizer = TAMEDA([(-1e5, 1e5)] * 3, seed=0, x0=OPTIMUM + 0.4, x0_spread=spread)
    assert run(optimizer, well, 120, 1e-8).best_value <= 1e-8


def test_a_spread_is_checked():
    space, start = {"a": Float(1e-9, 1, log=True), "b": (0, 1)}, {"a": 1e-5, "b": 0.5}
    assert max(point["a"] for point in TAMEDA(space, seed=0, x0=start, x0_spread={"a": 1e-6}).ask(4)) < 2e-5
    for arguments in ({"x0_spread": 1}, *({"x0": start, "x0_spread": each} for each in (0, [1], {"c": 1}))):
        with pytest.raises(ValueError, match="x0_spread"):
            TAMEDA(space, **arguments)


@pytest.mark.parametrize("dimension", [3, 40])
def test_the_box_is_covered_while_every_result_is_the_same(dimension):
    points = run(TAMEDA([(0, 1)] * dimension, seed=0, x0=[0.9] * dimension), lambda x: 7, 300).history.x[-200:]
    assert stats.kstest(points.ravel(), "uniform").statistic < 0.06


@pytest.mark.parametrize("penalty", [np.nan, 1e10, sys.float_info.max])
def test_a_penalty_beside_the_optimum(penalty):
    def cliff(x):
        return sphere(x) if x[0] < OPTIMUM[0] + 0.01 else penalty

    assert np.median([minimize(cliff, BOX, budget=150, target=1e-8, seed=seed).nfev for seed in range(3)]) < 80


def test_a_long_curved_valley_is_followed_to_its_end():
    start = np.full(12, -1.2)
    result = minimize(optimize.rosen, [(-5, 10)] * 12, x0=start, budget=2000, target=1e-8, seed=0)
    assert result.reason == "target" or result.fun == pytest.approx(3.9866, abs=1e-3)  # its other minimum
