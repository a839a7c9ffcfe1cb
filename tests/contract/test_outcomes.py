"""The table of results: what was measured stays as it was, and everything else follows from the goals."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from eda_samplers import TAMEDA, UMDA, Categorical, Float, load
from eda_samplers.record.goals import Goals, Limit, Objectives
from eda_samplers.record.origin import make_origins
from eda_samplers.record.outcomes import Outcomes, Status
from eda_samplers.record.results import Asked, Results

FAILED = "failed"
CELLS = st.sampled_from([FAILED, -3.0, 0.0, 1.5, 2.0, 7.0, 1e200])
LINES = st.lists(st.dictionaries(st.sampled_from(["yield", "pH", "price"]), CELLS), min_size=1, max_size=6)
GOALS = Goals(Objectives((True,), ("yield",)), limits=(Limit("pH", 1.5, 2.0), Limit("yield", 0.0, None)))


def outcomes_of(line):
    return Outcomes.of(list(line), np.array([[np.nan if cell == FAILED else cell for cell in line.values()]]))


@given(LINES)
def test_losses_and_violations_follow_from_the_outcomes_and_the_goals(lines):
    count = len(lines)
    outcomes = Outcomes.join(list(map(outcomes_of, lines)))
    results = Results(np.arange(count), np.zeros((count, 1)), make_origins(count), outcomes, GOALS)
    for index, line in enumerate(lines):
        is_failed = FAILED in (line.get("yield"), line.get("pH"))
        assert results.is_failed[index] == is_failed
        assert results.losses[index, 0] == (np.inf if is_failed or "yield" not in line else -line["yield"])
        if is_failed or not {"yield", "pH"} <= set(line):
            assert results.violations[index] == np.inf
        else:
            excesses = [1.5 - line["pH"], line["pH"] - 2, -line["yield"]]
            assert results.violations[index] == sum(max(excess, 0) for excess in excesses)


def test_other_goals_judge_the_same_outcomes_anew_and_survive_a_file(tmp_path):
    optimizer = TAMEDA([(0, 9)], objectives={"yield": "max"})
    driver = optimizer.internals
    for place, line in enumerate([{"yield": 7}, {"yield": 2, "price": 3}, {"yield": FAILED, "price": 1}]):
        driver.tell(Asked(np.array([-1]), np.array([[float(place)]]), make_origins(1)), outcomes_of(line))
    assert optimizer.best_x == [0]
    driver.record.set_goals(replace(driver.record.goals, limits=(Limit("price", None, 5),)))
    optimizer.save(tmp_path / "run")
    for each in (optimizer, load(tmp_path / "run"), pickle.loads(pickle.dumps(optimizer))):
        assert each.best_x == [1]
        prices = each.internals.record.told.outcomes.select(["price"])
        assert prices.statuses.ravel().tolist() == [Status.NOT_MEASURED, Status.MEASURED, Status.MEASURED]
    driver.record.set_goals(Goals(Objectives((False,), ("price",))))
    assert optimizer.best_x == [2]


def test_a_failed_objective_keeps_its_constraints():
    optimizer = TAMEDA([(0, 1)])
    optimizer.tell([[0.1], [0.2]], [None, np.inf], constraints=[[2, -1], [3, -2]])
    assert optimizer.history.constraints.tolist() == [[2, -1], [3, -2]]
    optimizer.correct(2, value=5)
    assert (optimizer.best_x, optimizer.best_violation) == ([0.2], 3)


@pytest.mark.parametrize("constraint", [np.inf, 1e300, 1.0])
def test_correcting_a_value_keeps_a_point_infeasible(constraint):
    optimizer = TAMEDA([(0, 1)])
    optimizer.tell([[0.1], [0.9]], [5, 1], constraints=[[-1], [constraint]], stderr=0.5)
    optimizer.correct(2, value=1.1)
    assert optimizer.best_x == [0.1]
    assert optimizer.history.constraints.ravel().tolist() == [-1, constraint]
    assert optimizer.history.stderr.tolist() == [0.5, 0.5]


def test_correcting_a_failed_constraint_brings_the_value_back():
    optimizer = TAMEDA([(0, 1)])
    optimizer.tell([[0.1], [0.9]], [5, 1], constraints=[[-1], [np.nan]])
    assert optimizer.best_value == 5
    optimizer.correct(2, constraints=[-1])
    assert optimizer.best_value == 1


@pytest.mark.parametrize("argument", ["constraints", "residuals"])
@pytest.mark.parametrize("slip", [[1.0, 2.0], {"a": 1.0, "b": 2.0}])
def test_deleting_the_only_vector_frees_its_length_and_its_names(argument, slip):
    value = [] if argument == "residuals" else [1.0]
    optimizer = TAMEDA([(0, 1)])
    optimizer.tell([0.3], 9.0)
    optimizer.tell([0.1], *value, **{argument: slip})
    optimizer.tell([0.2], *value, **{argument: slip})
    optimizer.delete(2)
    with pytest.raises(ValueError, match=argument):
        optimizer.tell([0.1], *value, **{argument: {"c": 1.0}})
    optimizer.delete([1, 3])
    optimizer.tell([0.1], *value, **{argument: {"c": 1.0}})
    assert list(optimizer.history.to_frame())[3:] == (["c"] if argument == "constraints" else [])


def test_a_hidden_setting_outlasts_being_pending_and_being_corrected():
    space = {"kind": Categorical(["a", "b"]), "base": Categorical(["u", "v", "w"]), "heat": Float(0, 9)}
    optimizer = TAMEDA(space, seed=0)
    asked = optimizer.ask(3, fixed={"kind": "a"})
    optimizer.change_space(space | {"base": Categorical(["w", "v", "u"], when={"kind": "b"})})
    optimizer.tell(optimizer.pending[:2], [1, 2])
    optimizer.correct(1, {"kind": "a", "heat": 1.0})
    optimizer.correct(2, {"kind": "b", "heat": 2.0, "base": "v"})
    optimizer.change_space(space)
    assert optimizer.history.x == [asked[0] | {"heat": 1.0}, {"kind": "b", "base": "v", "heat": 2.0}]
    assert optimizer.pending == asked[2:]


def test_without_a_history_notes_go_with_their_results():
    optimizer = UMDA([(0, 1)], history=False, seed=0)
    for batch in range(12):
        optimizer.tell(optimizer.ask(500), [{"value": batch, "log": f"batch {batch}"}] * 500)
    record = optimizer.internals.record
    assert len(record.notes) < 2600
    assert record.notes[record.best.ids[0]] == {"log": "batch 0"}


def test_a_setting_that_a_condition_hides_comes_back(tmp_path):
    space = {"solvent": Categorical(["water", "ethanol"]), "pH": Float(4, 9)}
    told = [{"solvent": "water", "pH": 5.0}, {"solvent": "ethanol", "pH": 8.0}, {"solvent": "ethanol", "pH": 6.5}]
    conditional = space | {"pH": Float(4, 9, when={"solvent": "water"})}
    optimizer = TAMEDA(space)
    optimizer.tell(told, [1, 2, 3])
    optimizer.change_space(conditional)
    assert optimizer.history.x[1] == {"solvent": "ethanol"}
    optimizer.change_space(conditional | {"pH": Float(0, 5, when={"solvent": "water"})})
    optimizer.correct(2, value=2.5)
    optimizer.tell({"solvent": "ethanol"}, 4)
    optimizer.save(tmp_path / "run")
    optimizer = load(tmp_path / "run")
    with pytest.raises(ValueError, match="have no pH"):
        optimizer.change_space(space)
    optimizer.change_space(space, fill={"pH": 7})
    assert optimizer.history.x == [*told, {"solvent": "ethanol", "pH": 7.0}]
