"""A narrow run: the t model follows the best of the archive, and the surrogate proposes a step."""

import math

import numpy as np

from ...common.arrays import Array, rank_weights, reflect, squared_norms, within
from ...models.categories import Categories
from ...models.frame import Frame
from ...models.surrogate import ResidualSurrogate, ValueSurrogate
from ...record.origin import Kind
from ...search.results import Results
from ...search.search import Search
from .archive import ResidualArchive
from .constrained import constrained_point
from .run import Ending, Estimate, Run, distinct_categories, first_ending, symmetric_roots
from .settings import NARROW, RUN, scaled
from .trust_region import newton_step, next_margin, next_radius, refined, valid_point
from .valley import Walk


class NarrowRun(Run):
    def __init__(self, search: Search, start: Array, width: float, scales: Array) -> None:
        space, d = search.space, search.dimension
        categories = min(int((space.levels[space.categorical] - 1).sum()), int(scaled(NARROW.categories, d)))
        super().__init__(search, start, width, scales, search.options["archive"] + categories // 2)
        self.residuals = ResidualArchive(d)
        self.shape = np.diag((scales / self.unit) ** 2)  # of the t distribution, with determinant one
        self.curvature: Array | None = None  # the last surrogate's Hessian
        self.radius = 1.0  # of the trust region, in typical lengths of a draw
        self.fixed = np.zeros(d, dtype=bool)
        self.queue, self.queue_kinds = np.empty((0, d)), np.empty(0)
        self.awaited = int(scaled(NARROW.opening, d)) + categories
        self.failed_steps = self.failure_streak = 0
        self.error = 0.0  # the surrogate's recent rank error
        self.rough_size = self.unit * float(np.interp(d, NARROW.rough_dimensions, NARROW.rough_sizes))
        self.margin = NARROW.first_margin
        self.record, self.record_time = (math.inf, math.inf), 0

    def learn(self, results: Results, residuals: Array | None, constraints: Array | None) -> None:
        super().learn(results, residuals, constraints)
        if residuals is not None and self.options["surrogate"]:
            self.residuals.add(results, residuals)
            self.awaited = self.awaited if len(self.elite) else self.dimension + 1

    def update(self, record: tuple[float, float]) -> None:
        if self.archive.unread < self.awaited:
            return
        news = self.archive.read()
        if len(self.elite):
            kinds = news.origins["kind"]
            self._adapt_width(news, kinds == Kind.DRAW)
            self._adapt_step(news, kinds == Kind.STEP)
            self._measure_error(news, (kinds == Kind.DRAW) & np.isfinite(news.values))
        results, self.awaited = self.archive.results, 1
        elite = results.best(self.archive.elite)
        if len(elite) < 2:
            self.ending = Ending.FAILING if self.archive.total > scaled(NARROW.failures, self.dimension) else None
            return
        self.elite = elite
        self._fit_distribution(len(news))
        self._check_progress(record)
        self._fit_surrogate()
        steps = self._step(len(news))
        wanted = 0 if len(steps) and isinstance(self.surrogate, ResidualSurrogate) else self._draws()
        draws = self._screened_draws(max(wanted, 1 - len(steps)))
        self.queue = np.vstack([steps, draws])
        self.queue_kinds = np.repeat([Kind.STEP, Kind.DRAW], [len(steps), len(draws)])
        self.awaited = len(self.queue)

    def propose(self, count: int) -> tuple[Array, Array]:
        points, kinds = self.queue[:count], self.queue_kinds[:count]
        self.queue, self.queue_kinds = self.queue[count:].copy(), self.queue_kinds[count:].copy()
        if missing := count - len(points):
            points, kinds = (
                np.vstack([points, self._screened_draws(missing)]),
                np.r_[kinds, np.full(missing, Kind.DRAW)],
            )
        return points, kinds

    def _draws(self) -> int:
        """How many draws go with a step: more while steps fail, once the run is old, and where a fit is costly."""
        d, is_old = self.dimension, self.archive.total > NARROW.old * self.dimension and not self.residuals.vectors
        least = math.ceil(min(d * d / NARROW.draws_by_square, d / NARROW.draws_by_dimension) - NARROW.draws_offset)
        most = NARROW.most_draws * max(least, 1)
        return most if is_old else min(least + self.failure_streak, most)

    def _beats(self, news: Results, rank: int) -> Array:
        violation, value = self.elite.violations[rank], self.elite.values[rank]
        return (news.violations < violation) | ((news.violations == violation) & (news.values < value))

    def _adapt_width(self, news: Results, draws: Array) -> None:
        """The width follows the share of draws that beat the elite's median."""
        if draws.any() and self.options["adapt_width"]:
            surplus = self._beats(news, len(self.elite) // 2)[draws].mean() - NARROW.success_share
            widest = NARROW.widest_in_batches if len(news) > self.archive.elite else NARROW.widest
            factor = math.exp(min(NARROW.width_rate * draws.sum(), 1) * surplus)
            self.widen = within(self.widen * factor, NARROW.narrowest, widest)

    def _adapt_step(self, news: Results, steps: Array) -> None:
        """The radius follows the steps that beat the best, and the margin those that broke a constraint."""
        if steps.any():
            rank = min(NARROW.late_rank, len(self.elite) - 1) if self.novelty.pending else 0
            success = bool(self._beats(news, rank)[steps].any())
            self.radius = next_radius(self.radius, success, isinstance(self.surrogate, ResidualSurrogate))
            self.failed_steps += not success
            self.failure_streak = 0 if success else self.failure_streak + 1
            missed = (news.violations[steps] > 0).any() and self.elite.violations[0] == 0
            self.margin = next_margin(self.margin, bool(missed))

    def _measure_error(self, news: Results, draws: Array) -> None:
        if isinstance(self.surrogate, ValueSurrogate) and draws.any():
            errors = self.surrogate.rank_errors(self.frame.to_round(news.points[draws]), news.values[draws])
            rate = min(NARROW.largest_rate, len(errors) / scaled(NARROW.error_memory, self.dimension))
            self.error += rate * (errors.mean() - self.error)

    def _fit_distribution(self, news: int) -> None:
        """The centre and the size come from the elite; the shape has a memory."""
        space, points, weights = self.space, self.elite.points, rank_weights(len(self.elite))
        # A discrete parameter on which the elite agrees leaves the model, until a mutation of it succeeds.
        # So does one that may be inactive.
        varied = (
            ~(space.discrete | space.conditional)
            | (points != points[0]).any(0)
            | (self.archive.total < 2 * self.archive.elite)
        )
        columns, mean = np.flatnonzero(varied & ~space.categorical), weights @ points
        block, spread = np.ix_(columns, columns), (points - mean)[:, columns]
        scatter, (root, whiten) = (spread.T * weights) @ spread, (np.empty((0, 0)),) * 2
        if len(columns):
            if np.array_equal(columns, self.frame.columns):
                whiten = self.frame.whiten * self.size
            else:
                self._change_columns(columns, scatter)
                whiten = symmetric_roots(self.shape[block], unit_volume=True)[1]
            variance = max(weights @ squared_norms(spread @ whiten) / len(columns), 1e-30)
            rate = NARROW.shape_rate if self.archive.total > NARROW.young * self.dimension else NARROW.young_rate
            rate = min(NARROW.largest_rate, rate * news * min(1, NARROW.shape_dimension / len(columns)))
            kept = (1 - rate) * self.shape[block] if self.options["shape_memory"] else rate * np.eye(len(columns))
            root, whiten = symmetric_roots(kept + rate * scatter / variance, unit_volume=True)
            self.shape[block], self.size = root @ root, math.sqrt(variance)
        centre = np.where(varied & ~space.categorical, mean, points[0])
        self.frame = Frame(
            centre, columns, root * self.size, whiten / self.size, distinct_categories(self.space, varied)
        )
        self.fixed = ~varied
        self.curvature = self.curvature if len(columns) else None
        if space.categorical.any():
            self.categories = Categories.fit(points[:, space.categorical], self.category_levels(), weights, 0.0)
            for chances, free in zip(self.categories.probabilities, varied[space.categorical], strict=True):
                chances += free * NARROW.category_floor * (1 / len(chances) - chances)

    def _change_columns(self, columns: Array, scatter: Array) -> None:
        added = ~np.isin(columns, self.frame.columns)
        self.shape[columns[added]] = self.shape[:, columns[added]] = 0
        self.shape[columns[added], columns[added]] = scatter.diagonal()[added] / self.size**2
        self.curvature = None

    def _check_progress(self, record: tuple[float, float]) -> None:
        elite, now = self.elite, self.archive.total
        best = (float(elite.violations[0]), float(elite.values[0]))
        fitting = bool(self.residuals.vectors)
        tolerance = (NARROW.fit_tolerance if fitting else NARROW.tolerance) * min(abs(best[1]), 1e300)
        if best < (self.record[0], self.record[1] - NARROW.least_progress * tolerance):
            self.record, self.record_time = best, now
        patience = scaled(NARROW.fit_patience if fitting else NARROW.patience, self.dimension)
        is_comparable = len(elite) == self.archive.elite and elite.violations[-1] == best[0]
        spread = float(elite.values[-1]) - best[1] if is_comparable else math.nan
        is_rough = self.error > NARROW.rough_error and self.size < self.rough_size
        self.ending = first_ending(
            (Ending.NO_PROGRESS, now - self.record_time > patience),
            (Ending.ROUGH, is_rough and self.radius < NARROW.striding_radius),
            (Ending.LEVEL, spread <= tolerance),
            (Ending.HOPELESS, best[0] == record[0] and spread < NARROW.hopeless * (best[1] - record[1])),
            (Ending.COLLAPSED, self.size < RUN.least_size),
        )

    def _fit_surrogate(self) -> None:
        def in_model(points: Array) -> Array:
            return np.flatnonzero((points[:, self.fixed] == self.frame.centre[self.fixed]).all(1))

        fits, self.fitted_frame, self.constraints = in_model(self.residuals.points), self.frame, None
        has_residuals = (
            len(fits) > len(self.frame.root) > 0 and self.residuals.keys[fits, 1].min() <= self.elite.values[0]
        )
        # Near a minimum with large residuals Gauss-Newton crawls, so after a failed step the values get a turn.
        large = (
            self.elite.values[-1] < NARROW.large_residuals * self.elite.values[0] and self.archive.total > self.window
        )
        has_residuals = has_residuals and not (large and self.failed_steps % 4 >= 2)
        if not has_residuals or self.archive.constraints.size or np.isinf(self.archive.results.values).any():
            quadratic = within(NARROW.quadratic_weight * self.dimension**2, *NARROW.quadratic_limits)
            self.fit_surrogate(in_model(self.archive.results.points), self.window, self.curvature, quadratic, 0.0)
        if has_residuals:
            z, vectors = self.frame.to_round(self.residuals.points[fits]), self.residuals.vectors
            self.surrogate = ResidualSurrogate(self.frame, z, np.array([vectors[index] for index in fits]))

    def _step(self, news: int) -> Array:
        """The surrogate's minimum near the best point, unless that is known or pending already."""
        frame, best, d, nothing = self.frame, self.elite.points[0], len(self.frame.root), self.queue[:0]
        if self.surrogate is None or not d:
            return nothing
        origin, radius = frame.to_round(best[None])[0], math.sqrt(d) * self.radius
        gradient, hessian = self.surrogate.derivatives(origin)
        gradient, hessian = gradient[:d], hessian[:d, :d]
        if not np.isfinite(hessian.sum() + gradient.sum()):
            return nothing
        curvatures, axes = np.linalg.eigh(hessian)
        self._remember_curvature(hessian, curvatures, axes, news)
        if self.constraints is not None:
            point = constrained_point(self.space, frame, best, self.surrogate, self.constraints, radius, self.margin)
        else:
            step = newton_step(gradient, curvatures, axes, radius)
            if d <= NARROW.refined_up_to:
                step, gradient, hessian = refined(self.surrogate, origin, step, gradient, hessian, radius)
            step = step * (1 + NARROW.jitter * self.rng.standard_normal(d))
            point = valid_point(self.space, frame, best, step, gradient, hessian, radius)
            normals, room = self.space.walls(best)
            if len(room) and (normals @ (point - best) > room - NARROW.touching).any():
                point = constrained_point(self.space, frame, best, self.surrogate, None, radius, self.margin)
        if self.space.gate is not None:
            point = self.space.snap(point[None], gated=True)[0]
        z = frame.to_round(point[None])
        length = squared_norms(z - origin)[0]
        pending = self.space.to_unit(self.novelty.pending.table(NARROW.compared_pending).rows)
        others = frame.to_round(np.vstack([pending, self.archive.results.points[-NARROW.compared_latest :]]))
        if not length > NARROW.least_step or (squared_norms(others - z) < NARROW.repeat_distance * length).any():
            self.radius = max(self.radius * NARROW.repeat_factor, NARROW.least_radius)
            return nothing
        return point[None]

    def _remember_curvature(self, hessian: Array, curvatures: Array, axes: Array, news: int) -> None:
        """Keep the Hessian for the next fit, and pull the shape a little toward its inverse."""
        frame, largest = self.frame, np.abs(curvatures).max()
        if self.options["shape_memory"] and largest > 0:
            whiten = frame.whiten * self.size
            self.curvature = whiten @ (hessian / largest) @ whiten
            logs = np.log(np.maximum(np.abs(curvatures) / largest, NARROW.flattest))
            rate = NARROW.fit_curvature_rate if isinstance(self.surrogate, ResidualSurrogate) else NARROW.curvature_rate
            pull = min(NARROW.largest_pull, rate * news * min(1, NARROW.curvature_dimension / len(logs)))
            root = frame.root / self.size @ (axes * np.exp(pull * (logs.mean() - logs)))
            self.shape[np.ix_(frame.columns, frame.columns)] = root @ root.T

    def _screened_draws(self, count: int) -> Array:
        if not len(self.elite):
            return self._opening(count)
        if not count:
            return self.queue[:0]
        affordable = NARROW.screening_work // (count * self.window * self.dimension)
        factor = 1 if self.surrogate is None else max(1, min(NARROW.screened, affordable))
        points = self.space.snap(self.draw(count * factor, self.rng))
        if factor == 1:
            return points
        known = ~self.novelty.is_new(points) if self.space.discrete.any() else np.zeros(len(points))
        return points[np.lexsort((*self.predict(points), known))[:count]]

    def _opening(self, count: int) -> Array:
        """Gaussian draws around the start; uniform ones once those have all failed."""
        points = self.space.sample(count, self.rng)
        if not len(self.archive.results) or np.isfinite(self.archive.results.values).any():
            normal = self.rng.standard_normal((count, len(self.frame.root)))
            points[:, self.frame.columns] = reflect(self.frame.from_round(normal))[:, self.frame.columns]
        return points

    def start_walk(self) -> Walk | None:
        """From the best point, along the shape's axes, in the continuous parameters that are not on a bound."""
        elite, best = self.elite, self.elite.points[:1].ravel()
        if not len(elite) or not 0 < (fall := float(elite.values[-1]) - float(elite.values[0])) < 1e100:
            return None
        columns = np.flatnonzero(~self.space.discrete & ~self.fixed & (best > 0) & (best < 1))
        if not len(columns):
            return None
        axes = np.zeros((len(columns), self.dimension))
        axes[:, columns] = self.size * symmetric_roots(self.shape[np.ix_(columns, columns)])[0]
        return Walk(self.space, best, float(elite.values[0]), axes, fall)

    def take_over(self, walk: Walk, arrival: Results, age: int) -> None:
        """Begin where a walk ended, with the length of its last step and the shape of its axes."""
        columns, scatter = self.frame.columns, walk.axes.T @ walk.axes * walk.reach**2 / len(walk.axes)
        walked = scatter.diagonal() > 0
        scatter[~walked, ~walked] = scatter.diagonal()[walked].min(initial=1.0)
        root, whiten = symmetric_roots(scatter[np.ix_(columns, columns)], unit_volume=True)
        self.size = within(math.sqrt(scatter.trace() / squared_norms(root).sum()), RUN.least_size, 1)
        self.shape[np.ix_(columns, columns)] = root @ root
        self.frame = Frame(walk.point.copy(), columns, root * self.size, whiten / self.size, [])
        self.learn(arrival, None, None)
        self.archive.total = self.record_time = age

    def estimate(self) -> Estimate | None:
        if not len(self.elite):
            return None
        return float(np.median(self.archive.results.values[-self.archive.elite :])), self.frame.centre
