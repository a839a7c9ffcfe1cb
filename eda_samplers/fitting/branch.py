"""Follows one parameter's profile from the optimum to one end of its interval (Bates and Watts 1988, 6.1).

A point's height is the square root of its rise over the threshold. For a linear model it is in proportion to the
distance from the optimum, so a few points find where it is one. Each refit starts from what the points before it
predict, and so stays in the same valley.
"""

import math
from dataclasses import dataclass, field

import numpy as np
from scipy.interpolate import PchipInterpolator
from scipy.optimize import brentq

from ..common.arrays import Array
from ..common.wording import written
from .neighbourhood import LOG_RANGE, Neighbourhood
from .optimum import Optimum
from .quadratic import Steps, scales_at
from .refit import refit
from .slices import Slice, distance_between, links_to

MOST_POINTS = 50
HEIGHT_STEP = 0.55  # that a step aims to gain
AIM = 1.004  # the height of the point that is to bracket the end
GROWTH = 4  # of a step over the last, at most
LONGEST_LOG_STEP = LOG_RANGE
LONGEST_FIRST_STEP = 1.0  # over the parameter's scale
PRIOR_WIDTH = 10  # scales: keeps the first prediction finite where the data determine nothing

# An end is found if one of these holds.
NEAR_HEIGHT = 0.01  # a point's height is so near to one
NARROW = 2e-3  # the bracket is so narrow, as a share of the distance
NARROW_BEFORE_FAILURE = 1e-2

HELD_BACK = 0.05  # of the threshold: a bound that costs a refit more is reported
STEEP = 2  # an outer point that is higher says little about where the end is
STALE = 4  # an outer point is refitted if it can now be predicted from so many times nearer


@dataclass(frozen=True)
class Point:
    """A refit at one setting of the parameter.

    Attributes:
        distance: Of that setting from the optimum, on the parameter's own scale.
        height: The square root of the rise over the threshold. It is infinite if there is no result.
        row: The refitted point. It is None if no valid point has this setting.
        stride: The distance from the point that it was predicted from.
        is_held_back: Whether the refit would be notably better without the bounds and the rules.
    """

    distance: float
    height: float
    row: Array | None
    stride: float = 0.0
    has_converged: bool = True
    is_held_back: bool = False


@dataclass
class Branch:
    """One side of a profile.

    Attributes:
        column: The parameter.
        direction: -1 for the lower end, and 1 for the upper.
        inner: The points below the threshold, from the optimum outward.
        curvature: The factor of the Hessian at the last of them.
        outer: The nearest point beyond them that is above the threshold, or has failed.
        attempts: The number of points that have been tried.
        end: The distance of the end once it is known. It is infinite if it is open, and NaN if it was not found.
        notes: What a reader should know about the end.
    """

    column: int
    direction: int
    inner: list[Point]
    curvature: Array
    outer: Point | None = None
    attempts: int = 0
    end: float | None = None
    notes: list[str] = field(default_factory=list)


