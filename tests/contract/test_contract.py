"""The ask/tell contract, for every algorithm under both presets."""

import copy
import pickle
import random
import time
from functools import partial

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from eda_samplers import Categorical, Int, load
from eda_samplers.algorithms import ALGORITHMS
from helpers import BOX, MIXED, OPTIMUM, mixed, plain, run, sphere


@pytest.fixture(params=["default", "paper"], scope="session")
def make(request, name):
    """Small populations, so that short tests cross many generations."""
    small = {} if (name, request.param) == ("TAMEDA", "default") else {"population": 24}
    return partial(ALGORITHMS[name], preset=request.param, seed=1, **small)


@pytest.fixture
def default(name):
    return partial(ALGORITHMS[name], seed=1)


def six_digits(points):
    return np.array([[float(f"{entry:.6g}") for entry in point] for point in points])


VALUES = st.one_of(st.floats(), st.none(), st.sampled_from([0.0, 1.0]), st.floats(-10, 10))
ACTIONS = st.tuples(st.sampled_from(["ask", "ask", "tell", "tell", "foreign", "lose", "run"]), st.integers(0, 40))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("space", "f"), [(BOX, sphere), (MIXED, mixed)], ids=["box", "mixed"])
@settings(max_examples=10)
@given(actions=st.lists(ACTIONS, min_size=4, max_size=14), data=st.data())
def test_any_order_of_ask_and_tell(make, space, f, actions, data):
    optimizer, stranger, out, lost, told = make(space), make(space, seed=7), [], [], []
    for action, count in actions:
        if action in ("ask", "run"):
            out += plain(optimizer.ask(count))
            assert len({str(point) for point in out + lost}) == len(out + lost)
        if action == "lose":
            lost, out = lost + out[:count], out[count:]
        elif action != "ask":
            out = data.draw(st.permutations(out)) if action == "tell" else out
            points, out = (plain(stranger.ask(count)), out) if action == "foreign" else (out[:count], out[count:])
            values = [f(point) if action == "run" else data.draw(VALUES) for point in points]
            optimizer.tell(points, values)  # which would refuse a point outside the space
            told += values
        assert optimizer.n_evaluations == len(optimizer.history) == len(told)
        successes = [value for value in told if value is not None and value < np.inf]
        assert optimizer.best_value == min(successes, default=np.inf)
        assert (optimizer.best_x is None) == (optimizer.recommend() is None) == (not successes)
        assert len(optimizer.pending) == len(out + lost)
    optimizer.tell(optimizer.ask(5), np.zeros(5))


def test_shapes_and_bounds(make):
    optimizer = run(make(BOX), lambda x: x.sum(), 300)
    assert optimizer.ask().shape == (3,)
    assert optimizer.ask(0).shape == (0, 3)
    points = np.vstack([optimizer.ask(3000), optimizer.history.x])
    assert np.abs(points).max() <= 5
    assert len(np.unique(optimizer.pending, axis=0)) == 3001


def test_touches_nothing_outside_itself(make, capsys, monkeypatch):
    before = random.getstate(), pickle.dumps(np.random.get_state())  # noqa: NPY002
    with monkeypatch.context() as patch:
        for clock in ("time", "monotonic", "perf_counter", "process_time"):
            patch.delattr(time, clock)
        run(make(MIXED), mixed, 150)
    assert before == (random.getstate(), pickle.dumps(np.random.get_state()))  # noqa: NPY002
    assert capsys.readouterr() == ("", "")


def test_solves_a_sphere_with_shuffled_rounded_lost_and_failing_results(default):
    optimizer, rng = default(BOX), np.random.default_rng(0)
    while optimizer.best_value > 1e-6:
        assert optimizer.n_evaluations < 50_000
        points = six_digits(rng.permutation(optimizer.ask(20))[:19])
        optimizer.tell(points, np.where(points[:, 0] < -3, np.nan, sphere(points)))
    assert len(optimizer.pending) == optimizer.n_evaluations // 19


