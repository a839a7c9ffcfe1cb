"""The covariance of a least-squares fit's parameters, from the Jacobian of its residuals."""

import numpy as np

from ..common.arrays import Array

CLEAR = 3  # a singular value must be so many times the error that the slopes give it, for 5% in a standard error
ROUNDING = 1e-14
FINE = 1e-3  # the relative error of a slope that is not to blame if a parameter is undetermined
LARGEST_ERROR = 10  # of a slope; more than that says no more
LEAST_WEIGHT = 1e-3  # of a parameter in an unresolved direction, for it to take part
LARGEST_WEIGHT = 0.1  # which no error of the slopes can excuse
NEGLIGIBLE_VARIANCE = 0.1  # of a parameter's variance, if that much is all that the unresolved directions add


class Linearization:
    """The singular value decomposition of a Jacobian whose columns are scaled to unit length.

    A singular direction is unresolved if the residuals change along it by no more than the errors of the slopes.

    Args:
        jacobian: The slopes. (residuals, d)
        errors: The relative error of each column. (d,)
    """

    def __init__(self, jacobian: Array, errors: Array) -> None:
        norms = np.linalg.norm(jacobian, axis=0)
        self.norms = np.where(norms > 0, norms, 1)
        self.errors = np.minimum(errors, LARGEST_ERROR)
        padding = np.zeros((max(len(norms) - len(jacobian), 0), len(norms)))  # so that there are d directions
        scaled = np.vstack([jacobian / self.norms, padding])
        left, self.singular_values, self.directions = np.linalg.svd(scaled, full_matrices=False)
        self.left = left[: len(jacobian)]
        self.singular_errors = np.linalg.norm(self.directions * self.errors, axis=1)
        self.is_resolved = self.singular_values > CLEAR * self.singular_errors + ROUNDING

    def unresolved_parameters(self) -> Array:
        """Return which parameters take part in an unresolved direction, or would get much variance from it. (d,)"""
        directions = self.directions[~self.is_resolved]
        blur = CLEAR * self.errors[self.errors < LARGEST_WEIGHT].max(initial=0)
        takes_part = (np.abs(directions) > np.clip(blur, LEAST_WEIGHT, LARGEST_WEIGHT)).any(0)

        # With fine slopes the direction is truly flat, and its tiny singular value would magnify mere rounding.
        bounds = CLEAR * self.singular_errors
        singular_values = np.where(bounds > FINE, self.singular_values, bounds)[~self.is_resolved] + ROUNDING
        added_variances = ((directions / singular_values[:, None] / self.norms) ** 2).sum(0)
        return takes_part | (added_variances > NEGLIGIBLE_VARIANCE * self.covariance(1).diagonal())

    def covariance(self, variance: float) -> Array:
        """Return variance (J'J)^-1 within the resolved directions, given the variance of one residual."""
        resolved = self.is_resolved
        root = np.sqrt(variance) * self.directions[resolved] / self.singular_values[resolved, None] / self.norms
        return root.T @ root

    def gauss_newton_step(self, residuals: Array) -> Array:
        resolved = self.is_resolved
        lengths = residuals @ self.left[:, resolved] / self.singular_values[resolved]
        return -lengths @ self.directions[resolved] / self.norms
