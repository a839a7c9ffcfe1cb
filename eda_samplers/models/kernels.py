"""Covariance functions that add and multiply (Rasmussen and Williams 2006, chapter 4).

A kernel is a structure only. It names its hyperparameters with their priors, and is given their `values` at each
call. Inputs have the shape (n, D), and a kernel's feature map chooses the columns that it reads.

    length_scales = Hyperparameter("length scales", LogNormal(0.5, 1), size=3)
    signal = Hyperparameter("signal variance", LogNormal(1, 1))
    kernel = Variance(signal) * Matern(Scaled(Numbers(np.arange(3)), length_scales)) + Constant(1)

To save memory, a kernel that is the same everywhere returns one number, which broadcasts against any matrix.
"""

from abc import ABC, abstractmethod

import numpy as np

from ..common.arrays import Array, squared_norms
from .features import Features, no_gradients
from .hyperparameters import Gradients, Hyperparameter, Pullback, Values, distinct


class Kernel(ABC):
    """The prior covariance of a function's values at two inputs."""

    hyperparameters: tuple[Hyperparameter, ...] = ()

    @abstractmethod
    def __call__(self, values: Values, first: Array, second: Array) -> Array:
        """Return the covariance of each of the first inputs with each of the second. (m, n)"""

    @abstractmethod
    def diagonal(self, values: Values, x: Array) -> Array:
        """Return the variance at each input. (n,)"""

    @abstractmethod
    def differentiated(self, values: Values, x: Array) -> tuple[Array, Pullback]:
        """Return the inputs' covariance matrix (n, n) and its pullback, which takes a symmetric matrix of weights."""

    def __add__(self, other: "Kernel") -> "Kernel":
        return Sum(self, other)

    def __mul__(self, other: "Kernel") -> "Kernel":
        return Product(self, other)


class Sum(Kernel):
    """The kernel of the sum of two independent functions."""

    def __init__(self, left: Kernel, right: Kernel) -> None:
        self.left = left
        self.right = right
        self.hyperparameters = distinct([*left.hyperparameters, *right.hyperparameters])

    def __call__(self, values: Values, first: Array, second: Array) -> Array:
        return self.left(values, first, second) + self.right(values, first, second)

    def diagonal(self, values: Values, x: Array) -> Array:
        return self.left.diagonal(values, x) + self.right.diagonal(values, x)

    def differentiated(self, values: Values, x: Array) -> tuple[Array, Pullback]:
        left, pull_left = self.left.differentiated(values, x)
        right, pull_right = self.right.differentiated(values, x)

        def pull(weights: Array, gradients: Gradients) -> None:
            pull_left(weights, gradients)
            pull_right(weights, gradients)

        return left + right, pull


class Product(Kernel):
    """A kernel under which two inputs are alike only if they are alike under both factors."""

    def __init__(self, left: Kernel, right: Kernel) -> None:
        self.left = left
        self.right = right
        self.hyperparameters = distinct([*left.hyperparameters, *right.hyperparameters])

    def __call__(self, values: Values, first: Array, second: Array) -> Array:
        return self.left(values, first, second) * self.right(values, first, second)

    def diagonal(self, values: Values, x: Array) -> Array:
        return self.left.diagonal(values, x) * self.right.diagonal(values, x)

    def differentiated(self, values: Values, x: Array) -> tuple[Array, Pullback]:
        left, pull_left = self.left.differentiated(values, x)
        right, pull_right = self.right.differentiated(values, x)

        def pull(weights: Array, gradients: Gradients) -> None:
            if self.left.hyperparameters:
                pull_left(weights * right, gradients)
            if self.right.hyperparameters:
                pull_right(weights * left, gradients)

        return left * right, pull


class Constant(Kernel):
    """A fixed number. As a term it stands for an unknown offset, and as a factor it sets another kernel's scale."""

    def __init__(self, value: float) -> None:
        self.value = np.array([value], dtype=float)

    def __call__(self, values: Values, first: Array, second: Array) -> Array:
        return self.value

    def diagonal(self, values: Values, x: Array) -> Array:
        return self.value

    def differentiated(self, values: Values, x: Array) -> tuple[Array, Pullback]:
        return self.value, no_gradients


class Variance(Kernel):
    """A constant that is fitted."""

    def __init__(self, variance: Hyperparameter) -> None:
        self.name = variance.name
        self.hyperparameters = (variance,)

    def __call__(self, values: Values, first: Array, second: Array) -> Array:
        return values[self.name]

    def diagonal(self, values: Values, x: Array) -> Array:
        return values[self.name]

    def differentiated(self, values: Values, x: Array) -> tuple[Array, Pullback]:
        variance = values[self.name]

        def pull(weights: Array, gradients: Gradients) -> None:
            gradients[self.name] += variance * weights.sum()

        return variance, pull


