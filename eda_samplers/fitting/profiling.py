"""The stages of a profile analysis, and the state that lets it go on after a restart."""

import math
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..common.arrays import Array
from ..common.wording import written
from ..record.record import Record
from .branch import Branch, Point, Tracer
from .criterion import Criterion, Evaluation
from .data import Measured
from .linear import Start
from .neighbourhood import Neighbourhood
from .optimum import Optimum, examine
from .packing import pack, unpack
from .quadratic import Accuracy
from .slices import links_to
from .summary import FitSummary, Profile, is_at_best
from .tasks import Task
from .uncertainty import NOT_CONVERGED, ON_A_BOUND

MOST_RESTARTS = 12  # from a better optimum
CLEARLY_BEYOND = 1.01  # times the distance of an end
EXAMINATION = "optimum"  # the name of the task that examines the best point


@dataclass
class Progress:
    """How far the analysis has come, apart from the tasks that are under way.

    Attributes:
        first_value: The best value when it began.
        start: The best point, while it is being examined.
        optimum: The point from which the profiles begin, once it has been examined.
        branches: Both sides of each profile.
        restarts: How often a better optimum has been taken up.
    """

    first_value: float
    start: Start | None = None
    optimum: Optimum | None = None
    branches: list[Branch] = field(default_factory=list)
    restarts: int = 0


STORED_CLASSES = (Progress, Start, Evaluation, Optimum, FitSummary, Measured, Accuracy, Branch, Point)


class Profiling:
    """Examines the optimum, and then follows all branches at once. A better optimum makes it begin again.

    Args:
        state: What `state` was before a restart.

    Attributes:
        summary: The result, once there are no more `rows`.
    """

    def __init__(self, record: Record, criterion: Criterion, state: dict[str, Any] | None = None) -> None:
        self.record = record
        self.criterion = criterion
        self.summary: FitSummary | None = None
        self._tasks: dict[str, Task] = {}
        self._tracers: dict[str, Tracer] = {}
        self._logs: dict[str, list[Any]] = {}
        if state is None:
            self.progress = Progress(first_value=criterion.best_value(record))
            self._begin_again()
        else:
            self.progress = unpack(state["progress"], STORED_CLASSES)
            self._logs = {name: list(log) for name, log in state["logs"].items()}
            self._resume()
        self._settle()

    def state(self) -> dict[str, Any]:
        """Return all that a restart needs, as values that JSON has."""
        return {"progress": pack(self.progress), "logs": {name: list(log) for name, log in self._logs.items()}}

    @property
    def rows(self) -> list[Array]:
        """The points of this round."""
        return [row for task in self._tasks.values() for row in task.rows]

    def advance(self, evaluations: dict[bytes, Evaluation]) -> None:
        """Go on to the next round, given the evaluations of `rows`."""
        optimum = self.progress.optimum
        if optimum is not None and self._takes_up(optimum.summary.value, optimum):
            self._begin_again()
        else:
            for task in self._tasks.values():
                task.advance(evaluations)
        self._settle()

    def _takes_up(self, value: float, optimum: Optimum) -> bool:
        """Return whether the best result is notably better than this value, and count the restart if it is."""
        if not self._is_beaten(value, optimum) or self.progress.restarts >= MOST_RESTARTS:
            return False
        self.progress.restarts += 1
        return True

    def _is_beaten(self, value: float, optimum: Optimum) -> bool:
        return value - self.criterion.best_value(self.record) > optimum.notable_gain

    def _begin_again(self) -> None:
        self.progress.optimum = None
        self.progress.branches = []
        self._tasks = {}
        self._tracers = {}
        self._logs = {}
        self._examine_best()

    def _examine_best(self) -> None:
        start = Start.of(self.record, self.criterion)
        self.progress.start = start
        self._start_examination(start)

    def _start_examination(self, start: Start) -> None:
        steps = examine(self.record, self.criterion, start, refits=self.progress.optimum is None)
        self._tasks[EXAMINATION] = Task(steps, self._logs.setdefault(EXAMINATION, []))

    def _resume(self) -> None:
        progress = self.progress
        if progress.optimum is not None:
            around = Neighbourhood(self.record.space, progress.optimum.summary.row)
            self._follow([Tracer(around, progress.optimum, branch) for branch in progress.branches])
        if progress.start is not None:
            self._start_examination(progress.start)

    def _follow(self, tracers: list[Tracer]) -> None:
        self.progress.branches = [tracer.branch for tracer in tracers]
        self._tracers = {str(place): tracer for place, tracer in enumerate(tracers)}

    def _settle(self) -> None:
        """Take the results of finished tasks and start new ones, until some point is needed or all is done."""
        while self.summary is None:
            finished = [name for name, task in self._tasks.items() if not task.rows]
            for name in finished:
                result = self._tasks.pop(name).result
                del self._logs[name]
                if name == EXAMINATION:
                    self._take_examination(result)
            unfinished = [name for name, tracer in self._tracers.items() if tracer.branch.end is None]
            for name in unfinished:
                if name not in self._tasks:
                    self._tasks[name] = Task(self._tracers[name].next_point(), self._logs.setdefault(name, []))
            if not self._tasks and self.summary is None:
                self._conclude()
            elif all(task.rows for task in self._tasks.values()):
                return

    def _take_examination(self, optimum: Optimum) -> None:
        progress = self.progress
        assert progress.start is not None
        start_value = progress.start.best.value
        progress.start = None
        if progress.optimum is not None:  # the profiles are done, and only the best point had moved
            self._finish(optimum.summary)
        elif self._takes_up(start_value, optimum):
            self._begin_again()
        else:
            progress.optimum = optimum
            around = Neighbourhood(self.record.space, optimum.summary.row)
            columns = [] if math.isnan(optimum.threshold) else _profiled_columns(around)
            self._follow([Tracer.begin(around, optimum, column, sign) for column in columns for sign in (-1, 1)])

    def _conclude(self) -> None:
        """Reopen any branch that another one proves too short. Otherwise describe the best point, and finish."""
        assert self.progress.optimum is not None
        tracers = list(self._tracers.values())
        points = [point for tracer in tracers for point in tracer.branch.inner]
        reopened = [tracer for tracer in tracers if _reopen(tracer, points)]
        if reopened:
            return
        summary = self.progress.optimum.summary
        if is_at_best(summary, self.record):
            self._finish(summary)
        else:  # along a flat profile, another point is the best by a hair
            self._examine_best()

    def _finish(self, summary: FitSummary) -> None:
        optimum = self.progress.optimum
        assert optimum is not None
        tracers = list(self._tracers.values())
        profiles = {}
        for lower, upper in zip(tracers[::2], tracers[1::2], strict=True):
            name = summary.names[lower.branch.column]
            is_set_by_noise = optimum.summary.flags.get(name) in (None, ON_A_BOUND, NOT_CONVERGED)
            profiles[name] = _profile(lower, upper, optimum.shrinkage if is_set_by_noise else 1.0)
        self.summary = replace(summary, profiles=profiles, remarks=[*summary.remarks, *self._remarks(optimum)])

    def _remarks(self, optimum: Optimum) -> list[str]:
        remarks = []
        if self.progress.restarts:
            share = 0.5 if self.criterion.is_likelihood else 1.0
            before = written(share * self.progress.first_value, 7)
            after = written(share * self.criterion.best_value(self.record), 7)
            remarks.append(
                f"a better optimum was found on the way, and taken up: the value fell from {before} to {after}"
            )
        if self._is_beaten(optimum.summary.value, optimum):
            remarks.append("the fit was still improving, so do not rely on the intervals; search for longer first")
        if optimum.accuracy.tolerance > 0.1 * optimum.threshold:
            remarks.append("the simulator's precision is coarse for these data, so the intervals are rough")
        return remarks


