"""Averaging over a Gaussian process's hyperparameters, which honest intervals need when results are few and noisy.

One best fit can explain pure noise as a rugged function that it knows exactly. Samples from the hyperparameters'
posterior keep both explanations. They are drawn by elliptical slice sampling (Murray, Adams and MacKay 2010).
"""

import math
from collections.abc import Callable

import numpy as np

from ..common.arrays import Array
from .gaussian_process import GaussianProcess, Noise, Prior

# A search does best if it expects little noise. A report must not presume that.
OPEN_PRIOR = Prior(signal=(0.5, 2.3), main_effects=(0.15, 2.0), noise=(0.17, 2.5))
EXACT_PRIOR = Prior(signal=(0.7, 1.5), noise=(1e-4, 2.5))  # once replicates have agreed
MEMBERS = 16
SWEEPS = 2  # from one member to the next


def sample_processes(process: GaussianProcess, x: Array, y: Array, noise: Noise) -> list[GaussianProcess]:
    """Draws from the posterior, given inputs (n, D) and outputs (n, 1). The same every time.

    The chain starts at `process`, and moves the length scales, the variances and the noise in turn.
    """
    rng = np.random.default_rng(0)
    low, high = process.bounds.T

    def log_likelihood(logs: Array) -> float:
        return process.at(logs).log_likelihood(x, y, noise) if ((low <= logs) & (logs <= high)).all() else -math.inf

    logs = process.log_hyperparameters.clip(low, high)
    value = log_likelihood(logs)
    members = []
    for _ in range(MEMBERS):
        for block in [slice(-3), slice(-3, -1), slice(-1, None)] * SWEEPS:
            logs, value = _slice_step(process, log_likelihood, logs, value, block, rng)
        members.append(process.at(logs))
    return members


def _slice_step(
    process: GaussianProcess,
    log_likelihood: Callable[[Array], float],
    logs: Array,
    value: float,
    block: slice,
    rng: np.random.Generator,
) -> tuple[Array, float]:
    """Figure 2 of the paper, for one block. Returns the new state and its log likelihood."""
    mean = process.prior_mean[block]
    auxiliary = process.prior_deviation[block] * rng.standard_normal(len(mean))
    threshold = value + math.log(rng.random())
    angle = rng.uniform(0, 2 * math.pi)
    bracket = [angle - 2 * math.pi, angle]
    while bracket[1] - bracket[0] > 1e-3:
        trial = logs.copy()
        trial[block] = mean + (logs[block] - mean) * math.cos(angle) + auxiliary * math.sin(angle)
        if (trial_value := log_likelihood(trial)) > threshold:
            return trial, trial_value
        bracket[angle > 0] = angle
        angle = rng.uniform(bracket[0], bracket[1])
    return logs, value
