"""Lets SciPy call `minimize` as a custom `method` of its `minimize`, `minimize_scalar` and `basinhopping`."""

import functools
import warnings
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numpy as np
from scipy.optimize import OptimizeResult, OptimizeWarning

from eda_samplers.common.arrays import Array
from eda_samplers.common.options import whole
from eda_samplers.space import Space

from .signatures import without_convergence

_Minimize = TypeVar("_Minimize", bound=Callable[..., Any])
IGNORED = ("jac", "hess", "hessp", "tol", "bracket")
LIMITS = ("budget", "maxfev", "maxiter")  # an iteration is one evaluation, so the least of these holds


def also_a_scipy_method(minimize: _Minimize) -> _Minimize:
    """Let `minimize` take SciPy's calls too, which it knows by an argument that only they have."""

    @functools.wraps(minimize)
    def either(*positional: Any, **named: Any) -> OptimizeResult:
        if "hessp" in named:  # from scipy.optimize.minimize
            fun, x0 = positional
            return _from_start(minimize, fun, np.atleast_1d(x0), _translated(named))
        if "bracket" in named:  # from scipy.optimize.minimize_scalar
            return _of_scalar(minimize, positional[0], _translated(named))
        return minimize(*positional, **named)

    return cast(_Minimize, either)


def _translated(named: dict[str, Any]) -> dict[str, Any]:
    """Return SciPy's keyword arguments as ours."""
    arguments = {name: value for name, value in named.items() if name not in IGNORED}
    if arguments.get("bounds") is None:
        raise TypeError(
            "as a SciPy method, minimize needs bounds: bounds must be given, such as a (low, high) pair each"
        )
    budgets = []
    for name in LIMITS:
        limit = arguments.pop(name, None)
        if limit is not None and limit < np.inf:
            budgets.append(whole(1)(name, int(limit)))
    arguments["budget"] = min(budgets, default=None)
    arguments["callback"] = without_convergence(arguments.get("callback"))
    arguments.setdefault("progress", bool(arguments.pop("disp", False)))
    return arguments


def _from_start(
    minimize: Callable[..., OptimizeResult], fun: Callable[..., Any], x0: Array, arguments: dict[str, Any]
) -> OptimizeResult:
    """Search from `x0`. A start outside the bounds is moved into them, as by SciPy's own methods."""
    bounds = arguments["bounds"]
    is_one_range_for_all = len(x0) > 1 and np.size(getattr(bounds, "lb", ())) == 1
    if is_one_range_for_all:
        bounds = [(bounds.lb.item(), bounds.ub.item())] * len(x0)
    space = Space(bounds)
    if len(x0) == space.width and ((x0 < space.low) | (x0 > space.high)).any():
        warnings.warn("x0 is outside the bounds, and is moved into them", OptimizeWarning, stacklevel=4)
        x0 = x0.clip(space.low, space.high)
    return minimize(fun, **(arguments | {"bounds": bounds, "x0": x0}))


def _of_scalar(
    minimize: Callable[..., OptimizeResult], fun: Callable[..., Any], arguments: dict[str, Any]
) -> OptimizeResult:
    """Minimize a function of one number, whose bounds are one pair."""
    bounds = [tuple(arguments["bounds"])]
    result = minimize(functools.partial(_at_number, fun), **(arguments | {"bounds": bounds}))
    for name in ("x", "recommended_x"):
        if result[name] is not None:
            result[name] = result[name][0]
    result.fun = np.float64(result.fun)
    return result


def _at_number(fun: Callable[..., Any], x: Array, *args: Any) -> Any:
    return fun(x[0], *args)
