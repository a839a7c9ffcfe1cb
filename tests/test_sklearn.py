import pickle

import numpy as np
import pytest
from scipy import stats
from sklearn.base import clone
from sklearn.datasets import load_diabetes, load_iris
from sklearn.exceptions import FitFailedWarning
from sklearn.linear_model import LogisticRegression, Ridge
from sklearn.model_selection import GridSearchCV, GroupKFold, RandomizedSearchCV, ShuffleSplit
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC
from sklearn.utils.estimator_checks import check_estimator

from eda_samplers import EDAMinimizer, EDASearchCV, Float
from helpers import BOX, OPTIMUM, sphere

IRIS = load_iris(return_X_y=True)


def test_minimizer_is_an_estimator():
    minimizer = clone(EDAMinimizer(budget=5, random_state=0, options={"dof": 3}).set_params(budget=60))
    restored = pickle.loads(pickle.dumps(minimizer.minimize(sphere, BOX)))
    np.testing.assert_allclose(restored.x_, OPTIMUM, atol=1e-4)
    assert (restored.n_evaluations_, restored.result_.optimizer.options["dof"]) == (60, 3)
    assert not hasattr(clone(restored), "x_")
    assert clone(restored).minimize(sphere, BOX).fun_ == restored.fun_


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    ("estimator", "space"), [(Ridge(), {"alpha": [0.1, 1]}), (LogisticRegression(), {"C": [0.1, 1]})]
)
def test_estimator_checks_that_its_own_search_passes(estimator, space):
    def failed(search):
        checks = check_estimator(search(estimator, space, n_iter=2, cv=2, random_state=0), on_fail=None)
        assert len(checks) > 40
        return {check["check_name"]: check["exception"] for check in checks if check["status"] == "failed"}

    ours, theirs = failed(EDASearchCV), failed(RandomizedSearchCV)
    assert {name: error for name, error in ours.items() if name not in theirs} == {}


def test_pipelines_distributions_lists_metrics_groups_and_jobs():
    space = [
        {
            "model__C": stats.loguniform(1e-3, 1e3),
            "model__kernel": ["rbf", "poly"],
            "model__degree": stats.randint(1, 4),
        },
        {"model": [LogisticRegression()], "model__C": Float(0.1, 10), "model__max_iter": stats.poisson(300)},
    ]
    pipeline, metrics = Pipeline([("scale", StandardScaler()), ("model", SVC())]), ["f1_macro", "accuracy"]
    arguments = {"n_iter": 15, "scoring": metrics, "refit": "accuracy", "cv": GroupKFold(2), "random_state": 0}
    ours = EDASearchCV(pipeline, space, n_jobs=3, **arguments).fit(*IRIS, groups=np.arange(150) % 4)
    space[1]["model__C"] = [1]
    theirs = RandomizedSearchCV(pipeline, space, **arguments).fit(*IRIS, groups=np.arange(150) % 4)
    assert ours.cv_results_.keys() == theirs.cv_results_.keys()
    assert len(ours.cv_results_["params"]) == 15
    assert ours.best_score_ == ours.cv_results_["mean_test_accuracy"].max()
    assert ours.score(*IRIS) > 0.9


def test_it_follows_the_scores():
    x, y = load_diabetes(return_X_y=True)
    search = EDASearchCV(Ridge(), {"alpha": Float(1e-2, 1e4, log=True)}, n_iter=25, cv=2, random_state=0).fit(x, y)
    grid = GridSearchCV(Ridge(), {"alpha": np.geomspace(1e-2, 1e4, 100)}, cv=2).fit(x, y)
    assert search.best_score_ >= grid.best_score_


def test_a_shuffling_splitter_gives_every_candidate_the_same_folds():
    folds = ShuffleSplit(2, random_state=np.random.RandomState(0))
    search = EDASearchCV(Ridge(), {"random_state": range(5)}, cv=folds).fit(*load_diabetes(return_X_y=True))
    assert len(set(search.cv_results_["mean_test_score"])) == 1


def test_a_small_grid_is_tried_once():
    search = EDASearchCV(SVC(), {"C": [1, 2, 3], "kernel": ["rbf", "linear"]}, n_iter=50, cv=2).fit(*IRIS)
    assert len({str(each) for each in search.cv_results_["params"]}) == len(search.cv_results_["params"]) == 6


@pytest.mark.filterwarnings("ignore:One or more of the test scores")
def test_failed_fits():
    def search(low, high, **more):
        return EDASearchCV(SVC(), {"C": Float(low, high)}, n_iter=12, cv=2, random_state=0, **more).fit(*IRIS)

    with pytest.warns(FitFailedWarning):
        results = search(-1, 1).cv_results_
    assert len(results["params"]) == 12
    assert np.isnan(results["mean_test_score"]).tolist() == [each["C"] <= 0 for each in results["params"]]
    with pytest.raises(ValueError, match="'C' parameter"):
        search(-1, 1, error_score="raise")
    with pytest.raises(ValueError, match="fits failed"):
        search(-2, -1)
