"""Results of which only a part was measured: the constraints without the objective, or the reverse."""

import numpy as np
import pytest

from eda_samplers import TAMEDA
from eda_samplers.algorithms import ALGORITHMS
from eda_samplers.record.origin import make_origins
from eda_samplers.search.observations import Observations

CUBE = [(0, 1)] * 4
LEAST_FEASIBLE_SUM = 4 * 0.7 - 0.2 * np.sqrt(4)


def tell_only_where_feasible(optimizer, points, objectives=1):
    """The feasible ball is 0.8% of the cube."""
    excesses = np.sum((points - 0.7) ** 2, axis=1) - 0.04
    values = np.column_stack([points.sum(1), points[:, 0] - points[:, 1]])[:, :objectives]
    values[excesses > 0] = np.nan
    optimizer.tell(points, values if objectives > 1 else values[:, 0], constraints=excesses[:, None])
    return excesses <= 0


@pytest.mark.parametrize(("objectives", "batch"), [(1, 1), (1, 4), (2, 1)])
def test_the_constraints_of_failures_lead_to_the_feasible_region(objectives, batch):
    for seed in range(2):
        optimizer = TAMEDA(CUBE, seed=seed, objectives=objectives)
        assert any(
            tell_only_where_feasible(optimizer, optimizer.ask(batch), objectives).any() for _ in range(24 // batch)
        )


def test_a_local_search_finds_an_edge_beyond_which_the_objective_fails():
    optimizer = TAMEDA(CUBE, seed=0, x0=[0.7] * 4, survey=False)
    for _ in range(150):
        tell_only_where_feasible(optimizer, optimizer.ask(1))
    assert optimizer.best_value == pytest.approx(LEAST_FEASIBLE_SUM, abs=1e-5)


@pytest.mark.parametrize("name", [name for name in ALGORITHMS if name != "TAMEDA"])
def test_a_generation_of_failures_is_selected_by_its_constraints(name):
    optimizer = ALGORITHMS[name]([(0, 1)] * 2, seed=0)
    for _ in range(8):
        points = optimizer.ask(optimizer.remaining_in_generation)
        distances = np.linalg.norm(points - 0.7, axis=1)
        optimizer.tell(points, np.full(len(points), np.nan), constraints=distances[:, None])
    assert np.median(distances) < 0.2  # it is 0.45 for uniform draws
    assert optimizer.best_x is None


@pytest.mark.parametrize("objectives", [{"a": "min"}, {"a": "min", "b": "min"}])
@pytest.mark.parametrize("name", ALGORITHMS)
def test_a_result_without_its_declared_limit_never_leads(name, objectives):
    optimizer = ALGORITHMS[name]([(0, 1)] * 2, seed=0, objectives=objectives, outcome_constraints={"c": (None, 0.5)})
    batch = 3 if name == "TAMEDA" else 30
    for turn in range(14):
        if turn == 2:  # or else the search may never leave the part where the limit is not measured
            optimizer.tell([0.9, 0.1], {"a": 0.4, "b": 0.9, "c": 0.1})
        for x in optimizer.ask(batch):
            outcomes = {"a": np.sum((x - 0.3) ** 2), "b": x[0]}
            if turn > 1 and x[0] > 0.2:
                optimizer.tell(x, outcomes | {"c": x[1]})
            else:
                optimizer.tell(x, outcomes | {"a": -1.0})
    best = optimizer.internals.record.best
    assert (best.violations == 0).all()
    assert 0 <= best.losses[:, 0].min() <= (0.05 if len(objectives) == 1 else 0.4)


def test_failures_rank_last_and_by_their_constraints():
    results = Observations(
        points=np.zeros((5, 1)),
        values=np.array([np.inf, np.inf, np.inf, 1.0, 2.0]),
        violations=np.array([np.inf, np.inf, np.inf, 9.0, 0.0]),
        origins=make_origins(5),
        constraints=np.array([[-1.0], [3.0], [2.0], [9.0], [-1.0]]),
    )
    assert results.order().tolist() == [4, 3, 2, 1, 0]
    assert (len(results.best(5)), len(results.most_promising(5))) == (2, 4)
