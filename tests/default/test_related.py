"""The search and the model beside related studies."""

import pickle

import numpy as np
import pytest
from scipy.stats import norm, rankdata, spearmanr

from eda_samplers import TAMEDA, Categorical, Float, Linear, Target, load, minimize
from eda_samplers.analysis.relatedness import rank_correlation
from eda_samplers.models import related_model
from eda_samplers.models.related_data import normal_scores
from helpers import BOX, MIXED, OPTIMUM, mixed, run, sphere

POINTS = np.random.default_rng(0).uniform(-5, 5, (60, 3))
ALIKE = (POINTS, 1e6 + 300 * sphere(POINTS + 0.3))
OPPOSITE = (POINTS, -ALIKE[1])
SHUFFLED = (POINTS, np.random.default_rng(1).permutation(ALIKE[1]))
ELSEWHERE = (POINTS, sphere(-POINTS))


def mean_best(related, budget, batch=None):
    runs = [run(TAMEDA(BOX, seed=seed, related=related), sphere, budget, batch=batch) for seed in range(3)]
    return np.mean([each.best_value for each in runs])


def named(points, names="abc"):
    return [dict(zip(names, point, strict=False)) for point in points.tolist()]


def test_the_first_points_served_the_earlier_study_and_differ():
    points = TAMEDA(BOX, seed=0, related=[ALIKE]).ask(5)
    assert sphere(points[0]) < np.quantile(sphere(POINTS), 0.03)
    assert np.ptp(points, axis=0).max() > 1
    assert mean_best([ALIKE], 5) < mean_best(None, 5) / 4


def test_each_of_two_studies_that_disagree_is_served():
    points = TAMEDA(BOX, seed=0, related=[ALIKE, ELSEWHERE]).ask(4)
    assert max(sphere(points).min(), sphere(-points).min()) < 6


@pytest.mark.parametrize("study", [OPPOSITE, SHUFFLED, ELSEWHERE], ids=["opposite", "shuffled", "elsewhere"])
@pytest.mark.parametrize("batch", [1, 8])
def test_a_misleading_study_does_not_keep_the_search_from_the_optimum(study, batch):
    optimizer = run(TAMEDA(BOX, seed=0, related=[study]), sphere, 24 if batch == 1 else 40, batch=batch)
    assert optimizer.best_value < 0.5


def test_relatedness_tells_alike_from_opposite_and_from_noise():
    optimizer = TAMEDA(BOX, seed=0, related=[ALIKE, OPPOSITE, SHUFFLED, (POINTS, np.ones(60))])
    assert optimizer.relatedness() == [0, 0, 0, 0]
    assert np.abs(run(optimizer, sphere, 2).relatedness()).max() < 0.1
    for budget in (20, 120):  # by then, nearly all results are at the optimum
        alike, opposite, shuffled, constant = run(optimizer, sphere, budget).relatedness()
        assert alike > 0.7
        assert opposite == pytest.approx(-alike, abs=0.02)
        assert abs(shuffled) < 0.3
        assert constant == 0
    assert TAMEDA(BOX).relatedness() == []


def test_ranks_and_scores_agree_with_scipy():
    first, second = np.random.default_rng(0).integers(6, size=(2, 30)).astype(float)
    weights = np.arange(30) % 3 + 1
    expected = spearmanr(first.repeat(weights), second.repeat(weights)).statistic
    assert rank_correlation(first, second, weights) == pytest.approx(expected)
    np.testing.assert_allclose(normal_scores(first), norm.ppf((rankdata(first) - 0.5) / 30))


@pytest.mark.parametrize("study", [ALIKE, OPPOSITE], ids=["alike", "opposite"])
def test_predictions_profit(study):
    told, held_out = np.split(np.random.default_rng(2).uniform(-5, 5, (208, 3)), [8])
    errors = []
    for related in ([study], None):
        optimizer = TAMEDA(BOX, related=related)
        optimizer.tell(told, sphere(told))
        errors.append(np.abs(optimizer.predict(held_out)[0] - sphere(held_out)).mean())
    assert errors[0] < 0.6 * errors[1]


