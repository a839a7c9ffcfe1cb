"""A local search's step under constraints, against closed forms."""

import numpy as np
import pytest

from eda_samplers import TAMEDA, Int
from eda_samplers.algorithms.tam_eda.local.constrained import constrained_point
from eda_samplers.models.frame import Frame
from eda_samplers.models.surrogate import ConstraintSurrogate, ValueSurrogate
from eda_samplers.record.origin import Kind
from eda_samplers.space import Space

START = np.array([0.4, 0.6])


def step_in_widths(slope, constraints, width):
    """With a radius of two widths, from results all over the box. Both functions are of the offset from START."""
    frame = Frame(START, np.arange(2), width * np.eye(2), np.eye(2) / width, [])
    points = np.random.default_rng(0).random((16, 2))
    z = frame.whiten(points)
    objective = ValueSurrogate(frame, z, (points - START) @ slope, None, 60, 0)
    limits = ConstraintSurrogate(frame, z, np.array([constraints(offset) for offset in points - START]))
    return (constrained_point(Space([(0, 1)] * 2), frame, START, objective, limits, 2, 0) - START) / width


@pytest.mark.parametrize("width", [1e-1, 1e-3, 1e-5])
def test_a_step_stops_at_the_corner_however_small_the_run_is(width):
    step = step_in_widths([-1, -1], lambda x: [x[0] - width, 1e6 * (x[1] - width / 2)], width)
    assert step == pytest.approx([1, 0.5], abs=1e-2)


def test_a_constraint_out_of_reach_does_not_excuse_breaking_another():
    step = step_in_widths([0, 1], lambda x: [0.3 - x[0], -x[1]], 0.01)
    assert step == pytest.approx([2, 0], abs=1e-2)


def test_more_broken_constraints_than_slacks():
    step = step_in_widths([1, 0], lambda x: np.append(np.linspace(0.001, 0.01, 50) - x[0], np.abs(x[1]) - 9), 0.01)
    assert step == pytest.approx([1, 0], abs=1e-2)


def test_a_steep_constraint_keeps_its_edge_and_a_linear_one_stays_exact():
    frame = Frame(np.zeros(2), np.arange(2), np.eye(2), np.eye(2), [])
    z, fresh = np.random.default_rng(0).normal(size=(2, 40, 2))

    def constraints(z):
        return np.column_stack([np.sinh(6 * (z[:, 0] - 0.3)), z[:, 1] - 0.2])

    surrogate = ConstraintSurrogate(frame, z, constraints(z))
    predicted = surrogate.model.predict(fresh) * surrogate.scales
    assert np.mean((predicted[:, 0] > 0) == (fresh[:, 0] > 0.3)) >= 0.95
    assert predicted[:, 1] == pytest.approx(fresh[:, 1] - 0.2, abs=1e-6)


def test_coordinate_search_gives_up_once_its_test_breaks_a_constraint():
    optimizer = TAMEDA([(-5, 5)] * 4 + [Int(0, 3)], seed=0)
    for _ in range(120):
        x = optimizer.ask()
        optimizer.tell(x, x @ x, constraints=4.5 - x[:4])
    told = optimizer.internals.record.told
    assert optimizer.best_value == pytest.approx(4 * 4.5**2)
    assert 0 < np.count_nonzero(told.origins["kind"] == Kind.COORDINATE) <= 8
