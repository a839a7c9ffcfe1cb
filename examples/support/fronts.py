"""Solvers for several objectives. Each minimizes `f` over [-5, 5]^dimension until `f` raises."""

import warnings
from functools import partial

import numpy as np
import optuna

from eda_samplers import TAMEDA, Float

from .studies import ThroughOptuna


def ours(f, dimension, objectives, seed, batch=1):
    optimizer = TAMEDA([(-5, 5)] * dimension, seed=seed, objectives=objectives, history=False)
    while True:
        points = optimizer.ask(batch)
        optimizer.tell(points, [f(point) for point in points])


def through_pymoo(name, f, dimension, objectives, seed):
    from pymoo.algorithms.moo.nsga2 import NSGA2
    from pymoo.algorithms.moo.sms import SMSEMOA
    from pymoo.core.problem import ElementwiseProblem
    from pymoo.optimize import minimize

    class Problem(ElementwiseProblem):
        def _evaluate(self, x, out):
            out["F"] = f(x)

    algorithm = {"NSGA-II": NSGA2, "SMS-EMOA": SMSEMOA}[name](pop_size=20)
    minimize(Problem(n_var=dimension, n_obj=objectives, xl=-5, xu=5), algorithm, ("n_eval", 10**9), seed=seed)


def como(f, dimension, objectives, seed):
    """Five kernels. Its reference point is the worst of a first sample, since it needs one."""
    import comocma

    rng = np.random.default_rng(seed)
    np.random.seed(seed)  # noqa: NPY002 (it draws from the global state)
    starts = rng.uniform(-4, 4, (5, dimension))
    reference = np.max([f(start) for start in starts], axis=0)
    kernels = comocma.get_cmas(starts.tolist(), 2, {"bounds": [-5, 5], "verbose": -9, "seed": np.nan})
    strategy = comocma.Sofomore(kernels, reference.tolist(), {"archive": False, "verb_filename": None, "verb_log": 0})
    with warnings.catch_warnings(action="ignore"):
        while not strategy.stop():
            points = strategy.ask()
            strategy.tell(points, [list(f(point)) for point in points])


def through_optuna(sampler, f, dimension, objectives, seed):
    study = ThroughOptuna(sampler, {f"x{i}": Float(-5, 5) for i in range(dimension)}, seed, objectives)
    while True:
        points = study.ask(1)
        study.tell(points, [f(np.array(list(points[0].values())))])


OURS = {"TAM-EDA": ours, "ask(8)": partial(ours, batch=8)}
PEERS = {
    "NSGA-II": partial(through_pymoo, "NSGA-II"),
    "SMS-EMOA": partial(through_pymoo, "SMS-EMOA"),
    "COMO-CMA-ES": como,
    "Optuna TPE": partial(through_optuna, optuna.samplers.TPESampler),
    "Optuna GP": partial(through_optuna, optuna.samplers.GPSampler),  # needs PyTorch
}
