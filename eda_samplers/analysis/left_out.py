"""Predicts results from the others in closed form, with each group of replicates left out as a whole."""

import numpy as np

from ..common.arrays import Array
from ..models.gaussian_process import Posterior, inverse_root


def left_out_errors(posterior: Posterior, groups: Array) -> Array:
    """Predict each group of results from the other groups.

    The block of the precision matrix that belongs to a group is the inverse covariance of its errors. For a single
    result, that is equation 5.12 of Rasmussen and Williams (2006).

    Args:
        posterior: A process with one output, given n results.
        groups: The number of each result's group. (n,)

    Returns:
        Three rows (3, n): each result less its prediction, the deviation of that prediction, and the negative log
        density of the result's whole group, up to a constant.
    """
    single_errors, deviations = posterior.leave_one_out_errors()
    errors = single_errors[:, 0]
    surprises = (errors / deviations) ** 2 / 2 + np.log(deviations)
    for group in np.flatnonzero(np.bincount(groups) > 1):
        members = np.flatnonzero(groups == group)
        columns = posterior.whiten[:, members]
        root = inverse_root(columns.T @ columns)
        whitened = root @ (columns.T @ posterior.whitened[:, 0])
        errors[members] = root.T @ whitened
        deviations[members] = np.linalg.norm(root, axis=0)
        surprises[members] = whitened @ whitened / 2 + np.log(root.diagonal()).sum()
    return np.array([errors, deviations, surprises])