@pytest.mark.parametrize("study", [ALIKE, SHUFFLED, ELSEWHERE], ids=["alike", "shuffled", "elsewhere"])
def test_intervals_stay_honest(study):
    rng = np.random.default_rng(3)
    covered = []
    for _ in range(3):
        told, held_out = np.split(rng.uniform(-5, 5, (115, 3)), [15])
        optimizer = TAMEDA(BOX, related=[study])
        optimizer.tell(told, sphere(told) + 3 * rng.normal(size=15))
        mean, deviation = optimizer.predict(held_out, noise=False)
        covered.append(np.abs(mean - sphere(held_out)) < 1.96 * deviation)
    assert np.mean(covered) > 0.85


def test_looking_saving_and_pickling_change_no_point(tmp_path):
    earlier = run(TAMEDA(MIXED, seed=1), mixed, 20)
    plain = run(TAMEDA(MIXED, seed=0, related=[earlier]), mixed, 12)
    looked_at = TAMEDA(MIXED, seed=0, related=[earlier])
    for budget in (3, 7, 9):
        run(looked_at, mixed, budget)
        looked_at.relatedness()
        looked_at.predict(looked_at.recommend())
        looked_at.save(tmp_path / "run")
        looked_at = load(tmp_path / "run") if budget < 9 else pickle.loads(pickle.dumps(looked_at))
    assert run(looked_at, mixed, 12).history.x == plain.history.x


def test_a_study_says_nothing_about_a_parameter_that_it_lacks():
    space = dict.fromkeys("abc", (-5, 5))
    lacking = (named(POINTS, "ab"), np.sum((POINTS[:, :2] - OPTIMUM[:2]) ** 2, axis=1))
    optimizer = TAMEDA(space, seed=0, related=[lacking, (named(POINTS), ALIKE[1])])
    predictions = optimizer.internals.model.related.predict(np.array([[1.0, -2, -5], [1, -2, 3]]))
    assert predictions[0, 0] == pytest.approx(predictions[1, 0])
    assert predictions[0, 1] > predictions[1, 1] + 1
    first = TAMEDA(space, seed=0, related=[lacking]).ask(5)
    assert np.hypot(first[0]["a"] - 1.3, first[0]["b"] + 2.1) < 1
    assert np.ptp([point["c"] for point in first]) > 3


def test_results_with_other_choices_and_bounds_still_teach():
    solvents = ["toluene"] * 50 + ["water"] * 10
    points = [point | {"solvent": solvent} for point, solvent in zip(named(POINTS), solvents, strict=True)]
    space = {"a": (0, 9), "b": (-9, 0), "c": (-1, 2), "solvent": Categorical(["water", "ethanol"])}
    first = TAMEDA(space, seed=0, related=[(points, sphere(POINTS))]).ask()
    assert sphere([first[name] for name in "abc"]) < 4


def test_a_study_of_one_branch_leads_into_that_branch():
    space = {"model": Categorical(["tree", "net", "line"]), "a": Float(-5, 5, when={"model": "net"})}
    first = TAMEDA(space, seed=0, related=[(named(POINTS, "a"), (POINTS[:, 0] - 3) ** 2)]).ask(2)
    assert any(point["model"] == "net" and abs(point["a"] - 3) < 0.7 for point in first)


