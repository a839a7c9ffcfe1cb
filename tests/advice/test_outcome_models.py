"""The models of targets, of outcomes with bounds or without a goal, and of results with gaps or replicates."""

import numpy as np
import pytest
from scipy import integrate, stats

from eda_samplers import TAMEDA, Target
from eda_samplers.analysis.left_out import left_out_errors
from eda_samplers.analysis.stopping import expected_gain
from eda_samplers.models.acquisition import expected_approach, expected_distance, log_expected_approach

X = np.random.default_rng(0).random((30, 2))


def told(values, x=X, **goals):
    optimizer = TAMEDA([(0, 1)] * x.shape[1], seed=0, **goals)
    optimizer.tell(x, values)
    return optimizer


def acidity(x):
    return 4 + 4 * x[..., 0] + 2 * x[..., 1] ** 2


@pytest.mark.parametrize(("offset", "best"), [(0, 1), (-0.7, 0.3), (3, 2), (0.4, 1e-7), (25, 0.5), (1, 30)])
def test_the_approach_to_a_target_agrees_with_quadrature(offset, best):
    deviation = np.array([0.8])
    density = stats.norm(offset, 0.8).pdf
    true, _ = integrate.quad(lambda f: (best - abs(f)) * density(f), -best, best, points=[0], epsabs=0)
    assert log_expected_approach(np.array([offset]), deviation, best) == pytest.approx(np.log(true), abs=1e-5)
    assert expected_approach(np.array([offset]), deviation, best) == pytest.approx(true, abs=1e-9)
    folded = stats.foldnorm(abs(offset) / 0.8, scale=0.8)
    assert expected_distance(np.array([offset]), deviation) == pytest.approx(folded.mean())


def test_a_target_is_predicted_as_it_is_measured_on_both_sides():
    optimizer = told(acidity(X), objectives=Target(7))
    points = np.array([[0.1, 0.2], [0.9, 0.9]])
    assert optimizer.predict(points)[0] == pytest.approx(acidity(points), abs=0.1)
    assert optimizer.cross_validate().measured == pytest.approx(acidity(X))
    assert acidity(optimizer.recommend(fixed={1: 0.5})) == pytest.approx(7, abs=0.03)
    assert 0 <= expected_gain(optimizer.internals) <= abs(optimizer.best_value - 7)


@pytest.mark.parametrize(("target", "nearest"), [(7, 7), (12, 10), (1, 4)])
def test_a_noisy_target_is_met_more_closely_than_one_measurement_shows(target, nearest):
    rng = np.random.default_rng(0)
    optimizer = TAMEDA([(0, 1)] * 2, objectives=Target(target), seed=0)
    for _ in range(10):
        points = optimizer.ask(4)
        optimizer.tell(points, acidity(points) + rng.normal(0, 0.3, 4))
    assert acidity(optimizer.recommend()) == pytest.approx(nearest, abs=0.15)


def test_a_target_among_several_objectives_is_approached_from_either_side():
    def measure(x):
        return {"pH": acidity(x), "price": x[..., 0]}

    optimizer = told(measure(X[:8]), X[:8], objectives={"pH": Target(7), "price": "min"}, thresholds={"pH": 0.5})
    for _ in range(12):
        point = optimizer.ask()
        optimizer.tell(point, measure(point))
    values = optimizer.front.values
    assert values[np.abs(values[:, 0] - 7) < 0.5, 1].min() < 0.2  # the least possible is 0.125
    predicted = optimizer.predicted_front.values
    assert predicted[0, 0] == pytest.approx(7, abs=0.1)


def test_every_outcome_is_reached_by_its_name():
    lines = [{"value": a, "price": 10 * b, "mass": a + b} for a, b in X]
    del lines[3]["price"]
    optimizer = told(lines, outcome_constraints={"mass": (None, 1)})
    history = optimizer.history
    assert list(history.outcomes) == ["value", "mass", "price"]
    np.testing.assert_array_equal(history["price"], [line.get("price", np.nan) for line in lines])
    history["value"][:] = 0
    assert history.outcomes["value"].tolist() == X[:, 0].tolist()
    with pytest.raises(KeyError, match="price"):
        history["cost"]
    low, high = optimizer.predict_interval([0.5, 0.3], objective="price")
    assert low < optimizer.predict([0.5, 0.3], objective="price")[0] < high
    assert (low, high) == pytest.approx((3, 3), abs=0.4)
    assert list(optimizer.importances("price").values()) == pytest.approx([0, 1], abs=0.02)
    assert len(optimizer.cross_validate("price").ids) == len(X) - 1
    with pytest.raises(ValueError, match="unknown objective 'cost'"):
        optimizer.predict(X, objective="cost")


