"""Parts of the study's model that only long or wild studies lean on, each against values worked out by hand."""

import numpy as np

from eda_samplers import TAMEDA
from eda_samplers.models.feasibility import infeasibilities
from eda_samplers.models.subsets import representative


def test_a_subset_has_the_best_the_latest_and_then_the_farthest_points():
    x = np.zeros((30, 1))
    x[[3, 7, 11, 15, 19], 0] = [100, -100, 50, -50, 25]
    x[20, 0] = 99  # far from most, but beside one that is taken first
    ranks = np.roll(np.arange(30), 5)
    assert representative(x, ranks, 9).tolist() == [3, 5, 7, 11, 15, 19, 27, 28, 29]


def test_one_huge_violation_does_not_hide_the_edge_of_a_limit():
    excesses = np.array([-2, -1, 1, 2, 1e12])
    optimizer = TAMEDA([(0, 1)])
    optimizer.tell(np.linspace(0, 1, 5)[:, None], np.arange(5), constraints=excesses)
    [(_, outputs, limits)] = infeasibilities(optimizer.internals.record.told)
    tamed = np.arcsinh(excesses / 2)
    np.testing.assert_allclose(outputs[:, 0] - limits[0], tamed / tamed.std(), rtol=1e-6)
