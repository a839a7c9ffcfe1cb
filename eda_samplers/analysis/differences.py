"""Slopes by finite differences, with steps that suit the precision of a simulator (Gill et al. 1983).

The two one-sided slopes of a pair of steps disagree by the curvature, which grows with the step, and by the
simulator's rounding or jitter, which shrinks with it. Longer or shorter pairs are tried while they disagree less.
"""

from typing import NamedTuple

import numpy as np

from ..common.arrays import Array

USELESS = 0.5  # a disagreement, over the slope, at which a pair says nothing
FINE = 1e-3
LARGE_CHANGE = 30  # of the residuals, over their noise: a pair that is useless at such a change is too long
MOST_PAIRS = 8


class Pair(NamedTuple):
    step: float
    slopes: Array  # (residuals,)
    gaps: Array  # between the two one-sided slopes (residuals,)

    @classmethod
    def of(cls, steps: Array, changes: Array) -> "Pair":
        """From two steps (2,) and the changes of the residuals (2, residuals). If one failed, the other serves."""
        with np.errstate(all="ignore"):
            first, second = changes / steps[:, None]
            slopes = (first * steps[1] - second * steps[0]) / (steps[1] - steps[0])
        if not np.isfinite(slopes).all():
            slopes = first if np.isfinite(first).all() else second
            return cls(float(np.abs(steps).max()), slopes, FINE / 2 * slopes)
        return cls(float(np.abs(steps).max()), slopes, first - second)

    @property
    def disagreement(self) -> float:
        size = np.linalg.norm(self.slopes)
        return float(np.linalg.norm(self.gaps) / size) if 0 < size < np.inf else np.inf


class Slope:
    """The pairs that were tried for one parameter."""

    def __init__(self, longest: float) -> None:
        self.longest = longest
        self.pairs: list[Pair] = []

    @property
    def best(self) -> Pair:
        return min(reversed(self.pairs), key=lambda pair: (pair.disagreement, not np.isfinite(pair.slopes).all()))

    @property
    def is_level(self) -> bool:
        return not any(pair.slopes.any() or pair.gaps.any() for pair in self.pairs)

    @property
    def error(self) -> float:
        """Over the slope. Curvature cancels in a central difference, so what a longer pair shows of it is taken out."""
        best = self.best
        if best.disagreement == np.inf:
            return 0.0 if self.is_level else np.inf
        rests = [best.gaps - pair.gaps * best.step / pair.step for pair in self.pairs if pair.step > best.step]
        jitter = min(float(np.linalg.norm(rest)) for rest in [best.gaps, *rests] if np.isfinite(rest).all())
        return jitter / float(np.linalg.norm(best.slopes)) / 3 + best.disagreement**2

    def next_step(self, noise: float) -> float | None:
        """None if no other step is likely to be better."""
        last = self.pairs[-1]
        is_useless = last.disagreement > USELESS
        has_passed_best = last is not self.best and self.best.disagreement <= USELESS
        if len(self.pairs) >= MOST_PAIRS or has_passed_best or not np.isfinite(last.slopes).all():
            return None
        change = last.step * np.linalg.norm(np.abs(last.slopes) + np.abs(last.gaps))
        is_shrinking = not is_useless and last.step < self.pairs[0].step
        if is_shrinking or (change > LARGE_CHANGE * noise and last.disagreement > FINE):
            step = last.step / 30
        else:
            step = min(last.step * (30 if is_useless or last.disagreement < FINE else 5), self.longest)
        if self.is_level:
            step = min(30 * step, self.longest)
        return None if any(abs(np.log(step / pair.step)) < 0.5 for pair in self.pairs) else step
