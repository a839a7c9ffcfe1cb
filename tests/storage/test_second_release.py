"""Runs and pickles of the second release. The files in `data/second-release.zip` were made with it."""

import json
import pickle
import zipfile

import numpy as np
import optuna
import pytest

from eda_samplers import load
from helpers import OPTIMUM, ROOT, plain, sphere

FILES = zipfile.Path(ROOT / "tests/data/second-release.zip")
FACTS = json.loads((FILES / "optimizers.json").read_text())


def unpickled(name):
    return pickle.loads((FILES / f"{name}.pkl").read_bytes())


@pytest.mark.parametrize("label", FACTS)
def test_a_run_and_a_pickle_open_whole_and_carry_on(label, tmp_path):
    facts, path = FACTS[label], tmp_path / "run"
    path.write_bytes((FILES / f"{label}.eda").read_bytes())
    unpickled(label).save(tmp_path / "again")
    for optimizer in (unpickled(label), load(path), load(tmp_path / "again")):
        history = optimizer.history
        assert (type(optimizer).__name__, optimizer.n_evaluations) == (facts["algorithm"], facts["evaluations"])
        assert (plain(optimizer.pending), optimizer.front.ids.tolist()) == (facts["pending"], facts["front"])
        assert (history and plain(history.x), history and history.values.tolist()) == (facts["x"], facts["values"])
        optimizer.tell(optimizer.pending, [None, None])
        assert (len(optimizer.pending), len(optimizer.ask(3))) == (0, 3)


def test_a_sampler_keeps_its_start_and_its_rule():
    study = optuna.create_study(sampler=unpickled("sampler"))
    study.optimize(lambda trial: -sum(trial.suggest_float(name, -5, 5) for name in "xyz"), 30)
    assert (study.trials[0].params["x"], study.best_value) == (1, pytest.approx(-9, abs=0.01))


def test_a_nevergrad_dump_a_history_and_a_result():
    optimizer = unpickled("nevergrad")
    assert optimizer.num_tell == 10
    np.testing.assert_allclose(optimizer.minimize(lambda point: sphere(point["x"])).value["x"], OPTIMUM, atol=1e-3)
    assert unpickled("history").values.tolist() == FACTS["fit"]["values"]
    assert unpickled("result").optimizer.best_value == unpickled("result").fun


def test_error_bars_that_were_under_way():
    bars = unpickled("error-bars")
    while len(points := bars.ask()):
        bars.tell(points, residuals=points - OPTIMUM, constraints=points[:, :1] - 4)
        bars = pickle.loads(pickle.dumps(bars))
    assert bars.covariance.shape == (3, 3)
