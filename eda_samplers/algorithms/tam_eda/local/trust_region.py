"""The trust-region subproblem: the least value of a quadratic model within a radius (Nocedal and Wright 2006, 4.3).

On the boundary its solution is -(H + shift I)^-1 g, for the shift that gives this step the radius as its length (More
and Sorensen 1983). The model is inexact, so the shift is not iterated for, but read off a logarithmic grid at once.
"""

from typing import NamedTuple

import numpy as np

from ....common.arrays import Array, squared_norms
from ....models.frame import Frame
from ....models.surrogate import ResidualSurrogate, ValueSurrogate
from ....space import Space

_SHIFTS = np.logspace(-10, 0, 75)  # of the Hessian, as shares of one that is sure to keep the step inside
_DAMPINGS = np.logspace(-30, 0, 150)  # likewise, for least squares
_ROUNDS = 3  # of Newton's method, and of holding parameters; more gain nothing
_MOST_BOUNDS = 10  # that a least-squares step runs into
_OVERSHOOT = 1.001  # of the squared radius


class QuadraticStep(NamedTuple):
    """A step (d,), and the gradient (d,) and Hessian (d, d) at zero of the quadratic that it minimizes."""

    step: Array
    gradient: Array
    hessian: Array


def newton_step(gradient: Array, curvatures: Array, axes: Array, radius: float) -> Array:
    """Return the minimum within `radius` of a quadratic whose Hessian has these eigenvalues and eigenvectors."""
    slopes = gradient @ axes
    length = np.linalg.norm(slopes)
    is_convex_enough = (np.abs(slopes) < radius * curvatures).all()
    if is_convex_enough and np.linalg.norm(slopes / curvatures) <= radius:
        return axes @ (-slopes / curvatures)
    if length == 0:
        return np.zeros(len(slopes))
    steps = slopes / (curvatures - min(0, curvatures[0]) + length / radius * _SHIFTS[:, None])
    return axes @ -_first_within(steps, radius)


def _first_within(steps: Array, radius: float) -> Array:
    return steps[np.argmax(squared_norms(steps) <= _OVERSHOOT * radius**2)]


def _minimum(gradient: Array, hessian: Array, radius: float) -> Array:
    curvatures, axes = np.linalg.eigh(hessian)
    return newton_step(gradient, curvatures, axes, radius)


def refined(
    surrogate: ValueSurrogate | ResidualSurrogate, origin: Array, first: QuadraticStep, radius: float
) -> QuadraticStep:
    """Improve a step from the whitened `origin` by more rounds of Newton's method on the surrogate itself."""
    d = len(first.step)

    def at(offset: Array) -> Array:
        return np.concatenate([origin[:d] + offset, origin[d:]])

    best = first
    for _ in range(_ROUNDS):
        slope, hessian = surrogate.derivatives(at(best.step))
        hessian = hessian[:d, :d]
        gradient = slope[:d] - hessian @ best.step
        trial = _minimum(gradient, hessian, radius)
        old, new = surrogate.predict(np.array([at(best.step), at(trial)]))
        if not new < old:
            break
        best = QuadraticStep(trial, gradient, hessian)
    return best


def valid_point(space: Space, frame: Frame, start: Array, newton: QuadraticStep, radius: float) -> Array:
    """Return the point a step from `start`. Where it leaves the box or the grid, hold that parameter and step again."""
    columns = frame.columns
    root = frame.root
    is_held = np.zeros(len(columns), dtype=bool)
    point = start.copy()
    point[columns] += newton.step @ root
    for _ in range(_ROUNDS):
        is_invalid = ((point[columns] < 0) | (point[columns] > 1) | space.discrete[columns]) & ~is_held
        is_held |= is_invalid
        if not is_invalid.any() or is_held.all():
            break
        point = space.snap(point[None])[0]

        # Split the step into the shortest one that reaches the held values, and one that leaves them alone.
        count = is_held.sum()
        basis, triangle = np.linalg.qr(root[:, is_held], mode="complete")
        forced = basis[:, :count] @ np.linalg.solve(triangle[:count].T, (point - start)[columns[is_held]])
        free = basis[:, count:]
        radius_left = np.sqrt(max(radius**2 - forced @ forced, 0.1 * radius**2))
        gradient = (newton.gradient + newton.hessian @ forced) @ free
        step = free @ _minimum(gradient, free.T @ newton.hessian @ free, radius_left)
        point[columns[~is_held]] = (start[columns] + (forced + step) @ root)[~is_held]
    return space.snap(point[None])[0]


def least_squares_step(matrix: Array, offset: Array, low: Array, high: Array, radius: float) -> Array:
    """Return the step s within `radius` and between `low` and `high` that makes |matrix s + offset| least.

    It follows the damped step to the first bound, holds that coordinate, and solves for the others again.
    """
    step = np.zeros(len(low))
    gradient = offset @ matrix
    is_pushed_out = ((low >= 0) & (gradient > 0)) | ((high <= 0) & (gradient < 0))
    is_free = ~is_pushed_out
    for _ in range(_MOST_BOUNDS):
        if not is_free.any():
            break
        left, sizes, right = np.linalg.svd(matrix[:, is_free], full_matrices=False)
        slopes = sizes * ((offset + matrix[:, ~is_free] @ step[~is_free]) @ left)
        steps = slopes / (sizes**2 + np.linalg.norm(slopes) / radius * _DAMPINGS[:, None] + 1e-300)
        direction = np.zeros(len(step))
        direction[is_free] = -_first_within(steps, radius) @ right - step[is_free]

        bounds_ahead = np.where(direction > 0, high, low)
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            room = np.where(direction == 0, np.inf, (bounds_ahead - step) / direction)
        step += min(room.min(), 1) * direction
        if room.min() >= 1:
            break
        is_free &= room > room.min() + 1e-9
    return step
