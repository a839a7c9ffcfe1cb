"""Conditions, a few ingredients of many, uneven levels, candidates, and parameters that are added."""

import numpy as np
import pandas as pd
import pytest

from eda_samplers import TAMEDA, AtMost, Categorical, Float, Int, Linear, Ordinal
from eda_samplers.algorithms import ALGORITHMS
from helpers import run

TREE = {
    "model": Categorical(["tree", "net", "line"]),
    "depth": Int(1, 3, when={"model": "tree"}),
    "solver": Categorical(["sgd", "adam"], when={"model": ["net", "line"]}),
    "momentum": Ordinal([0, 0.9, 0.99], when={"solver": "sgd"}),
}


def test_each_point_of_a_nested_space_comes_once(name):
    points = run(ALGORITHMS[name](TREE, seed=0), lambda point: len(point), 11, batch=1).history.x
    assert len({repr(point) for point in points}) == 11
    assert {tuple(point) for point in points} == {
        ("model", "depth"),
        ("model", "solver"),
        ("model", "solver", "momentum"),
    }


def test_a_rule_binds_only_what_is_present(name):
    space = {"on": Categorical([True, False]), "a": Float(0, 1), "b": Float(0, 1, when={"on": True})}
    points = ALGORITHMS[name](space, rules=[Linear({"a": 1, "b": 1}, high=0.5)], seed=0).ask(60)
    assert max(point["a"] + point["b"] for point in points if point["on"]) <= 0.5 + 1e-9
    assert max(point["a"] for point in points if not point["on"]) > 0.5


@pytest.mark.parametrize(
    ("space", "cause"),
    [
        ({"a": Int(0, 1, when={"b": 1})}, "unknown parameter 'b'"),
        ({"a": Int(0, 1, when={"b": 1}), "b": Int(0, 1, when={"a": 1})}, "circle"),
        ({"a": Int(0, 1, when={"b": "z"}), "b": Categorical(["x", "y"])}, "must be one of"),
    ],
)
def test_a_bad_condition_is_named(space, cause):
    with pytest.raises(ValueError, match=cause):
        TAMEDA(space)


def test_the_best_three_of_twelve():
    names, found = list("abcdefghijkl"), 0
    for seed in range(4):
        best = np.zeros(12)
        best[np.random.default_rng(seed).permutation(12)[:3]] = 0.5, 0.3, 0.2
        rules = [Linear(dict.fromkeys(names, 1), 1, 1), AtMost(3, names)]
        optimizer = TAMEDA(dict.fromkeys(names, (0, 1)), rules=rules, seed=seed)
        run(optimizer, lambda point, best=best: np.sum((list(point.values()) - best) ** 2), 100, 0.01)
        assert max(np.count_nonzero(list(point.values())) for point in optimizer.history.x) == 3
        found += optimizer.best_value <= 0.01
    assert found == 4


def test_an_allowed_function_that_leaves_one_point_names_the_rule():
    with pytest.raises(ValueError, match="AtMost"):
        TAMEDA([(0, 1)] * 6, x0=[0.5, 0, 0, 0, 0, 0], allowed=lambda x: np.count_nonzero(x) <= 1 and x.sum() == 0.5)


def test_levels_keep_their_distances():
    levels = [0.05, 0.1, 0.5, 2, 2.2, 9]
    optimizer = TAMEDA({"a": Ordinal(levels), "b": (0, 1)}, rules=[Linear({"a": 1, "b": 1}, high=2.5)], seed=0)
    points = optimizer.ask(40)
    assert {point["a"] for point in points} == set(levels[:-1])
    assert all(point["a"] + point["b"] <= 2.5 + 1e-9 for point in points)
    optimizer.tell(kept := [point for point in points if point["a"] != 0.5], [point["a"] for point in kept])
    assert optimizer.predict({"a": 0.5, "b": 0.5})[0] == pytest.approx(0.5, abs=0.15)


@pytest.mark.parametrize("form", [pd.DataFrame, np.array, "dicts"])
def test_each_candidate_comes_once(name, form):
    table = pd.DataFrame(np.random.default_rng(0).random((25, 2)), columns=["a", "b"])
    candidates = table.to_dict("records") if form == "dicts" else form(table)
    optimizer = run(
        ALGORITHMS[name](dict.fromkeys("ab", (0, 1)), candidates=candidates, seed=0), lambda p: p["a"], 25, batch=5
    )
    assert sorted(point["a"] for point in optimizer.history.x) == sorted(table.a)


@pytest.mark.parametrize("rows", [2000, 20_000])
def test_one_of_the_best_of_many_candidates_is_found(rows):
    table = np.random.default_rng(0).random((rows, 6))

    def loss(x):
        return np.sum((x - 0.3) ** 2, axis=-1)

    assert run(TAMEDA([(0, 1)] * 6, candidates=table, seed=0), loss, 40).best_value <= np.sort(loss(table))[5]


def test_a_candidate_outside_the_space_is_named():
    with pytest.raises(ValueError, match=r"candidates.*x\[1\]"):
        TAMEDA([(0, 1)] * 2, candidates=[[0.5, 0.5], [0.5, 7]])


def test_a_parameter_is_added_and_then_pinned():
    optimizer = run(TAMEDA({"a": (0, 1)}, seed=0), lambda point: (point["a"] - 0.3) ** 2 + 4, 10)
    with pytest.raises(ValueError, match="fill"):
        optimizer.change_space({"a": (0, 1), "b": (0, 9)})
    optimizer.change_space({"a": (0, 1), "b": (0, 9)}, fill={"b": 3})
    run(optimizer, lambda point: (point["a"] - 0.3) ** 2 + (point["b"] - 5) ** 2, 60)
    assert ({point["b"] for point in optimizer.history.x[:10]}, optimizer.best_value < 1e-6) == ({3}, True)
    optimizer.change_space({"a": (0, 1), "b": (4, 4)})
    assert (optimizer.ask()["b"], optimizer.n_evaluations) == (4, 60)
