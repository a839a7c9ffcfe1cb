"""Batches whose points share a value that the search chooses."""

import itertools
import pickle

import numpy as np
import pytest

from eda_samplers import TAMEDA, Categorical, Float, Int, Linear
from eda_samplers.algorithms import ALGORITHMS
from tests.helpers import BOX, MIXED, mixed, sphere


def values_of(points, name):
    return {point.get(name) for point in points}


def test_every_algorithm_varies_the_others_and_the_shared_value_between_batches(name):
    optimizer = ALGORITHMS[name](MIXED, seed=0)
    rates = set()
    for _ in range(3):
        twin = pickle.loads(pickle.dumps(optimizer))
        points = optimizer.ask(4, shared=["rate", "cell"])
        assert twin.ask(4, shared=["rate", "cell"]) == points
        assert len(values_of(points, "rate")) == len(values_of(points, "cell")) == 1
        assert len({(point["gain"], point["layers"]) for point in points}) == 4
        optimizer.tell(points, [mixed(point) for point in points])
        rates |= values_of(points, "rate")
    assert len(rates) > 1
    assert optimizer.history.ids.tolist() == list(range(1, 13))


def test_the_default_finds_the_best_shared_value():
    optimizer = TAMEDA(BOX, seed=0)
    for _ in range(10):
        points = optimizer.ask(4, shared=[2])
        optimizer.tell(points, sphere(points))
    assert optimizer.best_value < 0.1


def test_the_default_spreads_the_first_shared_values_even_if_the_first_was_good():
    optimizer = TAMEDA([(0, 1)] * 3, seed=0)
    for _ in range(3):
        points = optimizer.ask(8, shared=[0])
        optimizer.tell(points, points[:, 1] + (points[:, 0] - optimizer.pending[0][0]) ** 2)
    assert np.diff(np.unique(optimizer.history.x[:, 0])).min() > 0.2


def test_it_goes_with_a_guess_fixed_values_and_rules():
    space = dict.fromkeys(("oil", "wax", "water", "salt", "heat"), (0, 100))
    guess = {"oil": 10, "wax": 20, "water": 65, "salt": 5, "heat": 40}
    total = Linear({"oil": 1, "wax": 1, "water": 1, "salt": 1}, low=100, high=100)
    optimizer = TAMEDA(space, rules=total, x0=guess, seed=0)
    assert optimizer.ask(3, shared="heat")[0] == guess
    points = optimizer.ask(5, shared=["water"], fixed={"heat": 30})
    assert (values_of(points, "heat"), len(values_of(points, "water"))) == ({30}, 1)
    assert [sum(point.values()) for point in points] == pytest.approx([130] * 5)


def test_a_batch_has_a_conditional_parameter_in_all_points_or_in_none():
    space = {"oven": Categorical(["on", "off"]), "heat": Float(50, 90, when={"oven": "on"}), "time": (0, 1)}
    optimizer = TAMEDA(space, seed=0)
    heats = [values_of(optimizer.ask(3, shared=["heat"]), "heat") for _ in range(6)]
    assert all(len(each) == 1 for each in heats)
    assert 0 < heats.count({None}) < 6


def test_a_finite_space_shares_values_that_leave_enough_new_points(name):
    space = {"plate": Categorical(list("abcdef")), "well": Int(0, 3)}
    pairs = [("a", 0), ("b", 1), ("c", 2), ("d", 3), *itertools.product("ef", range(4))]
    optimizer = ALGORITHMS[name](space, candidates=[dict(zip(space, pair, strict=True)) for pair in pairs], seed=0)
    points = optimizer.ask(4, shared=["plate"]) + optimizer.ask(4, shared=["plate"])
    assert {tuple(point.values()) for point in points} == set(pairs[4:])
    assert optimizer.pending == points


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"shared": ["rat"]}, "shared: unknown parameter 'rat'"),
        ({"shared": {"rate": 0.1}}, "use fixed"),
        ({"shared": True}, "names or the places"),
        ({"shared": ["rate"], "fixed": {"rate": 0.1}}, "rate is fixed too"),
    ],
)
def test_bad_input_is_refused_and_nothing_is_pending(arguments, message):
    optimizer = TAMEDA(MIXED, seed=0)
    with pytest.raises((TypeError, ValueError), match=message):
        optimizer.ask(3, **arguments)
    assert optimizer.pending == []


def test_sharing_nothing_or_within_one_point_changes_nothing():
    for count, shared in [(1, [0]), (3, []), (0, [0])]:
        np.testing.assert_array_equal(TAMEDA(BOX, seed=0).ask(count, shared=shared), TAMEDA(BOX, seed=0).ask(count))
