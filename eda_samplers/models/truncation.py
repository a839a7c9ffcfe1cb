"""What truncation selection does to a normal distribution (Posik, sections II and III)."""

import math

from scipy.optimize import brentq
from scipy.special import chdtr, chdtri, ndtr, ndtri


def truncated_normal(low: float, high: float) -> tuple[float, float]:
    """The mean d and the variance c of a standard normal cut to [low, high] (equations 4 and 6)."""
    low, high = max(low, -40.0), min(high, 40.0)
    mass = float(ndtr(high) - ndtr(low))
    at_low, at_high = (math.exp(-z * z / 2) / math.sqrt(2 * math.pi) for z in (low, high))
    mean = (at_low - at_high) / mass
    return mean, 1 - (high * at_high - low * at_low) / mass - mean**2


def on_slope(selection: float) -> tuple[float, float]:
    return truncated_normal(float(ndtri(1 - selection)), math.inf)


def valley_variance(selection: float, dimension: int = 1) -> float:
    """The variance c left at the bottom of a round valley: equation 14, extended to any dimension."""
    return float(chdtr(dimension + 2, chdtri(dimension, 1 - selection))) / selection


def after_selection(mean: float, deviation: float, selection: float) -> tuple[float, float]:
    """The mean and deviation of the share `selection` that lies nearest to zero (equation 23)."""
    distance = abs(mean) / deviation

    # In standard units zero lies at -distance, so the selected interval is [-2 distance - high, high].
    def excess(high: float) -> float:
        return float(ndtr(high) - ndtr(-2 * distance - high)) - selection

    high = brentq(excess, max(-distance, -40.0), 40, xtol=1e-15)
    shift, variance = truncated_normal(-2 * distance - high, high)
    if distance < 1e-4:  # the shift is lost to rounding; to first order the mean shrinks by the factor c
        return mean * variance, deviation * math.sqrt(variance)
    return mean + math.copysign(1, mean) * deviation * shift, deviation * math.sqrt(variance)
