import copy
import importlib
import json
import pickle
import subprocess
import sys

import numpy as np
import optuna
import pytest
from optuna.distributions import FloatDistribution

from eda_samplers import EDASampler, Float, Forbidden, Linear, TAMEDASampler
from helpers import OPTIMUM, ROOT, sphere

IS_RECENT = int(optuna.__version__.split(".")[0]) >= 5
pytest_samplers = importlib.import_module("optuna.testing.pytest_samplers") if IS_RECENT else None
optuna.logging.set_verbosity(optuna.logging.ERROR)
pytestmark = pytest.mark.filterwarnings("ignore::optuna.exceptions.ExperimentalWarning")


if pytest_samplers is not None:

    class TestConformance(
        pytest_samplers.BasicSamplerTestCase,
        pytest_samplers.RelativeSamplerTestCase,
        pytest_samplers.MultiObjectiveSamplerTestCase,
    ):
        @pytest.fixture
        def sampler(self):
            return lambda: TAMEDASampler(seed=0)


def suggest(trial):
    return np.array([trial.suggest_float(name, -5, 5) for name in "xyz"])


def objective(trial):
    return sphere(suggest(trial))


def optimized(objective, trials, sampler=None, n_jobs=1, **arguments):
    study = optuna.create_study(sampler=sampler or TAMEDASampler(seed=0), **arguments)
    study.optimize(objective, n_trials=trials, n_jobs=n_jobs)
    return study


def all_differ(study):
    points = [tuple(trial.params.values()) for trial in study.trials]
    return len(set(points)) == len(points)


def test_every_algorithm_by_name(name):
    options = {} if name == "TAMEDA" else {"population": 40}
    assert optimized(objective, 60 if name == "TAMEDA" else 1200, EDASampler(name, seed=0, **options)).best_value < 0.05


def test_bad_settings_fail_at_once():
    with pytest.raises(ValueError, match="expected one of TAMEDA"):
        EDASampler("CMA")
    with pytest.raises(TypeError, match="unknown option 'sigma'"):
        TAMEDASampler(sigma=1)
    with pytest.raises(ValueError, match="no point"):
        TAMEDASampler(search_space={"x": (0, 1)}, rules=[Linear({"x": 1}, low=2)])


def test_every_kind_of_parameter_is_searched_by_the_model_when_maximizing():
    def score(trial):
        floats = (
            np.log10(trial.suggest_float("log", 1e-8, 1, log=True)) + 3,
            trial.suggest_float("step", -2, 2, step=0.1),
        )
        integers = trial.suggest_int("n", 1, 1000, log=True) - 17, trial.suggest_int("even", 0, 98, step=2) - 70
        wrong = trial.suggest_categorical("kind", ["a", None, 2.5, True]) is not None
        return -(floats[0] ** 2) - (floats[1] - 0.7) ** 2 - abs(integers[0]) / 10 - (integers[1] / 20) ** 2 - wrong

    best = optimized(score, 400, direction="maximize").best_params
    assert best == {"log": pytest.approx(1e-3, 1e-3), "step": 0.7, "n": 17, "even": 70, "kind": None}


def test_each_branch_of_a_conditional_space_learns():
    def branching(trial):
        branch = trial.suggest_categorical("branch", ["a", "b", "c"])
        return sphere([trial.suggest_float(f"{branch}{i}", -5, 5) for i in range(3)]) + "bca".index(branch)

    studies = [optimized(branching, 150, TAMEDASampler(seed=seed)) for seed in range(3)]
    assert np.median([study.best_value % 1 for study in studies]) < 1e-6  # the minimum of a branch
    best = min(studies, key=lambda study: study.best_value)  # about two seeds in seven settle in "c"
    assert best.best_value < 1e-6
    assert sum(trial.params["branch"] == "b" for trial in best.trials[-50:]) > 25


@pytest.mark.parametrize(("low", "high", "best"), [(-20, 20, 12), (-1, 0.5, 0.5), (30, 40, 30)])
def test_a_changed_range_is_searched(low, high, best):
    study = optimized(lambda trial: (trial.suggest_float("x", -5, 5) - 12) ** 2, 15)
    study.optimize(lambda trial: (trial.suggest_float("x", low, high) - 12) ** 2, n_trials=40)
    assert min(abs(trial.params["x"] - best) for trial in study.trials[15:]) < 1e-4


