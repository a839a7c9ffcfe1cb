"""Cheap stand-ins for the objective and the constraints. They keep the order of values, not their scale."""

import numpy as np

from ..common.arrays import Array, squared_norms
from ..common.state import Stateful
from .frame import Frame
from .interpolant import Interpolant

LEAST_FITTED = 3  # points that a surrogate needs
POWERS = np.array([0.5, 1.0, 2.0])
EVIDENCE = 2  # the gain in log-likelihood that a transformation must bring
CEILING = 1e4  # times the median's distance from the best; a worse value counts as that
KNEE = 0.2  # the share of a constraint's values, nearest to its edge, on which its asinh is about linear


def _relative_excess(values: Array, ordered: Array) -> Array:
    """Scale values so that the least is 0 and the median is 1, or the largest if the median ties with the least."""
    excess = values / 2 - ordered[0] / 2  # halved, so that no difference overflows
    typical = ordered[len(ordered) // 2] / 2 - ordered[0] / 2
    if typical == 0:
        typical = excess.max()
    if typical == 0:
        return excess
    with np.errstate(over="ignore"):  # NumPy 1.26 reports an overflow for a subnormal divisor
        return np.minimum(excess, CEILING * min(typical, 1e300)) / typical


class ValueSurrogate(Stateful):
    """Fits the square root of the values, the values or their square, whichever is likeliest (a Box-Cox choice).

    A point counts less the worse it is, so that a few huge values do not bend the fit where it matters.

    Args:
        frame: The coordinates of `z`.
        z: The whitened points. (n, d)
        values: The value at each. (n,)
        curvature: A Hessian in unit coordinates, to depart from as little as possible.
        quadratic: The weight of the quadratic part.
        smoothing: How far the fit may miss even the best values.
    """

    def __init__(
        self, frame: Frame, z: Array, values: Array, curvature: Array | None, quadratic: float, smoothing: float
    ) -> None:
        self.values = np.sort(values)
        relative = _relative_excess(values, self.values)
        fourth = min(3, len(values) - 1)
        offset = np.partition(relative, fourth)[fourth] + 1e-12
        outputs = ((relative[:, None] + offset) ** POWERS - offset**POWERS) / POWERS

        spare_points = max(len(values) - z.shape[1] - 3, 0)  # beyond those that a plane and the priors take
        prior_hessians = []
        if len(frame.root):
            prior_hessians.append(frame.padded(np.eye(len(frame.root))))
            if curvature is not None and spare_points:
                prior_hessians.append(frame.padded(frame.root @ curvature @ frame.root.T))
        self.model = Interpolant(
            z, outputs, prior_hessians, frame.parameter_axes(), quadratic, smoothing=smoothing + 0.002 * relative**2
        )
        log_jacobians = (POWERS - 1) * np.log(relative + offset).mean()
        likelihoods = log_jacobians - np.log(self.model.roughness(outputs)) / 2
        choice = int(np.argmax(spare_points * likelihoods - np.where(POWERS == 1, 0, EVIDENCE)))
        self.model.keep_outputs([choice])
        self.levels = np.sort(outputs[:, choice])

    def predict(self, z: Array) -> Array:
        return self.model.predict(z)[:, 0]

    def derivatives(self, z: Array) -> tuple[Array, Array]:
        return self.model.jacobian(z)[:, 0], self.model.hessian(z)

    def rank_errors(self, z: Array, values: Array) -> Array:
        """Return how far predictions are from these values, as a share of the fitted points that lie between them."""
        predicted = self.levels.searchsorted(self.predict(z))
        true = self.values.searchsorted(values)
        return np.abs(predicted - true) / len(self.values)


class ResidualSurrogate(Stateful):
    """Fits each residual, which takes D + 1 points where their sum of squares takes D^2 / 2."""

    def __init__(self, frame: Frame, z: Array, residuals: Array) -> None:
        sums = squared_norms(residuals)
        if residuals.shape[1] > len(residuals):  # a rotation keeps every norm, and leaves one column per point
            residuals = np.transpose(np.linalg.qr(residuals.T, mode="r"))
        scale = np.median(sums) + 1e-300
        smoothing = 1e-3 * np.minimum(sums / scale, 1e12) ** 2
        self.model = Interpolant(
            z,
            residuals / np.sqrt(scale),
            prior_hessians=[],
            axes=frame.parameter_axes(),
            quadratic=1.0,
            smoothing=smoothing,
        )

    def predict(self, z: Array) -> Array:
        return squared_norms(self.model.predict(z))

    def derivatives(self, z: Array) -> tuple[Array, Array]:
        """Return the gradient and the Gauss-Newton Hessian."""
        jacobian = self.model.jacobian(z)
        return 2 * jacobian @ self.model.predict(z[None])[0], 2 * jacobian @ jacobian.T


class ConstraintSurrogate(Stateful):
    """Fits each constraint or its asinh, whichever is likelier. That tames a pole, and leaves the edge where it is."""

    def __init__(self, frame: Frame, z: Array, constraints: Array) -> None:
        self.scales = np.abs(constraints - np.median(constraints, axis=0)).mean(0) + 1e-12 * np.abs(constraints).max(0)
        self.scales += 1e-300
        plain = constraints / self.scales
        count = constraints.shape[1]
        knees = np.quantile(np.abs(plain), KNEE, axis=0) + 1e-9
        outputs = np.hstack([plain, knees * np.arcsinh(plain / knees)])
        self.model = Interpolant(
            z, outputs, prior_hessians=[], axes=frame.parameter_axes(), quadratic=100.0, smoothing=np.zeros(len(z))
        )
        log_roughness = np.log(self.model.roughness(outputs)) / 2
        gain = log_roughness[:count] - log_roughness[count:] - np.log(np.hypot(1, plain / knees)).mean(0)
        is_tamed = max(len(z) - z.shape[1] - 1, 0) * gain > EVIDENCE
        columns = np.arange(count)
        self.model.keep_outputs(np.where(is_tamed, count + columns, columns).tolist())

    def violations(self, z: Array) -> Array:
        return self.model.predict(z).clip(0) @ self.scales
