"""The parts of the search for several objectives."""

import numpy as np
import pytest
from parts import results

from eda_samplers import TAMEDA, Categorical
from eda_samplers.algorithms.tam_eda.multiobjective import front as front_module
from eda_samplers.algorithms.tam_eda.multiobjective.front import ParetoFront
from eda_samplers.algorithms.tam_eda.multiobjective.gap_filling import GapFilling, choose_gap
from eda_samplers.algorithms.tam_eda.multiobjective.refinement import FrontRefinement
from eda_samplers.algorithms.tam_eda.multiobjective.scalarization import Scalarization
from eda_samplers.record.origin import Kind


def front_of(losses):
    front = ParetoFront(2, np.full(2, np.nan))
    front.add(results(losses, losses))
    return front


def two_bowls(points):
    """The Pareto set is the line from (0.2, 0.3) to (0.8, 0.3)."""
    return np.column_stack([np.sum((points - centre) ** 2, axis=1) for centre in ([0.2, 0.3], [0.8, 0.3])])


def state_with(points):
    optimizer = TAMEDA([(0, 1)] * 2, seed=0, objectives=2)
    optimizer.tell(points, two_bowls(points))
    state = optimizer.internals.search.state
    state.prepare(1)
    return state


def observe(state, strategy, proposals):
    new = results(proposals.points, two_bowls(proposals.points))
    new.origins = proposals.origins
    state.extend_front(new)
    strategy.observe(state, new)
    state.add(new)
    state.prepare(1)


def test_a_gain_is_the_added_area_in_units_of_the_fronts_extent():
    front = front_of([[30, 0], [10, 4]])
    front.rescale(np.zeros(2))
    assert front.add(results([[0, 0]] * 2, [[20, 1], [25, 3]])) == pytest.approx([0.5 * 0.75, 0])
    assert front.losses.tolist() == [[10, 4], [20, 1], [30, 0]]


def test_a_front_is_scaled_to_its_part_within_the_thresholds():
    front = ParetoFront(2, np.array([5, np.nan]))
    front.add(results([[0, 0]] * 3, [[1, 4], [3, 2], [90, 0]]))
    front.rescale(np.zeros(2))
    assert (front.spans.tolist(), front.reference.tolist()) == ([2, 2], [2, 1.1])


def test_a_long_front_loses_its_most_crowded_points(monkeypatch):
    monkeypatch.setattr(front_module, "MOST_POINTS", 4)
    first = np.array([0, 0.01, 0.02, 0.5, 1])
    assert front_of(np.c_[first, 1 - first]).losses[:, 0].tolist() == [0, 0.5, 1]


def test_wide_gaps_are_chosen_most_but_less_after_many_tries():
    front, rng = front_of([[0, 1], [0.3, 0.7], [1, 0]]), np.random.default_rng(0)
    is_wide = [choose_gap(front, rng) == [1, 2] for _ in range(300)]
    assert np.mean(is_wide[:10]) >= 0.8
    assert 0.6 < np.mean(is_wide) < 0.88


def test_a_gap_is_filled_on_the_pareto_set():
    near = np.random.default_rng(0).uniform([0.1, 0.4], [0.9, 0.6], (20, 2))
    state, filling = state_with(np.vstack([near, [[0.2, 0.3], [0.8, 0.3]]])), GapFilling()
    state.front.rescale(np.zeros(2))
    proposals = filling.propose(state, 5)
    assert np.median(np.abs(proposals.points[:, 1] - 0.3)) < 0.06  # the other results are at least 0.1 away
    observe(state, filling, proposals)
    assert filling.gain > 0
    assert state.are_improvements(proposals).any()


def test_a_gap_mostly_inherits_its_category_but_tries_others_too():
    optimizer = TAMEDA({"x": (0, 1), "k": Categorical(range(3))}, seed=0, objectives=2, surrogate=False)
    optimizer.tell([{"x": 0.2, "k": 0}, {"x": 0.8, "k": 0}], [[0, 1], [1, 0]])
    state = optimizer.internals.search.state
    state.prepare(1)
    choices = state.space.from_unit(GapFilling().propose(state, 30).points)[:, 1]
    assert 0.6 < np.mean(choices == 0) < 1
    assert 2 in choices


def test_the_search_refines_the_front_and_draws_near_it():
    optimizer = TAMEDA([(0, 1)] * 2, seed=0, objectives=2, survey=False)
    points = np.c_[np.linspace(0.2, 0.8, 7), np.full(7, 0.3)]
    optimizer.tell(points, two_bowls(points))
    search = optimizer.internals.search
    search.filler = None
    assert search.propose(2)[1]["number"].tolist() == [0, 1]
    assert np.median(np.abs(search.sample_model(50, np.random.default_rng(0))[:, 1] - 0.3)) < 0.05


def test_a_scalarization_starts_from_the_known_results_and_reaches_its_optimum():
    state = state_with(np.random.default_rng(0).random((12, 2)))
    scalarization = Scalarization(state, number=0, weights=np.array([1, 2]))
    for _ in range(6):
        observe(state, scalarization, scalarization.propose(state, 1))
    assert scalarization.search.state.incumbent.points[0] == pytest.approx([0.6, 0.3], abs=1e-3)
    assert scalarization.search.state.age == 6


def test_the_ends_come_first_then_the_gaps_and_a_scalarization_is_renewed():
    state = state_with(np.random.default_rng(0).random((12, 2)))
    refinement = FrontRefinement(state)
    first = refinement.propose(state, 6)
    assert first.origins["number"].tolist() == [0, 0, 0, 1, 1, 1]
    assert state.front.best.tolist() == state.front.losses.min(0).tolist()
    second = refinement.propose(state, 10)
    assert np.count_nonzero(second.origins["kind"] == Kind.GAP) == 4
    observe(state, refinement, second)
    assert refinement.gap_filling.gain > 0

    refinement.scalarizations[2].proposed = 50
    refinement.scalarizations[0].proposed = 16
    refinement.scalarizations[0].spans[0] *= 10
    refinement.propose(state, 1)
    assert [each.number for each in refinement.scalarizations] == [3, 1, 4]
