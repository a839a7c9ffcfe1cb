"""The frameworks' features together with ours."""

import os
import stat

import numpy as np
import optuna
import pytest
import submitit
from joblib.externals.loky import get_reusable_executor
from scipy import optimize, stats
from sklearn.datasets import load_iris
from sklearn.neighbors import KNeighborsClassifier

from eda_samplers import TAMEDA, EDASearchCV, Linear, TAMEDASampler, load, minimize
from eda_samplers.adapters.scipy.pools import usable_cores
from helpers import BOX, sphere

pytestmark = pytest.mark.filterwarnings("ignore::optuna.exceptions.ExperimentalWarning")


def bowl(trial):
    return float(sphere([trial.suggest_float(name, -5, 5) for name in "xyz"]))


def test_optuna_workers_in_turn_propose_as_one_does():
    def trials(workers):
        storage = optuna.storages.InMemoryStorage()
        arguments = {"storage": storage, "study_name": "s", "load_if_exists": True}
        studies = [optuna.create_study(sampler=TAMEDASampler(seed=0), **arguments) for _ in range(workers)]
        for number in range(70):
            studies[number % workers].optimize(lambda trial: bowl(trial) ** 0.75, 1)
        return [trial.value for trial in studies[0].trials]

    assert trials(4) == pytest.approx(trials(1), rel=1e-3)


def test_a_new_optuna_worker_for_every_trial():
    storage = optuna.storages.InMemoryStorage()
    for seed in range(60):
        study = optuna.create_study(
            storage=storage, study_name="s", sampler=TAMEDASampler(seed=seed), load_if_exists=True
        )
        study.optimize(bowl, 1)
    assert study.best_value < 1e-8


def test_an_optuna_rule_binds_only_the_parameters_that_a_trial_has():
    def objective(trial):
        a = trial.suggest_float("a", 0, 1)
        return -a + (trial.suggest_float("b", 0.3, 1) if trial.suggest_categorical("both", [True, False]) else 0)

    study = optuna.create_study(sampler=TAMEDASampler(seed=0, rules=[Linear({"a": 1, "b": 1}, high=1.5)]))
    study.optimize(objective, 40)
    assert all(trial.params["a"] + trial.params.get("b", 0) <= 1.5 for trial in study.trials)
    assert study.best_value < -0.99


def test_a_partly_fixed_optuna_study_neither_repeats_nor_breaks_a_rule():
    inner = TAMEDASampler(seed=0, rules=[Linear({"a": 1, "b": 1}, high=14)])
    study = optuna.create_study(sampler=optuna.samplers.PartialFixedSampler({"a": 5}, inner))
    study.optimize(lambda trial: trial.suggest_int("a", 0, 20) + trial.suggest_int("b", 0, 20), 10)
    assert sorted(trial.params["b"] for trial in study.trials) == list(range(10))


def test_samplers_show_their_arguments():
    assert repr(TAMEDASampler(seed=3, dof=5)) == "TAMEDASampler(seed=3, dof=5)"


def test_as_a_scipy_method():
    with pytest.warns(optimize.OptimizeWarning, match="bounds"):
        result = optimize.minimize(sphere, [9, 0, 0], method=minimize, bounds=BOX, options={"maxfev": 15, "seed": 0})
    assert (result.nfev, result.optimizer.history.x[0].tolist()) == (15, [5, 0, 0])
    scalar = optimize.minimize_scalar(lambda x: (x - 2) ** 2, bounds=(0, 5), method=minimize, options={"maxiter": 30})
    assert scalar.x == pytest.approx(2, abs=1e-3)
    inner = {"method": minimize, "bounds": BOX, "options": {"maxiter": 40, "seed": 0}}
    assert optimize.basinhopping(sphere, np.zeros(3), 2, minimizer_kwargs=inner, seed=0).fun < 1e-4


def test_a_discrete_distribution_gives_its_own_values_once_each():
    counts = stats.rv_discrete(values=([1, 7, 30], [0.8, 0.1, 0.1]))
    search = EDASearchCV(KNeighborsClassifier(), {"n_neighbors": counts}, n_iter=3, cv=2, random_state=0)
    assert sorted(search.fit(*load_iris(return_X_y=True)).cv_results_["param_n_neighbors"]) == [1, 7, 30]


@pytest.mark.slow
def test_submitits_executor(tmp_path):
    executor = submitit.LocalExecutor(tmp_path)
    executor.update_parameters(timeout_min=2)
    result = minimize(
        lambda x: os._exit(1) if x[0] == 0 else x[0] ** 2,
        [(-2, 2)],
        x0=[0],
        budget=4,
        batch_size=2,
        workers=executor,
        on_error="fail",
        seed=0,
    )
    x, values = result.optimizer.history.x[:, 0], result.optimizer.history.values
    np.testing.assert_array_equal(values, np.where(x == 0, np.nan, x**2))
    assert (len(x), 0 in x) == (4, True)


@pytest.mark.slow
def test_a_crash_in_joblibs_executor_costs_one_point():
    executor = get_reusable_executor(2)
    result = minimize(
        lambda x: os._exit(1) if x[0] > 1 else x @ x, [(-2, 2)] * 2, budget=8, workers=executor, on_error="fail", seed=0
    )
    history = result.optimizer.history
    assert np.isnan(history.values).tolist() == (history.x[:, 0] > 1).tolist() != [False] * 8


@pytest.mark.skipif(not hasattr(os, "sched_setaffinity"), reason="this system has no affinity")
def test_only_usable_cores_count():
    cores = os.sched_getaffinity(0)
    try:
        os.sched_setaffinity(0, {min(cores)})
        assert usable_cores() == 1
    finally:
        os.sched_setaffinity(0, cores)


def test_a_checkpoint_that_cannot_be_written_loses_no_result(tmp_path, monkeypatch):
    calls = []

    def full(*_):
        raise OSError(28, "No space left on device")

    def objective(x):
        calls.append(x)
        if len(calls) == 6:
            monkeypatch.setattr(os, "replace", full)
        return sphere(x)

    with pytest.raises(OSError, match="No space") as caught:
        minimize(objective, BOX, budget=40, batch_size=4, checkpoint=tmp_path / "run")
    assert caught.value.result.nfev == len(calls) == 8


def test_a_share_that_refuses_chmod_and_a_folders_sync(tmp_path, monkeypatch):
    def refuse(*_, **__):
        raise PermissionError(1, "Operation not permitted")

    TAMEDA(BOX).save(tmp_path / "run")
    sync = os.fsync
    monkeypatch.setattr(os, "fsync", lambda file: refuse() if stat.S_ISDIR(os.fstat(file).st_mode) else sync(file))
    for name in ("chmod", "fchmod"):
        monkeypatch.setattr(os, name, refuse)
    assert (
        minimize(sphere, BOX, budget=3, checkpoint=tmp_path / "run").nfev == load(tmp_path / "run").n_evaluations == 3
    )
