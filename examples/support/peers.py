"""Other libraries' solvers. Each minimizes `f` over [-5, 5]^dimension until `f` raises."""

import itertools
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import cma
import numpy as np
import optuna
from scipy import optimize

Objective = Callable[[Any], float]


def cma_options(seed: int, **more: Any) -> dict[str, Any]:
    return {"bounds": [-5, 5], "seed": seed + 1, "verbose": -9, "verb_log": 0, "verb_disp": 0, **more}


def pycma(f: Objective, dimension: int, seed: int, fmin: Callable[..., Any] = cma.fmin2, **options: Any) -> None:
    rng = np.random.default_rng(seed)
    with warnings.catch_warnings(action="ignore"):
        for attempt in itertools.count():
            settings = cma_options(seed + 100_000 * attempt, **options)
            fmin(f, lambda: rng.uniform(-4, 4, dimension), 2, settings, restarts=9)


def slsqp(f: Objective, dimension: int, seed: int) -> None:
    rng = np.random.default_rng(seed)
    with warnings.catch_warnings(action="ignore"):
        while True:
            start, options = rng.uniform(-4, 4, dimension), {"ftol": 1e-11, "maxiter": 1000}
            optimize.minimize(f, start, method="SLSQP", bounds=[(-5, 5)] * dimension, options=options)


def differential_evolution(f: Objective, dimension: int, seed: int) -> None:
    rng = np.random.default_rng(seed)
    while True:
        optimize.differential_evolution(f, [(-5, 5)] * dimension, seed=rng, maxiter=10**6, tol=0, polish=False)


def through_optuna(f: Objective, dimension: int, seed: int, sampler: Callable[..., Any]) -> None:
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    study = optuna.create_study(sampler=sampler(seed=seed))
    while True:
        trial = study.ask()
        study.tell(trial, f(np.array([trial.suggest_float(f"x{i}", -5, 5) for i in range(dimension)])))


PEERS: dict[str, Callable[[Objective, int, int], None]] = {
    "pycma": pycma,
    "lq-CMA-ES": partial(pycma, fmin=cma.fmin_lq_surr2),
    "SLSQP": slsqp,
    "differential evolution": differential_evolution,
    "Optuna TPE": partial(through_optuna, sampler=optuna.samplers.TPESampler),
    "Optuna CMA-ES": partial(through_optuna, sampler=optuna.samplers.CmaEsSampler),
    "pycma, population 64": partial(pycma, popsize=64),
}
