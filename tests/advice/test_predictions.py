"""What a study's model says, against functions whose truth is known."""

import copy
import pickle
from dataclasses import replace

import numpy as np
import pytest

from eda_samplers import TAMEDA, UMDA, Categorical, Float, load
from eda_samplers.algorithms import ALGORITHMS
from eda_samplers.analysis.front import hypervolumes
from eda_samplers.analysis.outputs import find_output
from eda_samplers.analysis.prediction import predictor
from eda_samplers.analysis.sensitivity import partial_dependence
from eda_samplers.analysis.validation import rating
from eda_samplers.models.gaussian_process import GaussianProcess
from eda_samplers.record.goals import Limit
from eda_samplers.record.origin import make_origins
from eda_samplers.record.outcomes import Outcomes
from eda_samplers.record.results import Asked
from helpers import MIXED, mixed, run


def bowl(x):
    return ((x[..., :5] - [0.3, 0.7, 0.6, 0.2, 0.8]) ** 2 * [8, 4, 3, 2, 2]).sum(-1)


@pytest.mark.parametrize("algorithm", ["TAMEDA", "UMDA"])
def test_intervals_cover_fresh_results_and_an_inert_parameter_ranks_last(algorithm):
    errors, last = [], []
    for seed in range(10):
        rng = np.random.default_rng(seed)
        optimizer = run(
            ALGORITHMS[algorithm]([(0, 1)] * 6, seed=seed), lambda x, rng=rng: bowl(x) + rng.normal(0, 0.2), 50
        )
        mean, deviation = optimizer.predict(fresh := rng.random((200, 6)))
        errors.append((bowl(fresh) + rng.normal(0, 0.2, 200) - mean) / deviation)
        shares = optimizer.importances()
        assert sum(shares.values()) == pytest.approx(1)
        last.append(min(shares, key=shares.get))
    assert np.mean(np.abs(errors) < 1.96) >= 0.9
    assert np.std(errors) > 0.4  # far from the results the model is cautious, but not by much more than twice
    assert last.count("x[5]") >= 9


def test_predictions_are_in_the_users_units_and_looking_changes_nothing(name):
    optimizer = run(ALGORITHMS[name](MIXED, seed=0, maximize=True), lambda point: 1e6 - 1e3 * mixed(point), 25)
    twin, (mean, deviation) = copy.deepcopy(optimizer), optimizer.predict(optimizer.best_x)
    assert abs(mean - optimizer.best_value) < 3 * deviation < 3000
    assert (optimizer.importances()["fixed"], optimizer.recommend() is None) == (0, False)
    assert optimizer.ask(3) == twin.ask(3)


def told(function, count=40, dimension=3, noise=0.0, seed=0, algorithm=TAMEDA, **arguments):
    rng = np.random.default_rng(seed)
    optimizer, x = algorithm([(0, 1)] * dimension, seed=seed, **arguments), rng.random((count, dimension))
    values = function(x)
    optimizer.tell(x, values + noise * rng.normal(size=values.shape))
    return optimizer


def predictor_of(optimizer, name=None):
    driver = optimizer.internals
    return predictor(driver.model, find_output(driver.record, name))


def slope(x):
    return 4 * (x[..., 0] - 0.3) ** 2 + x[..., 1]


def test_pure_noise_is_not_taken_for_a_finding():
    holds, scores = [], []
    for seed in range(20):
        optimizer = told(lambda x: 50 + 0 * x[:, 0], 20, 4, noise=5, seed=seed)
        mean, deviation = optimizer.predict(optimizer.recommend(), noise=False)
        holds.append(abs(mean - 50) < 1.96 * deviation)
        scores.append(optimizer.cross_validate().r2)
    assert np.mean(holds) >= 0.8
    assert np.median(scores) < 0.05


def test_the_two_deviations_differ_by_the_noise():
    optimizer = told(slope, 150, noise=0.2)
    measured, true = (optimizer.predict([0.5] * 3, noise=flag)[1] for flag in (True, False))
    assert np.sqrt(measured**2 - true**2) == pytest.approx(0.2, rel=0.25)
    assert true < 0.1


