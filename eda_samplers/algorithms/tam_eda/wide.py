"""A wide run: large generations, ranked mostly by the surrogate, that see through local minima, steps and noise.

Its model keeps no elite, so one lucky point cannot hold it. The size and the shape follow the cumulated steps of the
centre and the ranked draws, with the learning rates of Hansen's CMA-ES tutorial (arXiv:1604.00772).
"""

import math

import numpy as np
from scipy.spatial.distance import cdist

from ...common.arrays import Array, squared_norms, within
from ...models.categories import Categories
from ...models.frame import Frame
from ...models.surrogate import ValueSurrogate
from ...record.origin import Kind
from ...search.results import Results
from ...search.search import Search
from .run import Ending, Estimate, Run, distinct_categories, first_ending, symmetric_roots
from .settings import RUN, WIDE, scaled


class Rates:
    """The tutorial's default parameters, for a selection that is worth `mass` points."""

    def __init__(self, d: int, mass: float) -> None:
        self.size = (mass + 2) / (d + mass + 5)  # c_sigma
        self.damping = 1 + self.size + 2 * max(0, math.sqrt((mass - 1) / (d + 1)) - 1)  # d_sigma
        self.path = (4 + mass / d) / (d + 4 + 2 * mass / d)  # c_c
        self.path_share = 2 / ((d + 1.3) ** 2 + mass)  # c_1
        self.draws_share = min(1 - self.path_share, 2 * (mass - 1.75 + 1 / mass) / ((d + 2) ** 2 + mass))  # c_mu


