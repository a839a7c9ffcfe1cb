"""Prints the points of a short seeded study through each interface. `test_same_seed.py` compares processes by it."""

import json

import nevergrad as ng
import optuna
from gest_api.vocs import VOCS
from scipy import stats
from sklearn.datasets import load_iris
from sklearn.svm import SVC

import eda_samplers.adapters.nevergrad  # noqa: F401 (registers the algorithms)
from eda_samplers import Categorical, EDASearchCV, Float, Forbidden, Linear, TAMEDASampler, minimize
from eda_samplers.adapters.gest import EDAGenerator

PARTS = ["flour", "sugar", "butter", "milk"]
OILS = ["olive", "rape", "corn", "palm"]
EVALUATIONS = 10


def loss(point):
    return sum((point.get(name, 0) - 0.1 * place) ** 2 for place, name in enumerate(PARTS)) + OILS.index(point["oil"])


def by_optuna():
    def objective(trial):
        oil = trial.suggest_categorical("oil", OILS)
        names = PARTS[:2] if oil == "olive" else PARTS
        return loss({"oil": oil} | {name: trial.suggest_float(name, 0, 1) for name in names})

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    study = optuna.create_study(sampler=TAMEDASampler(seed=0, rules=[Linear(dict.fromkeys(PARTS, 1), high=2.5)]))
    study.optimize(objective, EVALUATIONS)
    return [trial.params for trial in study.trials]


def by_minimize():
    space = dict.fromkeys(PARTS, (0, 1)) | {"oil": Categorical(OILS), "eggs": Categorical([1, 2])}
    space["milk"] = Float(0, 1, when={"oil": {"olive", "rape", "corn"}})
    rules = [Linear(dict.fromkeys(PARTS, 1), 1, 1), Forbidden({"oil": {"rape", "corn"}, "eggs": 2})]
    return minimize(loss, space, rules=rules, budget=EVALUATIONS, seed=0).optimizer.history.x


def by_nevergrad():
    space = ng.p.Dict(oil=ng.p.Choice(OILS), **{name: ng.p.Scalar(lower=0, upper=1) for name in PARTS})
    space.random_state.seed(0)
    optimizer = ng.optimizers.registry["TAMEDA"](space, budget=EVALUATIONS)
    points = []
    for _ in range(EVALUATIONS):
        candidate = optimizer.ask()
        optimizer.tell(candidate, loss(candidate.value))
        points.append(candidate.value)
    return points


def by_scikit_learn():
    space = {"kernel": {"rbf", "poly", "linear", "sigmoid"}, "C": stats.loguniform(0.1, 10)}
    search = EDASearchCV(SVC(), space, n_iter=4, cv=2, random_state=0)
    return search.fit(*load_iris(return_X_y=True)).cv_results_["params"]


def by_gest():
    variables = {name: [0, 1] for name in PARTS} | {"oil": set(OILS)}
    generator = EDAGenerator(VOCS(variables=variables, objectives={"loss": "MINIMIZE"}), seed=0)
    for _ in range(EVALUATIONS):
        generator.ingest([point | {"loss": loss(point)} for point in generator.suggest(1)])
    return generator.optimizer.history.x


if __name__ == "__main__":
    studies = [by_optuna, by_minimize, by_nevergrad, by_scikit_learn, by_gest]
    print(json.dumps({study.__name__: json.dumps(study()) for study in studies}))
