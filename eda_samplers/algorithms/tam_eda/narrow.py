"""A narrow run: the t model follows the best of the archive, and the surrogate proposes a step."""

import math

import numpy as np

from ...arrays import Array, rank_weights, reflect, squared_norms
from ...models.categories import Categories
from ...models.frame import Frame
from ...models.surrogate import ResidualSurrogate, ValueSurrogate
from ...results import Results
from ...search import Search
from .archive import ResidualArchive
from .run import DRAW, KINDS, STEP, Run, symmetric_roots
from .trust_region import constrained_point, newton_step, refined, valid_point

MIN_RADIUS = 0.05


class NarrowRun(Run):
    def __init__(self, search: Search, start: Array, width: float) -> None:
        space, d = search.space, search.dimension
        categories = min(int((space.levels[space.categorical] - 1).sum()), 5 * d + 10)  # each needs to be seen
        super().__init__(search, start, width, search.options["archive"] + categories // 2)
        self.residuals = ResidualArchive(d)
        self.shape = np.eye(d)  # of the t distribution, with determinant one
        self.curvature: Array | None = None  # the last surrogate's Hessian
        self.radius = 1.0  # of the trust region, in typical lengths of a draw
        self.fixed = np.zeros(d, dtype=bool)
        self.queue, self.queue_kinds = np.empty((0, d)), np.empty(0)
        self.awaited = d + 3 + categories
        self.failed_steps = self.failure_streak = 0
        self.error = 0.0  # the surrogate's recent rank error
        self.margin = 1e-2  # how far inside the predicted constraints a step stays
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
        self._adapt_to_success(news)
        results, self.awaited = self.archive.results, 1
        elite = results.best(self.archive.elite)
        if len(elite) < 2:
            self.stalled = self.archive.total > 3 * self.dimension + 10
            return
        self.elite = elite
        self._fit_distribution(len(news))
        self._check_progress(record)
        self._fit_surrogate()
        steps = self._step(len(news))
        wanted = 0 if len(steps) and isinstance(self.surrogate, ResidualSurrogate) else self._draws()
        draws = self._screened_draws(max(wanted, 1 - len(steps)))
        self.queue = np.vstack([steps, draws])
        self.queue_kinds = np.repeat([STEP, DRAW], [len(steps), len(draws)])
        self.awaited = len(self.queue)

    def propose(self, count: int) -> tuple[Array, Array]:
        points, kinds = self.queue[:count], self.queue_kinds[:count]
        self.queue, self.queue_kinds = self.queue[count:].copy(), self.queue_kinds[count:].copy()
        if missing := count - len(points):
            points, kinds = np.vstack([points, self._screened_draws(missing)]), np.r_[kinds, np.full(missing, DRAW)]
        return points, kinds

    def _draws(self) -> int:
        """How many draws go with a step: more while steps fail, once the run is old, and where a fit is costly."""
        d, is_old = self.dimension, self.archive.total > 60 * self.dimension and not self.residuals.vectors
        least = math.ceil(min(d * d / 250, d / 3) - 0.2)
        most = 3 * max(least, 1)
        return most if is_old else min(least + self.failure_streak, most)

    def _adapt_to_success(self, news: Results) -> None:
        """The width follows the share of draws that beat the elite's median, and the radius the steps that beat all."""
        if not len(self.elite):
            return

        def beats(rank: int) -> Array:
            violation, value = self.elite.violations[rank], self.elite.values[rank]
            return (news.violations < violation) | ((news.violations == violation) & (news.values < value))

        draws, steps = news.tags % KINDS == DRAW, news.tags % KINDS == STEP
        if draws.any() and self.options["adapt_width"]:
            surplus = beats(len(self.elite) // 2)[draws].mean() - 0.25
            # A batch that can replace the whole elite passes its width on to the next model, which then cannot shrink.
            widest = 1.4 if len(news) > self.archive.elite else 5
            self.widen = min(max(self.widen * math.exp(min(0.1 * draws.sum(), 1) * surplus), 0.7), widest)
        if steps.any():
            # While points are out, a step is older than the best results, and need only beat the third best.
            success = beats(min(2, len(self.elite) - 1) if self.novelty.pending else 0)[steps].any()
            grow, shrink = (2, 0.5) if isinstance(self.surrogate, ResidualSurrogate) else (1.7, 0.7)
            self.radius = min(max(self.radius * (grow if success else shrink), MIN_RADIUS), 4)
            self.failed_steps += not success
            self.failure_streak = 0 if success else self.failure_streak + 1
            missed = (news.violations[steps] > 0).any() and self.elite.violations[0] == 0
            self.margin = min(max(self.margin * (5 if missed else 0.5), 1e-8), 0.3)
        if isinstance(self.surrogate, ValueSurrogate) and (draws := draws & np.isfinite(news.values)).any():
            errors = self.surrogate.rank_errors(self.frame.to_round(news.points[draws]), news.values[draws])
            self.error += min(0.5, len(errors) / (6 * self.dimension + 20)) * (errors.mean() - self.error)

    def _fit_distribution(self, news: int) -> None:
        """The centre and the size come from the elite; the shape has a memory."""
        space, points, weights = self.space, self.elite.points, rank_weights(len(self.elite))
        # A discrete parameter on which the elite agrees leaves the model, until a mutation of it succeeds.
        varied = ~space.discrete | (points != points[0]).any(0) | (self.archive.total < 2 * self.archive.elite)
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
            # At first the elite is little more than the opening sample, and its shape is noise.
            rate = 0.035 if self.archive.total > 20 * self.dimension else 0.005
            rate = min(0.5, rate * news * min(1, 10 / len(columns)))
            kept = (1 - rate) * self.shape[block] if self.options["shape_memory"] else rate * np.eye(len(columns))
            root, whiten = symmetric_roots(kept + rate * scatter / variance, unit_volume=True)
            self.shape[block], self.size = root @ root, math.sqrt(variance)
        centre = np.where(varied & ~space.categorical, mean, points[0])
        self.frame = Frame(centre, columns, root * self.size, whiten / self.size, self.indicators(varied))
        self.fixed = ~varied
        if space.categorical.any():
            self.categories = Categories.fit(points[:, space.categorical], self.category_levels(), weights, 0.0)
            for chances, free in zip(self.categories.probabilities, varied[space.categorical], strict=True):
                chances += free * 0.2 * (1 / len(chances) - chances)

    def _change_columns(self, columns: Array, scatter: Array) -> None:
        added = ~np.isin(columns, self.frame.columns)
        self.shape[columns[added]] = self.shape[:, columns[added]] = 0
        self.shape[columns[added], columns[added]] = scatter.diagonal()[added] / self.size**2
        self.curvature = None

    def _check_progress(self, record: tuple[float, float]) -> None:
        elite, now = self.elite, self.archive.total
        best = (float(elite.violations[0]), float(elite.values[0]))
        # A sum of squares has no offset, so its last digits are not worth evaluations.
        fitting = bool(self.residuals.vectors)
        tolerance = (1e-7 if fitting else 1e-12) * min(abs(best[1]), 1e300)
        if best < (self.record[0], self.record[1] - 10 * tolerance):
            self.record, self.record_time = best, now
        self.stalled = now - self.record_time > (8 if fitting else 20) * self.dimension + 20
        self.stalled |= self.error > 0.25 and self.size < 5e-4  # anything smooth would be predictable at this size
        if len(elite) == self.archive.elite and elite.violations[-1] == best[0]:
            spread = float(elite.values[-1]) - best[1]
            hopeless = best[0] == record[0] and spread < 1e-4 * (best[1] - record[1])
            self.converged = hopeless or spread <= tolerance
        self.converged |= self.size < 1e-13

    def _fit_surrogate(self) -> None:
        def in_model(points: Array) -> Array:
            return np.flatnonzero((points[:, self.fixed] == self.frame.centre[self.fixed]).all(1))

        fits, self.fitted_frame, self.constraints = in_model(self.residuals.points), self.frame, None
        has_residuals = (
            len(fits) > len(self.frame.root) > 0 and self.residuals.keys[fits, 1].min() <= self.elite.values[0]
        )
        # Near a minimum with large residuals Gauss-Newton crawls, so after a failed step the values get a turn.
        large = self.elite.values[-1] < 1.1 * self.elite.values[0] and self.archive.total > self.window
        has_residuals = has_residuals and not (large and self.failed_steps % 4 >= 2)
        if not has_residuals or self.archive.constraints.size or np.isinf(self.archive.results.values).any():
            quadratic = min(max(0.6 * self.dimension**2, 60), 400)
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
            if d <= 30:  # each round factorizes a matrix
                step, gradient, hessian = refined(self.surrogate, origin, step, gradient, hessian, radius)
            # A trace of randomness, so that two optimizers with the same results never propose the same point.
            step = step * (1 + 1e-7 * self.rng.standard_normal(d))
            point = valid_point(self.space, frame, best, step, gradient, hessian, radius)
        z = frame.to_round(point[None])
        length = squared_norms(z - origin)[0]
        others = np.vstack([self.space.to_unit(self.novelty.pending.newest(64)), self.archive.results.points[-3:]])
        if not length > 1e-14 or (squared_norms(frame.to_round(others) - z) < 1e-2 * length).any():
            self.radius = max(self.radius * 0.8, MIN_RADIUS)
            return nothing
        return point[None]

    def _remember_curvature(self, hessian: Array, curvatures: Array, axes: Array, news: int) -> None:
        """Keep the Hessian for the next fit, and pull the shape a little toward its inverse."""
        frame, largest = self.frame, np.abs(curvatures).max()
        if self.options["shape_memory"] and largest > 0:
            whiten = frame.whiten * self.size
            self.curvature = whiten @ (hessian / largest) @ whiten
            logs = np.log(np.maximum(np.abs(curvatures) / largest, 1e-3))
            rate = 0.02 if isinstance(self.surrogate, ResidualSurrogate) else 0.05
            pull = min(0.2, rate * news * min(1, 20 / len(logs)))
            root = frame.root / self.size @ (axes * np.exp(pull * (logs.mean() - logs)))
            self.shape[np.ix_(frame.columns, frame.columns)] = root @ root.T

    def _screened_draws(self, count: int) -> Array:
        if not len(self.elite):
            return self._opening(count)
        if not count:
            return self.queue[:0]
        factor = 1 if self.surrogate is None else max(1, min(8, 20_000_000 // (count * self.window * self.dimension)))
        points = self.space.snap(self.draw(count * factor, self.rng))
        if factor == 1:
            return points
        known = ~self.novelty.is_new(points) if self.space.discrete.any() else np.zeros(len(points))
        return points[np.lexsort((*self.predict(points), known))[:count]]

    def _opening(self, count: int) -> Array:
        """Gaussian draws around the start; uniform ones once those have all failed."""
        points = self.rng.random((count, self.dimension))
        if not len(self.archive.results):
            normal = self.rng.standard_normal((count, len(self.frame.root)))
            points[:, self.frame.columns] = reflect(self.frame.from_round(normal))[:, self.frame.columns]
        return points

    def estimate(self) -> tuple[float, Array] | None:
        if not len(self.elite):
            return None
        return float(np.median(self.archive.results.values[-self.archive.elite :])), self.frame.centre
