"""Reads the `bounds` that a user gives, as parameters by name."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..common.numbers import is_frame
from .parameters import Categorical, Float, Parameter

MAX_PARAMETERS = 2000


def read_parameters(description: Any) -> dict[str, Parameter]:
    """Return the parameters of a dict or a list. Those of a list are named x[0], x[1] and so on."""
    is_named = isinstance(description, Mapping)
    return {name: _parameter(name, entry, is_named) for name, entry in _entries(description).items()}


def _entries(description: Any) -> dict[str, Any]:
    if hasattr(description, "lb") and hasattr(description, "ub"):  # SciPy's Bounds
        description = np.column_stack(np.broadcast_arrays(description.lb, description.ub))
    if isinstance(description, np.ndarray) or is_frame(description):
        description = np.asarray(description).tolist()
    if not isinstance(description, Mapping | Sequence) or isinstance(description, str):
        raise TypeError(f"bounds must be a list of (low, high) pairs or a dict of parameters, got {description!r:.80}")
    if not 0 < len(description) <= MAX_PARAMETERS:
        raise ValueError(f"bounds must have 1 to {MAX_PARAMETERS} parameters (dimensions), got {len(description)}")
    if not isinstance(description, Mapping):
        return {f"x[{index}]": entry for index, entry in enumerate(description)}
    for name in description:
        if not isinstance(name, str):
            raise TypeError(f"bounds: a parameter's name must be a string, got {name!r}")
    return dict(description)


def _parameter(name: str, entry: Any, is_named: bool) -> Parameter:
    if isinstance(entry, Categorical) and not is_named:
        raise TypeError(f"bounds of {name}: a Categorical needs named parameters, so pass a dict")
    if isinstance(entry, Parameter):
        return entry
    if not isinstance(entry, tuple | list | np.ndarray) or len(entry) != 2:
        raise ValueError(f"bounds of {name}: expected a (low, high) pair or a parameter such as Float, got {entry!r}")
    if all(isinstance(end, bool | np.bool_) for end in entry):
        if not is_named:
            raise TypeError(f"bounds of {name}: {entry!r} is not a range; use Int(0, 1), or a dict with a Categorical")
        return Categorical(dict.fromkeys(entry))
    try:
        return Float(*entry)
    except (TypeError, ValueError) as error:
        raise ValueError(f"bounds of {name}: {str(error).removeprefix('Float: ')}") from None
