"""Cheap stand-ins for the objective and the constraints. They keep the order of values, not their scale."""

import numpy as np

from ..common.arrays import Array, squared_norms
from ..common.state import Stateful
from .frame import Frame
from .interpolant import Interpolant

LEAST_FITTED = 3  # points that a surrogate needs
POWERS = np.array([0.5, 1.0, 2.0])
EVIDENCE = 2  # the gain in log-likelihood that a transformation must bring
KNEE = 0.2  # the share of a constraint's values, nearest to its edge, on which its asinh is about linear


class ValueSurrogate(Stateful):
    """Fits the square root of the values, the values or their square, whichever is likeliest (a Box-Cox choice).

    A point counts less the worse it is, so that a few huge values do not bend the fit where it matters.
    """

    def __init__(
        self, frame: Frame, z: Array, values: Array, curvature: Array | None, quadratic: float, smoothing: float
    ) -> None:
        count, ordered = len(values), np.sort(values)
        excess = values / 2 - ordered[0] / 2
        typical = ordered[count // 2] / 2 - ordered[0] / 2 or excess.max() or 1.0
        with np.errstate(over="ignore"):  # at most 1e4, but NumPy 1.26 reports an overflow for a subnormal divisor
            relative = np.minimum(excess, 1e4 * min(typical, 1e300)) / typical
        offset = np.partition(relative, min(3, count - 1))[min(3, count - 1)] + 1e-12
        outputs = ((relative[:, None] + offset) ** POWERS - offset**POWERS) / POWERS

        prior_hessians = [frame.padded(np.eye(len(frame.root)))]
        free = count - z.shape[1] - 3
        if curvature is not None and free > 0:
            prior_hessians.append(frame.padded(frame.root @ curvature @ frame.root.T))
        prior_hessians = prior_hessians if len(frame.root) else []
        self.model = Interpolant(
            z, outputs, prior_hessians, frame.parameter_axes(), quadratic, smoothing + 0.002 * relative**2
        )
        likelihood = (POWERS - 1) * np.log(relative + offset).mean() - np.log(self.model.roughness(outputs)) / 2
        choice = int(np.argmax(max(free, 0) * likelihood - EVIDENCE * (POWERS != 1)))
        self.model.keep_outputs([choice])
        self.levels, self.values = np.sort(outputs[:, choice]), ordered

    def predict(self, z: Array) -> Array:
        return self.model.predict(z)[:, 0]

    def derivatives(self, z: Array) -> tuple[Array, Array]:
        return self.model.jacobian(z)[:, 0], self.model.hessian(z)

    def rank_errors(self, z: Array, values: Array) -> Array:
        """How far predictions are from these values, as a share of the fitted points that lie between them."""
        predicted, true = self.levels.searchsorted(self.predict(z)), self.values.searchsorted(values)
        return np.abs(predicted - true) / len(self.values)


class ResidualSurrogate(Stateful):
    """Fits each residual, which takes D + 1 points where their sum of squares takes D^2 / 2."""

    def __init__(self, frame: Frame, z: Array, residuals: Array) -> None:
        sums = squared_norms(residuals)
        if residuals.shape[1] > len(residuals):  # a rotation keeps every norm, and leaves one column per point
            residuals = np.transpose(np.linalg.qr(residuals.T, mode="r"))
        scale = np.median(sums) + 1e-300
        smoothing = 1e-3 * np.minimum(sums / scale, 1e12) ** 2
        self.model = Interpolant(z, residuals / np.sqrt(scale), [], frame.parameter_axes(), 1.0, smoothing)
        self.sums = np.sort(sums)

    def predict(self, z: Array) -> Array:
        return squared_norms(self.model.predict(z))

    def derivatives(self, z: Array) -> tuple[Array, Array]:
        """The gradient and the Gauss-Newton Hessian."""
        jacobian = self.model.jacobian(z)
        return 2 * jacobian @ self.model.predict(z[None])[0], 2 * jacobian @ jacobian.T


class ConstraintSurrogate(Stateful):
    """Fits each constraint or its asinh, whichever is likelier. That tames a pole, and leaves the edge where it is."""

    def __init__(self, frame: Frame, z: Array, constraints: Array) -> None:
        self.scales = np.abs(constraints - np.median(constraints, axis=0)).mean(0) + 1e-12 * np.abs(constraints).max(0)
        self.scales += 1e-300
        plain, count = constraints / self.scales, constraints.shape[1]
        knees = np.quantile(np.abs(plain), KNEE, axis=0) + 1e-9
        outputs = np.hstack([plain, knees * np.arcsinh(plain / knees)])
        self.model = Interpolant(z, outputs, [], frame.parameter_axes(), 100.0, np.zeros(len(z)))
        log_roughness = np.log(self.model.roughness(outputs)) / 2
        gain = log_roughness[:count] - log_roughness[count:] - np.log(np.hypot(1, plain / knees)).mean(0)
        is_tamed = max(len(z) - z.shape[1] - 1, 0) * gain > EVIDENCE
        self.model.keep_outputs((np.arange(count) + count * is_tamed).tolist())

    def violations(self, z: Array) -> Array:
        return self.model.predict(z).clip(0) @ self.scales