@pytest.mark.parametrize("failure", [np.nan, None, np.inf])
def test_moves_away_from_failures(make, failure):
    optimizer = run(make(BOX), lambda x: failure if x[0] < 0 else sphere(x), 400)
    assert optimizer.best_x[0] >= 0
    assert np.isnan(optimizer.history.values[100:]).mean() < 0.3


def test_nothing_but_failures(make):
    optimizer = run(make(BOX), lambda x: None, 200)
    assert optimizer.best_x is None
    assert np.ptp(optimizer.ask(30), axis=0).min() > 1


@pytest.mark.parametrize("offset", [-1e9, 1e9])
def test_huge_offsets(default, offset):
    assert run(default(BOX), lambda x: sphere(x) + offset, 20_000, offset + 1e-4).best_value <= offset + 1e-4


def test_extreme_ranges_side_by_side(default):
    optimizer = run(default([(0, 1e-15), (0, 1e9)]), lambda x: np.sum((x / [1e-15, 1e9] - 0.8) ** 2), 20_000, 1e-9)
    np.testing.assert_allclose(optimizer.best_x, [0.8e-15, 0.8e9], rtol=1e-4)


@pytest.mark.parametrize("optimum", [(5, -5, 5), (5, 1, -2)], ids=["corner", "bound"])
def test_optimum_on_the_boundary(default, optimum):
    optimizer = run(default(BOX), lambda x: 5 - x[0] + np.sum((x - optimum) ** 2), 30_000, 1e-6)
    np.testing.assert_allclose(optimizer.best_x, optimum, atol=1e-3)


def test_one_dimension_and_fixed_parameters(make):
    optimizer = run(make([(2, 2), (-5, 5)]), lambda x: (x[1] - 1.3) ** 2, 1500, 1e-2)
    assert optimizer.best_value <= 1e-2
    assert (optimizer.history.x[:, 0] == 2).all()
    assert run(make([(2, 2)]), lambda x: 1, 3).best_x == [2]


def test_mixed_space(default):
    best = run(default(MIXED), mixed, 30_000, 1e-4).best_x
    assert best == {"rate": pytest.approx(10**-3.3, rel=0.03), "gain": 0.3, "layers": 11, "cell": "b", "fixed": 2}
    assert type(best["layers"]) is int


def test_a_finite_space_is_exhausted_before_any_repeat(make):
    optimizer = make({"n": Int(0, 19), "c": Categorical(["x", "y", "z"])})
    run(optimizer, lambda point: point["n"], 60, batch=4)
    assert len({str(point) for point in optimizer.history.x}) == 60
    assert len({str(point) for point in optimizer.ask(60)}) == 60
    optimizer.tell(optimizer.pending + optimizer.ask(10), np.zeros(70))
    assert optimizer.pending == []


def test_feasible_points_rank_first(default):
    optimizer = default(BOX, x0=OPTIMUM)
    while optimizer.best_violation > 0 or optimizer.best_value > 4.01:
        assert optimizer.n_evaluations < 30_000
        points = optimizer.ask(optimizer.remaining_in_generation)
        optimizer.tell(points, sphere(points), constraints=points[:, 2] - 1.2)
    assert optimizer.history.x[0].tolist() == OPTIMUM.tolist()
    assert optimizer.best_x[2] <= 1.2


def test_maximize_mirrors_minimize(make):
    low, high = run(make(BOX), sphere, 100), run(make(BOX, maximize=True), lambda x: -sphere(x), 100)
    assert high.best_value == -low.best_value
    assert high.history.x.tolist() == low.history.x.tolist()


def through_a_file(optimizer, path):
    optimizer.save(path)
    return load(path)


