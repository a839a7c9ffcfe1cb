import copy
import json
import pickle

import lmfit
import numpy as np
import pytest
from scipy import stats
from scipy.optimize import brentq, least_squares, minimize_scalar

from eda_samplers import TAMEDA, UMDA, Categorical, ErrorBars, Float, Int, Linear, Profiles, load
from support.least_squares import kowalik_osborne, meyer

TIMES = np.linspace(0.2, 5, 14)
NOISE = np.random.default_rng(0).normal(0, 0.15, len(TIMES))
BOUNDS = [(0, 50), (0.01, 10), (-20, 20)]
CHI_SQUARE = stats.chi2.ppf(0.95, 1)


def decay(x):
    return x[0] * np.exp(-x[1] * TIMES) + x[2]


def misfit(x):
    return decay(x) - decay([2.5, 0.5, 0.3]) - NOISE


def solved(residuals, start, bounds):
    return least_squares(residuals, start, bounds=np.transpose(bounds), xtol=1e-14, ftol=1e-14, x_scale="jac").x


def told_best(residuals, best, bounds, algorithm=TAMEDA, **arguments):
    optimizer = algorithm(bounds, seed=0, **arguments)
    optimizer.tell(best, residuals=residuals(best))
    return optimizer


def finish(profiles, residuals):
    while not profiles.done:
        points = profiles.ask()
        profiles.tell(points, residuals=[residuals(x) for x in points])
    return profiles


def f_threshold(residuals, parameters):
    freedom = len(residuals) - parameters
    return residuals @ residuals / freedom * stats.f.ppf(0.95, 1, freedom)


def brute_force(residuals, best, bounds, rise):
    """Refit with SciPy on a fine grid out to each bound, and find where the sum of squares has risen so much."""
    bounds = np.array(bounds, float)
    limit = np.sum(residuals(best) ** 2) + rise
    ends = np.tile([-np.inf, np.inf], (len(best), 1))
    for column, side in np.ndindex(ends.shape):
        others = np.delete(best, column)

        def excess(setting, column=column):
            nonlocal others
            others = solved(lambda x: residuals(np.insert(x, column, setting)), others, np.delete(bounds, column, 0))
            return np.sum(residuals(np.insert(others, column, setting)) ** 2) - limit

        inner = best[column]
        for setting in best[column] + (bounds[column, side] - best[column]) * np.geomspace(1e-3, 1, 12):
            if excess(setting) > 0:
                ends[column, side] = brentq(excess, inner, setting, rtol=1e-5)
                break
            inner = setting
    return ends


def assert_same_ends(ours, theirs, best, share=0.01):
    is_finite = np.isfinite(theirs)
    np.testing.assert_array_equal(ours[~is_finite], theirs[~is_finite])
    widths = np.where(is_finite, np.abs(theirs - np.c_[best]), 0).sum(1, keepdims=True)
    errors = np.abs(ours[is_finite] - theirs[is_finite]) / np.broadcast_to(widths, ours.shape)[is_finite]
    assert errors.max() < share


BEST = solved(misfit, [2, 1, 0], BOUNDS)


@pytest.mark.parametrize(
    ("residuals", "start"),
    [(misfit, [2.0, 1, 0]), (meyer, [5.6096e-03, 6181.35, 345.224]), (kowalik_osborne, [0.193, 0.191, 0.123, 0.136])],
)
@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_ends_are_those_of_lmfit_for_half_its_evaluations(residuals, start):
    calls = []

    def counted(parameters):
        calls.append(None)
        return residuals(np.array(list(parameters.valuesdict().values())))

    minimizer = lmfit.Minimizer(counted, lmfit.create_params(**{f"b{i}": value for i, value in enumerate(start)}))
    result = minimizer.minimize()
    best = np.array(list(result.params.valuesdict().values()))
    calls.clear()
    theirs = [[low[1], high[1]] for low, _, high in lmfit.conf_interval(minimizer, result, sigmas=[0.95]).values()]

    optimizer = told_best(residuals, best, np.c_[best - 60 * abs(best), best + 60 * abs(best)])
    assert_same_ends(finish(Profiles(optimizer), residuals).intervals, np.array(theirs), best)
    assert optimizer.n_evaluations < len(calls) / 2


