"""The trust-region subproblem: the least value of a quadratic model within a radius (Nocedal and Wright 2006, 4.3).

On the boundary its solution is -(H + shift I)^-1 g, for the shift that gives this step the radius as its length (More
and Sorensen 1983). The model is inexact, so the shift is not iterated for, but read off a logarithmic grid at once.
"""

import numpy as np

from ....common.arrays import Array, squared_norms
from ....models.frame import Frame
from ....models.surrogate import ResidualSurrogate, ValueSurrogate
from ....space import Space

_SHIFTS = np.logspace(-10, 0, 75)  # of the Hessian, as shares of one that is sure to keep the step inside
_DAMPINGS = np.logspace(-30, 0, 150)  # likewise, for least squares
_ROUNDS = 3  # of Newton's method, and of holding parameters; more gain nothing
_MOST_BOUNDS = 10  # that a least-squares step runs into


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
        curvature = curvature[:d, :d]
        slope = slope[:d] - curvature @ step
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
    columns = frame.columns
    root = frame.root
    held = np.zeros(len(columns), dtype=bool)
    discrete = space.discrete[columns]
    point = start.copy()
    point[columns] += step @ root
    for _ in range(_ROUNDS):
        invalid = ((point[columns] < 0) | (point[columns] > 1) | discrete) & ~held
        held |= invalid
        if not invalid.any() or held.all():
            break
        point = space.snap(point[None])[0]
        count = held.sum()
        basis, triangle = np.linalg.qr(root[:, held], mode="complete")
        forced = basis[:, :count] @ np.linalg.solve(triangle[:count].T, (point - start)[columns[held]])
        free = basis[:, count:]
        left = np.sqrt(max(radius**2 - forced @ forced, 0.1 * radius**2))
        step = free @ newton_step((gradient + hessian @ forced) @ free, *np.linalg.eigh(free.T @ hessian @ free), left)
        point[columns[~held]] = (start[columns] + (forced + step) @ root)[~held]
    return space.snap(point[None])[0]


def least_squares_step(matrix: Array, offset: Array, low: Array, high: Array, radius: float) -> Array:
    """The step s within `radius` and between `low` and `high` that makes |matrix s + offset| least.

    It follows the damped step to the first bound, holds that coordinate, and solves for the others again.
    """
    step = np.zeros(len(low))
    gradient = offset @ matrix
    is_free = ~(((low >= 0) & (gradient > 0)) | ((high <= 0) & (gradient < 0)))
    for _ in range(_MOST_BOUNDS):
        if not is_free.any():
            break
        left, sizes, right = np.linalg.svd(matrix[:, is_free], full_matrices=False)
        slopes = sizes * ((offset + matrix[:, ~is_free] @ step[~is_free]) @ left)
        steps = slopes / (sizes**2 + np.linalg.norm(slopes) / radius * _DAMPINGS[:, None] + 1e-300)
        direction = np.zeros(len(step))
        direction[is_free] = -steps[np.argmax(squared_norms(steps) <= 1.001 * radius**2)] @ right - step[is_free]
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            room = np.where(direction == 0, np.inf, (np.where(direction > 0, high, low) - step) / direction)
        step += min(room.min(), 1) * direction
        if room.min() >= 1:
            break
        is_free &= room > room.min() + 1e-9
    return step
