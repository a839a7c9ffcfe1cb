"""Outcomes by name, targets, limits in their own units, and goals that change."""

import pickle

import numpy as np
import pandas as pd
import pytest

from eda_samplers import TAMEDA, Target, load, minimize
from eda_samplers.algorithms import ALGORITHMS

SPACE = {"heat": (0, 9)}
MEASURED = [
    {"yield": 60, "pH": 7.1, "impurity": 1.0, "price": 5},
    {"yield": 90, "pH": 4.0, "impurity": 3.0, "price": 20},
    {"yield": 80, "pH": 6.0, "impurity": 2.0, "price": 12},
    {"yield": 72, "pH": 9.0, "impurity": 0.5, "price": 8},
]
POINTS = [{"heat": float(place)} for place in range(len(MEASURED))]


def study(algorithm=TAMEDA, **goals):
    optimizer = algorithm(SPACE, seed=0, **{"objectives": {"yield": "max"}} | goals)
    optimizer.tell(POINTS, MEASURED)
    return optimizer


def test_every_algorithm_takes_limits_and_a_target_and_saves_them(name, tmp_path):
    goals = {"outcome_constraints": {"yield": (70, None), "impurity": (None, 2)}, "outcome_bounds": {"pH": (0, 14)}}
    optimizer = study(ALGORITHMS[name], objectives={"pH": Target(7)}, **goals)
    optimizer.save(tmp_path / "run")
    for each in (optimizer, load(tmp_path / "run"), pickle.loads(pickle.dumps(optimizer))):
        assert (each.best_x, each.best_value, each.best_violation) == (POINTS[2], 6.0, 0)
        assert each.history.values.tolist() == [7.1, 4.0, 6.0, 9.0]
        assert each.history.to_frame()["price"].tolist() == [5, 20, 12, 8]
        assert each.internals.record.goals == optimizer.internals.record.goals
        assert len(each.ask(2)) == 2


@pytest.mark.parametrize("form", ["dicts", "columns", "frame", "whole frame", "series", "one by one"])
def test_each_form_of_named_values_reads_the_same(form):
    frame = pd.DataFrame(MEASURED)
    optimizer = TAMEDA(SPACE, objectives={"yield": "max"})
    if form == "one by one":
        for point, line in zip(POINTS, MEASURED, strict=True):
            optimizer.tell(point, line)
    elif form == "whole frame":
        whole = pd.concat([pd.DataFrame(POINTS), frame], axis=1)
        optimizer.tell(whole, whole[::-1])
    else:
        series = [line for _, line in frame.iterrows()]
        forms = {"dicts": MEASURED, "columns": frame.to_dict("list"), "frame": frame, "series": series}
        optimizer.tell(POINTS, forms[form])
    pd.testing.assert_frame_equal(optimizer.history.to_frame()[list(frame)], frame.astype(float))
    assert list(optimizer.history.to_frame()) == ["id", "heat", *frame]


def test_an_absent_key_is_not_measured_and_none_has_failed():
    optimizer = TAMEDA(SPACE, objectives={"yield": "max"}, outcome_constraints={"impurity": (None, 2)})
    lines = [
        {"yield": 10, "impurity": 1, "price": None},
        {"yield": 99},
        {"yield": 98, "impurity": None},
        {"impurity": 0},
    ]
    optimizer.tell(POINTS, lines)
    assert optimizer.best_value == 10
    assert optimizer.internals.record.told.is_failed.tolist() == [False, False, True, False]
    optimizer.correct(2, value={"impurity": 1.5})
    assert optimizer.best_value == 99


