"""A Nevergrad parametrization as a box. It works on values, which standardized data would lose precision on."""

from typing import Any

import numpy as np
from nevergrad.parametrization import choice, data, helpers

from eda_samplers.common.arrays import Array
from eda_samplers.space.parameters import Categorical, Float, Int, Parameter

from . import private

OPEN_SPREAD = 0.25  # two sigmas, before `stretch`


def stretch(t: Array) -> Array:
    """Maps [-1, 1] to a million sigmas either way: linearly up to 5.6 sigmas, then exponentially."""
    beyond = 46 * np.maximum(np.abs(t) - 0.7, 0)
    return 8 * t + np.sign(t) * (np.expm1(beyond) - beyond - beyond**2 / 2)


def unstretch(sigmas: Array) -> Array:
    t = np.zeros_like(sigmas)
    for halving in range(1, 54):
        t += np.sign(sigmas - stretch(t)) * 0.5**halving
    return np.where(np.isinf(sigmas), np.sign(sigmas), t)


class Leaf:
    """One array of the parametrization. An entry that lacks a bound is searched as `stretch` around its start."""

    def __init__(self, array: Any, owner: Any) -> None:
        start = np.asarray(array.value, dtype=float)
        self.shape, self.integer = start.shape, array.integer
        self.parameters: list[Parameter]
        self.open = np.zeros(start.size, dtype=bool)
        self.spreads = np.full(start.size, np.nan)
        if owner is not None:
            ordered = private.is_ordered(owner)
            self.parameters = [Int(0, len(owner) - 1) if ordered else Categorical(range(len(owner)))] * start.size
            self.low, self.high = np.zeros(start.size), np.full(start.size, len(owner) - 1.0)
            return
        exponents = private.exponent_bases(array)
        self.log = bool(exponents) and bool((start > 0).all())
        self.low, self.high = self._limits(array)
        self.open = np.isinf(self.high - self.low) | (self.log & (self.low <= 0))
        self.sigma = self._flat(array.sigma.value) * (abs(np.log(exponents[0])) if self.log else 1)
        self.start = self._warp(start.ravel())
        reach = zip(self._to_search(self.low).tolist(), self._to_search(self.high).tolist(), self.open, strict=True)
        self.parameters = [
            Float(low, high) if is_open else (Int if self.integer else Float)(low, high, log=self.log)
            for low, high, is_open in reach
        ]

        with np.errstate(all="ignore"):
            widths = self._warp(self.high) - self._warp(self.low)
            spreads = start.ravel() * np.expm1(self.sigma) if self.log else self.sigma
            # Without a sigma, Nevergrad takes a sixth of the range, which says nothing about the start.
            # A spread of the whole range tells the search that it is no guess.
            whole = start.ravel() * np.expm1(widths) if self.log else widths
            self.spreads = np.where(self.open, OPEN_SPREAD, np.where(self.sigma < widths / 6.01, spreads, whole))

    def _flat(self, values: Any) -> Array:
        return np.broadcast_to(values, self.shape or (1,)).astype(float).ravel()

    def _limits(self, array: Any) -> tuple[Array, Array]:
        low, high = (
            self._flat(end if b is None else b) for b, end in zip(array.bounds, (-np.inf, np.inf), strict=True)
        )
        low, high = np.minimum(low, high), np.maximum(low, high)
        if self.integer:
            return np.ceil(low - 1e-9), np.floor(high + 1e-9)
        smooth = private.has_smooth_bounds(array)
        if smooth or private.has_operations(array):  # these cannot be undone on a bound itself
            margin = 1e-12 * np.nan_to_num(np.abs([low, high]) + smooth * np.minimum(high - low, 1e300), posinf=0)
            return low + margin[0], high - margin[1]
        return low, high

    def _warp(self, values: Array) -> Array:
        with np.errstate(divide="ignore"):
            return np.log(np.maximum(values, 0)) if self.log else values

    def _to_search(self, values: Array) -> Array:
        if not self.open.any():
            return values
        return np.where(self.open, unstretch((self._warp(values) - self.start) / self.sigma), values)

    def read(self, array: Any) -> Array:
        return self._to_search(np.asarray(array.value, dtype=float).ravel().clip(self.low, self.high))

    def write(self, array: Any, entries: Array) -> None:
        if self.open.any():
            warped = self.start + self.sigma * stretch(entries * self.open)
            entries = np.where(self.open, np.exp(warped.clip(-700, 700)) if self.log else warped, entries)
        entries = entries.clip(self.low, self.high)
        entries = np.rint(entries).astype(int) if self.integer else entries
        array.value = entries.reshape(self.shape) if self.shape else entries.item()


class Translation:
    def __init__(self, parametrization: Any) -> None:
        parts = [part for _, part in helpers.flatten(parametrization)]
        owners = {id(part.indices): part for part in parts if isinstance(part, choice.BaseChoice)}
        self.leaves = [Leaf(part, owners.get(id(part))) for part in parts if isinstance(part, data.Data)]
        parameters = [parameter for leaf in self.leaves for parameter in leaf.parameters]
        self.bounds = {str(index): parameter for index, parameter in enumerate(parameters)}

    @property
    def spreads(self) -> dict[str, float]:
        spreads = np.concatenate([leaf.spreads for leaf in self.leaves]).tolist()
        return {name: spread for name, spread in zip(self.bounds, spreads, strict=True) if 0 < spread < np.inf}

    def read(self, candidate: Any) -> dict[str, float]:
        entries = [leaf.read(array) for leaf, array in zip(self.leaves, helpers.list_data(candidate), strict=True)]
        return dict(zip(self.bounds, np.concatenate(entries).tolist(), strict=True))

    def write(self, parent: Any, row: Array) -> Any:
        candidate, position = parent.spawn_child(), 0
        for leaf, array in zip(self.leaves, helpers.list_data(candidate), strict=True):
            leaf.write(array, row[position : (position := position + len(leaf.parameters))])
        return candidate


class Satisfies:
    """The cheap constraints, as an `allowed` function that can be pickled."""

    def __init__(self, translation: Translation, parametrization: Any) -> None:
        self.translation, self.parametrization = translation, parametrization

    def __call__(self, point: dict[str, float]) -> bool:
        candidate = self.translation.write(self.parametrization, np.array(list(point.values()), dtype=float))
        return candidate.satisfies_constraints(self.parametrization, no_tabu=True)
