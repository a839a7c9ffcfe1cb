"""The one step that decides each column's role.

What a user states about a column changes nothing else, with one exception: a column that is no setting cannot be the
reason for another's role. So such statements are applied before the evidence is weighed, and all others after it.
"""

from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import Any

from ...space.parameters import Categorical, Parameter
from ...space.rules import Rule
from ..cells import Labels, Numbers
from . import headings
from .balance import doubts_about_balance
from .blends import doubt_about_sum, part_verdicts, rule_of, verdicts_if_no_recipe
from .bookkeeping import (
    bookkeeping_verdicts,
    catalogue_verdicts,
    constant_verdict,
    doubt_about_bookkeeping,
    doubt_about_stages,
    is_plainly_bookkeeping,
)
from .columns import Column
from .derived import find_dependence, verdicts_by_result
from .determination import determines
from .errors import error_verdicts, outcomes_with_error_among
from .evidence import Evidence
from .exports import export_with
from .groups import refuse_labels_of_groups
from .measured import measured_verdicts
from .mixtures import FAINT, MOST_SCATTERED_PARTS, ROUGH, WEIGHED, Mixture, find_mixtures, is_amount, mixture_of
from .readings import reading_verdicts
from .settings import Settings
from .statements import Statements
from .subranges import doubts_about_subranges
from .verdicts import Doubt, Role, Roles, Stated, Verdict, not_searched

AS_ASKED = "as you asked"


def decide_roles(evidence: Evidence, stated: Stated, listed: Collection[str] = ()) -> Roles:
    """Decide the role of each column of a sheet of results.

    Args:
        evidence: The columns.
        stated: What the user said about them.
        listed: The headings of the run's list of candidates, if it has one. Such columns get no verdict here.

    Returns:
        The verdicts, and the rules of the mixtures.

    Raises:
        ValueError: If a statement does not fit the sheet, or if a setting has a cell that looks like a slip.
    """
    decision = _Decision(evidence, Statements.resolve(stated, evidence), listed)
    decision.apply_exclusions()
    decision.read_headings()
    decision.read_results()
    decision.read_cells()
    decision.find_mixtures()
    decision.check_groups()
    decision.find_readings()
    decision.find_dependence()
    decision.find_measurements()
    decision.raise_doubts()
    if listed:
        decision.keep_free_settings()
    decision.doubt_balance()
    decision.apply_inclusions()
    decision.take_only_varied_column()
    decision.make_parameters(has_steps=True)
    decision.doubt_ranges()
    return decision.roles()


def decide_list_roles(evidence: Evidence, stated: Stated) -> Roles:
    """Do the same for a list of candidates. Only its rows are ever proposed, so its columns may depend on others."""
    decision = _Decision(evidence, Statements.resolve(stated, evidence), listed=())
    decision.apply_exclusions()
    decision.read_headings()
    decision.read_cells()
    decision.read_catalogue()
    decision.apply_inclusions()
    decision.make_parameters(has_steps=False)
    return decision.roles()


