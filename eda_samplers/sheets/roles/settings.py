"""Gives each setting its parameter, and decides what its empty cells mean."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from ...common.arrays import Array
from ...space.parameters import Parameter, with_condition
from ..text import plain
from .columns import NOT_AVAILABLE, Column
from .conditions import Explanation, explain_gaps
from .groups import AS_ABOVE, starts_groups
from .ranges import Values, choices_of, values_of
from .verdicts import Doubt, Role, Verdict, flag_text

MOSTLY = 0.8  # of a column's cells: the others are then taken for slips
MOST_MIXED_LABELS = 6  # with so few values, words among numbers are choices, such as "rt" among temperatures
MOST_LEVELS_BESIDE_EMPTY = 20
SURE = 1e-3  # a condition with a smaller chance of being luck raises no doubt


@dataclass
class Settings:
    """Decides on settings one by one. A setting that may be in another's condition must come first.

    Attributes:
        declared: The parameters that the user declared, by heading.
        insisted: The headings of the columns that must be searched, whatever their gaps.
        unconditional: The headings of those that the user, or the tool that wrote the sheet, calls plain settings.
        with_condition: The headings of those to which the user gave a condition.
        has_steps: Whether ranges get steps. Those of a list of candidates do not.
        parents: The settings so far, and their parameters.
    """

    declared: Mapping[str, Parameter]
    insisted: Collection[str]
    unconditional: Collection[str]
    with_condition: Collection[str]
    has_steps: bool
    parents: dict[Column, Parameter] = field(default_factory=dict)

    def decide(self, column: Column, so_far: Verdict) -> Verdict:
        """Return the verdict on a column that is a setting, unless its gaps say otherwise.

        Raises:
            ValueError: If a few of its cells look like slips.
        """
        declared = self.declared.get(column.heading)
        applies = column.applies
        if column.heading in self.with_condition or (declared is not None and declared.when):
            verdict = self._plain(column, so_far, without_placeholders=True)
            verdict = replace(verdict, role=Role.CONDITIONAL)
        elif applies.all() or not applies.any():
            verdict = self._without_gaps(column, so_far)
        else:
            explanation = explain_gaps(applies, self.parents)
            if explanation is not None:
                verdict = self._conditional(column, so_far, explanation)
            else:
                column, verdict = self._with_unexplained_gaps(column, so_far, applies)
            if starts_groups(column):
                verdict = replace(verdict, reason=f"{verdict.reason}; {AS_ABOVE}")
        if verdict.parameter is not None:
            self.parents[column] = verdict.parameter
        return verdict

    def _plain(self, column: Column, so_far: Verdict, *, without_placeholders: bool = False) -> Verdict:
        if column.heading in self.declared:
            return replace(so_far, parameter=self.declared[column.heading])
        if so_far.parameter is not None:
            return so_far
        if column.is_numeric:
            return _with_values(so_far, column, values_of(column, has_steps=self.has_steps))
        if column.heading not in self.insisted:
            _refuse_slips(column)
        left_out = column.placeholders if without_placeholders else ()
        labels = [label for label in column.labels if plain(label) not in left_out]
        if not labels:
            raise ValueError(f"column {column.heading!r} is empty, so give its values with --float or --choice")
        return _with_values(so_far, column, choices_of(column, labels))

    def _without_gaps(self, column: Column, so_far: Verdict) -> Verdict:
        """Return the verdict on a complete column. An amount that is zero just for some choices belongs to the rest."""
        is_amount = column.is_numeric and column.levels[0] == 0 and len(column.levels) > 2
        if is_amount and self.has_steps and so_far.role == Role.SETTING and column.heading not in self.unconditional:
            choices = {parent: each for parent, each in self.parents.items() if not parent.is_numeric}
            explanation = explain_gaps(column.values > 0, choices)
            if explanation is not None and explanation.chance < SURE:
                verdict = self._plain(column.with_blanks_for_zeros(), replace(so_far, reason="elsewhere it is zero"))
                doubt = Doubt.other_role("if it always applies", column.heading, Role.SETTING)
                return _with_explanation(verdict, explanation).doubted(doubt)
        return self._plain(column, so_far)

    def _conditional(self, column: Column, so_far: Verdict, explanation: Explanation) -> Verdict:
        if column.distinct == 1 and column.heading not in self.insisted:
            return Verdict(Role.NOTE, f"it never varies, and is filled for some values of {explanation.parent.heading}")
        verdict = self._plain(column, replace(so_far, reason="elsewhere it has no value"), without_placeholders=True)
        if explanation.chance > SURE and column.heading not in self.insisted:
            verdict = verdict.doubted(Doubt.of("if it is only a note", "--ignore", column.heading))
        return _with_explanation(verdict, explanation)

    def _with_unexplained_gaps(self, column: Column, so_far: Verdict, applies: Array) -> tuple[Column, Verdict]:
        """Return the verdict on a column with gaps that no setting explains, and the column as it is then read."""
        heading = column.heading
        if heading in self.declared:
            return column, self._plain(column, so_far)
        has_blanks = column.is_one_of([""]).any()
        is_lacking = column.is_numeric and column.is_one_of(NOT_AVAILABLE).any()
        text = column.as_text() if column.is_numeric else column
        has_few_values = not column.is_numeric or len(column.levels) <= MOST_LEVELS_BESIDE_EMPTY
        if heading in self.insisted and has_few_values:
            labels = ["", *text.labels] if has_blanks else text.labels
            verdict = _with_values(so_far, text, choices_of(text, labels))
            return text, replace(verdict, reason=f"{verdict.reason}; no value is a choice too")
        if not has_blanks and not is_lacking and has_few_values:
            return text, self._plain(text, so_far)
        doubts = []
        if column.is_numeric and column.with_zeros_for_blanks().is_complete:
            doubts.append(Doubt.of("if no value means zero", "--blank-is-zero", heading))
        if has_few_values:
            doubts.append(Doubt.other_role("if no value is a choice too", heading, Role.SETTING))
        if applies.mean() > MOSTLY and not so_far.doubts:
            odd = column.spellings[column.cells[np.argmin(applies)]]
            cell = repr(odd) if odd else "an empty cell"
            advice = "".join(f"; {doubt.case}, add {flag_text(doubt.flags)}" for doubt in doubts)
            ignore = flag_text([("--ignore", heading)])
            raise ValueError(f"column {heading!r} has {cell} among its settings: fill it in, or add {ignore}{advice}")
        return column, Verdict(Role.NOTE, "it has empty cells", tuple(doubts))


def _with_values(so_far: Verdict, column: Column, values: Values) -> Verdict:
    clauses = [so_far.reason, *values.remarks]
    index = column.first_percentage
    if index is not None:
        clauses.append(f"{column.spellings[index]} is read as {column.numbers[index]:g}")
    reason = "; ".join(filter(None, clauses))
    return replace(so_far, reason=reason, parameter=values.parameter).doubted(*values.doubts)


def _with_explanation(verdict: Verdict, explanation: Explanation) -> Verdict:
    assert verdict.parameter is not None
    parameter = with_condition(verdict.parameter, {explanation.parent.heading: explanation.values})
    return replace(verdict, role=Role.CONDITIONAL, parameter=parameter)


def _refuse_slips(column: Column) -> None:
    """Raise ValueError for a stray word among numbers, and for a label that is written with and without a full stop."""
    heading = column.heading
    is_number = ~np.isnan(column.values)
    if is_number.sum() > MOSTLY * column.filled and column.distinct > MOST_MIXED_LABELS:
        odd = next(column.spellings[index] for index, word in column.words.items() if word)
        ignore = flag_text([("--ignore", heading)])
        as_choices = flag_text([("--role", heading, Role.SETTING.value)])
        advice = f"correct that, or add {ignore}; for a choice among its values, add {as_choices}"
        raise ValueError(f"column {heading!r} has {odd!r} among its numbers: {advice}")
    labels = dict.fromkeys(map(plain, column.labels))
    for label in labels:
        if f"{label}." in labels:
            raise ValueError(f"column {heading!r} has {label!r} with and without a full stop: write it one way")
