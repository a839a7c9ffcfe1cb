"""The one reader of numbers as scientific code returns them. It knows pandas and tensors only by their behaviour."""

import sys
from typing import Any

import numpy as np

from .arrays import Array


def is_frame(item: Any) -> bool:
    return hasattr(item, "columns") and hasattr(item, "to_numpy")


def is_missing(item: Any) -> bool:
    pandas_missing = getattr(sys.modules.get("pandas"), "NA", None)
    return item is None or item is np.ma.masked or item is pandas_missing


def to_floats(numbers: Any, masked: float = np.nan, split_complex: bool = False) -> Array:
    """Convert numbers to an array of floats, in which a missing entry is NaN.

    Args:
        masked: The value of a masked entry.
        split_complex: Turn a complex number into its real and its imaginary part, along a new last axis.

    Raises:
        TypeError: If they are anything but numbers.
    """
    try:
        array = _numbers(numbers, masked)
    except (ValueError, OverflowError, RuntimeError, RecursionError) as error:
        raise TypeError(str(error)) from None
    if array.dtype.kind != "c":
        return array.astype(float)
    if not split_complex:
        raise TypeError("complex numbers have no order")
    return np.stack([array.real, array.imag], axis=-1).astype(float)


def _numbers(item: Any, masked: float) -> Array:
    if type(item) in (float, int, np.float64):
        return np.array(float(item))
    if type(item) is np.ndarray and item.dtype.kind in "fiubc":
        return item
    if isinstance(item, np.ma.MaskedArray):
        return np.where(np.ma.getmaskarray(item), masked, _numbers(np.asarray(item.filled(0)), masked))
    if is_missing(item):
        return np.array(np.nan)
    if isinstance(item, str | bytes | dict | set | frozenset):
        raise TypeError(f"a {type(item).__name__} is not a number")
    if isinstance(item, list | tuple):  # entry by entry, since NumPy would drop the masks inside a list
        return np.array([entry if type(entry) is float else _numbers(entry, masked) for entry in item])
    try:
        array = np.asarray(item.to_numpy() if hasattr(item, "to_numpy") else item)
    except (RuntimeError, TypeError):  # a tensor that carries a gradient, or lives on another device
        return _numbers(item.tolist() if hasattr(item, "tolist") else float(item), masked)
    if array.dtype.kind in "fiubc":
        return array
    if array.dtype.kind != "O":
        raise TypeError(f"{array.dtype} is not a type of number")
    return _numbers(array.tolist(), masked) if array.ndim else np.array(float(array.item()))
