"""Descriptors that are declared in the sampler's search space reach its model."""

import numpy as np
import optuna

from eda_samplers import Categorical, TAMEDASampler


def test_the_sampler_nears_the_best_of_300_choices_by_their_descriptor():
    sizes = {f"L{number}": float(size) for number, size in enumerate(np.random.default_rng(0).permutation(300))}
    sampler = TAMEDASampler(search_space={"ligand": Categorical(list(sizes), descriptors=sizes)}, seed=0)
    study = optuna.create_study(sampler=sampler)
    study.optimize(lambda trial: (sizes[trial.suggest_categorical("ligand", list(sizes))] - 211) ** 2, n_trials=15)
    assert sum(trial.value <= 5**2 for trial in study.trials) >= 4  # at random, 0.55
