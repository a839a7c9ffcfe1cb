"""A local search: the t distribution follows the archive's best points, and a surrogate adds trust-region steps.

The distribution is TAM-EDA's (Gao and Wood 2014), with a shape that is smoothed over time and a width that follows
the one-fifth success rule (Rechenberg 1973). Its whitened coordinates are those of the surrogate and of the trust
region, which is as in ORBIT (Wild, Regis and Shoemaker 2008), or with residuals as in DFO-LS (Cartis et al. 2019).
"""

import math

import numpy as np

from ....common.arrays import Array, rank_weights, reflect, squared_norms, within
from ....models.categories import Categories
from ....models.frame import Frame, symmetric_roots
from ....models.surrogate import ResidualSurrogate, ValueSurrogate
from ....record.origin import Kind
from ....search.observations import Observations
from ....search.recommendation import Estimate
from ..archive import ResidualArchive
from ..run import LEAST_SIZE, TOLERANCE, Run, distinct_categories
from ..state import SearchState
from ..strategy import Ending, Proposals, first_ending
from .constrained import constrained_point
from .corner import is_minimal_corner
from .trust_region import newton_step, refined, valid_point

# The draws.
MOST_DRAWS = 3  # times the usual number for each step, while steps fail or once the run is old
OLD = 60  # results per dimension
SCREENED = 8  # draws that the surrogate ranks for each one that is evaluated
SCREENING_WORK = 20_000_000  # the most numbers that such a ranking may touch
SUCCESS_RATE = 0.25  # of draws against the elite's median, at which the width stays
INFLATIONS = (0.7, 5)
BATCH_INFLATION = 1.4  # a batch that replaces the whole elite passes its width on to the next model
WIDENING = 1.25  # of the first draws, for each failure before a success
CATEGORY_FLOOR = 0.2  # the uniform share in an undecided category's distribution

# The shape's learning rates, for each result. At first the elite is a random sample, and its shape is noise.
YOUNG = 20  # results per dimension
SHAPE_RATES = (0.005, 0.035)  # while young, and later
CURVATURE_RATES = (0.05, 0.02)  # toward the inverse of the Hessian: from values, and from residuals
FLATTEST = 1e-3  # a smaller share of the largest curvature is not trusted

# The trust region, in typical lengths of a draw. Gauss-Newton steps get the textbook factors.
RADII = (0.05, 4)
RADIUS_FACTORS = ((1.7, 0.7), (2, 0.5))  # after a success and a failure: from values, and from residuals
REPEAT_DISTANCE = 0.1  # from a known point, as a share of the step
JITTER = 1e-7  # so that two optimizers with the same results never propose the same step
REFINED_DIMENSION = 30  # up to which Newton's method is iterated; each round factorizes a matrix
MARGINS = (1e-8, 1e-2, 0.3)  # inside the predicted constraints: the least, the first and the largest
LARGE_RESIDUALS = 1.1  # an elite whose sums are within this factor is near a minimum that is not zero

# The end. A sum of squares has no offset, so its last digits are not worth evaluations.
FIT_TOLERANCE = 1e-7
COARSE_GAIN = 3e-3  # of a sum of squares: with less progress, other basins are tried first
PATIENCES = (20, 8)  # results per dimension without progress: from values, and from residuals
ROUGH_ERROR = 0.25  # anything smooth is ranked better by the surrogate
ROUGH_SIZES = (5e-4, 3e-3)  # at these sizes, in 10 and 20 dimensions; in many, a run shrinks too slowly to wait
HOPELESS = 1e-4  # the elite's spread, as a share of its distance from the incumbent


