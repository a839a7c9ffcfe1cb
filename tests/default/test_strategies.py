"""Each mechanism of the default TAM-EDA, on a problem that needs it."""

import pickle

import numpy as np
import pytest
from scipy.optimize import least_squares, rosen
from threadpoolctl import threadpool_info, threadpool_limits

from eda_samplers import TAMEDA, Categorical, Int, load
from eda_samplers.common.blas import one_thread
from helpers import BOX, OPTIMUM, run, sphere
from support import least_squares as mgh
from support.fits import LORENZ_BOUNDS, LORENZ_TRUTH, lorenz_residuals, transistor_error


def rastrigin(x):
    return np.sum((x - OPTIMUM) ** 2 + 10 - 10 * np.cos(2 * np.pi * (x - OPTIMUM)))


def ellipsoid(x):
    rotation = np.linalg.qr(np.random.default_rng(0).normal(size=(len(x), len(x))))[0]
    return np.logspace(0, 6, len(x)) @ (rotation @ (x - 1.3)) ** 2


def two_basins(x):
    return min(1 + (x - 0.5) @ (x - 0.5), (x + 3) @ (x + 3))


def categories(point):
    return sum((point[name] * 7 + place) % 11 for place, name in enumerate("abcd"))


# For each option: a function, its bounds, a budget, a target that is reached only with it, and further options.
NEEDS = {
    "survey": (categories, dict.fromkeys("abcd", Categorical(range(11))), 35, 3, {}),
    "valleys": (rosen, [(-2, 2)] * 8, 400, 0.2, {"x0": np.full(8, 0.3)}),
    "mutation": (rastrigin, BOX, 1000, 1e-8, {}),
    "surrogate": (sphere, BOX, 40, 1e-8, {}),
    "shape_memory": (ellipsoid, [(-5, 5)] * 5, 450, 1e-8, {"valleys": False}),
    "adapt_width": (
        sphere,
        BOX,
        400,
        1e-8,
        {"valleys": False, "surrogate": False, "survey": False, "restarts": False, "mutation": False},
    ),
    "restarts": (two_basins, [(-5, 5)] * 4, 900, 1e-8, {"survey": False, "mutation": False}),
}


@pytest.mark.parametrize("option", NEEDS)
def test_each_option_is_needed(option):
    function, bounds, budget, target, options = NEEDS[option]

    def solved(flag):
        runs = (TAMEDA(bounds, seed=seed, **options, **{option: flag}) for seed in range(3))
        return sum(run(each, function, budget, target).best_value <= target for each in runs)

    assert solved(True) >= 2 > solved(False)


@pytest.mark.parametrize("option", NEEDS)
def test_it_still_works_without_any_one_option(option):
    assert run(TAMEDA(BOX, seed=0, **{option: False}), sphere, 2000, 1e-8).best_value <= 1e-8


def test_residuals_fit_lorenz():
    optimizer = TAMEDA(LORENZ_BOUNDS, seed=0)
    while optimizer.best_value > 1e-10 and optimizer.n_evaluations < 200:
        optimizer.tell(x := optimizer.ask(), residuals=lorenz_residuals(x))
    np.testing.assert_allclose(optimizer.best_x, LORENZ_TRUTH, rtol=1e-5)


def test_long_residual_vectors_are_not_all_kept_and_may_fail():
    times, optimizer = np.linspace(0, 1, 100_000), TAMEDA(BOX, seed=0)
    for _ in range(12):
        points = optimizer.ask(5)
        optimizer.tell(points, residuals=[None if x[0] < -1 else np.polyval(x - OPTIMUM, times) for x in points])
        assert len(pickle.dumps(optimizer)) < 22 * times.nbytes
    assert optimizer.best_value < 1e-10


@pytest.mark.slow
def test_the_recommendation_beats_the_luckiest_observation():
    rng = np.random.default_rng(0)
    runs = [run(TAMEDA(BOX, seed=seed), lambda x: sphere(x) + rng.normal(), 900) for seed in range(5)]
    assert np.mean([sphere(each.recommend()) for each in runs]) < 0.5 * np.mean([sphere(each.best_x) for each in runs])


