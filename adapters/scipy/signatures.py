"""How SciPy calls a user's objective and callback, which depends on the arguments that they take."""

import inspect
from collections.abc import Callable
from typing import Any

import numpy as np


def takes(function: Callable[..., Any], count: int) -> bool:
    """Return whether a function takes so many positional arguments. One without a signature is assumed to."""
    try:
        inspect.signature(function).bind(*range(count))
    except ValueError:
        return True
    except TypeError:
        return False
    return True


def extra_arguments(fun: Callable[..., Any], args: Any) -> tuple[Any, ...]:
    """Return the arguments that follow the point in each call of `fun`.

    As in SciPy, a list is unpacked and None stands for no argument, unless `fun` can only take them as one argument.
    """
    if isinstance(args, tuple):
        return args
    takes_one_more = takes(fun, 2)
    if args is None:
        entries: tuple[Any, ...] = ()
    elif isinstance(args, list | range) or (np.ndim(args) > 0 and not takes_one_more):
        entries = tuple(args)
    else:
        return (args,)
    if takes_one_more and not takes(fun, 1 + len(entries)):
        return (args,)
    return entries


def takes_intermediate_result(callback: Callable[..., Any]) -> bool:
    try:
        return list(inspect.signature(callback).parameters) == ["intermediate_result"]
    except ValueError:
        return False


def without_convergence(callback: Callable[..., Any] | None) -> Callable[..., Any] | None:
    """Return a callback that gets `x` alone, as from SciPy's `minimize`, even if it has more optional arguments."""
    if callback is None or takes_intermediate_result(callback) or not takes(callback, 1):
        return callback
    return lambda x: callback(x)
