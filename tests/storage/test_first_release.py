"""What the first release offered and pickled. The files in `data/pickles-0.1.zip` were made with it."""

import importlib
import json
import pickle
import pickletools
import subprocess
import sys
import zipfile

import numpy as np
import optuna
import pytest

from eda_samplers import TAMEDA, Categorical, load
from eda_samplers.algorithms import ALGORITHMS
from eda_samplers.moved import MOVED
from eda_samplers.record.settings import ALGORITHM_NAMES
from helpers import BOX, MIXED, OPTIMUM, ROOT, mixed, plain, run, sphere

FILES = zipfile.Path(ROOT / "tests/data/pickles-0.1.zip")
FACTS = json.loads((FILES / "optimizers.json").read_text())


def unpickled(name):
    return pickle.loads((FILES / f"{name}.pkl").read_bytes())


@pytest.mark.parametrize("label", FACTS)
def test_an_optimizer_opens_whole_and_carries_on(label, tmp_path):
    facts = FACTS[label]
    unpickled(label).save(tmp_path / "run")
    for optimizer in (unpickled(label), load(tmp_path / "run")):
        assert (type(optimizer).__name__, optimizer.n_evaluations) == (facts["algorithm"], facts["evaluations"])
        assert (plain(optimizer.pending), optimizer.best_value) == (facts["pending"], facts["best"])
        assert (optimizer.history and plain(optimizer.history.x)) == facts["x"]
        assert facts["options"].items() <= optimizer.options.items()
        optimizer.tell(optimizer.pending, [None, None])
        assert len(optimizer.pending) == 0
        assert len(optimizer.ask(3)) == 3


def test_the_default_goes_on_from_its_results_even_without_a_history():
    assert run(unpickled("no-history"), sphere, 25).best_value < 1e-8
    assert run(unpickled("TAMEDA"), mixed, 300, 1e-6).best_value <= 1e-6


def test_a_run_without_a_history_keeps_its_best_through_many_more_results():
    optimizer = unpickled("no-history")
    best = optimizer.best_value
    ids = optimizer.internals.record.known().ids
    assert len(set(ids)) == len(ids) > 1
    optimizer.tell(np.linspace([-5] * 3, [-4] * 3, 1100), np.arange(1100) + 1000)
    optimizer.change_space([(-6, 6)] * 3)
    assert optimizer.best_value == best


def test_a_sampler_a_minimizer_and_a_history():
    study = optuna.create_study(sampler=unpickled("sampler"))
    study.optimize(lambda trial: sphere([trial.suggest_float(name, -5, 5) for name in "xyz"]), 60)
    assert (study.trials[0].params["x"], study.best_value) == (1, pytest.approx(0, abs=1e-6))
    minimizer, history = unpickled("minimizer"), unpickled("history")
    assert (minimizer.budget, minimizer.result_.optimizer.best_value) == (20, minimizer.fun_)
    assert (len(history), history.values.tolist()) == (5, sphere(history.x).tolist())


def test_a_nevergrad_dump():
    optimizer = unpickled("nevergrad")
    assert optimizer.num_tell == 10
    np.testing.assert_allclose(optimizer.minimize(lambda point: sphere(point["x"])).value["x"], OPTIMUM, atol=1e-3)


@pytest.mark.parametrize("old", MOVED)
def test_old_module_names(old):
    assert importlib.import_module(f"eda_samplers.{old}") is importlib.import_module(f"eda_samplers.{MOVED[old]}")


class Mine(TAMEDA):
    pass


def test_a_pickle_names_no_class_of_ours_but_the_optimizers_own(name):
    content = pickle.dumps(run(ALGORITHMS[name](MIXED, seed=0), mixed, 30))
    texts = {argument for _, argument, _ in pickletools.genops(content) if isinstance(argument, str)}
    assert {text for text in texts if text.startswith("eda_samplers")} == {ALGORITHMS[name].__module__}


def test_a_pickle_keeps_a_subclass_and_choices_that_are_not_data():
    optimizer = Mine({"function": Categorical([min, max]), "x": BOX[0]})
    optimizer.note = "kept"
    optimizer.tell({"function": max, "x": 1}, 0)
    restored = pickle.loads(pickle.dumps(optimizer))
    assert (type(restored), restored.note, restored.best_x["function"]) == (Mine, "kept", max)


def test_the_quick_commands_import_no_scipy(tmp_path):
    TAMEDA(BOX).save(tmp_path / "run")
    for words in (["--version"], ["--help"], ["export", tmp_path / "run"]):
        command = [sys.executable, "-X", "importtime", "-m", "eda_samplers", *words]
        imports = subprocess.run(command, capture_output=True, text=True, check=True).stderr
        assert "eda_samplers.cli" in imports
        assert "scipy" not in imports
    assert tuple(ALGORITHMS) == ALGORITHM_NAMES