def test_without_noise_the_recommendation_is_the_best_point():
    optimizer = run(TAMEDA(BOX, seed=0), lambda x: np.floor(sphere(x)) + np.abs(x - 1).sum(), 1200)
    assert optimizer.recommend().tolist() == optimizer.best_x.tolist()


def test_an_optimum_on_a_curved_constraint_from_an_infeasible_start():
    optimizer = TAMEDA(BOX, seed=0, x0=[-4, -4, -4])
    for _ in range(300):
        x = optimizer.ask()
        optimizer.tell(x, x.sum(), constraints=[sphere(x) - 1])
    assert (optimizer.best_violation, optimizer.best_value) == pytest.approx((0, OPTIMUM.sum() - np.sqrt(3)), abs=1e-5)


def test_an_integer_leaves_a_plateau():
    optimizer = TAMEDA([Int(0, 100), (-5, 5)], seed=0, x0=[5, 0])
    assert run(optimizer, lambda x: (x[0] < 93) + (x[1] - 1) ** 2, 1000, 1e-6).best_x[0] >= 93


def test_a_better_point_from_outside_is_refined_even_in_a_late_run():
    def needle(x):
        return min(1 + np.abs(x + 2).sum(), 100 * sphere(x))

    optimizer = run(TAMEDA(BOX, seed=0), needle, 1000)
    optimizer.tell(OPTIMUM + 0.05, needle(OPTIMUM + 0.05))
    assert run(optimizer, needle, 1500, 1e-6).best_value <= 1e-6


def test_every_kind_of_state_survives_a_file(tmp_path):
    """A long run with residuals, constraints, failures, noise and restarts of both kinds."""
    rng, steady = np.random.default_rng(0), TAMEDA(BOX, seed=0)
    steady.save(tmp_path / "run")
    for _ in range(120):
        resumed, points = load(tmp_path / "run"), steady.ask(8)
        assert resumed.ask(8).tolist() == points.tolist()
        residuals = np.where(points[:, :1] < -2, np.nan, np.c_[points - OPTIMUM, rng.normal(3, 0.1, 8)])
        for optimizer in (steady, resumed):
            optimizer.tell(points, residuals=residuals, constraints=points[:, 1:] - 4)
        resumed.save(tmp_path / "run")
    assert steady.internals.record.told.origins["population"].any()


def test_transistor_equations_at_their_known_solution():
    assert transistor_error(np.array([0.9, 0.45, 1, 2, 8, 8, 5, 1, 2])) == pytest.approx(1.788e-7, rel=1e-3)


@pytest.mark.parametrize("problem", [name for name, (_, _, minimum) in mgh.PROBLEMS.items() if minimum])
def test_benchmark_fits_have_their_published_minima(problem):
    function, bounds, minimum = mgh.PROBLEMS[problem]
    low, high = np.array(bounds, dtype=float).T
    starts = [[0.02, 4000, 250]] if problem == "Meyer" else np.random.default_rng(0).uniform(low, high, (5, len(low)))
    costs = [
        least_squares(function, x, bounds=(low, high), x_scale="jac", gtol=1e-14, max_nfev=2000).cost for x in starts
    ]
    assert 2 * min(costs) == pytest.approx(minimum, rel=1e-5)


def test_blas_has_one_thread_inside_and_gets_its_own_number_back():
    def threads():
        return {pool["num_threads"] for pool in threadpool_info() if pool["internal_api"] == "openblas"}

    if not threads():
        pytest.skip("NumPy does not use OpenBLAS here")
    with threadpool_limits(2):
        with one_thread:
            run(TAMEDA(BOX, seed=0), sphere, 10)
            assert 1 in threads()
        assert threads() == {2}


def test_lucky_outliers_do_not_end_or_mislead_the_populations():
    def distance(seed):
        optimizer, rng = TAMEDA([(-5, 5)] * 3, seed=seed), np.random.default_rng(seed)
        for _ in range(700):
            x = optimizer.ask()
            optimizer.tell(x, np.sum((x - 1.7) ** 2) + rng.standard_cauchy() * (rng.random() < 0.2))
        return np.sum((optimizer.recommend() - 1.7) ** 2)

    assert np.median([distance(seed) for seed in range(3)]) < 1e-6