class Linear(Kernel):
    """The dot product of features: a linear function of them, with standard normal coefficients."""

    def __init__(self, features: Features) -> None:
        self.features = features
        self.hyperparameters = features.hyperparameters

    def __call__(self, values: Values, first: Array, second: Array) -> Array:
        return self.features(values, first) @ self.features(values, second).T

    def diagonal(self, values: Values, x: Array) -> Array:
        return squared_norms(self.features(values, x))

    def differentiated(self, values: Values, x: Array) -> tuple[Array, Pullback]:
        features, pull_features = self.features.differentiated(values, x)

        def pull(weights: Array, gradients: Gradients) -> None:
            pull_features(2 * weights @ features, gradients)

        return features @ features.T, pull


class SameChoice(Kernel):
    """The number of categorical columns in which two inputs agree. Each counts 1 over its squared length scale, if any.

    Only the choices that occur among the second inputs get an indicator, so a column may have any number of choices.
    """

    def __init__(self, columns: Array, length_scales: Hyperparameter | None = None) -> None:
        self.columns = columns
        self.length_scales = length_scales
        self.hyperparameters = () if length_scales is None else (length_scales,)

    def _weights(self, values: Values) -> Array:
        if self.length_scales is None:
            return np.ones(len(self.columns))
        return values[self.length_scales.name] ** -2.0

    def _occurring(self, x: Array) -> tuple[Array, Array]:
        """Return the distinct choices among some inputs, and for each the place of its column in `columns`."""
        count = len(self.columns)
        codes = np.unique(x[:, self.columns].astype(int) * count + np.arange(count))
        return np.divmod(codes, count)

    def __call__(self, values: Values, first: Array, second: Array) -> Array:
        choices, places = self._occurring(second)
        columns = self.columns[places]
        weighted = (second[:, columns] == choices) * self._weights(values)[places]
        return (first[:, columns] == choices).astype(float) @ weighted.T

    def diagonal(self, values: Values, x: Array) -> Array:
        return self._weights(values).sum(keepdims=True)

    def differentiated(self, values: Values, x: Array) -> tuple[Array, Pullback]:
        choices, places = self._occurring(x)
        indicators = (x[:, self.columns[places]] == choices).astype(float)
        weighted = indicators * self._weights(values)[places]

        def pull(weights: Array, gradients: Gradients) -> None:
            if self.length_scales is not None:
                by_choice = np.einsum("ij,ij->j", weights @ indicators, weighted)
                gradients[self.length_scales.name] -= 2 * np.bincount(places, by_choice)

        return indicators @ weighted.T, pull


class Matern(Kernel):
    """The Matern 5/2 correlation (1 + r + r^2 / 3) exp(-r), where r is sqrt(5) times the inputs' distance.

    Args:
        features: Their squared distance is that of the inputs.
        choices: A kernel of constant variance, such as `SameChoice`. What two inputs' covariance lacks of that
            variance is added to their squared distance.
    """

    def __init__(self, features: Features, choices: Kernel | None = None) -> None:
        self.features = features
        self.choices = choices
        self.hyperparameters = distinct([*features.hyperparameters, *(choices.hyperparameters if choices else ())])

    def __call__(self, values: Values, first: Array, second: Array) -> Array:
        squares = _five_squared_distances(self.features(values, first), self.features(values, second))
        if self.choices is not None:
            squares += 5 * (self.choices.diagonal(values, first) - self.choices(values, first, second))
        r = _roots(squares)
        return _matern_correlation(r, decay=np.exp(-r))

    def diagonal(self, values: Values, x: Array) -> Array:
        return np.ones(1)

    def differentiated(self, values: Values, x: Array) -> tuple[Array, Pullback]:
        features, pull_features = self.features.differentiated(values, x)
        squares = _five_squared_distances(features, features)
        if self.choices is not None:
            agreements, pull_choices = self.choices.differentiated(values, x)
            squares += 5 * (agreements.diagonal() - agreements)
        r = _roots(squares)
        decay = np.exp(-r)

        def pull(weights: Array, gradients: Gradients) -> None:
            # The correlation's derivative by the squared distance is -5/6 (1 + r) exp(-r).
            attractions = weights * decay * (1 + r)
            totals = attractions.sum(1)
            # Each input stands in both a row and a column.
            pull_features(10 / 3 * (attractions @ features - totals[:, None] * features), gradients)
            if self.choices is not None:
                pull_choices(5 / 6 * (attractions - np.diag(totals)), gradients)

        return _matern_correlation(r, decay), pull


# These three work in place, because most of the time of a search goes into them.


def _five_squared_distances(first: Array, second: Array) -> Array:
    squares = first @ (-10 * second.T)
    squares += 5 * squared_norms(first)[:, None]
    squares += 5 * squared_norms(second)
    return squares


def _roots(squares: Array) -> Array:
    np.abs(squares, out=squares)  # rounding can make a square negative
    return np.sqrt(squares, out=squares)


def _matern_correlation(r: Array, decay: Array) -> Array:
    correlation = r * (1 / 3)
    correlation += 1
    correlation *= r
    correlation += 1
    correlation *= decay
    return correlation
