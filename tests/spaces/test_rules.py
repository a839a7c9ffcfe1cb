"""Rules that are known in advance, for every algorithm."""

import pickle

import numpy as np
import pytest
from scipy import stats

from eda_samplers import TAMEDA, UMDA, AtMost, Categorical, Float, Forbidden, Int, Linear, load
from eda_samplers.algorithms import ALGORITHMS
from helpers import BOX, OPTIMUM, plain, run, sphere

LAB = {
    "water": (0, 1),
    "oil": (0, 0.6),
    "soap": Float(0, 0.3, step=0.05),
    "start": Int(0, 30),
    "stop": Int(0, 30),
    "solvent": Categorical(["water", "THF", "DMF"]),
    "base": Categorical(["NaH", "KOH"]),
}
RULES = [
    Linear({"water": 1, "oil": 1, "soap": 1}, low=1, high=1),
    Linear({"start": 1, "stop": -1}, high=-5),
    Forbidden({"solvent": ["water", "DMF"], "base": "NaH"}),
]


def even_stop(point):
    return point["stop"] % 2 == 0


def obeys(point):
    is_mixture = abs(point["water"] + point["oil"] + point["soap"] - 1) < 1e-9
    return is_mixture and point["stop"] - point["start"] >= 5 and (point["base"] == "KOH" or point["solvent"] == "THF")


def lab(point):
    """Its own minimum breaks every rule."""
    labels = (point["solvent"] != "water") + 2 * (point["base"] != "NaH")
    return point["water"] ** 2 + point["oil"] ** 2 + abs(point["start"] - 9) + abs(point["stop"] - 9) + labels


@pytest.mark.parametrize("preset", ["default", "paper"])
def test_no_proposal_breaks_a_rule(name, preset):
    small = {} if (name, preset) == ("TAMEDA", "default") else {"population": 24}
    optimizer = ALGORITHMS[name](LAB, seed=0, rules=RULES, allowed=even_stop, preset=preset, **small)
    points = run(optimizer, lab, 150, batch=6).history.x + optimizer.ask(40) + [optimizer.recommend()]
    assert all(obeys(point) and even_stop(point) for point in points)
    assert len({str(point) for point in points[-41:-1]}) == 40


def test_the_best_point_inside_the_rules_is_found():
    assert run(TAMEDA(LAB, seed=0, rules=RULES), lab, 600, 6.2451).best_value == pytest.approx(6.245, abs=1e-3)


@pytest.mark.parametrize("algorithm", [TAMEDA, UMDA])
def test_the_opening_covers_a_ten_part_mixture_evenly(algorithm):
    points = algorithm([(0, 1)] * 10, seed=0, rules=[Linear([1] * 10, 1, 1)]).ask(400)
    np.testing.assert_allclose(points.sum(1), 1, atol=1e-12)
    assert max(stats.kstest(part, stats.beta(1, 9).cdf).statistic for part in points.T) < 0.1


def test_a_mixture_with_parts_that_vanish():
    goal = np.array([0.5, 0.4, -0.2, 0.3, 0.1, -0.1])
    optimizer = run(TAMEDA([(0, 1)] * 6, seed=0, rules=[Linear([1] * 6, 1, 1)]), lambda x: np.sum((x - goal) ** 2), 90)
    np.testing.assert_allclose(optimizer.best_x, (goal - 0.075).clip(0), atol=1e-4)


def test_a_millionth_of_the_box(name):
    optimizer = ALGORITHMS[name]([(0, 1)] * 5, seed=0, rules=[Linear([1] * 5, high=0.16)])
    points = run(optimizer, lambda x: np.sum((x - 0.02) ** 2), 120, batch=8).history.x
    assert points.sum(1).max() <= 0.16 + 1e-12
    assert len(np.unique(points.round(9), axis=0)) > 100


