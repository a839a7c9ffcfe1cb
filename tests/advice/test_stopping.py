import numpy as np
import optuna
import pytest

from eda_samplers import TAMEDA, Int, StopEarly, TAMEDASampler, minimize
from helpers import BOX, OPTIMUM, run, sphere


def test_an_exact_function_is_solved_first():
    result = minimize(lambda x: 3 + sphere(x), BOX, budget=1000, seed=0, stop_early=True)
    assert (result.reason, result.success, result.fun) == ("converged", True, pytest.approx(3, abs=1e-5))
    assert result.nfev < 200


def test_a_fit_stops_once_it_has_converged():
    times, noise = np.linspace(0, 5, 30), np.random.default_rng(0).normal(0, 0.05, 30)
    arguments = (lambda x: x[0] * np.exp(-x[1] * times) - 2 * np.exp(-times) - noise, [(0, 9), (0, 5)])
    early, full = (minimize(*arguments, residuals=True, seed=0, stop_early=flag) for flag in (True, False))
    assert (early.reason, early.fun) == ("converged", pytest.approx(full.fun, rel=1e-5))
    assert early.nfev < 100


def test_it_does_not_stop_early_on_or_while_all_results_are_equal():
    assert not run(TAMEDA(BOX, seed=0), sphere, 10).should_stop()
    assert not run(TAMEDA(BOX, seed=0), lambda x: 1.0, 80).should_stop()
    assert not run(TAMEDA(BOX, seed=0), lambda x: None, 80).should_stop()


def test_an_exhausted_space_and_a_run_without_history():
    assert run(TAMEDA([Int(0, 4)], seed=0), np.sum, 5).should_stop()
    with pytest.raises(ValueError, match="history"):
        TAMEDA(BOX, history=False).should_stop()


def test_a_noisy_function_and_two_objectives():
    rng = np.random.default_rng(0)
    noisy = minimize(lambda x: sphere(x) + rng.normal(0, 0.5), BOX, budget=300, seed=0, stop_early=True)
    assert (noisy.reason, sphere(noisy.recommended_x) < 1) == ("converged", True)
    both = minimize(lambda x: [sphere(x), sphere(x + 1)], BOX, budget=1000, objectives=2, seed=0, stop_early=True)
    assert (both.reason, both.fun.min(0)) == ("converged", pytest.approx([0, 0], abs=0.3))


@pytest.mark.parametrize("sampler", [TAMEDASampler, optuna.samplers.TPESampler])
def test_the_optuna_callback(sampler):
    study = optuna.create_study(sampler=sampler(seed=0))
    study.optimize(
        lambda trial: max(abs(trial.suggest_float("x", -5, 5) - OPTIMUM[0]), 0.05), 300, callbacks=[StopEarly()]
    )
    assert (len(study.trials) < 150, study.best_value) == (True, 0.05)
