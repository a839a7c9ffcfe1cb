"""Averaging over a Gaussian process's hyperparameters, which honest intervals need when results are few and noisy.

One best fit can explain pure noise as a rugged function that it knows exactly. Samples from the hyperparameters'
posterior keep both explanations. They are drawn by elliptical slice sampling (Murray, Adams and MacKay 2010).
"""

import math

import numpy as np

from ..common.arrays import Array
from .gaussian_process import GaussianProcess, NoiseVariances
from .hyperparameters import Hyperparameter

MEMBERS = 16
SWEEPS = 2  # from one member to the next
NARROWEST_BRACKET = 1e-3  # in radians; a step that would be smaller is not taken


def sample_processes(process: GaussianProcess, x: Array, y: Array, noise: NoiseVariances) -> list[GaussianProcess]:
    """Return draws from the posterior, given inputs (n, D) and outputs (n, 1). They are the same every time.

    The chain starts at `process`, and moves each of its named hyperparameters in turn.
    """
    chain = _Chain(process, x, y, noise)
    members = []
    for _ in range(MEMBERS):
        for _ in range(SWEEPS):
            for hyperparameter in process.hyperparameters:
                chain.move(hyperparameter)
        members.append(chain.process)
    return members


class _Chain:
    """A Markov chain, whose state is a process with its log likelihood."""

    def __init__(self, process: GaussianProcess, x: Array, y: Array, noise: NoiseVariances) -> None:
        self.x = x
        self.y = y
        self.noise = noise
        self.rng = np.random.default_rng(0)
        self.process = process
        self.log_likelihood = process.log_likelihood(x, y, noise)

    def move(self, hyperparameter: Hyperparameter) -> None:
        """Take one step in one hyperparameter (figure 2 of the paper)."""
        prior = hyperparameter.prior
        present = np.log(self.process.values[hyperparameter.name]) - prior.log_median
        auxiliary = prior.deviation * self.rng.standard_normal(hyperparameter.size)
        threshold = self.log_likelihood + math.log(self.rng.random())
        angle = self.rng.uniform(0, 2 * math.pi)
        least_angle = angle - 2 * math.pi
        largest_angle = angle
        while largest_angle - least_angle > NARROWEST_BRACKET:
            logs = prior.log_median + present * math.cos(angle) + auxiliary * math.sin(angle)
            if self._accept(hyperparameter, logs, threshold):
                return
            if angle > 0:
                largest_angle = angle
            else:
                least_angle = angle
            angle = self.rng.uniform(least_angle, largest_angle)

    def _accept(self, hyperparameter: Hyperparameter, logs: Array, threshold: float) -> bool:
        """Move to these logarithms if they are within bounds and likely enough, and return whether they were."""
        low, high = hyperparameter.prior.log_bounds
        if logs.min() < low or logs.max() > high:
            return False
        trial = self.process.at({hyperparameter.name: np.exp(logs)})
        log_likelihood = trial.log_likelihood(self.x, self.y, self.noise)
        if not log_likelihood > threshold:
            return False
        self.process = trial
        self.log_likelihood = log_likelihood
        return True
