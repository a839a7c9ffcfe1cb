"""Tune scikit-learn models on its bundled data for 60 trials, beside Optuna's TPE and RandomizedSearchCV."""

import sys
import warnings
from pathlib import Path

import numpy as np
import optuna
from scipy import stats
from sklearn import datasets, ensemble, kernel_ridge, linear_model, neighbors, neural_network, svm, tree
from sklearn.base import is_classifier
from sklearn.model_selection import KFold, RandomizedSearchCV, cross_val_score
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import scale

from eda_samplers import Categorical, EDASearchCV, Float, Int, TAMEDASampler

sys.path.insert(0, str(Path(__file__).parent.parent))
from support.runner import command_line, report, run_all


def log(low, high):
    return Float(low, high, log=True)


SVR = svm.SVR(max_iter=20_000), {"C": log(1e-3, 1e3), "gamma": log(1e-5, 10), "epsilon": log(1e-3, 2)}
NEIGHBOURS = (
    neighbors.KNeighborsRegressor(algorithm="brute"),
    {"n_neighbors": Int(1, 100, log=True), "weights": Categorical(["uniform", "distance"]), "p": Int(1, 2)},
)
TREE = (
    tree.DecisionTreeRegressor(random_state=0),
    {"max_depth": Int(1, 20), "min_samples_leaf": Int(1, 60, log=True), "ccp_alpha": log(1e-5, 0.3)},
)
KERNEL_RIDGE = (
    kernel_ridge.KernelRidge(),
    {"alpha": log(1e-4, 100), "gamma": log(1e-5, 10), "kernel": Categorical(["rbf", "laplacian", "poly"])},
)
LOGISTIC = (
    linear_model.SGDClassifier(loss="log_loss", penalty="elasticnet", max_iter=15, tol=None, random_state=0),
    {
        "alpha": log(1e-6, 1),
        "l1_ratio": Float(0, 1),
        "eta0": log(1e-4, 1),
        "learning_rate": Categorical(["constant", "invscaling", "optimal"]),
    },
)
BOOSTING = (
    ensemble.GradientBoostingRegressor(n_estimators=15, random_state=0),
    {
        "learning_rate": log(0.01, 1),
        "max_depth": Int(1, 6),
        "subsample": Float(0.2, 1),
        "min_samples_leaf": Int(1, 60, log=True),
        "max_features": Float(0.1, 1),
    },
)
NETWORK = (
    neural_network.MLPClassifier(max_iter=12, random_state=0),
    {
        "hidden_layer_sizes": Int(4, 48, log=True),
        "learning_rate_init": log(1e-4, 1),
        "alpha": log(1e-6, 10),
        "activation": Categorical(["relu", "tanh", "logistic"]),
        "beta_1": Float(0.3, 0.99),
    },
)
# name: data, and the models to choose among
TASKS = {
    "support vectors, diabetes": (datasets.load_diabetes, [SVR]),
    "kernel ridge, diabetes": (datasets.load_diabetes, [KERNEL_RIDGE]),
    "boosting, diabetes": (datasets.load_diabetes, [BOOSTING]),
    "logistic, breast cancer": (datasets.load_breast_cancer, [LOGISTIC]),
    "network, digits": (datasets.load_digits, [NETWORK]),
    "choice of 3 models, diabetes": (datasets.load_diabetes, [SVR, NEIGHBOURS, TREE]),
    "choice of 2 models, wine": (datasets.load_wine, [LOGISTIC, NETWORK]),
}
SAMPLERS = {"TAMEDASampler": TAMEDASampler, "TPE": optuna.samplers.TPESampler}
SEARCHES = {"EDASearchCV": EDASearchCV, "RandomizedSearchCV": RandomizedSearchCV}


def suggest(trial, name, parameter):
    if isinstance(parameter, Categorical):
        return trial.suggest_categorical(name, parameter.choices)
    method = trial.suggest_int if isinstance(parameter, Int) else trial.suggest_float
    return method(name, parameter.low, parameter.high, log=parameter.log)


def for_random_search(parameter):
    if isinstance(parameter, Categorical):
        return list(parameter.choices)
    if isinstance(parameter, Int):
        return stats.randint(parameter.low, parameter.high + 1)
    low, high = parameter.low, parameter.high
    return stats.loguniform(low, high) if parameter.log else stats.uniform(low, high - low)


def tuning_run(tuner, task, trials, seed):
    """The best cross-validated score. Runs with the same seed share their folds."""
    load, models = TASKS[task]
    x, y = (array[:600] for array in load(return_X_y=True))
    classifies = is_classifier(models[0][0])
    x, y = scale(x), y if classifies else scale(y)
    scoring = {"scoring": "neg_log_loss" if classifies else "r2", "cv": KFold(3, shuffle=True, random_state=seed)}
    warnings.simplefilter("ignore")
    if tuner in SEARCHES:
        grids = [
            {"model": [model], **{f"model__{name}": for_random_search(each) for name, each in space.items()}}
            for model, space in models
        ]
        pipeline = Pipeline([("model", models[0][0])])
        return SEARCHES[tuner](pipeline, grids, n_iter=trials, random_state=seed, **scoring).fit(x, y).best_score_

    def objective(trial):
        index = trial.suggest_categorical("model", range(len(models)))
        model, space = models[index]
        model.set_params(**{name: suggest(trial, f"{index} {name}", each) for name, each in space.items()})
        return cross_val_score(model, x, y, **scoring).mean()

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    study = optuna.create_study(direction="maximize", sampler=SAMPLERS[tuner](seed=seed))
    study.optimize(objective, n_trials=trials)
    return study.best_value


def main():
    parser = command_line(__doc__)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--optuna-only", action="store_true")
    parser.add_argument("--tasks", nargs="+", choices=TASKS, default=list(TASKS), metavar="NAME")
    flags = parser.parse_args()
    trials, seeds = (2, [0]) if flags.quick else (60, range(flags.first_seed, flags.first_seed + flags.seeds))
    header, rows = ["wins, ties, losses"], [[task] for task in (*flags.tasks, "all")]
    for ours, peer in [SAMPLERS] if flags.optuna_only else [SAMPLERS, SEARCHES]:
        scores = []
        for tuner in (ours, peer):
            jobs = [(tuner, task, trials, seed) for task in flags.tasks for seed in seeds]
            scores.append(list(run_all(tuning_run, jobs, flags.workers, flags.resume or tuner == peer).values()))
        leads = np.subtract(*scores).reshape(len(flags.tasks), -1)
        header.append(f"{ours} against {peer}")
        for row, lead in zip(rows, [*leads, leads], strict=True):
            row.append(
                f"{np.sum(lead > 0)}, {np.sum(lead == 0)}, {np.sum(lead < 0)} (median lead {np.median(lead):.1e})"
            )
    report(flags.output, "tuning", header, rows)


if __name__ == "__main__":
    main()
