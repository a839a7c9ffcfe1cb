import itertools
import math
import multiprocessing
import os
import signal
import sys
import threading
import time
import traceback
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from distributed import Client, LocalCluster
from gest_api.vocs import VOCS, ContinuousVariable
from scipy import optimize

from eda_samplers import Categorical, Target, load, minimize
from eda_samplers.adapters.gest import EDAGenerator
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


@pytest.mark.filterwarnings("ignore:the first")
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


@pytest.mark.slow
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


def test_gest_keeps_the_users_values_types_and_strict_limits():
    variables = {"n": ContinuousVariable(domain=[0.5, 9], dtype=int), "size": {8, 2, 40}}
    vocs = VOCS(variables=variables, objectives={"f": "MAXIMIZE", "g": "MINIMIZE"}, constraints={"c": ["LESS_THAN", 3]})
    generator = EDAGenerator(vocs, seed=0, x0={"n": 4, "size": 40})
    points = generator.suggest(27)
    generator.ingest([point | {"f": point["n"], "g": point["n"] + point["size"], "c": point["n"]} for point in points])
    assert (points[0], {type(point["n"]) for point in points}) == ({"n": 4, "size": 40}, {int})
    assert generator.optimizer.front.x == [{"n": 2, "size": 2}, {"n": 1, "size": 2}]


@pytest.mark.parametrize(
    ("fun", "arguments", "value"),
    [
        (lambda x, a, b: a + b, {"args": [1, 2]}, 3),
        (lambda x, data: len(data), {"args": [np.zeros(5)]}, 5),
        (lambda x, data: len(data), {"args": [1, 2]}, 2),
        (lambda x, data: len(data), {"args": np.zeros(5)}, 5),
        (lambda x: 1, {"args": None, "seed": np.random.RandomState(0)}, 1),
        (lambda x: x[0], {"x0": [2.4, 0, 0], "integrality": [1, 0, 0]}, 2),
    ],
)
def test_what_differential_evolution_takes(fun, arguments, value):
    assert minimize(fun, pd.DataFrame(BOX), budget=1, **arguments).fun == value


def test_maxcv_a_target_when_maximizing_and_a_callback_with_a_default():
    limits = optimize.NonlinearConstraint(lambda x: [2, 3], -np.inf, 1)
    result = minimize(sphere, BOX, constraints=limits, budget=2)
    assert (result.maxcv, result.constr_violation) == (2, 3)
    assert minimize(lambda x: 1 - sphere(x), BOX, maximize=True, target=0.99, seed=0).fun >= 0.99
    seen = []
    arguments = {"bounds": BOX, "options": {"budget": 2}, "callback": lambda x, log=seen: log.append(x)}
    optimize.minimize(sphere, [0, 0, 0], method=minimize, **arguments)
    assert len(seen) == 2


@pytest.mark.parametrize(
    "constraint",
    [
        optimize.LinearConstraint([[1, -1]], 0),
        optimize.NonlinearConstraint(lambda p: p["a"] - p["b"], 0, 9, keep_feasible=True),
    ],
)
def test_an_infeasible_point_never_reaches_the_function(constraint):
    def loss(point):
        return (math.sqrt(point["a"] - point["b"] + 1e-12) - 0.5) ** 2 + point["b"] ** 2

    assert minimize(loss, dict.fromkeys("ab", (-1, 1)), constraints=constraint, budget=100, seed=0).fun < 1e-6


class SolverError(Exception):
    def __init__(self, code, where):
        super().__init__(f"code {code} in {where}")


def misbehaves(x, how):
    if x[0] < -1:
        if how == "raises":
            raise SolverError(3, "mesh")
        return {"dies": os._exit, "exits": sys.exit, "shape": lambda _: [1, 2], "text": str}[how](1)
    return sphere(x)


@pytest.mark.filterwarnings("ignore:the first")
@pytest.mark.parametrize(
    ("how", "workers"),
    [*itertools.product(["raises", "exits", "shape", "text"], [1, 2]), ("dies", 2), ("dies", "pool"), ("dies", "map")],
)
def test_only_the_culprit_fails(how, workers):
    with ProcessPoolExecutor(2) as pool:
        workers = {"pool": pool, "map": pool.map}.get(workers, workers)
        history = minimize(
            misbehaves, BOX, (how,), workers=workers, on_error="fail", budget=12, seed=0
        ).optimizer.history
    assert len(history) == 12
    assert np.isnan(history.values).any() and (np.isnan(history.values) == (history.x[:, 0] < -1)).all()


