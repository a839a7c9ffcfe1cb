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


def constrained_point(
    space: Space,
    frame: Frame,
    start: Array,
    objective: ValueSurrogate | ResidualSurrogate,
    constraints: ConstraintSurrogate | None,
    radius: float,
    margin: float,
) -> Array:
    """The best point within the rules that is predicted to be feasible by `margin`, or else the least infeasible one.

    Discrete parameters are then rounded and held, and the others solved for again.
    """
    origin = frame.whiten(start[None])[0]
    d = len(frame.root)
    columns = frame.columns
    gradient, hessian = objective.derivatives(origin)
    scale = np.abs(gradient[:d]).max() + np.abs(hessian[:d, :d]).max() + 1e-300
    gradient = gradient[:d] / scale
    hessian = hessian[:d, :d] / scale
    excesses = _Excesses(constraints, origin, d, margin)
    normals, room = space.walls(start)
    sides = np.vstack([np.eye(d), -np.eye(d), -normals[:, columns]]) @ frame.root.T
    widths = np.linalg.norm(sides, axis=1) + 1e-300
    room = np.concatenate([start[columns], 1 - start[columns], room.clip(0)])
    near = room < radius * widths
    sides = sides[near] / widths[near, None]
    room = room[near] / widths[near]

    def solve(first: Array, held: Array) -> Array:
        """The unknowns are the step, then a costly slack for each constraint that `first` breaks (Fletcher 1987)."""
        excess = excesses(first)
        broken = np.flatnonzero(excess > 0)
        owners = np.zeros((len(excess), min(len(broken), _MOST_SLACKS)))
        owners[broken, np.arange(len(broken)) % _MOST_SLACKS] = 1
        costs = np.full(owners.shape[1], _SLACK_COST)
        by_slack = np.pad(owners, ((0, 1 + len(room)), (0, 0)))
        unknowns = np.append(first, (owners * excess[:, None]).max(0, initial=0))
        held = np.pad(held, ((0, 0), (0, len(costs))))

        def cost(x: Array) -> tuple[float, Array]:
            step = x[:d]
            return step @ (gradient + hessian @ step / 2) + costs @ x[d:], np.append(gradient + hessian @ step, costs)

        def margins(x: Array) -> Array:
            step = x[:d]
            return np.concatenate([owners @ x[d:] - excesses(step), [radius**2 - step @ step], room + sides @ step])

        def slopes(x: Array) -> Array:
            return np.hstack([np.vstack([-excesses.slopes(x[:d]), -2 * x[:d], sides]), by_slack])

        conditions: list[dict[str, Any]] = [{"type": "ineq", "fun": margins, "jac": slopes}]
        if len(held):
            conditions.append({"type": "eq", "fun": lambda x: held @ (x - unknowns), "jac": lambda x: held})
        bounds = [(None, None)] * d + [(0, None)] * len(costs)
        with warnings.catch_warnings(action="ignore"):  # SciPy reports a slack that rounding made negative
            found = minimize(
                cost, unknowns, jac=True, method="SLSQP", bounds=bounds, constraints=conditions, options=_SLSQP
            ).x[:d]
        point = start.copy()
        if np.isfinite(found).all():
            point[columns] += found @ frame.root * min(1, radius / (np.linalg.norm(found) + 1e-300))
            ends = point[columns].round()  # the solver stops a little short of a bound
            point[columns] = np.where(np.abs(point[columns] - ends) < 1e-9 * widths[:d], ends, point[columns])
        return space.snap(point[None])[0]

    point = solve(np.zeros(d), np.empty((0, d)))
    discrete = space.discrete[columns]
    if discrete.any() and not discrete.all():
        step = (point - start)[columns] @ frame.inverse_root
        radius = max(radius, _SPARE_RADIUS * float(np.linalg.norm(step)))
        point = solve(step, (frame.root / widths[:d]).T[discrete])
    return point