def test_a_range_that_depends_on_another_parameter():
    def nested(trial):
        x = trial.suggest_float("x", 1, 10)
        return (x - 7) ** 2 + (trial.suggest_float("y", 0, x) - 2) ** 2

    assert optimized(nested, 80).best_value < 1e-6


@pytest.mark.parametrize("pruner", [optuna.pruners.MedianPruner(), optuna.pruners.HyperbandPruner(1, 9)])
def test_pruned_values_do_not_mislead(pruner):
    def stepwise(trial):
        value = objective(trial)
        for step in range(9):
            trial.report(value - 100 * (8 - step), step)
            if trial.should_prune():
                raise optuna.TrialPruned
        return value

    study = optimized(stepwise, 150, pruner=pruner, study_name="pruned")
    assert study.get_trials(states=[optuna.trial.TrialState.PRUNED])
    assert study.best_value < 1e-4


@pytest.mark.parametrize("bad", [np.nan, np.inf])
def test_failed_and_infinite_trials(bad):
    assert optimized(lambda trial: bad if suggest(trial)[0] < 0 else objective(trial), 100).best_value < 1e-6


@pytest.mark.skipif(not IS_RECENT, reason="set_constraint is new in Optuna 5")
def test_constraints():
    def constrained(trial):
        trial.set_constraint("low z", suggest(trial)[2] - 1.2)
        return objective(trial)

    assert optimized(constrained, 120).best_value == pytest.approx(4, abs=1e-4)


@pytest.mark.filterwarnings("ignore:Fixed parameter")
def test_start_point_and_enqueued_trials():
    study = optimized(objective, 2, TAMEDASampler(seed=0, x0={"x": 1, "y": 2, "z": 3}))
    study.enqueue_trial({"x": 0.25})
    study.enqueue_trial({"x": 99, "y": 0, "z": 0})
    study.optimize(objective, n_trials=40)
    assert study.trials[0].params == {"x": 1, "y": 2, "z": 3}
    assert [trial.params["x"] for trial in study.trials[2:4]] == [0.25, 99]
    assert study.best_value < 1e-6


def test_a_declared_space_is_modelled_from_the_first_trial():
    study = optuna.create_study(sampler=TAMEDASampler(seed=0, search_space={name: Float(-5, 5) for name in "xyz"}))
    assert set(study.ask().relative_params) == set("xyz")


def test_added_trials_and_another_samplers_are_learned_from_at_once():
    study = optimized(objective, 10, optuna.samplers.RandomSampler(seed=0))
    for point in np.random.default_rng(0).uniform(-5, 5, (10, 3)):
        distributions, params = dict.fromkeys("xyz", FloatDistribution(-5, 5)), dict(zip("xyz", point, strict=True))
        study.add_trial(optuna.create_trial(params=params, distributions=distributions, value=sphere(point)))
    study.sampler = TAMEDASampler(seed=0)
    study.optimize(objective, n_trials=6)
    assert study.best_value < 1e-6


def test_partial_fixed_sampler():
    study = optimized(objective, 60, optuna.samplers.PartialFixedSampler({"x": 0.3}, TAMEDASampler(seed=0)))
    assert study.best_value == pytest.approx(1, abs=1e-6)


def test_large_batches_told_in_any_order():
    study, rng = optuna.create_study(sampler=TAMEDASampler(seed=0)), np.random.default_rng(0)
    for _ in range(5):
        trials = [study.ask() for _ in range(50)]
        values = [objective(trial) for trial in trials]
        for index in rng.permutation(50)[:45]:
            study.tell(trials[index], values[index])
    assert all_differ(study)
    assert study.best_value < 1e-6


def test_one_sampler_serves_two_studies_and_survives_pickling():
    sampler = TAMEDASampler(seed=0)
    studies = [optuna.create_study(sampler=sampler, study_name="same") for _ in range(2)]
    for turn in range(40):
        for sign, study in zip((1, -1), studies, strict=True):
            study.optimize(lambda trial, sign=sign: sphere(sign * suggest(trial)), n_trials=1)
        if turn == 5:
            studies = pickle.loads(pickle.dumps(studies))
    np.testing.assert_allclose([list(study.best_params.values()) for study in studies], [OPTIMUM, -OPTIMUM], atol=1e-3)


