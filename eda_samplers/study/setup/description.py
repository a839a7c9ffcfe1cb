"""Everything that a user can say about a run before it starts."""

from dataclasses import dataclass, field, fields, replace
from typing import Any

from ...record.goals import Limit, Target
from ...space.parameters import Parameter
from ...space.rules import Rule

_OPTIMIZER_ARGUMENT = {"is_argument": True}


@dataclass(frozen=True)
class Description:
    """A run's space, goals and settings. A field is None, or empty, where nothing was said.

    A space file holds one of these, and the flags make another. A field that is marked as an argument is passed to the
    optimizer under its own name, and is checked there.

    Attributes:
        parameters: The parameters by name.
        rules: The rules. Text such as "a + b <= 1" stays text until all parameters are known.
        candidates: The path of a sheet of the only points that exist.
        descriptors: The path of a sheet that describes a parameter's choices, by the parameter's name.
        result: The heading of the result, if there is only one.
        limits: The limits on measured columns. One column may have several.
        clears_limits: Whether it was said that there are none, by an empty table or by a flag.
        bounds: The ranges that measured columns physically cannot leave.
        options: The options of the algorithm.
        simulator: The table that says where a simulator writes each result. It is only passed on.
    """

    parameters: dict[str, Parameter] = field(default_factory=dict)
    rules: tuple[Rule | str, ...] | None = None
    candidates: str | None = None
    descriptors: dict[str, str] = field(default_factory=dict)
    result: str | None = None
    maximize: bool | None = field(default=None, metadata=_OPTIMIZER_ARGUMENT)
    objectives: dict[str, str | Target] | None = field(default=None, metadata=_OPTIMIZER_ARGUMENT)
    thresholds: dict[str, Any] | None = field(default=None, metadata=_OPTIMIZER_ARGUMENT)
    limits: tuple[Limit, ...] = ()
    clears_limits: bool = False
    bounds: tuple[Limit, ...] | None = None
    algorithm: str | None = None
    preset: str | None = field(default=None, metadata=_OPTIMIZER_ARGUMENT)
    seed: int | None = field(default=None, metadata=_OPTIMIZER_ARGUMENT)
    budget: int | None = field(default=None, metadata=_OPTIMIZER_ARGUMENT)
    x0: dict[str, Any] | None = field(default=None, metadata=_OPTIMIZER_ARGUMENT)
    x0_spread: Any = field(default=None, metadata=_OPTIMIZER_ARGUMENT)
    options: dict[str, Any] = field(default_factory=dict)
    simulator: dict[str, Any] | None = None

    @property
    def result_names(self) -> list[str]:
        """The headings of the objectives."""
        return list(self.objectives or [self.result or "result"])

    def stated(self) -> dict[str, Any]:
        """Return the fields about which something was said."""
        unsaid = Description()
        return {name: value for name, value in vars(self).items() if value != getattr(unsaid, name)}

    def overridden_by(self, other: "Description") -> "Description":
        """Return this description with what the other one states. The tables and the limits add up."""
        combined: dict[str, Any] = {
            "parameters": self.parameters | other.parameters,
            "descriptors": self.descriptors | other.descriptors,
            "options": self.options | other.options,
            "limits": self.limits + other.limits,
        }
        if self.bounds and other.bounds:
            combined["bounds"] = tuple({bound.name: bound for bound in self.bounds + other.bounds}.values())
        return replace(self, **other.stated() | combined)

    def normalized(self) -> "Description":
        """Return the same run with a named result as its one objective, and with one limit for each column.

        Raises:
            ValueError: If parts of the description contradict each other.
        """
        options = dict(self.options)
        if options.pop("history", True) is not True:
            raise ValueError("the command line needs the history, so it cannot be switched off")
        description = replace(self, options=options, limits=_intersected(self.limits))
        if self.result is None:
            return description
        if self.objectives is not None:
            raise ValueError("give the result's name or objectives, not both")
        direction = "max" if self.maximize else "min"
        return replace(description, objectives={self.result: direction}, result=None, maximize=None)

    def optimizer_arguments(self) -> dict[str, Any]:
        """Return the keyword arguments of the optimizer, but for the rules and the candidates."""
        stated = self.stated()
        names = [each.name for each in fields(self) if each.metadata.get("is_argument")]
        arguments = {name: stated[name] for name in names if name in stated}
        if self.bounds:
            arguments["outcome_bounds"] = ranges_by_name(self.bounds)
        return arguments | self.options


def ranges_by_name(ranges: tuple[Limit, ...]) -> dict[str, tuple[float | None, float | None]]:
    """Return limits or bounds in the form that an optimizer takes."""
    return {name: (low, high) for name, low, high in ranges}


def _intersected(limits: tuple[Limit, ...]) -> tuple[Limit, ...]:
    """Return one limit for each column, which is the tightest of those that it has."""
    merged = []
    for name in dict.fromkeys(limit.name for limit in limits):
        own = [limit for limit in limits if limit.name == name]
        low = max((limit.low for limit in own if limit.low is not None), default=None)
        high = min((limit.high for limit in own if limit.high is not None), default=None)
        if low is not None and high is not None and low > high:
            raise ValueError(f"constraint {name!r}: low is above high")
        merged.append(Limit(name, low, high))
    return tuple(merged)
