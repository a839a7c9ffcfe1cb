"""The survey: one Gaussian process of all results, over the whole space, that ranks the t model's draws."""

import copy
import itertools
from collections.abc import Callable

import numpy as np
from scipy.spatial.distance import cdist

from ...common.arrays import Array, keys_of
from ...common.state import Stateful
from ...models.process import Posterior, Process
from ...models.regression import REGRESSION, Regression, Warp
from ...search.results import OUTSIDE, Results
from ...search.search import Search
from .archive import Archive
from .opening import covering
from .promise import FrontPromise, Limits, Promise
from .run import Estimate
from .settings import FRONT, SURVEY


class Survey(Stateful):
    def __init__(self, search: Search, start: Array, scales: Array) -> None:
        self.search, self.space = search, search.space
        self.start, self.scales = start, scales
        self.archive = Archive(search.dimension, SURVEY.latest, SURVEY.best)
        sharpest = REGRESSION.bends[-1] if search.objectives == 1 else FRONT.sharpest_bend
        self.regressions = [Regression(self.space.categorical, sharpest) for _ in range(search.objectives)]
        self.limits, self.limits_fitted = Process(self.space.categorical), 0
        self.successes, self.is_flat = 0, True  # all that succeeded have the same value and violation
        self.first_result = np.empty(0)

    def learn(self, results: Results, constraints: Array | None) -> None:
        self.archive.add(results, constraints)
        keys = np.column_stack([results.values, results.violations])[results.violations < np.inf]
        self.successes += int(np.count_nonzero(keys[:, -1] != OUTSIDE))
        if self.is_flat and len(keys):
            self.first_result = self.first_result if len(self.first_result) else keys[0].copy()
            self.is_flat = bool((keys == self.first_result).all())

    def coordinates(self, points: Array) -> Array:
        """The models' coordinates, in which the part of the box that the search begins in has unit size."""
        return ((points - self.start * ~self.space.categorical) / self.scales).clip(-1e3, 1e3)

    def propose(self, count: int, noisy: bool) -> Array:
        """At most `count` points, one after another, each chosen as if those before it were out."""
        self.archive.read()
        results, space = self.archive.results, self.space
        out = space.to_unit(self.search.novelty.pending.table(SURVEY.pending).rows)
        if self.is_flat or self.archive.total < SURVEY.opening:
            return self._cover(count, np.vstack([results.points, out]))
        count = min(count, SURVEY.batch, SURVEY.pending - len(out))
        if count <= 0:
            return out[:0]
        promise: Promise | FrontPromise
        promise, parents = (
            self.promise(results, noisy)[:2] if self.search.objectives == 1 else self._front_promise(results, noisy)
        )
        limits, batch = self._limits(results), out[:0]
        for point in self.coordinates(results.points[results.violations == np.inf][-SURVEY.pending :]):
            promise.suppose(point, succeeds=False)
        for point in self.coordinates(out):
            promise.suppose(point)

        def merit(points: Array) -> Array:
            z = self.coordinates(points)
            return promise.log_gain(z) + (0 if limits is None else limits.log_chance(z))

        for _ in range(count):
            ranked = self._climb(merit, parents, self.search.rng, batch, explore=True)
            batch = np.vstack([batch, self.search.novelty.first_new(ranked)])
            promise.suppose(self.coordinates(batch[-1]))
        return batch

    def promise(self, results: Results, noisy: bool) -> tuple[Promise, Array, Warp]:
        """And the points to draw around, and the values' warp."""
        good = results[np.isfinite(results.values) & (results.violations < np.inf)]
        good = (
            good if len(good) else Results(results.points, np.zeros(len(results)), results.violations, results.origins)
        )
        posterior, warp = self.regressions[0].given(
            self.coordinates(good.points), good.values, noisy, self.archive.total
        )
        promise = Promise(
            posterior,
            good.violations == 0 if (good.violations != OUTSIDE).any() else None,
            SURVEY.noisy_boldness if noisy else SURVEY.boldness,
        )
        parents = promise.parents if (good.violations == 0).any() else good.order()[: SURVEY.parents]
        return promise, good.points[parents], warp

    def _front_promise(self, results: Results, noisy: bool) -> tuple[FrontPromise, Array]:
        """An objective is modelled wherever it succeeded, even if another failed there."""
        models, x = [], self.coordinates(results.points)
        for regression, values in zip(self.regressions, results.values.T, strict=True):
            good = np.isfinite(values) if np.isfinite(values).any() else np.ones(len(x), bool)
            models.append(regression.given(x[good], np.nan_to_num(values[good]), noisy, self.archive.total))
        feasible = results.violations == 0
        promise = FrontPromise(models, x[feasible], self.search.settings.objectives.worst_losses)
        return promise, results.points[feasible][promise.parents] if feasible.any() else results.points[
            results.order()[: SURVEY.parents]
        ]

    def _limits(self, results: Results) -> Limits | None:
        """One more process for the constraints and for failure, if there are any."""
        failed, constraints = results.violations == np.inf, self.archive.constraints[:, : SURVEY.constraints]
        columns = [np.where(failed, 1.0, -1.0)] * bool(failed.any())
        for column in constraints.T[(constraints > 0).any(0)]:
            known = np.abs(column) < 1e150
            if known.any():  # asinh tames huge values, and keeps the sign
                tamed = np.arcsinh(column[known] / max(np.median(np.abs(column[known])), 1e-150))
                columns.append(np.full(len(column), np.median(tamed)))
                columns[-1][known] = tamed
        if not columns:
            return None
        outputs, x, noises = np.column_stack(columns), self.coordinates(results.points), np.ones(len(results))
        centres, spreads = outputs.mean(0), outputs.std(0) + 1e-9
        outputs = (outputs - centres) / spreads
        if self.archive.total >= REGRESSION.refit_growth * self.limits_fitted:
            self.limits.fit(x, outputs, noises)
            self.limits_fitted = self.archive.total
        return Limits(Posterior(self.limits, x, outputs, noises), -centres / spreads)

    def _anywhere(self, count: int, centre: Array, rng: np.random.Generator, reach: float = 1.0) -> Array:
        sides = np.minimum(reach * self.scales, 1)
        if self.space.region is not None and (self.search.start is None or sides.min() == 1):
            return self.space.sample(count, rng, gated=count <= SURVEY.covering_choice)
        return np.clip(centre - sides / 2, 0, 1 - sides) + sides * rng.random((count, len(sides)))

    def _cover(self, count: int, taken: Array) -> Array:
        """While nothing differs, the part that is covered doubles with each opening's worth of results."""
        rng, batch = self.search.rng, taken[:0]
        reach = 2.0 ** min(self.archive.total // SURVEY.opening, 60)
        if not len(taken):
            batch = self.space.snap(self.start[None])
        while len(batch) < min(count, SURVEY.covered - len(taken)):
            candidates = self._anywhere(SURVEY.covering_choice, self.start, rng, reach)
            ranked = covering(self.space, np.vstack([taken, batch]), candidates, self.scales, rng)
            batch = np.vstack([batch, self.search.novelty.first_new(ranked)])
        return np.vstack([batch, self._anywhere(count - len(batch), self.start, rng, reach)])

    def draws(self, parents: Array, width: float, count: int, rng: np.random.Generator) -> Array:
        """t steps of many lengths in some coordinates of the parents. A category is drawn anew now and then."""
        space, d = self.space, self.space.dimension
        points, dof = parents[rng.integers(len(parents), size=count)], min(self.search.options["dof"], 1e6)
        moved = rng.random(points.shape) < np.where(space.categorical, 1 / d, max(SURVEY.moved, 2 / d))
        widths = np.maximum(width * self.scales * 10 ** rng.uniform(-1, 0, (count, 1)), SURVEY.cells / space.levels)
        steps = widths * rng.standard_t(max(dof, 1), points.shape)
        return np.where(moved, np.where(space.categorical, rng.random(points.shape), points + steps), points)

    def _climb(
        self, merit: Callable[[Array], Array], parents: Array, rng: np.random.Generator, batch: Array, explore: bool
    ) -> Array:
        """An EDA on the models alone: rounds of ever narrower draws around the best so far. Returns the best first."""
        fresh = self.draws(parents, SURVEY.widths[0], SURVEY.first_draws, rng)
        fresh = np.vstack([fresh, self._anywhere(SURVEY.uniform_draws, parents[0], rng) if explore else parents])
        points, merits = parents[:0], np.empty(0)
        for width in (*SURVEY.widths, 0):
            fresh = self.space.snap(fresh)
            if explore and self.space.discrete.any():
                fresh = fresh[list(dict(zip(keys_of(fresh), range(len(fresh)), strict=True)).values())]
                is_new = self.search.novelty.is_new(fresh) & cdist(fresh, np.vstack([points, batch])).all(1)
                fresh = fresh[is_new] if is_new.any() or len(points) else fresh
            points, merits = np.vstack([points, fresh]), np.concatenate([merits, merit(fresh)])
            order = self._allowed_first(points, (-merits).argsort(kind="stable"))
            if width:
                points, merits = points[order[: SURVEY.kept]], merits[order[: SURVEY.kept]]
                fresh = self.draws(points, width, SURVEY.later_draws, rng)
        return points[order]

    def _allowed_first(self, points: Array, order: Array) -> Array:
        """Asks the user's function about no more points than it takes."""
        if (gate := self.space.gate) is None:
            return order
        rows = self.space.from_unit(points[order[: SURVEY.gated]], gated=False)
        passing = (index for index, row in zip(order, rows, strict=False) if gate.passes(row[None])[0])
        return np.array(list(itertools.islice(passing, SURVEY.kept)) or order)

    def best_bet(self, results: Results, noisy: bool) -> Estimate | None:
        """The best value that the model expects, and where; None if the results seem exact. Changes nothing."""
        if self.is_flat or self.successes < SURVEY.opening or not (results.violations == 0).any():
            return None
        looking = copy.copy(self)
        looking.regressions = copy.deepcopy(self.regressions)
        promise, parents, warp = looking.promise(results, noisy)
        posterior = promise.posterior
        if not noisy and posterior.process.noise < SURVEY.negligible_noise:
            return None
        if not noisy or (results.violations > OUTSIDE).any():  # only what was tried is known to be feasible
            return float(warp.values(np.array(promise.best))), parents[0]

        def merit(points: Array) -> Array:
            means, deviation = posterior.predict(self.coordinates(points))
            return -means[:, 0] - SURVEY.caution * deviation

        point = self._climb(merit, parents, np.random.default_rng(0), parents[:0], explore=False)[:1]
        return float(warp.values(-merit(point))[0]), point[0]
