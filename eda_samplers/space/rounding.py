"""The one answer to whether two numbers are the same setting.

A number stands for another if it is that number rounded to the digits that it shows. Programs keep at least six
digits. People keep fewer, but enough to place a setting within `COARSEST` of its range.
"""

import numpy as np

from ..common.arrays import Array

RELATIVE_ROUNDING = 5.1e-6  # six significant digits
ABSOLUTE_ROUNDING = 5.1e-7  # six decimals
SINGLE_PRECISION = 6e-8
DOUBLE_PRECISION = 1e-15
HALF = 0.501  # of a last digit, and a little more for a tie
COARSEST = 5.01e-3
MOST_COUNTED_DIGITS = 12  # a number with more counts as having all that a float holds
ALL_DIGITS = 15
SMALLEST = 1e-290  # so that the last digit of a number does not underflow


def _leading_place(numbers: Array) -> Array:
    """Return the power of ten of each number's first digit."""
    sizes = np.maximum(np.nan_to_num(np.abs(numbers)), SMALLEST)
    return 10.0 ** np.floor(np.log10(sizes))


def significant_digits(numbers: Array) -> Array:
    """Return how many digits each number shows: 4 for 33.33, and 1 for 100."""
    digits = np.full(np.shape(numbers), ALL_DIGITS)
    with np.errstate(invalid="ignore", over="ignore"):
        mantissas = np.abs(numbers) / _leading_place(numbers)
        for count in range(MOST_COUNTED_DIGITS, 0, -1):
            shifted = mantissas * 10.0 ** (count - 1)
            is_whole = np.abs(shifted - np.rint(shifted)) <= DOUBLE_PRECISION * shifted
            digits[is_whole] = count
    return digits


def half_last_digit(numbers: Array, digits: Array) -> Array:
    """Return how far rounding to so many significant digits can have moved these numbers. A zero does not show it."""
    return np.where(numbers == 0, np.inf, HALF * _leading_place(numbers) * 10.0 ** (1 - digits))


def six_digit_error(numbers: Array) -> Array:
    """Return how far rounding to six significant digits or six decimals can have moved these numbers."""
    with np.errstate(over="ignore", invalid="ignore"):
        by_decimals = np.where(numbers == numbers.round(6), ABSOLUTE_ROUNDING, 0)
    return np.maximum(RELATIVE_ROUNDING * np.abs(numbers), by_decimals)


def tolerance(numbers: Array, scales: Array, by_hand: bool) -> Array:
    """Return how far each number may be from the setting that it stands for.

    Args:
        scales: The parameters' ranges.
        by_hand: Whether a person may have rounded the numbers, to fewer digits than a program keeps.
    """
    sizes = np.abs(numbers)
    coarsest = COARSEST * scales
    largest_rounding = six_digit_error(numbers)
    if by_hand:
        largest_rounding = np.maximum(largest_rounding, coarsest)
    last_digits = np.where(numbers == 0, HALF, half_last_digit(numbers, significant_digits(numbers)))
    by_rounding = np.minimum(last_digits, largest_rounding)

    # Arithmetic and single precision leave digits that no rounding explains.
    by_arithmetic = np.maximum(RELATIVE_ROUNDING * sizes, ABSOLUTE_ROUNDING * np.minimum(scales, 1))
    by_arithmetic = np.minimum(by_arithmetic, coarsest)
    with np.errstate(over="ignore"):
        is_single = numbers.astype(np.float32) == numbers
    by_precision = np.where(is_single, SINGLE_PRECISION, DOUBLE_PRECISION) * sizes
    return np.maximum(by_rounding, np.maximum(by_arithmetic, by_precision))


def is_rounded_from(numbers: Array, settings: Array, tolerances: Array) -> Array:
    """Return which numbers are these settings, rounded to the digits that they show or to single precision."""
    gaps = np.abs(numbers - settings)
    is_same = gaps <= DOUBLE_PRECISION * np.abs(settings)
    is_near = gaps <= tolerances
    if (is_near & ~is_same).any():
        is_same |= is_near & (gaps <= half_last_digit(numbers, significant_digits(numbers)))
        with np.errstate(over="ignore"):
            is_same |= is_near & (numbers == settings.astype(np.float32))
    return is_same


def shared_rounding(rows: Array) -> Array:
    """Return the error of each entry, if each row was rounded to a common number of decimals or of digits. (n, k)"""
    digits = significant_digits(rows)
    by_decimals = half_last_digit(rows, digits).min(1, keepdims=True, initial=np.inf)
    most_digits = digits.max(1, keepdims=True, initial=1)
    by_digits = np.where(rows == 0, 0, half_last_digit(rows, most_digits))
    return np.maximum(by_decimals, by_digits)
