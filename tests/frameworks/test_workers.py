"""What crosses between `minimize` and its worker processes: interruptions, results and exceptions."""

import signal
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from typing import NamedTuple

import pytest
from joblib.externals.loky import ProcessPoolExecutor as LokyExecutor

from eda_samplers import load, minimize

START = [0.25]


@pytest.fixture
def ctrl_c_works():
    """A process that was started in the background ignores Ctrl-C."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


def interrupted_after_the_start(x):
    if x.tolist() != START:
        raise KeyboardInterrupt
    return x[0]


@pytest.mark.parametrize("on_error", ["raise", "fail"])
@pytest.mark.parametrize("kind", ["executor", "map", "threads"])
def test_an_interrupted_worker_ends_the_run_and_its_point_stays_pending(kind, on_error, tmp_path, monkeypatch):
    monkeypatch.setattr("eda_samplers.adapters.scipy.loop.SIGNAL_DELAY", 0)
    with (ThreadPoolExecutor if kind == "threads" else ProcessPoolExecutor)(1) as pool:
        workers = pool.map if kind == "map" else pool
        arguments = {"workers": workers, "batch_size": 2, "on_error": on_error, "checkpoint": tmp_path / "run"}
        result = minimize(interrupted_after_the_start, [(0, 1)], x0=START, budget=2, seed=0, **arguments)
    assert result.reason == "interrupted"
    assert result.optimizer.history.values.tolist() == START
    assert len(load(tmp_path / "run").pending) == 1


def test_the_main_process_may_get_ctrl_c_after_a_worker(ctrl_c_works, monkeypatch):
    def signal_arrives(seconds):
        waits.append(seconds)
        signal.raise_signal(signal.SIGINT)

    waits = []
    monkeypatch.setattr(time, "sleep", signal_arrives)
    with ThreadPoolExecutor(1) as pool:
        result = minimize(interrupted_after_the_start, [(0, 1)], x0=START, workers=pool)
    assert (result.reason, result.nfev, len(waits)) == ("interrupted", 1, 1)


def test_an_error_that_ctrl_c_causes_is_no_failure(ctrl_c_works):
    """A simulator that the terminal ends gives an ordinary exception."""

    class InterruptedAtOnce(ThreadPoolExecutor):
        def submit(self, *arguments):
            if futures:
                futures[0].result()
                signal.raise_signal(signal.SIGINT)
            futures.append(super().submit(*arguments))
            return futures[0]

    futures = []
    with InterruptedAtOnce(2) as pool:
        result = minimize(lambda x: 1 / 0, [(0, 1)], workers=pool, on_error="fail")
    assert (result.reason, result.nfev) == ("interrupted", 0)


@pytest.fixture(scope="module")
def loky():
    with LokyExecutor(1) as executor:
        yield executor


@pytest.mark.parametrize("as_map", [False, True])
def test_joblibs_executor_sends_classes_that_cannot_be_imported(loky, as_map):
    class Scores(NamedTuple):
        cost: float
        weight: float

    class DivergedError(Exception):
        pass

    def diverge(x):
        raise DivergedError("no solution")

    workers = loky.map if as_map else loky
    result = minimize(lambda x: Scores(x[0], 2), [(0, 1)], x0=START, objectives=2, budget=1, workers=workers)
    assert result.fun.tolist() == [[0.25, 2]]
    with pytest.raises(DivergedError, match="no solution"):
        minimize(diverge, [(0, 1)], workers=workers)


def test_an_exception_that_no_pickler_can_rebuild_arrives_as_text(loky):
    class SolverError(Exception):
        def __init__(self, code, where):
            super().__init__(f"code {code} in {where}")

    def fail(x):
        raise SolverError(3, "mesh")

    with pytest.raises(RuntimeError, match="SolverError: code 3 in mesh"):
        minimize(fail, [(0, 1)], workers=loky)
    assert loky.submit(abs, -1).result() == 1


def raises_a_local_class(x):
    import cloudpickle  # noqa: F401 (it could send the class, but Python's own pools do not use it)

    class LocalError(Exception):
        pass

    raise LocalError("no mesh")


def test_pythons_own_pool_reports_an_exception_that_it_cannot_send():
    with pytest.raises(RuntimeError, match="LocalError: no mesh"):
        minimize(raises_a_local_class, [(0, 1)], budget=1, workers=2)