@pytest.mark.parametrize("maximize", [True, False])
def test_predictions_keep_within_declared_bounds_and_stay_uncertain_there(maximize):
    x = 0.2 + 0.6 * X
    values = np.clip(160 * x[:, 0] - 30 + np.random.default_rng(0).normal(0, 4, len(x)), 0, 100)
    optimizer = told(values, x, maximize=maximize)
    points = np.column_stack([np.linspace(0, 1, 11), np.full(11, 0.5)])
    free_low, free_high = optimizer.predict_interval(points)
    assert free_low.min() < 0
    assert free_high.max() > 100
    optimizer.change_goals(outcome_bounds={"value": (0, 100)})
    for noise in (False, True):
        low, high = optimizer.predict_interval(points, noise=noise)
        mean, deviation = optimizer.predict(points, noise=noise)
        assert (low.min(), high.max()) == (0, 100)
        assert np.all((low < mean) & (mean < high) & (deviation > 0))
    assert (low[5], high[5]) == pytest.approx((free_low[5], free_high[5]))


def test_an_interval_has_the_shape_of_the_mean_and_covers_new_measurements():
    rng = np.random.default_rng(1)

    def measure(x):
        return np.column_stack([acidity(x), np.sin(4 * x[:, 0])]) + rng.normal(0, 0.2, (len(x), 2))

    optimizer = told(measure(X), objectives=2)
    points = rng.random((400, 2))
    low, high = optimizer.predict_interval(points)
    assert low.shape == (400, 2)
    assert optimizer.predict_interval(points[0])[1] == pytest.approx(high[0])
    measured = measure(points)
    assert 0.9 < np.mean((low < measured) & (measured < high)) < 0.99


def test_a_value_beyond_its_bounds_is_kept_with_a_note_and_one_within_is_no_penalty(caplog):
    optimizer = told(np.where(X[:, 0] > 0.8, 3600, 1 + X[:, 1]), outcome_bounds={"value": (0, 3600)})
    assert len(optimizer.cross_validate().ids) == len(X)
    assert not caplog.messages
    optimizer.tell([0.5, 0.5], -2)
    assert optimizer.best_value == -2
    assert "is -2, beyond its bounds of 0 to 3600" in caplog.text


@pytest.mark.parametrize("noise", [0, 0.3])
def test_a_penalty_is_never_recommended(noise):
    has_crashed = X[:, 0] < 0.4
    values = np.where(has_crashed, 1e10, 1 + X[:, 1] + np.random.default_rng(0).normal(0, noise, len(X)))
    optimizer = TAMEDA([(0, 1)] * 2, seed=0)
    optimizer.tell(X, values, constraints=np.where(has_crashed, -1, X[:, 0])[:, None], stderr=noise)
    assert optimizer.recommend()[0] >= 0.4


def test_a_penalty_is_recommended_if_the_space_holds_nothing_else():
    optimizer = TAMEDA([(0, 1)] * 2, seed=0)
    optimizer.tell(X + 1, 1 + X[:, 1], strict=False)
    optimizer.tell([[0.25, 0.5]] * 3, [1e10] * 3)
    assert optimizer.recommend() is not None


def test_replicates_are_left_out_together():
    rng = np.random.default_rng(0)
    x = X[:15].repeat(3, axis=0)
    optimizer = told(rng.normal(0, 10, 15).repeat(3) + rng.normal(0, 1, 45), x)
    assert optimizer.cross_validate().r2 < 0.3

    regression = optimizer.internals.model.regression("result")
    covariance = regression.process.covariance_of_results(regression.sample.x, regression.noise)
    z = regression.transform.z
    errors, deviations, _ = left_out_errors(regression.posterior, np.arange(45) // 3)
    gain = np.linalg.solve(covariance[3:, 3:], covariance[3:, :3]).T
    assert errors[:3] == pytest.approx(z[:3] - gain @ z[3:])
    assert deviations[:3] ** 2 == pytest.approx(np.diag(covariance[:3, :3] - gain @ covariance[3:, :3]))


def test_results_that_lack_a_new_limit_still_lead_the_search():
    def loss(x):
        return ((x - [0.8, 0.3, 0.7, 0.2]) ** 2).sum(-1)

    x = np.random.default_rng(0).random((40, 4))
    optimizer = told(loss(x), x)
    optimizer.change_goals(outcome_constraints={"price": (None, 0.7)})
    for _ in range(10):
        point = optimizer.ask()
        optimizer.tell(point, {"value": loss(point), "price": point[0]})
    assert optimizer.best_violation == 0
    assert optimizer.best_value < 0.02  # the least possible is 0.01


def test_results_that_lack_a_new_objective_still_show_where_the_limits_are_met():
    optimizer = told({"yield": 100 * X[:, 0]}, objectives={"yield": "max"})
    optimizer.change_goals(objectives={"price": "min"}, outcome_constraints={"yield": (80, None)})
    assert optimizer.ask(4)[:, 0].min() > 0.78
