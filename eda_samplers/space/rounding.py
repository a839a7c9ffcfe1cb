"""The one answer to whether two numbers are the same setting.

A number stands for another if it is that number rounded to the digits that it shows. Programs keep at least six
digits. People keep fewer, but enough to place a setting within `COARSEST` of its range.
"""

import numpy as np

from ..common.arrays import Array

RELATIVE_ROUNDING = 5.1e-6  # six significant digits
ABSOLUTE_ROUNDING = 5.1e-7  # six decimals
COARSEST = 5.01e-3
MOST_DIGITS = 15


def _leading_place(numbers: Array) -> Array:
    """The power of ten of each number's first digit."""
    return 10.0 ** np.floor(np.log10(np.clip(np.nan_to_num(np.abs(numbers)), 1e-290, None)))


def significant_digits(numbers: Array) -> Array:
    """How many digits each number shows: 4 for 33.33, and 1 for 100."""
    with np.errstate(invalid="ignore", over="ignore"):
        mantissas = np.abs(numbers) / _leading_place(numbers)
        digits = np.full(np.shape(numbers), MOST_DIGITS)
        for count in range(12, 0, -1):
            shifted = mantissas * 10.0 ** (count - 1)
            digits[np.abs(shifted - np.rint(shifted)) <= 1e-15 * shifted] = count
    return digits


def half_last_digit(numbers: Array, digits: Array | None = None) -> Array:
    """How far rounding to so many significant digits, by default their own, can have moved these numbers."""
    digits = significant_digits(numbers) if digits is None else digits
    return np.where(numbers == 0, np.inf, 0.501 * _leading_place(numbers) * 10.0 ** (1 - digits))


def six_digit_error(numbers: Array) -> Array:
    """How far rounding to six significant digits or six decimals can have moved these numbers."""
    with np.errstate(over="ignore", invalid="ignore"):
        return np.maximum(RELATIVE_ROUNDING * np.abs(numbers), ABSOLUTE_ROUNDING * (numbers == numbers.round(6)))


def tolerance(numbers: Array, scales: Array, by_hand: bool) -> Array:
    """How far each number may be from the setting that it stands for. `scales` are the parameters' ranges."""
    machine, coarsest = six_digit_error(numbers), COARSEST * scales
    rounded = np.minimum(half_last_digit(numbers), np.maximum(machine, coarsest * by_hand))
    # Arithmetic and single precision leave digits that no rounding explains.
    single = 6e-8 * np.abs(numbers)
    computed = np.maximum(RELATIVE_ROUNDING * np.abs(numbers), ABSOLUTE_ROUNDING * np.minimum(scales, 1))
    with np.errstate(over="ignore"):
        floor = np.where(numbers.astype(np.float32) == numbers, single, 1e-15 * np.abs(numbers))
    return np.maximum(rounded, np.maximum(np.minimum(computed, coarsest), floor))


def shared_rounding(numbers: Array) -> Array:
    """The rounding error of each entry, if a row was rounded to a common number of decimals or of digits. (n, k)"""
    digits = significant_digits(numbers)
    by_decimals = half_last_digit(numbers, digits).min(1, keepdims=True, initial=np.inf)
    by_digits = np.where(numbers == 0, 0, half_last_digit(numbers, digits.max(1, keepdims=True, initial=1)))
    return np.maximum(by_decimals, by_digits)