def test_the_first_points_keep_to_rules_allowed_and_fixed_values():
    rule = Linear({0: 1, 2: 1}, high=2)
    optimizer = TAMEDA(BOX, seed=0, related=[ALIKE], rules=rule, allowed=lambda x: x[1] > -1.5)
    points = np.vstack([optimizer.ask(3), optimizer.ask(3, fixed={0: -3.0})])
    assert (points[:, 0] + points[:, 2] <= 2).all()
    assert (points[:, 1] > -1.5).all()
    assert (points[3:, 0] == -3).all()
    assert sphere(points[0]) < 8
    first = TAMEDA(BOX, seed=0, related=[ALIKE]).ask(fixed={0: -3.0})
    assert np.abs(first - OPTIMUM)[1:].max() < 1.5


@pytest.mark.parametrize("bad", [np.nan, 1e9])
def test_the_first_points_avoid_where_the_earlier_study_failed(bad):
    values = np.where(POINTS[:, 2] > 1, bad, sphere(POINTS))
    points = TAMEDA(BOX, seed=0, related=[(POINTS, values)]).ask(5)
    assert points[0, 2] < 1
    assert np.count_nonzero(points[:, 2] > 1.5) <= 1


def test_the_first_points_avoid_where_a_limit_was_broken():
    values = [{"value": sphere(point), "heat": point[2]} for point in POINTS]
    optimizer = TAMEDA(BOX, seed=0, outcome_constraints={"heat": (None, 0)}, related=[(POINTS, values)])
    assert optimizer.ask()[2] < 0.3
    for _ in range(15):
        point = optimizer.ask()
        optimizer.tell(point, {"value": sphere(point), "heat": point[2]})
    assert optimizer.best_violation == 0
    assert optimizer.best_value < 3.2**2 + 2


def test_several_objectives_start_along_the_front():
    def both(x):
        return np.transpose([sphere(x), sphere(-np.asarray(x))])

    optimizer = TAMEDA(BOX, seed=0, objectives=2, related=[(POINTS, 5 * both(POINTS))])
    first = both(run(optimizer, both, 5).history.x)
    assert first.min(0).max() < 8
    assert np.median(np.sqrt(first).sum(1)) < 1.15 * 2 * np.linalg.norm(OPTIMUM)
    assert run(optimizer, both, 14).relatedness()[0] > 0.7


def test_a_target_is_aimed_at_and_new_goals_are_followed():
    optimizer = TAMEDA(BOX, seed=0, objectives={"pH": Target(3)}, related=[(POINTS, POINTS[:, 0])])
    point = optimizer.ask()
    assert abs(point[0] - 3) < 0.7
    optimizer.withdraw(point)
    optimizer.change_goals(objectives={"pH": "min"})
    assert optimizer.ask()[0] < -4


def test_many_studies_share_a_bounded_basis_and_the_right_one_stands_out():
    rng = np.random.default_rng(4)
    designs = rng.uniform(-5, 5, (12, 40, 3))
    studies = [(points, np.sin(points @ rng.normal(size=3) / 2)) for points in designs] + [ALIKE]
    optimizer = run(TAMEDA(BOX, seed=0, related=studies), sphere, 20)
    (expansion,) = optimizer.internals.model.related._expansions  # noqa: SLF001
    assert len(expansion.basis) == related_model.BASIS
    assert np.argmax(optimizer.relatedness()) == 12
    assert optimizer.best_value < 0.5


@pytest.mark.parametrize("count", [1, 2, 3])
def test_a_tiny_study_is_no_trouble(count):
    optimizer = run(TAMEDA(BOX, seed=0, related=[(POINTS[:count], sphere(POINTS[:count]))]), sphere, 8)
    assert np.isfinite(optimizer.relatedness()).all()


def test_minimize_takes_them_also_when_it_resumes(tmp_path):
    assert minimize(sphere, BOX, budget=2, seed=0, related=[ALIKE]).fun < 2
    minimize(sphere, BOX, budget=2, seed=0, checkpoint=tmp_path / "run")
    resumed = minimize(sphere, BOX, budget=4, seed=0, checkpoint=tmp_path / "run", related=[ALIKE])
    assert resumed.fun < 2
    assert len(load(tmp_path / "run").relatedness()) == 1
