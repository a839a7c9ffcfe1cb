"""Completes the description of a run with what a sheet of results and a list of candidates show."""

from dataclasses import dataclass, field, replace
from typing import Any

from ...record.catalog import store_choice_details
from ...record.record import Record
from ...sheets.conventions import Conventions
from ...sheets.files import Sheet, read_open_table
from ...sheets.layout import Layout
from ...sheets.roles.decide import decide_list_roles, decide_roles
from ...sheets.roles.evidence import Evidence
from ...sheets.roles.exports import RESULT_HEADINGS, is_a_score
from ...sheets.roles.verdicts import Role, Roles, Verdict, flag_text
from ...sheets.table import Table
from ...space.rules import Linear, Rule
from .column_flags import ColumnFlags, stated_about, stated_rules
from .description import Description
from .edits import SpaceEdits

MOST_EXPLAINED = 10  # columns in the message that none is a parameter


@dataclass(frozen=True)
class Inference:
    """A run's description, and what sheets have added to it so far.

    Attributes:
        verdicts: The role of each of their columns, by name.
        conventions: How later sheets are to be read.
        details: By the name of a choice and the heading of a column that it determines, the text for each choice.
    """

    description: Description
    verdicts: dict[str, Verdict] = field(default_factory=dict)
    conventions: Conventions = field(default_factory=Conventions)
    details: dict[str, dict[str, dict[Any, str]]] = field(default_factory=dict)

    def store(self, record: Record) -> None:
        """Keep with the run what its later sheets need."""
        self.conventions.store(record)
        for name, details in self.details.items():
            store_choice_details(record, name, details)


def read_results(sheet: Sheet, description: Description) -> tuple[Table, Description]:
    """Read a sheet of results. The description that is returned has the result's heading, if a tool's usual one."""
    names = description.result_names
    aliases = dict.fromkeys(RESULT_HEADINGS, "result") if names == ["result"] else {}
    known = [*description.parameters, *(limit.name for limit in description.limits)]
    table = read_open_table(sheet, results=names, aliases=aliases, known=known)
    if description.objectives is not None:
        return table, description
    heading = table.header[table.places[names[0]]]
    if aliases and heading in RESULT_HEADINGS and heading != "value":
        description = replace(description, result=heading)
    if description.maximize is None and is_a_score(heading):
        description = replace(description, maximize=True)
    return table, description


def has_all_parameters(table: Table, description: Description) -> bool:
    """Return whether parameters were declared, and a list has a column for each. They then select its columns."""
    places = table.matched(_layout(description)).places
    return bool(description.parameters) and all(name in places for name in description.parameters)


def with_list(so_far: Inference, table: Table, edits: SpaceEdits, flags: ColumnFlags) -> Inference:
    """Add the columns of a list of candidates. Raises ValueError if a flag or a cell does not fit."""
    if not table.rows:
        raise ValueError("it has no rows")
    evidence = Evidence.of(table, _layout(so_far.description), has_results=False)
    roles = decide_list_roles(evidence, stated_about(evidence.headings, so_far.description, edits, flags))
    return _extended(so_far, evidence, roles, rules=[])


def with_results(so_far: Inference, table: Table, edits: SpaceEdits, flags: ColumnFlags) -> Inference:
    """Add the columns of a sheet of results, but for those that a list of candidates has already.

    Raises:
        ValueError: If a flag or a cell does not fit, or if there is no parameter at all.
    """
    description = so_far.description
    has_space = bool(description.parameters) or description.candidates is not None
    if not table.rows:
        if not has_space:
            raise ValueError("no column looks like a parameter: it has no rows")
        return so_far
    listed = [name for name in so_far.verdicts if name not in _layout(description).measured]
    layout = _layout(description)
    names = list(dict.fromkeys([*layout.parameters, *listed]))
    evidence = Evidence.of(table, replace(layout, parameters=names), has_results=True)
    roles = decide_roles(evidence, stated_about(evidence.headings, description, edits, flags), listed)
    if not roles.parameters and not has_space:
        raise ValueError(_why_no_parameter(roles))
    stated = stated_rules(evidence.headings, description, edits)
    mixtures = [rule for rule in roles.rules if not any(_replaces(each, rule) for each in stated)]
    return _extended(so_far, evidence, roles, mixtures)


def _layout(description: Description) -> Layout:
    results = description.result_names
    aliases = {"value": "result"} if results == ["result"] else {}
    return Layout(list(description.parameters), results, list(description.limits), aliases)


def _extended(so_far: Inference, evidence: Evidence, roles: Roles, rules: list[Rule]) -> Inference:
    description = so_far.description
    found = roles.parameters
    # What was declared comes last, and has what the sheet added to it, such as a condition.
    parameters = {name: each for name, each in found.items() if name not in description.parameters}
    parameters |= {name: found.get(name, each) for name, each in description.parameters.items()}
    return Inference(
        description=replace(description, parameters=parameters, rules=(*(description.rules or ()), *rules)),
        verdicts=so_far.verdicts | roles.verdicts,
        conventions=_conventions(so_far.conventions, evidence, roles, declared=list(description.parameters)),
        details=so_far.details | roles.details,
    )


def _replaces(stated: Rule, mixture: Rule) -> bool:
    """Return whether a rule of the user's says what the parts of a mixture add up to."""
    if not isinstance(stated, Linear) or stated.names != mixture.names:
        return False
    return len(set(stated.coefficients.values())) == 1


def _why_no_parameter(roles: Roles) -> str:
    lines = ["no column looks like a parameter:"]
    for heading, verdict in list(roles.verdicts.items())[:MOST_EXPLAINED]:
        advice = "".join(f"; {doubt.case}, add {flag_text(doubt.flags)}" for doubt in verdict.doubts)
        lines.append(f"{heading}: {verdict.role}, {verdict.reason}{advice}")
    return "\n  ".join(lines)


def _conventions(earlier: Conventions, evidence: Evidence, roles: Roles, declared: list[str]) -> Conventions:
    blank_is_zero = list(earlier.blank_is_zero)
    percent = dict(earlier.percent)
    error_columns = dict.fromkeys(roles.without_error, "")
    outcomes = []
    for column in evidence.columns:
        name = column.heading
        verdict = roles.verdicts.get(name)
        if verdict is None:
            continue
        if verdict.blank_is_zero:
            blank_is_zero.append(name)
        if verdict.role.is_searched and name not in declared and column.first_percentage is not None:
            percent[name] = evidence.percent_factor
        if verdict.role == Role.ERROR and verdict.source is not None:
            error_columns[verdict.source] = name
        if verdict.role == Role.OUTCOME and column not in evidence.goals and column.is_numeric:
            outcomes.append(name)
    return Conventions(blank_is_zero=blank_is_zero, percent=percent, error_columns=error_columns, outcomes=outcomes)
