"""Finds the last table that has a heading, among whatever else a file holds."""

import re
from dataclasses import dataclass, field, replace

from .cells import (
    SPACES,
    headings_above,
    is_comment,
    is_filler,
    is_row_of_units,
    numerals_in,
    split_row,
    ways_to_split_headings,
)
from .column import Column, Header, Match, Statistic
from .ending import remarks_on_ending
from .labels import word_pattern
from .numbers import is_number, is_numeral, is_unit, to_number
from .text import Line, Text, Unclear, Value

LINES_ABOVE_ROWS = 3  # a name that is farther above some numbers is not taken for their heading
SEARCHED_LINES = 1000  # the last ones of a file, in which a message looks for headings to name

_SENTENCE = re.compile(r"^\W*[A-Za-z]{3,}ing [^\s,;]+( \S+)*$|\bthe\b|\.\.\.\s*$")
_UNIT_AFTER = re.compile(r"(.+?)(?:\s*\[[^\]]*\](?:\(\w+\))?|\s+\([^)]*\)|\(([^)]*)\))")


class NoSuchHeading(Unclear):
    """A file has a table, but none with the declared heading. That is a fault of the declaration."""


@dataclass
class Unaligned:
    """A line with the wanted word, above numbers that do not line up with it.

    Attributes:
        line: The line.
        end: The number of the last line of those numbers.
        has_heading: Whether the word is a heading of its own there, directly above several numbers.
        is_repeated: Whether the word stands above other numbers too, further up.
    """

    line: Line
    end: int
    has_heading: bool
    is_repeated: bool


@dataclass
class _Candidate:
    """A line with the wanted word, whose first row has not come yet."""

    line: Line
    headers: list[Header]
    distance: int = 0  # lines of other text since


@dataclass
class Tables:
    """What a file has under one heading.

    Attributes:
        column: That column of the last table.
        count: The number of tables with that heading.
        unaligned: The last place where the word stands above numbers, but not in a table that can be read.
    """

    column: Column | None = None
    count: int = 0
    unaligned: Unaligned | None = None
    _current: Column | None = field(default=None, repr=False)

    @property
    def ends_unaligned(self) -> bool:
        """Whether the heading comes once more below the last table, above rows that cannot be read."""
        if self.column is None or self.unaligned is None:
            return False
        return self.unaligned.has_heading and self.unaligned.line.number > self.column.last_row.number

    def begin(self, column: Column) -> None:
        self.finish()
        self._current = column

    def finish(self) -> None:
        """Make the current table the last one, unless an earlier one is more surely a table, or matches better."""
        current = self._current
        if current is not None and (self.column is None or _rank(current) >= _rank(self.column)):
            if self.column is not None and _rank(current) > _rank(self.column):
                self.count = 0
            self.column = current
            if current.row_count:
                self.count += 1
        self._current = None

    def take(self, number: int, text: str) -> bool:
        header = self._current.header_of_new_table(text) if self._current is not None else None
        if header is not None:
            self.begin(Column(header))
        return self._current is not None and self._current.take(number, text)

    def expect_rows_if_repeated(self, line: Line) -> None:
        """Begin a table if these are the current one's headings again, so that it cannot stand in for an empty one."""
        if self._current is not None and self._current.header.line.text.split() == line.text.split():
            self.begin(Column(replace(self._current.header, line=line)))


def _rank(column: Column) -> tuple[bool, Match]:
    return column.is_convincing, column.header.match


def find_tables(text: Text, heading: str, is_declared: bool) -> Tables:
    """Read a file once, and follow each column with this heading.

    Args:
        text: The file.
        heading: The wanted heading.
        is_declared: Whether the user said that there is such a column. Otherwise it is the name of a result.
    """
    tables = Tables()
    key = heading.split()[0].lower()
    if not any(key in block.text.lower() for block in text.blocks()):
        return tables
    pattern = word_pattern(heading)
    candidate = None
    for number, line in text.lines():
        if candidate is not None:
            if _is_skipped_above_rows(line, candidate, pattern, is_declared):
                continue
            aligned = _header(candidate.line, SPACES, headings_above(candidate.line.text, line), heading, is_declared)
            column = _first_row(candidate, aligned, number, line)
            if column is not None:
                tables.begin(column)
                candidate = None
                continue
            candidate = _after_other_line(candidate, tables, number, line)
        elif tables.unaligned is not None and tables.unaligned.end == number - 1 and numerals_in(line):
            tables.unaligned.end = number
        if tables.take(number, line) or key not in line.lower() or not _may_have_headings(line, is_declared):
            continue
        if pattern.search(line):
            found = Line(text.name, number, line)
            candidate = _Candidate(found, _headers(found, heading, is_declared))
            tables.expect_rows_if_repeated(found)
    tables.finish()
    return tables


