"""What flags say about the columns of a sheet, be it in so many words or by treating them as parameters."""

import contextlib
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace

from ...sheets.roles.verdicts import Role, Stated
from ...sheets.text import plain
from ...space.rules import Rule
from .description import Description
from .edits import SpaceEdits
from .rule_text import read_linear

ROLE_NAMES = [role.value for role in Role]


@dataclass(frozen=True)
class ColumnFlags:
    """The flags about columns.

    Attributes:
        roles: The name of a column's role, by its heading.
        ignored: The columns that are only notes.
        mixtures: The parts of each mixture.
        blank_is_zero: The columns whose empty cells stand for zero.
        errors: The column of each objective's standard error.
    """

    roles: Mapping[str, str] = field(default_factory=dict)
    ignored: Sequence[str] = ()
    mixtures: Sequence[Sequence[str]] = ()
    blank_is_zero: Sequence[str] = ()
    errors: Sequence[str] = ()

    @property
    def need_a_sheet(self) -> bool:
        return bool(self.roles or self.mixtures or self.blank_is_zero or self.errors)

    def split(self, headings: Iterable[str]) -> tuple["ColumnFlags", "ColumnFlags"]:
        """Return the flags about the columns of a list of candidates with these headings, and all the others."""
        listed = set(map(plain, headings))
        own = ColumnFlags(
            roles={name: role for name, role in self.roles.items() if plain(name) in listed},
            ignored=[name for name in self.ignored if plain(name) in listed],
            blank_is_zero=[name for name in self.blank_is_zero if plain(name) in listed],
        )
        others = replace(
            self,
            roles={name: role for name, role in self.roles.items() if name not in own.roles},
            ignored=[name for name in self.ignored if name not in own.ignored],
            blank_is_zero=[name for name in self.blank_is_zero if name not in own.blank_is_zero],
        )
        return own, others


def stated_about(headings: list[str], description: Description, edits: SpaceEdits, flags: ColumnFlags) -> Stated:
    """Return all that the user said about the columns with these headings. Raises ValueError for a wrong flag."""
    for heading, role in flags.roles.items():
        if role not in ROLE_NAMES:
            raise ValueError(f"--role {heading}: expected one of {', '.join(ROLE_NAMES)}, got {role!r}")
    results = description.result_names
    if flags.errors and len(flags.errors) != len(results):
        raise ValueError(f"--stderr-column is needed {len(results)} times, for {', '.join(results)}")
    mentioned = [*edits.steps, *edits.conditions, *(description.x0 or ())]
    for assignments in [*edits.conditions.values(), *edits.forbidden]:
        mentioned += [name for name, _ in assignments]
    for parameter in description.parameters.values():
        mentioned += parameter.when or ()
    for rule in stated_rules(headings, description, edits):
        names = rule.names
        mentioned += [heading for heading in headings if heading in names]
    return Stated(
        roles={heading: Role(role) for heading, role in flags.roles.items()},
        ignored=flags.ignored,
        mixtures=flags.mixtures,
        blank_is_zero=flags.blank_is_zero,
        errors=dict(zip(results, flags.errors, strict=False)),
        parameters=description.parameters,
        conditional=list(edits.conditions),
        mentioned=mentioned,
    )


def stated_rules(headings: list[str], description: Description, edits: SpaceEdits) -> list[Rule]:
    """Return the rules that the user gave. One that cannot be read is refused later, when the parameters are known."""
    rules: list[Rule] = [*edits.at_most]
    for rule in [*(description.rules or ()), *edits.rules]:
        with contextlib.suppress(ValueError):
            rules.append(read_linear(rule, [*headings, *description.parameters]) if isinstance(rule, str) else rule)
    return rules
