"""The covariance of a least-squares fit's parameters, from the slopes of its residuals."""

import numpy as np

from ..common.arrays import Array

NO_EFFECT = 1e-7  # a singular value this far below the largest is within the error of the differences
INVOLVED = 1e-3  # a parameter's weight in a direction that the data cannot see


def covariance(jacobian: Array, variance: float, ranges: Array) -> tuple[Array, Array]:
    """variance (J'J)^-1, and which parameters the data do not determine.

    Those take part in a direction that changes no residual, or along which the error exceeds their whole range.
    """
    norms = np.linalg.norm(jacobian, axis=0)
    norms = np.where(norms > 0, norms, 1)
    padding = np.zeros((max(len(norms) - len(jacobian), 0), len(norms)))
    _, sizes, directions = np.linalg.svd(np.vstack([jacobian / norms, padding]), full_matrices=False)
    errors = np.sqrt(variance) * directions / np.maximum(sizes, 1e-100)[:, None] / norms
    too_wide, blind = np.abs(errors) > ranges, sizes <= NO_EFFECT * sizes.max(initial=0)
    unknown = too_wide[~blind].any(0) | (np.abs(directions[blind]) > INVOLVED).any(0)
    return errors[~blind].T @ errors[~blind], unknown
