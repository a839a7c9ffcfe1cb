import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import curve_fit

from eda_samplers import TAMEDA, ErrorBars, Float, Int, Linear, minimize
from support import least_squares

TIMES = np.linspace(0, 5, 40)
NOISE = np.random.default_rng(0).normal(0, 0.05, len(TIMES))


def decay(t, height, rate, floor):
    return height * np.exp(-rate * t) + floor


def fitted(model, truth, bounds, **more):
    data = model(TIMES, *truth) + NOISE
    return minimize(lambda x: model(TIMES, *x) - data, bounds, residuals=True, errors=True, budget=150, seed=0, **more)


@pytest.mark.parametrize(
    ("scales", "bounds"),
    [
        ([1, 1, 1], [(0, 10), (0, 5), (-2, 2)]),
        ([1e-12, 1e9, 1], [Float(1e-14, 1e-9, log=True), (0, 5e9), (-1e3, 1e3)]),
    ],
)
def test_errors_agree_with_curve_fit(scales, bounds):
    truth = np.array([2.5, 0.7, 0.003])
    result = fitted(lambda t, *x: decay(t, *np.divide(x, scales)), truth * scales, bounds)
    expected = curve_fit(decay, TIMES, decay(TIMES, *truth) + NOISE, truth)[1] * np.outer(scales, scales)
    np.testing.assert_allclose(result.covariance, expected, rtol=2e-3)
    np.testing.assert_allclose(result.stderr, np.sqrt(expected.diagonal()), rtol=1e-3)
    assert (result.flags, result.nfev <= 150 + 7) == ({}, True)


def test_intervals_cover_the_truth():
    rng, hits = np.random.default_rng(1), []
    for _ in range(150):
        data, optimizer = 2 * TIMES + 1 + rng.normal(0, 0.3, len(TIMES)), TAMEDA([(0, 5)] * 2, seed=0)
        best = np.polyfit(TIMES, data, 1)
        optimizer.tell(best, residuals=np.polyval(best, TIMES) - data)
        bars = ErrorBars(optimizer)
        while len(points := bars.ask()):
            bars.tell(points[::-1], residuals=[np.polyval(x, TIMES) - data for x in points[::-1]])
        hits.append(np.abs(best - [2, 1]) < 1.96 * bars.stderr)
    assert 0.92 <= np.mean(hits) <= 0.98


def test_a_parameter_on_a_bound_is_flagged_and_held():
    result = fitted(decay, [2.5, 0.7, 0], [(0, 10), (0, 5), (0.2, 2)])
    expected = curve_fit(lambda t, a, b: decay(t, a, b, 0.2), TIMES, decay(TIMES, 2.5, 0.7, 0) + NOISE)[1]
    assert result.flags == {"x[2]": "on a bound"}
    np.testing.assert_allclose(result.stderr, [*np.sqrt(expected.diagonal()), np.nan], rtol=0.01)


@pytest.mark.parametrize("side", [-1, 1])
@pytest.mark.parametrize("excess", [0.1, 2.5, 6])
def test_a_bound_that_leaves_a_partner_room_does_not_shrink_its_error(side, excess):
    """The bound is so many errors from the free optimum. Even at six, the two are too correlated to hold it."""
    design = np.column_stack([np.ones(40), TIMES + 100])
    free, covariance = curve_fit(lambda _, *x: design @ x, None, NOISE, [0, 0])
    errors = np.sqrt(covariance.diagonal())
    bound = free[1] + side * excess * errors[1]
    best = [np.mean(NOISE - bound * design[:, 1]), bound]
    bars = measured([(-50, 50), sorted([bound, side])], best, lambda x: design @ x - NOISE)
    assert bars.flags == {"x[1]": "on a bound"}
    assert errors[0] < bars.stderr[0] < 1.5 * errors[0]


def test_what_the_data_cannot_determine_is_flagged():
    bounds = [(1, 3), (1, 3), (0, 5), (0, 1), Int(0, 1)]
    result = fitted(lambda t, a, b, rate, inert, n: decay(t, a * b, rate, n), [2, 2, 0.7, 0.5, 1], bounds)
    assert result.flags.keys() == {"x[0]", "x[1]", "x[3]", "x[4]"}
    expected = curve_fit(lambda t, a, b: decay(t, a, b, 1), TIMES, decay(TIMES, 4, 0.7, 1) + NOISE)[1]
    np.testing.assert_allclose(result.stderr, [np.nan, np.nan, expected[1, 1] ** 0.5, np.nan, np.nan], rtol=0.05)


