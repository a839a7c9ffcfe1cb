"""The default in studies as they really go: with old data, a guess, lost points, batches or many parameters."""

import numpy as np
import pytest
from scipy.optimize import lsq_linear, rosen
from scipy.spatial.distance import pdist

from eda_samplers import TAMEDA, Categorical, Float, Int, minimize
from eda_samplers.algorithms.tam_eda.local.trust_region import least_squares_step
from eda_samplers.record.origin import Kind
from helpers import BOX, OPTIMUM, run, sphere


def kinds(optimizer):
    return optimizer.internals.record.told.origins["kind"]


@pytest.mark.parametrize("count", [30, 399, 401, 3000])
def test_any_amount_of_old_data_is_modelled(count):
    rng, optimizer = np.random.default_rng(0), TAMEDA(BOX, seed=0)
    x = rng.uniform(-5, 1, (count, 3))
    optimizer.tell(x, sphere(x) + rng.normal(0, 1, count))
    run(optimizer, lambda x: sphere(x) + rng.normal(), count + 16, batch=4)
    assert np.count_nonzero(kinds(optimizer) == Kind.BAYESIAN) >= 13  # the others measure the noise
    assert sphere(optimizer.recommend()) < 1.5


def test_a_lost_plate_fades():
    optimizer = TAMEDA(BOX, seed=0)
    optimizer.ask(300)
    assert run(optimizer, sphere, 45).best_value < 1e-8
    assert len(optimizer.pending) == 300


@pytest.mark.parametrize("size", [4, 128, 140])
def test_a_noisy_batch_holds_no_near_copies(size):
    rng = np.random.default_rng(0)
    optimizer = run(TAMEDA(BOX, seed=0), lambda x: sphere(x) + rng.normal(0, 2), 48, batch=8)
    assert pdist(optimizer.ask(size)[:128], "chebyshev").min() > 0.1


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("function", [lambda x: x @ [1, 2, 3], lambda x: np.exp(x) @ [1, 2, 3]])
def test_a_corner_is_not_bought_again(function, seed):
    tried = minimize(function, [(1, 2)] * 3, budget=150, seed=seed).optimizer.history.x
    assert 1 <= np.count_nonzero(np.abs(tried - 1).max(1) < 1e-11) <= 2


def test_a_minimum_just_inside_a_corner_is_not_taken_for_the_corner():
    assert minimize(lambda x: np.abs(x - 1e-8).sum(), [(0, 1)] * 2, budget=300, target=1e-9, seed=0).fun <= 1e-9


def test_the_search_improves_the_settings_for_fixed_values():
    optimizer, misses = TAMEDA([(0, 1)] * 2, seed=0), []
    for humidity in np.random.default_rng(0).random(30):
        x = optimizer.ask(fixed={1: humidity})
        misses.append((x[0] - x[1]) ** 2)
        optimizer.tell(x, misses[-1] + humidity)
    assert np.median(misses[15:]) < 0.005


def test_a_guess_on_a_log_scale_is_used_and_a_wrong_one_is_left():
    truth, bounds = np.array([1e-7, 3e2, 2e-3, 5e4]), [Float(1e-9, 1e6, log=True)] * 4

    def well(x):
        return 1 - np.exp(-np.sum(np.log10(x / truth) ** 2))

    assert minimize(well, bounds, x0=2 * truth, budget=120, seed=0).fun < 1e-8
    assert minimize(lambda x: np.sum(np.log(x / truth) ** 2), bounds, x0=[1e5] * 4, budget=200, seed=0).fun < 1e-8
    assert minimize(lambda x: min(sphere(x), 9 + (x + 4) @ (x + 4)), BOX, x0=[-4.2] * 3, budget=200, seed=0).fun < 1e-8


def test_a_guess_at_which_the_simulation_fails():
    result = minimize(lambda x: sphere(x) if x[0] > 0.5 else None, BOX, x0=OPTIMUM - 1.5, budget=150, seed=0)
    assert result.fun < 1e-8


@pytest.mark.parametrize("sign", [1, -1])
def test_a_valley_with_a_bound_an_inert_parameter_and_failures(sign):
    def valley(x):
        return None if x[0] > 1.05 else rosen(x[:6]) + 10 * (1 + sign * x[6])

    assert minimize(valley, [(-5, 5)] * 6 + [(-1, 1)] * 2, x0=[0.2] * 8, budget=900, target=1e-7, seed=0).fun <= 1e-7


def test_a_fit_does_not_depend_on_its_units():
    hertz = np.linspace(1e9, 9e9, 15)
    readings = 3 + 2e-9 * hertz + np.random.default_rng(0).normal(0, 0.1, 15)
    result = minimize(lambda x: x[0] + x[1] * hertz - readings, [(-50, 50), (-1e3, 1e3)], residuals=True, seed=0)
    assert result.fun == pytest.approx(np.polyfit(hertz / 1e9, readings, 1, full=True)[1][0], rel=1e-3)


def test_the_bounded_step_is_scipys():
    rng = np.random.default_rng(0)
    matrix, offset = np.eye(8, 5) + 0.1 * rng.normal(size=(8, 5)), rng.normal(size=8)
    low, high = np.array([0, -0.1, -9, -9, -0.2]), np.array([9, 0.1, 9, 0, 0.2])
    expected = lsq_linear(matrix, -offset, (low, high), "bvls").x
    np.testing.assert_allclose(least_squares_step(matrix, offset, low, high, 100), expected, atol=1e-8)
    assert np.linalg.norm(least_squares_step(matrix, offset, low - 9, high + 9, 0.01)) == pytest.approx(0.01, rel=0.4)


def test_a_few_of_many_parameters_are_found():
    def few(x):
        return np.sum((x[[5, 12, 17, 25]] - [0.15, 0.8, 0.3, 0.9]) ** 2)

    assert minimize(few, [(0, 1)] * 128, budget=150, seed=0).fun < 0.01  # random draws reach about 0.07
    weights = np.random.default_rng(0).normal(size=60)
    switches = {f"s{i}": Categorical([0, 1]) for i in range(60)}
    best = minimize(lambda point: weights @ list(point.values()), switches, budget=150, seed=0).fun
    assert best < 0.85 * weights.clip(None, 0).sum()


def test_an_infeasible_guess_does_not_narrow_the_search():
    def spread(constraint):
        optimizer = TAMEDA([(0, 1)] * 6, x0=[0.3] * 6, seed=0)
        optimizer.tell(optimizer.ask(), 1.0, constraints=[constraint])
        return optimizer.ask(40).std(0).mean()

    assert spread(1.0) > 1.5 * spread(-1.0)


@pytest.mark.parametrize("deviation", [0, 1])
def test_repeats_in_a_space_that_is_used_up_show_the_search_its_noise(deviation):
    optimizer = TAMEDA([Int(0, 2)] * 2, seed=0)
    rng = np.random.default_rng(0)
    for _ in range(20):
        x = optimizer.ask()
        optimizer.tell(x, x.sum() + rng.normal(0, deviation))
    noise = optimizer.internals.search.state.noise
    assert (noise.is_known, noise.is_noisy) == (True, deviation > 0)
