import numpy as np
import optuna
import pytest
from scipy import integrate, stats

from eda_samplers import TAMEDA, Int, StopEarly, TAMEDASampler, minimize
from eda_samplers.analysis.stopping import expected_gain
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


def told(x, values, **arguments):
    optimizer = TAMEDA([(0, 1)] * np.shape(x)[1], seed=0, maximize=arguments.pop("maximize", False))
    optimizer.tell(x, values, **arguments)
    return optimizer


GAPPED = np.array([[0.0], [0.1], [0.2], [0.3], [0.8], [0.9], [1.0]])  # the minimum, at 0.6, lies in the gap


def valley(x):
    return 40 * (x[:, 0] - 0.6) ** 2


def test_the_expected_gain_is_the_largest_expected_improvement():
    optimizer = told(GAPPED, valley(GAPPED) + 1000)
    model = optimizer.internals.model
    regression = model.regression("result")
    best = regression.posterior.mean(GAPPED).min()
    means, deviations = regression.posterior.predict(np.linspace(0, 1, 101)[:, None])
    shifts = deviations**2 / np.sqrt(deviations**2 + regression.noise_variance)
    standard = np.linspace(-8, 8, 2001)
    improvements = np.maximum(best - means - shifts[:, None] * standard, 0)
    largest = integrate.trapezoid(improvements * stats.norm.pdf(standard), standard).max()
    expected = np.ptp(regression.transform.values(np.array([best, best - largest])))
    assert expected_gain(optimizer.internals) == pytest.approx(expected, rel=0.02)
    assert 0.3 < expected < 3  # the true gain is 1.6


def test_the_expected_gain_is_in_the_objectives_units_in_either_direction():
    gain = expected_gain(told(GAPPED, valley(GAPPED) + 1000).internals)
    assert expected_gain(told(GAPPED, 9000 - 7 * valley(GAPPED), maximize=True).internals) == pytest.approx(7 * gain)


def test_nothing_is_expected_of_a_region_that_is_known_or_infeasible():
    gain = expected_gain(told(GAPPED, valley(GAPPED) + 1000).internals)
    dense = np.linspace(0, 1, 31)[:, None]
    assert expected_gain(told(dense, valley(dense) + 1000).internals) < gain / 50

    sparse = dense[::3]
    unlimited = told(sparse[:4], 1000 - sparse[:4, 0])
    limited = told(sparse, 1000 - sparse[:, 0], constraints=sparse - 0.305)
    assert expected_gain(limited.internals) < 0.02 < expected_gain(unlimited.internals)
    assert np.isnan(expected_gain(told(sparse, sparse[:, 0], constraints=sparse + 1).internals))


@pytest.mark.parametrize(("limit", "maximize"), [(0, False), (1, True), (100, True)])
def test_the_expected_gain_respects_a_bound_only_if_it_was_declared(limit, maximize):
    x = np.linspace(0.5, 1, 8)[:, None]  # the trend leads far past the limit
    distances = 0.01 + x[:, 0] - 0.5
    optimizer = told(x, limit - distances if maximize else distances, maximize=maximize)
    assert expected_gain(optimizer.internals) > 0.05
    optimizer.change_goals(outcome_bounds={"value": (None, limit) if maximize else (limit, None)})
    assert expected_gain(optimizer.internals) == pytest.approx(0.01, abs=0.004)


@pytest.mark.parametrize("unit", [0.01, 1, 10])
def test_the_advice_to_stop_does_not_depend_on_the_unit(unit):
    x = np.linspace(0.7, 0, 36)[:, None]
    optimizer = told(x, unit * 99.95 * x[:, 0] / 0.7, maximize=True)
    assert not optimizer.should_stop()
    optimizer.change_goals(outcome_bounds={"value": (0, 100 * unit)})
    assert optimizer.should_stop()


def test_an_exhausted_space_is_worth_more_results_only_if_they_are_noisy():
    optimizer = run(TAMEDA([Int(0, 4)], seed=0), np.sum, 5)
    assert expected_gain(optimizer.internals) == 0
    optimizer.tell([0], 1.5)
    assert not optimizer.should_stop()
    assert expected_gain(optimizer.internals) > 0


@pytest.mark.parametrize("noise", [0, 0.05])
def test_it_stops_only_if_the_later_half_gained_little(noise):
    rng = np.random.default_rng(0)
    x = np.linspace(0, 1, 41)[:, None].repeat(2, axis=0)
    values = valley(x) + 1000 + rng.normal(0, noise, len(x))
    best_first = valley(x).argsort(kind="stable")
    best_last = best_first[::-1]
    assert told(x[best_first], values[best_first]).should_stop()
    assert not told(x[best_last], values[best_last]).should_stop()


def test_it_goes_on_while_the_model_expects_a_gain_or_nothing_is_feasible():
    x = np.tile(GAPPED, (6, 1))
    assert not told(x, valley(x) + 1000).should_stop()
    x = np.tile(np.linspace(0, 1, 21)[:, None], (2, 1))
    assert told(x, valley(x) + 1000).should_stop()
    assert not told(x, valley(x) + 1000, constraints=x + 1).should_stop()


def test_a_gain_within_old_data_is_not_one_of_the_search():
    x = np.linspace(0, 1, 41)[:, None].repeat(2, axis=0)
    x = x[(-valley(x)).argsort(kind="stable")]
    optimizer = told(x, valley(x) + 1000)
    assert not optimizer.should_stop()
    points = optimizer.ask(2)
    optimizer.tell(points, valley(points) + 1000)
    assert optimizer.should_stop()


def test_with_two_objectives_it_stops_only_if_the_front_has_stopped_growing():
    first = np.linspace(0, 1, 20)
    front = np.column_stack([first, 1 - first])
    x = np.random.default_rng(0).random((40, 1))
    for values, expected in [(np.vstack([front, front + 0.2]), True), (np.vstack([front + 0.2, front]), False)]:
        optimizer = TAMEDA([(0, 1)], objectives=2, seed=0)
        optimizer.tell(x, values)
        assert optimizer.should_stop() is expected
