"""Lets SciPy call `minimize` as a custom `method` of its `minimize`, `minimize_scalar` and `basinhopping`."""

import functools
import warnings
from collections.abc import Callable
from typing import Any, ParamSpec

import numpy as np
from scipy.optimize import OptimizeResult, OptimizeWarning

from eda_samplers.common.options import whole
from eda_samplers.space import Space

from .loop import as_in_scipys_minimize

_Arguments = ParamSpec("_Arguments")
IGNORED = ("jac", "hess", "hessp", "tol", "bracket")


def also_a_scipy_method(function: Callable[_Arguments, OptimizeResult]) -> Callable[_Arguments, OptimizeResult]:
    """SciPy's call is known by its arguments: derivatives from `minimize`, and a bracket from `minimize_scalar`."""

    @functools.wraps(function)
    def either(*positional: Any, **named: Any) -> OptimizeResult:
        if "hessp" in named:
            fun, x0 = positional
            return function(fun, **_with_start(_translated(named), np.atleast_1d(x0)))  # type: ignore[call-arg,arg-type]
        if "bracket" in named:
            return _scalar(function, positional[0], _translated(named))
        return function(*positional, **named)

    return either


def _translated(named: dict[str, Any]) -> dict[str, Any]:
    """An iteration is one evaluation, so the least of `budget`, `maxfev` and `maxiter` holds."""
    named = {name: value for name, value in named.items() if name not in IGNORED}
    if named.get("bounds") is None:
        raise TypeError(
            "as a SciPy method, minimize needs bounds: bounds must be given, such as a (low, high) pair each"
        )
    limits = {name: named.pop(name, None) for name in ("budget", "maxfev", "maxiter")}
    counts = [whole(1)(name, int(limit)) for name, limit in limits.items() if limit is not None and limit < np.inf]
    named["budget"] = min(counts, default=None)
    named["callback"] = as_in_scipys_minimize(named.get("callback"))
    named.setdefault("progress", bool(named.pop("disp", False)))
    return named


def _with_start(named: dict[str, Any], x0: Any) -> dict[str, Any]:
    """As SciPy's own methods do, it moves a start into the bounds."""
    if len(x0) > 1 and np.size(getattr(named["bounds"], "lb", ())) == 1:
        named["bounds"] = [(named["bounds"].lb.item(), named["bounds"].ub.item())] * len(x0)
    space = Space(named["bounds"])
    if len(x0) == space.width and ((x0 < space.low) | (x0 > space.high)).any():
        warnings.warn("x0 is outside the bounds, and is moved into them", OptimizeWarning, stacklevel=4)
        x0 = x0.clip(space.low, space.high)
    return named | {"x0": x0}


def _scalar(function: Callable[..., OptimizeResult], fun: Callable[..., Any], named: dict[str, Any]) -> OptimizeResult:
    result = function(functools.partial(_at_number, fun), **named | {"bounds": [tuple(named["bounds"])]})
    result.update({name: result[name][0] for name in ("x", "recommended_x") if result[name] is not None})
    result.fun = np.float64(result.fun)
    return result


def _at_number(fun: Callable[..., Any], x: Any, *args: Any) -> Any:
    return fun(x[0], *args)
