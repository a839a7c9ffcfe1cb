"""Reads the results for which the user has not said where they are. Only what is plain is read.

A name that is a label or a heading has its value there, or none. Without names, the last line holds the results.
"""

import json
from collections.abc import Sequence
from dataclasses import replace

from .advice import column_advice, pattern_advice, tried_pattern_advice
from .errors import unresolved_nonconvergence
from .labels import Form, find_mentions, word_pattern
from .last_line import is_bare, is_prose, is_unnamed, read_last_line
from .names import Finding, Occurrences, find_name, several_values
from .text import SHOWN, Line, Text, Unclear, Value


class UndeclaredReader:
    """Reads some results from the outputs of one simulator.

    It remembers how plainly each name has been printed. A simulator that breaks off may leave only a longer name or a
    bare number, and that must not stand in for the result.

    Args:
        names: The results to read.
        other_names: The other names that the run knows, which are never taken for these.
        needs_bare_line: Whether a last line may hold nothing but these results, as other results are declared.
    """

    def __init__(self, names: list[str], other_names: Sequence[str], needs_bare_line: bool = False) -> None:
        self._names = names
        self._all_names = [*names, *other_names]
        self._needs_bare_line = needs_bare_line
        self._exact_names: set[str] = set()
        self._has_named = False

    def read(self, texts: list[Text]) -> dict[str, Value]:
        """Return the value of each name.

        Raises:
            Unclear: If one is missing or in doubt.
        """
        if not self._names:
            return {}
        values = self._from_json(texts[0]) if len(texts) == 1 else None
        if values is None:
            occurrences = {name: self._find(texts, name) for name in self._names}
            values = self._from_one_text(texts[0], occurrences) if len(texts) == 1 else self._named(texts, occurrences)
        for text in texts:
            _refuse_unconverged(text, values)
        return values

    def _find(self, texts: list[Text], name: str) -> Occurrences:
        """Return the plainest occurrences of a name in any of the texts."""
        everywhere = [find_name(text, name, self._all_names) for text in texts]
        findings = [each.finding for each in everywhere if each.finding is not None]
        if len(texts) == 1 or not findings:
            return everywhere[0]
        best = max(findings, key=lambda finding: finding.form)
        for other in findings:
            if other is not best and other.form >= min(best.form, Form.SPACED) and other.conflicts_with(best):
                raise Unclear(f"{name} could be in {best.line} or in {other.line}; {pattern_advice(name)}")
        return Occurrences(best, word=None, unaligned=None)

    def _from_json(self, text: Text) -> dict[str, Value] | None:
        """Return the values if the last line, or else the whole text, is a JSON object that has them all."""
        numbers = _json_numbers(text.last_text, self._names) or _json_numbers(text.tail, self._names)
        if numbers is None:
            return None
        self._has_named = True
        values = {}
        for name, number in numbers.items():
            remarks = []
            if "\n{" in text.tail and find_mentions(text, name, self._all_names).varies(Form.SIGNED):
                remarks.append(several_values(name, text.last_line))
            values[name] = Value(number, _json_line(text, name), tuple(remarks))
        return values

    def _from_one_text(self, text: Text, occurrences: dict[str, Occurrences]) -> dict[str, Value]:
        findings = {name: each.finding for name, each in occurrences.items() if each.finding is not None}
        is_complete = len(findings) == len(self._names)
        if is_complete and all(finding.form == Form.SIGNED for finding in findings.values()):
            return self._named([text], occurrences)
        is_bare_line = is_bare(text.last_text, len(self._names))
        try:
            placed = self._by_place(text, occurrences, is_bare_line)
        except Unclear:
            if findings or self._has_named:
                return self._named([text], occurrences)
            raise

        if _last_line_counts(text, findings, placed, is_bare_line):
            return placed
        return self._named([text], occurrences)

    def _by_place(self, text: Text, occurrences: dict[str, Occurrences], is_bare_line: bool) -> dict[str, Value]:
        """Read the last line, unless a name that was not found as a label still seems to stand by other numbers."""
        missing = [name for name in self._names if occurrences[name].finding is None]
        if missing and (self._has_named or (self._needs_bare_line and not is_bare_line)):
            raise Unclear(_missing(missing[0], [text]))
        for name in missing:
            if not is_unnamed(name):
                _refuse_other_numbers(name, occurrences[name], text, len(self._names) == 1, is_bare_line)
        try:
            values = read_last_line(text, self._names)
        except Unclear as problem:
            printed = ", ".join(f"'{name} = NUMBER'" for name in self._names)
            raise Unclear(f"{problem}; print {printed}, or say where it is with --pattern or --column") from None
        for name in missing:
            unaligned = occurrences[name].unaligned
            if unaligned is not None and unaligned.is_repeated and not is_unnamed(name):
                values[name] = replace(values[name], remarks=(several_values(name, text.last_line),))
            if is_prose(text.last_text) and not word_pattern(name).search(text.last_text):
                values[name] = replace(values[name], remarks=(*values[name].remarks, _guess(name, text)))
        return values

    def _named(self, texts: list[Text], occurrences: dict[str, Occurrences]) -> dict[str, Value]:
        values = {}
        exact = set()
        for name, each in occurrences.items():
            finding = each.finding
            if finding is None or (name in self._exact_names and finding.form < Form.UNIT):
                raise Unclear(_missing(name, texts))
            values[name] = finding.value()
            if finding.form >= Form.UNIT:
                exact.add(name)
        self._exact_names |= exact
        self._has_named = True
        return values


