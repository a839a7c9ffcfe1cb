"""The types of the public interface."""

import os
import typing
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, Protocol, SupportsFloat, TypeAlias

import numpy as np

from .arrays import Array


class ArrayLike(Protocol):
    """Anything that NumPy can read: an array, a series, a data frame, a tensor."""

    def __array__(self) -> Any: ...


class ScipyBounds(Protocol):
    """What `scipy.optimize.Bounds` has."""

    lb: Any
    ub: Any


# An optimizer's type has two parameters, which follow from its bounds. A list of bounds gives `Array` for both.
# A dict gives `NamedPoint` and a list of those.
if TYPE_CHECKING:
    from typing_extensions import TypeVar  # for its defaults, which `typing` has only from Python 3.13

    PointT = TypeVar("PointT", default=Any)
    PointsT = TypeVar("PointsT", default=Any)
else:
    PointT = typing.TypeVar("PointT")
    PointsT = typing.TypeVar("PointsT")
NamedPoint: TypeAlias = dict[str, Any]
NamedPoints: TypeAlias = list[NamedPoint]

NamedBounds: TypeAlias = Mapping[str, Any]
PointLike: TypeAlias = Mapping[str, Any] | Sequence[Any] | ArrayLike  # one point or several
SomeSettings: TypeAlias = Mapping[str, Any] | Mapping[int, Any]  # values of some parameters, by name or by place
_Numbers: TypeAlias = SupportsFloat | ArrayLike | None
_Line: TypeAlias = _Numbers | Sequence[_Numbers] | Mapping[str, _Numbers | str]
Values: TypeAlias = _Line | Sequence[_Line] | Mapping[str, Sequence[_Numbers]]  # of one point or several
Spread: TypeAlias = float | Sequence[float | None] | Mapping[str, float | None] | Array
Ranges: TypeAlias = Mapping[str, Sequence[float | None]]  # (low, high) by an outcome's name
Thresholds: TypeAlias = Sequence[float | None] | Mapping[str, float | None] | Array
Seed: TypeAlias = int | np.integer[Any] | np.random.Generator | np.random.RandomState
Path: TypeAlias = str | os.PathLike[str]
