"""Rules hold for the values that a framework hands to its user, tested with no tolerance."""

import pickle

import nevergrad as ng
import numpy as np
import optuna
import pytest
from gest_api.vocs import VOCS
from scipy import optimize, stats
from sklearn.base import BaseEstimator

from eda_samplers import AtMost, Categorical, EDASearchCV, Float, Linear, Ordinal, TAMEDASampler, minimize
from eda_samplers.adapters.gest import EDAGenerator
from eda_samplers.adapters.nevergrad import ConfiguredEDA

pytestmark = pytest.mark.filterwarnings("ignore::optuna.exceptions.ExperimentalWarning")
optuna.logging.set_verbosity(optuna.logging.ERROR)

MIXTURE = Linear(dict.fromkeys("abc", 1), 1, 1)
RECIPES = {"recipe": Categorical(["x", "y"]), "a": (0, 1), "b": (0, 1), "c": Float(0, 1, when={"recipe": "x"})}


def points_of(objective, count, enqueued=(), **arguments):
    study = optuna.create_study(sampler=TAMEDASampler(**({"seed": 0} | arguments)))
    for values in enqueued:
        study.enqueue_trial(values)
    study.optimize(objective, count)
    return [trial.params for trial in study.trials]


def blend(trial):
    names = "abc" if trial.suggest_categorical("recipe", ["x", "y"]) == "x" else "ab"
    parts = [trial.suggest_float(name, 0, 1) for name in names]
    return (parts[0] - 0.3) ** 2 + (parts[1] - 0.4) ** 2


def totals(points):
    return [sum(point.get(name, 0) for name in "abc") for point in points]


@pytest.mark.parametrize("first", [{}, {"recipe": "x"}, {"recipe": "y", "a": 0.25}])
def test_optuna_mixture_with_a_declared_conditional_part(first):
    points = points_of(blend, 12, [first], search_space=RECIPES, rules=[MIXTURE])
    assert {point["recipe"] for point in points} == {"x", "y"}
    assert totals(points) == pytest.approx([1] * 12, abs=1e-12)


def test_optuna_mixture_with_a_part_that_no_trial_has_had():
    first = {"recipe": "y", "a": 0.5, "b": 0.5}
    points = points_of(blend, 12, [first, {"recipe": "y"}, {"recipe": "x"}], rules=[MIXTURE])
    assert totals(points) == pytest.approx([1] * 12, abs=1e-12)


def test_optuna_keeps_a_declared_condition_through_a_pickle_and_in_a_first_batch():
    sampler = pickle.loads(pickle.dumps(TAMEDASampler(seed=0, search_space=RECIPES, rules=[MIXTURE])))
    study = optuna.create_study(sampler=sampler)
    trials = [study.ask() for _ in range(6)]
    for trial in trials:
        blend(trial)
    assert totals([trial.params for trial in trials]) == pytest.approx([1] * 6, abs=1e-12)


@pytest.mark.parametrize(
    ("suggest", "declared"),
    [
        (lambda trial: trial.suggest_categorical("n", [0, 2, 8]), True),
        (lambda trial: trial.suggest_categorical("n", [8, 0, 2]), True),
        (lambda trial: trial.suggest_int("n", 0, 8), True),
        (lambda trial: trial.suggest_categorical("n", [8, 0, 2]), False),
    ],
)
def test_optuna_levels_are_numbers_in_a_rule(suggest, declared):
    def objective(trial):
        return -2 * suggest(trial) - trial.suggest_float("a", 0, 9)

    space = {"n": Ordinal([0, 2, 8]), "a": Float(0, 9)} if declared else None
    points = points_of(objective, 14, [{}, {"a": 0.5}], search_space=space, rules=[Linear({"n": 1, "a": 1}, high=9)])
    assert {point["n"] for point in points} <= {0, 2, 8}
    assert all(point["n"] + point["a"] <= 9 for point in points)
    assert max(2 * point["n"] + point["a"] for point in points) > 16.9


def test_optuna_at_most_counts_levels_that_are_not_zero():
    def objective(trial):
        return -sum(trial.suggest_categorical(name, [5, 0, 1]) for name in "abc")

    points = points_of(objective, 7, rules=[AtMost(1, list("abc"))])
    assert sorted(totals(points)) == [0, 1, 1, 1, 5, 5, 5]


