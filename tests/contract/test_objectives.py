"""Several objectives."""

import copy
import pickle

import moocore
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from eda_samplers import TAMEDA, Int, Linear, load, minimize
from eda_samplers.algorithms import ALGORITHMS
from eda_samplers.common import pareto
from eda_samplers.record.origin import Kind
from helpers import BOX, MIXED, OPTIMUM, mixed, plain, run, sphere

LOSSES = arrays(float, st.tuples(st.integers(1, 40), st.integers(2, 5)), elements=st.integers(0, 7), fill=st.nothing())


def two_spheres(x):
    return [sphere(x), sphere(x + 1)]


@given(LOSSES)
def test_dominance_and_hypervolume_agree_with_moocore(losses):
    reference = np.full(losses.shape[1], 6.5)
    assert sorted(losses[pareto.undominated(losses)].tolist()) == sorted(moocore.filter_dominated(losses).tolist())
    whole, rest = (moocore.hypervolume(each, ref=reference) if len(each) else 0 for each in (losses, losses[1:]))
    assert pareto.hypervolume(losses, reference) == pytest.approx(whole, rel=0.02 if len(reference) == 5 else 1e-12)
    assert pareto.added_volumes(losses[:1], *pareto.free_boxes(losses[1:], reference)) == pytest.approx(whole - rest)


def test_a_large_front_of_many_objectives():
    losses = pareto.directions(700, 4, np.random.default_rng(0)) + np.random.default_rng(1).uniform(0, 0.2, (700, 1))
    assert sorted(pareto.undominated(losses)) == np.flatnonzero(moocore.is_nondominated(losses)).tolist()
    assert pareto.hypervolume(losses, np.full(4, 1.3)) == pytest.approx(moocore.hypervolume(losses, ref=1.3), rel=0.02)
    assert (np.diff(moocore.pareto_rank(losses)[pareto.pareto_order(losses)]) >= 0).all()


def test_names_directions_failures_and_constraints(name):
    optimizer = ALGORITHMS[name]([(0, 9)], objectives={"yield": "max", "cost": "min"})
    optimizer.tell([0], {"cost": 1, "yield": 50}, constraints=[0])
    values = [[70, 3], [60, 4], [99, None], None, [99, 0], [-np.inf, 0]]
    optimizer.tell(np.arange(1, 7)[:, None], values, constraints=[0, 0, 0, 0, 1, 0])
    assert (optimizer.front.x.tolist(), optimizer.front.values.tolist()) == ([[1], [0]], [[70, 3], [50, 1]])
    np.testing.assert_array_equal(optimizer.history.values[3], [99, np.nan])
    assert optimizer.predict([[0], [1], [2]])[0].shape == (3, 2)
    for look in (lambda: optimizer.best_x, lambda: optimizer.best_value, optimizer.recommend):
        with pytest.raises(ValueError, match="`front`"):
            look()
    for value in (1, [1, 2, 3], {"price": 2}):
        with pytest.raises(ValueError, match="value must have"):
            optimizer.tell([0], value)


@pytest.mark.parametrize(
    "arguments",
    [
        {"objectives": 7},
        {"objectives": {"a": "high", "b": "min"}},
        {"objectives": 2, "preset": "paper"},
        {"objectives": 2, "thresholds": [1]},
        {"objectives": ["min", "max"], "maximize": True},
    ],
)
def test_bad_objectives(arguments):
    with pytest.raises(ValueError, match="objective"):
        TAMEDA(BOX, **arguments)


def test_every_algorithm_reaches_the_front(name):
    optimizer = run(ALGORITHMS[name](BOX, seed=0, objectives=2), two_spheres, 150 if name == "TAMEDA" else 3000)
    # The front is sqrt(f) + sqrt(g) = sqrt(3), which dominates 5/6 of the square up to 3.
    assert moocore.hypervolume(optimizer.front.values, ref=3) / 9 > 0.78


