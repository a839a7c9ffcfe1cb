"""Levenberg-Marquardt with a Jacobian from forward differences, for fits that a surrogate follows too slowly.

A Jacobian costs D evaluations and a step one, so each Jacobian serves several radii. The residuals of a step that
falls short show how the valley bends, and give a second-order correction (Transtrum and Sethna 2012).
"""

import numpy as np

from ....common.arrays import Array
from ....search.observations import Observations
from ....space import Space
from ..ending import Ending
from .finite_differences import FEW, LARGEST_RADIUS, SHORTEST_PROBE, FiniteDifferenceDescent

FIT_TOLERANCE = 1e-7  # a sum of squares has no offset, so its last digits are not worth evaluations
COARSE_GAIN = 3e-3  # of a sum of squares: with less progress, other basins are tried first
LONGEST_PROBE = 1e-5  # over the scales
PROBE = 1e-2  # the most that one should change the residuals, over their norm
GOOD = 0.75  # of the predicted gain
RADIUS_FACTOR = 3
TRIES = 10


class LevenbergMarquardt(FiniteDifferenceDescent):
    """A descent from residuals, which `start` must have too. Its `factor` is the Jacobian.

    Args:
        radius: The first trust region's, over the `scales`.
        is_polishing: Whether to go on for the last digits when the gains have become small.
    """

    def __init__(
        self, space: Space, start: Observations, columns: Array, scales: Array, *, radius: float, is_polishing: bool
    ) -> None:
        super().__init__(space, start, columns, scales)
        self.radius = min(radius, LARGEST_RADIUS)
        self.is_polishing = is_polishing
        self.factor = np.zeros((1, len(columns)))
        self._plan_probes()

    @property
    def residuals(self) -> Array:
        assert self.best.residuals is not None
        return self.best.residuals[0]

    def _probe_lengths(self) -> Array:
        linear = PROBE * np.sqrt(self.value) / (np.linalg.norm(self.factor, axis=0) + 1e-100)
        return np.maximum(np.minimum(linear, LONGEST_PROBE * self.scales), SHORTEST_PROBE)

    def _plan_probes(self) -> None:
        self.lengths = self._probe_lengths()
        self.plan(np.diag(np.where(self.x > 0.5, -self.lengths, self.lengths)), are_probes=True)

    def advance(self, told: Observations) -> None:
        if told.residuals is None:  # all of them have failed
            told.values = np.full(len(told), np.inf)
            told.residuals = np.zeros((len(told), len(self.residuals)))
        if self.are_probes:
            changes = np.where(np.isfinite(told.values)[:, None], told.residuals - self.residuals, 0)
            self.factor = changes.T / (told.points[:, self.columns] - self.x).diagonal()
            self.leader = self.best
            self.leading_radius = 0.0
            self.tries = 0
            self._plan_step()
        else:
            self._judge(told, told.residuals[0])

    def _plan_step(self, bend: Array | None = None) -> None:
        """Plan a step. `bend` is what the linear model left out of the residuals, at the last step."""
        self.is_corrected = bend is not None
        self.tries += 1
        step = self.bounded_step(self.residuals if bend is None else self.residuals + bend)
        if bend is None:
            self.length = float(np.linalg.norm(step / self.scales))
            self.promised = self.value - float(np.sum((self.residuals + self.factor @ step) ** 2))
        self.plan(step[None], are_probes=False)
        if self.ending is not None or self.promised <= FIT_TOLERANCE / 10 * self.value:
            self.ending = None
            self._finish(Ending.CONVERGED)

    def _judge(self, told: Observations, residuals: Array) -> None:
        """Choose what follows a step: a longer one, a corrected one, a shorter one, or a new Jacobian."""
        gain = self.value - told.values[0]
        is_leading = told.values[0] < self.leader.values[0]
        if is_leading:
            self.leader = told
            self.leading_radius = self.radius
        if self.tries >= TRIES:
            self._finish(Ending.ROUGH)
        elif gain > GOOD * self.promised and is_leading:
            if self.length < self.radius / 2 or self.radius >= LARGEST_RADIUS:
                self._finish(Ending.CONVERGED)
            else:
                self.radius = min(RADIUS_FACTOR * self.radius, LARGEST_RADIUS)
                self._plan_step()
        elif not self.is_corrected and np.isfinite(gain):
            step = told.points[0, self.columns] - self.x
            self._plan_step(bend=residuals - self.residuals - self.factor @ step)
        elif self.leading_radius > 0:
            self._finish(Ending.CONVERGED)
        else:
            self.radius = min(self.radius, self.length) / RADIUS_FACTOR
            self._plan_step()

    def _finish(self, without_gain: Ending) -> None:
        """Go on from the best step. Without one it is the end, unless the probes were too long to be trusted."""
        if self.leading_radius > 0:
            self.radius = self.leading_radius
            self.move(self.leader)
            self._plan_probes()
            is_slow = self.iterations >= FEW and self.values[0] < (1 + COARSE_GAIN) * self.value
            if is_slow and not self.is_polishing:
                self.ending = Ending.STAGNATED
        elif (self._probe_lengths() < self.lengths / 10).any():
            self.radius = LARGEST_RADIUS
            self._plan_probes()
        else:
            self.ending = without_gain