@pytest.mark.parametrize(
    ("space", "rules", "count"),
    [
        ([Float(0, 1, step=0.25)] * 3, [Linear([1, 1, 1], 1, 1)], 15),
        ([Int(0, 9)] * 2, [Linear([2, 3], 12, 12)], 3),
        ([Int(0, 3)] * 2, [Linear([1, -1], low=0), Linear([1, -1], high=0), Forbidden({0: 2})], 3),
    ],
)
def test_a_grid_is_used_up_before_any_repeat(space, rules, count):
    points = run(TAMEDA(space, seed=0, rules=rules), np.sum, count + 2).history.x
    assert len(np.unique(points[:count], axis=0)) == len(np.unique(points, axis=0)) == count


def test_an_equality_that_few_integers_meet():
    point = TAMEDA([Int(0, 10**5)] * 3, seed=0, rules=[Linear([100_003, 70_001, 999_983], 10**10, 10**10)]).ask()
    assert point @ [100_003, 70_001, 999_983] == 10**10


def test_allowed_alone_reaches_its_edge_and_can_be_tiny_around_x0():
    assert run(TAMEDA(BOX, seed=0, allowed=lambda x: x[2] <= 1.2), sphere, 400, 4.01).best_value <= 4.01
    tiny = TAMEDA(BOX, seed=0, x0=OPTIMUM + 0.01, allowed=lambda x: sphere(x) < 1e-3)
    assert sphere(run(tiny, sphere, 60).history.x).max() < 1e-3
    assert tiny.best_value < 1e-8


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"rules": [Linear({"oil": 1, "soap": 1}, low=1)]}, "no point"),
        ({"rules": [Linear({"start": 2, "stop": 2}, 7, 7)]}, "no point"),
        ({"rules": [Forbidden({"base": "NaH"}), Forbidden({"base": "KOH"})]}, "no point"),
        ({"rules": [Linear({"wter": 1}, 0)]}, "unknown parameter 'wter'"),
        ({"rules": [Linear({"base": 1}, 0)]}, "categorical"),
        ({"rules": [Forbidden({"base": "LiOH"})]}, "must be one of"),
        ({"rules": [Forbidden({"oil": 0.5})]}, "continuous"),
        ({"rules": [even_stop]}, "Linear, Forbidden and AtMost"),
        ({"allowed": lambda point: False}, "refused all"),
    ],
)
def test_what_nothing_can_satisfy_is_refused_at_once(arguments, message):
    with pytest.raises((TypeError, ValueError), match=message):
        TAMEDA(LAB, **arguments)


def test_rules_are_saved_and_allowed_is_asked_for(name, tmp_path):
    optimizer = run(ALGORITHMS[name](LAB, seed=0, rules=RULES, allowed=even_stop), lab, 30, batch=3)
    optimizer.save(tmp_path / "run")
    with pytest.raises(ValueError, match="allowed="):
        load(tmp_path / "run").ask()
    copies = [load(tmp_path / "run", allowed=even_stop), pickle.loads(pickle.dumps(optimizer))]
    assert plain(copies[0].ask(5)) == plain(copies[1].ask(5)) == plain(optimizer.ask(5))


def test_a_told_point_that_breaks_a_rule_is_kept_but_never_best():
    optimizer = TAMEDA(BOX, seed=0, rules=[Linear([1, 1, 1], high=0)])
    optimizer.tell([[1, 1, 1], [-1, 0, 0]], [0, 5])
    assert (len(optimizer.history), optimizer.best_value, optimizer.recommend().tolist()) == (2, 5, [-1, 0, 0])


def test_fixed_values_on_the_edge_of_a_rule_are_taken():
    rule = Linear({"a": 1, "b": -1}, high=8.995729525350898)
    optimizer = TAMEDA({"a": (0, 100), "b": (0.1, 100), "c": (0, 1)}, rules=[rule], seed=0)
    held = {"a": 9.095729790816463, "b": 0.10000026546556019}
    assert optimizer.ask(fixed=held).items() >= held.items()
    with pytest.raises(ValueError, match="fixed values"):
        optimizer.ask(fixed={"a": 9.1, "b": 0.1})


def test_sets_in_rules_and_conditions_have_one_order_in_every_process():
    names = list("abcdefgh")
    assert AtMost(2, set(names)).parameters == tuple(names)
    assert Forbidden({"oil": frozenset(names)}).values == {"oil": names}
    assert Float(0, 1, when={"oil": set(names)}).when == {"oil": names}
