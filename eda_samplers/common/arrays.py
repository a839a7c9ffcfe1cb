"""Array types and small array helpers."""

from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]

SAFE_TO_SQUARE = 1e150  # the square of a larger number overflows


def keys_of(rows: Array) -> list[bytes]:
    """Return a hashable key for each row. Adding zero turns -0.0 into 0.0."""
    rows = np.ascontiguousarray(rows + 0.0)
    return rows.view(f"V{8 * rows.shape[1]}").ravel().tolist()


def rows_of(keys: list[bytes], width: int) -> Array:
    """Invert `keys_of`."""
    return np.frombuffer(b"".join(keys)).reshape(-1, width).copy()


def stacked(parts: Sequence[Array]) -> Array:
    """Concatenate arrays of one type. NumPy is slow to find that type by itself if they have fields."""
    return np.concatenate(parts, dtype=parts[0].dtype)


def reflect(points: Array) -> Array:
    """Mirror points into the unit cube."""
    return np.where((points < 0) | (points > 1), np.abs((points + 1) % 2 - 1), points)


def rank_weights(size: int) -> Array:
    """Return probabilities in proportion to rank^-1/2 (Gao and Wood, equation 2)."""
    weights = np.arange(1, size + 1) ** -0.5
    return weights / weights.sum()


def squared_norms(rows: Array) -> Array:
    return np.einsum("ij,ij->i", rows, rows)


def within(value: float, low: float, high: float) -> float:
    """Clip one number, at a fraction of the cost of `np.clip`."""
    return min(max(value, low), high)


def quartiles(values: Array) -> Array:
    """Return the lower and the upper quartile, clipped so that their difference cannot overflow."""
    return np.quantile(values.clip(-1e300, 1e300), [0.25, 0.75])
