"""Measured data, and how a model's predictions are compared with them."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.linalg import solve_triangular

from ..common.arrays import Array
from ..common.numbers import is_frame, is_missing, to_floats
from ..common.options import FLAG
from .losses import Loss, LossFunction


@dataclass(frozen=True)
class Measured:
    """The data as a plot shows them.

    Attributes:
        values: The data, with NaN for a gap.
        errors: Their standard errors, of the same shape, if `sigma` was given.
        abscissas: The abscissa of each, of the same shape.
        axis: The axis along which a curve runs.
        labels: The name of each curve, if they have names.
        xlabel: The name of the abscissa.
    """

    values: Array
    errors: Array | None
    abscissas: Array
    axis: int
    labels: list[str]
    xlabel: str


class FitData:
    """Measured data with their errors and a loss. It turns a model's prediction into the residuals to tell.

    Args:
        data: The measurements, real or complex and of any shape. NaN or a mask marks a gap.
        xdata: The abscissa for the plots: one value for each row of the data, each column, or each entry.
        sigma: The standard errors of the data, in any shape that broadcasts to theirs. For one-dimensional data it may
            be their covariance matrix.
        absolute_sigma: Take `sigma` at its word. Otherwise only its proportions count, and the size of the noise is
            estimated from the residuals.
        loss: "linear", "soft_l1", "huber", "cauchy", "arctan" or a function, as in `scipy.optimize.least_squares`.
        f_scale: The size of a residual, in units of `sigma`, from which on a robust loss counts it as an outlier.
        labels: The name of each curve, for the plots. By default, those of a data frame's columns.
        xlabel: The name of the abscissa. By default, that of `xdata` if it is a series.

    Raises:
        ValueError: If the shapes do not match, there is no measurement, or an error is not positive.
        TypeError: If the data are not numbers.
    """

    def __init__(
        self,
        data: Any,
        *,
        xdata: Any = None,
        sigma: Any = None,
        absolute_sigma: bool = False,
        loss: str | LossFunction = "linear",
        f_scale: float = 1.0,
        labels: Sequence[str] | None = None,
        xlabel: str | None = None,
    ) -> None:
        values = _checked_data(data)
        self.absolute_sigma: bool = FLAG("absolute_sigma", absolute_sigma)
        self.loss = Loss(loss, f_scale)
        self._is_measured = ~np.isnan(values)
        self._cholesky: Array | None = None
        errors = None
        if sigma is not None:
            errors, self._cholesky = _read_sigma(sigma, self._is_measured)
        abscissas, axis = _read_abscissas(xdata, values.shape)
        self.measured = Measured(
            values=values,
            errors=errors,
            abscissas=abscissas,
            axis=axis,
            labels=_read_labels(labels, data, curves=values.size // values.shape[axis]),
            xlabel=str(xlabel or getattr(xdata, "name", None) or ("index" if xdata is None else "x")),
        )

    def residuals(self, prediction: Any) -> Array:
        """Compare a prediction with the data.

        Args:
            prediction: The model's values, of the shape of the data, or None if the evaluation failed.

        Returns:
            The vector to tell as `residuals`. It is weighted and has no gaps, and the sum of its squares is the loss.

        Raises:
            ValueError: If the prediction has another shape than the data.
            TypeError: If it is not made of numbers.
        """
        return self.loss.transformed(self.misfits(self.read(prediction)))

    def read(self, prediction: Any) -> Array:
        # An array of the shape of the data. After a failure, which may be told as None or NaN, it is all NaN.
        values = self.measured.values
        array = np.array(np.nan) if is_missing(prediction) else _numbers(prediction, "the model's prediction")
        if array.ndim == 0 and not np.isfinite(array):
            return np.full(values.shape, np.nan, values.dtype)
        if np.atleast_1d(array).shape != values.shape:
            raise ValueError(f"the model must return the shape of the data, {values.shape}, but it gave {array.shape}")
        if np.iscomplexobj(array) and not np.iscomplexobj(values):
            raise TypeError("the model's prediction is complex, but the data are real")
        return array.astype(values.dtype).reshape(values.shape)

    def weighted(self, prediction: Array) -> Array:
        # (prediction - data) / sigma, of the shape of the data.
        with np.errstate(all="ignore"):
            differences = prediction - self.measured.values
            if self._cholesky is not None:
                present = differences[self._is_measured]
                whitened = solve_triangular(self._cholesky, present, lower=True, check_finite=False)
                differences[self._is_measured] = whitened
            elif self.measured.errors is not None:
                differences /= self.measured.errors
        return differences

    def misfits(self, prediction: Array) -> Array:
        # The weighted residuals before the loss, as a real vector without gaps.
        return real_vector(self.weighted(prediction)[self._is_measured])

    @cached_property
    def key(self) -> str:
        # It is the same for two objects that give the same residuals. A loss is known by a few of its values.
        losses = self.loss.transformed(self.loss.f_scale * np.array([0.5, 2, 10])) if self.loss.is_robust else None
        digest = hashlib.sha256(repr(self.measured.values.shape).encode())
        for array in (self.measured.values, self.measured.errors, self._cholesky, losses):
            if array is not None:  # in single precision, which hides how a machine rounds
                mantissas, exponents = np.frexp(np.nan_to_num(real_vector(array)))
                digest.update(mantissas.astype("<f4").tobytes() + exponents.astype("<i4").tobytes())
        return digest.hexdigest()

    def __repr__(self) -> str:
        return f"<FitData: {np.count_nonzero(self._is_measured)} measurements, {self.loss.name} loss>"


def real_vector(array: Array) -> Array:
    """Return an array's entries in one dimension, with each complex one as its real and its imaginary part."""
    return np.ascontiguousarray(array).ravel().view(float)