def test_the_parts_of_a_mixture_share_their_error():
    result = fitted(lambda t, a, b: a * t + b, [0.3, 0.7], [(0, 1)] * 2, rules=[Linear([1, 1], 1, 1)])
    variance = curve_fit(lambda t, a: a * t + 1 - a, TIMES, 0.3 * TIMES + 0.7 + NOISE)[1].item()
    np.testing.assert_allclose(result.covariance, variance * np.array([[1, -1], [-1, 1]]), rtol=1e-3)


def test_errors_need_residuals():
    with pytest.raises(ValueError, match="needs residuals"):
        minimize(np.sum, [(0, 1)], errors=True)
    with pytest.raises(ValueError, match="need a fit"):
        ErrorBars(TAMEDA([(0, 1)]))


@pytest.mark.parametrize("output", ["3 decimals", "5 decimals", "jitter"])
def test_an_imprecise_simulator_gets_the_same_errors(output):
    rng, data = np.random.default_rng(0), decay(TIMES, 2.5, 0.7, 0.3) + NOISE

    def residuals(x):
        exact = decay(TIMES, *x)
        return (exact + rng.normal(0, 1e-3, 40) if output == "jitter" else exact.round(int(output[0]))) - data

    result = minimize(residuals, [(0, 10), (0, 5), (-2, 2)], residuals=True, errors=True, budget=100, seed=0)
    np.testing.assert_allclose(result.stderr, np.sqrt(curve_fit(decay, TIMES, data)[1].diagonal()), rtol=0.1)
    assert result.nfev <= 100 + 7


def measured(bounds, best, residuals):
    optimizer = TAMEDA(bounds)
    optimizer.tell(best, residuals=residuals(np.array(best)))
    bars = ErrorBars(optimizer)
    while len(points := bars.ask()):
        bars.tell(points, residuals=list(map(residuals, points)))
    return bars


def test_output_that_is_too_coarse_is_flagged():
    data = decay(TIMES, 2.5, 0.7, 0.3) + NOISE
    best = curve_fit(decay, TIMES, data)[0]
    bars = measured([(2, 3), (0.6, 0.8), (0, 1)], best, lambda x: decay(TIMES, *x).round(0) - data)
    assert len(bars.flags) == 3


def test_timestamps_as_a_parameter_and_in_the_data():
    def peak(t, centre, height):
        return height * np.exp(-((t - centre) ** 2))

    data = peak(TIMES, 2.2, 1) + NOISE
    best, expected = curve_fit(peak, TIMES, data, [2, 1])
    guess = {"x0": [1.7e9 + 2, 1], "x0_spread": [1, 1], "budget": 100, "seed": 0, "residuals": True, "errors": True}
    result = minimize(lambda x: peak(TIMES + 1.7e9, *x) - data, [(1e9, 2e9), (0, 5)], **guess)
    np.testing.assert_allclose(result.stderr, np.sqrt(expected.diagonal()), rtol=0.02)
    bars = measured(
        [(1.7e9, 1.7e9 + 100), (0, 5)], best + np.array([1.7e9, 0]), lambda x: peak(TIMES + 1.7e9, *x) - data
    )
    np.testing.assert_allclose(bars.stderr, np.sqrt(expected.diagonal()), rtol=0.02)

    (slope, height), expected = np.polyfit(20 * TIMES, TIMES + NOISE, 1, cov=True)
    bounds, best = [(-1, 1), (-1e9, 1e9)], [slope, height - 1.7e9 * slope]
    bars = measured(bounds, best, lambda x: x[0] * (20 * TIMES + 1.7e9) + x[1] - TIMES - NOISE)
    np.testing.assert_allclose(bars.stderr, np.sqrt(expected[0, 0]) * np.array([1, 1.7e9]), rtol=0.02)


