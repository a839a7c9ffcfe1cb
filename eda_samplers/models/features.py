"""Feature maps: what a kernel sees of some columns of the inputs.

A map takes inputs x (n, D) to features (n, F), and may have hyperparameters of its own. So another way to read a
column is another map, and no kernel changes for it.
"""

import math
from abc import ABC, abstractmethod

import numpy as np

from ..common.arrays import Array
from .hyperparameters import Gradients, Hyperparameter, Pullback, Values, distinct

WARP_MARGIN = 1e-3  # keeps a warp from the ends of [0, 1], where its slope can be infinite
WAVE_MARGIN = 0.25  # the cosines are flat so far beyond the ends of [0, 1]
WAVE_FREQUENCY = math.pi / (1 + 2 * WAVE_MARGIN)  # the lowest one


def no_gradients(slopes: Array, gradients: Gradients) -> None:
    """Serve as the pullback of anything that has no hyperparameters."""


class Features(ABC):
    """A feature map.

    Attributes:
        hyperparameters: Those that the features depend on.
        groups: For each feature, the number of its group. The features of a group share a length scale. (F,)
    """

    hyperparameters: tuple[Hyperparameter, ...] = ()
    groups: Array

    @abstractmethod
    def differentiated(self, values: Values, x: Array) -> tuple[Array, Pullback]:
        """Return the features (n, F), and their pullback."""

    def __call__(self, values: Values, x: Array) -> Array:
        features, _ = self.differentiated(values, x)
        return features


class Numbers(Features):
    """Some columns as they are, in multiples of `unit`."""

    def __init__(self, columns: Array, unit: float = 1.0) -> None:
        self.columns = columns
        self.unit = unit
        self.groups = np.arange(len(columns))

    def differentiated(self, values: Values, x: Array) -> tuple[Array, Pullback]:
        return x[:, self.columns] / self.unit, no_gradients


class Embedded(Features):
    """The coordinates of the choice in one categorical column, looked up in a centred table (choices, F).

    The index -1 stands for a choice that is not in the table, and gets the mean.
    """

    def __init__(self, column: int, table: Array) -> None:
        self.column = column
        self.table = table
        self.groups = np.arange(table.shape[1])

    def differentiated(self, values: Values, x: Array) -> tuple[Array, Pullback]:
        choices = x[:, self.column].astype(int)
        return np.where(choices[:, None] < 0, 0.0, self.table[choices]), no_gradients


class Warped(Features):
    """Some columns, each warped by a Kumaraswamy distribution function 1 - (1 - x^a)^b (Snoek et al. 2014).

    The warp stretches one part of [0, 1] and compresses the rest. Outside that range, it goes on with a slope of 1.

    Args:
        columns: Those of the inputs.
        shapes: Each column's a, and then each column's b. Where both are 1, the column stays as it is.
    """

    def __init__(self, columns: Array, shapes: Hyperparameter) -> None:
        self.columns = columns
        self.name = shapes.name
        self.groups = np.arange(len(columns))
        self.hyperparameters = (shapes,)

    def differentiated(self, values: Values, x: Array) -> tuple[Array, Pullback]:
        a, b = values[self.name].reshape(2, -1)
        numbers = x[:, self.columns]
        inside = WARP_MARGIN + (1 - 2 * WARP_MARGIN) * numbers.clip(0, 1)
        log_power = a * np.log(inside)
        rest = -np.expm1(log_power)  # 1 - x^a
        log_survival = b * np.log(rest)
        survival = np.exp(log_survival)

        def pull(slopes: Array, gradients: Gradients) -> None:
            weighted = slopes * survival
            by_a = b * (weighted * log_power * (1 - rest) / rest).sum(0)
            by_b = -(weighted * log_survival).sum(0)
            gradients[self.name] += np.concatenate([by_a, by_b])

        return 1 - survival + (numbers - inside), pull


class Waves(Features):
    """Cosines of each of some features, whose `Linear` kernel is a sum of one-dimensional Matern 5/2 kernels.

    This is the reduced-rank form of Solin and Sarkka (2020), without its constant term. It needs one matrix product,
    where the exact sum needs an exponential for each pair of inputs and each feature. A term's variance is about 1.

    Args:
        inner: Features in [0, 1]. The cosines are constant from `WAVE_MARGIN` beyond that range on.
        count: The number of cosines of each.
        length_scale: That of the Matern kernels.
    """

    def __init__(self, inner: Features, count: int, length_scale: float) -> None:
        self.inner = inner
        self.groups = np.tile(inner.groups, count)
        self.hyperparameters = inner.hyperparameters
        self._orders = np.arange(1, count + 1)[:, None]
        frequencies = self._orders * WAVE_FREQUENCY
        spectrum = (5 + (length_scale * frequencies) ** 2) ** -3.0
        self._amplitudes = np.sqrt(2 * spectrum / spectrum.sum())

    def differentiated(self, values: Values, x: Array) -> tuple[Array, Pullback]:
        inner, pull_inner = self.inner.differentiated(values, x)
        angles = np.clip(WAVE_FREQUENCY * (inner + WAVE_MARGIN), 0, math.pi)
        # The powers of exp(i angle) hold the cosines and the sines of the angle's multiples. (n, count, F)
        powers = np.exp(1j * angles)[:, None].repeat(len(self._orders), axis=1).cumprod(axis=1)

        def pull(slopes: Array, gradients: Gradients) -> None:
            derivatives = powers.imag * (-WAVE_FREQUENCY * self._orders * self._amplitudes)
            pull_inner((slopes.reshape(powers.shape) * derivatives).sum(1), gradients)

        return (powers.real * self._amplitudes).reshape(len(x), len(self.groups)), pull


class Scaled(Features):
    """Other features, divided by a length scale for each of their groups."""

    def __init__(self, inner: Features, length_scales: Hyperparameter) -> None:
        self.inner = inner
        self.name = length_scales.name
        self.groups = inner.groups
        self.hyperparameters = distinct([length_scales, *inner.hyperparameters])

    def differentiated(self, values: Values, x: Array) -> tuple[Array, Pullback]:
        unscaled, pull_inner = self.inner.differentiated(values, x)
        length_scales = values[self.name][self.groups]
        features = unscaled / length_scales

        def pull(slopes: Array, gradients: Gradients) -> None:
            gradients[self.name] -= np.bincount(self.groups, np.einsum("ij,ij->j", slopes, features))
            if self.inner.hyperparameters:
                pull_inner(slopes / length_scales, gradients)

        return features, pull


class Joined(Features):
    """The features of several maps, side by side."""

    def __init__(self, parts: list[Features]) -> None:
        self.parts = parts
        self.hyperparameters = distinct(each for part in parts for each in part.hyperparameters)
        self._places = []
        groups: list[int] = []
        for part in parts:
            self._places.append(slice(len(groups), len(groups) + len(part.groups)))
            first_group = max(groups, default=-1) + 1
            groups.extend(first_group + part.groups)
        self.groups = np.array(groups)

    def differentiated(self, values: Values, x: Array) -> tuple[Array, Pullback]:
        pairs = [part.differentiated(values, x) for part in self.parts]

        def pull(slopes: Array, gradients: Gradients) -> None:
            for place, (_, pull_part) in zip(self._places, pairs, strict=True):
                pull_part(slopes[:, place], gradients)

        return np.concatenate([features for features, _ in pairs], axis=1), pull
