"""What is wanted of the outcomes: objectives to improve, and limits to keep."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from ..common.arrays import Array
from ..common.options import FLAG, Check, between, one_of, whole
from .outcomes import Outcomes

MAX_OBJECTIVES = 6
_IS_MAXIMIZED = {"min": False, "minimize": False, "max": True, "maximize": True}


@dataclass(frozen=True)
class Target:
    """An objective that is to be as near as possible to a value, in place of "min" or "max".

    Args:
        value: The value that is wanted, in the outcome's own units.

    Raises:
        ValueError: If it is not a finite number.
    """

    value: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "value", float(between(-math.inf, math.inf, "()")("Target: value", self.value)))


Directions: TypeAlias = int | Target | Sequence[str | Target] | Mapping[str, str | Target]


@dataclass(frozen=True)
class Objectives:
    """The outcomes that are to be minimized, maximized or brought near a target.

    Attributes:
        maximize: Whether each is maximized.
        names: Their names, if the user gave any.
        thresholds: The worst value of each that is of use, if the user gave any. For a target it is a distance.
        targets: The target of each, or None, if any has one.
    """

    maximize: tuple[bool, ...]
    names: tuple[str, ...] = ()
    thresholds: tuple[float | None, ...] = ()
    targets: tuple[float | None, ...] = ()

    def __len__(self) -> int:
        return len(self.maximize)

    @cached_property
    def outcomes(self) -> tuple[str, ...]:
        """The names of their outcomes. An unnamed objective is stored under its heading in sheets."""
        return tuple(self.labels("result"))

    @cached_property
    def signs(self) -> Array:
        """A value times its sign is a loss, which is minimized. With a target, that holds of its distance."""
        return np.where(self.maximize, -1.0, 1.0)

    @cached_property
    def worst_losses(self) -> Array:
        """The thresholds as losses, with NaN where there is none."""
        return self.signs * np.array(self.thresholds or [None] * len(self), dtype=float)

    @property
    def directions(self) -> list[str | Target]:
        """Each objective as a caller states it."""
        words = ["max" if is_maximized else "min" for is_maximized in self.maximize]
        targets = self.targets or [None] * len(self)
        return [word if target is None else Target(target) for word, target in zip(words, targets, strict=True)]

    def target_of(self, outcome: str) -> float | None:
        """Return the target of this outcome, or None if it has none."""
        return dict(zip(self.outcomes, self.targets, strict=False)).get(outcome)

    def losses(self, values: Array) -> Array:
        """Turn values (..., objectives) into losses. That of a target is the distance from it. NaN stays NaN."""
        if not self.targets:
            return self.signs * values
        targets = np.array(self.targets, dtype=float)
        return np.where(np.isnan(targets), self.signs * values, np.abs(values - targets))

    def labels(self, stem: str) -> list[str]:
        """Return their names. Unnamed objectives are called `stem`, with a number if there are several."""
        if self.names:
            return list(self.names)
        if len(self) == 1:
            return [stem]
        return [f"{stem}_{index}" for index in range(len(self))]


class Limit(NamedTuple):
    """The range that an outcome must lie in. An end of None is open."""

    name: str
    low: float | None
    high: float | None

    @property
    def interval(self) -> tuple[float, float]:
        """The lower and the upper end. An open one is infinite."""
        return -math.inf if self.low is None else self.low, math.inf if self.high is None else self.high

    @property
    def ends(self) -> list[tuple[float, float]]:
        """The sign and the value of each closed end. The outcome exceeds an end by sign * (outcome - value)."""
        both = [(-1.0, self.low), (1.0, self.high)]
        return [(sign, value) for sign, value in both if value is not None]


@dataclass(frozen=True)
class Goals:
    """Everything that turns outcomes into losses and violations.

    Attributes:
        objectives: The outcomes to improve.
        limits: The limits that were declared by name. A result is feasible only if these outcomes were measured.
        constraints: The outcomes that were told as the vector `constraints=`. Each must be at most zero, and counts
            as met in a result that was told without them.
        constraint_keys: The keys of that vector, if it was told as a dict.
        takes_excesses: Whether a vector `constraints=` may stand for the excesses over the `limits`. Programs that
            go on with a run of the command line tell them so.
        bounds: The ranges that outcomes physically cannot leave.
        penalties: For each objective, the loss from which on a result counts as a failure. Only a model sets them.
    """

    objectives: Objectives
    limits: tuple[Limit, ...] = ()
    constraints: tuple[str, ...] = ()
    constraint_keys: tuple[str, ...] = ()
    takes_excesses: bool = True
    bounds: tuple[Limit, ...] = ()
    penalties: tuple[float, ...] = ()

    @cached_property
    def all_limits(self) -> tuple[Limit, ...]:
        """The declared limits, and then the limit of zero on each constraint."""
        return (*self.limits, *(Limit(name, None, 0.0) for name in self.constraints))

    @cached_property
    def limited(self) -> tuple[str, ...]:
        """The outcome of each of `all_limits`."""
        return tuple(limit.name for limit in self.all_limits)

    @cached_property
    def outcomes(self) -> tuple[str, ...]:
        """The name of every outcome that a goal uses, with the objectives first."""
        return tuple(dict.fromkeys([*self.objectives.outcomes, *self.limited]))

    @cached_property
    def _ends(self) -> tuple[Array, Array, Array]:
        """The place of the limit that each closed end belongs to, and that end's sign and value."""
        ends = [(place, *end) for place, limit in enumerate(self.all_limits) for end in limit.ends]
        places, signs, values = np.reshape(ends, (-1, 3)).T
        return places.astype(int), signs, values

    @property
    def excess_count(self) -> int:
        """The number of closed ends of all limits."""
        return len(self._ends[0])

    def bounds_of(self, outcome: str) -> tuple[float, float]:
        """Return the least and the largest value that this outcome can have. An open end is infinite."""
        return next((bound.interval for bound in self.bounds if bound.name == outcome), (-math.inf, math.inf))

    def excesses(self, limited_values: Array) -> Array:
        """Return how far values of the `limited` outcomes (n, limits) lie beyond each end. (n, excess_count)"""
        places, signs, values = self._ends
        return signs * (limited_values[:, places] - values)

    def limited_values(self, excesses: Array) -> Array:
        """Invert `excesses`. If the two ends of a limit disagree, the value is within it only if both say so."""
        places, signs, ends = self._ends
        values = np.empty((len(excesses), len(self.all_limits)))
        for place, limit in enumerate(self.all_limits):
            own = excesses[:, places == place]
            worst = own.argmax(1)
            excess = own.max(1)
            value = ends[places == place][worst] + signs[places == place][worst] * excess
            values[:, place] = np.where(excess > 0, value, value.clip(limit.low, limit.high))
        return values

    def with_constraints(self, count: int, keys: Sequence[str] = (), taken: Iterable[str] = ()) -> "Goals":
        """Return these goals with a vector of `count` constraints, each an outcome whose name is not `taken`."""
        taken = {*taken, *self.objectives.outcomes, *(limit.name for limit in self.limits)}
        names = []
        for name in keys or [f"constraint_{index}" for index in range(count)]:
            while name in taken:
                name += "_"
            taken.add(name)
            names.append(name)
        return replace(self, constraints=tuple(names), constraint_keys=tuple(keys))

    def with_infinite_losses_failed(self, outcomes: Outcomes) -> Outcomes:
        """Return the outcomes with a failure wherever an objective is infinitely bad, as callers say that it failed."""
        if not np.isinf(outcomes.values).any():
            return outcomes
        objectives = outcomes.select(self.objectives.outcomes)
        values = np.where(self.objectives.losses(objectives.values) == np.inf, np.nan, objectives.values)
        return outcomes.updated(Outcomes.of(objectives.names, values, objectives.errors, objectives.is_told))


