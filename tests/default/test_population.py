"""The population search, against the equations of Hansen's tutorial and the known behaviour of CMA-ES."""

import numpy as np
import pytest
from parts import bowl, condition_after, cube, drive, results, rotated_hessian, state_of, tell

from eda_samplers import Categorical
from eda_samplers.algorithms.tam_eda.ending import Ending
from eda_samplers.algorithms.tam_eda.evolution.population import PopulationSearch
from eda_samplers.record.origin import Kind


def population(state, width=0.1, size=12):
    return PopulationSearch(state, np.full(state.dimension, 0.6), width, np.ones(state.dimension), size)


def test_two_generations_follow_the_tutorial():
    """The equations are written here without whitening. The worst half gets the negated weights of the best."""
    n, size, mu = 4, 12, 6
    state = cube(n, surrogate=False)
    run = population(state, width=0.01, size=size)
    w = np.log((size + 1) / 2) - np.log(np.arange(1, mu + 1))
    w /= w.sum()
    mu_eff = 1 / np.sum(w**2)
    c_sigma = (mu_eff + 2) / (n + mu_eff + 5)
    d_sigma = 1 + 2 * max(0, np.sqrt((mu_eff - 1) / (n + 1)) - 1) + c_sigma
    c_c = (4 + mu_eff / n) / (n + 4 + 2 * mu_eff / n)
    c_1 = 2 / ((n + 1.3) ** 2 + mu_eff)
    c_mu = 2 * (1 / 4 + mu_eff + 1 / mu_eff - 2) / ((n + 2) ** 2 + mu_eff)
    mean, sigma, covariance, p_sigma, p_c = np.full(n, 0.6), 0.01, np.eye(n), np.zeros(n), np.zeros(n)

    rng = np.random.default_rng(0)
    for _ in range(2):
        y = rng.uniform(-1.3, 1.3, (size, n))  # in the order of their values
        tell(state, run, results(mean + sigma * y, np.arange(size), Kind.DRAW))
        run.update(state)

        variances, axes = np.linalg.eigh(covariance)
        inverse_root = axes / np.sqrt(variances) @ axes.T
        y_w = w @ y[:mu]
        mean = mean + sigma * y_w
        p_sigma = (1 - c_sigma) * p_sigma + np.sqrt(c_sigma * (2 - c_sigma) * mu_eff) * inverse_root @ y_w
        sigma *= np.exp(c_sigma / d_sigma * (np.linalg.norm(p_sigma) / np.sqrt(n - 0.5) - 1))
        p_c = (1 - c_c) * p_c + np.sqrt(c_c * (2 - c_c) * mu_eff) * y_w
        rank_mu = sum(
            weight * (np.outer(good, good) - n * np.outer(bad, bad) / np.sum((inverse_root @ bad) ** 2))
            for weight, good, bad in zip(w, y, y[::-1], strict=False)
        )
        covariance = (1 - c_1) * (covariance + c_mu * rank_mu) + c_1 * np.outer(p_c, p_c)

        np.testing.assert_allclose(run.frame.centre, mean)
        np.testing.assert_allclose(run.frame.root @ run.frame.root, sigma**2 * covariance, atol=1e-14)


def test_the_covariance_learns_the_inverse_of_the_hessian():
    hessian = rotated_hessian(4, 1e4)
    state = cube(4, surrogate=False)
    run = drive(state, population(state), bowl(hessian), 900, batch=12)
    assert condition_after(run.shape, hessian) < 10
    assert state.best.value < 1e-6
    assert run.belief().point == pytest.approx(np.full(4, 0.37), abs=1e-3)


def test_the_step_size_grows_on_a_slope():
    state = cube(4, surrogate=False, shape_memory=False)
    assert drive(state, population(state, width=1e-6), np.sum, 180, batch=12).size > 1e-4


def test_a_surrogate_that_ranks_well_saves_evaluations():
    state = cube(3)
    run = drive(state, population(state, size=30), bowl(np.eye(3)), 130)
    assert run.awaited <= 6
    assert run.generation > 12
    assert state.best.value < 1e-6


@pytest.mark.parametrize("sign", [1, -1])
def test_true_values_overrule_the_surrogates_order(sign):
    state = cube(2)
    run = drive(state, population(state), bowl(np.eye(2)), 12)
    run.update(state)
    run.predict = lambda points: (np.zeros(len(points)), np.zeros(len(points)))  # it keeps the order of the draws
    points = run.propose(state, 7).points
    tell(state, run, results(points, sign * np.arange(7), Kind.DRAW))
    run.update(state)
    weights = np.log(6.5) - np.log(np.arange(1, 7))
    assert run.frame.centre == pytest.approx(np.average(points[::sign][:6], axis=0, weights=weights))


def test_the_best_category_becomes_the_likeliest():
    state = state_of([(0, 1), Categorical(range(5))], surrogate=False)
    run = drive(state, population(state), lambda x: abs(x[1] - 0.1), 72, batch=12)
    assert run.categories.probabilities[0][0] > 0.9
    assert run.frame.centre[1] == pytest.approx(0.1)


def test_a_successful_discrete_move_is_taken_over():
    state = state_of([(0, 1), Categorical(range(5))], surrogate=False)
    run = population(state)
    tell(state, run, results(np.c_[np.linspace(0.5, 0.7, 12), np.full(12, 0.5)], np.arange(12), Kind.DRAW))
    tell(state, run, results([[0.5, 0.9]], [-1], Kind.NEIGHBOUR))
    run.update(state)
    assert run.frame.centre[1] == pytest.approx(0.9)


@pytest.mark.parametrize(
    ("function", "incumbent", "ending"),
    [
        (lambda x: 1.0, 2, Ending.CONVERGED),
        (lambda x: np.inf, 2, Ending.FAILING),
        (lambda x: 1 + bowl(np.eye(2))(x), 0, Ending.HOPELESS),
        (lambda x: np.sin(1e9 * x.sum()), -1, Ending.STAGNATED),
    ],
)
def test_why_a_population_ends(function, incumbent, ending):
    state = cube(2, surrogate=False)
    state.add(results([[0, 0]], [incumbent]))
    assert drive(state, population(state), function, 1200, batch=12).ending == ending
