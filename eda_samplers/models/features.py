"""Feature maps: what a kernel sees of some columns of the inputs.

A map takes inputs x (n, D) to features (n, F), and may have hyperparameters of its own. So another way to read a
column is another map, and no kernel changes for it.
"""

import math
from abc import ABC, abstractmethod

import numpy as np

from ..common.arrays import Array
from .hyperparameters import Gradients, Hyperparameter, Pullback, Values, distinct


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


class Indicators(Features):
    """One feature for each choice of some categorical columns, such that two different choices are one apart."""

    def __init__(self, columns: Array, choices: Array) -> None:
        self.groups = np.arange(len(columns)).repeat(choices)
        self._columns = columns[self.groups]
        self._choices = np.concatenate([np.arange(count) for count in choices])

    def differentiated(self, values: Values, x: Array) -> tuple[Array, Pullback]:
        return np.where(x[:, self._columns] == self._choices, math.sqrt(0.5), 0.0), no_gradients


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