class Tracer:
    """Adds points to a branch until its end is known."""

    def __init__(self, around: Neighbourhood, optimum: Optimum, branch: Branch) -> None:
        self.branch = branch
        self.optimum = optimum
        self.plane = Slice(around, branch.column)
        space = around.space
        self.is_log = bool(space.log[branch.column])
        self.best = float(around.centre[branch.column])
        self.bound = float((space.high if branch.direction > 0 else space.low)[branch.column])
        self.room = self.distance_of(self.bound)
        self.first_step, self.tangent = self._linear_profile(around)

    @classmethod
    def begin(cls, around: Neighbourhood, optimum: Optimum, column: int, direction: int) -> "Tracer":
        curvature = optimum.curvature[:, Slice(around, column).places]
        tracer = cls(around, optimum, Branch(column, direction, [Point(0.0, 0.0, around.centre)], curvature))
        tracer._look_for_end()
        return tracer

    def distance_of(self, setting: float) -> float:
        return distance_between(self.best, setting, is_log=self.is_log)

    def setting_at(self, distance: float) -> float:
        if distance >= self.room:
            return self.bound
        step = self.branch.direction * distance
        return self.best * math.exp(step) if self.is_log else self.best + step

    def _linear_profile(self, around: Neighbourhood) -> tuple[float, Array]:
        """Return the first step, and the others' steps for each unit of distance, as the curvature predicts them."""
        optimum = self.optimum
        noise = optimum.accuracy.noise
        scales = scales_at(Slice(around), around.centre, optimum.curvature, noise)
        stretches = np.where(around.space.log, around.centre, 1)
        gradient = links_to(around, self.branch.column) * stretches[around.columns] / stretches[self.branch.column]

        prior = np.eye(len(scales)) * noise / PRIOR_WIDTH
        _, sizes, axes = np.linalg.svd(np.vstack([optimum.curvature * scales, prior]), full_matrices=False)
        root = axes * scales / sizes[:, None]  # of the inverse of the Hessian
        projection = root @ gradient
        variance = float(projection @ projection)
        tangent = self.branch.direction * (projection @ root) / variance
        longest = LONGEST_FIRST_STEP * float(np.abs(gradient) @ scales)
        return min(HEIGHT_STEP * math.sqrt(optimum.threshold * variance), longest), tangent[self.plane.places]

    def next_point(self) -> Steps[None]:
        """Refit at one more setting. The branch is changed only once that is done."""
        branch = self.branch
        distance = self._next_distance()
        stride = distance - branch.inner[-1].distance
        starts = self._predictions(distance)
        results = yield starts
        start = min(results, key=lambda result: result.score, default=None)
        if start is None or start.score == np.inf:
            self._add(Point(distance, math.inf, starts[0] if starts else None, stride))
            return
        found = yield from refit(self.plane, start, branch.curvature, self.optimum.accuracy)
        height = self.height_of(found.best.value)
        if height < 1 and found.model is not None:
            branch.curvature = found.model.curvature
        lost_gain = 0.0 if found.model is None else found.model.gain_beyond_walls()
        is_held_back = lost_gain > HELD_BACK * self.optimum.threshold
        self._add(Point(distance, height, found.best.row, stride, found.has_converged, is_held_back))

    def height_of(self, value: float) -> float:
        return math.sqrt(max(value - self.optimum.summary.value, 0) / self.optimum.threshold)

    def _predictions(self, distance: float) -> list[Array]:
        """Return starts for a refit: the others held, moved along a line, and moved along a parabola."""
        known = self.branch.inner[-3:]
        last = known[-1]
        assert last.row is not None
        stride = distance - last.distance
        steps = [np.zeros(len(self.plane.columns))]
        if len(known) == 1:
            steps.append(stride * self.tangent)
        slopes = []
        for point in reversed(known[:-1]):
            assert point.row is not None
            slopes.append(self.plane.step_between(last.row, point.row) / (point.distance - last.distance))
        if slopes:
            steps.append(stride * slopes[0])
        if len(slopes) == 2:  # Newton's divided differences
            bend = (slopes[0] - slopes[1]) / (known[1].distance - known[0].distance)
            steps.append(stride * (slopes[0] + (distance - known[1].distance) * bend))
        rows = [self.plane.after(last.row, step, self.setting_at(distance)) for step in steps]
        return list({row.tobytes(): row for row in rows if row is not None}.values())

    def _add(self, point: Point) -> None:
        branch = self.branch
        branch.attempts += 1
        if point.height >= 1:
            branch.outer = point
        else:
            branch.inner.append(point)
            if branch.outer is not None and branch.outer.distance <= point.distance:
                branch.outer = None
        self._look_for_end()

    def go_on_from(self, row: Array, height: float) -> None:
        """Reopen the branch at a point of another profile, which is below the threshold beyond its end."""
        self.branch.end = None
        self.branch.outer = None
        self.branch.notes = []
        self._add(Point(self.distance_of(float(row[self.branch.column])), height, row))

    def _slope(self) -> float:
        """Return the slope of the height between the last two inner points, or else the linear model's."""
        inner = self.branch.inner
        if len(inner) == 1:
            return HEIGHT_STEP / self.first_step
        return (inner[-1].height - inner[-2].height) / (inner[-1].distance - inner[-2].distance)

    def _doubts_outer(self, outer: Point) -> bool:
        """Return whether the outer point may be high only because its refit began too far away."""
        last = self.branch.inner[-1]
        gap = outer.distance - last.distance
        is_unexpected = outer.height - last.height > STALE * max(self._slope() * gap, NEAR_HEIGHT)
        return is_unexpected and outer.stride > STALE * gap

    def _next_distance(self) -> float:
        inner = self.branch.inner
        outer = self.branch.outer
        last = inner[-1]
        if outer is None:
            return min(last.distance + self._outward_step(), self.room)
        if self._doubts_outer(outer):
            return outer.distance
        gap = outer.distance - last.distance
        if outer.height == math.inf:
            return last.distance + gap / 2
        least_share = 0.25 if outer.height > STEEP else 0.02
        return last.distance + gap * float(np.clip((self._crossing(outer) - last.distance) / gap, least_share, 0.98))

    def _outward_step(self) -> float:
        inner = self.branch.inner
        if len(inner) == 1:
            return max(self.first_step, self._resolution)
        longest = GROWTH * max(inner[-1].distance - inner[-2].distance, inner[-1].distance / 10)
        if self.is_log:
            longest = min(longest, LONGEST_LOG_STEP)
        wanted = min(AIM - inner[-1].height, HEIGHT_STEP)
        slope = self._slope()
        return max(wanted / slope if slope * longest > wanted else longest, self._resolution)

    @property
    def _resolution(self) -> float:
        """The least distance between two settings that rounding leaves distinct."""
        return 4 * float(np.spacing(1.0 if self.is_log else abs(self.best)))

    def _crossing(self, outer: Point) -> float:
        """Interpolate the distance at which the height is one."""
        points = [*self.branch.inner[-2:], outer]
        curve = PchipInterpolator([point.distance for point in points], [point.height - 1 for point in points])
        if curve(outer.distance) <= 0:
            return outer.distance
        return brentq(curve, points[-2].distance, outer.distance, xtol=1e-6 * outer.distance)

    def _look_for_end(self) -> None:
        branch = self.branch
        last = branch.inner[-1]
        outer = branch.outer
        side = "upper" if branch.direction > 0 else "lower"
        if last.distance >= self.room:
            branch.end = math.inf
        elif outer is not None and self._brackets_closely(outer):
            if outer.height < math.inf:
                branch.end = self._crossing(outer)
                branch.notes = [f"the {side} end {doubt}" for doubt in self._doubts_about_end(outer)]
            else:
                branch.end = math.inf
                cause = "the rules allow no point" if outer.row is None else "evaluations fail or are infeasible"
                branch.notes = [f"{cause} beyond {written(self.setting_at(last.distance), 3)}"]
        elif branch.attempts >= MOST_POINTS:
            branch.end = math.nan
            branch.notes = [f"the {side} end was not found; it is beyond {written(self.setting_at(last.distance), 3)}"]

    def _doubts_about_end(self, outer: Point) -> list[str]:
        assert outer.row is not None
        doubts = [] if outer.has_converged else ["may be further out, as a refit did not converge"]
        is_new_bound = self.plane.is_on_bound(outer.row) & ~self.plane.is_on_bound(self.optimum.summary.row)
        if outer.is_held_back and is_new_bound.any():
            names = [self.plane.space.names[column] for column in self.plane.columns[is_new_bound]]
            doubts.append(f"depends on the bounds of {', '.join(names)}")
        return doubts

    def _brackets_closely(self, outer: Point) -> bool:
        last = self.branch.inner[-1]
        near = max(NEAR_HEIGHT, self.optimum.accuracy.tolerance / self.optimum.threshold / 2)  # no refit is finer
        if min(1 - last.height, outer.height - 1) < near and outer.height < STEEP:
            return True
        gap = outer.distance - last.distance
        if outer.height < math.inf:
            narrow = NARROW * last.distance
        else:
            narrow = NARROW_BEFORE_FAILURE * max(last.distance, self.first_step / 10)
        return gap < max(narrow, 2 * self._resolution) and not self._doubts_outer(outer)
