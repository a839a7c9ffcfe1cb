"""What crosses between `minimize` and its worker processes: interruptions, results and exceptions."""

import signal
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import pytest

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
