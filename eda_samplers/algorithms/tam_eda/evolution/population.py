"""A population search: large generations, ranked mostly by a surrogate, that see through local minima and noise.

It is active CMA-ES with t-distributed draws; equation numbers and symbols are those of Hansen's tutorial
(arXiv:1604.00772). As in lq-CMA-ES (Hansen 2019), the better the surrogate ranks, the fewer draws are evaluated.
It keeps no elite, so one lucky point cannot hold it.
"""

import math
from dataclasses import replace

import numpy as np
from scipy.spatial.distance import cdist

from ....common.arrays import Array, squared_norms, within
from ....models.categories import Categories
from ....models.frame import symmetric_roots
from ....models.surrogate import ValueSurrogate
from ....record.origin import Kind
from ....search.observations import WORST, Observations, Score
from ..ending import Ending
from ..precision import LEAST_SIZE, TOLERANCE
from ..run import Run
from ..state import SearchState
from ..strategy import Belief, Proposals
from ..traits import Trait, have

MOST_FITTED = 400
QUADRATIC_WEIGHT = 0.5  # of the surrogate's quadratic part
NOISY_QUADRATIC_WEIGHT = 20  # under noise the overall curvature is better known than any detail
NOISY_SMOOTHING = 0.5
TUKEY_FENCE = 1.5
FIRST_ERROR = 0.3  # the share of pairs that the surrogate puts in the wrong order
ERROR_RATE = 0.3
ERROR_SAMPLE = 100
SPARE_SHARE = 0.05  # of a generation that is evaluated, beyond that error
LEAST_SHARE = 0.15
MATCH = 1e-3  # a result this near to a draw, in deviations, is that draw's
CATEGORY_FLOOR = 0.02
STALLED_PATH = 0.6  # h_sigma is zero if p_sigma is longer than expected by this share
LEAST_VARIANCE = 0.4  # of an axis that one generation can leave
HOPELESS = 1e-2  # the spread of values, as a share of their distance from the incumbent


