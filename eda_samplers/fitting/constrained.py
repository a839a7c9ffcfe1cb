"""Linear least squares under linear inequalities (Lawson and Hanson 1974, chapter 23)."""

import numpy as np
from scipy.linalg import solve_triangular
from scipy.optimize import nnls

from ..common.arrays import Array

INFEASIBLE = 1e-14  # a dual residual whose square is less shows that the inequalities contradict each other
FAR = 1e6  # times the largest excess: a wall that is further away cannot matter


def least_distance(normals: Array, room: Array) -> Array | None:
    """Return the shortest x for which normals @ x <= room, or None if there is none. Zero normals are passed over."""
    norms = np.linalg.norm(normals, axis=1)
    normals = normals[norms > 0] / norms[norms > 0, None]
    room = room[norms > 0] / norms[norms > 0]
    excess = -room.min(initial=0)
    if excess == 0:
        return np.zeros(normals.shape[1])
    is_near = room < FAR * excess
    dual = -np.vstack([normals[is_near].T, room[is_near] / excess])
    target = np.zeros(len(dual))
    target[-1] = 1
    try:
        weights, _ = nnls(dual, target, maxiter=30 * dual.shape[1])
    except (RuntimeError, np.linalg.LinAlgError):
        return None
    remainder = dual @ weights - target
    if -remainder[-1] < INFEASIBLE:
        return None
    return -excess * remainder[:-1] / remainder[-1]


def constrained_least_squares(matrix: Array, offset: Array, normals: Array, room: Array) -> Array | None:
    """Return the x that makes |matrix @ x + offset| least where normals @ x <= room. The matrix has full rank."""
    basis, triangle = np.linalg.qr(matrix)
    free = solve_triangular(triangle, -offset @ basis)
    # In the coordinates y = triangle @ (x - free), the sum of squares is |y|^2 and a constant.
    transformed = solve_triangular(triangle, normals.T, trans="T").T
    y = least_distance(transformed, room - normals @ free)
    return None if y is None else free + solve_triangular(triangle, y)
