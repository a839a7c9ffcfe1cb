"""`fit_model`: a fit from the model and the data to the table and the plots."""

from collections.abc import Callable
from typing import Any, Unpack, overload

from eda_samplers.algorithms.arguments import ArrayBounds
from eda_samplers.common.arrays import Array
from eda_samplers.common.options import FLAG
from eda_samplers.common.types import NamedBounds, NamedPoint, NamedPoints
from eda_samplers.fitting import FitData
from eda_samplers.fitting.losses import LossFunction
from eda_samplers.space.parameters import Bounds

from .arguments import MinimizeArguments
from .minimize import minimize
from .model_fit import ModelFit
from .result import FitResult

SET_BY_THE_FIT = ("residuals", "errors", "maximize", "objectives")


class FitArguments(MinimizeArguments, total=False):
    """The keyword arguments of `fit_model`."""

    args: Any
    xdata: Any
    sigma: Any
    absolute_sigma: bool
    loss: str | LossFunction
    f_scale: float
    profiles: bool


@overload
def fit_model(
    model: Callable[..., Any], data: Any, bounds: NamedBounds, **arguments: Unpack[FitArguments]
) -> FitResult[NamedPoint, NamedPoints]: ...


@overload
def fit_model(
    model: Callable[..., Any], data: Any, bounds: ArrayBounds, **arguments: Unpack[FitArguments]
) -> FitResult[Array, Array]: ...


def fit_model(
    model: Callable[..., Any],
    data: Any,
    bounds: Bounds,
    *,
    xdata: Any = None,
    sigma: Any = None,
    absolute_sigma: bool = False,
    loss: str | LossFunction = "linear",
    f_scale: float = 1.0,
    profiles: bool = False,
    **arguments: Any,
) -> FitResult[Any, Any]:
    """Fit `model(x)` to data, and measure how well that determines the parameters `x`.

    The `budget` is that of the search. The errors take up to 2D + 2 more evaluations, and profiles about 10 D^2, or
    more where the model is far from linear. With a `checkpoint`, those too are resumed.

    Args:
        model: A function of the parameters that returns an array of the shape of `data`, or None if it fails. It gets
            an array if the bounds are a list, and a dict if they are a dict.
        data: The measurements, real or complex and of any shape. NaN or a mask marks a gap.
        bounds: As for `minimize`.
        xdata: The abscissa for the plots. It is not passed to the model.
        sigma: The standard errors of the data, or their covariance matrix, as in `scipy.optimize.curve_fit`.
        absolute_sigma: Take `sigma` at its word. Otherwise only its proportions count, and the size of the noise is
            estimated from the residuals.
        loss: "linear", "soft_l1", "huber", "cauchy", "arctan" or a function, as in `scipy.optimize.least_squares`.
        f_scale: The size of a residual, in units of `sigma`, from which on a robust loss counts it as an outlier.
        profiles: Find each parameter's 95% interval from its profile.
        **arguments: Those of `minimize`, such as `budget`, `seed`, `x0`, `args`, `workers` and `checkpoint`.

    Returns:
        The result of `minimize`, which prints as a table. Its `stderr` (D,), `covariance`, `correlation` (D, D) and
        `intervals` (D, 2) are in the order of the parameters, and `flags` says by name why one has no error.
        `best_fit` is `model(x)`, `residuals` is `(best_fit - data) / sigma`, and `confidence_band` has the lower and
        upper end of the model's pointwise 95% interval. It also has `reduced_chi_square` and the whole `summary`.
        `intervals` is None without `profiles`, and all of these are None if the run was stopped before its end.

    Raises:
        ValueError: If the shapes do not match, `sigma` is not positive, or the checkpoint is of other data.
        TypeError: If the data are not numbers, or an argument is unknown.
        Exception: Whatever `model` raised, unless `on_error` is "fail". Its `result` has the results so far.
    """
    if not callable(model):
        raise TypeError(f"model must be callable, got {model!r:.80}")
    refused = [name for name in SET_BY_THE_FIT if name in arguments]
    if refused:
        raise TypeError(f"fit_model takes no {refused[0]}=: it always minimizes the residuals and measures the errors")
    measured = FitData(data, xdata=xdata, sigma=sigma, absolute_sigma=absolute_sigma, loss=loss, f_scale=f_scale)
    fit = ModelFit(model, measured, FLAG("profiles", profiles))
    result = minimize(fit, bounds, residuals=True, errors=True, objectives=None, **arguments)
    assert isinstance(result, FitResult)
    return result