class LocalSearch(Run):
    def __init__(self, state: SearchState, start: Array, width: float, scales: Array) -> None:
        space = state.space
        d = state.dimension
        categories = min(int((space.levels[space.categorical] - 1).sum()), 5 * d + 10)
        super().__init__(state, start, width, scales, state.options["archive"] + categories // 2)
        self.residuals = ResidualArchive(d)
        self.shape = np.diag((scales / self.unit) ** 2)  # of the t distribution, with determinant one
        self.curvature: Array | None = None  # the last surrogate's Hessian
        self.is_fixed = np.zeros(d, dtype=bool)
        self.steps = np.empty((0, d))  # planned, like the draws
        self.draws = np.empty((0, d))
        self.awaited = d + 3 + categories  # results before the next model; the first is a plane and a sphere
        self.radius = 1.0
        self.margin = MARGINS[1]
        self.failed_steps = 0
        self.failure_streak = 0
        self.error = 0.0  # the surrogate's recent rank error
        self.record = (math.inf, math.inf)
        self.record_age = 0
        self.is_polishing = False  # it goes on for the last digits

    def observe(self, state: SearchState, new: Observations) -> None:
        super().observe(state, new)
        if new.residuals is not None and self.options["surrogate"]:
            self.residuals.add(new, new.residuals)
            self.awaited = self.awaited if len(self.elite) else self.dimension + 1

    def update(self, state: SearchState) -> None:
        if self.archive.unread < self.awaited:
            return
        new = self.archive.read()
        if len(self.elite):
            self._adapt_width(new)
            self._adapt_radius(state, new[new.kinds == Kind.STEP])
            self._measure_error(new[(new.kinds == Kind.DRAW) & np.isfinite(new.values)])
        self.awaited = 1
        if len(elite := self.archive.results.best(self.archive.elite)) < 2:
            self.ending = Ending.FAILING if self.age > 3 * self.dimension + 10 else None
            return
        self.elite = elite
        self._fit_distribution(len(new))
        self._check_progress(state.best)
        self._fit_surrogate()
        self.steps = self._step(state, len(new))
        wanted = 0 if len(self.steps) and isinstance(self.surrogate, ResidualSurrogate) else self._draws_per_step()
        self.draws = self._screened_draws(state, max(wanted, 1 - len(self.steps)))
        self.awaited = len(self.steps) + len(self.draws)

    def propose(self, state: SearchState, count: int) -> Proposals:
        steps = self.steps[:count]
        draws = self.draws[: count - len(steps)]
        self.steps = self.steps[len(steps) :].copy()
        self.draws = self.draws[len(draws) :].copy()
        more = self._screened_draws(state, count - len(steps) - len(draws))
        return Proposals(np.vstack([steps, draws, more]), np.where(np.arange(count) < len(steps), Kind.STEP, Kind.DRAW))

    def _draws_per_step(self) -> int:
        """More while steps fail, once the run is old, and in many dimensions, where a fit is costly."""
        d = self.dimension
        least = math.ceil(min(d * d / 250, d / 3) - 0.2)
        most = MOST_DRAWS * max(least, 1)
        is_old = self.age > OLD * d and not self.residuals.vectors
        return most if is_old else min(least + self.failure_streak, most)

    def _adapt_width(self, new: Observations) -> None:
        is_draw = new.kinds == Kind.DRAW
        if is_draw.any() and self.options["adapt_width"]:
            surplus = new.beat(self.elite.key(len(self.elite) // 2))[is_draw].mean() - SUCCESS_RATE
            largest = BATCH_INFLATION if len(new) > self.archive.elite else INFLATIONS[1]
            factor = math.exp(min(is_draw.sum() / 10, 1) * surplus)
            self.inflation = within(self.inflation * factor, INFLATIONS[0], largest)

    def _adapt_radius(self, state: SearchState, steps: Observations) -> None:
        """The radius follows the steps that beat the best, and the margin those that broke a constraint."""
        if not len(steps):
            return
        # While points are out, a step is older than the best results, and need only beat the third.
        is_late = (state.pending()[1] < 1).any()
        success = bool(steps.beat(self.elite.key(min(2 if is_late else 0, len(self.elite) - 1))).any())
        grow, shrink = RADIUS_FACTORS[isinstance(self.surrogate, ResidualSurrogate)]
        self.radius = within(self.radius * (grow if success else shrink), *RADII)
        self.failed_steps += not success
        self.failure_streak = 0 if success else self.failure_streak + 1
        has_missed = (steps.violations > 0).any() and self.elite.violations[0] == 0
        self.margin = within(self.margin * (5 if has_missed else 0.5), MARGINS[0], MARGINS[2])

    def _measure_error(self, draws: Observations) -> None:
        if isinstance(self.surrogate, ValueSurrogate) and len(draws):
            errors = self.surrogate.rank_errors(self.frame.whiten(draws.points), draws.values)
            self.error += min(0.5, len(errors) / (6 * self.dimension + 20)) * (errors.mean() - self.error)

    def _fit_distribution(self, new_results: int) -> None:
        """The mean and the size come from the elite; the shape has a memory."""
        space = self.space
        points = self.elite.points
        weights = rank_weights(len(points))
        # A discrete parameter on which the elite agrees leaves the model, until a mutation of it succeeds.
        # So does one that may be inactive.
        varied = ~(space.discrete | space.conditional) | (points != points[0]).any(0) | (self.age < 2 * len(points))
        columns = np.flatnonzero(varied & ~space.categorical)
        mean = weights @ points
        root = whiten = np.empty((0, 0))
        if len(columns):
            block = np.ix_(columns, columns)
            deviations = (points - mean)[:, columns]
            scatter = (deviations.T * weights) @ deviations
            if np.array_equal(columns, self.frame.columns):
                whiten = self.frame.inverse_root * self.size
            else:
                self._change_columns(columns, scatter)
                whiten = symmetric_roots(self.shape[block], unit_determinant=True)[1]
            variance = max(weights @ squared_norms(deviations @ whiten) / len(columns), 1e-30)
            rate = SHAPE_RATES[self.age > YOUNG * self.dimension]
            rate = min(0.5, rate * new_results * min(1, 10 / len(columns)))
            kept = (1 - rate) * self.shape[block] if self.options["shape_memory"] else rate * np.eye(len(columns))
            root, whiten = symmetric_roots(kept + rate * scatter / variance, unit_determinant=True)
            self.shape[block] = root @ root
            self.size = math.sqrt(variance)
        else:
            self.curvature = None
        centre = np.where(varied & ~space.categorical, mean, points[0])
        self.frame = Frame(centre, columns, root * self.size, whiten / self.size, distinct_categories(space, varied))
        self.is_fixed = ~varied
        if space.categorical.any():
            self.categories = Categories.fit(points[:, space.categorical], self.category_levels(), weights, 0.0)
            for chances, is_free in zip(self.categories.probabilities, varied[space.categorical], strict=True):
                chances += is_free * CATEGORY_FLOOR * (1 / len(chances) - chances)

    def _change_columns(self, columns: Array, scatter: Array) -> None:
        is_added = ~np.isin(columns, self.frame.columns)
        added = columns[is_added]
        self.shape[added] = self.shape[:, added] = 0
        self.shape[added, added] = scatter.diagonal()[is_added] / self.size**2
        self.curvature = None

    def _check_progress(self, incumbent: tuple[float, float]) -> None:
        elite = self.elite
        violation, value = elite.key(0)
        is_fit = bool(self.residuals.vectors)
        tolerance = (FIT_TOLERANCE if is_fit else TOLERANCE) * min(abs(value), 1e300)
        least_gain = COARSE_GAIN * abs(value) if is_fit and not self.is_polishing else 10 * tolerance
        if (violation, value) < (self.record[0], self.record[1] - least_gain):
            self.record = violation, value
            self.record_age = self.age
        is_comparable = len(elite) == self.archive.elite and elite.violations[-1] == violation
        spread = float(elite.values[-1]) - value if is_comparable else math.nan
        is_small = self.size < self.unit * np.interp(self.dimension, (10, 20), ROUGH_SIZES)
        self.ending = first_ending(
            (Ending.STAGNATED, self.age - self.record_age > PATIENCES[is_fit] * self.dimension + 20),
            (Ending.ROUGH, is_small and self.error > ROUGH_ERROR and self.radius < 0.5),
            (Ending.CONVERGED, spread <= tolerance),
            (Ending.CONVERGED, violation == 0 and is_minimal_corner(elite.points[0], value, self.archive.results)),
            (Ending.HOPELESS, violation == incumbent[0] and spread < HOPELESS * (value - incumbent[1])),
            (Ending.COLLAPSED, self.size < LEAST_SIZE),
        )

    def _in_model(self, points: Array) -> Array:
        return np.flatnonzero((points[:, self.is_fixed] == self.frame.centre[self.is_fixed]).all(1))

    def _fit_surrogate(self) -> None:
        results = self.archive.results
        values = self.elite.values
        fits = self._in_model(self.residuals.points)
        has_residuals = len(fits) > len(self.frame.root) > 0 and self.residuals.keys[fits, 1].min() <= values[0]
        # Near a minimum with large residuals Gauss-Newton crawls, so after a failed step the values get a turn.
        is_large = values[-1] / LARGE_RESIDUALS < values[0] and self.age > self.window
        has_residuals = has_residuals and not (is_large and self.failed_steps % 4 >= 2)
        self.fitted_frame = self.frame
        self.constraints = None
        if not has_residuals or results.constraints is not None or np.isinf(results.values).any():
            quadratic = within(0.6 * self.dimension**2, 60, 400)  # the weight of the surrogate's quadratic part
            self.fit_surrogate(self._in_model(results.points), self.window, self.curvature, quadratic, 0.0)
        if has_residuals:
            vectors = np.array([self.residuals.vectors[index] for index in fits])
            self.surrogate = ResidualSurrogate(self.frame, self.frame.whiten(self.residuals.points[fits]), vectors)

    def _step(self, state: SearchState, new_results: int) -> Array:
        """The surrogate's minimum near the best point (1, D), unless that is known or pending already."""
        space = self.space
        frame = self.frame
        best = self.elite.points[0]
        d = len(frame.root)
        nothing = np.empty((0, self.dimension))
        if self.surrogate is None or not d:
            return nothing
        origin = frame.whiten(best[None])[0]
        radius = math.sqrt(d) * self.radius
        gradient, hessian = self.surrogate.derivatives(origin)
        gradient = gradient[:d]
        hessian = hessian[:d, :d]
        if not np.isfinite(hessian.sum() + gradient.sum()):
            return nothing
        curvatures, axes = np.linalg.eigh(hessian)
        self._remember_curvature(hessian, curvatures, axes, new_results)
        if self.constraints is not None:
            point = constrained_point(space, frame, best, self.surrogate, self.constraints, radius, self.margin)
        else:
            step = newton_step(gradient, curvatures, axes, radius)
            if d <= REFINED_DIMENSION:
                step, gradient, hessian = refined(self.surrogate, origin, step, gradient, hessian, radius)
            step = step * (1 + JITTER * self.rng.standard_normal(d))
            point = valid_point(space, frame, best, step, gradient, hessian, radius)
            normals, room = space.walls(best)
            if len(room) and (normals @ (point - best) > room - 1e-9).any():  # a rule has cut the step short
                point = constrained_point(space, frame, best, self.surrogate, None, radius, self.margin)
        if space.gate is not None:
            point = space.snap(point[None], gated=True)[0]
        z = frame.whiten(point[None])
        length = np.linalg.norm(z - origin)
        pending, odds = state.pending()
        others = frame.whiten(np.vstack([pending[odds < 1], self.archive.results.points[-3:]]))
        if not length > JITTER or (squared_norms(others - z) < (REPEAT_DISTANCE * length) ** 2).any():
            self.radius = max(0.8 * self.radius, RADII[0])
            return nothing
        return point[None]

    def _remember_curvature(self, hessian: Array, curvatures: Array, axes: Array, new_results: int) -> None:
        """Keep the Hessian for the next fit, and pull the shape a little toward its inverse."""
        frame = self.frame
        largest = np.abs(curvatures).max()
        if self.options["shape_memory"] and largest > 0:
            whiten = frame.inverse_root * self.size
            self.curvature = whiten @ (hessian / largest) @ whiten
            logs = np.log(np.maximum(np.abs(curvatures) / largest, FLATTEST))
            rate = CURVATURE_RATES[isinstance(self.surrogate, ResidualSurrogate)]
            pull = min(0.2, rate * new_results * min(1, 20 / len(logs)))
            root = frame.root / self.size @ (axes * np.exp(pull * (logs.mean() - logs)))
            self.shape[np.ix_(frame.columns, frame.columns)] = root @ root.T

    def _screened_draws(self, state: SearchState, count: int) -> Array:
        if not count:
            return np.empty((0, self.dimension))
        if not len(self.elite):
            return self._first_draws(count)
        affordable = SCREENING_WORK // (count * self.window * self.dimension)
        factor = 1 if self.surrogate is None else max(1, min(SCREENED, affordable))
        points = self.space.snap(self.draw(count * factor, self.rng))
        if factor == 1:
            return points
        is_known = ~state.context.novelty.is_new(points) if self.space.discreteness else np.zeros(len(points))
        return points[np.lexsort((*self.predict(points), is_known))[:count]]

    def _first_draws(self, count: int) -> Array:
        """Gaussian draws around the start. While they all fail they widen, until they cover the space."""
        points = self.space.sample(count, self.rng)
        values = self.archive.peek().values
        widening = 1.0 if np.isfinite(values).any() else WIDENING ** min(len(values), 200)
        if widening == 1 or widening * self.size < 0.3:
            normal = widening * self.rng.standard_normal((count, len(self.frame.root)))
            points[:, self.frame.columns] = reflect(self.frame.unwhiten(normal))[:, self.frame.columns]
        return points

    def estimate(self) -> Estimate | None:
        if not len(self.elite):
            return None
        return Estimate(float(np.median(self.archive.results.values[-self.archive.elite :])), self.frame.centre)
