"""Decides which of the places where a result's name occurs holds its value."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from .advice import column_advice, tried_pattern_advice
from .cells import SPACES
from .column import Column, Match
from .labels import Form, Mention, Mentions, find_mentions
from .numbers import is_rounding_of, to_number
from .tables import Tables, Unaligned, find_tables
from .text import Line, Text, Unclear, Value

CASE_MATTERS_UP_TO = 2  # letters of a name: T and t are different quantities, but Gain and GAIN are not

_FORM_OF_A_HEADING = {
    Match.EXACT: Form.SPACED,
    Match.OTHER_CASE: Form.SPACED,
    Match.UNIT: Form.UNIT,
    Match.LONGER: Form.LONGER,
}


@dataclass(frozen=True)
class Finding:
    """What a text has under one name.

    Attributes:
        form: How plainly the name stands there. A heading counts as a label without a sign.
        line: The line with the value, or with the name if there is no value.
        word: The number as it is printed, if there is one.
        remarks: What the user should know if this is taken.
        doubt: Why it cannot be taken, and the flag that would settle that. It is empty if it can.
        yields_to_last_line: Whether the doubt is only that the last line follows a table without being a row.
        unit: The unit that is printed with it, if any.
    """

    form: Form
    line: Line
    word: str | None
    remarks: tuple[str, ...] = ()
    doubt: str = ""
    yields_to_last_line: bool = False
    unit: str = ""

    def value(self) -> Value:
        if self.doubt or self.word is None:
            raise Unclear(self.doubt)
        return Value(to_number(self.word), self.line, self.remarks, self.unit, is_named=self.form >= Form.UNIT)

    def agrees_with(self, number: float) -> bool:
        return self.word is not None and is_rounding_of(self.word, number)

    def conflicts_with(self, other: "Finding") -> bool:
        if self.word is None or other.word is None:
            return True
        return not self.agrees_with(to_number(other.word)) and not other.agrees_with(to_number(self.word))


@dataclass(frozen=True)
class Occurrences:
    """All that a text has about one name.

    Attributes:
        finding: The plainest place where it is a label or a heading.
        word: The last line in which it merely occurs beside numbers.
        unaligned: The last line in which it stands above numbers that do not line up with it.
    """

    finding: Finding | None
    word: Line | None
    unaligned: Unaligned | None


def find_name(text: Text, name: str, other_names: Sequence[str]) -> Occurrences:
    """Search a text for a name, as a label and as a heading."""
    tables = find_tables(text, name, is_declared=False)
    is_short = len(name) <= CASE_MATTERS_UP_TO
    mentions = find_mentions(text, name, other_names, match_case=is_short)
    is_exact_heading = tables.column is not None and tables.column.header.match == Match.EXACT
    if is_short and (mentions.plainest or Form.WORD) >= Form.LONGER:
        if tables.column is not None and tables.column.header.match == Match.OTHER_CASE:
            tables = Tables()
    elif is_short and not is_exact_heading:
        mentions = find_mentions(text, name, other_names)
    findings = [_from_labels(text, mentions, form, name) for form in Form if form > Form.WORD and mentions.last(form)]
    word = mentions.last(Form.WORD)
    word_line = word.line if word else None
    column = tables.column
    if column is not None and column.is_convincing:
        findings = [finding for finding in findings if finding.line.number != column.header.line.number]
        findings.append(_from_table(tables, column, name, other_names))
    elif column is not None:
        word_line = column.header.line
    finding = _plainest(text, findings, name)
    unaligned = tables.unaligned
    if finding is not None and finding.form < Form.UNIT and unaligned is not None and unaligned.has_heading:
        finding = None  # a longer name does not stand in for a heading that cannot be read
    return Occurrences(finding, word_line, unaligned)


def _from_labels(text: Text, mentions: Mentions, form: Form, name: str) -> Finding:
    labelled = mentions.of_form(form)
    last = labelled[-1]
    line = last.line
    if last.word is None:
        advice = tried_pattern_advice(name, text, line, last.label)
        doubt = f"{name} is not followed by one plain number in {line}; {advice}"
        return Finding(form, line, None, doubt=doubt)
    rivals = [other for other in labelled if other.word is not None and not other.agrees_with(last)]
    if rivals:
        doubt = f"{name} could be {_either(rivals[-1], last)}; {tried_pattern_advice(name, text, line, last.label)}"
        return Finding(form, line, last.word, doubt=doubt)
    remarks = []
    if mentions.varies(form):
        remarks.append(several_values(name, line))
    if form < Form.UNIT:
        remarks.append(_longer_name(name, last))
    else:
        remarks += _passed_over(name, last, mentions)
    return Finding(form, line, last.word, tuple(remarks), unit=last.unit)


def _either(first: Mention, second: Mention) -> str:
    if first.line.number == second.line.number:
        return f"{first.label!r} or {second.label!r} in {second.line}"
    return f"in {first.line} or in {second.line}"


def several_values(name: str, line: Line) -> str:
    """Return the remark on a name that has other values before the one in this line."""
    advice = "if they are cases that must all be good, use --scenarios"
    return f"{name} comes with several values, and the last of them counts: {line}; {advice}"


def _passed_over(name: str, taken: Mention, mentions: Mentions) -> list[str]:
    """Return a remark on later lines such as "best loss = 0.2", which may be what the user means."""
    later = [
        str(other.line)
        for other in mentions.of_form(Form.LONGER)
        if other.line.number > taken.line.number and not other.agrees_with(taken)
    ]
    if not later:
        return []
    return [f"{name} is read under just that name, and not from: {' or '.join(later)}; --pattern can choose a line"]


def _longer_name(name: str, mention: Mention) -> str:
    return f"{name} is matched only as part of the longer name {mention.label!r}; if that is wrong, use --pattern"


def _from_table(tables: Tables, column: Column, name: str, other_names: Sequence[str]) -> Finding:
    header = column.header
    form = _FORM_OF_A_HEADING[header.match]
    advice = column_advice(name, header.line.file)
    finding = Finding(form, column.last_row, column.last_word, unit=header.unit)
    try:
        column.read("last")
    except Unclear as problem:
        is_cut = column.doubtful_end is not None and len(header.places) == 1
        return replace(finding, doubt=f"{problem}; {advice}", yields_to_last_line=is_cut)
    unaligned = tables.unaligned
    if unaligned is not None and tables.ends_unaligned:
        return replace(finding, doubt=f"the numbers below {unaligned.line} do not line up with it; {advice}")
    if column.has_named_rows and column.varies:
        return replace(finding, doubt=f"{name} has several values below {header.line}, in named rows; {advice}")
    if column.may_count_rows:
        return replace(finding, doubt=f"{header.line} may be a title above numbered rows; {advice}")
    remarks = []
    if column.varies or tables.count > 1:
        remarks.append(f"{name} has several values in a table, and the last row counts: {column.last_row}")
    if header.match == Match.LONGER:
        heading = header.headings[header.places[0]]
        remarks.append(f"{name} is matched only by the end of the heading {heading!r}; if that is wrong, use --column")
    if _may_be_a_title(column, other_names):
        remarks.append(f"{name} is read below what may be a title, not headings: {header.line}; --column settles that")
    return replace(finding, remarks=tuple(remarks))


def _may_be_a_title(column: Column, names: Sequence[str]) -> bool:
    """Return whether the headings read like prose, and stand above rows that draw no other remark."""
    header = column.header
    is_like_prose = header.delimiter == SPACES and header.line.text.strip() == " ".join(header.headings)
    unknown = {heading.lower() for heading in header.headings} - {name.lower() for name in names}
    return is_like_prose and len(header.headings) > 1 and bool(unknown) and not column.varies


def _plainest(text: Text, findings: list[Finding], name: str) -> Finding | None:
    """Return the finding of the plainest form. It is in doubt if the exact name has another value further down."""
    if not findings:
        return None
    best = max(findings, key=lambda finding: (finding.form, finding.line.number))
    rivals = [other for other in findings if other is not best and other.conflicts_with(best)]
    if best.doubt or not rivals:
        return best
    for rival in rivals:
        is_later = rival.line.number > best.line.number
        is_as_plain = rival.form >= min(best.form, Form.SPACED)
        if is_as_plain and (is_later or best.form < Form.SPACED):
            advice = tried_pattern_advice(name, text, best.line)
            return replace(best, doubt=f"{name} could be in {best.line} or in {rival.line}; {advice}")
    if any(rival.form >= Form.SPACED and rival.word is not None for rival in rivals):
        return replace(best, remarks=(*best.remarks[1:], several_values(name, best.line)))
    return best
