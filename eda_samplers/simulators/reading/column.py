"""Follows one column of a table down its rows, and keeps only what sums them up."""

import math
import re
from dataclasses import dataclass, replace
from enum import IntEnum
from typing import Literal

from .cells import SPACES, is_comment, is_filler, number_in, split_row, ways_to_split_headings
from .numbers import are_same, is_number, is_numeral, is_whole, to_number
from .text import SHOWN, Line, Unclear

Statistic = Literal["last", "mean", "min", "max"]
SHORT_INTERRUPTION = 2  # lines

_TRAILING_COMMENT = re.compile(r"(?<=\S)\s+#(?!N/A)[^\t]*$")
_NO_VALUE = re.compile(r"#?n/?a|none|null|fail(ed|ure)?|error|undefined|diverged|time-?out|\?+", re.IGNORECASE)
_PAGE_MARK = re.compile(r"\bpage:? +\d", re.IGNORECASE)
_BRACKETED = re.compile(r"\[([^\]]*)\]|\(([^)]*)\)")


class Match(IntEnum):
    """How well a heading matches the one that is wanted."""

    LONGER = 0  # "total lift"
    UNIT = 1  # "lift [N]"
    OTHER_CASE = 2
    EXACT = 3


@dataclass(frozen=True)
class Header:
    """A line of headings, and the wanted column in it.

    Attributes:
        line: The line.
        delimiter: What separates the cells of the rows.
        headings: All its headings.
        places: The columns that match best. There must be only one.
        match: How well they match.
    """

    line: Line
    delimiter: str
    headings: list[str]
    places: list[int]
    match: Match

    @property
    def unit(self) -> str:
        """The unit in the wanted heading, if that was found without it."""
        brackets = _BRACKETED.findall(self.headings[self.places[0]]) if self.match == Match.UNIT else []
        return " ".join(map("".join, brackets))

    def cells_of(self, text: str) -> list[str]:
        """Return the cells of a line, without a comment after them, or any empty ones beyond the last heading."""
        cells = split_row(text, self.delimiter)
        if "#" in text:
            uncommented = split_row(_TRAILING_COMMENT.sub("", text), self.delimiter)
            if len(uncommented) == len(self.headings):
                cells = uncommented
        while len(cells) > len(self.headings) and not cells[-1]:
            cells.pop()
        return cells


