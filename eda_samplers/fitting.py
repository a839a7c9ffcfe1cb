"""Error bars for a fit, as one more ask/tell object."""

from typing import Any

import numpy as np

from .analysis.covariance import covariance
from .common.arrays import Array
from .optimizer import Optimizer
from .record.values import read_vectors

FIRST_STEP = 1e-4  # of a parameter's size, or of its range if that is less
LEAST_SIZE = 1e-9  # of its range
WANTED_CHANGE = 0.02  # of the residuals from a step, in units of their noise: clear of rounding, and still linear
USABLE_CHANGES = (1e-4, 10)  # a first step in this range is mirrored, for a central difference
STEP_FACTORS = (1e-3, 1e8)  # from the first step to the second
LONGEST_STEP = 1e-2  # of the range
TOUCHING = 1e-3  # a parameter that is nearer to a bound than this share of its error is on it


class ErrorBars:
    """Measures the slopes of the residuals at the optimizer's best point, in at most 2D + 1 evaluations.

    Ask and tell until `ask` gives no points. The optimizer is told the results too. As in `scipy.optimize.curve_fit`,
    the noise is estimated from the residuals. A parameter that has no honest error gets NaN, and an entry in `flags`.
    """

    def __init__(self, optimizer: Optimizer) -> None:
        self._optimizer, self._record = optimizer, optimizer.internals.record
        if "residuals" not in self._record.lengths or not len(self._record.best):
            raise ValueError("error bars need a fit: tell the optimizer residuals, and let it converge first")
        self._space = space = self._record.space
        self._centre, self._ranges = self._record.best.rows[0], space.high - space.low
        self._columns = space.free[~space.discrete]
        sizes = np.clip(np.abs(self._centre), LEAST_SIZE * self._ranges, self._ranges)
        self._rows = np.vstack([self._centre, self._probes(FIRST_STEP * sizes[self._columns])])
        self._vectors: list[Array | None] = [self._record.residuals.vectors.get(int(self._record.best.ids[0]))]
        self._vectors += [None] * len(self._columns)

    def _moved(self, column: int, step: float) -> Array:
        row = (self._centre + step * (np.arange(self._space.width) == column))[None]
        return row if self._space.region is None else self._space.region.polytope.derive(row)

    def _is_valid(self, row: Array) -> bool:
        return bool(self._space.inside(row)[0] and self._space.obeys(row)[0])

    def _probes(self, steps: Array) -> Array:
        """Each the other way if it must, and the centre itself if neither way is allowed."""
        ways = (
            (self._moved(column, step), self._moved(column, -step))
            for column, step in zip(self._columns, steps, strict=True)
        )
        return np.array([next(filter(self._is_valid, both), self._centre[None])[0] for both in ways]).reshape(
            -1, self._space.width
        )

    def _missing(self) -> list[int]:
        return [index for index, vector in enumerate(self._vectors) if vector is None]

    @property
    def done(self) -> bool:
        return not self._missing()

    def ask(self) -> Any:
        """The points that are still needed in this round. They can be evaluated side by side."""
        return self._space.to_points(self._rows[self._missing()])

    def tell(self, x: Any, *, residuals: Any, constraints: Any = None) -> None:
        """The residuals at one or several of those points, with all their digits. None means that it failed."""
        rows, single = self._space.to_rows(x)
        vectors, places = (
            read_vectors(residuals, len(rows), single, "residuals", self._record.lengths["residuals"])[0],
            [],
        )
        for row in rows:
            matches = [index for index in self._missing() if index not in places and (self._rows[index] == row).all()]
            if not matches:
                raise ValueError("x is not a point that these error bars are waiting for")
            places.append(matches[0])
        self._optimizer.tell(x, residuals=vectors[0] if single else vectors, constraints=constraints)
        for place, vector in zip(places, vectors, strict=True):
            self._vectors[place] = vector
        if self.done and len(self._rows) == 1 + len(self._columns):
            self._plan_second_round()

    def _differences(self) -> tuple[Array, Array]:
        """Each probe's step, and the change of the residuals."""
        vectors, columns = np.array(self._vectors), np.resize(self._columns, len(self._rows) - 1)
        return (self._rows[1:] - self._centre)[np.arange(len(columns)), columns], vectors[1:] - vectors[0]

    def _plan_second_round(self) -> None:
        (steps, changes), noise = self._differences(), np.sqrt(np.mean(np.square(self._vectors[0] + 0.0)))  # type: ignore[operator]
        sizes = np.linalg.norm(changes, axis=1) / max(noise, 1e-150)
        factors = np.clip(WANTED_CHANGE / (sizes + 1e-150), *STEP_FACTORS)
        factors[~((sizes < USABLE_CHANGES[0]) | (sizes > USABLE_CHANGES[1]))] = 1
        longest = LONGEST_STEP * self._ranges[self._columns]
        self._rows = np.vstack([self._rows, self._probes(np.clip(-factors * steps, -longest, longest))])
        self._vectors += [None] * len(self._columns)

    def _jacobian(self) -> Array:
        """Central differences where the steps are mirrored, and else the second one. NaN if both failed."""
        steps, changes = self._differences()
        with np.errstate(all="ignore"):
            (first, second), (before, after) = np.split(changes / steps[:, None], 2), np.split(steps, 2)
        first, second = (
            np.where(np.isfinite(a).all(1, keepdims=True), a, b) for a, b in ((first, second), (second, first))
        )
        return np.where(np.isclose(before, -after, rtol=0.1, atol=0)[:, None], (first + second) / 2, second).T

    def _estimate(self) -> tuple[Array, dict[str, str]]:
        if not self.done:
            raise ValueError("the error bars are not ready: tell every point, until ask gives none")
        space, columns, jacobian, residuals = self._space, self._columns, self._jacobian(), np.array(self._vectors[0])
        flags = np.where(space.low == space.high, "fixed", np.where(space.step > 0, "discrete", "")).astype(object)
        count = int(np.sum((residuals != 0) | (jacobian != 0).any(1)))  # a masked residual is zero throughout
        for column, slopes in zip(columns, jacobian.T, strict=True):
            reach = TOUCHING * np.linalg.norm(residuals) / np.sqrt(max(count, 1)) / (np.linalg.norm(slopes) + 1e-300)
            reach = max(min(reach, TOUCHING * self._ranges[column]), 1e-14 * self._ranges[column])
            if not np.isfinite(slopes).all():
                flags[column] = "not measured"
            elif slopes.any() and not all(self._is_valid(self._moved(column, way * reach)) for way in (1, -1)):
                flags[column] = "on a bound"
        free = flags[columns] == ""
        spare = count - np.count_nonzero(free)
        inner, unknown = covariance(
            jacobian[:, free], residuals @ residuals / max(spare, 1), self._ranges[columns[free]]
        )
        # A parameter that an equality determines moves with the others.
        links = np.array([self._moved(column, 1.0)[0] - self._moved(column, 0.0)[0] for column in columns[free]])
        links = links.reshape(-1, space.width)
        flags[(links[unknown | (spare <= 0)] != 0).any(0) & (flags == "")] = "not determined by the data"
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
        return np.sqrt(self.covariance.diagonal())

    @property
    def flags(self) -> dict[str, str]:
        """By name, why a parameter has no error."""
        return self._estimate()[1]
