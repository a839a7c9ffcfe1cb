"""A linear inequality holds as a user would test it: in floating point, in any order, with no tolerance."""

import itertools
import math

import numpy as np
import pytest

from eda_samplers import TAMEDA, UMDA, AtMost, Categorical, Float, Int, Linear
from eda_samplers.space import Space
from helpers import run


def holds(rule, point):
    if not rule.names <= point.keys():
        return True
    terms = [weight * point[name] for name, weight in rule.coefficients.items()]
    sums = [list(itertools.accumulate(order))[-1] for order in itertools.permutations(terms)]
    sums += [math.fsum(terms), np.dot(list(rule.coefficients.values()), [point[name] for name in rule.coefficients])]
    return rule.low <= min(sums) and max(sums) <= rule.high


UNIT = dict.fromkeys("abcd", (0, 1))
MIXTURE = Linear(dict.fromkeys("abcd", 1), 1, 1)
CASES = {
    "sum": (UNIT, [Linear({"a": 1, "b": 1}, high=1.5)]),
    "both ends": (UNIT, [Linear({"a": 0.1, "b": -0.7, "c": 3, "d": 1.1}, 0.3, 0.9)]),
    "narrow wedge": (UNIT, [Linear({"a": 1, "b": -1}, high=0.1), Linear({"a": 1.01, "b": -1}, low=0.105)]),
    "mixture": (UNIT, [MIXTURE, Linear({"a": 1, "b": 1}, high=0.3), Linear({"c": 1, "a": -1}, high=0.1)]),
    "few parts": (UNIT, [AtMost(2, ["a", "b", "c"]), Linear({"a": 1, "b": 1, "c": 1, "d": 1}, high=0.7)]),
    "logs": (dict.fromkeys("abc", Float(1e-12, 1e6, log=True)), [Linear({"a": 1, "b": 0.3, "c": -1}, high=0)]),
    "scales": ({"a": (0, 1e-15), "b": (0, 1e9), "c": (0, 1)}, [Linear({"a": 1e15, "b": 1e-9, "c": 1}, high=1.1)]),
    "offset": (dict.fromkeys("ab", (1e9, 1e9 + 1)), [Linear({"a": 1, "b": -1}, high=0.1)]),
    "steps": (UNIT | {"a": Float(0, 1, step=0.1)}, [Linear({"a": 1, "b": 1, "c": 1}, high=0.75)]),
    "integers": ({"a": Int(0, 10**15), "b": Int(0, 9)}, [Linear({"a": 1, "b": 1}, high=10**15)]),
    "condition": (
        UNIT | {"kind": Categorical(["u", "v"]), "c": Float(0, 1, when={"kind": "u"})},
        [Linear({"a": 1, "b": 1, "c": 1}, high=0.7)],
    ),
}


@pytest.mark.parametrize("case", CASES)
def test_points_that_are_pushed_onto_a_limit_stay_inside_it(case):
    parameters, rules = CASES[case]
    space = Space(parameters, rules)
    unit = np.random.default_rng(0).uniform(-0.3, 1.3, (200, space.dimension))
    rows = space.from_unit(unit)
    inequalities = [rule for rule in rules if isinstance(rule, Linear) and rule is not MIXTURE]
    assert all(holds(rule, point) for rule in inequalities for point in space.to_dicts(rows))
    assert space.is_valid(rows).all()
    np.testing.assert_allclose(space.to_unit(rows), space.to_unit(space.from_unit(unit, gated=False)), atol=1e-5)


@pytest.mark.parametrize("fixed", [None, {"c": 0.1}])
def test_an_optimum_on_the_limit_is_reached_and_never_passed(fixed):
    rule = Linear({"a": 1, "b": 1, "c": 1}, high=0.7)
    optimizer = TAMEDA(dict.fromkeys("abc", (0, 1)), rules=[rule], allowed=lambda point: point["a"] < 0.6, seed=0)
    for _ in range(15):
        point = optimizer.ask(fixed=fixed)
        assert holds(rule, point)
        optimizer.tell(point, -sum(point.values()))
    assert holds(rule, optimizer.recommend(fixed=fixed))
    assert optimizer.best_value == pytest.approx(-0.7, abs=1e-14)


def test_a_users_own_point_moves_only_if_it_passes_the_limit():
    rule = Linear([1, 1, 1], high=1)
    assert TAMEDA([(0, 1)] * 3, rules=[rule], x0=[0.2, 0.3, 0.5]).ask().tolist() == [0.2, 0.3, 0.5]
    optimizer = TAMEDA([(0, 1)] * 3, rules=[Linear([1, 1, 1], high=0.3)], x0=[0.1, 0.2, 0])
    optimizer.tell([0.2, 0.1, 0], 1.0)
    for point in (optimizer.ask(), optimizer.recommend()):
        assert 0.3 - 1e-14 < point[0] + point[1] <= 0.3
        assert point[2] == 0


def test_steps_count_as_the_decimals_that_they_stand_for():
    points = UMDA([Float(0, 1, step=0.1)] * 2, rules=[Linear([1, 1], high=0.3)], seed=0).ask(10)
    assert sorted(points.tolist()) == [[a / 10, b / 10] for a in range(4) for b in range(4 - a)]


def test_a_candidate_that_passes_a_limit_by_a_last_digit_is_not_used():
    rows = [[33.34, 33.33, 33.34], [33.33, 33.33, 33.34]]
    optimizer = TAMEDA([(0, 100)] * 3, rules=[Linear([1, 1, 1], high=100)], candidates=rows, seed=0)
    assert optimizer.ask(2).tolist() == [rows[1], rows[1]]


def test_inequalities_that_leave_no_room_act_as_an_equality():
    rules = [Linear({"a": 1, "b": 1}, high=0.7), Linear({"a": 1, "b": 1}, low=0.7), Linear({"c": 1, "d": 3}, high=0.7)]
    points = run(UMDA(UNIT, rules=rules, seed=0, population=10), lambda point: -point["d"] - point["c"], 60).history.x
    assert all(holds(rules[2], point) and abs(point["a"] + point["b"] - 0.7) < 1e-13 for point in points)