def test_a_dict_without_any_goal_is_refused_and_a_new_name_draws_one_note(caplog):
    optimizer = TAMEDA(SPACE, objectives={"yield": "max"}, outcome_constraints={"impurity": (None, 2)})
    with pytest.raises(ValueError, match=r"\['yield', 'impurity'\], got \['Yield'\] for point 1"):
        optimizer.tell(POINTS[:2], [{"yield": 1}, {"Yield": 2}])
    with pytest.raises(TypeError, match="'yield' in value must be one real number"):
        optimizer.tell(POINTS[0], {"yield": "high"})
    assert (optimizer.n_evaluations, caplog.messages) == (0, [])
    optimizer.tell(POINTS[0], {"yield": 0, "impurity": 1, "operator": "Ada"})
    for point in POINTS[1:]:
        optimizer.tell(point, {"yield": 1, "Impurities": 2, "operator": "Ada"})
    assert caplog.messages == [
        "'Impurities' is a new outcome. It is kept, but no goal uses it. Did you mean 'impurity'?"
    ]
    assert optimizer.history.to_frame()["operator"].tolist() == ["Ada"] * 4
    optimizer.tell(POINTS[0], 5)
    assert "without ['impurity'] is not known to be feasible" in caplog.messages[-1]


def test_standard_errors_go_by_name():
    optimizer = TAMEDA(SPACE, objectives={"yield": "max"})
    optimizer.tell(POINTS[0], MEASURED[0], stderr={"pH": 0.1, "yield": 2})
    optimizer.tell(POINTS[1], MEASURED[1], stderr=3)
    optimizer.correct(1, value={"pH": 7.2})
    assert optimizer.history.stderr.tolist() == [2, 3]
    optimizer.change_goals(objectives={"pH": "min"})
    np.testing.assert_array_equal(optimizer.history.stderr, [0.1, np.nan])
    with pytest.raises(ValueError, match="stderr must have the names of outcomes"):
        optimizer.tell(POINTS[0], MEASURED[0], stderr={"ph": 0.1})


def test_limits_go_beside_a_vector_of_constraints_and_beside_residuals():
    optimizer = TAMEDA(SPACE, outcome_constraints={"value": (1, None), "mass": (None, 3)})
    optimizer.tell(POINTS[0], {"value": 0.5, "mass": 1}, constraints=[-1])
    optimizer.tell(POINTS[1], {"value": 2, "mass": 1}, constraints=[1])
    optimizer.tell(POINTS[2], {"mass": 4}, residuals=[1, 1], constraints=[-1])
    optimizer.tell(POINTS[3], {"mass": 3}, residuals=[1, 2], constraints=[0])
    assert optimizer.history.constraints.tolist() == [[0.5, -2, -1], [-1, -2, 1], [-1, 1, -1], [-4, 0, 0]]
    assert optimizer.best_value == 5


def test_each_argument_that_is_given_replaces_the_old_one(name):
    optimizer = study(ALGORITHMS[name], outcome_constraints={"impurity": (None, 2)})
    pending = optimizer.ask(2)
    changes = [
        ({}, 2),
        ({"outcome_constraints": {}}, 1),
        ({"maximize": False}, 0),
        ({"objectives": {"price": "min"}, "outcome_constraints": {"yield": (75, None)}}, 2),
        ({"objectives": ["max"]}, 1),
        ({"objectives": {"pH": Target(8.5)}}, 2),
        ({"outcome_constraints": {"impurity": (None, 1)}}, 3),
    ]
    for arguments, best in changes:
        optimizer.change_goals(**arguments)
        assert optimizer.best_x == POINTS[best], arguments
    assert optimizer.pending == pending
    optimizer.change_goals(objectives={"yield": "max", "pH": Target(7)}, outcome_constraints={}, thresholds={"pH": 2})
    assert optimizer.front.values.tolist() == [[90, 4], [80, 6], [60, 7.1]]
    optimizer.change_goals(objectives={"price": "min", "pH": Target(7)})
    assert optimizer.internals.record.goals.objectives.thresholds == (None, 2)
    assert len(optimizer.ask(3)) == 3


def test_an_unnamed_objective_stays_value_through_changes():
    optimizer = TAMEDA(SPACE, outcome_bounds={"value": (0, None)})
    optimizer.tell(POINTS[:3], [{"value": 1, "price": 9}, {"value": 2, "price": 5}, {"value": 3, "price": 1}])
    optimizer.change_goals(objectives={"price": "min"}, outcome_constraints={"value": (None, 2)})
    assert optimizer.best_x == POINTS[1]
    assert list(optimizer.history.to_frame()) == ["id", "heat", "price", "value"]
    optimizer.change_goals(objectives={})
    assert optimizer.best_value == 1
    optimizer.change_goals(objectives={"value": "max"})
    assert optimizer.best_value == 2
    assert optimizer.internals.record.goals.bounds_of("result") == (0, np.inf)


