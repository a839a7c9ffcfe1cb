"""The robust losses of `scipy.optimize.least_squares`, which count a large residual for less than its square."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..common.arrays import Array
from ..common.options import POSITIVE, one_of

LossFunction = Callable[[Array], Array]  # from z (n,) to rho(z) and its first two derivatives (3, n)
LARGEST_RATIO = 1e75  # of a residual to f_scale, so that its fourth power does not overflow


def _linear(z: Array) -> Array:
    return np.array([z, np.ones_like(z), np.zeros_like(z)])


def _soft_l1(z: Array) -> Array:
    root = np.sqrt(1 + z)
    return np.array([2 * z / (root + 1), 1 / root, -0.5 / root**3])


def _huber(z: Array) -> Array:
    root = np.sqrt(np.maximum(z, 1))
    return np.where(z <= 1, _linear(z), [2 * root - 1, 1 / root, -0.5 / root**3])


def _cauchy(z: Array) -> Array:
    slope = 1 / (1 + z)
    return np.array([np.log1p(z), slope, -(slope**2)])


def _arctan(z: Array) -> Array:
    slope = 1 / (1 + z**2)
    return np.array([np.arctan(z), slope, -2 * z * slope**2])


LOSSES = {"linear": _linear, "soft_l1": _soft_l1, "huber": _huber, "cauchy": _cauchy, "arctan": _arctan}


class Influence(NamedTuple):
    """The derivatives of half the loss by each residual: Huber's psi and psi'."""

    slopes: Array
    curvatures: Array


class Loss:
    """The loss f_scale^2 rho((r / f_scale)^2) of a residual r."""

    def __init__(self, loss: str | LossFunction = "linear", f_scale: float = 1.0) -> None:
        if callable(loss):
            self.name = getattr(loss, "__name__", type(loss).__name__)
            self._function = loss
        else:
            self.name = one_of(*LOSSES)("loss", loss)
            self._function = LOSSES[loss]
        self.f_scale = float(POSITIVE("f_scale", f_scale))
        shape = np.shape(self._function(np.ones(2)))
        if shape != (3, 2):
            raise ValueError(f"loss must return rho and its two derivatives, with shape (3, n); for n = 2, got {shape}")

    @property
    def is_robust(self) -> bool:
        return self._function is not _linear

    def _squared_ratios(self, residuals: Array) -> Array:
        return np.minimum(np.abs(residuals) / self.f_scale, LARGEST_RATIO) ** 2

    def transformed(self, residuals: Array) -> Array:
        """Return numbers with the signs of the residuals, whose squares are their losses."""
        if not self.is_robust or not np.isfinite(residuals).all():
            return residuals
        rho = self._function(self._squared_ratios(residuals))[0]
        return np.sign(residuals) * self.f_scale * np.sqrt(rho)

    def influence(self, residuals: Array) -> Influence:
        z = self._squared_ratios(residuals)
        _, first, second = self._function(z)
        return Influence(slopes=first * residuals, curvatures=first + 2 * z * second)
