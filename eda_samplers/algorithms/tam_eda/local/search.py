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
from ....record.origin import Kind, make_origins
from ....search.observations import WORST, Observations, Score
from ..archive import ResidualArchive
from ..ending import Ending
from ..precision import LEAST_SIZE, SAFE_TO_ADD, TOLERANCE
from ..run import Run
from ..state import SearchState
from ..strategy import Belief, Proposals
from .constrained import constrained_point
from .corner import is_minimal_corner
from .levenberg_marquardt import COARSE_GAIN, FIT_TOLERANCE
from .trust_region import QuadraticStep, newton_step, refined, valid_point

# The draws.
MOST_DRAWS = 3  # times the usual number for each step, while steps fail or once the run is old
OLD = 60  # results per dimension
SCREENED = 8  # draws that the surrogate ranks for each one that is evaluated
SCREENING_WORK = 20_000_000  # the most numbers that such a ranking may touch
SUCCESS_RATE = 0.25  # of draws against the elite's median, at which the width stays
LEAST_INFLATION = 0.7
LARGEST_INFLATION = 5
BATCH_INFLATION = 1.4  # a batch that replaces the whole elite passes its width on to the next model
WIDENING = 1.25  # of the first draws, for each failure before a success
WIDEST_FIRST_DRAWS = 0.3  # wider ones are uniform instead
CATEGORY_FLOOR = 0.2  # the uniform share in an undecided category's distribution

# The shape's learning rates, for each result. At first the elite is a random sample, and its shape is noise.
YOUNG = 20  # results per dimension
YOUNG_SHAPE_RATE = 0.005
SHAPE_RATE = 0.035
CURVATURE_RATE = 0.05  # toward the inverse of the Hessian
GAUSS_NEWTON_CURVATURE_RATE = 0.02
FLATTEST = 1e-3  # a smaller share of the largest curvature is not trusted

# The trust region, in typical lengths of a draw. Gauss-Newton steps get the textbook factors.
LEAST_RADIUS = 0.05
LARGEST_RADIUS = 4
GROWTH = 1.7  # after a success
SHRINKAGE = 0.7  # after a failure
GAUSS_NEWTON_GROWTH = 2
GAUSS_NEWTON_SHRINKAGE = 0.5
REPEAT_DISTANCE = 0.1  # from a known point, as a share of the step
REPEAT_SHRINKAGE = 0.8  # after a step that would have been such a repeat
JITTER = 1e-7  # so that two optimizers with the same results never propose the same step
REFINED_DIMENSION = 30  # up to which Newton's method is iterated; each round factorizes a matrix
LARGE_RESIDUALS = 1.1  # an elite whose sums are within this factor is near a minimum that is not zero

# The margin that a step keeps inside the predicted constraints.
FIRST_MARGIN = 1e-2
LEAST_MARGIN = 1e-8
LARGEST_MARGIN = 0.3
MARGIN_GROWTH = 5  # after a step that broke one
MARGIN_SHRINKAGE = 0.5

# The end.
PATIENCE = 20  # results per dimension without progress
FIT_PATIENCE = 8
ROUGH_ERROR = 0.25  # anything smooth is ranked better by the surrogate
ROUGH_SIZES = {10: 5e-4, 20: 3e-3}  # by dimension; in many, a run shrinks too slowly to wait
HOPELESS = 1e-4  # the elite's spread, as a share of its distance from the incumbent


