from pathlib import Path

import numpy as np

from eda_samplers import Categorical, Float, Int

ROOT = Path(__file__).parent.parent
BOX = [(-5, 5)] * 3
OPTIMUM = np.array([1.3, -2.1, 3.2])
MIXED = {
    "rate": Float(1e-5, 1, log=True),
    "gain": Float(-1, 1, step=0.1),
    "layers": Int(1, 64, log=True),
    "cell": Categorical(["a", "b", None, 3]),
    "fixed": (2, 2),
}


def sphere(x):
    return np.sum((np.asarray(x) - OPTIMUM) ** 2, axis=-1)


def mixed(point):
    floats = (np.log10(point["rate"]) + 3.3) ** 2 + (point["gain"] - 0.3) ** 2
    return floats + abs(point["layers"] - 11) / 10 + (point["cell"] != "b")


def run(optimizer, f, budget, target=None, batch=None):
    while optimizer.n_evaluations < budget:
        if target is not None and optimizer.best_value <= target and optimizer.best_violation == 0:
            break
        points = optimizer.ask(batch or optimizer.remaining_in_generation)
        optimizer.tell(points, [f(point) for point in points])
    return optimizer


def plain(points):
    return points if isinstance(points, list) else points.tolist()
