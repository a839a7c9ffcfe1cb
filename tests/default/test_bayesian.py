"""Bayesian optimization in the default: its design, its acquisition function and where it begins."""

import sys

import numpy as np
import pytest
from scipy import stats

from eda_samplers import TAMEDA, Categorical, Float, minimize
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
