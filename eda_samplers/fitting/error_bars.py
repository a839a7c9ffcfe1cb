"""Error bars for a fit, as one more ask/tell object."""

import math
from typing import Any

import numpy as np

from ..common.arrays import Array, within
from ..common.types import PointLike, Points, Values
from ..optimizer import Optimizer
from ..record.values import read_vectors
from . import differences
from .covariance import Linearization

PROBE = 1e-10  # of each parameter's size: a step that shows the simulator's jitter, or has no effect if it rounds
SIGNAL = 100  # over the residuals: how much a parameter is taken to explain, if the results do not show it
FINE = 1e-3  # the relative error of a slope that is not to blame if a parameter is undetermined
LEAST_SIZE = 1e-12  # of a linear range
TOO_LONG = 3
LONGEST_STEP = 0.1  # of the range
LOG_RANGE = math.log(10)  # a log-scaled parameter is not determined if its error exceeds a decade
TOUCHING = 1e-3  # a parameter that is nearer to a bound than this share of its error is on it
SETTLED = 1e-6  # of its size: a parameter that has less to go has converged, however small its error
NOT_CONVERGED = "not converged"


class ErrorBars:
    """Measures the slopes of the residuals at the optimizer's best point.

    Ask and tell until `ask` gives no points. That takes at most 2D + 1 evaluations: one for the simulator's precision,
    and two rounds of steps that suit it. The optimizer is told the results too. As in
    `scipy.optimize.curve_fit`, the noise is estimated from the residuals. A parameter that has no honest error gets
    NaN, and an entry in `flags`.
    """

    def __init__(self, optimizer: Optimizer) -> None:
        self._optimizer = optimizer
        self._record = record = optimizer.internals.record
        if not record.is_fit or not len(record.best):
            raise ValueError("error bars need a fit: tell the optimizer residuals, and let it converge first")
        self._space = space = record.space
        self._centre = record.best.rows[0].copy()
        self._is_active = space.active(record.best.rows)[0]
        self._columns = space.free[~space.discrete & self._is_active[space.free]]
        # On a log scale, the range is that of the logarithm, in the parameter's units where it now is.
        log_ranges = np.log(np.where(space.log, space.high, 1)) - np.log(np.where(space.log, space.low, 1))
        self._ranges = np.where(space.log, self._centre * np.minimum(log_ranges, LOG_RANGE), space.high - space.low)
        self._sizes = np.clip(np.abs(self._centre), LEAST_SIZE * self._ranges, self._ranges)
        self._residuals = record.residuals.vectors.get(int(record.best.ids[0]))
        self._sensitivities = self._scale_to_results()
        self._precision = 0.0
        self._probe_result: tuple[Array, Array] | None = None  # the move and the change, unless the output is rounded
        self._first: dict[int, tuple[float, Array]] = {}  # by column, the step and the change of the residuals
        self._slopes: dict[int, differences.Slope] = {}
        self._probed: list[int] = []
        self._round = 0
        self._begin_round([self._centre[None]] if self._residuals is None else self._probe())

    def _scale_to_results(self) -> Array:
        """Estimate how the residuals respond to each parameter, and cut a size that is mostly an offset."""
        told = self._record.told
        least = float(self._record.best.values[0, 0])
        rises = told.values[:, 0] - least
        is_used = (rises > least / 3) & (rises < np.inf)
        found = differences.sensitivities(told.rows[is_used] - self._centre, rises[is_used])
        if is_used.any():
            typical = max(math.sqrt(np.quantile(rises[is_used], 0.75)), SIGNAL * math.sqrt(least))
            self._sizes = np.fmin(np.fmax(self._sizes, 5 * math.sqrt(least) / found), typical / found).clip(
                max=self._ranges
            )
        return np.where(np.isnan(found), SIGNAL * math.sqrt(least) / (self._sizes + 1e-100), found)

    @property
    def _length(self) -> int:
        return self._record.residuals.length or 0

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name not in ("_record", "_space")}

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "_round" not in state:  # an earlier release chose other steps, so the measurement begins again
            return ErrorBars.__init__(self, state["_optimizer"])
        vars(self).update(state)
        self._record = self._optimizer.internals.record
        self._space = self._record.space

    def _moved(self, column: int, step: float) -> Array:
        row = (self._centre + step * (np.arange(self._space.width) == column))[None]
        return row if self._space.region is None else self._space.region.polytope.derive(row)

    def _is_valid(self, row: Array) -> bool:
        return bool(self._space.inside(row)[0] and self._space.obeys(row)[0])

    def _stepped(self, column: int, steps: list[float]) -> Array | None:
        """The first of these steps that stays in the space."""
        least = 8 * np.spacing(abs(self._centre[column]))
        rows = (self._moved(column, math.copysign(max(abs(step), least), step)) for step in steps)
        return next(filter(self._is_valid, rows), None)

    def _probe(self) -> list[Array]:
        row = self._centre[None].copy()
        for column in self._columns.tolist():
            step = PROBE * self._sizes[column]
            moved = self._stepped(column, [step, -step])
            if moved is not None and self._is_valid(row + (moved - self._centre)):
                row += moved - self._centre
        return [row] if (row != self._centre).any() else []

    def _begin_round(self, rows: list[Array]) -> None:
        self._rows = np.vstack([np.empty((0, self._space.width)), *rows])
        self._vectors: list[Array | None] = [None] * len(rows)
        if not rows and self._round < 3:
            self._finish_round()

    def _begin_steps(self, choices: dict[int, list[float]]) -> None:
        rows = {column: row for column, steps in choices.items() if (row := self._stepped(column, steps)) is not None}
        self._probed = list(rows)
        self._begin_round(list(rows.values()))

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
        vectors = read_vectors(residuals, len(rows), single, "residuals", self._length)[0]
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
        self._round += 1
        vectors = np.reshape(np.array(self._vectors), (-1, self._length))
        if self._round == 1:
            return self._plan_first_steps(vectors)
        steps = self._rows[np.arange(len(vectors)), self._probed] - self._centre[self._probed]
        found = dict(zip(self._probed, zip(steps.tolist(), vectors - self._residuals, strict=True), strict=True))
        if self._round == 2:
            self._first = found
            return self._plan_second_steps()
        self._find_slopes(found)
        if self._probe_result is not None:  # what the slopes leave of the probe's change is jitter
            move, change = self._probe_result
            explained = sum(move[column] * self._slopes[column].values for column in self._measured())
            self._precision = float(np.linalg.norm(change - explained))
            self._find_slopes(found)
            self._check_slopes_against_probe()

    def _check_slopes_against_probe(self) -> None:
        """A slope that predicts the probe's change is accurate, however much its one-sided slopes disagree."""
        assert self._probe_result is not None
        for column, slope in self._slopes.items():
            own_change = abs(self._probe_result[0][column]) * float(np.linalg.norm(slope.values))
            if self._precision < slope.error * own_change:
                self._slopes[column] = slope._replace(error=self._precision / own_change)

    def _find_slopes(self, seconds: dict[int, tuple[float, Array]]) -> None:
        for column, (step, change) in self._first.items():
            second, second_change = seconds.get(column, (-step, change * np.nan))
            size = self._sizes[column] if change.any() else self._ranges[column]
            steps, changes = np.array([step, second]), np.array([change, second_change])
            self._slopes[column] = differences.slope(steps, changes, size, self._precision)

    def _plan_first_steps(self, probes: Array) -> None:
        if self._residuals is None:
            self._residuals = probes[0]
        elif len(probes) and np.isfinite(probes).all():
            kept = np.array([probes[0], *self._record.residuals.vectors.values()]) - self._residuals
            move, change = self._rows[0] - self._centre, float(np.linalg.norm(kept[0]))
            if np.count_nonzero(kept[0]) <= len(kept[0]) / 3:  # the output is rounded
                self._precision = differences.rounding(kept) or float(np.linalg.norm(self._residuals)) / SIGNAL
            else:
                self._precision = change * (change > 10 * np.abs(move) @ self._sensitivities)
                self._probe_result = move, kept[0]
        steps = differences.first_steps(self._sizes, self._sensitivities, self._precision)
        self._begin_steps({column: [steps[column], -steps[column]] for column in self._columns.tolist()})

    def _plan_second_steps(self) -> None:
        """Beside a bound, both steps lie on one side."""
        choices = {}
        if self._probe_result is None and self._first:
            changes = np.array([change for _, change in self._first.values()])
            self._precision = min(self._precision, differences.rounding(changes) or math.inf)
        if self._probe_result is not None:
            move, change = self._probe_result
            explained = sum(move[column] * np.nan_to_num(each / step) for column, (step, each) in self._first.items())
            self._precision = min(self._precision, float(np.linalg.norm(change - explained)))
        self._rescale_to_first_steps()
        wanted = differences.first_steps(self._sizes, self._sensitivities, self._precision)
        signal = np.array([SIGNAL * np.linalg.norm(np.array(self._residuals))])
        blind_share = differences.first_steps(np.ones(1), signal, self._precision)[0]
        for column, (first, change) in self._first.items():
            span = self._ranges[column]
            step = differences.second_step(first, float(np.linalg.norm(change)), self._precision, blind_share * span)
            if abs(first) > TOO_LONG * wanted[column] and change.any():
                step = -math.copysign(wanted[column], first)
            step = within(step, -LONGEST_STEP * span, LONGEST_STEP * span)
            choices[column] = [step, first / 2 if 0.5 < abs(step / first) <= 2 else -step]
        self._begin_steps(choices)

    def _rescale_to_first_steps(self) -> None:
        """Replace what the results suggested of each parameter's scale by what its first step has shown."""
        noise = float(np.linalg.norm(np.array(self._residuals)))
        for column, (step, change) in self._first.items():
            if np.linalg.norm(change) > differences.CLEAR_CHANGES[0] * self._precision:
                self._sensitivities[column] = np.linalg.norm(change / step)
                size = max(abs(self._centre[column]), 5 * noise / self._sensitivities[column])
                self._sizes[column] = min(self._sizes[column], size or math.inf)

    def _measured(self) -> list[int]:
        return [column for column, slope in self._slopes.items() if np.isfinite(slope.values).all()]

    def _linearized(self, columns: list[int]) -> Linearization:
        jacobian = np.reshape([self._slopes[each].values for each in columns], (-1, self._length))
        return Linearization(jacobian.T, np.array([self._slopes[each].error for each in columns]))

    def _is_on_a_bound(self, column: int, noise: float) -> bool:
        slopes = self._slopes[column].values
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
        is_used = np.any([residuals, *(self._slopes[each].values for each in self._measured())], axis=0)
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
