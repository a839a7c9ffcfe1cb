"""What a study's model is given, and what it makes of limits and failures."""

import numpy as np
import pytest

from eda_samplers import TAMEDA, Categorical, Float
from eda_samplers.models import study_model
from eda_samplers.models.subsets import last_refit, subset
from eda_samplers.record.goals import Limit
from eda_samplers.record.origin import make_origins
from eda_samplers.record.outcomes import Outcomes
from eda_samplers.record.results import Asked

X = np.random.default_rng(0).random((40, 2))
GRID = np.column_stack([np.array([0.1, 0.9]), np.full(2, 0.5)])


def model_of(x, values, **arguments):
    optimizer = TAMEDA([(0, 1)] * x.shape[1], objectives=np.size(values) // len(x), seed=0)
    optimizer.tell(x, values, **arguments)
    return optimizer.internals.model


def test_refits_come_after_each_tenth_more_results_but_at_least_every_hundred():
    refits = np.unique([last_refit(count) for count in range(3000)])
    assert refits[:21].tolist() == list(range(21))
    np.testing.assert_array_equal(np.diff(refits), np.clip(refits[:-1] // 10, 1, 100))


def test_hyperparameters_last_until_the_next_refit_but_every_result_counts():
    optimizer = TAMEDA([(0, 1)] * 2, seed=0)
    model = optimizer.internals.model
    x = np.random.default_rng(0).random((33, 2))
    processes = []
    for end in (30, 32, 33):
        new = x[optimizer.n_evaluations : end]
        optimizer.tell(new, new.sum(1))
        assert len(model.regression("result").sample.ids) == end
        processes.append(model.regression("result").process)
    assert processes[0] is processes[1] is not processes[2]


def test_many_results_are_represented_by_the_best_the_latest_and_a_spread(monkeypatch):
    monkeypatch.setattr(study_model, "MODELLED", 48)
    x = np.random.default_rng(0).random((300, 2))
    model = model_of(x, x[:, 0])
    assert len(model.data) == 48 + 300 - last_refit(300)
    assert {*(x[:, 0].argsort()[:4] + 1), 300} <= set(model.data.ids)


def test_a_subset_keeps_the_front_and_the_failures_nearest_to_the_limits():
    x = np.random.default_rng(0).random((300, 2))
    values = x + 1
    values[[5, 17]] = [[0, 9], [9, 0]]
    model = model_of(x, values)
    assert {6, 18} <= set(subset(model.told, 96, model.inputs).ids)

    model = model_of(x, np.full(300, np.nan), constraints=1 + np.abs(np.arange(300) - 100)[:, None])
    assert {100, 101, 102} <= set(subset(model.told, 24, model.inputs).ids)


def test_inputs_are_unit_numbers_indices_of_choices_and_pinned_parameters():
    space = {"rate": Float(1, 100, log=True), "kind": Categorical(["u", "v", "w"]), "heat": (0, 8), "fixed": (3, 3)}
    optimizer = TAMEDA(space)
    points = [{"rate": 10, "kind": "w", "heat": 2, "fixed": 3}, {"rate": 100, "kind": "v", "heat": 8, "fixed": 3}]
    optimizer.tell(points, [1, 2])
    optimizer.change_space(space | {"heat": (4, 4)})
    model = optimizer.internals.model
    np.testing.assert_allclose(model.x, [[0.5, 2, -0.5], [1, 1, 1]])
    assert model.inputs.is_category.tolist() == [False, True, False]
    assert model.is_inside.tolist() == [False, False]


def test_inputs_near_a_guess_are_measured_in_its_spread():
    optimizer = TAMEDA([(0, 1000)], x0=[5], x0_spread=2, seed=0)
    optimizer.tell([[4], [5], [6]], [1, 2, 3])
    model = optimizer.internals.model
    assert model.scales < 1
    np.testing.assert_allclose(model.x[:, 0], [0.375, 0.5, 0.625])  # [0, 1] is four spreads around the results


def test_a_parameter_under_a_condition_counts_less_toward_the_dimension():
    optimizer = TAMEDA({"kind": Categorical(["u", "v"]), "x": Float(0, 1, when={"kind": "u"})})
    assert optimizer.internals.model.inputs.typical_dimension == 1.5


def test_limits_are_listed_by_how_often_they_were_broken():
    model = model_of(X, X[:, 0], constraints={"rare": X[:, 0] - 0.9, "never": X[:, 0] - 2, "often": X[:, 1] - 0.2})
    assert model.broken_limits() == [Limit("often", None, 0), Limit("rare", None, 0)]


@pytest.mark.parametrize(
    ("values", "constraint"),
    [
        (np.where(X[:, 0] > 0.5, np.nan, 1.0), None),
        (np.ones(40), X[:, :1] - 0.5),
        (np.ones(40), np.expm1(30 * (X[:, :1] - 0.5))),
        (np.where(X[:, 0] > 0.5, np.nan, 1.0), X[:, :1] - 0.5),
        (np.where(X[:, 0] > 0.5, np.nan, 1.0), X[:, 1:] - 0.9),
    ],
    ids=["failures", "a limit", "a steep limit", "failures that a limit explains", "failures beside a limit"],
)
def test_feasibility_is_learned(values, constraint):
    good, bad = np.exp(model_of(X, values, constraints=constraint).feasibility().log_probability(GRID))
    assert good > 0.9
    assert bad < 0.1


def test_feasibility_follows_the_limits_before_any_success():
    x = X[X[:, 0] > 0.3]
    model = model_of(x, np.full(len(x), np.nan), constraints=x[:, :1] - 0.25)
    good, bad = np.exp(model.feasibility().log_probability(GRID))
    assert good > 0.5
    assert bad < 0.01
    assert model.has_results("constraint_0")
    assert not model.has_results("result")


def test_there_is_no_model_of_feasibility_with_nothing_to_tell_apart():
    assert model_of(X, np.ones(40), constraints=X - 2).feasibility() is None
    assert model_of(X, np.full(40, np.nan)).feasibility() is None


def test_skewed_results_get_a_log_transform_and_a_front_a_mild_one():
    skewed = 10 ** (4 * X[:, 0] + X[:, 1])
    assert model_of(X, X.sum(1)).regression("result").transform.strength == 0
    assert model_of(X, skewed).regression("result").transform.strength >= 25
    assert model_of(X, np.column_stack([skewed, X[:, 1]])).regression("result_0").transform.strength == 1


def test_a_slip_counts_less_unless_results_are_exact():
    x = np.vstack([X, X[:1]])
    values = x.sum(1)
    values[7] += 3
    assert model_of(X, values[:-1]).regression("result").inflations[7] > 2
    assert model_of(x, values).regression("result").inflations.max() == 1


@pytest.mark.parametrize("signal", [0, 3])
def test_the_search_and_the_reports_agree_on_the_noise(signal):
    ratios = []
    for seed in range(5):
        rng = np.random.default_rng(seed)
        x = rng.random((25, 3))
        model = model_of(x, signal * x[:, 0] + rng.normal(0, 0.5, 25))
        of_reports = np.median([member.noise_variance for member in model.ensemble("result")])
        ratios.append(model.regression("result").noise_variance / of_reports)
    assert np.median(ratios) == pytest.approx(1, abs=0.25)


def test_failure_is_as_likely_as_not_at_the_edge_of_the_failures():
    x = np.linspace(0, 1, 20)[:, None]
    model = model_of(x, np.where(x[:, 0] > 0.5, np.nan, 1.0))
    before, after = np.exp(model.feasibility().log_probability(np.array([[0.49], [0.51]])))
    assert before > 0.5 > after


def test_a_fit_is_not_kept_when_a_pinned_parameter_gets_another_scale():
    looked, unseen = (TAMEDA([(0, 1)] * 2, seed=0) for _ in range(2))
    for optimizer in (looked, unseen):
        optimizer.tell(X[:30], X[:30].sum(1))
        optimizer.change_space([(0, 1), (0.5, 0.5)])
    looked.internals.model.regression("result")
    for optimizer in (looked, unseen):
        optimizer.internals.tell(
            Asked(np.array([31]), np.array([[0.5, 9.0]]), make_origins(1)), Outcomes.of(["result"], np.array([[9.5]]))
        )
    first, second = (each.internals.model.regression("result").process for each in (looked, unseen))
    assert first.noise == second.noise


def test_predicted_losses_are_in_the_outcomes_units():
    regression = model_of(X, 50 + 10 * X[:, 0]).regression("result")
    assert regression.predicted_losses(GRID) == pytest.approx([51, 59], abs=0.1)


def test_the_penalty_is_the_repeated_value():
    assert model_of(X, np.where(X[:, 0] > 0.8, 1e10, X[:, 1])).penalties.tolist() == [1e10]
