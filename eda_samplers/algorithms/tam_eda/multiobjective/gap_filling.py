"""Steps into the gaps of the front: each is the draw that adds most hypervolume, by local surrogates."""

import numpy as np
from scipy.spatial.distance import cdist

from ....common.arrays import Array, squared_norms
from ....common.pareto import added_volumes
from ....models.frame import Frame, distinct_categories
from ....models.interpolant import Interpolant
from ....models.surrogate import LEAST_FITTED, ConstraintSurrogate
from ....record.origin import Kind
from ....search.maximizer import DEGREES_OF_FREEDOM, perturbed
from ....search.observations import Observations
from ..strategy import Proposals
from .front import ParetoFront
from .state import FrontState, FrontStrategy

COMPARED = 24  # gaps, with three or more objectives
GREED = 1.5  # the power of a gap's volume that its chance follows
LARGEST_WINDOW = 100
QUADRATIC_WEIGHT = 5
DRAWS = 60  # of a round, and twice as many in the first
KEPT = 5
WIDTHS = (0.3, 0.1)  # of the later rounds
DISCRETE_MOVES = 0.5  # expected for a draw
MODELLED_GAPS = 32  # points of one `ask` that get a surrogate each
BLIND_WIDTH = 0.05  # of the draws around the front that stand in for the others


class GapFilling(FrontStrategy):
    """Proposes points between neighbours on the front."""

    def owns(self, new: Observations) -> Array:
        return new.kinds == Kind.GAP

    def propose(self, state: FrontState, count: int) -> Proposals:
        points = [_Gap(state).best_point() for _ in range(min(count, MODELLED_GAPS))]
        if count > len(points):
            points.append(around_front(state, count - len(points), state.rng))
        return Proposals.of(np.vstack(points), Kind.GAP)


def around_front(state: FrontState, count: int, rng: np.random.Generator) -> Array:
    """Draw unit points near the front without a model, or anywhere if there is no front yet."""
    if not len(state.front):
        return state.space.sample(count, rng)
    return perturbed(state.space, state.front.points, BLIND_WIDTH * state.scales, count, rng)


def choose_gap(front: ParetoFront, rng: np.random.Generator) -> list[int]:
    """Choose two neighbours, preferably where much is open between them and few steps have been tried."""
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


class _Gap:
    """One gap of the front, chosen at random, with a model of the results near it."""

    def __init__(self, state: FrontState) -> None:
        self.space = state.space
        self.rng = state.rng
        self.novelty = state.context.novelty
        front = state.front
        latest = state.latest.results
        d = state.dimension
        pair = choose_gap(front, self.rng)
        self.ends = front.points[pair]
        self.boxes = front.boxes_near(front.scaled(front.losses[pair]).mean(0))

        middle = np.where(self.space.categorical, self.ends[0], self.ends.mean(0))
        known = latest[~latest.ranks_last]
        points = np.vstack([known.points, front.points])
        losses = np.vstack([known.values, front.losses])
        distances, first_seen = np.unique(squared_norms(points - middle), return_index=True)  # a point can be in both
        near = first_seen[: min(6 * d + 10, LARGEST_WINDOW)]
        self.neighbours = points[near]
        self.size = np.sqrt(distances[: d + 1].mean() / d) + 1e-9 if len(near) > 1 else 0.1

        columns = np.flatnonzero(~self.space.categorical)
        identity = np.eye(len(columns))
        frame = Frame(
            centre=middle,
            columns=columns,
            root=self.size * identity,
            inverse_root=identity / self.size,
            categories=distinct_categories(self.space.levels, self.space.categorical),
        )
        is_wanted = state.options["surrogate"]
        self.model = _LocalModel(frame, self.neighbours, front.scaled(losses[near]), latest, is_wanted)

    def best_point(self) -> Array:
        """Return the best unit point (D,) of a few rounds of ever narrower draws."""
        best = self._best_of(self._first_draws())
        for width in WIDTHS:
            starts = best[self.rng.integers(len(best), size=DRAWS)]
            draws = self._stepped(starts, width * self.size * self.rng.standard_normal(starts.shape))
            best = self._best_of(np.vstack([best, draws]))
        return self.novelty.first_new(best)

    def _first_draws(self) -> Array:
        """Draw along the gap, with steps from differences of neighbours as in differential evolution."""
        rng = self.rng
        count = 2 * DRAWS
        one, other = self.neighbours[rng.integers(len(self.neighbours), size=(2, count))]
        steps = one - other + self.size * rng.standard_t(DEGREES_OF_FREEDOM, one.shape)
        starts = self.ends[0] + (self.ends[1] - self.ends[0]) * rng.uniform(0.1, 0.9, (count, 1))
        return self._stepped(starts, steps * 10 ** rng.uniform(-2, -0.5, (count, 1)))

    def _stepped(self, starts: Array, steps: Array) -> Array:
        """Take steps. Now and then an integer moves by a cell, and a category is drawn instead of inherited."""
        space = self.space
        rng = self.rng
        if not space.discrete.any():
            return space.snap(starts + steps)
        rate = DISCRETE_MOVES / space.dimension
        is_moved = rng.random(steps.shape) < rate
        steps = steps + np.where(is_moved, rng.normal(size=steps.shape) / space.levels, 0)
        inherited = self.ends[rng.integers(2, size=len(steps))]
        is_drawn = rng.random(steps.shape) < rate
        categories = np.where(is_drawn, rng.random(steps.shape), inherited)
        return space.snap(np.where(space.categorical, categories, starts + steps))

    def _best_of(self, draws: Array) -> Array:
        """Keep the draws that add most hypervolume or, where they add none, lie least behind the front."""
        predicted, violations = self.model.predict(draws)
        lowers, uppers = self.boxes
        gains = added_volumes(predicted, lowers, uppers)
        excesses = (predicted[:, None] - uppers).clip(0).reshape(-1, predicted.shape[1])
        behind = squared_norms(excesses).reshape(len(draws), -1).min(1)
        merits = np.where(gains > 0, gains, -behind)
        is_known = np.zeros(len(draws), bool)
        if self.space.discreteness == 1:
            is_known = ~self.novelty.is_new(draws)
        return draws[np.lexsort((-merits, violations, is_known))[:KEPT]]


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
        priors = [frame.padded(np.eye(len(frame.root)))] if len(frame.root) else []
        self.model = Interpolant(z, losses, priors, frame.parameter_axes(), QUADRATIC_WEIGHT, smoothing)
        if latest.constraints is not None:
            measured = np.flatnonzero(~np.isnan(latest.constraints).any(1))
            if len(measured) >= LEAST_FITTED:
                z = frame.whiten(latest.points[measured])
                near = squared_norms(z).argsort()[: len(points)]
                self.constraints = ConstraintSurrogate(frame, z[near], latest.constraints[measured[near]])

    def predict(self, points: Array) -> tuple[Array, Array]:
        """Predict the scaled losses (n, objectives) and the violations (n,)."""
        z = self.frame.whiten(points)
        losses = np.zeros((len(z), self.objectives)) if self.model is None else self.model.predict(z)
        violations = np.zeros(len(z)) if self.constraints is None else self.constraints.violations(z)
        return losses, violations
