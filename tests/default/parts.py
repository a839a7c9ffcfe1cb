"""Drives one part of the default search directly, without a scheduler or a record."""

import numpy as np

from eda_samplers import TAMEDA
from eda_samplers.record.origin import Kind, make_origins
from eda_samplers.search.observations import Observations


def state_of(parameters, **arguments):
    bounds = {f"x{place}": parameter for place, parameter in enumerate(parameters)}
    return TAMEDA(bounds, seed=0, **arguments).internals.search.state


def cube(dimension, **arguments):
    return TAMEDA([(0, 1)] * dimension, seed=0, **arguments).internals.search.state


def results(points, values, kind=Kind.UNKNOWN, **origin):
    values = np.array(values, float)
    violations = np.where(np.isinf(values.reshape(len(values), -1)).any(1), np.inf, 0.0)
    return Observations(np.array(points, float), values, violations, make_origins(len(values), kind=kind, **origin))


def tell(state, part, new):
    part.observe(state, new)
    state.add(new)


def evaluate(state, part, function, count=1, **origin):
    """Tell a strategy or a run the results of its next points. A function that returns a vector gives residuals."""
    points, origins = part.propose(state, count)
    points = state.space.snap(points)
    outputs = np.array([function(point) for point in points], float)
    new = results(points, outputs if outputs.ndim == 1 else (outputs**2).sum(1), origins["kind"], **origin)
    new.residuals = None if outputs.ndim == 1 else outputs
    tell(state, part, new)
    return new


def drive(state, run, function, evaluations, batch=1):
    """Go on with a run for so many evaluations, or until it ends."""
    for _ in range(evaluations // batch):
        run.prepare(state)
        if run.ending is not None:
            break
        evaluate(state, run, function, batch)
    return run


def rotated_hessian(dimension, condition):
    rotation = np.linalg.qr(np.random.default_rng(1).normal(size=(dimension, dimension)))[0]
    return rotation * np.geomspace(1, condition, dimension) @ rotation.T


def bowl(hessian, centre=0.37):
    return lambda x: (x - centre) @ hessian @ (x - centre)


def condition_after(shape, hessian):
    """Return the condition number of a bowl, as a distribution of this shape sees it."""
    curvatures = np.linalg.eigvals(shape @ hessian).real
    return curvatures.max() / curvatures.min()
