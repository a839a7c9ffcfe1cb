"""BFGS with finite differences and bounds, for valleys that a surrogate follows too slowly.

The Hessian is kept as a factor (Dennis and Schnabel 1983, 9.2). Slopes are probed along conjugate directions, in
which every curvature is about one, so one probe length suits them all however badly the problem is conditioned
(Stewart 1967; Coope 1987). Forward differences are corrected by that curvature. The first iteration, and one after a
failed line search, use two probes for each direction, and measure it.
"""

import math

import numpy as np

from ....common.arrays import Array, squared_norms, within
from ....search.observations import Observations
from ....space import Space
from ..ending import Ending
from ..precision import TOLERANCE
from .finite_differences import LARGEST_RADIUS, SHORTEST_PROBE, FiniteDifferenceDescent

PROBE = 1e-3  # its length, over the last step's
CENTRAL_WIDENING = 30
LONGEST_PROBE = 1e-4  # over the scales
ROUNDING = 1e-11  # a probe must change the value by at least this share of it
LONGEST_STEP = 10  # over the last one
LINE_TRIES = 5
LINE_FACTOR = 4  # a try is at most so many times as long as the last, or its square times as short
NEAR = 1.5  # no new try that would be within this factor of the last
DAMPING = 0.1  # Powell's: the least share of the expected curvature that an update accepts
LEAST_SCALING = 0.5  # of the whole Hessian, where a step finds less curvature than expected (Al-Baali 1998)
SHORT_STEP = 0.02  # of the full one. At a kink the slopes never shrink, but the steps do.
SHORT_STEPS = 3