def read_objectives(objectives: Any, maximize: Any, thresholds: Any, preset: str) -> Objectives:
    """Check a caller's arguments. `objectives` is a number, a list of directions, or a dict of directions by name."""
    directions = _read_directions(objectives, FLAG("maximize", maximize))
    names = tuple(objectives) if isinstance(objectives, Mapping) else ()
    if not all(isinstance(name, str) for name in names):
        raise TypeError(f"the names of objectives must be strings, got {list(names)}")
    count = whole(1, MAX_OBJECTIVES)("the number of objectives", len(directions))
    if count > 1 and preset == "paper":
        raise ValueError("the published algorithms have one objective, so several need preset='default'")
    targets = tuple(each.value if isinstance(each, Target) else None for each in directions)
    limits = _read_thresholds(thresholds, names, count)
    if any(
        target is not None and limit is not None and limit <= 0 for target, limit in zip(targets, limits, strict=False)
    ):
        raise ValueError(f"the threshold of a Target is a distance from it, and must be positive, got {thresholds!r}")
    return Objectives(
        maximize=tuple(not isinstance(each, Target) and _IS_MAXIMIZED[each] for each in directions),
        names=names,
        thresholds=limits,
        targets=targets if any(target is not None for target in targets) else (),
    )


def _read_directions(objectives: Any, maximize: bool) -> list[str | Target]:
    if isinstance(objectives, Target):
        objectives = [objectives]
    if not isinstance(objectives, Mapping | list | tuple):
        count = whole(1, MAX_OBJECTIVES)("objectives", 1 if objectives is None else objectives)
        return ["max" if maximize else "min"] * count
    given = objectives.values() if isinstance(objectives, Mapping) else objectives
    check = one_of(*_IS_MAXIMIZED) | Check("a Target", lambda each: isinstance(each, Target))
    directions = [check("each of the objectives", each) for each in given]
    if maximize:
        raise ValueError("give each objective's direction in objectives, or maximize=True, not both")
    return directions


def _read_thresholds(thresholds: Any, names: tuple[str, ...], count: int) -> tuple[float | None, ...]:
    if thresholds is None:
        return ()
    if isinstance(thresholds, Mapping) and set(thresholds) <= set(names):
        thresholds = [thresholds.get(name) for name in names]
    if count == 1 or np.shape(thresholds) != (count,):
        expected = f"a dict with some of {list(names)}" if names else f"{count} numbers or None"
        raise ValueError(f"thresholds are for several objectives, and must be {expected}, got {thresholds!r}")
    check = between(-np.inf, np.inf, "()") | one_of(None)
    return tuple(check("each of the thresholds", threshold) for threshold in thresholds)
