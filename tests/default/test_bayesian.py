"""Bayesian optimization in the default: its design, its acquisition function and where it begins."""

import sys
from types import SimpleNamespace

import numpy as np
import pytest
from parts import cube, results, tell
from scipy import stats
from scipy.spatial.distance import pdist

from eda_samplers import TAMEDA, Categorical, Float, Int, minimize
from eda_samplers.algorithms.tam_eda.bayesian import optimization
from eda_samplers.algorithms.tam_eda.bayesian.design import initial_design
from eda_samplers.algorithms.tam_eda.bayesian.optimization import LISTED, LONGEST_DESIGN
from eda_samplers.record.origin import Kind
from eda_samplers.search.maximizer import maximize
from helpers import BOX, OPTIMUM, run, sphere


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


@pytest.fixture
def maximizations(monkeypatch):
    """The acquisition function and the first points of each maximization, as it happens."""

    def recording(function, space, parents, others, *arguments):
        calls.append(SimpleNamespace(merit=function, parents=parents, others=others))
        return maximize(function, space, parents, others, *arguments)

    calls = []
    monkeypatch.setattr(optimization, "maximize", recording)
    return calls


@pytest.mark.parametrize(("count", "is_listed"), [(LISTED, True), (LISTED + 1, False)])
def test_candidates_are_all_tried_while_they_are_few(count, is_listed, maximizations):
    candidates = np.random.default_rng(0).uniform(-5, 5, (count, 3))
    optimizer = run(TAMEDA(BOX, seed=0, candidates=candidates), sphere, 18)
    assert {len(call.others) for call in maximizations} == {count if is_listed else optimization.UNIFORM_DRAWS}
    assert optimizer.best_value <= np.sort(sphere(candidates))[4]


@pytest.mark.parametrize(("branches", "size"), [(3, 15), (4, LONGEST_DESIGN), (5, LONGEST_DESIGN)])
def test_each_branch_lengthens_the_design_up_to_a_limit(branches, size, maximizations):
    space = {"k": Categorical(range(branches))} | {f"x{k}": Float(0, 1, when={"k": k}) for k in range(branches)}
    optimizer = run(TAMEDA(space, seed=0), lambda point: sum(point.values()), size)
    assert np.bincount([point["k"] for point in optimizer.history.x], minlength=branches).min() >= 3
    assert not maximizations
    optimizer.ask()
    assert len(maximizations) == 1


@pytest.mark.parametrize("has_categories", [True, False])
def test_exact_results_get_the_bonus_for_exploration_only_among_categories(has_categories, maximizations):
    """No local search finds a category that is better only at other numbers, so the model must look for it."""
    optimizer = TAMEDA({"x": (0, 1), "k": Categorical(range(3)) if has_categories else Int(0, 2)}, seed=0)
    for x, k in [(0.1, 0), (0.3, 0), (0.5, 0), (0.9, 0), (0.3, 1), (0.3, 2), (0.3, 0)]:
        optimizer.tell({"x": x, "k": k}, (x - 0.3) ** 2 + k / 4)
    optimizer.ask()
    merit = maximizations[0].merit
    row = np.array([[0.77, 1]])
    model = optimizer.internals.model
    regression = model.regression(optimizer.internals.record.goals.objectives.outcomes[0])
    mean, deviation = (each.item() for each in regression.posterior.predict(model.encode(row)))
    best = regression.transform.forward(np.zeros(1)).item()
    if has_categories:  # twice as far as a result would move the prediction
        deviation = 2 * deviation**2 / np.sqrt(deviation**2 + regression.noise_variance)
    outcome = stats.norm(mean, np.sqrt(deviation**2 + regression.noise_variance))
    assert merit(row).item() == pytest.approx(np.log(outcome.expect(lambda z: best - z, ub=best, epsabs=0)), abs=1e-3)


def test_the_share_after_the_opening_follows_successes_and_noise():
    state = cube(2)
    bayesian = optimization.BayesianOptimization(state)
    points = np.random.default_rng(0).random((19, 2))
    tell(state, bayesian, results(points[:18], np.arange(18), Kind.BAYESIAN))
    assert bayesian.share(state) == 1
    tell(state, bayesian, results(points[18:], [9], Kind.BAYESIAN))
    assert bayesian.share(state) == 0.5
    tell(state, bayesian, results(points[:3], [9] * 3, Kind.BAYESIAN))
    assert bayesian.share(state) == pytest.approx(0.5 * np.exp(-3 / 2.8))
    tell(state, bayesian, results(points[:1], [-1], Kind.BAYESIAN))
    assert bayesian.share(state) == 0.5
    state.noise.dominates = True
    assert bayesian.share(state) == pytest.approx(1)
    state.age = 400
    assert bayesian.share(state) == 0.5


def test_exact_old_results_take_the_place_of_the_opening():
    def share(old_results):
        state = cube(2)
        state.add(results(np.random.default_rng(0).random((old_results, 2)), np.arange(old_results)))
        state.noise.is_known = True
        return optimization.BayesianOptimization(state).share(state)

    assert (share(9), share(10)) == (1, 0.5)  # the opening has 19 points


def test_the_region_around_a_guess_widens_on_a_plateau():
    state = cube(2, x0=[0.5, 0.5], x0_spread=0.01)
    bayesian = optimization.BayesianOptimization(state)
    assert np.ptp(bayesian.propose(state, 10).points) < 0.04
    state.age = 15
    assert 0.2 < np.ptp(bayesian.propose(state, 10).points) < 0.32


def test_the_design_fills_the_gaps_of_a_parameter_only_where_it_was_active():
    space = {"k": Categorical(range(2)), "x": Float(0, 1, when={"k": 1})}
    state = TAMEDA(space, seed=0).internals.search.state
    state.age = 1
    inactive, active = [[0.25, 0.5]] * 9, [[0.75, x] for x in (0, 0.1, 0.2, 0.3, 0.7, 0.8, 0.9, 1)]
    assert initial_design(state, 1, np.array(inactive + active), np.ones(2))[0] == pytest.approx([0.75, 0.5], abs=0.1)


def test_the_points_of_a_batch_keep_their_distance_while_nothing_is_feasible(maximizations):
    optimizer = TAMEDA([(0, 1)] * 2, seed=0)
    points = np.random.default_rng(0).random((8, 2))
    excesses = points.sum(1, keepdims=True) + 0.01
    optimizer.tell(points, np.full(8, np.nan), constraints=excesses)
    assert pdist(optimizer.ask(4), "chebyshev").min() >= 0.99 * optimization.LEAST_DISTANCE
    assert maximizations[0].parents[0].tolist() == points[excesses.argmin()].tolist()
    merits = maximizations[0].merit(points[excesses.argmin()] + [[1e-4, 0], [1e-2, 0]])
    assert merits[0] < merits[1] - 1e6
