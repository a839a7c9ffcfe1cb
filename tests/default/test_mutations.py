"""The mutations and the coordinate search."""

import numpy as np
import pytest
from parts import bowl, cube, evaluate, results, rotated_hessian, state_of, tell

from eda_samplers import Categorical, Int
from eda_samplers.algorithms.tam_eda.evolution.coordinate_search import CoordinateSearch, next_position
from eda_samplers.algorithms.tam_eda.evolution.mutation import DecompositionMutation, NeighbourMutation
from eda_samplers.record.origin import Kind


def test_the_mutation_imitates_its_successes_and_loses_its_share_by_misses():
    state = cube(40)
    state.add(results([[0.5] * 40], [0]))
    mutation = DecompositionMutation(state)

    def moved():
        return np.count_nonzero(mutation.propose(state, 400).points != state.incumbent.points, axis=1)

    before = np.mean(moved() > 12)
    tell(state, mutation, results([[0.6] * 20 + [0.5] * 20], [-1], Kind.MUTATION))
    assert np.mean(moved() > 12) > before + 0.25
    assert mutation.share(state) == 0.5
    tell(state, mutation, results([[0.1] * 40] * 20, [1] * 20, Kind.MUTATION))
    assert mutation.share(state) == pytest.approx(0.5 / np.e)


def test_a_neighbour_differs_in_one_discrete_parameter():
    state = state_of([(0, 1), Int(0, 99), Categorical(range(4))])
    mutation = NeighbourMutation()
    assert mutation.share(state) == 0
    state.runs.best = results(state.space.to_unit(np.array([[0.5, 50, 2]])), [0])
    assert mutation.share(state) > 0
    steps = state.space.from_unit(mutation.propose(state, 300).points) - [0.5, 50, 2]
    assert not steps[:, 0].any()
    assert (np.count_nonzero(steps, axis=1) == 1).all()
    assert set(steps[:, 2]) == {-2, -1, 0, 1}
    assert 0.6 < np.mean(np.abs(steps[steps[:, 1] != 0, 1]) == 1) < 0.9


def searched(function, dimension=4):
    state, search = cube(dimension), CoordinateSearch()
    state.add(results([[0.6] * dimension], [function(np.full(dimension, 0.6))]))
    assert search.share(state) == 0
    state.age = 4 * dimension
    count, was_separable = 0, False
    while search.share(state) and count < 400:
        evaluate(state, search, function)
        search.publish(state)
        count += 1
        was_separable |= state.is_separable
    return state, search, count, was_separable


def test_a_separable_function_is_solved_one_coordinate_at_a_time():
    state, _, _, was_separable = searched(lambda x: np.sum(100 * (x - 0.37) ** 2 + 10 - 10 * np.cos(40 * (x - 0.37))))
    assert was_separable
    assert state.best.value < 1e-8


def test_three_points_rule_out_separability_until_there_is_a_new_basin():
    state, search, count, _ = searched(bowl(rotated_hessian(4, 100)))
    assert (count, state.is_separable) == (3, False)
    state.runs.basin = 0
    assert search.share(state) > 0
    while search.share(state):
        evaluate(state, search, bowl(rotated_hessian(4, 100)))
    state.runs.basin = 1
    assert search.share(state) > 0


def test_the_next_position_is_an_end_a_vertex_or_the_easiest_interval():
    positions = np.array([0, 0.2, 0.6, 1])
    assert next_position(positions[1:], np.ones(3), polish=False) == 0
    assert next_position(positions, (positions - 0.33) ** 2, polish=False) == pytest.approx(0.33)
    assert next_position(positions, np.array([9.0, 8, 7, 0]), polish=False) == pytest.approx(0.8)
