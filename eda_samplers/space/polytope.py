"""The points of a box that obey linear rules, whatever the grid: how to reach them, and how to draw them evenly."""

import numpy as np

from ..common.arrays import Array, squared_norms

FLAT = 1e-10  # a polytope that holds no larger ball has a hidden equality
SWEEPS = 8  # of projections, before the rest of the way is gone toward the centre
WALKERS = 512
MIXING = (20, 8)  # hit-and-run steps from the centre: so many, and so many more for each dimension
FRESH_STEPS = 10  # from a walker to a new draw
# On log scales: the Gibbs sweeps to a new draw, and the sweeps and coordinate updates that spread the walkers.
FRESH_SWEEPS, MOST_SWEEPS, SWEEP_WORK = 2, 150, 2000


class Empty(ValueError):
    pass


class Polytope:
    """low <= x <= high and lower <= matrix x <= upper.

    Each equality is solved for one `derived` column, by preference the one with the finest step. What is left is
    `sides` u <= `limits` for the `moving` columns, each scaled to u in [0, 1]. Other columns are in no rule.
    """

    def __init__(
        self, low: Array, high: Array, step: Array, log: Array, matrix: Array, lower: Array, upper: Array
    ) -> None:
        self.low, self.span, self.log = low, high - low, log
        involved = np.flatnonzero(matrix.any(0) & (self.span > 0))
        scaled, shift, identity = (matrix * self.span)[:, involved], matrix @ low, np.eye(len(involved))
        # A rule holds relative to the size of its terms, also where they are held and nothing can move.
        norms = np.maximum(np.abs(scaled).max(1, initial=0), 0.01 * (np.abs(matrix) @ np.abs(low))) + 1e-300
        sides = np.vstack([scaled / norms[:, None], -scaled / norms[:, None], identity, -identity])
        with np.errstate(over="ignore"):  # a rule whose terms are all zero
            limits = np.r_[(upper - shift) / norms, (shift - lower) / norms].clip(-1e100)
        limits = np.r_[limits, np.ones(len(involved)), np.zeros(len(involved))]
        tight = np.r_[lower == upper, np.zeros(len(limits) - len(lower), bool)][limits < np.inf]
        axes = (involved[:, None] == np.arange(len(low))).astype(float)
        unscaled = np.column_stack(
            [np.vstack([matrix, -matrix, axes, -axes]), np.r_[upper, -lower, high[involved], -low[involved]]]
        )
        sides, limits, unscaled = sides[limits < np.inf], limits[limits < np.inf], unscaled[limits < np.inf]
        while True:
            used = self._solve(involved, sides, limits, tight, step[involved] / self.span[involved])
            radius, binding = self._find_centre()
            if radius > FLAT:
                break
            tight[self._kept[binding]] = True
        self._walkers = np.empty((0, len(self.moving)))
        # In the parameters' own units, so that an equality holds relative to its terms and not to their ranges.
        solved = np.linalg.solve(unscaled[used][:, self.derived], unscaled[used])
        solved[:, self.derived] = 0
        self._weights, self._constants = solved[:, :-1], solved[:, -1]

    def _solve(self, involved: Array, sides: Array, limits: Array, tight: Array, steps: Array) -> list[int]:
        """Gauss-Jordan elimination of the `tight` rows. Returns those that were used."""
        system = np.column_stack([sides, limits])
        pivots: list[int] = []
        used: list[int] = []
        for row in np.flatnonzero(tight).tolist():
            sizes = np.abs(system[row, :-1])
            if sizes.max(initial=0) > FLAT:
                pivot = np.lexsort((sizes.round(9), -(sizes * steps).round(12), sizes > 1e-6 * sizes.max()))[-1]
                solved = system[row] / system[row, pivot]
                system -= np.outer(system[:, pivot], solved)
                system[row], pivots, used = solved, [*pivots, pivot], [*used, row]
            elif abs(system[row, -1]) > FLAT:
                raise Empty
        rest = np.setdiff1d(np.arange(len(involved)), pivots)
        self.derived, self.moving = involved[pivots], involved[rest]
        norms = np.linalg.norm(system[:, rest], axis=1)
        if (system[~tight & (norms <= FLAT), -1] < -FLAT).any():
            raise Empty
        self._kept = kept = np.flatnonzero(~tight & (norms > FLAT))
        self.sides, self.limits = system[kept][:, rest] / norms[kept, None], system[kept, -1] / norms[kept]
        return used

    def _find_centre(self) -> tuple[float, Array]:
        """Of the largest ball inside. Returns its radius, and the sides that limit it."""
        from scipy.optimize import linprog

        self.centre = np.empty(0)
        if not len(self.moving):
            return np.inf, self.centre
        cost, rows = -np.eye(len(self.moving) + 1)[-1], np.column_stack([self.sides, np.ones(len(self.sides))])
        precise = {"primal_feasibility_tolerance": FLAT, "dual_feasibility_tolerance": FLAT}
        solution = linprog(cost, rows, self.limits, bounds=(None, None), options=precise)
        if not solution.success or solution.x[-1] < -FLAT:
            raise Empty
        self.centre = solution.x[:-1]
        return float(solution.x[-1]), solution.ineqlin.marginals < -FLAT

    def scaled(self, rows: Array) -> Array:
        return (rows[:, self.moving] - self.low[self.moving]) / self.span[self.moving]

    def placed(self, rows: Array, scaled: Array) -> Array:
        rows = rows.copy()
        rows[:, self.moving] = self.low[self.moving] + scaled * self.span[self.moving]
        return rows

    def derive(self, rows: Array) -> Array:
        """Rows with their derived columns set from the others."""
        if len(self.derived):
            rows = rows.copy()
            rows[:, self.derived] = self._constants - rows @ self._weights.T
        return rows

    def reach(self, rows: Array) -> Array:
        """Nearby rows inside: projections onto the worst broken side, then straight toward the centre."""
        points = self.scaled(rows)
        outside = (points @ self.sides.T > self.limits + 1e-14).any(1)
        if not outside.any():
            return rows
        rows, points = rows.copy(), points[outside]
        for _ in range(SWEEPS):
            excess = points @ self.sides.T - self.limits
            side = self.sides[excess.argmax(1)]
            side = side * ~(((points <= 0) & (side > 0)) | ((points >= 1) & (side < 0)))  # slide along a bound
            points = (points - side * (excess.max(1).clip(0) / (squared_norms(side) + 1e-300))[:, None]).clip(0, 1)
        overshoot = ((points - self.centre) @ self.sides.T / (self.limits - self.sides @ self.centre)).max(1)
        rows[outside] = self.placed(rows[outside], self.centre + (points - self.centre) / overshoot.clip(1)[:, None])
        return rows

    def sample(self, rows: Array, rng: np.random.Generator) -> Array:
        """These rows with the moving columns drawn uniformly on their own scales, by hit-and-run (Smith 1984)."""
        if not len(self.moving):
            return rows
        if not len(self._walkers):
            self._walkers = self._spread_walkers()
        points = self._walkers[rng.integers(len(self._walkers), size=len(rows))]
        if self._has_logs:
            return self.placed(rows, self._gibbs(points, FRESH_SWEEPS, rng))
        for _ in range(FRESH_STEPS):
            points = self._hit_and_run(points, self._directions(self._walkers, len(rows), rng), rng)
        return self.placed(rows, points)

    def _spread_walkers(self) -> Array:
        """Steps follow Dikin's ellipsoid and the walkers' own shape, so thinness costs nothing."""
        rng, d = np.random.default_rng(0), len(self.moving)
        _, sizes, axes = np.linalg.svd(self.sides / (self.limits - self.sides @ self.centre)[:, None], False)
        walkers = np.tile(self.centre, (max(WALKERS, 2 * d), 1))
        for turn in range(MIXING[0] + MIXING[1] * min(d, 50)):
            dikin = rng.standard_normal(walkers.shape) / sizes @ axes
            walkers = self._hit_and_run(
                walkers, self._directions(walkers, len(walkers), rng) if turn % 4 else dikin, rng
            )
        return self._gibbs(walkers, min(SWEEP_WORK // d, MOST_SWEEPS), rng) if self._has_logs else walkers

    @property
    def _has_logs(self) -> bool:
        return bool(self.log[self.moving].any() or self.log[self.derived].any())

    def _gibbs(self, points: Array, sweeps: int, rng: np.random.Generator) -> Array:
        """Draw each coordinate on its own scale, given the others. A Metropolis test weighs derived log scales."""
        offsets, logs = self.low[self.moving] / self.span[self.moving], self.log[self.derived]
        weights = self._weights[logs][:, self.moving] * self.span[self.moving]
        constants = self._constants[logs] - self._weights[logs] @ self.low

        def log_density(points: Array) -> Array:
            return -np.log(np.maximum(constants - points @ weights.T, self.low[self.derived[logs]])).sum(1)

        for column in np.tile(np.arange(len(self.moving)), sweeps):
            bounding, moved = np.abs(self.sides[:, column]) > 1e-14, points.copy()
            slopes, moved[:, column] = self.sides[bounding, column], 0
            ends = (self.limits[bounding] - moved @ self.sides[bounding].T) / slopes
            low, high = ends[:, slopes < 0].max(1, initial=0), ends[:, slopes > 0].min(1, initial=1)
            low, high = np.minimum(low, points[:, column]), np.maximum(high, points[:, column])
            shares, offset = rng.random(len(points)), offsets[column]
            moved[:, column] = low + shares * (high - low)
            if self.log[self.moving[column]]:
                low, high = low.clip(0) + offset, high.clip(0) + offset
                moved[:, column] = low * (high / low) ** shares - offset
            accepted = -rng.exponential(size=len(points)) < log_density(moved) - log_density(points)
            points = np.where(accepted[:, None], moved, points)
        return points

    @staticmethod
    def _directions(walkers: Array, count: int, rng: np.random.Generator) -> Array:
        first = rng.integers(len(walkers), size=count)
        return walkers[first] - walkers[first - rng.integers(1, len(walkers), size=count)]

    def _hit_and_run(self, points: Array, directions: Array, rng: np.random.Generator) -> Array:
        rates = directions @ self.sides.T / np.maximum(self.limits - points @ self.sides.T, 1e-100)
        ahead, behind = 1 / np.maximum(rates.max(1), 1e-100), 1 / np.minimum(rates.min(1), -1e-100)
        return points + rng.uniform(behind, ahead)[:, None] * directions
