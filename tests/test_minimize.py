import itertools
import multiprocessing
import os
import signal
import threading
import time
import traceback
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from distributed import Client, LocalCluster
from eda_samplers.adapters.gest import EDAGenerator
from gest_api.vocs import VOCS
from scipy import optimize

from eda_samplers import load, minimize
from helpers import BOX, MIXED, OPTIMUM, mixed, sphere


def test_every_algorithm_by_name(name):
    result = minimize(sphere, BOX, method=name, budget=20_000, target=1e-6, seed=0)
    assert isinstance(result, optimize.OptimizeResult)
    assert (result.success, result.reason, result.fun) == (True, "target", sphere(result.x))
    assert type(result.optimizer).__name__ == name


def test_args_x0_bounds_and_integrality():
    arguments = {"x0": [1, 2, 3], "integrality": [True, False, True], "budget": 150, "rng": np.random.default_rng(0)}
    result = minimize(lambda x, scale: scale * sphere(x), optimize.Bounds([-5.5] * 3, 5.5), (2,), **arguments)
    assert result.optimizer.history.x[0].tolist() == [1, 2, 3]
    assert (result.nfev, result.reason) == (150, "budget")
    np.testing.assert_allclose(result.x, [1, -2.1, 3], atol=1e-4)


def test_named_parameters_and_a_finite_space():
    assert minimize(mixed, MIXED, seed=0).x["layers"] == 11
    result = minimize(sphere, [(0, 2)] * 3, integrality=True, seed=0)
    assert (result.nfev, result.reason) == (27, "exhausted")


@pytest.mark.parametrize("vectorized", [False, True])
@pytest.mark.parametrize(
    "constraints",
    [
        optimize.NonlinearConstraint(lambda x: x[2], -np.inf, 1.2),
        [optimize.LinearConstraint([[0, 0, 1], [1, 0, 0]], [-9, -np.inf], [1.2, 4])],
        optimize.Bounds(-5, [5, 5, 1.2]),
        {"type": "ineq", "fun": lambda x, limit: limit - x[2], "args": (1.2,)},
        {"type": "eq", "fun": lambda x: x[2] - 1.2},
    ],
)
def test_constraints(constraints, vectorized):
    result = minimize(lambda x: sphere(x.T), BOX, constraints=constraints, vectorized=vectorized, budget=400, seed=0)
    assert (result.success, result.fun) == (True, pytest.approx(4, abs=1e-3))


@pytest.mark.parametrize("vectorized", [False, True])
def test_residuals(vectorized):
    result = minimize(
        lambda x: np.expm1(x.T - OPTIMUM).T, BOX, residuals=True, vectorized=vectorized, budget=200, seed=0
    )
    assert result.fun < 1e-10


def test_no_success_is_reported_as_such():
    assert "No evaluation succeeded" in minimize(lambda x: np.nan, BOX, budget=9).message
    result = minimize(sphere, BOX, constraints=optimize.Bounds(6, 7), budget=9, seed=0)
    assert not result.success
    assert "No point was feasible" in result.message


def test_workers_as_a_number_and_as_a_map():
    with multiprocessing.Pool(2) as pool:
        for workers in (2, -1, pool.map):
            result = minimize(sphere, BOX, workers=workers, budget=150, seed=0)
            assert (result.nfev, result.fun) == (150, pytest.approx(0, abs=1e-4))
    with pytest.raises(ValueError, match="workers"):
        minimize(sphere, BOX, workers=0)


def test_no_barrier_holds_workers_behind_a_slow_one():
    others_done, calls = threading.Event(), itertools.count()

    def f(x):
        call = next(calls)
        if call == 0:
            assert others_done.wait(60)
        elif call == 59:
            others_done.set()
        return sphere(x)

    with ThreadPoolExecutor(3) as executor:
        assert minimize(f, BOX, method="UMDA", population=10, workers=executor, budget=60, seed=0).nfev == 60


