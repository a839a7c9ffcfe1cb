"""The types of the public interface."""

import os
from collections.abc import Mapping, Sequence
from typing import Any, Protocol, SupportsFloat, TypeAlias

import numpy as np

from .arrays import Array


class ArrayLike(Protocol):
    """Anything that NumPy can read: an array, a series, a data frame, a tensor."""

    def __array__(self) -> Any: ...


# What is returned follows the bounds, which a type checker cannot see: so these two accept any use.
Point: TypeAlias = Any  # an array (D,) if the bounds are a list, and a dict by name if they are a dict
Points: TypeAlias = Any  # likewise an array (n, D), or a list of dicts

PointLike: TypeAlias = Mapping[str, Any] | Sequence[Any] | ArrayLike  # one point or several
SomeSettings: TypeAlias = Mapping[str, Any] | Mapping[int, Any]  # values of some parameters, by name or by place
_Numbers: TypeAlias = SupportsFloat | ArrayLike | None
_Line: TypeAlias = _Numbers | Sequence[_Numbers] | Mapping[str, _Numbers]
Values: TypeAlias = _Line | Sequence[_Line] | Mapping[str, Sequence[_Numbers]]  # of one point or several
Spread: TypeAlias = float | Sequence[float | None] | Mapping[str, float | None] | Array
Objectives: TypeAlias = int | Sequence[str] | Mapping[str, str]
Thresholds: TypeAlias = Sequence[float | None] | Mapping[str, float | None] | Array
Seed: TypeAlias = int | np.integer[Any] | np.random.Generator | np.random.RandomState
Path: TypeAlias = str | os.PathLike[str]
