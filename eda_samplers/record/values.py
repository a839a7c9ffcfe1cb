"""Reads the values, residuals and constraints that a caller tells."""

from collections.abc import Sized
from typing import Any

import numpy as np

from ..common.arrays import Array


def read_values(values: Any, count: int, single: bool) -> Array:
    """One float per point, with NaN for None."""
    array = _floats(values, "value")
    if array.shape != (count,) and not (array.size == count and (single or array.shape[1:] == (1,))):
        expected = "one number" if single else f"{count} numbers, one for each point"
        raise ValueError(f"value must be {expected}, got shape {array.shape}")
    return array.reshape(count)


def read_vectors(vectors: Any, count: int, single: bool, argument: str, length: int | None) -> Array:
    """One flat vector per point, all of the same `length` if that is known. None or a lone NaN gives a row of NaN."""
    is_sequence = isinstance(vectors, Sized) and not isinstance(vectors, str) and getattr(vectors, "ndim", 1) > 0
    if not single and not (is_sequence and len(vectors) == count):
        raise ValueError(f"{argument} must hold {count} vectors, one for each point, got {vectors!r:.80}")
    flat = [_floats(vector, argument).ravel() for vector in ([vectors] if single else vectors)]
    sizes = [len(vector) for vector in flat if len(vector) != 1 or np.isfinite(vector[0])]
    length = length or (sizes[0] if sizes else 1)
    for size in sizes:
        if size != length or size == 0:
            raise ValueError(f"{argument} must have {length or 'some'} entries for every point, got {size}")
    return np.array([np.broadcast_to(vector, length) for vector in flat]).reshape(count, length)


def _floats(numbers: Any, argument: str) -> Array:
    try:
        array = np.asarray(numbers)
        is_text = array.dtype.kind == "O" and any(isinstance(entry, str | bytes) for entry in array.flat)
        if array.dtype.kind in "fiubO" and not is_text:
            return array.astype(float)
    except (TypeError, ValueError, OverflowError):
        pass
    raise TypeError(f"{argument} must be real numbers, or None for a failure, got {numbers!r:.80}")