@pytest.mark.parametrize("count", [40, 700])
def test_cross_validation(count):
    optimizer = told(slope, count, noise=0.1, maximize=True)
    optimizer.tell([0.5] * 3, None)
    check = optimizer.cross_validate()
    assert check.ids.tolist() == list(range(1, count + 1))
    np.testing.assert_array_equal(check.measured, optimizer.history.values[:-1])
    assert check.r2 == pytest.approx(1 - np.mean((check.measured - check.predicted) ** 2) / check.measured.var())
    assert np.std(check.measured - check.predicted) == pytest.approx(0.11, rel=0.3)  # no less than the noise
    assert 0.88 <= check.coverage <= 1


def test_a_penalty_is_a_failure_to_every_report():
    nan, penalty = (told(lambda x, bad=bad: np.where(x[:, 2] > 0.8, bad, slope(x))) for bad in (np.nan, 1e10))
    assert penalty.predict([0.6] * 3) == pytest.approx(nan.predict([0.6] * 3))
    assert penalty.importances() == pytest.approx(nan.importances())
    assert penalty.cross_validate().ids.tolist() == nan.cross_validate().ids.tolist()


def test_looking_twice_fits_once(monkeypatch):
    optimizer, fits, fitted = told(slope, noise=0.1), [], GaussianProcess.fitted
    monkeypatch.setattr(GaussianProcess, "fitted", lambda *arguments: fits.append(1) or fitted(*arguments))
    counts = []
    for _ in range(2):
        optimizer.predict(optimizer.recommend()), optimizer.importances(), optimizer.cross_validate()
        counts.append(len(fits))
    assert 0 < counts[0] == counts[1]


def test_importances_of_each_output_are_sobols():
    x, optimizer = np.random.default_rng(0).random((40, 3)), TAMEDA([(0, 1)] * 3, objectives={"a": "min", "b": "max"})
    optimizer.tell(x, np.c_[2 * x[:, 0] + x[:, 1], x[:, 1]], constraints={"heat": x[:, 2] - 0.5})
    for name, expected in {"a": [0.8, 0.2, 0], 1: [0, 1, 0], "heat": [0, 0, 1], None: [0.4, 0.6, 0]}.items():
        assert list(optimizer.importances(objective=name).values()) == pytest.approx(expected, abs=0.04)
    with pytest.raises(ValueError, match="unknown objective 'c'"):
        optimizer.importances("c")
    with pytest.raises(ValueError, match="choose one of"):
        optimizer.cross_validate()


def test_importances_of_results_that_span_decades():
    assert min(told(lambda x: 10 ** (3 * ((x - 0.3) ** 2).sum(1)), 48, 4).importances().values()) > 0.1


def test_a_precise_result_counts_more(tmp_path):
    optimizer = told(slope, 20, noise=0.3)
    optimizer.tell([[0.5] * 3] * 2, [0.66, 3.0], stderr=[0.01, 2.0])
    optimizer.save(tmp_path / "run")
    for each in (optimizer, load(tmp_path / "run"), pickle.loads(pickle.dumps(optimizer))):
        mean, deviation = each.predict([0.5] * 3, noise=False)
        assert (mean, deviation) == (pytest.approx(0.66, abs=0.05), pytest.approx(0, abs=0.1))
        np.testing.assert_array_equal(each.history.stderr[-3:], [np.nan, 0.01, 2])
    optimizer.correct(22, value=2.5)
    assert optimizer.history.to_frame()["stderr"].iloc[-1] == 2


@pytest.mark.parametrize("stderr", [-1, np.inf, [1, 2], "small"])
def test_a_bad_standard_error_is_refused(stderr):
    optimizer = TAMEDA([(0, 1)])
    with pytest.raises((TypeError, ValueError), match="stderr"):
        optimizer.tell([0.5], 1, stderr=stderr)
    assert optimizer.n_evaluations == 0


@pytest.mark.parametrize("algorithm", [TAMEDA, UMDA])
def test_the_best_settings_under_a_condition(algorithm):
    optimizer = told(lambda x: (x[:, 0] - x[:, 1]) ** 2 + x[:, 1], dimension=2, algorithm=algorithm)
    assert optimizer.recommend(fixed={1: 0.7}) == pytest.approx([0.7, 0.7], abs=0.03)


