"""Changes of mind in mid-study."""

import copy
import warnings

import numpy as np
import pytest

from eda_samplers import TAMEDA, UMDA, Categorical, Float, Forbidden, Int, Linear, load
from eda_samplers.algorithms import ALGORITHMS
from helpers import BOX, OPTIMUM, run, sphere
from support.fits import LORENZ_BOUNDS, lorenz_residuals

BEFORE = {"heat": (20, 60), "time": Float(0, 10, step=2), "solvent": Categorical(["water", "oil", "THF"])}
AFTER = {"solvent": Categorical(["DMF", "THF", "water"]), "heat": (30, 90), "time": Float(0, 10, step=2.5)}


def loss(point):
    return (
        ((point["heat"] - 70) / 20) ** 2 + point["time"] / 10 + ["oil", "DMF", "water", "THF"].index(point["solvent"])
    )


@pytest.mark.parametrize("history", [True, False])
def test_a_new_space_keeps_every_result_and_tries_what_is_new(name, history, tmp_path):
    optimizer = run(ALGORITHMS[name](BEFORE, seed=0, history=history), loss, 40, batch=4)
    told, out = history and optimizer.history.x, optimizer.ask(6)
    optimizer.change_space(AFTER)
    optimizer.save(tmp_path / "run")
    optimizer = load(tmp_path / "run")
    assert (history and optimizer.history.x, optimizer.pending, optimizer.n_evaluations) == (told, out, 40)
    optimizer.tell(out, list(map(loss, out)))
    points = optimizer.ask(3)
    assert any(point["solvent"] == "DMF" for point in points)
    assert any(point["heat"] > 60 for point in points)
    optimizer.tell(points, list(map(loss, points)))
    for point in [*optimizer.ask(30), optimizer.recommend()]:
        assert point["solvent"] != "oil" and 30 <= point["heat"] <= 90 and point["time"] % 2.5 == 0
    optimizer.change_space(BEFORE)
    assert optimizer.best_x["solvent"] == "oil"


def test_an_optimum_just_past_the_old_bound_is_found():
    optimizer = run(TAMEDA([(-5, 5), (-5, 5), (-5, 3)], seed=0), sphere, 300)
    optimizer.change_space([(-5, 5), (-5, 5), (-5, 50)])
    assert run(optimizer, sphere, 400, 1e-8).best_value <= 1e-8


def test_a_bad_change_changes_nothing():
    optimizer = run(TAMEDA(BEFORE, seed=0, rules=[Linear({"heat": 1}, high=50)]), loss, 10)
    twin = copy.deepcopy(optimizer)
    for space, message in [
        ({"heat": (0, 1)}, "same parameters"),
        (BEFORE | {"heat": Categorical([1, 2])}, "cannot change"),
        (BEFORE | {"heat": (55, 60)}, "no point"),
    ]:
        with pytest.raises(ValueError, match=message):
            optimizer.change_space(space)
    assert optimizer.ask(3) == twin.ask(3)


def test_fixed_values_hold_for_one_ask_and_within_the_rules(name):
    optimizer = run(ALGORITHMS[name]([(0, 1)] * 4, seed=0, rules=[Linear([1] * 4, 1, 1)]), lambda x: x[0], 30, batch=5)
    points = optimizer.ask(5, fixed={3: 0.25, 0: 0.5})
    assert (points[:, [0, 3]] == [0.5, 0.25]).all()
    np.testing.assert_allclose(points.sum(1), 1, atol=1e-12)
    assert len(np.unique(points, axis=0)) == 5
    assert (optimizer.ask(5)[:, 0] != 0.5).any()
    for fixed, message in [({0: 0.7, 1: 0.7}, "fixed values"), ({0: 2}, "bounds"), ({"oven": 1}, "unknown")]:
        with pytest.raises(ValueError, match=message):
            optimizer.ask(fixed=fixed)
    assert len(optimizer.pending) == 10


def test_withdrawing_is_all_or_nothing(name):
    optimizer = ALGORITHMS[name](BOX, seed=0)
    points = optimizer.ask(4)
    with pytest.raises(ValueError, match=r"point 1 .* not pending"):
        optimizer.withdraw([points[0], OPTIMUM])
    optimizer.withdraw(points[1:3].round(6))
    assert (optimizer.pending.tolist(), optimizer.n_evaluations) == (points[[0, 3]].tolist(), 0)


def test_correcting_and_deleting(name):
    optimizer = ALGORITHMS[name](BOX, seed=0)
    optimizer.tell(np.eye(3), [3, -100, 1])
    optimizer.correct(2, value=2)
    optimizer.correct(3, x=[0, 0, 2])
    assert (optimizer.best_x.tolist(), optimizer.history.values.tolist()) == ([0, 0, 2], [3, 2, 1])
    optimizer.delete(3)
    assert (optimizer.best_value, optimizer.n_evaluations, optimizer.history.ids.tolist()) == (2, 2, [1, 2])
    with pytest.raises(ValueError, match="id 3"):
        optimizer.delete([1, 3])


