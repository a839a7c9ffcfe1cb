"""Rules, bounds, pending points and repeats agree on when two values are the same."""

import numpy as np
import pytest
from scipy import stats

from eda_samplers import TAMEDA, UMDA, Categorical, Float, Forbidden, Int, Linear
from helpers import run

PARTS = dict.fromkeys("abc", (0, 100))
MIXTURE = [Linear(dict.fromkeys("abc", 1), 100, 100)]


def test_a_forbidden_value_matches_the_step_that_it_names():
    points = TAMEDA([Float(0, 0.5, step=0.1)], rules=[Forbidden({0: 3 * 0.1})], seed=0).ask(5)
    assert sorted(points.ravel()) == [0, 0.1, 0.2, 0.4, 0.5]


def test_a_rule_on_wide_log_ranges_holds_and_covers_them_evenly():
    optimizer = UMDA([Float(1e-12, 1e6, log=True)] * 2, rules=[Linear([1, -1], high=0)], seed=0, population=2000)
    slow, fast = optimizer.ask(2000).T
    assert (slow <= fast * (1 + 1e-9)).all()
    assert stats.kstest((np.log10(fast) + 12) / 18, stats.beta(2, 1).cdf).statistic < 0.06


def test_a_rounded_mixture_is_inside_and_a_wrong_one_is_explained(caplog):
    optimizer = TAMEDA(PARTS, rules=MIXTURE)
    optimizer.tell(dict.fromkeys("abc", 33.33), 2)
    optimizer.tell(dict.fromkeys("abc", 30), 1)
    assert (optimizer.best_value, list(optimizer.history.excluded)) == (2, [2])
    assert "breaks the rule" in caplog.text


def test_a_point_that_is_clearly_outside_is_not_moved_onto_the_bound():
    optimizer = TAMEDA([Float(1e-9, 1e3, log=True)])
    optimizer.tell([1e-12], 1, strict=False)
    assert (optimizer.history.x.item(), optimizer.best_x) == (1e-12, None)


def test_no_point_comes_twice_under_fixed_values_a_narrower_grid_or_x0():
    optimizer = TAMEDA({"a": Categorical(range(6)), "b": (0, 1)}, seed=0)
    assert len({point["a"] for point in optimizer.ask(6, fixed={"b": 0.5})}) == 6
    optimizer = run(TAMEDA([Int(0, 19)], seed=0), np.sum, 8)
    optimizer.change_space([Int(0, 9)])
    left = set(range(10)) - set(optimizer.history.x.ravel())
    assert set(optimizer.ask(len(left)).ravel()) == left
    optimizer = TAMEDA([Int(0, 3)], x0=[2], seed=0)
    assert optimizer.ask(fixed={0: 2}) != optimizer.ask()


def test_a_withdrawn_point_stays_away_until_more_is_told():
    optimizer = run(TAMEDA([Int(0, 9)] * 2, seed=0), lambda x: np.sum((x - 3) ** 2), 12)
    optimizer.withdraw(first := optimizer.ask(4))
    assert not set(map(tuple, first)) & set(map(tuple, optimizer.ask(20)))


def test_a_pending_point_can_always_be_told_or_withdrawn():
    optimizer = TAMEDA([(0, 1)], x0=[0], seed=0)
    point = optimizer.ask()
    optimizer.change_space([Float(0.01, 1, log=True)])
    optimizer.withdraw(point)
    twice = TAMEDA([Int(0, 1)], seed=0)
    twice.tell(twice.ask(4)[:3], [1, 2, 3])
    assert (len(optimizer.pending), len(twice.pending)) == (0, 1)


def test_a_list_of_coefficients_that_is_too_short_is_pointed_out():
    with pytest.warns(UserWarning, match="first 2 of 3"):
        TAMEDA([(0, 1)] * 3, rules=[Linear([1, 1], high=1)])


def test_many_categories_and_an_integer_to_the_last_point():
    space = dict.fromkeys("abc", Categorical(["u", "v", "w"])) | {"n": Int(0, 2)}
    rng = np.random.default_rng(0)
    optimizer = run(TAMEDA(space, seed=0), lambda point: point["n"] + (point["a"] == "u") + rng.normal(0, 0.1), 100)
    assert (len({repr(point) for point in optimizer.history.x[:81]}), optimizer.recommend()["n"]) == (81, 0)


@pytest.mark.parametrize(
    "arguments",
    [
        {"bounds": [(0, 1)] * 2, "allowed": lambda x: x[0] + x[1] < 0.7000004},
        {"bounds": [(0, 1e-4)] * 3, "rules": [Linear([1, 1, 1], 1e-4, 1e-4)]},
        {"bounds": [Float(1e-9, 1, log=True), (0, 1)]},
    ],
    ids=["allowed", "small mixture", "log scale"],
)
def test_a_proposal_that_comes_back_rounded_counts_like_the_proposal(arguments):
    optimizer = TAMEDA(**arguments, seed=0, survey=False)
    for _ in range(60):
        point = optimizer.ask().round(6)
        optimizer.tell(point, -point.sum())
        optimizer.tell(point, -point.sum())
    optimizer.delete(1)
    assert (optimizer.history.excluded, len(optimizer.pending)) == ({}, 0)
    assert optimizer.best_value == optimizer.history.values.min()


@pytest.mark.parametrize(("total", "digits", "is_inside"), [(60, 2, True), (60, 14, False), (100, 14, True)])
def test_computed_amounts_near_a_total_were_not_weighed(total, digits, is_inside):
    optimizer = TAMEDA([(0, 100)] * 2, rules=[Linear([1, 1], total, total)])
    optimizer.tell([round(total * share / 2.97, digits) for share in (1, 2)], 1.0, strict=False)
    assert (optimizer.best_x is not None) == is_inside


def test_a_broken_rule_is_named_as_one_would_write_it():
    optimizer = TAMEDA([(0, 100)] * 2, rules=[Linear([1, 2], high=50)])
    optimizer.tell([40, 40], 1.0, strict=False)
    assert optimizer.history.excluded == {1: "it breaks the rule x[0] + 2 * x[1] <= 50"}


def test_a_weighed_recipe_is_inside_but_a_miscounted_one_is_not():
    optimizer = TAMEDA([(0, 100)] * 3, rules=[Linear([1, 1, 1], 100, 100)])
    optimizer.tell([[41.27, 38.52, 22.11], [41.27, 38.52, 22.31]], [2, 1])
    assert (optimizer.best_value, list(optimizer.history.excluded)) == (2, [2])
    assert optimizer.recommend().sum() == pytest.approx(100, abs=1e-11)
    counted = TAMEDA([Int(0, 100)] * 3, rules=[Linear([1, 1, 1], 100, 100)])
    counted.tell([[33, 33, 33], [33.1, 33, 33]], [1, 2], strict=False)
    assert list(counted.history.excluded) == [1]
