"""A step into a gap of the front: the draw that adds most hypervolume by a local surrogate of each objective."""

import numpy as np
from scipy.spatial.distance import cdist

from ....common.arrays import Array, squared_norms
from ....common.pareto import added_volumes
from ....models.frame import Frame
from ....models.interpolant import Interpolant
from ....models.surrogate import ConstraintSurrogate
from ....search.maximizer import DEGREES_OF_FREEDOM
from ....search.observations import Observations
from ..run import LEAST_FITTED, distinct_categories
from ..state import SearchState
from .front import ParetoFront

COMPARED = 24  # gaps, with three or more objectives
GREED = 1.5  # the power of a gap's volume that its chance follows
LARGEST_WINDOW = 100
QUADRATIC_WEIGHT = 5
DRAWS = 60  # of a round, and twice as many in the first
KEPT = 5
WIDTHS = (0.3, 0.1)  # of the later rounds
DISCRETE_MOVES = 0.5  # expected for a draw


def choose_gap(front: ParetoFront, rng: np.random.Generator) -> list[int]:
    """Two neighbours: rather where much is open between them, and where few steps have been tried."""
    if len(front) == 1:
        return [0, 0]
    losses = np.minimum(front.scaled(front.losses), front.reference)
    if losses.shape[1] == 2:
        first = np.arange(len(front) - 1)
        second = first + 1
        volumes = np.abs(np.diff(losses, axis=0)).prod(1)
    else:
        first = rng.permutation(len(front))[:COMPARED]
        distances = cdist(losses[first], losses)
        ranks = rng.integers(1, min(2 * losses.shape[1], len(front)), size=len(first))
        second = distances.argsort(1)[np.arange(len(first)), ranks]
        volumes = distances[np.arange(len(first)), second] ** 2 * front.useful()[first].clip(1e-6)
    weights = (volumes / (2 + front.tries[first])) ** GREED + 1e-300
    gap = rng.choice(len(weights), p=weights / weights.sum())
    front.tries[first[gap]] += 1
    return [int(first[gap]), int(second[gap])]


def fill_gap(state: SearchState, front: ParetoFront, latest: Observations) -> Array:
    """One point. (D,)"""
    space = state.space
    rng = state.rng
    novelty = state.context.novelty
    d = state.dimension
    pair = choose_gap(front, rng)
    ends = front.points[pair]
    middle = np.where(space.categorical, ends[0], ends.mean(0))
    known = latest[latest.violations < np.inf]
    points = np.vstack([known.points, front.points])
    losses = np.vstack([known.values, front.losses])
    distances, first_seen = np.unique(squared_norms(points - middle), return_index=True)  # a point can be in both
    near = first_seen[: min(6 * d + 10, LARGEST_WINDOW)]
    size = np.sqrt(distances[: d + 1].mean() / d) + 1e-9 if len(near) > 1 else 0.1
    columns = np.flatnonzero(~space.categorical)
    identity = np.eye(len(columns))
    frame = Frame(middle, columns, size * identity, identity / size, distinct_categories(space, space.categorical))
    model = _LocalModel(frame, points[near], front.scaled(losses[near]), latest, state.options["surrogate"])
    boxes = front.boxes_near(front.scaled(front.losses[pair]).mean(0))

    def stepped(starts: Array, steps: Array) -> Array:
        if not space.discrete.any():
            return space.snap(starts + steps)
        steps += (rng.random(steps.shape) < DISCRETE_MOVES / d) * rng.normal(size=steps.shape) / space.levels
        inherited = ends[rng.integers(2, size=len(steps))]
        categories = np.where(rng.random(steps.shape) < DISCRETE_MOVES / d, rng.random(steps.shape), inherited)
        return space.snap(np.where(space.categorical, categories, starts + steps))

    count = 2 * DRAWS
    one, other = points[near[rng.integers(len(near), size=(2, count))]]
    steps = one - other + size * rng.standard_t(DEGREES_OF_FREEDOM, (count, d))
    starts = ends[0] + (ends[1] - ends[0]) * rng.uniform(0.1, 0.9, (count, 1))
    draws = stepped(starts, steps * 10 ** rng.uniform(-2, -0.5, (count, 1)))
    for width in (*WIDTHS, 0):
        predicted, violations = model.predict(draws)
        gains = added_volumes(predicted, *boxes)
        behind = squared_norms((predicted[:, None] - boxes[1]).clip(0).reshape(-1, predicted.shape[1]))
        merits = np.where(gains > 0, gains, -behind.reshape(len(draws), -1).min(1))
        is_known = ~novelty.is_new(draws) if space.discreteness == 1 else np.zeros(len(draws))
        draws = draws[np.lexsort((-merits, violations, is_known))[:KEPT]]
        if width:
            starts = draws[rng.integers(len(draws), size=DRAWS)]
            draws = np.vstack([draws, stepped(starts, width * size * rng.standard_normal(starts.shape))])
    return novelty.first_new(draws)


class _LocalModel:
    """The objectives and the constraints near the centre of a frame."""

    def __init__(self, frame: Frame, points: Array, losses: Array, latest: Observations, is_wanted: bool) -> None:
        self.frame = frame
        self.objectives = losses.shape[1]
        self.model = None
        self.constraints = None
        z = frame.whiten(points)
        if not is_wanted or len(z) < LEAST_FITTED or not z.shape[1]:
            return
        typical = np.median(losses, axis=0)
        excess = (losses - typical).clip(0) / (typical - losses.min(0) + 1e-9)
        smoothing = 1e-8 + 1e-3 * excess.max(1) ** 2  # a few bad values must not bend the fit
        priors = [frame.padded(np.eye(len(frame.root)))] * bool(len(frame.root))
        self.model = Interpolant(z, losses, priors, frame.parameter_axes(), QUADRATIC_WEIGHT, smoothing)
        if latest.constraints is not None:
            measured = np.flatnonzero(~np.isnan(latest.constraints).any(1))
            if len(measured) >= LEAST_FITTED:
                z = frame.whiten(latest.points[measured])
                near = squared_norms(z).argsort()[: len(points)]
                self.constraints = ConstraintSurrogate(frame, z[near], latest.constraints[measured[near]])

    def predict(self, points: Array) -> tuple[Array, Array]:
        z = self.frame.whiten(points)
        losses = np.zeros((len(z), self.objectives)) if self.model is None else self.model.predict(z)
        return losses, np.zeros(len(z)) if self.constraints is None else self.constraints.violations(z)
