import inspect
import pickle

import numpy as np
import pytest
from scipy import stats
from sklearn.base import clone
from sklearn.datasets import load_diabetes, load_iris
from sklearn.exceptions import FitFailedWarning
from sklearn.linear_model import LogisticRegression, Ridge
from sklearn.model_selection import GridSearchCV, GroupKFold, KFold, RandomizedSearchCV, ShuffleSplit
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


@pytest.mark.skipif("on_fail" not in inspect.signature(check_estimator).parameters, reason="needs scikit-learn 1.6")
@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    ("estimator", "space"), [(Ridge(), {"alpha": [0.1, 1]}), (LogisticRegression(), {"C": [0.1, 1]})]
)
@pytest.mark.slow
def test_estimator_checks_that_its_own_search_passes(estimator, space):
    def failed(search):
        checks = check_estimator(search(estimator, space, n_iter=2, cv=2, random_state=0), on_fail=None)
        assert len(checks) > 40
        return {check["check_name"]: check["exception"] for check in checks if check["status"] == "failed"}

    ours, theirs = failed(EDASearchCV), failed(RandomizedSearchCV)
    assert {name: error for name, error in ours.items() if name not in theirs} == {}


@pytest.mark.slow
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


class Counted(Ridge):
    alphas = []  # noqa: RUF012

    def fit(self, x, y):
        Counted.alphas.append(self.alpha)
        return super().fit(x, y)


@pytest.mark.filterwarnings("ignore")
def test_each_candidate_is_fitted_once_failed_or_not():
    Counted.alphas.clear()
    folds = KFold(2).split(IRIS[0])
    search = EDASearchCV(Counted(), {"alpha": Float(-1, 1)}, n_iter=8, cv=folds, refit=False, random_state=0).fit(*IRIS)
    alphas = [each["alpha"] for each in search.cv_results_["params"]]
    assert (min(alphas) < 0, Counted.alphas) == (True, np.repeat(alphas, 2).tolist())


def test_x0_is_in_the_users_values_and_none_follows_the_global_seed():
    space = {"C": stats.loguniform(1e-3, 1e3), "degree": [5, 3, 3, 4], "kernel": ["rbf", "poly"]}
    start = {"C": 10, "degree": 4, "kernel": "poly"}

    def candidates(seed):
        np.random.seed(seed)  # noqa: NPY002
        return EDASearchCV(SVC(), space, n_iter=3, cv=2, options={"x0": start}).fit(*IRIS).cv_results_["params"]

    assert candidates(0) == candidates(0) != candidates(1)
    assert candidates(0)[0] == start | {"C": pytest.approx(10)}


@pytest.mark.skipif(not hasattr(EDASearchCV, "set_callbacks"), reason="callbacks are new in scikit-learn 1.9")
def test_callbacks_see_every_fit():
    tasks = []

    from sklearn.callback import FitCallback

    class Listener(FitCallback):
        def setup(self, estimator, context):
            pass

        teardown = on_fit_task_begin = setup

        def on_fit_task_end(self, estimator, context):
            tasks.append(context.task_name)

    EDASearchCV(SVC(), {"C": Float(1, 9)}, n_iter=4, cv=3).set_callbacks(Listener()).fit(*IRIS)
    assert tasks.count("candidate-split-evaluation") == 12
