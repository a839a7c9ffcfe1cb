"""Fits the Lorenz system through all four interfaces of an installed copy, on ten seeds each."""

import importlib.util
import runpy
import sys
from pathlib import Path

import nevergrad as ng
import optuna

import eda_samplers.adapters.nevergrad
from eda_samplers import TAMEDA, TAMEDASampler, minimize

assert Path(eda_samplers.__file__).is_relative_to(sys.prefix)
assert Path(eda_samplers.__file__).with_name("py.typed").exists()
assert importlib.util.find_spec("adapters") is None

fits = runpy.run_path(str(Path(__file__).parent.parent / "examples/support/fits.py"))
error, bounds, BUDGET, TARGET = fits["lorenz_error"], fits["LORENZ_BOUNDS"], 600, 1e-10


def by_hand(seed):
    optimizer = TAMEDA(bounds, seed=seed)
    while True:
        optimizer.tell(x := optimizer.ask(), error(x))
        yield optimizer.best_value


def by_optuna(seed):
    study = optuna.create_study(sampler=TAMEDASampler(seed=seed))
    while True:
        trial = study.ask()
        yield study.tell(trial, error([trial.suggest_float(f"x{i}", *each) for i, each in enumerate(bounds)])).value


def by_nevergrad(seed):
    lower, upper = zip(*bounds, strict=True)
    optimizer = ng.optimizers.registry["TAMEDA"](ng.p.Array(shape=(3,), lower=lower, upper=upper), budget=BUDGET)
    optimizer.parametrization.random_state.seed(seed)
    while True:
        optimizer.tell(candidate := optimizer.ask(), error(candidate.value))
        yield candidate.loss


def by_minimize(seed):
    yield from minimize(error, bounds, budget=BUDGET, target=TARGET, seed=seed).optimizer.history.values


optuna.logging.set_verbosity(optuna.logging.WARNING)
for interface in (by_hand, by_optuna, by_nevergrad, by_minimize):
    solved = sum(
        any(value < TARGET for _, value in zip(range(BUDGET), interface(seed), strict=False)) for seed in range(10)
    )
    print(f"{interface.__name__}: {solved} of 10 seeds")
    assert solved >= 9