def test_a_study_deleted_and_made_anew_starts_afresh(tmp_path):
    sampler, storage = TAMEDASampler(seed=0), optuna.storages.RDBStorage(f"sqlite:///{tmp_path}/db")
    first = [trial.params for trial in optimized(objective, 9, sampler, storage=storage, study_name="s").trials]
    optuna.delete_study(study_name="s", storage=storage)
    assert [trial.params for trial in optimized(objective, 9, sampler, storage=storage, study_name="s").trials] == first


def test_threads():
    study = optimized(objective, 120, n_jobs=4)
    assert all_differ(study)
    assert study.best_value < 1e-4


WORKER = """
import os, sys, optuna
from optuna.storages.journal import JournalFileBackend, JournalStorage
from eda_samplers import TAMEDASampler
path, fatal = sys.argv[1], int(sys.argv[2])
storage = f"sqlite:///{path}" if path.endswith("db") else JournalStorage(JournalFileBackend(path))
def objective(trial):
    value = sum((trial.suggest_float(name, -5, 5) - 1.5) ** 2 for name in "xyz")
    if 0 < fatal <= trial.number:
        os.kill(os.getpid(), 9)
    return value
optuna.load_study(study_name="s", storage=storage, sampler=TAMEDASampler(seed=0)).optimize(objective, n_trials=12)
"""


def journal(path):
    return optuna.storages.JournalStorage(optuna.storages.journal.JournalFileBackend(str(path)))


@pytest.mark.slow
@pytest.mark.parametrize("file", ["study.db", "study.log"])
def test_processes_with_one_seed_and_a_killed_worker(tmp_path, file):
    path = tmp_path / file
    study = optuna.create_study(study_name="s", storage=f"sqlite:///{path}" if file == "study.db" else journal(path))
    for fatal_trials in (["0", "0", "0", "8"], ["0"]):
        workers = [subprocess.Popen([sys.executable, "-c", WORKER, path, fatal]) for fatal in fatal_trials]
        assert [worker.wait(120) != 0 for worker in workers] == [fatal != "0" for fatal in fatal_trials]
    assert len(study.get_trials(states=[optuna.trial.TrialState.RUNNING])) == 1
    assert all_differ(study)
    assert study.best_value < 1e-4
    notes = [trial.system_attrs for trial in study.trials if trial.system_attrs]
    assert len(notes) > 30
    assert all(
        len(note) == 1 and note["eda_samplers"]["version"] == 4 and len(json.dumps(note)) < 160 for note in notes
    )


@pytest.mark.parametrize("order", [[0, 1, 2, 3], [3, 2, 1, 0]])
def test_workers_that_sample_before_any_has_stored_its_point_differ(order):
    space = {name: optuna.distributions.IntDistribution(0, 20) for name in "ab"}
    study = optuna.create_study(sampler=optuna.samplers.RandomSampler(seed=0))
    study.optimize(lambda trial: sum(trial.suggest_int(name, 0, 20) for name in "ab"), n_trials=15)
    for _ in order:
        study.ask()
    trials = study.trials[15:]
    points = [TAMEDASampler(seed=number).sample_relative(study, trials[number], space) for number in order]
    assert len({tuple(point.values()) for point in points}) == 4
    assert {"a": 0, "b": 0} in points  # the corner that each would pick alone


@pytest.mark.parametrize("version", [1, 2])
def test_a_stored_study_carries_on(version, tmp_path):
    (tmp_path / "log").write_bytes((ROOT / f"tests/data/optuna-attribute-{version}.log").read_bytes())
    study = optuna.load_study(study_name="s", storage=journal(tmp_path / "log"), sampler=TAMEDASampler(seed=0))
    assert study.best_value > 0.1
    study.optimize(objective, n_trials=25)
    assert all_differ(study)
    assert study.best_value < 1e-6