@pytest.mark.parametrize("bounds", [BOUNDS, [(0, 50), (0.35, 10), (-20, 0.9)], [(0, 50), (0.01, 10), (0.6, 20)]])
@pytest.mark.parametrize("is_absolute", [False, True])
def test_bounds_open_an_end_and_narrow_the_others(bounds, is_absolute):
    def residuals(x):
        return misfit(x) / 0.3

    best = solved(residuals, [2, 1, 0.7], bounds)
    expected = brute_force(residuals, best, bounds, CHI_SQUARE if is_absolute else f_threshold(residuals(best), 3))
    profiles = finish(Profiles(told_best(residuals, best, bounds), absolute_sigma=is_absolute), residuals)
    assert_same_ends(profiles.intervals, expected, best)
    assert np.isinf(expected).any() or bounds == BOUNDS


def test_scales_and_offsets_change_nothing():
    scales = np.array([1e-13, 1e9, 1])
    offsets = np.array([0, 0, 1.7e9])

    def residuals(x):
        return misfit((x - offsets) / scales)

    bounds = [Float(1e-18, 1e-6, log=True), (1e7, 1e13), (1e9, 2e9)]
    intervals = finish(Profiles(told_best(residuals, BEST * scales + offsets, bounds)), residuals).intervals
    expected = brute_force(misfit, BEST, BOUNDS, f_threshold(misfit(BEST), 3))
    assert_same_ends((intervals - np.c_[offsets]) / np.c_[scales], expected, BEST)


@pytest.mark.parametrize("output", ["rounded", "jitter"])
def test_an_imprecise_simulator_gets_the_same_intervals(output):
    rng = np.random.default_rng(0)

    def residuals(x):
        error = rng.normal(0, 1e-4, len(TIMES)) if output == "jitter" else decay(x).round(4) - decay(x)
        return misfit(x) + error

    profiles = finish(Profiles(told_best(residuals, BEST, BOUNDS)), residuals)
    assert_same_ends(profiles.intervals, brute_force(misfit, BEST, BOUNDS, f_threshold(misfit(BEST), 3)), BEST, 0.02)


@pytest.mark.parametrize(("sign", "decimals"), [(1, 15), (-1, 15), (1, 4)])
def test_a_likelihood_has_the_textbook_intervals(sign, decimals):
    """For a normal sample, both profiles have a closed form."""
    sample = np.random.default_rng(1).normal(10, 2, 8)
    count = len(sample)

    def value(x):
        return sign * round(-stats.norm.logpdf(sample, x["mean"], x["spread"]).sum(), decimals)

    optimizer = TAMEDA({"mean": (-100, 100), "spread": Float(0.01, 100, log=True)}, seed=0, maximize=sign < 0)
    for mean in np.linspace(7, 13, 9):
        optimizer.tell({"mean": mean, "spread": 2.5}, value({"mean": mean, "spread": 2.5}))
    profiles = Profiles(optimizer, likelihood=True)
    while not profiles.done:
        points = profiles.ask()
        profiles.tell(points, [value(x) for x in points])

    def excess(ratio):
        return count * (2 * np.log(ratio) + ratio**-2 - 1) - CHI_SQUARE

    best = np.array([sample.mean(), sample.std()])
    reach = best[1] * np.sqrt(np.expm1(CHI_SQUARE / count))
    expected = [best[0] + np.array([-reach, reach]), best[1] * np.array([brentq(excess, 0.1, 1), brentq(excess, 1, 9)])]
    assert_same_ends(profiles.intervals, np.array(expected), best)
    np.testing.assert_allclose(profiles.summary.stderr, best[1] / np.sqrt([count, 2 * count]), rtol=0.08)


