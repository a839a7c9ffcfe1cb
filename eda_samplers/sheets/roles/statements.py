"""Matches what a user said about columns with the columns of a sheet."""

from collections.abc import Mapping
from dataclasses import dataclass

from ...space.parameters import Categorical, Parameter
from .columns import Column
from .evidence import Evidence
from .verdicts import Role, Stated, Verdict


@dataclass(frozen=True)
class Statements:
    """What `Stated` says, by the exact headings.

    Attributes:
        excluded: The role of each column that is no setting.
        error_of: The objective that each column of standard errors belongs to.
        declared: The parameter of each column that has a declared one.
        included: The columns that are searched, because a flag says so or treats them as parameters.
        insisted: Those of them whose role or values were stated.
        mentioned: Those of them that a step, a condition or a rule names.
        freed: The columns that are in no mixture.
        conditional: The columns that were given a condition.
        needing_condition: The columns that were only said to be conditional.
        has_parameters: Whether any parameter was declared, be it a column or not.
    """

    excluded: dict[str, Role]
    error_of: dict[str, str]
    declared: dict[str, Parameter]
    included: list[str]
    insisted: list[str]
    mentioned: list[str]
    freed: list[str]
    conditional: list[str]
    needing_condition: list[str]
    mixtures: list[list[str]]
    blank_is_zero: list[str]
    has_parameters: bool

    @classmethod
    def resolve(cls, stated: Stated, evidence: Evidence) -> "Statements":
        """Match the names with the headings. Raises ValueError for one that is not there, or is contradicted."""
        roles = _roles(stated, evidence)
        error_of = _errors(stated, evidence, roles)
        roles |= dict.fromkeys(error_of, Role.ERROR)
        present = {column.heading for column in evidence.columns if column not in evidence.goals}
        declared = {name: each for name, each in stated.parameters.items() if name in present}
        for column, role in zip(evidence.named(stated.roles, "--role"), stated.roles.values(), strict=True):
            if column.heading in declared and not role.is_searched:
                raise ValueError(
                    f"--role: column {column.heading!r} is declared as a parameter, so it cannot be {role}"
                )
        excluded = {key: role for key, role in roles.items() if not role.is_searched and key not in declared}

        def with_role(wanted: Role) -> list[str]:
            return [heading for heading, role in roles.items() if role == wanted]

        mixtures = [_headings(evidence.named(group, "--mixture")) for group in stated.mixtures]
        if with_role(Role.PART):
            mixtures.append(with_role(Role.PART))
        parts = [heading for group in mixtures for heading in group]
        if len(set(parts)) < len(parts) or not present.issuperset(parts):
            raise ValueError(
                "--mixture: a column can be in only one mixture, and a result in none; --rule can say more"
            )
        blank_is_zero = _headings(evidence.named(stated.blank_is_zero, "--blank-is-zero"))
        insisted = [*declared, *with_role(Role.SETTING), *with_role(Role.CONDITIONAL)]
        implied = [name for name in [*stated.mentioned, *blank_is_zero] if name in present and name not in excluded]
        choices = [name for name, each in declared.items() if isinstance(each, Categorical)]
        return cls(
            excluded=excluded,
            error_of=error_of,
            declared=declared,
            included=[*insisted, *implied],
            insisted=insisted,
            mentioned=[name for name in stated.mentioned if name in implied],
            freed=[*with_role(Role.SETTING), *choices],
            conditional=list(stated.conditional),
            needing_condition=with_role(Role.CONDITIONAL),
            mixtures=mixtures,
            blank_is_zero=blank_is_zero,
            has_parameters=bool(stated.parameters),
        )

    def as_read(self, column: Column) -> Column:
        """Return a column as the user said that it is to be read: as labels, or with zeros in its empty cells."""
        if isinstance(self.declared.get(column.heading), Categorical):
            return column.as_text()
        if column.heading not in self.blank_is_zero:
            return column
        with_zeros = column.with_zeros_for_blanks()
        if not with_zeros.is_numeric:
            raise ValueError(f"--blank-is-zero: column {column.heading!r} has text")
        return with_zeros

    def check(self, verdicts: Mapping[str, Verdict]) -> None:
        """Raise ValueError if a column was said to be conditional, and the sheet shows no condition."""
        for heading in self.needing_condition:
            if verdicts[heading].role != Role.CONDITIONAL:
                advice = "name the setting that decides with --when NAME OTHER=VALUE"
                raise ValueError(f"--role: no setting explains where column {heading!r} is empty; {advice}")


def _headings(columns: list[Column]) -> list[str]:
    return [column.heading for column in columns]


def _roles(stated: Stated, evidence: Evidence) -> dict[str, Role]:
    pairs = [(column, Role.NOTE) for column in evidence.named(stated.ignored, "--ignore")]
    pairs += zip(evidence.named(stated.roles, "--role"), stated.roles.values(), strict=True)
    roles: dict[str, Role] = {}
    for column, role in pairs:
        if column in evidence.goals and role != Role.OUTCOME:
            raise ValueError(f"column {column.heading!r} is a result or has a limit, so its role cannot be {role}")
        if roles.setdefault(column.heading, role) != role:
            raise ValueError(f"column {column.heading!r} is given two roles, {roles[column.heading]} and {role}")
    return roles


def _errors(stated: Stated, evidence: Evidence, roles: Mapping[str, Role]) -> dict[str, str]:
    errors = _headings(evidence.named(stated.errors.values(), "--stderr-column"))
    error_of = dict(zip(errors, stated.errors, strict=True))
    unassigned = [heading for heading, role in roles.items() if role == Role.ERROR]
    if not error_of and len(unassigned) == len(evidence.objectives) == 1:
        return {unassigned[0]: evidence.objectives[0].heading}
    return error_of
