"""The prior of a study's processes: its kernel, built from the inputs, and the priors of its hyperparameters.

The kernel is a sum of these terms:

- A joint Matern 5/2 kernel, with a length scale for each input and for each descriptor. The length scales' prior grows
  with the root of the dimension (Hvarfner, Hellsten and Nardi 2024).
- A one-dimensional term for each number (Duvenaud, Nickisch and Rasmussen 2011). What it learns of one parameter holds
  at any values of the others.
- A main effect of each category.
- An unknown constant.

The first two see each number through the same learned warp. A category with descriptors also keeps terms for the
choice itself, so the results decide how much the descriptors explain.
"""

import math
from dataclasses import dataclass, replace
from functools import reduce

import numpy as np

from ..common.arrays import Array, within
from .features import Embedded, Features, Joined, Numbers, Scaled, Warped, Waves
from .gaussian_process import LEAST_NOISE, GaussianProcess
from .hyperparameters import Hyperparameter, LogNormal
from .inputs import Inputs
from .kernels import Constant, Kernel, Linear, Matern, SameChoice, Sum, Variance
from .noise import Noise

OFFSET_VARIANCE = 1.0
NOISE_BOUNDS = (LEAST_NOISE, math.e)
NUMBER_LENGTH_SCALE = LogNormal(0.3, 1.0)  # over the root of the dimension
CATEGORY_LENGTH_SCALE = LogNormal(0.6, 1.0)  # likewise; two categories are one apart
DESCRIPTOR_LENGTH_SCALE = LogNormal(0.7, 1.0)  # likewise; two typical choices are one apart
DESCRIBED_LENGTH_SCALE = LogNormal(2.5, 1.5)  # likewise, for what a choice's descriptors leave out
UNEXPLAINED_EFFECT = LogNormal(0.05, 2.0)  # the variance of the main effect that they leave out
WARP_SHAPE = LogNormal(1.0, 0.3, bounds=(0.1, 10.0))  # a wider prior distorts smooth functions
ADDITIVE_LENGTH_SCALE = 0.5
WAVES = (2, 6)  # the fewest and the most cosines that make up one number's term
ALL_WAVES = 100  # of all numbers, within those limits
RUGGEDNESS = LogNormal(0.007, 3.0, NOISE_BOUNDS)
RUGGED_LENGTH_SCALE = 1e-3  # so short that it links a point only with itself, even if that comes back rounded


@dataclass(frozen=True)
class Priors:
    """The priors of the variances, as shares of the results' variance."""

    signal: LogNormal
    additive: LogNormal
    main_effects: LogNormal
    noise: LogNormal


# The noise of these priors stands for what a smooth function misses of an exact one.
LITTLE_NOISE = Priors(
    signal=LogNormal(1.0, 1.0),
    additive=LogNormal(0.3, 1.0),
    main_effects=LogNormal(0.3, 1.0),
    noise=LogNormal(0.007, 3.0, NOISE_BOUNDS),
)
# These leave open even that the results are all noise.
ANY_NOISE = Priors(
    signal=LogNormal(0.5, 2.3),
    additive=LogNormal(0.15, 2.0),
    main_effects=LogNormal(0.15, 2.0),
    noise=LogNormal(0.17, 2.5, NOISE_BOUNDS),
)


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
    if len(_numbers(inputs)):
        kernel += Variance(Hyperparameter("additive variance", priors.additive)) * _additive_terms(inputs)
    if inputs.has_categories:
        kernel += _main_effects(inputs, priors)
    if is_rugged:
        kernel += Variance(Hyperparameter("ruggedness", RUGGEDNESS)) * _same_point(inputs)
    return GaussianProcess.at_prior_medians(kernel + Constant(OFFSET_VARIANCE), priors.noise)


def _numbers(inputs: Inputs) -> Array:
    return np.flatnonzero(~inputs.is_category)


def _plain_categories(inputs: Inputs) -> Array:
    """Return the places of the categories that have no descriptors."""
    return np.setdiff1d(np.flatnonzero(inputs.is_category), list(inputs.embeddings)).astype(int)


def _length_scales(inputs: Inputs, name: str, prior: LogNormal, size: int) -> Hyperparameter:
    grown = replace(prior, median=prior.median * math.sqrt(inputs.typical_dimension))
    return Hyperparameter(f"{name}' length scales", grown, size)


def _warped_numbers(inputs: Inputs) -> Features:
    numbers = _numbers(inputs)
    return Warped(numbers, Hyperparameter("warps", WARP_SHAPE, size=2 * len(numbers)))


def _descriptors(inputs: Inputs, place: int) -> Features:
    table = inputs.embeddings[place]
    length_scales = _length_scales(inputs, f"input {place}: descriptors", DESCRIPTOR_LENGTH_SCALE, table.shape[1])
    return Scaled(Embedded(place, table), length_scales)


def _joint_correlation(inputs: Inputs) -> Kernel:
    numbers = _numbers(inputs)
    features: Features = Numbers(numbers)
    if len(numbers):
        features = Scaled(_warped_numbers(inputs), _length_scales(inputs, "numbers", NUMBER_LENGTH_SCALE, len(numbers)))
    if inputs.embeddings:
        features = Joined([features, *(_descriptors(inputs, place) for place in inputs.embeddings)])

    choices: list[Kernel] = []
    plain = _plain_categories(inputs)
    if len(plain):
        choices.append(SameChoice(plain, _length_scales(inputs, "categories", CATEGORY_LENGTH_SCALE, len(plain))))
    if inputs.embeddings:
        described = np.array(list(inputs.embeddings))
        length_scales = _length_scales(inputs, "described categories", DESCRIBED_LENGTH_SCALE, len(described))
        choices.append(SameChoice(described, length_scales))
    return Matern(features, reduce(Sum, choices) if choices else None)


def _additive_terms(inputs: Inputs) -> Kernel:
    """Return the mean of a one-dimensional kernel for each number. Of many numbers, each gets a coarser one."""
    count = len(_numbers(inputs))
    waves = Waves(_warped_numbers(inputs), int(within(ALL_WAVES // count, *WAVES)), ADDITIVE_LENGTH_SCALE)
    return Linear(waves) * Constant(1 / count)


def _main_effects(inputs: Inputs, priors: Priors) -> Kernel:
    """Return the mean of a kernel for each category. Descriptors explain a part of its effect, if it has any."""
    terms = []
    plain = _plain_categories(inputs)
    if len(plain):
        terms.append(Variance(Hyperparameter("main effects' variance", priors.main_effects)) * SameChoice(plain))
    for place in inputs.embeddings:
        explained = Variance(Hyperparameter(f"input {place}: descriptors' variance", priors.main_effects))
        unexplained = Variance(Hyperparameter(f"input {place}: choices' variance", UNEXPLAINED_EFFECT))
        terms.append(explained * Matern(_descriptors(inputs, place)) + unexplained * SameChoice(np.array([place])))
    return reduce(Sum, terms) * Constant(1 / np.count_nonzero(inputs.is_category))


def _same_point(inputs: Inputs) -> Kernel:
    numbers = Numbers(_numbers(inputs), unit=RUGGED_LENGTH_SCALE)
    if not inputs.has_categories:
        return Matern(numbers)
    return Matern(numbers, SameChoice(np.flatnonzero(inputs.is_category)) * Constant(RUGGED_LENGTH_SCALE**-2))
