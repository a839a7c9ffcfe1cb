"""The sequence of runs: which results a run gets, and which run comes next."""

import numpy as np
import pytest
from parts import bowl, cube, evaluate, results, tell

from eda_samplers.algorithms.tam_eda.ending import Ending
from eda_samplers.algorithms.tam_eda.restarts import RunSequence
from eda_samplers.record.origin import Kind


def begun(**arguments):
    """Return a state, and a first run that has all but converged on 0.37."""
    state = cube(2, **arguments)
    runs = RunSequence(state)
    for _ in range(14):
        evaluate(state, runs, bowl(np.eye(2)), run=0)
    return state, runs


def restart(state, runs, ending):
    runs.interruption = ending
    runs.propose(state, 1)
    runs.publish(state)
    return runs.run


def test_a_converged_run_is_followed_by_a_local_one_and_a_stalled_leader_by_populations_that_double():
    state, runs = begun()
    restart(state, runs, Ending.CONVERGED)
    assert (state.runs.number, state.runs.is_population, state.runs.basin, state.runs.stalls) == (1, False, 0, 0)

    state, runs = begun()
    runs.run.update(state)
    first = restart(state, runs, Ending.STAGNATED)
    assert (state.runs.is_population, state.runs.stalls) == (True, 1)
    runs.local_results = 1000
    assert (first.population, restart(state, runs, Ending.CONVERGED).population) == (15, 30)


def test_later_local_runs_start_all_over_the_box():
    state, runs = begun()
    state.has_residuals = True  # so that no population comes between them
    starts = np.array([restart(state, runs, Ending.CONVERGED).frame.centre for _ in range(9)])
    assert 0.1 <= starts.min() < 0.25
    assert 0.75 < starts.max() <= 0.9


def test_without_restarts_a_run_goes_on():
    state, runs = begun(restarts=False)
    assert runs.run is restart(state, runs, Ending.CONVERGED)


def test_a_better_point_far_away_gets_a_run_of_its_own():
    state, runs = begun()
    runs.run.frame.inverse_root *= 1e3
    tell(state, runs, results([[0.9, 0.9]], [-1]))
    assert np.abs(runs.propose(state, 9).points - 0.9).max() < 0.05
    assert runs.number == 1


@pytest.mark.parametrize(
    ("kind", "is_used"), [(Kind.DRAW, False), (Kind.MUTATION, False), (Kind.COORDINATE, False), (Kind.UNKNOWN, True)]
)
def test_a_later_run_gets_no_result_that_belongs_to_an_earlier_basin(kind, is_used):
    state, runs = begun()
    run = restart(state, runs, Ending.CONVERGED)
    tell(state, runs, results([[0.4, 0.4]], [1], kind, run=0))
    assert len(run.archive.peek()) == is_used


def test_the_run_that_leads_learns_from_the_other_strategies():
    state, runs = begun()
    tell(state, runs, results([[0.4, 0.4]] * 3, [1] * 3, [Kind.MUTATION, Kind.BAYESIAN, Kind.REPLICATE], run=0))
    assert len(runs.run.archive.peek()) == 14 + 2


def test_another_optimizers_restart_is_joined():
    state, runs = begun()
    tell(state, runs, results([[0.8, 0.1]], [1], Kind.DRAW, run=3, population=True))
    assert (runs.number, runs.is_population, runs.run.frame.centre.tolist()) == (3, True, [0.8, 0.1])


def test_noise_starts_a_population_where_the_minimum_seems_to_be():
    state, runs = begun(survey=False)
    state.noise.dominates = True
    runs.propose(state, 1)
    assert runs.is_population
    assert runs.run.frame.centre == pytest.approx([0.37, 0.37], abs=0.03)


def test_a_descent_from_a_guess_that_stopped_early_is_polished_after_two_other_runs():
    state, runs = begun(x0=[0.4, 0.4])
    later = [restart(state, runs, Ending.STAGNATED) for _ in range(3)]
    assert [run.is_polishing for run in later] == [False, False, True]
    assert later[0].is_eager
    assert later[2].frame.centre.tolist() == state.incumbent.points[0].tolist()

    state, runs = begun()
    assert not any(getattr(restart(state, runs, Ending.STAGNATED), "is_polishing", False) for _ in range(3))


def test_an_infeasible_guess_widens_the_first_run():
    state = cube(2, x0=[0.3, 0.3])
    runs = RunSequence(state)
    narrow = runs.propose(state, 50).points.std()
    guess = results([[0.3, 0.3]], [1])
    guess.violations[0], guess.constraints = 1, np.ones((1, 1))
    tell(state, runs, guess)
    assert runs.propose(state, 50).points.std() > 3 * narrow


def test_copies_of_the_incumbent_are_not_handed_out():
    state, runs = begun()
    runs.run.update(state)
    runs.run.steps, runs.run.draws = np.empty((0, 2)), state.incumbent.points.repeat(2, 0)
    assert len(runs.propose(state, 3).points) == 1
    assert runs.run.age == 14 + 2


def test_a_rebuilt_search_begins_anew_where_finite_differences_had_got_ahead():
    state, runs = begun()
    ahead = results([[0.37, 0.37]], [-1], Kind.QUASI_NEWTON, run=0)
    tell(state, runs, ahead)
    runs.resume(state, ahead)
    runs.propose(state, 1)
    assert (runs.number, runs.run.frame.centre.tolist()) == (1, [0.37, 0.37])