def test_dask_with_uneven_times_and_a_killed_worker(tmp_path):
    def f(x):
        time.sleep(0.03 * (x[0] * 1e6 % 1))
        if len(os.listdir(tmp_path)) >= 20 and not (tmp_path / "killed").exists():
            (tmp_path / "killed").touch()
            os.kill(os.getpid(), signal.SIGKILL)
        (tmp_path / x.tobytes().hex()).touch()
        return float(np.sum((x - 1) ** 2))

    settings = {"n_workers": 3, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with LocalCluster(**settings) as cluster, Client(cluster) as client:
        result = minimize(f, BOX, workers=client.get_executor(), budget=80, seed=0)
    told = sorted(x.tobytes().hex() for x in result.optimizer.history.x)
    assert [*told, "killed"] == sorted(os.listdir(tmp_path))
    assert result.nfev == 80
    assert result.fun < 1e-4


def test_callbacks():
    def new_style(intermediate_result):
        if intermediate_result.nfev == 7:
            raise StopIteration

    result = minimize(sphere, BOX, callback=new_style)
    assert (result.nfev, result.reason, result.success) == (7, "callback", False)
    assert minimize(sphere, BOX, budget=20, callback=lambda x, convergence: convergence == 0.5).nfev == 10


def test_time_limit_and_progress_bar(capsys):
    assert minimize(sphere, BOX, max_time=0.05, budget=10**7).reason == "time"
    minimize(sphere, BOX, budget=12, progress=True)
    assert "12/12" in capsys.readouterr().err


def test_as_a_method_of_scipys_minimize():
    seen, bounds = [], optimize.Bounds(-5, 5)
    arguments = {
        "args": (1,),
        "bounds": bounds,
        "tol": 1e-6,
        "callback": seen.append,
        "options": {"budget": 60, "seed": 0},
    }
    result = optimize.minimize(lambda x, offset: sphere(x) + offset, [0, 0, 1], method=minimize, **arguments)
    assert seen[0].tolist() == [0, 0, 1]
    np.testing.assert_allclose(result.x, OPTIMUM, atol=1e-4)
    with pytest.raises(TypeError, match="bounds must be"):
        optimize.minimize(sphere, [0, 0, 1], method=minimize)


def breaks_near_the_optimum(x):
    return sphere(x) if sphere(x) > 1 else 1 / 0


@pytest.mark.parametrize("workers", [1, 2])
def test_an_error_keeps_its_traceback_and_the_results(workers):
    with pytest.raises(ZeroDivisionError) as caught:
        minimize(breaks_near_the_optimum, BOX, workers=workers, seed=0)
    assert "in breaks_near_the_optimum" in "".join(traceback.format_exception(caught.value))
    assert caught.value.result.nfev >= 5
    result = minimize(breaks_near_the_optimum, BOX, workers=workers, on_error="fail", budget=50, seed=0)
    assert result.nfev == 50
    assert np.isnan(result.optimizer.history.values).any()


@pytest.fixture
def ctrl_c():
    """A process that was started in the background ignores it."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield lambda: signal.raise_signal(signal.SIGINT)
    signal.signal(signal.SIGINT, before)


@pytest.mark.parametrize("batch_size", [1, 4])
def test_ctrl_c_then_resume_evaluates_nothing_twice(tmp_path, batch_size, ctrl_c):
    evaluated, arguments = [], {"budget": 40, "seed": 0, "batch_size": batch_size}

    def interrupted(x):
        if len(evaluated) == 17:
            ctrl_c()
        return recorded(x)

    def recorded(x):
        evaluated.append(x.tolist())
        return sphere(x)

    first = minimize(interrupted, BOX, checkpoint=tmp_path / "run", **arguments)
    assert (first.reason, first.nfev, load(tmp_path / "run").n_evaluations) == ("interrupted", 17, 17)
    second = minimize(recorded, BOX, checkpoint=tmp_path / "run", **arguments)
    assert (
        evaluated
        == second.optimizer.history.x.tolist()
        == minimize(sphere, BOX, **arguments).optimizer.history.x.tolist()
    )
    with pytest.raises(ValueError, match="other bounds"):
        minimize(sphere, [(0, 1)] * 3, checkpoint=tmp_path / "run")


def test_gest_generator():
    variables = {"x": [-5, 5], "size": {1, 2, 4, 8}, "kind": {"a", "b"}}
    vocs = VOCS(
        variables=variables, objectives={"f": "MAXIMIZE"}, constraints={"c": ["GREATER_THAN", 2]}, constants={"k": 1}
    )
    generator = EDAGenerator(vocs, seed=0)
    for _ in range(50):
        points = generator.suggest(4)
        generator.ingest(
            [p | {"f": (p["kind"] == "b") - abs(p["size"] - 4) - p["k"] * p["x"] ** 2, "c": p["x"]} for p in points]
        )
    generator.ingest(generator.suggest(None))
    generator.finalize()
    assert generator.optimizer.best_value == pytest.approx(-3, abs=1e-3)
    assert np.isnan(generator.optimizer.history.values[-1])
    with pytest.raises(ValueError, match="one objective"):
        EDAGenerator(VOCS(variables=variables, objectives={"f": "MINIMIZE", "g": "MINIMIZE"}))
