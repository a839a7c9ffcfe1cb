"""A step within the rules and the predicted constraints, by sequential quadratic programming on the surrogates."""

import warnings
from typing import Any

import numpy as np
from scipy.optimize import minimize

from ....common.arrays import Array
from ....models.frame import Frame
from ....models.surrogate import ConstraintSurrogate, ResidualSurrogate, ValueSurrogate
from ....space import Space

_SLSQP = {"maxiter": 25, "ftol": 1e-10}
_SPARE_RADIUS = 1.2  # times a rounded step, so that the other parameters can still move
_FARTHEST = 1e3  # widths of the run; a constraint whose edge is further away counts as flat
_SLACK_COST = 1e3  # over the objective's scale, so that feasibility comes first
_MOST_SLACKS = 20  # the cost of a step is cubic in their number, so further constraints share them


class _Excesses:
    """How far a step is past each predicted edge and its margin, in widths of the run.

    The objective has that unit too, so their balance stays the same however small the run gets.
    """

    def __init__(self, surrogate: ConstraintSurrogate | None, origin: Array, d: int, margin: float) -> None:
        self.model = None if surrogate is None else surrogate.model
        self.origin = origin
        self.margin = margin
        if self.model is not None:
            slopes = self.model.jacobian(origin)[:d]
            values = self.model.predict(origin[None])[0]
            self.units = np.linalg.norm(slopes, axis=0) + np.abs(values) / _FARTHEST + 1e-12

    def _at(self, step: Array) -> Array:
        return np.concatenate([self.origin[: len(step)] + step, self.origin[len(step) :]])

    def __call__(self, step: Array) -> Array:
        if self.model is None:
            return np.empty(0)
        return self.model.predict(self._at(step)[None])[0] / self.units + self.margin

    def slopes(self, step: Array) -> Array:
        if self.model is None:
            return np.empty((0, len(step)))
        return (self.model.jacobian(self._at(step))[: len(step)] / self.units).T


class _Subproblem:
    """The least value of the objective's quadratic model, over whitened steps from `start`.

    The unknowns are the step, then a costly slack for each constraint that is broken at first (Fletcher 1987).
    """

    def __init__(
        self,
        space: Space,
        frame: Frame,
        start: Array,
        objective: ValueSurrogate | ResidualSurrogate,
        constraints: ConstraintSurrogate | None,
        radius: float,
        margin: float,
    ) -> None:
        self.space = space
        self.frame = frame
        self.start = start
        d = len(frame.root)
        columns = frame.columns
        origin = frame.whiten(start[None])[0]
        gradient, hessian = objective.derivatives(origin)
        scale = np.abs(gradient[:d]).max() + np.abs(hessian[:d, :d]).max() + 1e-300
        self.gradient = gradient[:d] / scale
        self.hessian = hessian[:d, :d] / scale
        self.excesses = _Excesses(constraints, origin, d, margin)

        # The bounds and linear rules within reach, as room + sides @ step >= 0.
        normals, room = space.walls(start)
        sides = np.vstack([np.eye(d), -np.eye(d), -normals[:, columns]]) @ frame.root.T
        widths = np.linalg.norm(sides, axis=1) + 1e-300
        room = np.concatenate([start[columns], 1 - start[columns], room.clip(0)])
        is_near = room < radius * widths
        self.sides = sides[is_near] / widths[is_near, None]
        self.room = room[is_near] / widths[is_near]
        self.widths = widths[:d]  # of the run, in each column

    def solve(self, first: Array, held: Array, radius: float) -> Array:
        """Return the best unit point, from a `first` step whose products with the rows of `held` must stay."""
        d = len(first)
        excess = self.excesses(first)
        broken = np.flatnonzero(excess > 0)
        owners = np.zeros((len(excess), min(len(broken), _MOST_SLACKS)))  # which slack excuses which constraint
        owners[broken, np.arange(len(broken)) % _MOST_SLACKS] = 1
        costs = np.full(owners.shape[1], _SLACK_COST)
        by_slack = np.pad(owners, ((0, 1 + len(self.room)), (0, 0)))
        unknowns = np.append(first, (owners * excess[:, None]).max(0, initial=0))
        held = np.pad(held, ((0, 0), (0, len(costs))))

        def cost(x: Array) -> tuple[float, Array]:
            step = x[:d]
            value = step @ (self.gradient + self.hessian @ step / 2) + costs @ x[d:]
            return value, np.append(self.gradient + self.hessian @ step, costs)

        def margins(x: Array) -> Array:
            step = x[:d]
            of_constraints = owners @ x[d:] - self.excesses(step)
            return np.concatenate([of_constraints, [radius**2 - step @ step], self.room + self.sides @ step])

        def slopes(x: Array) -> Array:
            step = x[:d]
            by_step = np.vstack([-self.excesses.slopes(step), -2 * step, self.sides])
            return np.hstack([by_step, by_slack])

        conditions: list[dict[str, Any]] = [{"type": "ineq", "fun": margins, "jac": slopes}]
        if len(held):
            conditions.append({"type": "eq", "fun": lambda x: held @ (x - unknowns), "jac": lambda x: held})
        bounds = [(None, None)] * d + [(0, None)] * len(costs)
        with warnings.catch_warnings(action="ignore"):  # SciPy reports a slack that rounding made negative
            result = minimize(
                cost, unknowns, jac=True, method="SLSQP", bounds=bounds, constraints=conditions, options=_SLSQP
            )
        return self._point(result.x[:d], radius)

    def _point(self, step: Array, radius: float) -> Array:
        columns = self.frame.columns
        point = self.start.copy()
        if np.isfinite(step).all():
            shortening = min(1, radius / (np.linalg.norm(step) + 1e-300))
            point[columns] += step @ self.frame.root * shortening
            ends = point[columns].round()
            is_at_end = np.abs(point[columns] - ends) < 1e-9 * self.widths  # the solver stops a little short of a bound
            point[columns] = np.where(is_at_end, ends, point[columns])
        return self.space.snap(point[None])[0]


def constrained_point(
    space: Space,
    frame: Frame,
    start: Array,
    objective: ValueSurrogate | ResidualSurrogate,
    constraints: ConstraintSurrogate | None,
    radius: float,
    margin: float,
) -> Array:
    """Return the best point within the rules that is predicted to be feasible by `margin`, or the least infeasible.

    Discrete parameters are then rounded and held, and the others solved for again.
    """
    d = len(frame.root)
    problem = _Subproblem(space, frame, start, objective, constraints, radius, margin)
    point = problem.solve(first=np.zeros(d), held=np.empty((0, d)), radius=radius)
    is_discrete = space.discrete[frame.columns]
    if is_discrete.all() or not is_discrete.any():
        return point
    step = (point - start)[frame.columns] @ frame.inverse_root
    held = (frame.root / problem.widths).T[is_discrete]
    return problem.solve(first=step, held=held, radius=max(radius, _SPARE_RADIUS * float(np.linalg.norm(step))))