class _Decision:
    """The verdicts so far. Each step decides some of the columns that are still open."""

    def __init__(self, evidence: Evidence, statements: Statements, listed: Collection[str]) -> None:
        self.evidence = evidence
        self.statements = statements
        self.has_list = bool(listed)
        self.listed = [column for column in evidence.columns if column.heading in listed]
        self.columns = [statements.as_read(column) for column in evidence.columns if column not in self.listed]
        self.export = export_with([column.heading for column in self.columns])
        self.verdicts: dict[str, Verdict] = {}
        self.doubts: dict[str, list[Doubt]] = defaultdict(list)  # about columns that are still open
        self.mixtures: list[Mixture] = []

    @property
    def open(self) -> list[Column]:
        return [column for column in self.columns if column.heading not in self.verdicts]

    @property
    def later(self) -> set[Column]:
        """The open columns that stand after a result, which a possible setting stands before."""
        possible = [*self.open, *self.listed, *self.with_role(Role.SETTING, Role.PART)]
        after = self.evidence.after_result(sorted(possible, key=lambda column: column.place))
        return {column for column in after if column.heading not in self.verdicts and column not in self.listed}

    def with_role(self, *roles: Role) -> list[Column]:
        decided = (column for column in self.columns if column.heading in self.verdicts)
        return [column for column in decided if self.verdicts[column.heading].role in roles]

    def apply_exclusions(self) -> None:
        """Decide on the goals' outcomes, and on the columns that the user said are no settings."""
        for heading, role in self.statements.excluded.items():
            self.verdicts[heading] = Verdict(role, AS_ASKED, source=self.statements.error_of.get(heading))
        for column in self.evidence.limited:
            self.verdicts[column.heading] = Verdict(Role.OUTCOME, "it has a limit")
        for column in self.evidence.objectives:
            self.verdicts[column.heading] = Verdict(Role.OUTCOME, "it is the result")

    def read_headings(self) -> None:
        """Decide on the columns whose heading another tool gave them."""
        for column in self.open:
            verdict = None if self.export is None else self.export.verdict(column.heading)
            if verdict is not None:
                self.verdicts[column.heading] = verdict
        for column in [*self.open, *self.with_role(Role.SETTING)]:
            is_note = headings.names_a_note(column.heading) or headings.names_an_identity(column.heading)
            if column.problem and not is_note and column.heading not in self.statements.declared:
                raise ValueError(f"column {column.heading!r}: {column.problem}")

    def read_results(self) -> None:
        """Decide on the columns that belong to a result: its error, its rank and its grade."""
        objectives = self.evidence.objectives
        errors = error_verdicts(self.open, objectives, self.columns)
        for heading, verdict in errors.items():
            if verdict.source in self.statements.error_of.values():
                verdict = Verdict(Role.ERROR, f"of {verdict.source}, for which you named another")
            self.verdicts[heading] = verdict
        unnamed = [column for column in self.open if not headings.names_an_identity(column.heading)]
        self.verdicts |= verdicts_by_result(unnamed, objectives, self.later)

    def read_cells(self) -> None:
        """Decide on the columns that never vary, and on ids, dates and free text."""
        for column in [*self.open, *self.with_role(Role.SETTING)]:
            verdict = constant_verdict(column)
            if verdict is not None:
                self.verdicts[column.heading] = verdict
        self.verdicts |= bookkeeping_verdicts(self.open, self.later)

    def read_catalogue(self) -> None:
        """Decide on the catalogue numbers of a list of candidates, and doubt what may only be its bookkeeping."""
        self.verdicts |= catalogue_verdicts(self.open)
        for column in self.open:
            doubt = doubt_about_bookkeeping(column, may_be_code=True)
            if doubt is not None:
                self.doubts[column.heading].append(doubt)

    def find_mixtures(self) -> None:
        """Decide on the parts of mixtures. A column that the user left out may still be the balance of one."""
        stated = [self._stated_mixture(group) for group in self.statements.mixtures]
        taken = {heading for mixture in stated for heading in mixture.headings}
        candidates = [
            column
            for column in self.columns
            if column.heading not in taken and self._may_be_part(column, self.verdicts.get(column.heading))
        ]
        later = self.later
        for mixture in [*stated, *find_mixtures(candidates, [WEIGHED, ROUGH])]:
            verdicts = {} if mixture in stated else verdicts_if_no_recipe(mixture, self.mixtures, later)
            if not verdicts:
                self.mixtures.append(mixture)
                with_blanks = [each.heading for each in self.columns if not each.is_complete]
                verdicts = part_verdicts(mixture, with_blanks, left_out=self.statements.excluded)
            if mixture in stated:
                verdicts = {heading: replace(verdict, doubts=()) for heading, verdict in verdicts.items()}
            self.verdicts |= {key: each for key, each in verdicts.items() if key not in self.statements.excluded}

    def _may_be_part(self, column: Column, verdict: Verdict | None) -> bool:
        if verdict is None or verdict.role == Role.SETTING:
            return True
        return self.statements.excluded.get(column.heading) in (Role.NOTE, Role.DERIVED)

    def _stated_mixture(self, group: Sequence[str]) -> Mixture:
        parts = [column.with_zeros_for_blanks() for column in self.columns if column.heading in group]
        for part in parts:
            if not is_amount(part):
                raise ValueError(f"--mixture: column {part.heading!r} has cells that are not amounts of zero or more")
        mixture = mixture_of(parts, ROUGH)
        if len(parts) < 2 or mixture.slips > parts[0].filled / 2 or not mixture.total:
            advice = "give the total as a rule, such as --rule 'a + b + c = 100'"
            raise ValueError(f"--mixture: {' + '.join(group)} has no common total in the sheet; {advice}")
        return mixture

    @property
    def parts(self) -> list[Column]:
        parts = (part for mixture in self.mixtures for part in mixture.parts)
        return [part for part in parts if self.verdicts[part.heading].role == Role.PART]

    def check_groups(self) -> None:
        """Refuse a label that is written once for each group of rows. With many groups it looks like free text."""
        texts = [each for each in self.with_role(Role.NOTE) if not each.is_numeric and not is_plainly_bookkeeping(each)]
        stated = {*self.statements.excluded, *self.statements.insisted, *self.statements.conditional}
        later = self.later
        suspects = [each for each in [*self.open, *texts] if each.heading not in stated and each not in later]
        if self.export is None:
            refuse_labels_of_groups(suspects, settings=[*self.open, *self.with_role(Role.PART), *self.listed])

    def find_readings(self) -> None:
        """Decide on the columns from which a result was calculated. One that the user left out may be among them."""
        later = self.later
        columns = [column for column in self.open if column not in later]
        left_out = [each for each in self.columns if each.heading in self.statements.excluded and each.is_numeric]
        settings = [*self.parts, *self.with_role(Role.SETTING), *self.listed]
        for result in self.evidence.objectives:
            found = reading_verdicts(result, columns, left_out=left_out, settings=settings)
            self._take(found)

    def _take(self, found: dict[str, Verdict]) -> None:
        """Take the verdicts on open columns. One that is found to be a setting stays open, with its doubts."""
        for heading, verdict in found.items():
            if heading in self.verdicts:
                continue
            if not verdict.role.is_searched:
                self.verdicts[heading] = verdict
                continue
            flags = [doubt.flags for doubt in self.doubts[heading]]
            self.doubts[heading] += [doubt for doubt in verdict.doubts if doubt.flags not in flags]

    def find_dependence(self) -> None:
        """Decide on the columns that follow from others."""
        found = find_dependence(self.open, self.parts, self.later)
        self.verdicts |= found.verdicts
        for heading, doubt in found.doubts.items():
            self.doubts[heading].append(doubt)

    def find_measurements(self) -> None:
        """Decide on the columns that look measured. One that the user left out still speaks for its neighbours."""
        left_out = (each for each in self.with_role(Role.OUTCOME, Role.NOTE) if each not in self.evidence.goals)
        excluded = {each for each in left_out if each.heading in self.statements.excluded and each.is_scattered}
        columns = sorted([*self.open, *excluded], key=lambda column: column.place)
        settings = [*self.parts, *self.with_role(Role.SETTING), *self.listed]
        in_order = sorted([*columns, *settings], key=lambda column: column.place)
        later = set(self.evidence.after_result(in_order)) - set(settings)
        found = measured_verdicts(
            columns, excluded=excluded, settings=settings, parts=self.parts, results=self.evidence.goals, later=later
        )
        self._take(found)

    def raise_doubts(self) -> None:
        """Raise the doubts about settings that no step could settle."""
        for column in self.open:
            # Further to the right, long numbers are more likely an instrument's counts.
            may_be_code = column.place == 0
            doubt = doubt_about_bookkeeping(column, may_be_code=may_be_code) or doubt_about_stages(column)
            if doubt is not None:
                self.doubts[column.heading].append(doubt)
        complete = [column for column in self.open if column.is_complete]
        for mixture in find_mixtures(complete[:MOST_SCATTERED_PARTS], [FAINT]):
            self.doubts[mixture.headings[-1]].append(doubt_about_sum(mixture))

    def doubt_balance(self) -> None:
        """Raise a doubt about settings that may be shares of a whole, unless there is one about their sum already."""
        for heading, doubts in doubts_about_balance(self.open).items():
            if not any(doubt.flags[0][0] == "--rule" for doubt in self.doubts[heading]):
                self.doubts[heading] += doubts

    def doubt_ranges(self) -> None:
        """Raise a doubt about ranges that depend on a choice. In another tool's export, its search narrowed them."""
        if self.export is not None:
            return
        settings = {each: self.verdicts[each.heading].parameter for each in self.with_role(Role.SETTING)}
        for heading, doubt in doubts_about_subranges(settings).items():
            if heading not in self.statements.mentioned and heading not in self.statements.declared:
                self.verdicts[heading] = self.verdicts[heading].doubted(doubt)

    def keep_free_settings(self) -> None:
        """Beside a list of candidates, take a column for a setting only if a candidate was tried at several levels."""
        candidates = {tuple(row) for row in zip(*(column.cells.tolist() for column in self.listed), strict=True)}
        for column in self.open:
            has_levels = column.is_numeric and column.is_complete and column.distinct <= column.filled / 2
            if not has_levels or self.doubts[column.heading] or not 0 < len(candidates) < column.filled:
                self.verdicts[column.heading] = not_searched(Role.NOTE, "the list lacks it", column.heading)

    def apply_inclusions(self) -> None:
        """Make settings of the columns that the user treats as such, and of all that are still open."""
        for column in self.open:
            reason = "its numbers vary" if column.is_numeric else "its labels vary"
            self.verdicts[column.heading] = Verdict(Role.SETTING, reason, tuple(self.doubts[column.heading]))
        for heading in self.statements.included:
            if heading not in self.verdicts:  # the list of candidates has it
                continue
            verdict = self.verdicts[heading]
            if not verdict.role.is_searched:
                verdict = Verdict(Role.SETTING, AS_ASKED)
            if verdict.role == Role.SETTING:
                verdict = replace(verdict, reason=AS_ASKED, doubts=())
            self.verdicts[heading] = verdict
        for mixture in list(self.mixtures):
            if any(heading in self.statements.freed for heading in mixture.headings):
                self._dissolve(mixture)

    def _dissolve(self, mixture: Mixture) -> None:
        self.mixtures.remove(mixture)
        for heading in mixture.headings:
            if self.verdicts[heading].role == Role.PART:
                blank_is_zero = self.verdicts[heading].blank_is_zero
                self.verdicts[heading] = Verdict(
                    Role.SETTING, "in no mixture, as you asked", blank_is_zero=blank_is_zero
                )

    def take_only_varied_column(self) -> None:
        """A screen of one factor tries each value once, which otherwise is the sign of an id."""
        if self.with_role(Role.SETTING, Role.PART) or self.statements.has_parameters or self.has_list:
            return
        varied = [
            column
            for column in self.with_role(Role.IDENTITY, Role.NOTE, Role.DERIVED)
            if column.is_complete and column.distinct > 1 and column.heading not in self.statements.excluded
        ]
        varied = [each for each in varied if not headings.names_an_identity(each.heading)]
        varied = [each for each in varied if not headings.names_a_note(each.heading)]
        if len(varied) == 1:
            self.verdicts[varied[0].heading] = Verdict(Role.SETTING, "no other column varies")

    def make_parameters(self, *, has_steps: bool) -> None:
        """Give each setting its values and its condition."""
        by_export = []
        if self.export is not None:
            by_export = [each.heading for each in self.with_role(Role.SETTING) if self.export.verdict(each.heading)]
        settings = Settings(
            declared=self.statements.declared,
            insisted={*self.statements.insisted, *by_export},
            unconditional={*self.statements.freed, *by_export},
            with_condition=self.statements.conditional,
            has_steps=has_steps,
        )
        # A column is filled in fewer rows than the one in its condition. Choices come first, for amounts of zero.
        in_order = sorted(self.with_role(Role.SETTING, Role.PART), key=_parents_first)
        for column in in_order:
            verdict = self.verdicts[column.heading]
            if column.heading in self.statements.blank_is_zero:
                verdict = replace(verdict, blank_is_zero=True)
            if verdict.blank_is_zero:
                column = column.with_zeros_for_blanks()
            self.verdicts[column.heading] = settings.decide(column, verdict)
        self.statements.check(self.verdicts)

    def roles(self) -> Roles:
        rules: list[Rule] = []
        for mixture in self.mixtures:
            searched = [heading for heading in mixture.headings if self.verdicts[heading].role.is_searched]
            if len(searched) > 1:
                rules.append(rule_of(mixture, searched))
        details = self._attach_properties()
        verdicts = {column.heading: self.verdicts[column.heading] for column in self.columns}
        stated = {*self.statements.excluded, *self.statements.included}
        no_errors = [
            each for each in self.columns if each.heading in stated and verdicts[each.heading].role != Role.ERROR
        ]
        return Roles(verdicts, rules, details, without_error=outcomes_with_error_among(no_errors, self.evidence))

    def _attach_properties(self) -> dict[str, dict[str, dict[Any, str]]]:
        """Give each derived column the choice that determines it, if one is searched, and return their texts."""
        searched = self.with_role(Role.SETTING, Role.CONDITIONAL)
        choices = [each for each in searched if isinstance(self.verdicts[each.heading].parameter, Categorical)]
        details: dict[str, dict[str, dict[Any, str]]] = {}
        for column in self.with_role(Role.DERIVED):
            verdict = self.verdicts[column.heading]
            if verdict.source is None and column.heading not in self.statements.excluded:
                continue
            choice = next((each for each in choices if determines(each, column)), None)
            self.verdicts[column.heading] = replace(verdict, source=None if choice is None else choice.heading)
            if choice is not None:
                parameter = self.verdicts[choice.heading].parameter
                texts = _by_choice(column.texts_by_label(choice), parameter)
                details.setdefault(choice.heading, {})[column.heading] = texts
        return details


def _by_choice(texts: dict[str, str], parameter: Parameter | None) -> dict[Any, str]:
    """Return the texts by the parameter's choices, which may be fewer than the labels, or declared in another case."""
    assert isinstance(parameter, Categorical)
    labels = Labels(parameter, Numbers([], delimiter=",", decimal="."))
    return {parameter.choices[labels.read(label)]: text for label, text in texts.items() if labels.knows(label)}


def _parents_first(column: Column) -> tuple[int, bool]:
    return -int(column.applies.sum()), column.is_numeric
