"""Decides whether 45% is 45 or 0.45 in a column that does not say."""

from collections.abc import Sequence

import numpy as np

AS_SHOWN = 1.0
AS_FRACTION = 0.01
FACTORS = {"number": AS_SHOWN, "fraction": AS_FRACTION}


def setting_factor(shown: Sequence[float], low: float, high: float, is_first: bool) -> float:
    """Take the percentages of a parameter as they are shown, unless it is a share or only the fractions fit it.

    Args:
        is_first: The run is started from this sheet, so its bounds may have come from these very numbers.
    """
    if is_first and low <= min(shown) and max(shown) <= high:
        return AS_SHOWN
    fractions = np.divide(shown, 100)
    do_fractions_fit = bool(np.all((low <= fractions) & (fractions <= high)))
    if high <= 1 or (max(shown) > high and do_fractions_fit):
        return AS_FRACTION
    return AS_SHOWN


def look_like_fractions(values: Sequence[float]) -> bool:
    largest = np.abs(np.nan_to_num(values)).max(initial=0)
    return bool(0 < largest <= 1)
