"""Solvers for a named space, each with `ask(count)`, `tell(points, losses)` and `recommend()`."""

import contextlib
import io
import json
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import optuna
from optuna import distributions

from eda_samplers import TAMEDA, Categorical, Int, TAMEDASampler, load
from eda_samplers.cli.main import main as command


def _distribution(kind):
    if isinstance(kind, Categorical):
        return distributions.CategoricalDistribution(kind.choices)
    ranged = distributions.IntDistribution if isinstance(kind, Int) else distributions.FloatDistribution
    return ranged(kind.low, kind.high, log=kind.log)


class ThroughOptuna:
    """It recommends its best trial, as Optuna does."""

    def __init__(self, sampler, space, seed, objectives=1):
        optuna.logging.set_verbosity(optuna.logging.ERROR)
        self.study = optuna.create_study(sampler=sampler(seed=seed), directions=["minimize"] * objectives)
        self.space = {name: _distribution(kind) for name, kind in space.items()}

    def ask(self, count):
        self.trials = [self.study.ask(self.space) for _ in range(count)]
        return [trial.params for trial in self.trials]

    def tell(self, points, losses):
        for trial, loss in zip(self.trials, np.asarray(losses).tolist(), strict=True):
            self.study.tell(trial, loss)

    def recommend(self):
        return self.study.best_params


class ThroughCommandLine:
    def __init__(self, space, seed):
        self.folder = tempfile.TemporaryDirectory()
        self.run = str(Path(self.folder.name, "run.eda"))
        TAMEDA(space, seed=seed).save(self.run)

    def call(self, name, *words):
        with contextlib.redirect_stdout(io.StringIO()) as printed:
            if command([name, self.run, "--json", *words]):
                raise RuntimeError(f"eda-samplers {name} failed")
        return json.loads(printed.getvalue())

    def ask(self, count):
        points = self.call("ask", "-n", str(count))
        self.ids = [point.pop("id") for point in points]
        return points

    def tell(self, points, losses):
        for id_, loss in zip(self.ids, losses, strict=True):
            self.call("tell", "--id", str(id_), "--result", repr(float(loss)))

    def recommend(self):
        return load(self.run).recommend()


def _ours(space, seed, **options):
    return TAMEDA(space, seed=seed, **options)


PEERS = {
    "random search": partial(ThroughOptuna, optuna.samplers.RandomSampler),
    "Optuna TPE": partial(ThroughOptuna, optuna.samplers.TPESampler),
    "Optuna GP": partial(ThroughOptuna, optuna.samplers.GPSampler),  # needs PyTorch
}
SWITCHES = ("survey", "valleys", "mutation", "surrogate", "restarts", "shape_memory", "adapt_width")
OURS = {
    "TAM-EDA": _ours,
    "through Optuna": partial(ThroughOptuna, TAMEDASampler),
    "through the command line": ThroughCommandLine,
    "Gaussian tails": partial(_ours, dof=np.inf),
    **{f"{switch}=False": partial(_ours, **{switch: False}) for switch in SWITCHES},
}