@pytest.mark.parametrize(("space", "f"), [(BOX, sphere), (MIXED, mixed)], ids=["box", "mixed"])
def test_same_calls_give_the_same_points_across_copies(make, space, f, tmp_path):
    copiers = [
        copy.deepcopy,
        lambda each: pickle.loads(pickle.dumps(each)),
        partial(through_a_file, path=tmp_path / "r"),
    ]
    steady, copied, out = make(space), make(space), []
    for turn in range(45):
        copied = copiers[turn % 3](copied)
        out += (points := plain(steady.ask(1 + turn % 20)))
        assert plain(copied.ask(len(points))) == points
        back, out = out[3:], out[:3]
        for optimizer in (steady, copied):
            optimizer.tell(back, [f(point) for point in back])
    assert copied.history.ids.tolist() == steady.history.ids.tolist()
    assert plain(make(space, seed=2).ask(2)) != plain(make(space).ask(2))


BAD_TELLS = [
    ("shape", ([1, 2], 0), {}),
    (r"x\[1\] must be .*\[-5.0, 5.0\], got 5.01", ([0, 5.01, 0], 0), {}),
    (r"point 1 of x: x\[2\]", ([[0, 0, 0], [0, 0, np.nan]], [0, 0]), {}),
    ("value must be 2 numbers", (np.zeros((2, 3)), [1]), {}),
    ("value must be real", ([0, 0, 0], "3"), {}),
    ("needs a value", ([0, 0, 0],), {}),
    ("residuals must have 2 entries", (np.zeros((2, 3)),), {"residuals": [[1, 2], [1, 2, 3]]}),
    ("sum of the squared residuals", ([0, 0, 0], 1), {"residuals": [1, 2]}),
    ("constraints must hold 2 vectors", (np.zeros((2, 3)), [1, 2]), {"constraints": [1, 2, 3]}),
]


def test_bad_calls_name_the_cause_and_change_nothing(make):
    optimizer = run(make(BOX), sphere, 50)
    optimizer.ask(3)
    twin = copy.deepcopy(optimizer)
    for message, arguments, keywords in BAD_TELLS:
        with pytest.raises((TypeError, ValueError), match=message):
            optimizer.tell(*arguments, **keywords)
    for count in (-1, 2.5, 10**9):
        with pytest.raises(ValueError, match="n must be"):
            optimizer.ask(count)
    assert run(optimizer, sphere, 120).history.x.tolist() == run(twin, sphere, 120).history.x.tolist()
    with pytest.raises(TypeError, match=r"unknown option 'populaton'.*expected one of"):
        make(BOX, populaton=5)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("values", [[1.0, 1.0], [1e308, -1e308], [1e-320, 0.0]])
def test_a_collapsed_or_singular_model_goes_on(make, values):
    optimizer = make(BOX)
    for points in (np.ones((60, 3)), np.outer(np.linspace(-1, 1, 60), [1, 2, 3])) * 3:
        optimizer.tell(points, values * 30)
        asked = optimizer.ask(30)
        assert len(np.unique(asked, axis=0)) == 30
        optimizer.tell(asked, values * 15)


def test_arrays_are_copies(make):
    optimizer, twin = make(BOX), make(BOX)
    for _ in range(6):
        points, values = optimizer.ask(10), np.arange(10.0)
        assert points.tolist() == twin.ask(10).tolist()
        twin.tell(points.copy(), values.copy())
        optimizer.tell(points, values)
        points[:] = values[:] = optimizer.best_x[:] = optimizer.history.x[:] = optimizer.history.values[:] = 0
    assert optimizer.best_x.tolist() == twin.best_x.tolist()
    assert optimizer.history.values.tolist() == twin.history.values.tolist()


@pytest.mark.slow
def test_memory_stays_flat_without_history_while_points_go_missing(name):
    optimizer, sizes = ALGORITHMS[name](BOX, seed=0, history=False), []
    for _ in range(60):
        points = optimizer.ask(2000)[:1000]
        optimizer.tell(points, np.cos(50 * points).sum(1))
        sizes.append(len(pickle.dumps(optimizer)))
    assert optimizer.history is None
    assert max(sizes[40:]) < 1.3 * max(sizes[:30])