def test_a_noisy_limit_is_met_in_truth():
    points = []
    for seed in range(10):
        rng, optimizer = np.random.default_rng(seed), TAMEDA([(0, 1)] * 2, maximize=True, seed=seed)
        for _ in range(10):
            x = optimizer.ask(4)
            optimizer.tell(x, x.sum(1), constraints=(x**2).sum(1, keepdims=True) - 1 + rng.normal(0, 0.1, (4, 1)))
        points.append(optimizer.recommend())
    assert np.sum(np.square(points).sum(1) <= 1) >= 9
    assert np.median(np.sum(points, axis=1)) > 1.3


def test_the_predicted_front_leaves_out_lucky_results():
    optimizer = told(lambda x: np.c_[x[:, 0] + x[:, 1], 1 - x[:, 0] + x[:, 1]], 120, 2, noise=0.25, objectives=2)
    assert optimizer.predicted_front.x[:, 1].mean() < 0.7 * optimizer.front.x[:, 1].mean()
    assert optimizer.predicted_front.values.sum(1).min() > optimizer.front.values.sum(1).min()


def test_a_pinned_parameter_still_explains_old_results():
    optimizer = told(lambda x: 5 * x[:, 1] + (x[:, 0] - 0.3) ** 2, dimension=2)
    optimizer.change_space([(0, 1), (0.8, 0.8)])
    assert optimizer.predict([0.3, 0.8])[0] == pytest.approx(4, abs=0.05)


def test_a_notebook_shows_text_as_text():
    optimizer = TAMEDA({"<b>": Categorical(["<script>", "x"])})
    optimizer.tell({"<b>": "<script>"}, 1.5)
    page = optimizer._repr_html_()
    assert "<script>" not in page
    assert all(text in page for text in ("&lt;script&gt;", "1.5", "1 evaluation,"))


def test_a_repeated_value_beside_a_single_other_one_is_no_penalty():
    optimizer = TAMEDA([(0, 1)], seed=0)
    optimizer.tell([[0.1], [0.8], [0.9]], [1.0, 1e10, 1e10])
    low, high = optimizer.predict([[0.1], [0.85]])[0]
    assert low < high


def test_an_exact_rugged_function_is_predicted_as_measured():
    x = np.random.default_rng(0).random((25, 2))
    values = np.sin(40 * x[:, 0]) * np.cos(31 * x[:, 1])
    optimizer = TAMEDA([(0, 1)] * 2, seed=0)
    optimizer.tell(x, values)
    optimizer.tell(x[0], values[0])
    means, deviations = optimizer.predict(x, noise=False)
    np.testing.assert_allclose(means, values, atol=0.01)
    assert deviations.max() < 0.01


def test_a_result_that_stands_out_is_recommended_until_replicates_show_noise():
    x = np.random.default_rng(0).random((40, 2))
    values = x[:, 0] + np.random.default_rng(1).normal(0, 0.1, 40)
    standing_out = np.abs(x[:, 0] - 0.25).argmin()
    values[standing_out] = -0.6
    optimizer = TAMEDA([(0, 1)] * 2, seed=0)
    optimizer.tell(x, values)
    np.testing.assert_array_equal(optimizer.recommend(), x[standing_out])
    optimizer.tell(x[:3], values[:3] + np.array([0.15, -0.15, 0.15]))
    assert optimizer.recommend()[0] < x[standing_out, 0]


def test_a_slip_is_doubted():
    optimizer = told(slope, 30, noise=0.05)
    optimizer.tell([0.3, 0.5, 0.5], 5.0)
    assert predictor_of(optimizer).doubted.tolist() == [31]
    assert optimizer.predict([0.3, 0.5, 0.5])[0] == pytest.approx(0.5, abs=0.3)


