"""Problems with 60 to 120 parameters: the median best value after 100, 300 and 1,000 evaluations."""

import contextlib
import importlib.util
import sys
import warnings
from pathlib import Path

import cma
import numpy as np
import optuna
from scipy import interpolate, linalg, spatial
from sklearn.linear_model import lasso_path

from eda_samplers import TAMEDASampler, minimize

sys.path.insert(0, str(Path(__file__).parent.parent))
from support.runner import command_line, report, run_all
from support.scoring import Finished

MARKS = (100, 300, 1000)


def rover():
    """A path through 30 points that avoids square obstacles (after Wang et al. 2018)."""
    rng = np.random.default_rng(1)
    obstacles, apart = spatial.KDTree(rng.random((113, 2))), rng.normal(0, 1e-4, (30, 2))

    def cost(x):
        spline = interpolate.splprep((1.2 * x.reshape(-1, 2) - 0.1 + apart).T)[0]
        path = np.transpose(interpolate.splev(np.linspace(0, 1, 1000), spline))
        middles = (path[1:] + path[:-1]) / 2
        collides = (obstacles.query(middles, p=np.inf)[0] < 0.025) | (middles != middles.clip(0, 1)).any(1)
        missed = np.abs(path[[0, -1]] - [[0.05], [0.95]]).sum()
        return np.hypot(*np.diff(path, axis=0).T) @ np.where(collides, 20.05, 0.05) + 10 * missed

    return cost, 60


def lasso():
    """The cross-validated error of a lasso with a penalty for each of 100 columns (after Sehic et al. 2022)."""
    rng = np.random.default_rng(1)
    columns = rng.normal(size=(45, 100)) @ linalg.cholesky(linalg.toeplitz(0.6 ** np.arange(100)))
    signal = columns[:, ::20] @ [1, -1, 1, -1, 1]
    target = signal + (noise := rng.normal(0, signal.std() / 10, len(signal)))
    strongest = np.abs(target @ columns).max() / len(target)

    def cost(x):
        weighted, errors = columns / (strongest * 100 ** (x - 1)), []
        for held_out in np.arange(len(target)) % 5 == np.arange(5)[:, None]:
            fitted = np.asfortranarray(weighted[~held_out])
            slopes = lasso_path(fitted, target[~held_out], alphas=[1], precompute=False, check_input=False)[1]
            errors.append(weighted[held_out] @ slopes[:, 0] - target[held_out])
        return np.mean(np.square(errors)) / np.mean(noise**2)

    return cost, 100


def dispatch():
    """CEC 2011's dynamic economic dispatch (Das and Suganthan 2010), in millions."""
    from minionpy.cec import CEC2011Functions

    problem = CEC2011Functions(11)
    lows, highs = np.transpose(problem.bounds)
    return lambda x: problem([(lows + (highs - lows) * x).tolist()])[0] / 1e6, len(lows)


def dds(function, dimension, seed):
    """Dynamically dimensioned search (Tolson and Shoemaker 2007), which is told its budget."""
    rng, point = np.random.default_rng(seed), np.full(dimension, 0.5)
    value = function(point)
    for chance in 1 - np.log(np.arange(1, MARKS[-1])) / np.log(MARKS[-1]):
        chosen = rng.choice(dimension, max(rng.binomial(dimension, chance), 1), replace=False)
        trial = point.copy()
        trial[chosen] += rng.normal(0, 0.2, len(chosen))
        trial = np.where(trial > 1, 2 - trial, np.abs(trial)).clip(0, 1)
        if (trial_value := function(trial)) <= value:
            point, value = trial, trial_value


def through_optuna(sampler, function, dimension, seed):
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    study = optuna.create_study(sampler=sampler(seed=seed))
    while True:
        trial = study.ask()
        study.tell(trial, function(np.array([trial.suggest_float(f"x{i}", 0, 1) for i in range(dimension)])))


PROBLEMS = {"rover, 60": rover, "lasso, 100": lasso, "dispatch, 120": dispatch}
SOLVERS = {
    "TAM-EDA": lambda f, d, seed: minimize(f, [(0, 1)] * d, seed=seed),
    "through Optuna": lambda *arguments: through_optuna(TAMEDASampler, *arguments),
    "DDS": dds,
    "pycma": lambda f, d, seed: cma.fmin2(f, [0.5] * d, 0.2, {"bounds": [0, 1], "seed": 1 + seed, "verbose": -9}),
    "Optuna TPE": lambda *arguments: through_optuna(optuna.samplers.TPESampler, *arguments),
}


def large_run(solver, name, marks, seed):
    (cost, dimension), values = PROBLEMS[name](), []

    def counted(x):
        values.append(float(cost(np.asarray(x))))
        if len(values) == marks[-1]:
            raise Finished
        return values[-1]

    with contextlib.suppress(Finished), warnings.catch_warnings(action="ignore"):
        SOLVERS[solver](counted, dimension, seed)
    return [min(values[:mark]) for mark in marks]


def main():
    parser = command_line(__doc__)
    parser.add_argument("--seeds", type=int, default=5)
    flags = parser.parse_args()
    names, rows = list(PROBLEMS), []
    if not importlib.util.find_spec("minionpy"):
        print(f"{names.pop()} is left out: it needs the package minionpy")
    for solver in SOLVERS:
        marks = (12,) if flags.quick else MARKS[:2] if "Optuna" in solver else MARKS  # TPE is slow
        seeds = range(1 if flags.quick else min(flags.seeds, 2) if "Optuna" in solver else flags.seeds)
        jobs = [(solver, name, marks, seed) for name in names for seed in seeds]
        found = run_all(large_run, jobs, flags.workers, flags.resume or solver in ("DDS", "pycma", "Optuna TPE"))
        medians = np.median(np.reshape(list(found.values()), (len(names), len(seeds), -1)), axis=1)
        rows.append([solver, *(" / ".join(f"{value:.3g}" for value in line) for line in medians)])
    report(flags.output, "large", [" / ".join(map(str, MARKS)) + " evaluations", *names], rows)


if __name__ == "__main__":
    main()
