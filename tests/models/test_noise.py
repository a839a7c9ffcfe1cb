"""What a study's model concludes about noise, and what it makes of standard errors."""

import numpy as np
import pytest

from eda_samplers import TAMEDA, Categorical
from eda_samplers.models.noise import Evidence, Noise, Verdict

X = np.random.default_rng(0).random((25, 2))


def rugged(x):
    return np.sin(40 * x[:, 0]) * np.cos(31 * x[:, 1]) + x[:, 0]


def smooth(x):
    return 4 * (x[:, 0] - 0.3) ** 2 + x[:, 1]


def told(x, values, **arguments):
    optimizer = TAMEDA([(0, 1)] * np.shape(x)[1], seed=0)
    optimizer.tell(x, values, **arguments)
    return optimizer


def noise_of(optimizer, outcome="result"):
    return optimizer.internals.model.noise(outcome)


@pytest.mark.parametrize(
    ("last", "stderr", "expected"),
    [
        ((0.7, 6.0), None, Noise()),
        ((0.5, None), None, Noise()),
        ((0.5, 5.0), None, Noise(Verdict.EXACT, Evidence.REPLICATES)),
        ((0.5, 5.00001), None, Noise(Verdict.EXACT, Evidence.REPLICATES)),
        ((0.5, 5.25), None, Noise(Verdict.NOISY, Evidence.REPLICATES, 0.25)),
        ((0.7, 6.0), 0.5, Noise(Verdict.NOISY, Evidence.STANDARD_ERRORS, 0.5, trusts_errors=True)),
        ((0.5, 6.0), 0.5, Noise(Verdict.NOISY, Evidence.REPLICATES, 1.0, trusts_errors=True)),
        ((0.5, 8.0), 0.5, Noise(Verdict.NOISY, Evidence.REPLICATES, 3.0, trusts_errors=False)),
        ((0.7, 6.0), 0.0, Noise(Verdict.EXACT, Evidence.STANDARD_ERRORS, trusts_errors=True)),
        ((0.7, 6.0), [0.0, None, None], Noise(trusts_errors=True)),
        ((0.5, 6.0), 0.0, Noise(Verdict.NOISY, Evidence.REPLICATES, 1.0, trusts_errors=False)),
    ],
)
def test_the_verdict_follows_from_replicates_and_standard_errors(last, stderr, expected):
    point, value = last
    assert noise_of(told([[0.1], [0.5], [point]], [9.0, 5.0, value], stderr=stderr)) == expected


def test_the_level_is_the_latest_difference_or_that_at_the_best():
    x = [[0.9], [0.9], [0.5], [0.5], [0.1], [0.1]]
    assert noise_of(told(x, [10, 14, 1, 2, 20, 22])).level == 2
    assert noise_of(told(x, [10, 14, 1, 4, 20, 22])).level == 3


def test_an_early_replicate_is_remembered_in_a_long_run():
    x = np.random.default_rng(0).random((2400, 1))
    x[1] = x[0]
    assert noise_of(told(x, np.arange(2400.0))).level == 1


def test_each_outcome_has_its_own_verdict():
    optimizer = told([[0.5], [0.5]], [1.0, 1.0], constraints={"heat": [3.0, 5.0]})
    assert noise_of(optimizer).is_exact
    assert noise_of(optimizer, "heat").level == 2


def test_results_that_differ_in_a_pinned_parameter_are_no_replicates():
    optimizer = TAMEDA({"heat": (0, 1), "substrate": Categorical(["A", "B"])})
    optimizer.tell([{"heat": 0.5, "substrate": "A"}, {"heat": 0.5, "substrate": "B"}], [10, 50])
    optimizer.change_space({"heat": (0, 1), "substrate": Categorical(["B"])})
    assert noise_of(optimizer).is_unknown


def test_without_replicates_the_model_presumes_noise_only_where_results_scatter():
    x = np.random.default_rng(1).random((60, 2))
    scattered = told(x, 100 * smooth(x) + np.random.default_rng(2).normal(0, 20, 60))
    presumed = scattered.internals.model.presumed_noise("result")
    assert (presumed.verdict, presumed.evidence) == (Verdict.NOISY, Evidence.MODEL)
    assert presumed.level == pytest.approx(20 * np.sqrt(2), rel=0.4)
    assert noise_of(scattered).is_unknown
    assert told(x, smooth(x)).internals.model.presumed_noise("result").is_unknown


def test_a_fit_is_presumed_exact_until_replicates_differ():
    optimizer = TAMEDA([(0, 1)] * 2, seed=0)
    optimizer.tell(X, residuals=np.column_stack([rugged(X), X[:, 0]]))
    assert optimizer.internals.model.presumed_noise("result") == Noise(Verdict.EXACT, Evidence.RESIDUALS)
    optimizer.tell(X[0], residuals=[3.0, 3.0])
    assert optimizer.internals.model.presumed_noise("result").is_noisy


@pytest.mark.parametrize("stderr", [0.001, [0.001] * 24 + [None], 0.0], ids=["all", "all but one", "zero"])
def test_small_standard_errors_are_believed_however_rugged_the_results(stderr):
    optimizer = told(X, rugged(X), stderr=stderr)
    means, deviations = optimizer.predict(X[:24], noise=False)
    np.testing.assert_allclose(means, rugged(X[:24]), atol=0.003)
    assert deviations.max() < 0.003
    np.testing.assert_array_equal(optimizer.recommend(), optimizer.best_x)

    elsewhere = np.random.default_rng(1).random((200, 2))
    means, deviations = optimizer.predict(elsewhere, noise=False)
    assert np.mean(np.abs(means - rugged(elsewhere)) < 1.96 * deviations) > 0.85


def test_a_precise_spike_is_believed_and_does_not_spoil_the_trend():
    values = smooth(X)
    values[3] -= 3
    optimizer = told(X, values, stderr=0.001)
    assert optimizer.predict(X[3], noise=False)[0] == pytest.approx(values[3], abs=0.01)
    np.testing.assert_allclose(optimizer.recommend(), X[3], atol=1e-3)


def test_honest_standard_errors_are_the_noise_of_a_new_measurement():
    x = np.random.default_rng(1).random((80, 2))
    optimizer = told(x, smooth(x) + np.random.default_rng(2).normal(0, 0.3, 80), stderr=0.3)
    means, true = optimizer.predict(x, noise=False)
    _, measured = optimizer.predict(x)
    assert np.std(means - smooth(x)) < 0.3 / 2
    assert np.median(np.sqrt(measured**2 - true**2)) == pytest.approx(0.3, rel=0.2)


def test_standard_errors_that_replicates_contradict_are_not_believed():
    x = np.tile(X, (2, 1))
    optimizer = told(x, smooth(x) + np.random.default_rng(2).normal(0, 0.3, 50), stderr=0.001)
    means, deviations = optimizer.predict(X, noise=False)
    assert np.mean(np.abs(means - smooth(X)) < 1.96 * deviations) > 0.85