@pytest.mark.parametrize(
    ("low", "high", "expected"), [(40, None, [0, 1, 1]), (None, 60, [1, 1, 0]), (40, 60, [0, 1, 0])]
)
def test_a_limited_outcome_is_predicted_as_measured_with_its_chance_of_being_within(low, high, expected):
    x = np.linspace(0, 1, 30)[:, None]
    optimizer = TAMEDA([(0, 1)], seed=0)
    driver = optimizer.internals
    driver.record.set_goals(replace(driver.record.goals, limits=(Limit("heat", low, high),)))
    driver.rebuild()
    asked = Asked(driver.record.new_ids(30), x, make_origins(30))
    heat = 100 * x[:, 0] + np.random.default_rng(1).normal(0, 3, 30)
    driver.tell(asked, Outcomes.of(["result", "heat"], np.column_stack([x[:, 0], heat])))

    model = predictor_of(optimizer, "heat")
    rows = np.array([[0.2], [0.5], [0.8]])
    assert model.predict(rows, noise=False)[0] == pytest.approx([20, 50, 80], abs=3)
    assert model.probability_within(rows) == pytest.approx(expected, abs=0.01)
    np.testing.assert_array_equal(optimizer.cross_validate("heat").measured, heat)
    if low is not None:
        assert 0.4 < optimizer.recommend()[0] < 0.5


def test_partial_dependence_is_the_average_over_the_other_parameters():
    settings = np.array([0.1, 0.5, 0.9])
    optimizer = told(lambda x: -slope(x), 60, noise=0.1, maximize=True)
    middle, low, high = partial_dependence(predictor_of(optimizer), 0, settings)
    truth = -4 * (settings - 0.3) ** 2 - 0.5
    assert middle == pytest.approx(truth, abs=0.1)
    assert (high - low) / 2 == pytest.approx([0.075] * 3, abs=0.04)


def test_partial_dependence_averages_only_where_a_parameter_is_used():
    space = {"kind": Categorical(["u", "v"]), "x": Float(0, 1, when={"kind": "u"})}
    optimizer = TAMEDA(space, seed=0)
    optimizer.tell([{"kind": "u", "x": x} for x in np.linspace(0, 1, 12)], np.linspace(0, 1, 12))
    optimizer.tell({"kind": "v"}, 2.0)
    middle, _, _ = partial_dependence(predictor_of(optimizer), 1, np.array([0.2, 0.8]))
    assert middle == pytest.approx([0.2, 0.8], abs=0.05)


@pytest.mark.parametrize(("noise", "expected"), [(0.05, "well"), (0.6, "roughly"), (5, "poorly")])
def test_the_rating_falls_with_the_noise(noise, expected):
    assert rating(predictor_of(told(slope, 60, noise=noise))) == expected


def test_intervals_widen_if_results_are_further_off_than_the_model_expects():
    assert predictor_of(told(slope, 40, noise=0.05)).slack == pytest.approx(1, abs=0.15)
    assert predictor_of(told(slope, 40, noise=5)).slack > 1.15


def test_a_notebook_says_what_it_leaves_out():
    optimizer = TAMEDA([(0, 1)] * 13, objectives=2)
    first = np.linspace(0, 1, 15)
    optimizer.tell(np.random.default_rng(0).random((15, 13)), np.c_[first, 1 - first], constraints=np.ones((15, 1)))
    assert "<caption>12 of 15 on the front (not feasible); 12 of 13 parameters</caption>" in optimizer._repr_html_()


def test_fronts_are_sorted_and_their_hypervolume_grows_as_computed_by_hand():
    optimizer = TAMEDA([(0, 1)], objectives=2, thresholds=[4, 4])
    optimizer.tell([[0.9], [0.5], [0.1], [0.7]], [[3, 1], [2, 2], [1, 3], [3, 3]])
    assert optimizer.front.values.tolist() == [[1, 3], [2, 2], [3, 1]]
    assert optimizer.front.ids.tolist() == [3, 2, 1]
    assert hypervolumes(optimizer.internals.record, np.array([1, 2, 4])).tolist() == [3, 5, 6]


def test_the_predicted_front_of_a_smooth_function_is_the_measured_one():
    optimizer = told(lambda x: np.c_[x[:, 0], 1 - x[:, 0]], 12, 1, objectives=2)
    np.testing.assert_allclose(optimizer.predicted_front.values, optimizer.front.values, atol=0.01)


def test_the_quick_mean_is_the_prediction():
    model = predictor_of(told(slope, 40))
    rows = np.array([[0.3, 0.2, 0.5], [0.8, 0.7, 0.5]])
    assert model.in_units(model.mean_z(rows)) == pytest.approx(slope(rows), abs=0.02)