def test_a_concave_front_with_objectives_of_very_different_sizes():
    def circle(x):
        return (1 + np.sum((x[1:] - OPTIMUM[1:]) ** 2)) * np.array([1e-6 * np.cos(x[0]), 1e9 * np.sin(x[0])])

    front = run(TAMEDA([(0, np.pi / 2), *BOX[1:]], seed=0, objectives=2), circle, 250).front.values / [1e-6, 1e9]
    assert moocore.hypervolume(front, ref=1) > 0.9 * (1 - np.pi / 4)


def test_thresholds_draw_the_search_to_the_useful_part():
    free, aimed = (
        run(TAMEDA(BOX, seed=0, objectives=2, thresholds=each), two_spheres, 200) for each in (None, [0.3, 9])
    )
    assert (aimed.front.values[:, 0] < 0.3).sum() > 1.5 * (free.front.values[:, 0] < 0.3).sum()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("space", "f"), [(BOX, sphere), (MIXED, mixed)], ids=["box", "mixed"])
@settings(max_examples=4)
@given(count=st.integers(2, 6), seed=st.integers(0, 1000))
def test_any_results_in_any_order(name, space, f, count, seed):
    small = {} if name == "TAMEDA" else {"population": 12}
    optimizer, rng, out = ALGORITHMS[name](space, seed=seed, objectives=count, **small), np.random.default_rng(seed), []
    for _ in range(6):
        out += plain(optimizer.ask(int(rng.integers(1, 20))))
        assert len(set(map(str, out))) == len(out)
        back, out = out[2:][::-1], out[:2]
        values = np.array(list(map(f, back))).reshape(-1, 1) + rng.normal(size=(len(back), count))
        odd = rng.choice([np.nan, np.inf, -np.inf, 1e308, -1e308, 0], values.shape)
        optimizer.tell(back, np.where(rng.random(values.shape) < 0.1 * (seed % 3), odd, values))
    told = optimizer.history.values[~np.isnan(optimizer.history.values).any(1)]
    beaten = ((told[:, None] >= told).all(2) & (told[:, None] > told).any(2)).any(1)
    assert set(map(tuple, optimizer.front.values)) == set(map(tuple, told[~beaten]))


def test_copies_and_looks_change_no_point_and_rules_hold(name, tmp_path):
    small = {} if name == "TAMEDA" else {"population": 12}
    steady = ALGORITHMS[name](BOX, seed=0, objectives=2, rules=[Linear([1, 1, 1], high=1)], **small)
    other = copy.deepcopy(steady)
    for turn in range(14):
        other.save(tmp_path / "run")
        other = load(tmp_path / "run") if turn % 2 else pickle.loads(pickle.dumps(other))
        points = steady.ask(5)
        assert (other.ask(5).tolist(), points.sum(1).max() <= 1 + 1e-12) == (points.tolist(), True)
        for optimizer in (steady, other):
            optimizer.tell(points, list(map(two_spheres, points)), constraints=points[:, :1] - 1)
        assert other.front.values.shape[1] == other.predict(points[0])[0].size == 2


@pytest.mark.parametrize("vectorized", [False, True])
def test_minimize(vectorized):
    result = minimize(lambda x: two_spheres(x.T), BOX, objectives=2, budget=60, seed=0, vectorized=vectorized)
    assert (result.success, len(result.x) > 5) == (True, True)
    np.testing.assert_allclose(result.fun, list(map(two_spheres, result.x)))


def test_bayesian_optimization_keeps_every_point_only_where_a_parameter_is_discrete():
    def kinds_after_the_opening(space):
        optimizer = run(TAMEDA(space, seed=0, objectives=2), two_spheres, 60)
        return set(optimizer.internals.record.told.origins["kind"][25:].tolist())

    assert kinds_after_the_opening([*BOX[:2], Int(-5, 5)]) == {Kind.BAYESIAN}
    assert Kind.GAP in kinds_after_the_opening(BOX)
