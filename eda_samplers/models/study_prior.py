"""The prior of a study's processes: its kernel, built from the inputs, and the priors of its hyperparameters.

The kernel is Matern 5/2 with a length scale for each input, plus a main effect of each category and an unknown
constant. The length scales' prior grows with the root of the dimension (Hvarfner, Hellsten and Nardi 2024).
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from .features import Features, Indicators, Joined, Numbers, Scaled
from .gaussian_process import LEAST_NOISE, GaussianProcess
from .hyperparameters import Hyperparameter, LogNormal
from .inputs import Inputs
from .kernels import Constant, Kernel, Linear, Matern, Variance
from .noise import Noise

OFFSET_VARIANCE = 1.0
NOISE_BOUNDS = (LEAST_NOISE, math.e)
NUMBER_LENGTH_SCALE = LogNormal(0.3, 1.0)  # over the root of the dimension
CATEGORY_LENGTH_SCALE = LogNormal(0.6, 1.0)  # likewise; two categories are one apart
RUGGEDNESS = LogNormal(0.007, 3.0, NOISE_BOUNDS)
RUGGED_LENGTH_SCALE = 1e-3  # so short that it links a point only with itself, even if that comes back rounded


@dataclass(frozen=True)
class Priors:
    """The priors of the variances, as shares of the results' variance."""

    signal: LogNormal
    main_effects: LogNormal
    noise: LogNormal


# The noise of these priors stands for what a smooth function misses of an exact one.
LITTLE_NOISE = Priors(LogNormal(1.0, 1.0), LogNormal(0.3, 1.0), LogNormal(0.007, 3.0, NOISE_BOUNDS))
# These leave open even that the results are all noise.
ANY_NOISE = Priors(LogNormal(0.5, 2.3), LogNormal(0.15, 2.0), LogNormal(0.17, 2.5, NOISE_BOUNDS))


def priors_for(noise: Noise) -> Priors:
    """Return the priors of an outcome. The search and every report use the same ones."""
    return LITTLE_NOISE if noise.is_exact else ANY_NOISE


def prior_process(inputs: Inputs, priors: Priors, is_rugged: bool = False) -> GaussianProcess:
    """Return the process of an outcome, before any result.

    Args:
        inputs: Those of the study.
        priors: Those of the variances.
        is_rugged: Whether the function has a part of its own at each point. Where the noise is known, that part
            explains what the smooth part cannot.
    """
    kernel = Variance(Hyperparameter("signal variance", priors.signal)) * _joint_correlation(inputs)
    if inputs.has_categories:
        kernel += Variance(Hyperparameter("main effects' variance", priors.main_effects)) * _shared_choices(inputs)
    if is_rugged:
        kernel += Variance(Hyperparameter("ruggedness", RUGGEDNESS)) * _same_point(inputs)
    return GaussianProcess.at_prior_medians(kernel + Constant(OFFSET_VARIANCE), priors.noise)


def _joint_correlation(inputs: Inputs) -> Kernel:
    def scaled(features: Features, name: str, prior: LogNormal) -> Features:
        grown = replace(prior, median=prior.median * math.sqrt(inputs.typical_dimension))
        return Scaled(features, Hyperparameter(name, grown, size=int(features.groups.max()) + 1))

    parts = []
    numbers = np.flatnonzero(~inputs.is_category)
    if len(numbers):
        parts.append(scaled(Numbers(numbers), "numbers' length scales", NUMBER_LENGTH_SCALE))
    if inputs.has_categories:
        parts.append(scaled(_indicators(inputs), "categories' length scales", CATEGORY_LENGTH_SCALE))
    return Matern(parts[0] if len(parts) == 1 else Joined(parts))


def _shared_choices(inputs: Inputs) -> Kernel:
    """Return the share of the categories in which two inputs agree. Each adds 1/2 to the indicators' dot product."""
    return Linear(_indicators(inputs)) * Constant(2 / np.count_nonzero(inputs.is_category))


def _same_point(inputs: Inputs) -> Kernel:
    return Matern(Numbers(np.arange(len(inputs.columns)), unit=RUGGED_LENGTH_SCALE))


def _indicators(inputs: Inputs) -> Features:
    categories = np.flatnonzero(inputs.is_category)
    return Indicators(categories, inputs.choices[categories])