def test_outside_points_are_kept_whole_and_never_recommended(name, tmp_path):
    optimizer = ALGORITHMS[name](BEFORE, seed=0)
    points = [{"heat": heat, "time": time, "solvent": "oil"} for heat, time in ((70, 0), (50, 3.3))]
    with pytest.raises(ValueError, match="strict=False"):
        optimizer.tell(points, [0, 1])
    optimizer.tell(points, [0, 1], strict=False)
    optimizer.save(tmp_path / "run")
    optimizer = load(tmp_path / "run")
    assert (optimizer.history.x, optimizer.recommend()) == (points, points[1] | {"time": 4})


def test_the_default_learns_from_outside_points():
    optimizer, points = TAMEDA([(0, 5), (-5, 0), (0, 5)], seed=0), np.random.default_rng(0).uniform(-5, 5, (60, 3))
    points = points[(points * [1, -1, 1] < 0).any(1)]
    optimizer.tell(points, sphere(points), strict=False)
    assert run(optimizer, sphere, len(points) + 6).best_value < 0.1


def test_a_fit_goes_on_after_a_rebuild():
    def evaluations(seed, rebuild_at):
        optimizer = TAMEDA(LORENZ_BOUNDS, seed=seed)
        while optimizer.best_value > 1e-10:
            optimizer.tell(x := optimizer.ask(), residuals=lorenz_residuals(x))
            if optimizer.n_evaluations == rebuild_at:
                optimizer.internals.rebuild()
        return optimizer.n_evaluations

    assert np.median([evaluations(seed, 20) / evaluations(seed, None) for seed in range(5)]) <= 1.3


def test_a_pending_point_that_rounding_could_put_on_a_new_bound_is_told_as_it_was_asked():
    optimizer = TAMEDA({"a": (0, 1e-15), "b": (0, 1)}, seed=0)
    point = optimizer.ask(fixed={"a": 0.0})
    optimizer.change_space({"a": (3e-16, 4e-16), "b": (0, 1)})
    optimizer.tell(point, 1.0)
    assert (len(optimizer.pending), optimizer.history.x[0]["a"]) == (0, 0)


def test_a_rule_that_a_parameter_pinned_at_zero_cannot_meet_is_refused():
    with warnings.catch_warnings(action="error"), pytest.raises(ValueError, match="no point"):
        TAMEDA({"a": (0, 0), "b": (0, 1)}, rules=[Linear({"a": 1}, low=1e30)])


@pytest.mark.parametrize(
    ("narrower", "left"),
    [((2, 1000), [5, 100, 1000]), ((0.1, 998), [5, 100]), ((102, 1000), [1000]), (Float(0, 1020, step=102), [0])],
)
def test_a_candidate_that_a_change_excludes_is_neither_proposed_nor_moved(narrower, left, tmp_path):
    rows = [[0], [5], [100], [1000]]
    optimizer = TAMEDA([(0, 1000)], candidates=rows, seed=0)
    optimizer.change_space([narrower])
    optimizer.save(tmp_path / "run")
    assert np.unique(load(tmp_path / "run").ask(6)).tolist() == left
    optimizer.change_space([(0, 1000)])
    assert sorted(optimizer.ask(4).tolist()) == rows


def test_a_whole_number_just_outside_the_bounds_is_not_taken_for_the_bound():
    assert np.unique(TAMEDA([(102, 1000)], candidates=[[100], [500]], seed=0).ask(3)).tolist() == [500]
    assert TAMEDA([(1 / 3, 1)], candidates=[[0.333]], seed=0).ask().tolist() == [1 / 3]
    with pytest.raises(ValueError, match="within the bounds"):
        TAMEDA([(2, 1000)]).tell([0], 1.0)


def test_a_choice_that_a_condition_and_a_rule_name_can_be_dropped_and_brought_back(name, tmp_path):
    space = {"solvent": Categorical(["water", "oil", "THF"]), "pH": Int(4, 9, when={"solvent": "water"}), "t": (0, 1)}
    optimizer = ALGORITHMS[name](space, rules=[Forbidden({"solvent": "water", "pH": 9})], seed=0)
    optimizer.tell(best := {"solvent": "water", "pH": 5, "t": 0.5}, -1.0)
    optimizer.change_space(space | {"solvent": Categorical(["oil", "THF"])})
    optimizer.save(tmp_path / "run")
    optimizer = run(load(tmp_path / "run"), lambda point: point["t"], 9, batch=4)
    assert all(point.keys() == {"solvent", "t"} and point["solvent"] != "water" for point in optimizer.history.x[1:])
    with pytest.raises(ValueError, match="no point with these fixed values"):
        optimizer.ask(fixed={"pH": 5})
    optimizer.change_space(space)
    assert optimizer.best_x == best


@pytest.mark.parametrize("rebuild", [False, True])
def test_a_result_without_its_objective_is_no_failure_to_the_search(rebuild):
    optimizer = UMDA(BOX, objectives={"cost": "min"}, outcome_constraints={"purity": (0, 2)}, population=10, seed=0)
    optimizer.tell(optimizer.ask(), {"purity": 1.0})
    optimizer.tell(optimizer.ask(), {"cost": None})
    if rebuild:
        optimizer.internals.rebuild()
    assert optimizer.remaining_in_generation == 9
