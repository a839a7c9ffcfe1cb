"""A Nevergrad parametrization as a box. It works on values, which standardized data would lose precision on."""

from typing import Any

import numpy as np
from nevergrad.parametrization import choice, data, helpers

from eda_samplers.common.arrays import Array
from eda_samplers.space.parameters import Categorical, Float, Int, Parameter

from . import private

OPEN_SPREAD = 0.25  # two sigmas, before `stretch`
SIGMAS_PER_UNIT = 8  # the slope of `stretch` in its linear part
LINEAR_PART = 0.7  # where that part ends, at 5.6 sigmas
GROWTH_RATE = 46  # of the exponential part, so that it ends at about a million sigmas
MANTISSA_BITS = 53
LARGEST_EXPONENT = 700  # the exponential of a larger number may overflow
LARGEST_WIDTH = 1e300  # stands in for the width of an endless range
MARGIN = 1e-12  # the relative distance that is kept from a bound which cannot be reached
INTEGER_TOLERANCE = 1e-9
DEFAULT_SIGMAS_PER_RANGE = 6.01  # Nevergrad's default sigma is a sixth of the range, up to rounding


def stretch(t: Array) -> Array:
    """Map [-1, 1] to a million sigmas either way: linearly at first, and then exponentially, with a smooth joint."""
    beyond = GROWTH_RATE * np.maximum(np.abs(t) - LINEAR_PART, 0)
    return SIGMAS_PER_UNIT * t + np.sign(t) * (np.expm1(beyond) - beyond - beyond**2 / 2)


def unstretch(sigmas: Array) -> Array:
    """Invert `stretch` by bisection."""
    t = np.zeros_like(sigmas)
    for halving in range(1, MANTISSA_BITS + 1):
        t += np.sign(sigmas - stretch(t)) * 0.5**halving
    return np.where(np.isinf(sigmas), np.sign(sigmas), t)


class Leaf:
    """One array of the parametrization. An entry that lacks a bound is searched as `stretch` around its start.

    Args:
        array: Nevergrad's array.
        owner: The choice whose indices the array holds, or None.

    Attributes:
        parameters: The parameter that is searched for each entry.
        open: Whether each entry lacks a bound.
        spreads: The `x0_spread` of each entry, or NaN.
    """

    def __init__(self, array: Any, owner: Any) -> None:
        start = np.asarray(array.value, dtype=float)
        self.shape = start.shape
        self.integer = array.integer
        self.parameters: list[Parameter]
        self.open = np.zeros(start.size, dtype=bool)
        self.spreads = np.full(start.size, np.nan)
        if owner is None:
            self._set_up_numbers(array, start.ravel())
        else:
            self._set_up_choices(owner, start.size)

    def _set_up_choices(self, owner: Any, count: int) -> None:
        last = len(owner) - 1
        parameter = Int(0, last) if private.is_ordered(owner) else Categorical(range(len(owner)))
        self.parameters = [parameter] * count
        self.low = np.zeros(count)
        self.high = np.full(count, float(last))

    def _set_up_numbers(self, array: Any, start: Array) -> None:
        bases = private.exponent_bases(array)
        self.log = bool(bases) and bool((start > 0).all())
        self.low, self.high = self._limits(array)
        self.open = np.isinf(self.high - self.low)
        self.sigma = self._flat(array.sigma.value)
        if self.log:
            self.open |= self.low <= 0
            self.sigma *= abs(np.log(bases[0]))
        self.start = self._warp(start)
        lows = self._to_search(self.low).tolist()
        highs = self._to_search(self.high).tolist()
        kind = Int if self.integer else Float
        self.parameters = [
            Float(low, high) if is_open else kind(low, high, log=self.log)
            for low, high, is_open in zip(lows, highs, self.open, strict=True)
        ]
        self.spreads = self._spreads(start)

    def _spreads(self, start: Array) -> Array:
        with np.errstate(all="ignore"):
            widths = self._warp(self.high) - self._warp(self.low)
            # The default sigma says nothing about the start. A spread of the whole range marks that as no guess.
            has_own_sigma = self.sigma < widths / DEFAULT_SIGMAS_PER_RANGE
            spreads = np.where(has_own_sigma, self.sigma, widths)
            if self.log:
                spreads = start * np.expm1(spreads)
        return np.where(self.open, OPEN_SPREAD, spreads)

    def _flat(self, values: Any) -> Array:
        return np.broadcast_to(values, self.shape or (1,)).astype(float).ravel()

    def _limits(self, array: Any) -> tuple[Array, Array]:
        """Return the least and the largest value that each entry can be given."""
        lower, upper = array.bounds
        lower = self._flat(-np.inf if lower is None else lower)
        upper = self._flat(np.inf if upper is None else upper)
        low = np.minimum(lower, upper)  # a negative factor reverses them
        high = np.maximum(lower, upper)
        if self.integer:
            return np.ceil(low - INTEGER_TOLERANCE), np.floor(high + INTEGER_TOLERANCE)
        is_smooth = private.has_smooth_bounds(array)
        if not is_smooth and not private.has_operations(array):
            return low, high
        # Neither a smooth bound nor an operation can be undone on the bound itself.
        sizes = np.abs([low, high])
        if is_smooth:
            sizes += np.minimum(high - low, LARGEST_WIDTH)
        low_margin, high_margin = MARGIN * np.nan_to_num(sizes, posinf=0)
        return low + low_margin, high - high_margin

    def _warp(self, values: Array) -> Array:
        with np.errstate(divide="ignore"):
            return np.log(np.maximum(values, 0)) if self.log else values

    def _unwarp(self, warped: Array) -> Array:
        return np.exp(warped.clip(-LARGEST_EXPONENT, LARGEST_EXPONENT)) if self.log else warped

    def _to_search(self, values: Array) -> Array:
        if not self.open.any():
            return values
        sigmas = (self._warp(values) - self.start) / self.sigma
        return np.where(self.open, unstretch(sigmas), values)

    def _from_search(self, entries: Array) -> Array:
        if not self.open.any():
            return entries
        sigmas = stretch(np.where(self.open, entries, 0))
        return np.where(self.open, self._unwarp(self.start + self.sigma * sigmas), entries)

    def read(self, array: Any) -> Array:
        """Return the entries of a row that give the array's value."""
        values = np.asarray(array.value, dtype=float).ravel()
        return self._to_search(values.clip(self.low, self.high))

    def write(self, array: Any, entries: Array) -> None:
        """Set the array's value from its entries of a row."""
        values = self._from_search(entries).clip(self.low, self.high)
        if self.integer:
            values = np.rint(values).astype(int)
        array.value = values.reshape(self.shape) if self.shape else values.item()


class Translation:
    """Turns candidates into points, and rows into candidates. The parameters in `bounds` are named by their place."""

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
        """Return a new child of `parent` with the values of a row."""
        candidate = parent.spawn_child()
        first = 0
        for leaf, array in zip(self.leaves, helpers.list_data(candidate), strict=True):
            last = first + len(leaf.parameters)
            leaf.write(array, row[first:last])
            first = last
        return candidate


class Satisfies:
    """The cheap constraints, as an `allowed` function that can be pickled."""

    def __init__(self, translation: Translation, parametrization: Any) -> None:
        self.translation = translation
        self.parametrization = parametrization

    def __call__(self, point: dict[str, float]) -> bool:
        candidate = self.translation.write(self.parametrization, np.array(list(point.values()), dtype=float))
        return candidate.satisfies_constraints(self.parametrization, no_tabu=True)