class LocalSearch(Run):
    """A descent into one basin. One that `is_polishing` goes on for the last digits of a sum of squares."""

    def __init__(
        self, state: SearchState, start: Array, width: float, scales: Array, *, is_polishing: bool = False
    ) -> None:
        space = state.space
        self.is_polishing = is_polishing
        self.category_terms = min(int((space.levels[space.categorical] - 1).sum()), 5 * state.dimension + 10)
        super().__init__(state, start, width, scales, elite_size=state.options["archive"] + self.category_terms // 2)

    def begin(self, start: Array, width: float) -> None:
        super().begin(start, width)
        d = self.dimension
        self.residuals = ResidualArchive(d)
        self.shape = np.diag((self.scales / self.unit) ** 2)  # of the t distribution, with determinant one
        self.curvature: Array | None = None  # the last surrogate's Hessian
        self.is_fixed = np.zeros(d, dtype=bool)
        self.steps = np.empty((0, d))  # planned, like the draws
        self.draws = np.empty((0, d))
        self.awaited = d + 3 + self.category_terms  # results before the next model; the first is a plane and a sphere
        self.radius = 1.0
        self.margin = FIRST_MARGIN
        self.failed_steps = 0
        self.failure_streak = 0
        self.error = 0.0  # the surrogate's recent rank error
        self.record = WORST
        self.record_age = self.age

    @property
    def is_fit(self) -> bool:
        return len(self.residuals) > 0

    @property
    def _is_gauss_newton(self) -> bool:
        return isinstance(self.surrogate, ResidualSurrogate)

    def observe(self, state: SearchState, new: Observations) -> None:
        super().observe(state, new)
        if new.residuals is not None and self.options["surrogate"]:
            self.residuals.add(new, new.residuals)
            if not len(self.elite):
                self.awaited = self.dimension + 1  # a plane for each residual

    def update(self, state: SearchState) -> None:
        if self.archive.unread < self.awaited:
            return
        new = self.archive.read()
        if len(self.elite):
            self._adapt_width(new)
            self._adapt_trust_region(state, new[new.kinds == Kind.STEP])
            self._measure_error(new[(new.kinds == Kind.DRAW) & np.isfinite(new.values)])
        elite = self.archive.results.best(self.elite_size)
        if len(elite) < 2:
            self.awaited = 1
            self.ending = Ending.FAILING if self.age > 3 * self.dimension + 10 else None
            return
        self.elite = elite
        self._fit_distribution(len(new))
        self._note_record()
        self.ending = self._why_end(state.best)
        self._fit_surrogate()
        self.steps = self._step(state, len(new))
        self.draws = self._screened_draws(state, self._wanted_draws())
        self.awaited = len(self.steps) + len(self.draws)

    def propose(self, state: SearchState, count: int) -> Proposals:
        steps = self.steps[:count]
        draws = self.draws[: count - len(steps)]
        self.steps = self.steps[len(steps) :].copy()
        self.draws = self.draws[len(draws) :].copy()
        more = self._screened_draws(state, count - len(steps) - len(draws))
        origins = make_origins(count, kind=Kind.DRAW)
        origins["kind"][: len(steps)] = Kind.STEP
        return Proposals(np.vstack([steps, draws, more]), origins)

    def _wanted_draws(self) -> int:
        """Return the draws of a round: more while steps fail, in an old run, and where a fit is costly."""
        has_step = len(self.steps) > 0
        if has_step and self._is_gauss_newton:
            return 0
        d = self.dimension
        usual = math.ceil(min(d * d / 250, d / 3) - 0.2)
        most = MOST_DRAWS * max(usual, 1)
        if self.age > OLD * d and not self.is_fit:
            return most
        wanted = min(usual + self.failure_streak, most)
        return wanted if has_step else max(wanted, 1)

    def _adapt_width(self, new: Observations) -> None:
        is_draw = new.kinds == Kind.DRAW
        if not is_draw.any() or not self.options["adapt_width"]:
            return
        median = self.elite.score(len(self.elite) // 2)
        surplus = new.beat(median)[is_draw].mean() - SUCCESS_RATE
        factor = math.exp(min(is_draw.sum() / 10, 1) * surplus)
        largest = BATCH_INFLATION if len(new) > self.elite_size else LARGEST_INFLATION
        self.inflation = within(self.inflation * factor, LEAST_INFLATION, largest)

    def _adapt_trust_region(self, state: SearchState, steps: Observations) -> None:
        """Let the radius follow the steps that beat the best, and the margin those that broke a constraint."""
        if not len(steps):
            return
        # While points are out, a step is older than the best results, and need only beat the third.
        rank = 2 if len(state.pending().awaited) else 0
        if steps.beat(self.elite.score(min(rank, len(self.elite) - 1))).any():
            factor = GAUSS_NEWTON_GROWTH if self._is_gauss_newton else GROWTH
            self.failure_streak = 0
        else:
            factor = GAUSS_NEWTON_SHRINKAGE if self._is_gauss_newton else SHRINKAGE
            self.failure_streak += 1
            self.failed_steps += 1
        self.radius = within(self.radius * factor, LEAST_RADIUS, LARGEST_RADIUS)

        has_missed = (steps.violations > 0).any() and self.elite.violations[0] == 0
        factor = MARGIN_GROWTH if has_missed else MARGIN_SHRINKAGE
        self.margin = within(self.margin * factor, LEAST_MARGIN, LARGEST_MARGIN)

    def _measure_error(self, draws: Observations) -> None:
        if isinstance(self.surrogate, ValueSurrogate) and len(draws):
            errors = self.surrogate.rank_errors(self.frame.whiten(draws.points), draws.values)
            rate = min(0.5, len(errors) / (6 * self.dimension + 20))
            self.error += rate * (errors.mean() - self.error)

    def _fit_distribution(self, new_results: int) -> None:
        """Take the mean and the size from the elite, and move the shape a little toward the elite's."""
        space = self.space
        points = self.elite.points
        weights = rank_weights(len(points))
        # A discrete parameter on which the elite agrees leaves the model, until a mutation of it succeeds.
        # So does one that may be inactive.
        is_young = self.age < 2 * len(points)
        is_varied = ~(space.discrete | space.conditional) | (points != points[0]).any(0) | is_young
        is_numeric = is_varied & ~space.categorical
        columns = np.flatnonzero(is_numeric)
        mean = weights @ points
        if len(columns):
            root, whiten = self._fit_shape(columns, (points - mean)[:, columns], weights, new_results)
        else:
            root = whiten = np.empty((0, 0))
            self.curvature = None
        self.frame = Frame(
            centre=np.where(is_numeric, mean, points[0]),
            columns=columns,
            root=root * self.size,
            inverse_root=whiten / self.size,
            categories=self.indicators(is_varied),
        )
        self.is_fixed = ~is_varied
        if space.categorical.any():
            self._fit_categories(weights, is_varied[space.categorical])

    def _fit_shape(self, columns: Array, deviations: Array, weights: Array, new_results: int) -> tuple[Array, Array]:
        """Update the size and the shape in these columns. Return the shape's root and the inverse of that."""
        block = np.ix_(columns, columns)
        scatter = (deviations.T * weights) @ deviations
        if np.array_equal(columns, self.frame.columns):
            whiten = self.frame.inverse_root * self.size
        else:
            self._change_columns(columns, scatter)
            _, whiten = symmetric_roots(self.shape[block], unit_determinant=True)
        variance = max(weights @ squared_norms(deviations @ whiten) / len(columns), 1e-30)
        rate = SHAPE_RATE if self.age > YOUNG * self.dimension else YOUNG_SHAPE_RATE
        rate = min(0.5, rate * new_results * min(1, 10 / len(columns)))
        kept = (1 - rate) * self.shape[block] if self.options["shape_memory"] else rate * np.eye(len(columns))
        root, whiten = symmetric_roots(kept + rate * scatter / variance, unit_determinant=True)
        self.shape[block] = root @ root
        self.size = math.sqrt(variance)
        return root, whiten

    def _change_columns(self, columns: Array, scatter: Array) -> None:
        """Give each column that joins the model the elite's variance, and no correlation."""
        is_added = ~np.isin(columns, self.frame.columns)
        added = columns[is_added]
        self.shape[added] = 0
        self.shape[:, added] = 0
        self.shape[added, added] = scatter.diagonal()[is_added] / self.size**2
        self.curvature = None

    def _fit_categories(self, weights: Array, is_undecided: Array) -> None:
        choices = self.elite.points[:, self.space.categorical]
        self.categories = Categories.fit(choices, self.category_levels(), weights=weights, floor=0.0)
        for place in np.flatnonzero(is_undecided):
            chances = self.categories.probabilities[place]
            chances += CATEGORY_FLOOR * (1 / len(chances) - chances)

    def _tolerance(self) -> float:
        """Return the difference up to which values count as equal to the best."""
        share = FIT_TOLERANCE if self.is_fit else TOLERANCE
        return share * min(abs(self.elite.score(0).value), SAFE_TO_ADD)

    def _note_record(self) -> None:
        best = self.elite.score(0)
        is_coarse = self.is_fit and not self.is_polishing
        least_gain = COARSE_GAIN * abs(best.value) if is_coarse else 10 * self._tolerance()
        if best < Score(self.record.violation, self.record.value - least_gain):
            self.record = best
            self.record_age = self.age

    def _why_end(self, incumbent: Score) -> Ending | None:
        patience = FIT_PATIENCE if self.is_fit else PATIENCE
        if self.age - self.record_age > patience * self.dimension + 20:
            return Ending.STAGNATED
        if self.error > ROUGH_ERROR and self.radius < 0.5:
            rough_size = np.interp(self.dimension, list(ROUGH_SIZES), list(ROUGH_SIZES.values()))
            if self.size < self.unit * rough_size:
                return Ending.ROUGH

        best = self.elite.score(0)
        worst = self.elite.score(-1)
        is_comparable = len(self.elite) == self.elite_size and worst.violation == best.violation
        spread = worst.value - best.value
        if is_comparable and spread <= self._tolerance():
            return Ending.CONVERGED
        if best.is_feasible and is_minimal_corner(self.elite.points[0], best.value, self.archive.results):
            return Ending.CONVERGED
        is_behind = best.violation == incumbent.violation and spread < HOPELESS * (best.value - incumbent.value)
        if is_comparable and is_behind:
            return Ending.HOPELESS
        return Ending.COLLAPSED if self.size < LEAST_SIZE else None

    def _in_model(self, points: Array) -> Array:
        """Return the places of the points that agree with the centre in the parameters that have left the model."""
        return np.flatnonzero((points[:, self.is_fixed] == self.frame.centre[self.is_fixed]).all(1))

    def _fit_surrogate(self) -> None:
        results = self.archive.results
        with_residuals = self._in_model(self.residuals.points)
        uses_residuals = self._residuals_serve(with_residuals)
        self.fitted_frame = self.frame
        self.constraints = None
        if not uses_residuals or results.constraints is not None or np.isinf(results.values).any():
            self.fit_surrogate(
                self._in_model(results.points),
                size=self.window,
                quadratic=within(0.6 * self.dimension**2, 60, 400),
                curvature=self.curvature,
            )
        if uses_residuals:
            z = self.frame.whiten(self.residuals.points[with_residuals])
            vectors = np.array([self.residuals.vectors[index] for index in with_residuals])
            self.surrogate = ResidualSurrogate(self.frame, z, vectors)

    def _residuals_serve(self, places: Array) -> bool:
        """Return whether the next step is to be Gauss-Newton's, from the residuals at these places of their archive."""
        values = self.elite.values
        if not len(places) > len(self.frame.root) > 0 or self.residuals.values[places].min() > values[0]:
            return False
        # Near a minimum with large residuals Gauss-Newton crawls, so after two failed steps the values get a turn.
        are_large = values[-1] / LARGE_RESIDUALS < values[0] and self.age > self.window
        return not (are_large and self.failed_steps % 4 >= 2)

    def _step(self, state: SearchState, new_results: int) -> Array:
        """Return the surrogate's minimum near the best point (1, D), or no point if that is known or pending."""
        nothing = np.empty((0, self.dimension))
        d = len(self.frame.root)
        if self.surrogate is None or not d:
            return nothing
        origin = self.frame.whiten(self.elite.points[:1])[0]
        gradient, hessian = self.surrogate.derivatives(origin)
        gradient = gradient[:d]
        hessian = hessian[:d, :d]
        if not np.isfinite(hessian.sum() + gradient.sum()):
            return nothing
        curvatures, axes = np.linalg.eigh(hessian)
        self._remember_curvature(hessian, curvatures, axes, new_results)

        radius = math.sqrt(d) * self.radius
        if self.constraints is None:
            newton = QuadraticStep(newton_step(gradient, curvatures, axes, radius), gradient, hessian)
            point = self._unconstrained_point(self.surrogate, origin, newton, radius)
        else:
            point = self._constrained_point(self.surrogate, radius)
        if self.space.gate is not None:
            point = self.space.snap(point[None], gated=True)[0]
        if self._is_repeat(state, point, origin):
            self.radius = max(REPEAT_SHRINKAGE * self.radius, LEAST_RADIUS)
            return nothing
        return point[None]

    def _unconstrained_point(
        self, surrogate: ValueSurrogate | ResidualSurrogate, origin: Array, newton: QuadraticStep, radius: float
    ) -> Array:
        best = self.elite.points[0]
        d = len(self.frame.root)
        if d <= REFINED_DIMENSION:
            newton = refined(surrogate, origin, newton, radius)
        newton = newton._replace(step=newton.step * (1 + JITTER * self.rng.standard_normal(d)))
        point = valid_point(self.space, self.frame, best, newton, radius)
        normals, room = self.space.walls(best)
        if len(room) and (normals @ (point - best) > room - 1e-9).any():  # a rule has cut the step short
            return self._constrained_point(surrogate, radius)
        return point

    def _constrained_point(self, surrogate: ValueSurrogate | ResidualSurrogate, radius: float) -> Array:
        best = self.elite.points[0]
        return constrained_point(self.space, self.frame, best, surrogate, self.constraints, radius, self.margin)

    def _is_repeat(self, state: SearchState, point: Array, origin: Array) -> bool:
        """Return whether a step from the whitened `origin` goes nowhere, or to a pending or a very recent point."""
        z = self.frame.whiten(point[None])
        length = np.linalg.norm(z - origin)
        if not length > JITTER:
            return True
        others = self.frame.whiten(np.vstack([state.pending().awaited, self.archive.results.points[-3:]]))
        return bool((squared_norms(others - z) < (REPEAT_DISTANCE * length) ** 2).any())

    def _remember_curvature(self, hessian: Array, curvatures: Array, axes: Array, new_results: int) -> None:
        """Keep the Hessian for the next fit, and pull the shape a little toward its inverse."""
        frame = self.frame
        largest = np.abs(curvatures).max()
        if not self.options["shape_memory"] or largest == 0:
            return
        whiten = frame.inverse_root * self.size
        self.curvature = whiten @ (hessian / largest) @ whiten
        logs = np.log(np.maximum(np.abs(curvatures) / largest, FLATTEST))
        rate = GAUSS_NEWTON_CURVATURE_RATE if self._is_gauss_newton else CURVATURE_RATE
        pull = min(0.2, rate * new_results * min(1, 20 / len(logs)))
        root = frame.root / self.size @ (axes * np.exp(pull * (logs.mean() - logs)))
        self.shape[np.ix_(frame.columns, frame.columns)] = root @ root.T

    def _screened_draws(self, state: SearchState, count: int) -> Array:
        """Draw several points for each one that is wanted, and keep those that the surrogate ranks best."""
        if not count:
            return np.empty((0, self.dimension))
        if not len(self.elite):
            return self._first_draws(count)
        affordable = SCREENING_WORK // (count * self.window * self.dimension)
        factor = 1 if self.surrogate is None else max(1, min(SCREENED, affordable))
        points = self.space.snap(self.draw(count * factor, self.rng))
        if factor == 1:
            return points
        is_known = np.zeros(len(points), bool)
        if self.space.discreteness:
            is_known = ~state.context.novelty.is_new(points)
        values, violations = self.predict(points)
        return points[np.lexsort((values, violations, is_known))[:count]]

    def _first_draws(self, count: int) -> Array:
        """Return Gaussian draws around the start. While they all fail they widen, until they cover the space."""
        points = self.space.sample(count, self.rng)
        values = self.archive.peek().values
        widening = 1.0
        if len(values) and not np.isfinite(values).any():
            widening = WIDENING ** min(len(values), 200)
            if widening * self.size >= WIDEST_FIRST_DRAWS:
                return points
        normal = widening * self.rng.standard_normal((count, len(self.frame.root)))
        points[:, self.frame.columns] = reflect(self.frame.unwhiten(normal))[:, self.frame.columns]
        return points

    def belief(self) -> Belief | None:
        if not len(self.elite):
            return None
        latest = self.archive.results.values[-self.elite_size :]
        return Belief(value=float(np.median(latest)), point=self.frame.centre)
