"""The best point of a surrogate within a given distance."""

import numpy as np

from ...common.arrays import Array, squared_norms, within
from ...models.frame import Frame
from ...models.surrogate import ResidualSurrogate, ValueSurrogate
from ...space import Space
from .settings import NARROW

_SHIFTS = np.logspace(-10, 0, 75)  # of the Hessian, as shares of one that is sure to keep the step inside
_ROUNDS = 3  # of Newton's method, and of holding parameters; more gain nothing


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
