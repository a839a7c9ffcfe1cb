"""The covariance of a least-squares fit's parameters, from the slopes of its residuals."""

import numpy as np

from ..common.arrays import Array

CLEAR = 3  # a singular value must be so many times the error that the slopes give it, for 5% in a standard error
ROUNDING = 1e-14
INVOLVED = 1e-3  # a parameter's weight in a direction that the data cannot see


class Linearization:
    """The singular directions of a Jacobian (residuals, d), whose columns have the relative `errors` (d,)."""

    def __init__(self, jacobian: Array, errors: Array) -> None:
        norms = np.linalg.norm(jacobian, axis=0)
        self.norms = np.where(norms > 0, norms, 1)
        padding = np.zeros((max(len(norms) - len(jacobian), 0), len(norms)))
        left, self.sizes, self.directions = np.linalg.svd(np.vstack([jacobian / self.norms, padding]), False)
        self.left = left[: len(jacobian)]
        self.errors = np.minimum(errors, 10)
        self.is_blind = self.sizes <= CLEAR * np.linalg.norm(self.directions * self.errors, axis=1) + ROUNDING

    def blind_parameters(self) -> Array:
        """Those that take part in a direction in which the residuals change by no more than the slopes' errors."""
        threshold = max(INVOLVED, min(CLEAR * self.errors[self.errors < 0.1].max(initial=0), 0.1))
        blind = self.directions[self.is_blind]
        blur = np.linalg.norm(blind * self.errors, axis=1)
        sizes = np.where(blur > 1e-3 / CLEAR, self.sizes[self.is_blind], CLEAR * blur) + ROUNDING
        least = ((blind / sizes[:, None]) ** 2).sum(0)
        return (np.abs(blind) > threshold).any(0) | (least > 0.1 * self.covariance(1).diagonal() * self.norms**2)

    def covariance(self, variance: float) -> Array:
        """variance (J'J)^-1, in the other directions."""
        seen = ~self.is_blind
        errors = np.sqrt(variance) * self.directions[seen] / self.sizes[seen, None] / self.norms
        return errors.T @ errors

    def gauss_newton_step(self, residuals: Array) -> Array:
        seen = ~self.is_blind
        return -(residuals @ self.left[:, seen] / self.sizes[seen]) @ self.directions[seen] / self.norms
