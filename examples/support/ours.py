"""This library's solvers, called like those in `peers`."""

import warnings
from collections import deque
from functools import partial

import numpy as np

from eda_samplers import TAMEDA, TAMEDASampler
from eda_samplers.algorithms import ALGORITHMS

from .peers import through_optuna


def ask_and_tell(f, dimension, seed, algorithm=TAMEDA, batch=1, late=0, **options):
    """Each result is told `late` asks after its own."""
    optimizer, out = algorithm([(-5, 5)] * dimension, seed=seed, history=False, **options), deque()
    while True:
        out.append(optimizer.ask(batch))
        if len(out) > late:
            points = out.popleft()
            optimizer.tell(points, [f(point) for point in points])


def through_nevergrad(f, dimension, seed):
    import nevergrad

    import eda_samplers.adapters.nevergrad  # noqa: F401

    start = np.random.default_rng(seed).uniform(-2, 2, dimension)
    optimizer = nevergrad.optimizers.registry["TAMEDA"](nevergrad.p.Array(init=start, lower=-5, upper=5))
    optimizer.parametrization.random_state.seed(seed)
    with warnings.catch_warnings(action="ignore"):
        while True:
            candidate = optimizer.ask()
            optimizer.tell(candidate, f(candidate.value))


OURS = {
    "TAM-EDA": ask_and_tell,
    **{f"ask({size})": partial(ask_and_tell, batch=size) for size in (4, 8, 64)},
    "8 asks late": partial(ask_and_tell, late=8),
    "through Optuna": partial(through_optuna, sampler=TAMEDASampler),
    "through Nevergrad": through_nevergrad,
    "Gaussian tails": partial(ask_and_tell, dof=np.inf),
    "archive of 3": partial(ask_and_tell, archive=3),
    **{
        f"{option}=False": partial(ask_and_tell, **{option: False})
        for option in ("survey", "valleys", "mutation", "surrogate", "restarts", "shape_memory", "adapt_width")
    },
    "paper preset": partial(ask_and_tell, batch=20, preset="paper"),
    **{
        name: partial(ask_and_tell, algorithm=kind, batch=20) for name, kind in ALGORITHMS.items() if kind is not TAMEDA
    },
}