class PopulationSearch(Run):
    """A run of CMA-ES. `size` is the tutorial's sigma, `shape` its C, and `population` its lambda."""

    def __init__(self, state: SearchState, start: Array, width: float, scales: Array, population: int) -> None:
        super().__init__(state, start, width, scales, elite_size=population)
        self.dof *= 2 * self.dimension  # heavy tails would rank the draws by length, not by direction
        self.population = population
        self.is_noisy = state.noise.dominates
        self.shape = (self.frame.root / self.size) ** 2
        self.p_sigma = np.zeros(len(self.shape))
        self.p_c = np.zeros(len(self.shape))
        self.error = FIRST_ERROR
        self.generation = 0
        self.record = WORST  # the best of the generations' medians
        self.record_generation = 0
        self.average = start  # of the means since then
        self.typical = math.inf  # the latest generation's median value
        self._breed()

    def _breed(self) -> None:
        """Draw a generation, of which only the first `awaited` points are evaluated."""
        self.draws = self.draw(self.population, self.rng)
        self.handed_out = 0
        self.awaited = self.population
        if self.surrogate is not None:
            self.awaited = max(3, math.ceil(max(LEAST_SHARE, self.error + SPARE_SHARE) * self.population))

    def propose(self, state: SearchState, count: int) -> Proposals:
        points = self.draws[self.handed_out : self.handed_out + count]
        self.handed_out += len(points)
        if len(points) < count:
            points = np.vstack([points, self.draw(count - len(points), self.rng)])
        return Proposals.of(points.clip(0, 1), Kind.DRAW)

    def update(self, state: SearchState) -> None:
        if self.archive.unread < self.awaited:
            return
        new = self.archive.read()
        self.elite = self.archive.results.best(1)
        self._measure_error(new)
        self._fit_surrogate(len(new))
        if self.surrogate is None or len(new) >= self.population:
            self._move(new.points[new.order()])
        else:
            self._move(self.draws[self._corrected(self._predicted_order(self.draws), new)])
        self._follow_discrete_move(new.best(1))
        self.ending = self._check_progress(state.best)
        self._breed()
        self.draws = self.draws[self._predicted_order(self.draws)]

    def _fit_surrogate(self, new_results: int) -> None:
        is_useful = new_results <= MOST_FITTED and self.window >= 2 * self.dimension
        self.fit_surrogate(
            np.arange(len(self.archive.results) if is_useful else 0),
            size=max(self.window, new_results),
            quadratic=NOISY_QUADRATIC_WEIGHT if self.is_noisy else QUADRATIC_WEIGHT,
            smoothing=NOISY_SMOOTHING if self.is_noisy else 0.0,
            newest=new_results,
            fence=TUKEY_FENCE if self.is_noisy else None,
        )

    def _follow_discrete_move(self, leader: Observations) -> None:
        """Take over the discrete values of a move that has given the run's best result. No draw may reach them."""
        if len(leader) and have(leader.kinds[0], Trait.DISCRETE_MOVE) and leader.values[0] == self.elite.values[0]:
            self.frame.centre[self.space.discrete] = leader.points[0, self.space.discrete]

    def _predicted_order(self, draws: Array) -> Array:
        """Order draws by the surrogate. One outside the box counts as the nearest point inside, plus a penalty."""
        inside = draws.clip(0, 1)
        values, violations = self.predict(self.space.snap(inside))
        outside = squared_norms((draws - inside)[:, self.frame.columns] @ self.frame.inverse_root) / self.dimension
        return np.lexsort((values + (np.median(values) - values.min()) * outside, violations))

    def _corrected(self, order: Array, new: Observations) -> Array:
        """Let the draws whose results are in swap places among themselves, into their true order."""
        if not self.handed_out or self.is_noisy:
            return order
        distances = cdist(new.points[new.order()], self.space.snap(self.draws[: self.handed_out]), "chebyshev")
        matches = distances.argmin(1)[distances.min(1) <= MATCH * np.abs(self.frame.root).max(initial=0)]
        evaluated = list(dict.fromkeys(matches.tolist()))
        order[np.isin(order, evaluated)] = evaluated
        return order

    def _measure_error(self, new: Observations) -> None:
        if isinstance(self.surrogate, ValueSurrogate):
            values = new.values[-ERROR_SAMPLE:]
            predicted = self.surrogate.predict(self.fitted_frame.whiten(new.points[-ERROR_SAMPLE:]))
            wrong = ((predicted[:, None] < predicted) != (values[:, None] < values)).sum()
            self.error += ERROR_RATE * (wrong / (len(values) * (len(values) - 1)) - self.error)

    def _move(self, ranked: Array) -> None:
        """Update the distribution from these points (n, D), best first."""
        frame = self.frame
        mu = len(ranked) // 2
        weights = math.log(mu + 0.5) - np.log(np.arange(1, mu + 1))  # (49)
        weights /= weights.sum()
        centre = frame.centre.copy()
        if self.categories.probabilities:
            self._move_categories(ranked[:mu], weights)
            centre[self.space.categorical] = self.categories.mode()
        self.frame = replace(frame, centre=centre, categories=self.indicators(self.space.categorical))
        d = len(frame.root)
        if not d:
            return

        z = (ranked - frame.centre)[:, frame.columns] @ frame.inverse_root
        lengths = np.sqrt(squared_norms(z))[:, None] + 1e-300
        # Capped, because a point from the t's tail or from elsewhere can be any distance away.
        best = (z * np.minimum(1, (math.sqrt(d) + 2) / lengths))[:mu]
        worst = (z * (math.sqrt(d) / lengths))[::-1][:mu]  # (46)
        step = weights @ best
        centre[frame.columns] += step @ frame.root  # (42)
        contrast = (best.T * weights) @ best - (worst.T * weights) @ worst
        self._adapt(step, contrast, mu_eff=1 / float(weights @ weights))
        root, whiten = symmetric_roots(self.shape)
        self.size = within(self.size, 1e-15 / root.diagonal().max(), 0.5 / root.diagonal().mean())
        self.frame = replace(self.frame, centre=centre, root=root * self.size, inverse_root=whiten / self.size)

    def _move_categories(self, selected: Array, weights: Array) -> None:
        """Move each category's probabilities halfway to its weighted frequency among the selected points."""
        choices = selected[:, self.space.categorical]
        fitted = Categories.fit(choices, self.category_levels(), weights=weights, floor=CATEGORY_FLOOR)
        pairs = zip(self.categories.probabilities, fitted.probabilities, strict=True)
        self.categories = Categories([(old + fresh) / 2 for old, fresh in pairs])

    def _adapt(self, step: Array, contrast: Array, mu_eff: float) -> None:
        """Update the evolution paths, the step size and the covariance matrix.

        Args:
            step: The whitened step of the mean. (d,)
            contrast: The whitened scatter of the best draws, less that of the worst. (d, d)
            mu_eff: The effective number of selected draws.
        """
        d = len(step)
        root = self.frame.root / self.size
        c_sigma = (mu_eff + 2) / (d + mu_eff + 5)  # (55)
        d_sigma = 1 + c_sigma + 2 * max(0, math.sqrt((mu_eff - 1) / (d + 1)) - 1)  # (55)
        c_c = (4 + mu_eff / d) / (d + 4 + 2 * mu_eff / d)  # (56)
        c_1 = 2 / ((d + 1.3) ** 2 + mu_eff)  # (57)
        c_mu = min(1 - c_1, 2 * (mu_eff - 1.75 + 1 / mu_eff) / ((d + 2) ** 2 + mu_eff))  # (58)

        self.p_sigma = (1 - c_sigma) * self.p_sigma + math.sqrt(c_sigma * (2 - c_sigma) * mu_eff) * step  # (43)
        excess = float(np.linalg.norm(self.p_sigma)) / math.sqrt(d - 0.5) - 1
        if self.options["adapt_width"]:
            self.size *= math.exp(min(1, c_sigma / d_sigma * excess))  # (44)
        if self.options["shape_memory"]:
            h_sigma = 1.0 if excess < STALLED_PATH else 0.0
            self.p_c = (1 - c_c) * self.p_c + h_sigma * math.sqrt(c_c * (2 - c_c) * mu_eff) * step @ root  # (45)
            changes, axes = np.linalg.eigh(c_mu * contrast)
            root = root @ (axes * np.sqrt(np.maximum(1 + changes, LEAST_VARIANCE)))
            self.shape = (1 - c_1) * root @ root.T + c_1 * np.outer(self.p_c, self.p_c)  # (47)

    def _check_progress(self, incumbent: Score) -> Ending | None:
        """Count a generation, and return why the run should end, if it should."""
        self.generation += 1
        recent = self.archive.results[-self.population :]
        recent = recent[recent.order()]
        typical = recent.score(len(recent) // 2)
        if typical < self.record:
            self.record = typical
            self.record_generation = self.generation
        waited = self.generation - self.record_generation
        self.average = self.average + (self.frame.centre - self.average) / (1 + waited / 2)
        self.typical = typical.value

        if waited > 2 * self.dimension + 20:
            return Ending.STAGNATED
        if math.isinf(typical.violation) and math.isinf(self.record.violation):
            return Ending.FAILING
        best = recent.score(0)
        upper = recent.score(3 * len(recent) // 4)
        if upper.violation == best.violation == incumbent.violation:
            spread = upper.value - best.value
            if spread <= TOLERANCE * abs(best.value):
                return Ending.CONVERGED
            # Under noise the incumbent may be a lucky outlier, which no run could catch up with.
            if not self.is_noisy and spread < HOPELESS * (best.value - incumbent.value):
                return Ending.HOPELESS
        if len(self.frame.root) and self.frame.root.max() < LEAST_SIZE:
            return Ending.COLLAPSED
        return None

    def belief(self) -> Belief | None:
        if not self.generation:
            return None
        return Belief(value=self.typical, point=np.where(self.space.discrete, self.frame.centre, self.average))