@pytest.mark.parametrize("arguments", [{}, {"log": True}, {"step": 0.1}])
def test_optuna_inequality_holds_to_the_last_digit(arguments):
    def objective(trial):
        return -3 * trial.suggest_float("a", 0.1, 0.7, **arguments) - trial.suggest_float("b", 0, 2)

    points = points_of(objective, 16, rules=[Linear({"a": 1, "b": 1}, high=0.9)])
    assert 0.9 - 1e-6 < max(totals(points)) <= 0.9


@pytest.mark.filterwarnings("ignore:Fixed parameter")
@pytest.mark.parametrize("fixed", [1.2, 0.1 * 7, 0.83])
def test_optuna_counts_a_fixed_value_that_is_off_its_range_or_grid(fixed):
    def objective(trial):
        return -trial.suggest_float("b", 0, 1) - trial.suggest_float("a", 0, 1, step=0.1)

    space = {"a": Float(0, 1, step=0.1), "b": (0, 1)}
    points = points_of(
        objective, 10, [{"a": fixed}] * 10, search_space=space, rules=[Linear({"a": 1, "b": 1}, high=1.4)]
    )
    assert 1.35 < max(totals(points)) <= 1.4


def test_optuna_runs_a_trial_whose_own_values_break_a_rule():
    points = points_of(blend, 1, [{"recipe": "x", "a": 0.9, "b": 0.9}], search_space=RECIPES, rules=[MIXTURE])
    assert points[0].keys() == {"recipe", "a", "b", "c"}


def test_optuna_keeps_a_rule_when_a_range_depends_on_another_parameter():
    def objective(trial):
        a = trial.suggest_float("a", 0, 0.5)
        b = trial.suggest_float("b", 0, a)
        return (b - 0.4) ** 2 + trial.suggest_float("c", 0, 1) ** 2 + a

    space = {"a": (0, 0.5), "b": (0, 0.5), "c": (0, 1)}
    assert totals(points_of(objective, 12, search_space=space, rules=[MIXTURE])) == pytest.approx([1] * 12, abs=1e-12)


class Sum(BaseEstimator):
    """Scores the sum of its parameters, and so presses against any limit on it."""

    def __init__(self, a=0, b=0):
        self.a = a
        self.b = b

    def fit(self, x, y=None):
        return self

    def score(self, x, y=None):
        return self.a + self.b


@pytest.mark.parametrize("entry", [stats.uniform(1, 9), stats.loguniform(0.01, 10), stats.expon(1), [7, 0.5, 3]])
@pytest.mark.parametrize(
    "options",
    [{"rules": [Linear({"a": 1, "b": 1}, high=7.7)]}, {"allowed": lambda point: point["a"] + point["b"] <= 7.7}],
)
def test_scikit_learn_rules_are_on_values_and_not_on_quantiles_or_places(entry, options):
    space = {"a": entry, "b": stats.uniform(0, 6)}
    search = EDASearchCV(Sum(), space, n_iter=10, cv=2, random_state=0, options=options).fit(np.zeros((4, 1)))
    assert 7 < max(totals(search.cv_results_["params"])) <= 7.7


def test_gest_discrete_numbers_in_a_rule():
    vocs = VOCS(variables={"a": {1, 4, 16}, "b": [0, 20]}, objectives={"f": "MAXIMIZE"})
    points = EDAGenerator(vocs, seed=0, rules=[Linear({"a": 1, "b": 1}, high=16.1)]).suggest(30)
    assert {point["a"] for point in points} == {1, 4, 16}
    assert max(totals(points)) <= 16.1


def test_scipy_linear_constraint_holds_to_the_last_digit():
    matrix = np.array([[0.3, 0.7, 0.1]])
    limit = optimize.LinearConstraint(matrix, ub=0.6)
    points = minimize(lambda x: -x.sum(), [(0, 1)] * 3, constraints=limit, budget=25, seed=0).optimizer.history.x
    assert 0.6 - 1e-6 < max((matrix @ x).item() for x in points) <= 0.6


def is_small(value):
    return value["a"] + value["b"] <= 2.3


def test_nevergrad_cheap_constraint_holds_after_its_transforms():
    space = ng.p.Dict(a=ng.p.Log(lower=0.01, upper=9, init=0.5), b=ng.p.Scalar(init=0.1))
    space.register_cheap_constraint(is_small)
    space.random_state.seed(0)
    points = []

    def loss(value):
        points.append(value)
        return abs(value["a"] - 2) + abs(value["b"] - 1)

    ConfiguredEDA()(space, budget=25).minimize(loss)
    assert 2.2 < max(totals(points)) <= 2.3