class Column:
    """The wanted column of one table.

    Attributes:
        header: The table's headings.
        row_count: The number of its whole rows.
        last_row: The last of them.
        last_word: The number in that row, or None if it has none.
        varies: Whether the rows have different values.
        empty_count: The number of rows whose cell is empty.
        doubtful_end: A line below the last whole row, which may be a row too.
    """

    def __init__(self, header: Header) -> None:
        self.header = header
        self.row_count = 0
        self.last_word: str | None = None
        self.varies = False
        self.empty_count = 0
        self.doubtful_end: Line | None = None
        self._last_row = (header.line.number, header.line.text)
        self._first_cells: list[str] = []
        self._first_fault: Line | None = None
        self._lines: dict[Statistic, tuple[int, str]] = {}
        self._total = 0.0
        self._least = math.inf
        self._largest = -math.inf
        self._key: str | None = None  # the first cell of the last row, which often counts steps or time
        self._previous_key: str | None = None
        self._is_closed = False
        self._interruptions = 0  # lines of other text since the last row
        self._interruption = ""  # the last of them
        self._has_only_remarks = True  # whether they all are comments or the heads of pages
        self._repeated_header: Header | None = None  # the headings after a comment, until a row follows them

    @property
    def last_row(self) -> Line:
        return self._line(*self._last_row)

    @property
    def is_convincing(self) -> bool:
        """Whether this is a table beyond doubt, and not two lines of text with equally many words."""
        number_count = sum(map(is_numeral, self._first_cells))
        is_mostly_numbers = 2 * number_count > len(self._first_cells)
        return self.row_count != 1 or is_mostly_numbers or self.header.delimiter != SPACES

    @property
    def has_named_rows(self) -> bool:
        """Whether the rows begin with names, so that the last one is no later state of the others."""
        first = next((cell for cell in self._first_cells if cell), "0")
        return not any(character.isdigit() for character in first)

    @property
    def may_count_rows(self) -> bool:
        """Whether the wanted column comes first, and has whole numbers beside others that are not."""
        if self.header.places != [0] or self.header.delimiter != SPACES or not is_whole(self.last_word or ""):
            return False
        return is_whole(self._first_cells[0]) and not all(map(is_whole, self._first_cells))

    def read(self, statistic: Statistic) -> tuple[float, Line]:
        """Return a statistic of the column, and the row that has it. For the mean, that is the last row.

        Raises:
            Unclear: If a row that counts for it is missing, cut short or without a number.
        """
        heading = self.header.headings[self.header.places[0]]
        if len(self.header.places) > 1:
            raise Unclear(f"several columns have such a heading in {self.header.line}")
        if self.doubtful_end is not None:
            raise Unclear(f"{self.doubtful_end} may be a row of the table with {heading!r}, but does not fit it")
        if self.row_count == self.empty_count:
            raise Unclear(f"there is no number under {heading!r} in {self.header.line}")
        if statistic == "last":
            if self.last_word is None:
                raise Unclear(f"the last row has no plain number under {heading!r}: {self.last_row}")
            return to_number(self.last_word), self.last_row
        if self._first_fault is not None:
            raise Unclear(f"a row has no plain number under {heading!r}: {self._first_fault}")
        if statistic == "mean" or math.isnan(self._total):
            return self._total / (self.row_count - self.empty_count), self.last_row
        return self._least if statistic == "min" else self._largest, self._line(*self._lines[statistic])

    def take(self, number: int, text: str) -> bool:
        """Look at the next line of the file, and return whether it belongs to this table."""
        if self._is_closed:
            return False
        cells = self.header.cells_of(text)
        if self._is_row(cells) and not is_comment(text):
            if self._interruptions and not self._is_resumed_by(cells[0], self._line(number, text)):
                self._is_closed = True
                return False
            self._add_row(cells, number, text)
            return True
        if self._has_only_remarks and text.split() == self.header.line.text.split():
            self._pass_repeated_headings(self._line(number, text))
            return True
        if not self._interruptions:
            is_adjacent = number == (self.doubtful_end.number if self.doubtful_end else self._last_row[0]) + 1
            if not is_comment(text) and self._is_broken_row(cells, is_adjacent):
                self.doubtful_end = self._line(number, text)
                self._first_fault = self._first_fault or self.doubtful_end
                return True
        if not is_filler(text):
            self._interruptions += 1
            self._interruption = text
            self._has_only_remarks &= is_comment(text) or _PAGE_MARK.search(text) is not None
        return False

    def header_of_new_table(self, text: str) -> Header | None:
        """Return the headings that were repeated after a comment, if this row below them does not go on counting."""
        if self._repeated_header is None or is_comment(text):
            return None
        cells = self.header.cells_of(text)
        return self._repeated_header if self._is_row(cells) and not self._is_further(cells[0]) else None

    def _pass_repeated_headings(self, line: Line) -> None:
        """Go on after the headings of a new page or of a restart. After a restart, a row must follow."""
        if self._interruptions and not _PAGE_MARK.search(self._interruption):
            self._repeated_header = replace(self.header, line=line)
            self.doubtful_end = line
        self._interruptions = 0

    def _line(self, number: int, text: str) -> Line:
        return Line(self.header.line.file, number, text[: 5 * SHOWN])

    def _is_row(self, cells: list[str]) -> bool:
        if len(cells) != len(self.header.headings):
            return False
        if not any(map(is_numeral, cells)):
            return False
        if not self.row_count:
            return True
        # Between spaces, any sentence may have the right number of words. So all of it must be like the first row.
        compared = cells if self.header.delimiter == SPACES else cells[:1]
        pairs = zip(compared, self._first_cells, strict=False)
        return all(is_numeral(cell) == is_numeral(first) for cell, first in pairs)

    def _is_broken_row(self, cells: list[str], is_adjacent: bool) -> bool:
        """Return whether a line that is no row looks like one that was cut short, or whose numbers run together."""
        if not any(cells) or (len(cells) == 1 and " " in cells[0]):
            return False
        if self._keeps_the_stride(cells[0]) or (is_adjacent and self._lacks_only_a_value(cells)):
            return True
        if self.header.delimiter != SPACES and len(cells) == len(self.header.headings) > 1:
            return is_adjacent and any(map(is_numeral, cells))  # such as a total
        is_mostly_numbers = 2 * sum(map(is_numeral, cells)) > len(cells)
        begins_alike = is_numeral(cells[0]) or self.has_named_rows
        return is_adjacent and is_mostly_numbers and begins_alike

    def _lacks_only_a_value(self, cells: list[str]) -> bool:
        """Return whether a line begins as the next row would, or is as wide as a row and could be one that failed."""
        if self._is_further(cells[0]):
            return True
        if len(cells) != len(self.header.headings):
            return False
        return self.has_named_rows or is_numeral(cells[0]) or any(map(_NO_VALUE.fullmatch, cells))

    def _headings_in(self, text: str) -> list[str]:
        """Return the words of a line, if they could head a table as wide as this one."""
        for _, headings in ways_to_split_headings(text, ""):
            if len(headings) == len(self.header.headings) and not any(map(is_number, headings)):
                return headings
        return []

    def _keeps_the_stride(self, key: str) -> bool:
        """Return whether a row's first cell goes on as the earlier ones did. After one row, it must count by one."""
        if not self._is_further(key) or self._key is None:
            return False
        stride = to_number(key) - to_number(self._key)
        if self._previous_key is None or not is_number(self._previous_key):
            return is_whole(key) and stride == 1
        return math.isclose(stride, to_number(self._key) - to_number(self._previous_key), rel_tol=1e-3)

    @property
    def _is_rising(self) -> bool:
        """Whether the first cells of the last two rows have grown, as steps and times do."""
        keys = [key for key in (self._previous_key, self._key) if key is not None and is_number(key)]
        return len(keys) == 2 and to_number(keys[0]) < to_number(keys[1])

    def _is_further(self, key: str) -> bool:
        if self._key is None or not is_number(self._key) or not is_number(key):
            return False
        return to_number(key) > to_number(self._key)

    def _is_resumed_by(self, key: str, line: Line) -> bool:
        """Return whether a row that follows other text still belongs here. If that is open, note the doubt."""
        headings = self._headings_in(self._interruption)
        is_after_a_remark = is_comment(self._interruption) and self._interruptions <= SHORT_INTERRUPTION
        if headings:
            shares_a_heading = not set(headings).isdisjoint(self.header.headings)
            is_open = self.row_count > 1 and self._keeps_the_stride(key) and not shares_a_heading
        elif self._keeps_the_stride(key) or (is_after_a_remark and self._is_rising and self._is_further(key)):
            return True
        else:
            is_announced = self._interruption.rstrip().endswith((":", "="))
            starts_again = key == self._first_cells[0] and self.row_count > 1
            is_near = self._interruptions <= SHORT_INTERRUPTION and not self.has_named_rows
            is_open = (self._is_further(key) or is_near) and not is_announced and not starts_again
        if is_open:
            self.doubtful_end = line
        return False

    def _add_row(self, cells: list[str], number: int, text: str) -> None:
        cell = cells[self.header.places[0]]
        word = number_in(cell, self.header.delimiter)
        if word is not None:
            self._add_value(to_number(word), (number, text))
        elif not cell:
            self.empty_count += 1
        elif self._first_fault is None:
            self._first_fault = self._line(number, text)
        if not self.row_count:
            self._first_cells = cells
        self.row_count += 1
        self.last_word = word
        self.doubtful_end = None
        self._last_row = (number, text)
        self._previous_key = self._key
        self._key = cells[0]
        self._has_only_remarks = True
        self._repeated_header = None
        self._interruptions = 0

    def _add_value(self, value: float, row: tuple[int, str]) -> None:
        if not self.varies and self.last_word is not None:
            self.varies = not are_same(value, to_number(self.last_word))
        self._total += value
        if value <= self._least:
            self._least = value
            self._lines["min"] = row
        if value >= self._largest:
            self._largest = value
            self._lines["max"] = row
