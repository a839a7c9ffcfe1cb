"""A valley walk: BFGS with finite differences, for a descent that the surrogate follows too slowly."""

import math

import numpy as np

from ...common.arrays import Array, within
from ...common.state import Stateful
from ...search.results import Results
from ...space import Space
from .run import Ending
from .settings import VALLEY, scaled


class Walk(Stateful):
    """Each round probes the slope along every one of the `axes`, then searches along a line.

    The axes are the rows of a root of the inverse Hessian (Brodlie, Gourlay and Greenstadt 1973). Along them every
    curvature is about one, so a single probe length suits them all, however badly the problem is conditioned.
    """

    def __init__(self, space: Space, point: Array, value: float, axes: Array, fall: float) -> None:
        """`fall` is about how much the value changes over the length of an axis."""
        self.space, self.point, self.value = space, point.copy(), value
        self.axes, self.reach = axes / math.sqrt(fall), math.sqrt(fall)  # `reach` is the last step's length
        self.slopes, self.step = np.empty(0), np.empty(0)
        self.rounds = self.short_rounds = self.waited = 0
        self.ending: Ending | None = None
        self._plan_probes()

    def _plan(self, points: Array) -> None:
        self.planned, self.handed_out, self.waited = points, 0, 0
        self.told = np.full(len(points), np.nan)

    def _plan_probes(self) -> None:
        length = max(VALLEY.probe * self.reach, math.sqrt(VALLEY.rounding * abs(self.value)))
        ahead = self.point + length * self.axes
        self.lengths = np.where(((ahead < 0) | (ahead > 1)).any(1), -length, length)
        self.line: list[tuple[float, float]] | None = None  # the multiples of the full step tried, and their values
        probes = self.point + self.lengths[:, None] * self.axes
        self._plan(probes)
        if np.abs(self.space.snap(probes) - probes).max() > VALLEY.same_point:
            self.ending = Ending.BLOCKED
        elif np.abs(probes - self.point).max(1).min() < VALLEY.same_point:
            self.ending = Ending.COLLAPSED

    def _plan_line(self, multiple: float) -> None:
        """Never past the bounds."""
        direction = -self.slopes @ self.axes
        room = np.where(direction > 0, 1 - self.point, self.point) / (np.abs(direction) + 1e-300)
        self.multiple = min(multiple, float(room.min()))
        self._plan(self.space.snap((self.point + self.multiple * direction)[None]))

    def propose(self, count: int) -> Array:
        points = self.planned[self.handed_out : self.handed_out + count]
        self.handed_out += len(points)
        self.waited += count - len(points)
        if self.waited > scaled(VALLEY.patience, len(self.axes)):
            self.ending = Ending.LOST
        return points

    def learn(self, results: Results) -> None:
        for index, point in enumerate(results.points):
            distances = np.abs(self.planned - point).max(1)
            if distances.min() > VALLEY.same_point:  # rounded, or another optimizer's
                self.ending = Ending.LOST
            self.told[distances.argmin()] = results.feasible_value(index)
        if self.ending or np.isnan(self.told).any():
            return
        if self.line is not None:
            self._search_line(self.line)
        elif (np.abs(self.told) < 1e100).all():
            self._take_slopes((self.told - self.value) / self.lengths - self.lengths / 2 * (self.rounds > 0))
        else:
            self.ending = Ending.BLOCKED

    def _take_slopes(self, slopes: Array) -> None:
        if self.rounds:
            slopes = self._update_axes(self.step, slopes - self.slopes, slopes)
        self.slopes, self.line, length = slopes, [], float(np.linalg.norm(slopes))
        if not VALLEY.tolerance * abs(self.value) < length**2 < math.inf:
            self.ending = Ending.LEVEL if self.rounds else Ending.ROUGH
        else:
            self._plan_line(min(1.0, VALLEY.longest_step * self.reach / length))

    def _update_axes(self, step: Array, change: Array, slopes: Array) -> Array:
        """The BFGS update in product form. Returns the slopes along the new axes."""
        bend, square = float(step @ change), float(step @ step)
        if bend < VALLEY.least_bend * square:  # Powell's damping keeps the Hessian positive
            change = change + (VALLEY.least_bend * square - bend) / square * step
            bend = VALLEY.least_bend * square
        turn = np.eye(len(step)) + np.outer(step / math.sqrt(square * bend) - change / bend, step)
        if self.rounds == 1:  # the first step shows the scale of all curvatures (Oren and Luenberger 1974)
            scale = math.sqrt(square / bend)
            turn = scale * np.eye(len(step)) - scale * np.outer(change / bend - step / square, step)
        self.axes = turn @ self.axes
        return turn @ slopes

    def _search_line(self, line: list[tuple[float, float]]) -> None:
        """Each try is the minimum of a parabola through the start's value and slope, and the latest value."""
        multiple, value, descent = self.multiple, float(self.told[0]), float(self.slopes @ self.slopes)
        line.append((value, multiple))
        if value <= min(line)[0]:
            self.candidate = self.planned[0].copy()
        curvature = value - self.value + descent * multiple
        wanted = descent * multiple**2 / (2 * curvature) if curvature > 0 else math.inf
        wanted = within(wanted, multiple / VALLEY.line_factor**2, multiple * VALLEY.line_factor)
        has_improved = min(line)[0] < self.value
        is_near = 1 / VALLEY.near < wanted / (multiple + 1e-300) < VALLEY.near or value > min(line)[0]
        if len(line) < VALLEY.line_tries and not (has_improved and is_near):
            self._plan_line(wanted)
            if self.multiple != multiple:
                return
        if has_improved:
            self._move(*min(line))
        else:
            self.ending = Ending.ROUGH

    def _move(self, value: float, multiple: float) -> None:
        self.step, self.rounds = -multiple * self.slopes, self.rounds + 1
        self.point, self.value, self.reach = self.candidate, value, float(np.linalg.norm(self.step))
        # At a kink the slopes never shrink, but the steps do.
        self.short_rounds = self.short_rounds + 1 if multiple < VALLEY.short_step else 0
        self._plan_probes()
        if not 1e-100 < self.reach < 1e100:
            self.ending = Ending.BLOCKED
        elif self.short_rounds >= VALLEY.short_rounds:
            self.ending = Ending.ROUGH