def _profiled_columns(around: Neighbourhood) -> list[int]:
    """Return the continuous parameters that can move, on their own or through an equality."""
    space = around.space
    if space.table is not None:
        return []
    candidates = np.flatnonzero(space.is_continuous & around.is_active).tolist()
    return [column for column in candidates if links_to(around, column).any()]


def _reopen(tracer: Tracer, points: list[Point]) -> bool:
    """Let a branch go on from the furthest point below the threshold, if that is beyond its end."""
    branch = tracer.branch
    if branch.end is None or not math.isfinite(branch.end):
        return False
    furthest = max(points, key=lambda point: branch.direction * _setting(point, branch.column))
    setting = _setting(furthest, branch.column)
    is_on_this_side = branch.direction * (setting - tracer.best) > 0
    if not is_on_this_side or tracer.distance_of(setting) <= CLEARLY_BEYOND * branch.end:
        return False
    assert furthest.row is not None
    tracer.go_on_from(furthest.row, furthest.height)
    return True


def _setting(point: Point, column: int) -> float:
    assert point.row is not None
    return float(point.row[column])


def _profile(lower: Tracer, upper: Tracer, shrinkage: float) -> Profile:
    curve: dict[float, float] = {}
    ends = []
    for tracer in (lower, upper):
        branch = tracer.branch
        assert branch.end is not None
        factor = shrinkage if math.isfinite(branch.end) else 1.0
        points = list(branch.inner)
        if branch.outer is not None and branch.outer.height < math.inf:
            points.append(branch.outer)
        curve |= {tracer.setting_at(factor * point.distance): point.height**2 for point in points}
        is_finite = math.isfinite(branch.end)
        ends.append(tracer.setting_at(factor * branch.end) if is_finite else branch.direction * branch.end)
    settings = sorted(curve)
    return Profile(
        settings=np.array(settings),
        rises=np.array([curve[setting] for setting in settings]),
        low=ends[0],
        high=ends[1],
        notes=[*lower.branch.notes, *upper.branch.notes],
    )
