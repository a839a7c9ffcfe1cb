"""What the sampler's or the search's rules need of a framework's parameters."""

import math
from collections.abc import Iterable, Sequence
from numbers import Real
from typing import Any

from eda_samplers.space.rules import AtMost, Linear, Rule


def numeric_names(rules: Iterable[Rule]) -> set[Any]:
    """Return the parameters that a rule calculates with. They must be searched by value, not by place or quantile."""
    return {name for rule in rules if isinstance(rule, Linear | AtMost) for name in rule.names}


def can_be_levels(choices: Sequence[Any]) -> bool:
    """Return whether these are finite numbers that differ, as the levels of an `Ordinal` are."""
    are_numbers = all(isinstance(choice, Real) and not isinstance(choice, bool) for choice in choices)
    return are_numbers and all(map(math.isfinite, choices)) and len(set(choices)) == len(choices)