def test_a_failed_trial_does_not_measure_the_constraints_that_it_never_set():
    def crashing(trial):
        suggest(trial)
        if trial.number == 1:
            return np.nan
        if trial.number != 2:
            trial.set_user_attr("limit", -1.0)
        return 1.0

    def limits(trial):
        return [trial.user_attrs["limit"]] if "limit" in trial.user_attrs else []

    sampler = TAMEDASampler(seed=0, constraints_func=limits)
    study = optimized(crashing, 4, sampler)
    (cache,) = sampler._caches[study._storage].values()  # noqa: SLF001
    np.testing.assert_array_equal(cache.model.record.told.constraints[:, 0], [-1, np.nan, 0])


def test_constraints_func():
    sampler = TAMEDASampler(seed=0, constraints_func=lambda trial: [trial.params["z"] - 1.2])
    assert optimized(objective, 120, sampler).best_value == pytest.approx(4, abs=1e-4)


def test_trials_teach_while_all_are_pruned():
    def gated(trial):
        trial.report(value := objective(trial), 0)
        if trial.should_prune():
            raise optuna.TrialPruned
        return value

    assert optimized(gated, 40, pruner=optuna.pruners.ThresholdPruner(upper=0.01)).best_value < 0.01


def test_a_conditional_grid_is_not_repeated():
    def kernels(trial):
        if (kernel := trial.suggest_categorical("kernel", ["linear", "poly", "rbf"])) == "poly":
            return 1.2 + abs(trial.suggest_int("degree", 2, 9) - 7) / 10
        return 1 if kernel == "linear" else abs(trial.suggest_int("gamma", 0, 20) - 13) / 3

    assert all_differ(optimized(kernels, 30))


@pytest.mark.parametrize("declared", [True, False])
def test_rules(declared):
    def blend(trial):
        shares = [trial.suggest_float(name, 0, 1) for name in "abc"]
        return sphere(shares) + (trial.suggest_categorical("oil", ["x", "y"]) == "y") + trial.suggest_int("n", 0, 1)

    rules = [Linear(dict.fromkeys("abc", 1), 1, 1), Forbidden({"oil": "x", "n": 0})]
    space = dict.fromkeys("abc", (0, 1)) if declared else None
    study = optuna.create_study(sampler=TAMEDASampler(seed=0, rules=rules, search_space=space))
    study.enqueue_trial({"a": 0.5})
    study.optimize(blend, 30)
    for point in (trial.params for trial in study.trials):
        assert (point["a"] + point["b"] + point["c"], (point["oil"], point["n"]) == ("x", 0)) == (
            pytest.approx(1),
            False,
        )


def test_several_objectives():
    study = optimized(
        lambda trial: (objective(trial), -sphere(suggest(trial) + 1)), 100, directions=["minimize", "maximize"]
    )
    roots = np.sqrt(np.abs([trial.values for trial in study.best_trials])).sum(1)
    assert (len(roots) > 20, np.median(roots)) == (True, pytest.approx(3**0.5, abs=0.05))


class Mine(TAMEDASampler):
    extra = None


def test_an_unseeded_sampler_a_subclass_and_a_vast_integer():
    sampler = Mine()
    assert len({optimized(objective, 3, sampler).best_value for _ in range(3)}) == 3
    sampler.extra = 1
    assert copy.deepcopy(sampler).extra == 1
    study = optimized(lambda trial: -trial.suggest_int("seed", 0, 2**63 - 1) / 2**63, 15)
    assert 0.99 * 2**63 < study.best_params["seed"] < 2**63


@pytest.mark.skipif(not IS_RECENT, reason="set_constraint is new in Optuna 5")
@pytest.mark.parametrize("seed", range(2))
def test_a_constraint_that_pruned_trials_never_reach(seed):
    """Some pruned trials look better than any feasible one, and say nothing of the limit."""

    def late_constraint(trial):
        value = objective(trial)
        trial.report(value + 1, step=0)
        if trial.should_prune():
            raise optuna.TrialPruned
        trial.set_constraint("low z", trial.params["z"] - 1.2)
        return value

    study = optimized(late_constraint, 70, TAMEDASampler(seed=seed), pruner=optuna.pruners.MedianPruner())
    pruned = study.get_trials(states=[optuna.trial.TrialState.PRUNED])
    assert len(pruned) >= 5
    assert not any(trial.constraints for trial in pruned)
    assert all_differ(study)
    assert study.best_value == pytest.approx(4, abs=0.05)