def read_column(text: Text, heading: str, statistic: Statistic) -> Value:
    """Return a statistic of the column that the user has declared.

    Raises:
        Unclear: If the file has no such column, or its rows are in doubt.
    """
    tables = find_tables(text, heading, is_declared=True)
    column = tables.column
    unaligned = tables.unaligned
    if unaligned is not None and (column is None or tables.ends_unaligned):
        raise Unclear(f"the numbers below {unaligned.line} do not line up with a heading {heading!r} there")
    if column is None:
        headings = last_headings(text)
        if headings is None:
            raise Unclear(f"{text.name} has no table with rows under the heading {heading!r}")
        raise NoSuchHeading(f"{text.name} has no column {heading!r}; its headings are {headings.strip()[:500]!r}")
    number, line = column.read(statistic)
    remarks = []
    if tables.count > 1:
        remarks.append(f"{text.name} has several tables with {heading!r}; the last counts: {column.header.line}")
    if column.empty_count and statistic != "last":
        remarks.append(f"the {statistic} of {heading!r} leaves out the empty cells in {text.name}")
    if column.last_word is not None:
        remarks += remarks_on_ending(text, Value(to_number(column.last_word), column.last_row))
    return Value(number, line, tuple(remarks), unit=column.header.unit)


def last_headings(text: Text) -> str | None:
    """Return the line above the last rows of a file, if there are any rows."""
    has_rows = False
    for line in reversed(text.last_lines(SEARCHED_LINES)):
        words = re.findall(r"[^\s,;|]+", line)
        if 2 * sum(map(is_numeral, words)) > len(words) and is_numeral(words[0]):
            has_rows = True
        elif has_rows and not is_filler(line) and not is_row_of_units(line):
            return line
    return None


def _may_have_headings(line: str, is_declared: bool) -> bool:
    if is_declared:
        return " = " not in line and not line.rstrip().endswith("=")
    return "=" not in line and not _SENTENCE.search(line)


def _headers(line: Line, wanted: str, is_declared: bool) -> list[Header]:
    """Return each way to read a line as headings that include the wanted one."""
    if not is_declared and is_number(line.text.split()[-1]):  # most lines of a log end so
        return []
    splits = ways_to_split_headings(line.text, wanted)
    headers = [_header(line, delimiter, headings, wanted, is_declared) for delimiter, headings in splits]
    return [header for header in headers if header is not None]


def _header(line: Line, delimiter: str, headings: list[str], wanted: str, is_declared: bool) -> Header | None:
    """Return these headings of a line, if they include the wanted one."""
    may_have_numbers = is_declared and (delimiter != SPACES or is_comment(line.text))
    if all(map(is_number, headings)) or (any(map(is_number, headings)) and not may_have_numbers):
        return None
    matches = {place: _match(heading, wanted, is_declared) for place, heading in enumerate(headings)}
    best = max((match for match in matches.values() if match is not None), default=None)
    if best is None:
        return None
    places = [place for place, match in matches.items() if match == best]
    return Header(line, delimiter, headings, places, best)


def _match(heading: str, wanted: str, is_declared: bool) -> Match | None:
    heading = " ".join(heading.split())
    wanted = " ".join(wanted.split())
    if heading == wanted:
        return Match.EXACT
    heading_key = heading.casefold()
    wanted_key = wanted.casefold()
    if heading_key == wanted_key:
        return Match.OTHER_CASE
    with_unit = _UNIT_AFTER.fullmatch(heading)
    # Cd(f) is another quantity than Cd, but time(s) is the time.
    if with_unit and with_unit[1].casefold() == wanted_key and (with_unit[2] is None or is_unit(with_unit[2])):
        return Match.UNIT
    if not is_declared and heading_key.endswith(" " + wanted_key) and not any(map(is_numeral, heading.split())):
        return Match.LONGER
    return None


def _is_skipped_above_rows(line: str, candidate: _Candidate, pattern: re.Pattern[str], is_declared: bool) -> bool:
    if pattern.search(line):
        return False
    if is_filler(line) or is_row_of_units(line):
        return True
    if not is_declared or not is_comment(line) or not candidate.headers:
        return False
    # Of several comments that could head the rows, the last one does.
    widths = {len(headings) for _, headings in ways_to_split_headings(line, "")}
    return widths.isdisjoint(len(header.headings) for header in candidate.headers)


def _first_row(candidate: _Candidate, aligned: Header | None, number: int, line: str) -> Column | None:
    """Return the column that begins with this line, if it fits the headings, be it only by their alignment."""
    if candidate.distance:
        return None
    for header in filter(None, [*candidate.headers, aligned]):
        cells = header.cells_of(line)
        if len(cells) == len(header.headings):
            has_text = not is_numeral(cells[header.places[0]]) and header.delimiter == SPACES
            column = Column(header)
            if not has_text and column.take(number, line) and column.row_count:
                return column
    return None


def _after_other_line(candidate: _Candidate, tables: Tables, number: int, line: str) -> _Candidate | None:
    """Note any numbers that do not fit the candidate, and return it if it may still be the heading of later ones."""
    width = numerals_in(line)
    if width:
        splits = ways_to_split_headings(candidate.line.text, "")
        heads_other_columns = any(len(headings) == len(split_row(line, mark)) for mark, headings in splits)
        has_heading = bool(candidate.headers) and not candidate.distance and width > 1 and not heads_other_columns
        if has_heading or tables.unaligned is None or not tables.unaligned.has_heading:
            tables.unaligned = Unaligned(candidate.line, number, has_heading, tables.unaligned is not None)
        return None
    candidate.distance += 1
    return candidate if candidate.distance < LINES_ABOVE_ROWS else None
