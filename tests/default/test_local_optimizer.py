"""The local optimizer on its own, against SciPy's."""

import pickle

import numpy as np
import pytest
from scipy.optimize import least_squares, minimize, rosen

from eda_samplers import Categorical, Float, Int, Linear
from eda_samplers.algorithms.tam_eda.ending import Ending
from eda_samplers.algorithms.tam_eda.local.optimizer import LocalOptimizer
from eda_samplers.space import Space
from support.least_squares import PROBLEMS

TIMES = np.linspace(0, 4, 20)
READINGS = 2.5 * np.exp(-1.3 * TIMES) + 0.5 + np.random.default_rng(0).normal(0, 0.05, 20)
DECAY = Space({"size": (0, 10), "rate": Float(0.01, 100, log=True), "offset": (-1, 1)})


def decay(x):
    return x[0] * np.exp(-x[1] * TIMES) + x[2] - READINGS


def step(optimizer, function, uses_residuals):
    rows = optimizer.ask()
    residuals = np.array([function(row) for row in rows])
    if uses_residuals:
        optimizer.tell(rows, residuals=residuals)
    else:
        optimizer.tell(rows, residuals if residuals.ndim == 1 else (residuals**2).sum(1))
    return rows


def solved(optimizer, function, uses_residuals=False):
    batches = []
    while not optimizer.done:
        batches.append(step(optimizer, function, uses_residuals))
        assert optimizer.evaluations < 3000
    return batches


@pytest.mark.parametrize("uses_residuals", [True, False])
@pytest.mark.parametrize("problem", ["Rosenbrock", "Bard", "Kowalik and Osborne", "Powell singular", "Wood"])
def test_it_finds_the_minima_that_least_squares_finds(problem, uses_residuals):
    function, bounds, _ = PROBLEMS[problem]
    low, high = np.array(bounds, float).T
    start = low + 0.3 * (high - low)
    optimizer = LocalOptimizer(Space(bounds), start)
    solved(optimizer, function, uses_residuals)
    expected = least_squares(function, start, bounds=(low, high), gtol=1e-14)
    assert optimizer.best_value == pytest.approx(2 * expected.cost, rel=1e-5, abs=1e-12)


@pytest.mark.parametrize("uses_residuals", [True, False])
@pytest.mark.parametrize("rate", [0.2, 1.7])  # with the first, the offset ends on its bound
def test_a_point_of_a_profile_is_scipys(rate, uses_residuals):
    optimizer = LocalOptimizer(DECAY, [1, rate, 0], held=["rate"])
    batches = solved(optimizer, decay, uses_residuals)
    expected = least_squares(lambda x: decay([x[0], rate, x[1]]), [1, 0], bounds=([0, -1], [10, 1]), gtol=1e-14)
    assert optimizer.best_row[[0, 2]] == pytest.approx(expected.x, abs=1e-5)
    assert (np.vstack(batches)[:, 1] == rate).all()
    assert optimizer.evaluations < (20 if uses_residuals else 50)


def test_a_valley_with_a_bound_and_failures_gives_what_minimize_gives():
    bounds = [(-2, 0.8)] + [(-2, 2)] * 4
    optimizer = LocalOptimizer(Space(bounds), np.zeros(5))
    batches = solved(optimizer, lambda x: np.nan if x[1] > 0.7 else rosen(x) - 50)
    expected = minimize(rosen, np.zeros(5), bounds=bounds, method="SLSQP", tol=1e-14)
    assert optimizer.best_row == pytest.approx(expected.x, abs=1e-4)
    assert {len(batch) for batch in batches} == {1, 5, 10}
    assert optimizer.evaluations < 400


def test_it_keeps_an_equality_and_leaves_discrete_and_inactive_parameters_alone():
    parameters = dict.fromkeys("abc", (0, 1)) | {"n": Int(0, 9), "k": Categorical(["u", "v"])}
    space = Space(parameters | {"d": Float(0, 1, when={"k": "v"})}, rules=[Linear(dict.fromkeys("abc", 1), 1, 1)])
    optimizer = LocalOptimizer(space, [0.3, 0.3, 0.4, 4, 0, 0.5], held=["c"])
    solved(optimizer, lambda x: np.sum((x - [0.5, 0.2, 0, 0, 1, 0]) ** 2))
    assert optimizer.best_row == pytest.approx([0.45, 0.15, 0.4, 4, 0, 0.5], abs=1e-6)


@pytest.mark.parametrize(
    ("arguments", "function", "ending"),
    [
        ({"space": DECAY, "start": [1, 1, 0], "held": [0, 1, 2]}, np.sum, Ending.CONVERGED),
        ({"space": DECAY, "start": [1, 1, 0]}, lambda x: np.nan, Ending.FAILING),
        ({"space": Space([(0, 1)] * 2, [Linear([1, 1], 1, None)]), "start": [0.9, 0.8]}, np.sum, Ending.BLOCKED),
    ],
)
def test_it_says_why_it_has_ended(arguments, function, ending):
    optimizer = LocalOptimizer(**arguments)
    solved(optimizer, function)
    assert (optimizer.ending, len(optimizer.ask())) == (ending, 0)


@pytest.mark.parametrize("uses_residuals", [True, False])
def test_pickling_rebuilding_and_the_order_of_results_change_no_point(uses_residuals):
    batches = solved(LocalOptimizer(DECAY, [1, 3, 0], held=[2]), decay, uses_residuals)
    piecemeal, rebuilt = (LocalOptimizer(DECAY, [1, 3, 0], held=[2]) for _ in range(2))
    for batch in batches:
        assert np.vstack([piecemeal.ask(1), piecemeal.ask()]).tolist() == batch.tolist()
        assert (len(piecemeal.ask()), piecemeal.pending.tolist()) == (0, batch.tolist())
        piecemeal = pickle.loads(pickle.dumps(piecemeal))
        for row in batch[::-1]:
            for optimizer in (piecemeal, rebuilt):
                result = {"residuals": decay(row)} if uses_residuals else {"values": (decay(row) ** 2).sum()}
                optimizer.tell(row, **result)
    assert piecemeal.done and rebuilt.done


def test_bad_input_is_refused_and_changes_nothing():
    for arguments, message in (([[1, 1]], "3 finite"), ([[1, 1, 0], ["x"]], "unknown"), ([[1, 1, 5], [2]], "offset")):
        with pytest.raises(ValueError, match=message):
            LocalOptimizer(DECAY, *arguments)
    optimizer = LocalOptimizer(DECAY, [1, 3, 0])
    step(optimizer, decay, uses_residuals=True)
    rows = optimizer.ask()
    for arguments, message in (
        ({"rows": rows.round(3), "residuals": np.ones((3, 20))}, "all its digits"),
        ({"rows": rows[[0, 0]], "residuals": np.ones((2, 20))}, "once"),
        ({"rows": rows, "residuals": np.ones((2, 20))}, "shape"),
        ({"rows": rows, "residuals": np.ones((3, 5))}, "20 residuals"),
        ({"rows": rows, "values": np.ones(3)}, "20 residuals"),
        ({"rows": rows}, "either"),
    ):
        with pytest.raises(ValueError, match=message):
            optimizer.tell(**arguments)
    assert (optimizer.evaluations, len(optimizer.pending)) == (1, 3)
