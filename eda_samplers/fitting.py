"""Error bars for a fit, as one more ask/tell object."""

import math
from typing import Any

import numpy as np

from .analysis.covariance import Linearization
from .analysis.differences import FINE, Pair, Slope
from .common.arrays import Array
from .common.types import PointLike, Points, Values
from .optimizer import Optimizer
from .record.values import read_vectors

FIRST_STEP = 1e-4  # of a parameter's size, or of its range if that is less
LEAST_SIZE = 1e-12  # of a linear range
LONGEST_STEP = 0.1  # of the range
LOG_RANGE = math.log(10)  # a log-scaled parameter is not determined if its error exceeds a decade
TOUCHING = 1e-3  # a parameter that is nearer to a bound than this share of its error is on it
SETTLED = 1e-6  # of its size: a parameter that has less to go has converged, however small its error
NOT_CONVERGED = "not converged"


class ErrorBars:
    """Measures the slopes of the residuals at the optimizer's best point.

    Ask and tell until `ask` gives no points. That takes at most 2D + 1 evaluations, unless the simulator is imprecise
    or the fit badly conditioned: then other steps are tried. The optimizer is told the results too. As in
    `scipy.optimize.curve_fit`, the noise is estimated from the residuals. A parameter that has no honest error gets
    NaN, and an entry in `flags`.
    """

    def __init__(self, optimizer: Optimizer) -> None:
        self._optimizer = optimizer
        self._record = record = optimizer.internals.record
        if "residuals" not in record.lengths or not len(record.best):
            raise ValueError("error bars need a fit: tell the optimizer residuals, and let it converge first")
        self._space = space = record.space
        self._centre = record.best.rows[0].copy()
        self._is_active = space.active(record.best.rows)[0]
        self._columns = space.free[~space.discrete & self._is_active[space.free]]
        # On a log scale, the range is that of the logarithm, in the parameter's units where it now is.
        log_ranges = np.log(np.where(space.log, space.high, 1)) - np.log(np.where(space.log, space.low, 1))
        self._ranges = np.where(space.log, self._centre * np.minimum(log_ranges, LOG_RANGE), space.high - space.low)
        self._sizes = np.clip(np.abs(self._centre), LEAST_SIZE * self._ranges, self._ranges)
        self._slopes = {column: Slope(LONGEST_STEP * self._ranges[column]) for column in self._columns.tolist()}
        self._residuals = record.residuals.vectors.get(int(record.best.ids[0]))
        self._plan({column: FIRST_STEP * self._sizes[column] for column in self._slopes})

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name not in ("_record", "_space")}

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "_slopes" not in state:  # an earlier release chose other steps, so the measurement begins again
            return ErrorBars.__init__(self, state["_optimizer"])
        vars(self).update(state)
        self._record = self._optimizer.internals.record
        self._space = self._record.space

    def _moved(self, column: int, step: float) -> Array:
        row = (self._centre + step * (np.arange(self._space.width) == column))[None]
        return row if self._space.region is None else self._space.region.polytope.derive(row)

    def _is_valid(self, row: Array) -> bool:
        return bool(self._space.inside(row)[0] and self._space.obeys(row)[0])

    def _plan(self, steps: dict[int, float]) -> None:
        """A round: the centre, and a pair of rows for each column. Beside a bound, both lie on one side."""
        rows = [self._centre[None]]
        self._probed = []
        for column, step in steps.items():
            step = max(step, 4 * np.spacing(abs(self._centre[column])))
            pairs = ([self._moved(column, step * way) for way in ways] for ways in ((1, -1), (1, 0.5), (-1, -0.5)))
            if pair := next((pair for pair in pairs if all(map(self._is_valid, pair))), None):
                rows += pair
                self._probed.append(column)
        self._rows = np.vstack(rows)
        self._vectors = [self._residuals] + [None] * (len(rows) - 1)

    def _missing(self) -> list[int]:
        return [index for index, vector in enumerate(self._vectors) if vector is None]

    @property
    def done(self) -> bool:
        """Whether every point has been told."""
        return not self._missing()

    def ask(self) -> Points:
        """The points that are still needed in this round. They can be evaluated side by side."""
        return self._space.to_points(self._rows[self._missing()])

    def tell(self, x: PointLike, *, residuals: Values, constraints: Values = None) -> None:
        """The residuals at one or several of those points, with all their digits. None means that it failed."""
        rows, single = self._space.to_rows(x)
        vectors = read_vectors(residuals, len(rows), single, "residuals", self._record.lengths["residuals"])[0]
        places: list[int] = []
        for row in rows:
            matches = [index for index in self._missing() if index not in places and (self._rows[index] == row).all()]
            if not matches:
                raise ValueError("x is not a point that these error bars are waiting for")
            places.append(matches[0])
        self._optimizer.tell(x, residuals=vectors[0] if single else vectors, constraints=constraints)
        for place, vector in zip(places, vectors, strict=True):
            self._vectors[place] = vector
        if places and self.done:
            self._finish_round()

    def _finish_round(self) -> None:
        vectors = np.array(self._vectors)
        self._residuals = vectors[0]
        for index, column in enumerate(self._probed):
            pair = slice(1 + 2 * index, 3 + 2 * index)
            steps = self._rows[pair, column] - self._centre[column]
            self._slopes[column].pairs.append(Pair.of(steps, vectors[pair] - vectors[0]))
        columns = [column for column in self._measured() if not self._slopes[column].is_level]
        is_blind = self._linearized(columns).blind_parameters()
        unsure = {column for column in self._measured() if self._slopes[column].best.disagreement > 10 * FINE}
        unsure |= set(np.array(columns, int)[is_blind].tolist())
        noise = math.sqrt(np.mean(vectors[0] ** 2))
        steps = {column: self._slopes[column].next_step(noise) for column in self._probed if column in unsure}
        self._plan({column: step for column, step in steps.items() if step is not None})

    def _measured(self) -> list[int]:
        return [column for column, each in self._slopes.items() if each.pairs and np.isfinite(each.best.slopes).all()]

    def _linearized(self, columns: list[int]) -> Linearization:
        jacobian = np.reshape(
            [self._slopes[each].best.slopes for each in columns], (-1, self._record.lengths["residuals"])
        )
        return Linearization(jacobian.T, np.array([self._slopes[each].error for each in columns]))

    def _is_on_a_bound(self, column: int, noise: float) -> bool:
        slopes = self._slopes[column].best.slopes
        reach = TOUCHING * min(noise / (np.linalg.norm(slopes) + 1e-300), self._ranges[column])
        reach = max(reach, 1e-14 * self._ranges[column])
        return bool(slopes.any()) and not all(self._is_valid(self._moved(column, way * reach)) for way in (1, -1))

    def _estimate(self) -> tuple[Array, dict[str, str]]:
        if not self.done:
            raise ValueError("the error bars are not ready: tell every point, until ask gives none")
        space = self._space
        residuals = np.array(self._residuals)
        flags = np.where(space.low == space.high, "fixed", np.where(space.step > 0, "discrete", "")).astype(object)
        flags[~self._is_active] = "inactive"
        flags[np.setdiff1d(self._columns, self._measured()).astype(int)] = "not measured"
        is_used = np.any([residuals, *(self._slopes[each].best.slopes for each in self._measured())], axis=0)
        count = int(is_used.sum())  # a masked residual is zero throughout
        for column in self._measured():
            if self._is_on_a_bound(column, float(np.linalg.norm(residuals)) / math.sqrt(max(count, 1))):
                flags[column] = "on a bound"
        free = [column for column in self._measured() if not flags[column]]
        linearized = self._linearized(free)
        spare = count - len(free)
        inner = linearized.covariance(residuals @ residuals / max(spare, 1))
        errors = np.sqrt(inner.diagonal())
        is_blind = linearized.blind_parameters()
        is_unknown = is_blind | (errors > self._ranges[free]) | (spare <= 0)
        is_imprecise = is_blind & (linearized.errors > FINE)
        remaining = np.abs(linearized.gauss_newton_step(residuals))
        is_moving = (remaining > np.maximum(errors, SETTLED * self._sizes[free])) & ~is_blind & (spare > 0)

        # A parameter that an equality determines moves with the others.
        links = np.array([self._moved(column, self._sizes[column]) - self._moved(column, 0.0) for column in free])
        links = links.reshape(-1, space.width) / self._sizes[free, None]
        for which, flag in (
            (np.full(len(free), is_moving.any()), NOT_CONVERGED),
            (is_imprecise, "not determined at the simulator's precision"),
            (is_unknown, "not determined by the data"),
        ):
            flags[(links[which] != 0).any(0) & (flags == "")] = flag
        flags[~links.any(0) & (flags == "")] = "on a bound"
        matrix = links.T @ inner @ links
        matrix[flags != ""] = matrix[:, flags != ""] = np.nan
        return matrix, {name: flag for name, flag in zip(space.names, flags, strict=True) if flag}

    @property
    def covariance(self) -> Array:
        """In the order of the parameters. Those on a bound are taken as held there."""
        return self._estimate()[0]

    @property
    def stderr(self) -> Array:
        """The standard error of each parameter."""
        return np.sqrt(self.covariance.diagonal())

    @property
    def flags(self) -> dict[str, str]:
        """By name, why a parameter has no error."""
        return self._estimate()[1]
