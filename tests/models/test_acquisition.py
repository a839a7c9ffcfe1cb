"""Acquisition functions against quadrature and sampling."""

import numpy as np
import pytest
from scipy import integrate, stats

from eda_samplers import TAMEDA, Categorical
from eda_samplers.common.pareto import hypervolume
from eda_samplers.models import acquisition
from eda_samplers.models.acquisition import LogExpectedHypervolumeImprovement, LogExpectedImprovement

X = np.array([[0.0], [0.15], [0.3], [0.8], [0.9], [1.0]])
NEW = np.array([[0.45], [0.6]])
LOSSES = np.column_stack([np.sin(5 * X[:, 0]), X[:, 0]])


@pytest.fixture(scope="module")
def regressions():
    optimizer = TAMEDA([(0, 1)], objectives={"a": "min", "b": "min"})
    optimizer.tell(X, LOSSES)
    return [optimizer.internals.model.regression(name) for name in "ab"]


@pytest.mark.parametrize("mean", [-20, -1, 0.5, 15])
def test_expected_improvement(mean):
    expected, _ = integrate.quad(lambda f: -f * stats.norm.pdf(f, mean, 2), -60, 0, epsabs=0)
    arguments = (np.array([mean]), np.array([2.0]), 0.0)
    assert acquisition.expected_improvement(*arguments) == pytest.approx(expected, rel=1e-6)
    assert acquisition.log_expected_improvement(*arguments) == pytest.approx(np.log(expected), rel=1e-6)


def test_the_update_deviation_is_the_spread_of_the_next_prediction():
    rng = np.random.default_rng(0)
    truth = rng.normal(0, 2, 100_000)
    result = truth + rng.normal(0, 3, len(truth))
    slope = stats.linregress(result, truth).slope
    assert acquisition.update_deviation(np.array(2.0), 9.0) == pytest.approx(np.std(slope * result), rel=0.02)


@pytest.mark.parametrize(("low", "high"), [(-np.inf, 0), (0, np.inf), (-1, 4), (2, 3), (101, 103), (-99, -97)])
def test_the_probability_of_an_interval_is_precise_in_both_tails(low, high):
    inner = np.clip(1, low, high)
    # A truncated density is the plain one over the interval's probability.
    expected = stats.norm.logpdf(inner, 1, 2) - stats.truncnorm.logpdf(inner, (low - 1) / 2, (high - 1) / 2, 1, 2)
    assert acquisition.log_probability_between(np.array([1.0]), np.array([2.0]), low, high) == pytest.approx(expected)


def test_an_interval_of_no_width_prefers_the_nearer_point():
    far_below, near, far_above = acquisition.log_probability_between(np.array([3, 6.9, 11]), np.ones(3), 7, 7)
    assert near > max(far_below, far_above) > -np.inf


def test_a_cautious_merit_counts_doubt_against_a_point(regressions):
    means, deviations = regressions[0].posterior.predict(NEW)
    np.testing.assert_allclose(acquisition.cautious_merit(regressions[0], NEW, 2), -(means[:, 0] + 2 * deviations))


def test_the_reference_point_is_a_threshold_or_lies_beyond_the_front_and_a_typical_result():
    front = np.array([[0.0, 10, 1], [10, 0, 2]])
    reference = acquisition.reference_point(front, np.array([5.0, 20, 3]), np.array([np.nan, np.nan, 7]))
    np.testing.assert_allclose(reference, [11, 22, 7])


def test_improvement_is_over_the_best_feasible_prediction_or_the_exact_best(regressions):
    regression = regressions[0]
    means, deviations = regression.posterior.predict(NEW)
    feasible = regression.posterior.mean(X[:4])[:, 0]
    noisy = LogExpectedImprovement(regression, X[:4], exploration=3)
    shifts = 3 * acquisition.update_deviation(deviations, regression.noise_variance)
    assert noisy.leaders[0] == 3
    assert np.exp(noisy(NEW)) == pytest.approx(acquisition.expected_improvement(means[:, 0], shifts, feasible.min()))

    exact = LogExpectedImprovement(regression, X, exact_best=LOSSES[:, 0].min())
    rugged = np.sqrt(deviations**2 + regression.noise_variance)
    best = regression.transform.z.min()
    assert np.exp(exact(NEW)) == pytest.approx(acquisition.expected_improvement(means[:, 0], rugged, best))
    assert LogExpectedImprovement(regression, X[:0])(NEW).tolist() == [0, 0]


def test_exact_results_explore_further_only_with_categories():
    for second, explores in [((0, 1), False), (Categorical([0, 1]), True)]:
        optimizer = TAMEDA({"a": (0, 1), "b": second})
        x = np.column_stack([X, np.arange(6) % 2])
        optimizer.tell([{"a": a, "b": int(b)} for a, b in x], LOSSES[:, 0])
        regression = optimizer.internals.model.regression("result")
        plain, bold = (LogExpectedImprovement(regression, x, -1.0, factor)(np.array([[0.6, 0]])) for factor in (1, 2))
        assert (bold > plain).item() is explores


def test_a_pending_point_promises_less_unless_it_is_probably_lost(regressions):
    for make in (
        lambda: LogExpectedImprovement(regressions[0], X),
        lambda: LogExpectedHypervolumeImprovement(regressions, X, np.full(2, np.nan)),
    ):
        before = make()(NEW[1:])
        pending = make()
        pending.condition_on(NEW[1:], np.zeros(1))
        lost = make()
        lost.condition_on(NEW[1:], np.full(1, 1e6))
        assert pending(NEW[1:]) < before - 0.5
        assert lost(NEW[1:]) == pytest.approx(before, abs=0.01)


def test_only_a_point_that_may_succeed_joins_the_front(regressions):
    improvement = LogExpectedHypervolumeImprovement(regressions, X, np.full(2, np.nan))
    size = len(improvement.front)
    improvement.condition_on(NEW[:1], np.zeros(1), succeed=False)
    assert len(improvement.front) == size
    improvement.condition_on(NEW[1:], np.zeros(1))
    assert len(improvement.front) == size + 1


def test_the_hypervolume_improvement_is_that_of_sampling(regressions):
    improvement = LogExpectedHypervolumeImprovement(regressions, X, thresholds=np.array([0.9, np.nan]))
    assert regressions[0].transform.from_relative(improvement.reference[0]) == pytest.approx(0.9)
    draws = []
    standard = stats.norm.ppf(stats.qmc.Sobol(2, seed=0).random(512))
    for regression, normal in zip(regressions, standard.T, strict=True):
        z, deviation = regression.posterior.predict(NEW[1:])
        shift = acquisition.FRONT_EXPLORATION_FACTOR * acquisition.update_deviation(
            deviation, regression.noise_variance
        )
        mean = regression.transform.relative(z[0])
        draws.append(mean + normal * (mean - regression.transform.relative(z[0] - shift)))
    before = hypervolume(improvement.front, improvement.reference)
    after = [hypervolume(np.vstack([improvement.front, draw]), improvement.reference) for draw in np.transpose(draws)]
    assert np.exp(improvement(NEW[1:])) == pytest.approx(np.mean(after) - before, rel=0.03)