def test_what_the_data_cannot_determine_is_open_and_what_cannot_move_has_no_interval():
    def residuals(x):
        return misfit([x["a"] * x["b"], x["rate"], x["floor"] * x["n"]])

    bounds = {"a": (0.5, 4), "b": (0.1, 40), "rate": (0.01, 10), "floor": (-20, 20), "inert": (0, 1)}
    bounds |= {"n": Int(1, 3), "fixed": (2, 2), "kind": Categorical(["x", "y"])}
    best = {"a": 1, "b": BEST[0], "rate": BEST[1], "floor": BEST[2], "inert": 0.3, "n": 1, "fixed": 2, "kind": "y"}
    optimizer = told_best(residuals, best, bounds)
    profiles = finish(Profiles(optimizer), residuals)
    assert np.isinf(profiles.intervals[[0, 4]]).all()
    assert np.isnan(profiles.intervals[5:]).all()
    expected = brute_force(misfit, BEST, BOUNDS, f_threshold(misfit(BEST), 5))
    assert_same_ends(profiles.intervals[2:4], expected[1:], BEST[1:])
    assert profiles.summary.values == list(optimizer.best_x.values())
    assert "end depends on the bounds of a" in str(profiles.summary)


def test_the_parts_of_a_mixture_each_have_a_profile():
    shapes = np.array([np.ones(len(TIMES)), TIMES, np.sin(TIMES)])

    def residuals(x):
        return (x - [0.5, 0.3, 0.2]) @ shapes - NOISE

    design = (shapes[:2] - shapes[2]).T
    steps = np.linalg.lstsq(design, NOISE, rcond=None)[0]
    links = np.array([[1, 0], [0, 1], [-1, -1]])
    best = np.array([0.5, 0.3, 0.2]) + links @ steps
    variances = (links @ np.linalg.inv(design.T @ design) @ links.T).diagonal()
    reach = np.sqrt(f_threshold(residuals(best), 2) * variances)
    optimizer = told_best(residuals, best, [(0, 1)] * 3, rules=[Linear([1, 1, 1], 1, 1)])
    assert_same_ends(finish(Profiles(optimizer), residuals).intervals, np.c_[best - reach, best + reach], best)
    np.testing.assert_allclose(optimizer.history.x.sum(1), 1)


def test_a_refit_slides_along_a_rule():
    def residuals(x):
        return x - [1, 1]

    optimizer = told_best(residuals, np.ones(2), [Float(0.01, 9, log=True), (-9, 9)], rules=[Linear([1, 1], high=2.5)])
    intervals = finish(Profiles(optimizer, absolute_sigma=True), residuals).intervals
    assert (optimizer.history.x.sum(1) <= 2.5).all()
    upper = brentq(lambda x: (x - 1) ** 2 + (1.5 - x) ** 2 - CHI_SQUARE, 1.5, 9)
    np.testing.assert_allclose(intervals[0], [-np.inf, upper], rtol=2e-3)
    # The second parameter cannot pass 2.49, where the first is on its bound.
    np.testing.assert_allclose(intervals[1], [1 - np.sqrt(CHI_SQUARE), np.inf], rtol=2e-3)


@pytest.mark.parametrize("wall", [0.5, 0.6])
def test_failures_open_an_end_only_if_they_come_before_it(wall):
    def residuals(x):
        return None if x[1] > wall else misfit(x)

    expected = brute_force(misfit, BEST, BOUNDS, f_threshold(misfit(BEST), 3))[1]
    profiles = finish(Profiles(told_best(residuals, BEST, BOUNDS)), residuals)
    assert BEST[1] < 0.5 < expected[1] < 0.6
    np.testing.assert_allclose(profiles.intervals[1], [expected[0], np.inf] if wall < 0.6 else expected, rtol=5e-3)
    assert ("evaluations fail" in str(profiles.summary)) == (wall < 0.6)


@pytest.mark.parametrize("algorithm", [TAMEDA, UMDA])
def test_an_unfinished_fit_is_finished_first(algorithm):
    optimizer = told_best(misfit, np.array([6, 2, 1.0]), BOUNDS, algorithm)
    profiles = finish(Profiles(optimizer), misfit)
    np.testing.assert_allclose(optimizer.best_value, np.sum(misfit(BEST) ** 2), rtol=1e-3)
    assert_same_ends(profiles.intervals, brute_force(misfit, BEST, BOUNDS, f_threshold(misfit(BEST), 3)), BEST)
    assert "a better optimum" in str(profiles.summary)


