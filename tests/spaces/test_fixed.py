"""Asking with some values fixed."""

import copy
import pickle

import numpy as np
import pytest

from eda_samplers import TAMEDA, UMDA, Categorical, Float, Int, Linear, Ordinal, load, minimize
from eda_samplers.algorithms import ALGORITHMS
from eda_samplers.search.restricted import MOST_KEPT
from eda_samplers.space import Space
from helpers import plain, run

CUBE = [(0, 1)] * 3
MIXED = {
    "oven": Ordinal([20, 50, 90]),
    "base": Categorical(["NaH", "KOH", "none"]),
    "dose": Float(0.01, 10, log=True, when={"base": ["NaH", "KOH"]}),
    "water": (0, 1),
    "oil": (0, 1),
    "soap": (0, 1),
}
MIXTURE = [Linear(dict.fromkeys(["water", "oil", "soap"], 1), 1, 1)]


def coupled(x):
    """For any x[0], the least value is (x[0] - 0.7)^2."""
    return (x[0] - 0.7) ** 2 + (x[1] - x[0]) ** 2 + (x[2] + x[0] / 2 - 0.8) ** 2


def mixed(point):
    return point["oven"] / 100 + np.log(point.get("dose", 3)) ** 2 + (point["oil"] - 0.2) ** 2