def _numbers(given: Any, argument: str) -> Array:
    """Return an array of floats, or of complex numbers if there are any."""
    try:
        return to_floats(given)
    except TypeError:
        pass
    try:
        return to_floats(given, split_complex=True).view(complex)[..., 0]
    except TypeError:
        raise TypeError(f"{argument} must be an array of numbers, got {given!r:.80}") from None


def _checked_data(data: Any) -> Array:
    values = np.atleast_1d(_numbers(data, "data"))
    if np.isinf(values).any():
        raise ValueError(f"data is infinite at {_first(np.isinf(values))}; mark a gap with NaN")
    if np.isnan(values).all():
        raise ValueError("data has no measurement: it is empty, or all NaN")
    return values


def _first(is_wrong: Array) -> str:
    return f"index {np.argwhere(is_wrong)[0].tolist()}"


def _read_sigma(sigma: Any, is_measured: Array) -> tuple[Array, Array | None]:
    """Return the error of each entry, and the Cholesky factor for the measured ones if `sigma` is a covariance."""
    shape = is_measured.shape
    given = _numbers(sigma, "sigma")
    if np.iscomplexobj(given):
        raise TypeError("sigma must be real; it holds for the real and the imaginary part alike")
    if len(shape) == 1 and given.shape == shape * 2:
        cholesky = _cholesky_factor(given[np.ix_(is_measured, is_measured)])
        return np.sqrt(np.where(is_measured, given.diagonal(), np.nan)), cholesky
    try:
        errors = np.broadcast_to(given, shape).copy()
    except ValueError:
        raise ValueError(
            f"sigma must be one number or have the shape of the data, {shape}, got {given.shape}"
        ) from None
    is_wrong = is_measured & ~((errors > 0) & (errors < np.inf))
    if is_wrong.any():
        raise ValueError(f"sigma must be positive and finite, but is {errors[is_wrong][0]} at {_first(is_wrong)}")
    return np.where(is_measured, errors, np.nan), None


def _cholesky_factor(covariance: Array) -> Array:
    problem = ValueError("sigma as a covariance matrix must be symmetric and positive definite")
    if not np.isfinite(covariance).all() or np.abs(covariance - covariance.T).max() > 1e-8 * np.abs(covariance).max():
        raise problem
    try:
        return np.linalg.cholesky(covariance)
    except np.linalg.LinAlgError:
        raise problem from None


def _read_abscissas(xdata: Any, shape: tuple[int, ...]) -> tuple[Array, int]:
    """Return the abscissa of each entry of the data, and the axis along which it runs."""
    if xdata is None:
        given = np.arange(float(max(shape)))
    elif np.asarray(xdata).dtype.kind == "M":  # dates
        given = np.array(xdata)
    else:
        given = _numbers(xdata, "xdata").real
    if given.shape == shape:
        return given, int(np.argmax(shape))
    if given.ndim != 1 or len(given) not in shape:
        raise ValueError(f"xdata must have the shape of the data, {shape}, or one of its lengths, got {given.shape}")
    axis = shape.index(len(given))
    other_axes = [other for other in range(len(shape)) if other != axis]
    return np.broadcast_to(np.expand_dims(given, other_axes), shape).copy(), axis


def _read_labels(labels: Sequence[str] | None, data: Any, curves: int) -> list[str]:
    names: list[Any]
    if labels is not None:
        names = [labels] if isinstance(labels, str) else list(labels)
        if len(names) != curves:
            raise ValueError(f"labels must have {curves} names, one for each curve, got {len(names)}")
    elif is_frame(data):
        names = list(data.columns)
    else:
        names = [getattr(data, "name", None)]
    if len(names) != curves or None in names:
        return []
    return [str(name) for name in names]