def test_a_deeper_basin_beyond_a_low_ridge_is_taken_up():
    def residuals(x):
        return np.array([x[0] ** 2 - 1, 0.6 * (x[0] - 1), x[1] - x[0]])

    shallow, deep = (
        minimize_scalar(lambda a: np.sum(residuals([a, a]) ** 2), bounds=b).x for b in [(-2, -0.5), (0, 2)]
    )
    optimizer = told_best(residuals, np.full(2, shallow), [(-5, 5)] * 2)
    profiles = finish(Profiles(optimizer, absolute_sigma=True), residuals)
    np.testing.assert_allclose(optimizer.best_x, deep, atol=0.03)
    expected = brute_force(residuals, np.full(2, deep), [(-5, 5)] * 2, CHI_SQUARE)
    assert_same_ends(profiles.intervals[:1], expected[:1], [deep])
    assert "a better optimum" in str(profiles.summary)


def test_exact_data_give_tiny_intervals():
    def residuals(x):
        return decay([x[0] * x[3], x[1], x[2]]) - decay([2.5, 0.5, 0.3])

    optimizer = told_best(residuals, np.array([2.5, 0.5, 0.3, 1]), [*BOUNDS, (0.5, 2)])
    intervals = finish(Profiles(optimizer), residuals).intervals
    np.testing.assert_allclose(intervals, [[1.25, 5], [0.5, 0.5], [0.3, 0.3], [-np.inf, np.inf]], rtol=1e-2)


@pytest.mark.parametrize("restart", ["pickle", "deepcopy", "file"])
def test_a_restart_after_any_tell_repeats_nothing(restart, tmp_path):
    start = np.array([2.6, 0.45, 0.1])
    unbroken = told_best(misfit, start, BOUNDS)
    expected = finish(Profiles(unbroken), misfit)

    optimizer = told_best(misfit, start, BOUNDS)
    profiles = Profiles(optimizer)
    while not profiles.done:
        points = profiles.ask()[::-1][:9]
        if restart == "file":
            optimizer.save(tmp_path / "fit.eda")
            json.dumps(optimizer.internals.record.metadata, allow_nan=False)
            optimizer = load(tmp_path / "fit.eda")
            profiles = Profiles(optimizer)
        elif restart == "pickle":
            optimizer, profiles = pickle.loads(pickle.dumps((optimizer, profiles)))
        else:
            optimizer, profiles = copy.deepcopy((optimizer, profiles))
        profiles.tell(points, residuals=[misfit(x) for x in points])
    np.testing.assert_allclose(profiles.intervals, expected.intervals, rtol=1e-9)
    assert optimizer.n_evaluations == unbroken.n_evaluations
    assert Profiles(optimizer).done
    assert not Profiles(optimizer, absolute_sigma=True).done


def test_stored_work_is_dropped_when_the_fit_has_changed():
    optimizer = told_best(misfit, np.array([6, 2, 1.0]), BOUNDS)
    profiles = Profiles(optimizer)
    profiles.tell(profiles.ask(), residuals=[misfit(x) for x in profiles.ask()])
    optimizer.tell(BEST, residuals=misfit(BEST))
    np.testing.assert_allclose(Profiles(optimizer).ask(), [BEST], rtol=1e-6)


def test_later_error_bars_keep_the_profiles():
    optimizer = told_best(misfit, BEST, BOUNDS)
    finish(Profiles(optimizer), misfit)
    finish(ErrorBars(optimizer), misfit)
    assert Profiles(optimizer).done


def test_bad_input_is_refused_and_changes_nothing():
    plain = TAMEDA(BOUNDS)
    with pytest.raises(ValueError, match="feasible result"):
        Profiles(plain, likelihood=True)
    plain.tell(BEST, 1.0)
    with pytest.raises(ValueError, match="likelihood=True"):
        Profiles(plain)

    optimizer = told_best(misfit, BEST, BOUNDS)
    profiles = Profiles(optimizer)
    (point,) = profiles.ask()
    with pytest.raises(ValueError, match="not ready"):
        _ = profiles.intervals
    with pytest.raises(ValueError, match="not a point"):
        profiles.tell(point + 0.1, residuals=misfit(point))
    with pytest.raises(ValueError, match="14 entries"):
        profiles.tell(point, residuals=[1, 2])
    with pytest.raises(TypeError, match="tell residuals="):
        profiles.tell(point, 3.0)
    assert optimizer.n_evaluations == 1
    np.testing.assert_array_equal(profiles.ask(), [point])
