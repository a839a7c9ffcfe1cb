"""What flags say about a space. Their words can be read only once the parameters that they refer to are known."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from ...space import Space
from ...space.parameters import Categorical, Float, Int, Parameter, with_condition
from ...space.rules import AtMost, Forbidden, Rule
from .entries import read_parameter
from .rule_text import read_linear
from .words import Assignment, like_choices, literal, parameter_value


@dataclass(frozen=True)
class Declaration:
    """A parameter as a flag declares it. The words are its two bounds, its levels or its choices."""

    kind: str  # float, log-float, int, log-int, choice or levels
    name: str
    words: tuple[str, ...]

    def parameter(self) -> Parameter:
        """Return the parameter. Raises ValueError if the words describe none."""
        return read_parameter(self.name, self._entry())

    def parameter_replacing(self, space: Space) -> Parameter:
        """Return the parameter, with the step and the condition that its namesake in the space has."""
        entry = self._entry()
        if self.name in space.names:
            column = space.names.index(self.name)
            old = space.labellers[column]
            entry["when"] = space.parameters[column].when
            if isinstance(old, Categorical) and self.kind == "choice":
                entry["choices"] = like_choices(self.words, old)
            if isinstance(old, Float) and entry.get("type") == "float":
                entry["step"] = old.step
            if isinstance(old, Int) and entry.get("type") == "int":
                entry["step"] = old.step
        return read_parameter(self.name, entry)

    def _entry(self) -> dict[str, Any]:
        if self.kind == "choice":
            return {"choices": list(self.words)}
        numbers = list(map(literal, self.words))
        if self.kind == "levels":
            return {"levels": numbers}
        low, high = numbers
        return {"type": self.kind.removeprefix("log-"), "low": low, "high": high, "log": self.kind.startswith("log-")}


@dataclass(frozen=True)
class SpaceEdits:
    """The flags that describe a space.

    Attributes:
        declarations: The parameters that are declared, in the order given.
        steps: The step of a parameter, by name. A step of 0 is none.
        conditions: By name, the values of other parameters with which a parameter exists. Without any, it always does.
        rules: Linear rules, as text.
        forbidden: The forbidden combinations.
        at_most: The rules on how many parameters are not zero.
    """

    declarations: Sequence[Declaration] = ()
    steps: Mapping[str, str] = field(default_factory=dict)
    conditions: Mapping[str, Sequence[Assignment]] = field(default_factory=dict)
    rules: Sequence[str] = ()
    forbidden: Sequence[Sequence[Assignment]] = ()
    at_most: Sequence[AtMost] = ()

    @property
    def has_rules(self) -> bool:
        return bool(self.rules or self.forbidden or self.at_most)

    @property
    def is_empty(self) -> bool:
        return not (self.declarations or self.steps or self.conditions or self.has_rules)

    def refined(self, parameters: Mapping[str, Parameter]) -> dict[str, Parameter]:
        """Return the parameters with these steps and conditions. Raises ValueError if one does not fit."""
        refined = dict(parameters)
        for name, text in self.steps.items():
            refined[name] = _with_step(refined.get(name), name, text)
        for name, assignments in self.conditions.items():
            if name not in refined:
                raise ValueError(f"--when {name}: expected a parameter's name, and then OTHER=VALUE")
            refined[name] = with_condition(refined[name], _values_by_name(assignments, refined, "--when") or None)
        return refined

    def all_rules(self, earlier: Sequence[Rule | str] | None, parameters: Mapping[str, Parameter]) -> list[Rule]:
        """Return the earlier rules, and then those of the flags. Raises ValueError if one cannot be read."""
        rules: list[Rule] = []
        for rule in [*(earlier or ()), *self.rules]:
            rules.append(read_linear(rule, list(parameters)) if isinstance(rule, str) else rule)
        for assignments in self.forbidden:
            rules.append(Forbidden(_values_by_name(assignments, parameters, "--forbid")))
        return [*rules, *self.at_most]


def _with_step(parameter: Parameter | None, name: str, text: str) -> Parameter:
    if not isinstance(parameter, Float | Int):
        raise ValueError(f"--step {name}: there is no such parameter with a range")
    step = literal(text)
    if not step:
        step = 1 if isinstance(parameter, Int) else None
    return replace(parameter, step=step)


def _values_by_name(
    assignments: Sequence[Assignment], parameters: Mapping[str, Parameter], flag: str
) -> dict[str, Any]:
    """Return the value for each name. A name that comes again gets a list, which means any of its values."""
    values: dict[str, list[Any]] = {}
    for name, text in assignments:
        values.setdefault(name, []).append(parameter_value(parameters, name, text, flag))
    return {name: each[0] if len(each) == 1 else each for name, each in values.items()}
