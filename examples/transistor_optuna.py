"""Solve the nine transistor equations of Dimmer and Cutteridge through Optuna."""

import sys

import numpy as np
import optuna

from eda_samplers import TAMEDASampler
from support.fits import transistor_error


def objective(trial):
    return transistor_error(np.array([trial.suggest_float(f"x{i}", 0, 10) for i in range(1, 10)]))


def stop_when_solved(study, trial):
    if trial.value < 1e-10:
        study.stop()


optuna.logging.set_verbosity(optuna.logging.WARNING)
# Most seeds take 3,000 to 9,000 trials. One that keeps finding the local minimum at 0.0621 can take over 20,000.
study = optuna.create_study(sampler=TAMEDASampler(seed=1))
study.optimize(objective, n_trials=int(sys.argv[1]) if len(sys.argv) > 1 else 100_000, callbacks=[stop_when_solved])
print(f"error {study.best_value:.1e} after {len(study.trials)} trials")
for name, value in study.best_params.items():
    print(f"{name} = {value:.4f}")
