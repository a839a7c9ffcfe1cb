"""A step into a gap of the front, chosen by a local surrogate of each objective."""

import numpy as np
from scipy.spatial.distance import cdist

from ...common.arrays import Array, squared_norms
from ...common.pareto import added_volumes
from ...models.frame import Frame
from ...models.interpolant import Interpolant
from ...models.surrogate import ConstraintSurrogate
from ...search.search import Search
from .archive import Archive
from .run import distinct_categories
from .settings import FILL, scaled
from .trade_offs import TradeOffs


def choose_gap(front: TradeOffs, rng: np.random.Generator) -> tuple[int, int]:
    """Two neighbours: rather where much is open between them, and where few steps have been tried."""
    losses = np.minimum(front.scaled(front.losses), front.reference)
    if len(front) == 1:
        return 0, 0
    if losses.shape[1] == 2:
        first = np.arange(len(front) - 1)
        second, volumes = first + 1, np.abs(np.diff(losses, axis=0)).prod(1)
    else:
        first = rng.permutation(len(front))[: FILL.compared]
        distances = cdist(losses[first], losses)
        ranks = rng.integers(1, min(2 * losses.shape[1], len(front)), size=len(first))
        second = distances.argsort(1)[np.arange(len(first)), ranks]
        volumes = distances[np.arange(len(first)), second] ** 2 * front.useful()[first].clip(1e-6)
    weights = (volumes / (1 + FILL.discouragement * front.tries[first])) ** FILL.greed + 1e-300
    gap = rng.choice(len(weights), p=weights / weights.sum())
    front.tries[first[gap]] += 1
    return int(first[gap]), int(second[gap])


def fill(search: Search, front: TradeOffs, archive: Archive) -> Array:
    space, rng, d = search.space, search.rng, search.dimension
    pair = list(choose_gap(front, rng))
    ends = front.points[pair]
    middle = np.where(space.categorical, ends[0], ends.mean(0))
    known = archive.results[archive.results.violations < np.inf]
    points, losses = np.vstack([known.points, front.points]), np.vstack([known.values, front.losses])
    distances, first_seen = np.unique(squared_norms(points - middle), return_index=True)  # a point can be in both
    near = first_seen[: min(int(scaled(FILL.window, d)), FILL.largest_window)]
    size = np.sqrt(distances[: d + 1].mean() / d) + 1e-9 if len(near) > 1 else FILL.first_size
    columns = np.flatnonzero(~space.categorical)
    frame = Frame(
        middle,
        columns,
        size * np.eye(len(columns)),
        np.eye(len(columns)) / size,
        distinct_categories(space, space.categorical),
    )
    model = _Local(frame, points[near], front.scaled(losses[near]), archive, search.options["surrogate"])
    boxes, dof = front.boxes_near(front.scaled(front.losses[pair]).mean(0)), np.clip(search.options["dof"], 1, 1e6)

    def stepped(starts: Array, steps: Array) -> Array:
        if not space.discrete.any():
            return space.snap(starts + steps)
        steps += (rng.random(steps.shape) < FILL.discrete_moves / d) * rng.normal(size=steps.shape) / space.levels
        others = np.where(
            rng.random(steps.shape) < FILL.discrete_moves / d,
            rng.random(steps.shape),
            ends[rng.integers(2, size=len(steps))],
        )
        return space.snap(np.where(space.categorical, others, starts + steps))

    count, (one, other) = FILL.first_draws, points[near[rng.integers(len(near), size=(2, FILL.first_draws))]]
    steps = (one - other + size * rng.standard_t(dof, (count, d))) * 10 ** rng.uniform(*FILL.step_decades, (count, 1))
    draws = stepped(ends[0] + (ends[1] - ends[0]) * rng.uniform(*FILL.along, (count, 1)), steps)
    for width in (*FILL.widths, 0):
        predicted, violations = model.predict(draws)
        gains = added_volumes(predicted, *boxes)
        behind = squared_norms((predicted[:, None] - boxes[1]).clip(0).reshape(-1, predicted.shape[1]))
        merits = np.where(gains > 0, gains, -behind.reshape(len(draws), -1).min(1))
        is_known = ~search.novelty.is_new(draws) if space.discrete.all() else np.zeros(len(draws))
        draws = draws[np.lexsort((-merits, violations, is_known))[: FILL.kept]]
        if width:
            starts = draws[rng.integers(len(draws), size=FILL.later_draws)]
            draws = np.vstack([draws, stepped(starts, width * size * rng.standard_normal(starts.shape))])
    return search.novelty.first_new(draws)


class _Local:
    """The objectives and the constraints near the centre of a frame."""

    def __init__(self, frame: Frame, points: Array, losses: Array, archive: Archive, wanted: bool) -> None:
        self.frame, self.objectives, z = frame, losses.shape[1], frame.to_round(points)
        self.model = self.constraints = None
        if wanted and len(z) > 2 and z.shape[1]:
            typical = np.median(losses, axis=0)
            excess = (losses - typical).clip(0) / (typical - losses.min(0) + 1e-9)
            smoothing = 1e-8 + FILL.distrust * excess.max(1) ** 2  # a few bad values must not bend the fit
            bowls = [frame.widened(np.eye(len(frame.root)))] * bool(len(frame.root))
            self.model = Interpolant(z, losses, bowls, frame.parameter_axes(), FILL.quadratic_weight, smoothing)
            measured = np.flatnonzero((np.abs(archive.constraints) < 1e150).all(1))
            if archive.constraints.size and len(measured) > 2:
                z = frame.to_round(archive.results.points[measured])
                near = squared_norms(z).argsort()[: len(points)]
                self.constraints = ConstraintSurrogate(frame, z[near], archive.constraints[measured[near]])

    def predict(self, points: Array) -> tuple[Array, Array]:
        z, nothing = self.frame.to_round(points), np.zeros((len(points), self.objectives))
        violations = nothing[:, 0] if self.constraints is None else self.constraints.violations(z)
        return nothing if self.model is None else self.model.predict(z), violations