class FiniteDifferenceBFGS(FiniteDifferenceDescent):
    """A descent from values alone.

    Args:
        whiten: A first guess at the shape of the valley, which maps steps to a round one. (d, d)
        value_scale: About how much a step of unit length after `whiten` changes the value.
    """

    def __init__(
        self, space: Space, start: Observations, columns: Array, scales: Array, *, whiten: Array, value_scale: float
    ) -> None:
        super().__init__(space, start, columns, scales)
        self.step_length = math.sqrt(value_scale)  # in the Hessian's norm
        self.factor = whiten * self.step_length
        self.gradient = np.empty(0)
        self.step = np.empty(0)  # the last one, if the Hessian has yet to learn from it
        self.short_steps = 0
        self.jitter = 0.0  # of the values, as the shortest try of a failed line search shows it
        self._plan_probes(is_central=True)

    def _plan_probes(self, is_central: bool) -> None:
        """Plan one probe for each direction, or two. A parameter on or near a bound is probed alone, and inward."""
        self.is_central = is_central
        x = self.x
        is_inner = (x > 0) & (x < 1)
        while True:
            probes = self._probes(is_inner)
            is_near = is_inner & (np.abs(probes).max(0) > np.minimum(x, 1 - x))
            if not is_near.any():
                break
            is_inner &= ~is_near
        self.multiples = np.where(is_inner, -1.0, 2.0)  # of each second probe
        if is_central:
            probes = np.vstack([probes, self.multiples[:, None] * probes])
        self.plan(probes, are_probes=True)

    def _probes(self, is_inner: Array) -> Array:
        """Return d steps: conjugate ones among the inner parameters, and one inward for each of the others."""
        inward = np.where(self.x > 0.5, -1, 1)
        probes = np.diag(inward / (np.linalg.norm(self.factor, axis=0) + 1e-300))
        if is_inner.any():
            _, sizes, axes = np.linalg.svd(self.factor[:, is_inner] * self.scales[is_inner], full_matrices=False)
            roots = (axes.T / (sizes + 1e-300)) @ axes
            probes[np.ix_(is_inner, is_inner)] = roots * self.scales[is_inner]

        widening = CENTRAL_WIDENING if self.is_central else 1
        least_change = max(ROUNDING * abs(self.value), 10 * self.jitter)
        length = widening * max(PROBE * self.step_length, math.sqrt(least_change))
        longest = widening * LONGEST_PROBE / np.abs(probes / self.scales).max(1)
        shortest = widening * SHORTEST_PROBE / np.abs(probes).max(1)
        return probes * np.maximum(np.minimum(length, longest), shortest)[:, None]

    def advance(self, told: Observations) -> None:
        if not self.are_probes:
            self._search_line(told)
            return
        try:
            with np.errstate(over="raise", invalid="raise", divide="raise"):
                self._take_gradient(told)
        except (np.linalg.LinAlgError, FloatingPointError):  # the Hessian is singular to working precision
            self.ending = Ending.COLLAPSED

    def _take_gradient(self, told: Observations) -> None:
        """Find the gradient from the probes, and begin a line search. A failed probe counts as level."""
        d = len(self.columns)
        probes = told.points[:d, self.columns] - self.x
        changes = np.where(np.isfinite(told.values), told.values - self.value, np.nan)
        expected = squared_norms(probes @ self.factor.T) / 2
        quadratic = expected
        if self.is_central:
            quadratic = (changes[d:] - self.multiples * changes[:d]) / 2  # t^2 - t is 2 for both multiples t
            quadratic = np.where(np.isnan(quadratic), expected, quadratic)
            ratios = np.clip(np.abs(quadratic) / expected, 1e-4, 1e8)
            self.factor = np.linalg.solve(probes, np.sqrt(ratios)[:, None] * (probes @ self.factor.T)).T
        gradient = np.linalg.solve(probes, np.nan_to_num(changes[:d] - quadratic))
        if len(self.step):
            self._update_factor(self.step, gradient - self.gradient)
        self.gradient = gradient
        self.step = np.empty(0)
        self._begin_line_search()

    def _begin_line_search(self) -> None:
        self.direction = self.bounded_step(np.linalg.solve(self.factor.T, self.gradient))
        self.descent = -float(self.gradient @ self.direction)  # the slope along it, downward
        self.tries = 0
        self.too_long = math.inf  # the least multiple that has not led
        self.leader = self.best
        self.leading_multiple = 0.0
        if self.descent > TOLERANCE / 10 * abs(self.value):
            self._plan_try(1.0)
        else:
            self.ending = Ending.CONVERGED

    def _update_factor(self, step: Array, change: Array) -> None:
        """Apply the damped and scaled BFGS update, for this `change` of the gradient over a step."""
        image = self.factor @ step
        expected = float(image @ image)
        curvature = float(step @ change)
        if curvature < DAMPING * expected:
            change = change + (DAMPING * expected - curvature) / expected * (image @ self.factor)
            curvature = DAMPING * expected
        self.factor = self.factor * math.sqrt(within(curvature / expected, LEAST_SCALING, 1))
        image /= math.sqrt(expected)
        self.factor = self.factor + np.outer(image, change / math.sqrt(curvature) - image @ self.factor)

    def _plan_try(self, multiple: float) -> None:
        self.multiple = multiple
        self.tries += 1
        self.plan(multiple * self.direction[None], are_probes=False)

    def _search_line(self, told: Observations) -> None:
        """Try the minimum of a parabola through the start's value and slope and the latest value, or stop."""
        multiple = self.multiple
        value = float(told.values[0])
        is_leading = value < self.leader.values[0]
        if is_leading:
            self.leader = told
            self.leading_multiple = multiple
        else:
            self.too_long = min(self.too_long, multiple)
        curvature = value - self.value + self.descent * multiple
        wanted = self.descent * multiple**2 / (2 * curvature) if curvature > 0 else math.inf
        wanted = within(wanted, multiple / LINE_FACTOR**2, min(multiple * LINE_FACTOR, self.too_long / 2))
        is_done = self.leading_multiple > 0 and (not is_leading or 1 / NEAR < wanted / multiple < NEAR)
        if self.tries < LINE_TRIES and not is_done:
            before = self.planned
            self._plan_try(wanted)
            if self.ending is None and not np.array_equal(before, self.planned):
                return
            self.ending = None
        if self.leading_multiple > 0:
            self._accept()
        elif self.is_central:
            self.ending = Ending.ROUGH
        else:
            self.jitter = abs(value - self.value) if math.isfinite(value) else 0.0
            self._plan_probes(is_central=True)

    def _accept(self) -> None:
        self.step = self.leader.points[0, self.columns] - self.x
        self.step_length = float(np.linalg.norm(self.factor @ self.step))
        length = float(np.linalg.norm(self.step / self.scales))
        self.radius = min(max(LONGEST_STEP * length, self.radius / 2), LARGEST_RADIUS)
        self.move(self.leader)
        self.short_steps = self.short_steps + 1 if self.leading_multiple < SHORT_STEP else 0
        self._plan_probes(is_central=self.short_steps > 1)
        if self.short_steps >= SHORT_STEPS:
            self.ending = Ending.ROUGH