def test_a_log_scaled_parameter_is_judged_on_its_own_scale():
    noise = NOISE - np.polyval(np.polyfit(TIMES, NOISE, 1), TIMES)
    bounds = [Float(1e-15, 1e6, log=True)] * 2
    bars = measured(bounds, [2e-9, 1e-6], lambda x: 1e9 * (x[0] - 2e-9) * TIMES + x[1] - 1e-6 - noise)
    assert bars.flags == {"x[1]": "not determined by the data"}
    assert 0 < bars.stderr[0] < 1e-10


def test_a_fit_that_has_not_converged_says_so():
    data = decay(TIMES, 2.5, 0.7, 0.3) + NOISE
    result = minimize(lambda x: decay(TIMES, *x) - data, [(0, 10)] * 3, residuals=True, errors=True, budget=3, seed=0)
    assert (result.success, set(result.flags.values())) == (False, {"not converged"})
    assert "not converged" in result.message


# Three of NIST's statistical reference datasets, with their certified values and standard deviations.
CERTIFIED = {
    "MGH09": (
        least_squares.kowalik_osborne,
        [1.9280693458e-01, 1.9128232873e-01, 1.2305650693e-01, 1.3606233068e-01],
        [1.1435312227e-02, 1.9633220911e-01, 8.0842031232e-02, 9.0025542308e-02],
    ),
    "MGH10": (
        least_squares.meyer,
        [5.6096364710e-03, 6.1813463463e03, 3.4522363462e02],
        [1.5687892471e-04, 2.3309021107e01, 7.8486103508e-01],
    ),
    "MGH17": (
        least_squares.osborne_1,
        [3.7541005211e-01, 1.9358469127e00, -1.4646871366e00, 1.2867534640e-02, 2.2122699662e-02],
        [2.0723153551e-03, 2.2031669222e-01, 2.2175707739e-01, 4.4861358114e-04, 8.9471996575e-04],
    ),
}


@pytest.mark.parametrize("dataset", CERTIFIED)
@pytest.mark.parametrize("factor", [3, 30, 1000])
@pytest.mark.parametrize("is_guessed", [True, False])
@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_correlated_parameters_get_their_certified_errors(dataset, factor, is_guessed):
    """The steps follow from the earlier results, which may lie along a narrow valley or all over a wide box."""
    residuals, best, certified = CERTIFIED[dataset]
    best = np.array(best)
    bounds = np.sort([best / factor, best * factor], axis=0).T
    guess = best * np.resize([1.2, 0.95], len(best)) if is_guessed else None
    optimizer = minimize(residuals, bounds, x0=guess, residuals=True, budget=40, seed=0).optimizer
    optimizer.tell(best, residuals=residuals(best))
    bars = ErrorBars(optimizer)
    while len(points := bars.ask()):
        bars.tell(points, residuals=list(map(residuals, points)))
    np.testing.assert_allclose(bars.stderr, certified, rtol=0.01)


@pytest.mark.parametrize("dataset", CERTIFIED)
@pytest.mark.parametrize("jitter", [1e-7, 1e-5, 1e-4, 1e-3])
def test_with_jitter_an_error_is_right_or_flagged(dataset, jitter):
    residuals, best, certified = CERTIFIED[dataset]
    rng = np.random.default_rng(0)
    noise = np.std(residuals(np.array(best)))
    bounds = np.sort([np.divide(best, 3), np.multiply(best, 3)], axis=0).T
    bars = measured(bounds, best, lambda x: rng.normal(residuals(x), 30 * jitter * noise))
    is_given = ~np.isnan(bars.stderr)
    np.testing.assert_allclose(bars.stderr[is_given], np.array(certified)[is_given], rtol=0.15)
    assert is_given.all() or jitter > 1e-7


@pytest.mark.parametrize("tolerance", [1e-4, 1e-8])
def test_a_solver_with_adaptive_steps_gets_the_errors_of_the_closed_form(tolerance):
    data = decay(TIMES, 2.5, 0.7, 0.3) + NOISE
    best, expected = curve_fit(decay, TIMES, data)

    def residuals(x):
        solution = solve_ivp(lambda t, y: -x[1] * y, (0, 5), [x[0]], t_eval=TIMES, rtol=tolerance)
        return solution.y[0] + x[2] - data

    bars = measured([(0, 10), (0, 5), (-2, 2)], best, residuals)
    np.testing.assert_allclose(bars.stderr, np.sqrt(expected.diagonal()), rtol=0.02)