def evaluate(optimizer, function, count, fixed, batch=1):
    values = []
    for _ in range(count // batch):
        points = optimizer.ask(batch, fixed=fixed)
        values += map(function, points)
        optimizer.tell(points, values[-batch:])
    return values


def test_a_view_has_fewer_coordinates_and_leaves_the_space_as_it_was():
    space = Space(MIXED, MIXTURE)
    unit = np.random.default_rng(0).random((20, space.dimension))
    before = space.from_unit(unit)
    view = space.restricted(np.array([[50, np.nan, 2, np.nan, np.nan, 0.25]]))
    rows = view.from_unit(view.sample(20, np.random.default_rng(0)))
    assert (space.dimension, view.dimension) == (5, 2)
    assert (rows[:, [0, 2, 5]] == [50, 2, 0.25]).all()
    assert space.is_valid(rows).all() and view.inside(rows).all() and not view.inside(before).any()
    assert (space.from_unit(unit) == before).all()


def test_a_result_has_a_fixed_value_if_it_shows_that_value_rounded():
    view = Space([(1549, 1551), (0, 1)]).restricted(np.array([[1550.0014, np.nan]]))
    assert view.inside(np.array([[1550.0014, 0], [1550.001, 0], [1550.0024, 0]])).tolist() == [True, True, False]


def test_a_fit_is_refitted_as_well_as_by_a_new_run():
    times = np.geomspace(0.1, 30, 16)
    true = {"a": 3.0, "k": 0.9, "b": 1.5, "m": 0.05}

    def curve(point):
        return point["a"] * np.exp(-point["k"] * times) + point["b"] * np.exp(-point["m"] * times)

    def misfit(point):
        return (curve(point) / curve(true) - 1) / 0.04

    space = {name: Float(value / 8, value * 12, log=True) for name, value in true.items()}
    fit = minimize(misfit, space, residuals=True, budget=100, seed=1)
    sums = []
    for _ in range(30):
        point = fit.optimizer.ask(fixed={"k": 0.6})
        fit.optimizer.tell(point, residuals=misfit(point))
        sums.append(np.sum(misfit(point) ** 2))
    pinned = minimize(misfit, space | {"k": (0.6, 0.6)}, x0=fit.x | {"k": 0.6}, residuals=True, budget=60, seed=0)
    assert min(sums) == pytest.approx(pinned.fun, abs=0.01)


def test_the_default_refines_the_others_far_from_the_best_point():
    optimizer = run(TAMEDA(CUBE, seed=0), coupled, 45)
    assert min(evaluate(optimizer, coupled, 18, {0: 0.2})) - 0.25 < 1e-7


def test_a_converged_published_algorithm_searches_anew():
    optimizer = run(UMDA(CUBE, seed=0), coupled, 900, batch=30)
    assert min(evaluate(optimizer, coupled, 450, {0: 0.2}, batch=30)) - 0.25 < 1e-5


def test_results_under_fixed_values_teach_the_free_search():
    optimizer = TAMEDA(CUBE, seed=0)
    for value in (0.1, 0.5, 0.9):
        evaluate(optimizer, coupled, 8, {0: value}, batch=4)
    assert min(evaluate(optimizer, coupled, 4, None)) < 2e-3


def test_copies_go_on_with_the_same_points_and_looking_changes_none(name, tmp_path):
    options = {} if name == "TAMEDA" else {"population": 6}
    optimizer = ALGORITHMS[name](
        MIXED, rules=MIXTURE, allowed=_has_water, seed=0, x0=_some_point(), history=name != "UMDA", **options
    )
    turns = [{"oven": 50}, {"dose": 2, "soap": 0.25}, None]
    for fixed in turns * 2:
        evaluate(optimizer, mixed, 3, fixed, batch=3)
    optimizer.save(tmp_path / "run")
    copies = [load(tmp_path / "run", allowed=_has_water), pickle.loads(pickle.dumps(optimizer))]
    assert optimizer.recommend(fixed={"oven": 90})["oven"] == 90
    for fixed in turns:
        points = optimizer.ask(2, fixed=fixed)
        assert all(point.items() >= (fixed or {}).items() and _has_water(point) for point in points)
        assert [plain(each.ask(2, fixed=fixed)) for each in copies] == [plain(points)] * 2


def _has_water(point):
    return point["water"] > 0.1


def _some_point():
    return {"oven": 20, "base": "none", "water": 0.5, "oil": 0.25, "soap": 0.25}


def test_memory_stays_bounded_however_many_values_there_are():
    optimizer = UMDA(CUBE, seed=0)
    sizes = []
    for value in np.linspace(0, 1, 3 * MOST_KEPT):
        evaluate(optimizer, coupled, 2, {0: value})
        sizes.append(optimizer.internals.cache().text.count("UMDA"))
    assert sizes[0] < sizes[MOST_KEPT - 1] == sizes[-1]


def test_everything_can_be_fixed(name):
    optimizer = run(ALGORITHMS[name]([Int(0, 5), (0, 1)], seed=0), np.sum, 6)
    assert optimizer.ask(2, fixed={0: 3, 1: 0.5}).tolist() == [[3, 0.5]] * 2
    assert optimizer.recommend(fixed={0: 3, 1: 0.5}).tolist() == [3, 0.5]


def test_the_candidates_with_a_fixed_value_are_used_up_before_any_repeat(name):
    rows = [[a / 3, b] for a in range(3) for b in range(4)]
    optimizer = ALGORITHMS[name]([(0, 1), (0, 3)], candidates=rows, seed=0)
    evaluate(optimizer, np.sum, 4, {0: 0.333333})
    assert sorted(optimizer.history.x.tolist()) == rows[4:8]
    twin = copy.deepcopy(optimizer)
    with pytest.raises(ValueError, match="no candidate"):
        optimizer.ask(fixed={0: 0.5})
    assert optimizer.ask(3).tolist() == twin.ask(3).tolist()


@pytest.mark.parametrize("name", ["child", "grandchild"])
def test_a_fixed_parameter_that_another_rules_out_is_named_with_its_condition(name):
    space = {
        "method": Categorical(["a", "b", "c"]),
        "child": Int(0, 1, when={"method": ["a", "c"]}),
        "grandchild": Float(0, 1, when={"child": 1}),
        "x": (0, 1),
    }
    optimizer = TAMEDA(space, rules=[Linear({"x": 1}, high=0.5)], seed=0)
    with pytest.raises(ValueError, match=f"{name} exists only when method is 'a' or 'c', but that is fixed at 'b'"):
        optimizer.ask(fixed={"method": "b", name: 1})
    assert optimizer.ask(fixed={"method": "c", name: 1})[name] == 1
