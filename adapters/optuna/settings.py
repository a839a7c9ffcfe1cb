"""What the user chose for a sampler."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from optuna.distributions import BaseDistribution
from optuna.trial import FrozenTrial

from eda_samplers.optimizer import Optimizer
from eda_samplers.space.parameters import Parameter
from eda_samplers.space.rules import Rule


@dataclass(kw_only=True)
class Settings:
    """The arguments of `EDASampler`. Older pickles lack some of them, so a new one needs a default.

    Attributes:
        arguments: The budget, the preset and the algorithm's options.
        declared: The `search_space`, as distributions.
        declared_parameters: Its entries that are our own parameters, whose conditions and levels no distribution has.
        related: Each related study's name, and that study or its points and values.
        related_distributions: The distributions in those of them that are Optuna's.
    """

    algorithm: type[Optimizer]
    arguments: dict[str, Any]
    seed: int | None
    x0: dict[str, Any]
    declared: dict[str, BaseDistribution]
    declared_parameters: dict[str, Parameter] | None = None
    x0_spread: Any = None
    thresholds: Any = None
    rules: Sequence[Rule] = ()
    constraints_func: Callable[[FrozenTrial], Sequence[float]] | None = None
    related: tuple[tuple[str, Any], ...] = ()
    related_distributions: dict[str, BaseDistribution] | None = None

    def declared_parameter(self, name: str) -> Parameter | None:
        return (self.declared_parameters or {}).get(name)

    def declared_condition(self, name: str) -> Mapping[str, Any]:
        """Return a parameter's `when`, which is empty if it has none."""
        parameter = self.declared_parameter(name)
        if parameter is None or parameter.when is None:
            return {}
        return parameter.when

    @property
    def names_in_rules(self) -> set[str]:
        return {name for rule in self.rules for name in rule.names}
