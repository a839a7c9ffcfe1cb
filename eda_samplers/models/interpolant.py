"""A cubic radial basis function with a quadratic tail, for any number of outputs at once."""

import numpy as np

from ..common.arrays import Array, squared_norms
from ..common.state import Stateful


class Interpolant(Stateful):
    """The function sum of w_i k(z, z_i) + a linear term + a multiple of z' B z / 2 for each of the `prior_hessians` B.

    The kernel is |z - z_i|^3 plus `quadratic` times (z . z_i)^2. The second part gives the Hessian that differs least
    from the priors, as in Powell's NEWUOA, so it needs no minimum number of points. A like term favours curvature
    along the columns of `axes`. `smoothing`, one number per point, turns interpolation into regression.
    """

    def __init__(
        self,
        points: Array,
        outputs: Array,
        prior_hessians: list[Array],
        axes: Array,
        quadratic: float,
        smoothing: Array,
    ) -> None:
        count = len(points)
        self.unit = float(np.sqrt(squared_norms(points).mean())) + 1e-9
        self.points = points / self.unit
        self.quadratic = quadratic
        self.axes = axes
        self.squares = 0.6 * quadratic * len(axes) * (self.points @ axes) ** 2
        self.prior_hessians = [prior / (np.abs(prior).max() + 1e-300) for prior in prior_hessians]
        tail = self._tail(self.points)
        size = count + tail.shape[1]
        system = np.zeros((size, size))
        system[:count, :count] = self._kernel(self.points)
        system[:count, count:] = tail
        system[count:, :count] = tail.T
        ridge = np.concatenate([smoothing + 1e-11, np.full(tail.shape[1], -1e-9)])  # keeps the system regular
        system.flat[:: size + 1] += ridge  # the diagonal
        known = np.zeros((len(system), outputs.shape[1]))
        known[:count] = outputs
        try:
            solution = np.linalg.solve(system, known)
        except np.linalg.LinAlgError:
            solution = np.linalg.lstsq(system, known, rcond=None)[0]
        self.weights = solution[:count].copy()
        self.coefficients = solution[count:].copy()

    def roughness(self, outputs: Array) -> Array:
        """Return, for each of the outputs that were fitted, the squared norm of what the tail does not explain."""
        return np.abs((outputs * self.weights).sum(0)) + 1e-300

    def keep_outputs(self, columns: list[int]) -> None:
        self.weights = self.weights[:, columns].copy()
        self.coefficients = self.coefficients[:, columns].copy()

    def _kernel(self, z: Array) -> Array:
        """Return the kernel between z and the fitted points. It works in place, since it is the costliest part."""
        products = z @ self.points.T.copy()
        kernel = products * -2
        kernel += squared_norms(z)[:, None]
        kernel += squared_norms(self.points)
        np.abs(kernel, out=kernel)
        kernel *= np.sqrt(kernel)
        products *= products
        products *= self.quadratic
        kernel += products
        kernel += (z @ self.axes) ** 2 @ self.squares.T
        return kernel

    def _tail(self, z: Array) -> Array:
        tail = np.ones((len(z), 1 + z.shape[1] + len(self.prior_hessians)))
        tail[:, 1 : 1 + z.shape[1]] = z
        for column, prior in enumerate(self.prior_hessians, 1 + z.shape[1]):
            tail[:, column] = np.einsum("ij,ij->i", z @ prior, z) / 2
        return tail

    def predict(self, points: Array) -> Array:
        z = points / self.unit
        return self._kernel(z) @ self.weights + self._tail(z) @ self.coefficients

    def jacobian(self, point: Array) -> Array:
        """Return the slopes of all outputs at a point. (D, outputs)"""
        z = point / self.unit
        offsets = z - self.points
        of_cubic = 3 * np.sqrt(squared_norms(offsets)) * offsets.T
        of_quadratic = 2 * self.quadratic * (self.points @ z) * self.points.T
        kernel = of_cubic + of_quadratic
        slopes = kernel @ self.weights + self.coefficients[1 : 1 + len(z)]
        slopes += (2 * self.axes * (z @ self.axes)) @ (self.squares.T @ self.weights)
        for prior, multiples in zip(self.prior_hessians, self.coefficients[1 + len(z) :], strict=True):
            slopes += (prior @ z)[:, None] * multiples
        return slopes / self.unit

    def hessian(self, point: Array) -> Array:
        """Return the Hessian of the first output at a point. (D, D)"""
        z = point / self.unit
        weights = self.weights[:, 0]
        offsets = z - self.points
        distances = np.sqrt(squared_norms(offsets)) + 1e-12
        hessian = (offsets.T * (3 * weights / distances)) @ offsets
        hessian += (self.points.T * (2 * self.quadratic * weights)) @ self.points
        hessian += (2 * self.axes * (weights @ self.squares)) @ self.axes.T
        hessian.flat[:: len(z) + 1] += 3 * weights @ distances
        for prior, multiple in zip(self.prior_hessians, self.coefficients[1 + len(z) :, 0], strict=True):
            hessian += multiple * prior
        return hessian / self.unit**2
