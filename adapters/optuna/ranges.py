"""The space that a study's trials reveal, in which ranges can come, go and change."""

import copy
from collections.abc import Iterable
from typing import Any, NamedTuple

from optuna.distributions import BaseDistribution, CategoricalDistribution

TRIALS_TO_ADOPT_RANGE = 3
TRIALS_TO_RETURN = 20  # to a range that was left before


class _Streak(NamedTuple):
    """The latest distribution of a parameter, and how many trials in a row have had it."""

    distribution: BaseDistribution | None = None
    length: int = 0


class RevealedSpace:
    """A range for each parameter that was declared, or that any trial has had.

    Attributes:
        common: The parameters that every finished trial has, or None before the first.
    """

    def __init__(self, declared: dict[str, BaseDistribution]) -> None:
        self.common: frozenset[str] | None = None
        self.distributions = dict(declared)
        self._left: dict[str, list[BaseDistribution]] = {}
        self._streaks: dict[str, _Streak] = {}

    def glimpse(self, distributions: dict[str, BaseDistribution]) -> None:
        """Take the new parameters of a trial that has not finished."""
        self.distributions = distributions | self.distributions

    def add(self, distributions: dict[str, BaseDistribution]) -> bool:
        """Take the ranges of a finished trial, and return whether any has moved."""
        names = frozenset(distributions)
        self.common = names if self.common is None else self.common & names
        have_moved = [self._follow(name, distribution) for name, distribution in distributions.items()]
        return any(have_moved)

    def _follow(self, name: str, new: BaseDistribution) -> bool:
        """Adopt a range that follows a steady one or is steady itself, and return True. Otherwise cover both."""
        before = self._streaks.get(name, _Streak())
        length = before.length + 1 if new == before.distribution else 1
        self._streaks[name] = _Streak(new, length)
        old = self.distributions.setdefault(name, new)
        if old == new:
            return False
        left = self._left.setdefault(name, [])
        if new in left:  # a range that comes back probably depends on another parameter
            is_move = length >= TRIALS_TO_RETURN
        else:
            is_move = max(length, before.length) >= TRIALS_TO_ADOPT_RANGE
        if is_move or not _can_be_covered(old, new):
            left.append(old)
            self.distributions[name] = new
            return True
        self.distributions[name] = _cover(old, new)
        return False

    def of(self, names: Iterable[str]) -> dict[str, BaseDistribution]:
        """Return the distributions of those of these parameters that have more than one value."""
        return {name: self.distributions[name] for name in sorted(names) if not self.distributions[name].single()}

    def common_space(self) -> dict[str, BaseDistribution]:
        return self.of(self.distributions if self.common is None else self.common)


def _can_be_covered(old: Any, new: Any) -> bool:
    return type(old) is type(new) and not isinstance(new, CategoricalDistribution) and old.log == new.log


def _cover(old: Any, new: Any) -> BaseDistribution:
    if old.low <= new.low and new.high <= old.high:
        return old
    cover = copy.copy(new)
    cover.low = min(old.low, new.low)
    cover.high = max(old.high, new.high)
    return cover
