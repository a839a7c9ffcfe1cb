"""What truncation selection does to a normal distribution (Posik, sections II and III)."""

import math

from scipy.optimize import brentq
from scipy.special import chdtr, chdtri, ndtr, ndtri

FARTHEST = 40.0  # deviations, beyond which the density underflows


def _density(z: float) -> float:
    return math.exp(-z * z / 2) / math.sqrt(2 * math.pi)


def truncated_normal(low: float, high: float) -> tuple[float, float]:
    """Return the mean d and the variance c of a standard normal cut to [low, high] (equations 4 and 6)."""
    low = max(low, -FARTHEST)
    high = min(high, FARTHEST)
    mass = float(ndtr(high) - ndtr(low))
    at_low = _density(low)
    at_high = _density(high)
    mean = (at_low - at_high) / mass
    return mean, 1 - (high * at_high - low * at_low) / mass - mean**2


def on_slope(selection: float) -> tuple[float, float]:
    """Return the mean d and the variance c of the best share `selection` of a standard normal, on a slope."""
    return truncated_normal(float(ndtri(1 - selection)), math.inf)


def valley_variance(selection: float, dimension: int = 1) -> float:
    """Return the variance c left at the bottom of a round valley: equation 14, extended to any dimension."""
    return float(chdtr(dimension + 2, chdtri(dimension, 1 - selection))) / selection


def after_selection(mean: float, deviation: float, selection: float) -> tuple[float, float]:
    """Return the mean and deviation of the share `selection` that lies nearest to zero (equation 23)."""
    distance = abs(mean) / deviation

    # In standard units zero lies at -distance, so the selected interval is [-2 distance - high, high].
    def excess(high: float) -> float:
        return float(ndtr(high) - ndtr(-2 * distance - high)) - selection

    high = brentq(excess, max(-distance, -FARTHEST), FARTHEST, xtol=1e-15)
    shift, variance = truncated_normal(-2 * distance - high, high)
    if distance < 1e-4:  # the shift is lost to rounding; to first order the mean shrinks by the factor c
        return mean * variance, deviation * math.sqrt(variance)
    return mean + math.copysign(1, mean) * deviation * shift, deviation * math.sqrt(variance)