class WideRun(Run):
    def __init__(self, search: Search, start: Array, width: float, scales: Array, population: int, noisy: bool) -> None:
        super().__init__(search, start, width, scales, population)
        d = len(self.frame.root)
        self.dof *= WIDE.lighter_tails * self.dimension
        self.population, self.noisy = population, noisy
        self.shape = (self.frame.root / self.size) ** 2
        self.size_path, self.shape_path = np.zeros(d), np.zeros(d)
        self.error = WIDE.first_error
        self.generation, self.record, self.record_generation = 0, (math.inf, math.inf), 0
        self.average, self.typical = start, math.inf
        self._breed()

    def _breed(self) -> None:
        """A generation, best predicted first. Only the first `awaited` are evaluated: fewer the better the ranking."""
        self.draws = self.draw(self.population, self.rng)
        self.handed_out, self.awaited = 0, self.population
        if self.surrogate is not None:
            share = max(WIDE.least_share, self.error + WIDE.spare_share)
            self.awaited = max(WIDE.least_evaluated, math.ceil(share * self.population))

    def propose(self, count: int) -> tuple[Array, Array]:
        points = self.draws[self.handed_out : self.handed_out + count]
        self.handed_out += len(points)
        if len(points) < count:
            points = np.vstack([points, self.draw(count - len(points), self.rng)])
        return points.clip(0, 1), np.full(count, Kind.DRAW)

    def update(self, record: tuple[float, float]) -> None:
        if self.archive.unread < self.awaited:
            return
        news = self.archive.read()
        self.elite = self.archive.results.best(1)
        self._measure_error(news)
        useful = len(news) <= WIDE.most_fitted and self.window >= 2 * self.dimension
        everything, size = np.arange(len(self.archive.results) * useful), max(self.window, len(news))
        if self.noisy:
            quadratic, smoothing = WIDE.noisy_quadratic_weight, WIDE.noisy_smoothing
            self.fit_surrogate(everything, size, None, quadratic, smoothing, len(news), WIDE.luck_fence)
        else:
            self.fit_surrogate(everything, size, None, WIDE.quadratic_weight, 0.0, len(news))
        if self.surrogate is None or len(news) >= self.population:
            ranked = news.points[news.order()]
        else:
            ranked = self.draws[self._corrected(self._predicted_order(self.draws), news)]
        self._move(ranked)
        if (
            len(leader := news.best(1))
            and leader.origins["kind"][0] == Kind.NEIGHBOUR
            and leader.values[0] == self.elite.values[0]
        ):
            self.frame.centre[self.space.discrete] = leader.points[0, self.space.discrete]
        self._check_progress(news, record)
        self._breed()
        self.draws = self.draws[self._predicted_order(self.draws)]

    def _predicted_order(self, draws: Array) -> Array:
        """Draws outside the box count as the nearest point inside, plus a penalty."""
        inside = draws.clip(0, 1)
        values, violations = self.predict(self.space.snap(inside))
        outside = squared_norms((draws - inside)[:, self.frame.columns] @ self.frame.whiten) / self.dimension
        return np.lexsort((values + (np.median(values) - values.min()) * outside, violations))

    def _corrected(self, order: Array, news: Results) -> Array:
        """The draws whose results are in swap places among themselves into their true order."""
        if not self.handed_out or self.noisy:
            return order
        distances = cdist(news.points[news.order()], self.space.snap(self.draws[: self.handed_out]), "chebyshev")
        matches = distances.argmin(1)[distances.min(1) <= WIDE.match * np.abs(self.frame.root).max(initial=0)]
        evaluated = list(dict.fromkeys(matches.tolist()))
        order[np.isin(order, evaluated)] = evaluated
        return order

    def _measure_error(self, news: Results) -> None:
        if isinstance(self.surrogate, ValueSurrogate):
            points, values = news.points[-WIDE.error_sample :], news.values[-WIDE.error_sample :]
            predicted = self.surrogate.predict(self.fitted_frame.to_round(points))
            wrong = ((predicted[:, None] < predicted) != (values[:, None] < values)).sum()
            self.error += WIDE.error_rate * (wrong / (len(values) * (len(values) - 1)) - self.error)

    def _move(self, ranked: Array) -> None:
        frame, d, half = self.frame, len(self.frame.root), len(ranked) // 2
        weights = math.log(half + 0.5) - np.log(np.arange(1, half + 1))
        weights /= weights.sum()
        mass = 1 / float(weights @ weights)
        if self.categories.probabilities:
            new = Categories.fit(
                ranked[:half, self.space.categorical], self.category_levels(), weights, WIDE.category_floor
            )
            pairs = zip(self.categories.probabilities, new.probabilities, strict=True)
            self.categories = Categories([(old + fresh) / 2 for old, fresh in pairs])
        centre, root, whiten = frame.centre.copy(), frame.root, frame.whiten
        centre[self.space.categorical] = [(p.argmax() + 0.5) / len(p) for p in self.categories.probabilities]
        if d:
            z = (ranked - frame.centre)[:, frame.columns] @ frame.whiten
            lengths = np.sqrt(squared_norms(z))[:, None] + 1e-300
            # Capped, because a point from the t's tail or from elsewhere can be any distance away.
            best = (z * np.minimum(1, (math.sqrt(d) + 2) / lengths))[:half]
            worst = (z * (math.sqrt(d) / lengths))[::-1][:half]
            step = weights @ best
            centre[frame.columns] += step @ frame.root
            self._adapt(step, (best.T * weights) @ best - (worst.T * weights) @ worst, mass)
            root, whiten = symmetric_roots(self.shape)
            least, most = WIDE.size_limits
            self.size = within(self.size, least / root.diagonal().max(), most / root.diagonal().mean())
            root, whiten = root * self.size, whiten / self.size
        self.frame = Frame(centre, frame.columns, root, whiten, distinct_categories(self.space, self.space.categorical))

    def _adapt(self, step: Array, contrast: Array, mass: float) -> None:
        d, root = len(step), self.frame.root / self.size
        rates = Rates(d, mass)
        size_rate, path_rate, path_share = rates.size, rates.path, rates.path_share
        self.size_path = (1 - size_rate) * self.size_path + math.sqrt(size_rate * (2 - size_rate) * mass) * step
        excess = float(np.linalg.norm(self.size_path)) / math.sqrt(d - 0.5) - 1
        if self.options["adapt_width"]:
            self.size *= math.exp(min(1, size_rate / rates.damping * excess))
        if self.options["shape_memory"]:
            pace = math.sqrt(path_rate * (2 - path_rate) * mass) * (excess < WIDE.stalled_path)
            self.shape_path = (1 - path_rate) * self.shape_path + pace * step @ root
            changes, axes = np.linalg.eigh(rates.draws_share * contrast)
            root = root @ (axes * np.sqrt(np.maximum(1 + changes, WIDE.least_variance)))
            self.shape = (1 - path_share) * root @ root.T + path_share * np.outer(self.shape_path, self.shape_path)

    def _check_progress(self, news: Results, record: tuple[float, float]) -> None:
        self.generation += 1
        results = self.archive.results
        recent = results[np.arange(max(0, len(results) - self.population), len(results))]
        recent = recent[recent.order()]
        middle, upper = len(recent) // 2, 3 * len(recent) // 4
        typical = (float(recent.violations[middle]), float(recent.values[middle]))
        if typical < self.record:
            self.record, self.record_generation = typical, self.generation
        waited = self.generation - self.record_generation
        self.average = self.average + (self.frame.centre - self.average) / (1 + waited / 2)
        self.typical = typical[1]
        best, is_comparable = float(recent.values[0]), recent.violations[upper] == recent.violations[0] == record[0]
        spread = float(recent.values[upper]) - best if is_comparable else math.nan
        self.ending = first_ending(
            (Ending.NO_PROGRESS, waited > scaled(WIDE.patience, self.dimension)),
            (Ending.FAILING, typical[0] == math.inf == self.record[0]),
            (Ending.LEVEL, spread <= WIDE.tolerance * abs(best)),
            # Under noise the record may be a lucky outlier, which no run could catch up with.
            (Ending.HOPELESS, not self.noisy and spread < WIDE.hopeless * (best - record[1])),
            (Ending.COLLAPSED, len(self.frame.root) and self.frame.root.max() < RUN.least_size),
        )

    def estimate(self) -> Estimate | None:
        return (
            (self.typical, np.where(self.space.discrete, self.frame.centre, self.average)) if self.generation else None
        )