def _last_line_counts(text: Text, findings: dict[str, Finding], placed: dict[str, Value], is_bare_line: bool) -> bool:
    """Return whether the numbers of the last line are the results, and not those that stand by the names.

    Raises:
        Unclear: If the two differ, and either could be meant.
    """
    conflicts = {name: finding for name, finding in findings.items() if not _agrees(finding, placed[name])}
    if not conflicts:
        are_all_named = len(findings) == len(placed) and not any(finding.doubt for finding in findings.values())
        return is_bare_line or not are_all_named
    if is_bare_line and all(finding.form == Form.LOOSE for finding in conflicts.values()):
        return True
    for name, finding in conflicts.items():
        is_elsewhere = finding.line.number < text.last_line.number
        if is_elsewhere and finding.form < Form.SIGNED and (is_bare_line or finding.form == Form.LOOSE):
            advice = tried_pattern_advice(name, text, finding.line)
            raise Unclear(f"{name} could be in {finding.line} or in {text.last_line}; {advice}")
    return False


def _guess(name: str, text: Text) -> str:
    advice = f"if that is wrong, print '{name} = NUMBER', or {pattern_advice(name)}"
    return f"{name} is a guess, since nothing has that name, from the end of the last line: {text.last_line}; {advice}"


def _agrees(finding: Finding, placed: Value) -> bool:
    return finding.agrees_with(placed.number) and (not finding.doubt or finding.yields_to_last_line)


def _missing(name: str, texts: list[Text]) -> str:
    if len(texts) > 1:
        return f"no '{name} = NUMBER' is in {' or '.join(text.name for text in texts)}; {pattern_advice(name)}"
    ending = repr(texts[0].last_text[:SHOWN])
    return f"{texts[0].name} has no '{name} = NUMBER', and ends in {ending}; {pattern_advice(name)}"


def _refuse_other_numbers(
    name: str, occurrences: Occurrences, text: Text, is_only_name: bool, is_bare_line: bool
) -> None:
    unaligned = occurrences.unaligned
    if unaligned is not None:
        # However the headings are split, the last of them is above the last column.
        headings = unaligned.line.text.rstrip()
        is_last_heading = [match.end() for match in word_pattern(name).finditer(headings)] == [len(headings)]
        is_plain = (is_bare_line and not unaligned.has_heading) or (is_last_heading and is_only_name)
        if unaligned.end != text.last_line.number or not is_plain:
            advice = column_advice(name, text.name)
            raise Unclear(f"{name} stands in {unaligned.line}, above numbers that do not line up with it; {advice}")
        return
    word = occurrences.word
    if word is not None and not is_bare_line and word.number < text.last_line.number:
        raise Unclear(f"{name} occurs in {word}, but labels no plain number there; {pattern_advice(name)}")


def _refuse_unconverged(text: Text, values: dict[str, Value]) -> None:
    """Refuse a solver's last iterate, if the solver then says that it did not converge, as XFOIL does."""
    numbers = [value.line.number for value in values.values() if value.line.file == text.name]
    report = unresolved_nonconvergence(text, after=max(numbers)) if numbers else None
    if report is not None:
        advice = "if that is no failure, say where the results are with --pattern"
        raise Unclear(f"after its results, {text.name} says {report!r}; {advice}")


def _json_numbers(source: str, names: list[str]) -> dict[str, float] | None:
    if not source.lstrip().startswith("{"):
        return None
    try:
        entries = json.loads(source)
        entries = {key.lower(): value for key, value in entries.items()} | entries
        found = {name: entries[name if name in entries else name.lower()] for name in names}
        return {name: float("nan" if value is None else value) for name, value in found.items()}
    except (ValueError, KeyError, TypeError, RecursionError, OverflowError):
        return None


def _json_line(text: Text, name: str) -> Line:
    """Return the line of a JSON object that has this key. Of several, the least indented is the object's own."""
    if text.last_text.startswith("{"):
        return text.last_line
    key = json.dumps(name, ensure_ascii=False).lower()
    lines = [Line(text.name, number, line) for number, line in text.lines() if key in line.lower()]
    return min(lines, key=lambda line: len(line.text) - len(line.text.lstrip()), default=text.last_line)
