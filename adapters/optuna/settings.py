"""What the user chose for a sampler."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from optuna.distributions import BaseDistribution
from optuna.trial import FrozenTrial

from eda_samplers.optimizer import Optimizer
from eda_samplers.space.rules import Rule


@dataclass(kw_only=True)
class Settings:
    """The arguments of `EDASampler`. Older pickles lack some of them, so a new one needs a default.

    Attributes:
        arguments: The budget, the preset and the algorithm's options.
        declared: The `search_space`, as distributions.
    """

    algorithm: type[Optimizer]
    arguments: dict[str, Any]
    seed: int | None
    x0: dict[str, Any]
    declared: dict[str, BaseDistribution]
    x0_spread: Any = None
    thresholds: Any = None
    rules: Sequence[Rule] = ()
    constraints_func: Callable[[FrozenTrial], Sequence[float]] | None = None

    @property
    def names_in_rules(self) -> set[str]:
        return {name for rule in self.rules for name in rule.names}
