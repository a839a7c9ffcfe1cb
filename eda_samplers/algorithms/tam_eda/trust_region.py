"""The best point of a surrogate within a given distance."""

import warnings
from typing import Any

import numpy as np
from scipy.optimize import minimize

from ...common.arrays import Array, squared_norms, within
from ...models.frame import Frame
from ...models.surrogate import ConstraintSurrogate, ResidualSurrogate, ValueSurrogate
from ...space import Space
from .settings import NARROW

_SHIFTS = np.logspace(-10, 0, 75)  # of the Hessian, as shares of one that is sure to keep the step inside
_ROUNDS = 3  # of Newton's method, and of holding parameters; more gain nothing
_SLSQP = {"maxiter": 25, "ftol": 1e-10}
_SPARE_RADIUS = 1.2  # times a rounded step, so that the other parameters can still move
_SLACK_COST = 1e3  # over the objective's scale, so that feasibility comes first


def next_radius(radius: float, success: bool, from_residuals: bool) -> float:
    grow, shrink = NARROW.fit_radius_factors if from_residuals else NARROW.radius_factors
    return within(radius * (grow if success else shrink), NARROW.least_radius, NARROW.largest_radius)


def next_margin(margin: float, missed: bool) -> float:
    grow, shrink = NARROW.margin_factors
    return within(margin * (grow if missed else shrink), *NARROW.margin_limits)


def newton_step(gradient: Array, curvatures: Array, axes: Array, radius: float) -> Array:
    """The minimum within `radius` of a quadratic whose Hessian has these eigenvalues and eigenvectors."""
    slopes = gradient @ axes
    length = np.linalg.norm(slopes)
    if (np.abs(slopes) < radius * curvatures).all() and np.linalg.norm(slopes / curvatures) <= radius:
        return axes @ (-slopes / curvatures)
    if length == 0:
        return np.zeros(len(slopes))
    steps = slopes / (curvatures - min(0, curvatures[0]) + length / radius * _SHIFTS[:, None])
    return axes @ -steps[np.argmax(squared_norms(steps) <= 1.001 * radius**2)]


def refined(
    surrogate: ValueSurrogate | ResidualSurrogate,
    origin: Array,
    step: Array,
    gradient: Array,
    hessian: Array,
    radius: float,
) -> tuple[Array, Array, Array]:
    """More Newton rounds on the surrogate itself. Returns the step, and the quadratic that it minimizes."""
    d = len(step)

    def at(offset: Array) -> Array:
        return np.concatenate([origin[:d] + offset, origin[d:]])

    for _ in range(_ROUNDS):
        slope, curvature = surrogate.derivatives(at(step))
        slope, curvature = slope[:d] - curvature[:d, :d] @ step, curvature[:d, :d]
        trial = newton_step(slope, *np.linalg.eigh(curvature), radius)
        old, new = surrogate.predict(np.array([at(step), at(trial)]))
        if not new < old:
            break
        step, gradient, hessian = trial, slope, curvature
    return step, gradient, hessian


def valid_point(
    space: Space, frame: Frame, start: Array, step: Array, gradient: Array, hessian: Array, radius: float
) -> Array:
    """The point a step away from `start`. Where it leaves the box or the grid, hold that parameter and step again."""
    columns, root, point = frame.columns, frame.root, start.copy()
    held, discrete = np.zeros(len(columns), dtype=bool), space.discrete[columns]
    point[columns] += step @ root
    for _ in range(_ROUNDS):
        invalid = ((point[columns] < 0) | (point[columns] > 1) | discrete) & ~held
        held |= invalid
        if not invalid.any() or held.all():
            break
        point, count = space.snap(point[None])[0], held.sum()
        basis, triangle = np.linalg.qr(root[:, held], mode="complete")
        forced = basis[:, :count] @ np.linalg.solve(triangle[:count].T, (point - start)[columns[held]])
        free, left = basis[:, count:], np.sqrt(max(radius**2 - forced @ forced, 0.1 * radius**2))
        step = free @ newton_step((gradient + hessian @ forced) @ free, *np.linalg.eigh(free.T @ hessian @ free), left)
        point[columns[~held]] = (start[columns] + (forced + step) @ root)[~held]
    return space.snap(point[None])[0]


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
    origin, d, columns = frame.to_round(start[None])[0], len(frame.root), frame.columns
    gradient, hessian = objective.derivatives(origin)
    scale = np.abs(gradient[:d]).max() + np.abs(hessian[:d, :d]).max() + 1e-300
    gradient, hessian, count = (
        gradient[:d] / scale,
        hessian[:d, :d] / scale,
        len(constraints.scales) if constraints else 0,
    )
    normals, room = space.walls(start)
    sides = np.vstack([np.eye(d), -np.eye(d), -normals[:, columns]]) @ frame.root.T
    widths = np.linalg.norm(sides, axis=1) + 1e-300
    room = np.concatenate([start[columns], 1 - start[columns], room.clip(0)])
    near = room < radius * widths
    sides, room = sides[near] / widths[near, None], room[near] / widths[near]

    # The unknowns are the step and, last, a costly slack on every constraint.
    def at(unknowns: Array) -> Array:
        return np.concatenate([origin[:d] + unknowns[:d], origin[d:]])

    def cost(unknowns: Array) -> tuple[float, Array]:
        step = unknowns[:d]
        value = step @ (gradient + hessian @ step / 2) + _SLACK_COST * unknowns[d]
        return value, np.append(gradient + hessian @ step, _SLACK_COST)

    def margins(unknowns: Array) -> Array:
        step, predicted = unknowns[:d], constraints.model.predict(at(unknowns)[None])[0] if constraints else np.empty(0)
        return np.concatenate([unknowns[d] - margin - predicted, [radius**2 - step @ step], room + sides @ step])

    def slopes(unknowns: Array) -> Array:
        predicted = constraints.model.jacobian(at(unknowns))[:d].T if constraints else np.empty((0, d))
        by_step = np.vstack([-predicted, -2 * unknowns[:d], sides])
        return np.column_stack([by_step, np.arange(len(by_step)) < count])

    def solve(step: Array, *equalities: Any) -> Array:
        first = np.append(step, 0.0)
        first[d] = -margins(first)[:count].min(initial=0)
        with warnings.catch_warnings(action="ignore"):  # SciPy reports a slack that rounding made negative
            found = minimize(
                cost,
                first,
                jac=True,
                method="SLSQP",
                bounds=[(None, None)] * d + [(0, None)],
                constraints=[{"type": "ineq", "fun": margins, "jac": slopes}, *equalities],
                options=_SLSQP,
            ).x[:d]
        point = start.copy()
        if np.isfinite(found).all():
            point[columns] += found @ frame.root * min(1, radius / (np.linalg.norm(found) + 1e-300))
        return space.snap(point[None])[0]

    point, discrete = solve(np.zeros(d)), space.discrete[columns]
    if discrete.any() and not discrete.all():
        step, held = (point - start)[columns] @ frame.whiten, (frame.root / widths[:d]).T[discrete]
        radius, held = max(radius, _SPARE_RADIUS * float(np.linalg.norm(step))), np.pad(held, ((0, 0), (0, 1)))
        point = solve(step, {"type": "eq", "fun": lambda x: held @ (x - np.append(step, 0)), "jac": lambda x: held})
    return point