def test_only_the_culprit_of_a_vectorized_call_fails():
    history = minimize(
        lambda x: sphere(x.T) if x[0].min() > -1 else 1 / 0, BOX, vectorized=True, on_error="fail", budget=8, seed=0
    ).optimizer.history
    assert np.isnan(history.values).any() and (np.isnan(history.values) == (history.x[:, 0] <= -1)).all()


class Crash(BaseException):
    """Nothing catches it, as nothing catches the end of the process."""


def test_a_point_that_kills_the_run_is_given_up(tmp_path):
    def fatal(x):
        if x[0] == 4:
            raise Crash
        return sphere(x)

    arguments = {"x0": [4, 0, 0], "budget": 6, "batch_size": 3, "seed": 0, "checkpoint": tmp_path / "run"}
    for _ in range(2):
        with pytest.raises(Crash):
            minimize(fatal, BOX, **arguments)
    with pytest.warns(RuntimeWarning, match="ended the run twice"):
        assert np.isnan(minimize(fatal, BOX, **arguments).optimizer.history.values).tolist() == [True] + [False] * 5


def test_the_cause_of_early_failures_is_told():
    with pytest.warns(RuntimeWarning, match="first 5 evaluations all failed: AttributeError.*summ"):
        assert "summ" in minimize(lambda x: x.summ(), BOX, on_error="fail", budget=6).message
    with pytest.warns(RuntimeWarning, match=r"NaN or infinite at \[1\]"):
        minimize(lambda x: x - [0, np.nan, 0], BOX, residuals=True, budget=6)


def test_nothing_starts_after_max_time_and_what_runs_is_kept():
    calls = []

    def slow(x):
        calls.append(time.sleep(0.5))
        return 1

    with Client(
        n_workers=1, threads_per_worker=1, processes=False, host="127.0.0.1", protocol="tcp://", dashboard_address=None
    ) as client:
        assert minimize(lambda x: time.sleep(2) or 1, BOX, max_time=1.5, batch_size=3, workers=client).nfev == 1
    assert minimize(slow, BOX, max_time=0.4, batch_size=5).nfev == len(calls) == 1


def test_a_checkpoint_is_saved_once_a_batch_and_its_box_may_grow(tmp_path, monkeypatch):
    saves, replace = [], os.replace
    monkeypatch.setattr(os, "replace", lambda *paths: saves.append(replace(*paths)))
    monkeypatch.setattr("eda_samplers.adapters.scipy.checkpoint.PATIENCE", math.inf)
    minimize(sphere, [(-1, 1)] * 3, budget=30, batch_size=10, seed=0, checkpoint=tmp_path / "run")
    assert len(saves) == 3 + 1
    result = minimize(sphere, BOX, budget=70, seed=0, checkpoint=tmp_path / "run")
    assert (result.nfev, result.fun < 1e-6, np.abs(result.optimizer.history.x[:30]).max() <= 1) == (70, True, True)


def test_a_result_prints_whatever_dicts_it_holds():
    fit = minimize(lambda x: np.append(x - OPTIMUM, 0.1), BOX, residuals=True, errors=True, budget=30, seed=0)
    assert "flags: {}" in str(fit)
    space = {"slack": (2, 2), "options": Categorical([{}]), "weights": Categorical([{0: 1}])}
    assert "x: {'slack': 2.0, 'options': {}, 'weights': {0: 1}}" in str(minimize(lambda point: 1, space))


def test_named_outcomes_with_a_target_a_limit_and_a_checkpoint(tmp_path):
    def measure(x):
        return {"pH": 14 * x[0], "cost": x[1]} if x[1] < 0.9 else None

    arguments = {"objectives": {"pH": Target(5)}, "target": 0.01, "seed": 0, "checkpoint": tmp_path / "run"}
    result = minimize(measure, [(0, 1)] * 2, x0=[0.9, 0.95], outcome_constraints={"cost": (None, 0.3)}, **arguments)
    assert (result.reason, result.fun) == ("target", pytest.approx(5, abs=0.01))
    assert result.x[1] <= 0.3
    with pytest.raises(ValueError, match="other outcome_constraints"):
        minimize(measure, [(0, 1)] * 2, outcome_constraints={"cost": (None, 0.1)}, **arguments)
