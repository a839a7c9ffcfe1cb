"""What is decided about a column, and what a user said about it beforehand."""

import re
import shlex
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from enum import StrEnum
from typing import Any

from ...space.parameters import Parameter
from ...space.rules import Rule

MOST_NAMED = 6  # columns in a reason
_NEED_EXACT_NAMES = ("--step", "--rule", "--at-most")  # the other flags take a space for a heading's line break


class Role(StrEnum):
    SETTING = "setting"
    PART = "part"
    CONDITIONAL = "conditional"
    OUTCOME = "outcome"
    ERROR = "error"
    DERIVED = "derived"
    IDENTITY = "identity"
    NOTE = "note"

    @property
    def is_searched(self) -> bool:
        return self in (Role.SETTING, Role.PART, Role.CONDITIONAL)


@dataclass(frozen=True)
class Doubt:
    """Another plausible reading of a column.

    Attributes:
        case: When it is the right one, such as "if you set it".
        flags: The words of the command line that select it: for each flag, its name and then its values.
    """

    case: str
    flags: tuple[tuple[str, ...], ...]

    @classmethod
    def of(cls, case: str, flag: str, *values: str) -> "Doubt":
        return cls(case, ((flag, *values),))

    @classmethod
    def other_role(cls, case: str, heading: str, role: Role) -> "Doubt":
        return cls.of(case, "--role", heading, role.value)


@dataclass(frozen=True)
class Verdict:
    """A column's role.

    Attributes:
        reason: Why it has that role.
        doubts: The other plausible readings.
        parameter: What it becomes, if it is searched.
        source: The column that it belongs to: the outcome of an error, or the choice that a derived column describes.
        blank_is_zero: Whether its empty cells stand for zero.
    """

    role: Role
    reason: str
    doubts: tuple[Doubt, ...] = ()
    parameter: Parameter | None = None
    source: str | None = None
    blank_is_zero: bool = False

    def doubted(self, *doubts: Doubt) -> "Verdict":
        return replace(self, doubts=(*self.doubts, *doubts))


@dataclass(frozen=True)
class Stated:
    """What a user said about columns. A name stands for the heading that it equals, or equals but for case and spaces.

    Attributes:
        roles: The role of a column.
        ignored: The columns that are only notes.
        mixtures: The parts of each mixture.
        blank_is_zero: The columns whose empty cells stand for zero.
        errors: By the name of an objective, the column of its standard error.
        parameters: The parameters that were declared. They need not be columns.
        conditional: The parameters that were given a condition.
        mentioned: The names that steps, conditions and rules refer to, which must therefore be parameters.
    """

    roles: Mapping[str, Role] = field(default_factory=dict)
    ignored: Sequence[str] = ()
    mixtures: Sequence[Sequence[str]] = ()
    blank_is_zero: Sequence[str] = ()
    errors: Mapping[str, str] = field(default_factory=dict)
    parameters: Mapping[str, Parameter] = field(default_factory=dict)
    conditional: Sequence[str] = ()
    mentioned: Sequence[str] = ()


@dataclass(frozen=True)
class Roles:
    """All that was decided about a sheet.

    Attributes:
        verdicts: The verdict on each column, by its name in the run, from left to right.
        rules: The rules that the mixtures give.
        details: By the name of a choice and the heading of a column that it determines, the text for each choice.
        without_error: The outcomes whose column of standard errors the user gave another role.
    """

    verdicts: dict[str, Verdict]
    rules: list[Rule]
    details: dict[str, dict[str, dict[Any, str]]]
    without_error: list[str]

    @property
    def parameters(self) -> dict[str, Parameter]:
        return {name: each.parameter for name, each in self.verdicts.items() if each.parameter is not None}


def not_searched(role: Role, reason: str, heading: str) -> Verdict:
    """Return a verdict that keeps a column out of the search, with the doubt that it may be a setting after all."""
    return Verdict(role, reason, (Doubt.other_role("if you set it", heading, Role.SETTING),))


def listed(names: Sequence[str]) -> str:
    """Return names as they stand in a sentence: "a, b and c"."""
    if len(names) > MOST_NAMED:
        return f"{', '.join(names[: MOST_NAMED - 1])} and {len(names) - MOST_NAMED + 1} more"
    if len(names) == 1:
        return names[0]
    return f"{', '.join(names[:-1])} and {names[-1]}"


def flag_text(flags: Sequence[Sequence[str]]) -> str:
    """Return flags and their values as they can be pasted into a POSIX shell."""
    words = []
    for flag, *values in flags:
        if flag not in _NEED_EXACT_NAMES:
            values = [value if value.isprintable() else " ".join(value.split()) for value in values]
        words += [flag, *map(_pastable, values)]
    return " ".join(words)


def _pastable(value: str) -> str:
    """Quote a value. A leading space keeps one such as -logP from being read as a flag."""
    if re.match(r"-(?!\.?\d|$)", value):
        value = f" {value}"
    return shlex.quote(value)