def test_notes_become_outcomes_or_the_change_is_refused(caplog):
    optimizer = TAMEDA(SPACE)
    optimizer.tell(POINTS[:3], [{"value": 1, "price": "9"}, {"value": 2, "price": "cheap"}, {"value": 3}])
    with pytest.raises(ValueError, match="the note 'price' of id 2 is 'cheap'"):
        optimizer.change_goals(objectives={"price": "min"})
    assert optimizer.best_value == 1
    optimizer.correct(2, value={"price": 4})
    optimizer.change_goals(objectives={"price": "min"})
    np.testing.assert_array_equal(optimizer.history.values, [9, 4, np.nan])
    assert "1 of the 3 earlier results lack 'price'" in caplog.text


@pytest.mark.parametrize(
    ("goals", "message"),
    [
        ({"outcome_constraints": {"pH": 7}}, "must be a pair"),
        ({"outcome_constraints": {"pH": (8, 6)}}, "reversed"),
        ({"outcome_constraints": {"pH": (None, np.inf)}}, "finite end"),
        ({"outcome_bounds": {"pH": (np.nan, 1)}}, "each end"),
        ({"outcome_bounds": [(0, 14)]}, "must be a dict"),
        ({"objectives": {"pH": Target(15)}, "outcome_bounds": {"pH": (0, 14)}}, "target of pH cannot be met"),
        ({"objectives": {"pH": Target(7), "yield": "max"}, "thresholds": {"pH": -1}}, "distance"),
        ({"objectives": {"pH": 7}}, "a Target"),
    ],
)
def test_bad_goals_are_refused_at_the_start_and_later(goals, message):
    with pytest.raises((TypeError, ValueError), match=message):
        TAMEDA(SPACE, **goals)
    optimizer = study()
    with pytest.raises((TypeError, ValueError), match=message):
        optimizer.change_goals(**goals)
    assert optimizer.best_value == 90


def test_minimize_takes_the_goals_and_its_target_is_a_distance():
    def measure(x):
        return {"pH": 4 + 4 * x[0] + 2 * x[1] ** 2, "haze": x[0], "price": x[1]}

    goals = {"objectives": {"pH": Target(7)}, "outcome_constraints": {"haze": (None, 0.5)}}
    result = minimize(measure, [(0, 1)] * 2, target=1e-4, seed=0, outcome_bounds={"pH": (0, 14)}, **goals)
    assert (result.reason, result.fun) == ("target", pytest.approx(7, abs=1e-4))
    assert result.x[0] <= 0.5
    assert len(result.optimizer.history["price"]) == result.nfev


def test_a_limit_without_a_tolerance_draws_a_note(caplog):
    TAMEDA(SPACE, outcome_constraints={"pH": (7, 7)})
    assert "give it a tolerance" in caplog.text


def test_the_first_vector_of_constraints_may_follow_results_that_had_only_limits():
    optimizer = TAMEDA([(0, 1)], outcome_constraints={"price": (None, 0.5)}, seed=0)
    optimizer.tell(optimizer.ask(), {"value": np.nan, "price": 0.7})
    for constraint in (1.0, -1.0, -2.0):
        optimizer.tell(optimizer.ask(), {"value": -constraint, "price": 0.2}, constraints=[constraint])
    assert optimizer.best_value == 1


def test_a_failure_may_be_corrected_in_its_error_first():
    optimizer = TAMEDA([(0, 1)], seed=0)
    optimizer.tell([[0.2], [0.7]], [np.nan, np.nan], stderr=[5, 5])
    optimizer.correct(1, stderr=0.5)
    optimizer.correct(1, value=3)
    optimizer.correct(2, value=4)
    np.testing.assert_array_equal(optimizer.history.stderr, [0.5, np.nan])
