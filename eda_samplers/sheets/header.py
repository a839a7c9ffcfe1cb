"""Finds the header among the first rows of a sheet, and rates it, so that the best way to split the text wins."""

import contextlib
import itertools
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from .cells import FAILURES, is_number
from .delimited import is_aligned
from .layout import Layout
from .limits import MAX_COLUMNS
from .table import Refusal
from .text import plain, trimmed

HEADER_WITHIN = 100
SAMPLED_ROWS = HEADER_WITHIN + 50
LEAST_COVERAGE = 2 / 3  # a header has headings for more than this share of the columns in use
_COMMENT_SIGN = re.compile(r"^(#|%(?=eval_id$))")  # as NumPy and Dakota begin a header


@dataclass(frozen=True)
class Header:
    """A row that can be the header.

    Attributes:
        number: Its number in the sheet. It is 0 if the sheet has only numbers, and the headings are made up.
        headings: Its cells, as text.
        known: The number of headings that the run knows.
        fitting_rows: The number of sampled rows below it that are split into columns too.
    """

    number: int
    headings: list[str]
    known: int
    fitting_rows: int
    notices: list[str] = field(default_factory=list)

    @property
    def has_columns(self) -> bool:
        return sum(map(bool, self.headings)) > 1

    @property
    def rating(self) -> tuple[bool, int, bool, int]:
        return self.number > 0, self.known, self.has_columns, self.fitting_rows


class Sample:
    """The first rows of a sheet, split in one way."""

    def __init__(self, records: Iterable[list[Any]], delimiter: str) -> None:
        self.delimiter = delimiter
        self._is_aligned = is_aligned(delimiter)
        self._records: list[list[Any]] = []
        with contextlib.suppress(Refusal):  # it is raised again if this is the right way to split
            for record in itertools.islice(records, SAMPLED_ROWS):
                self._records.append(record[: MAX_COLUMNS + 1])

    def find_header(self, layout: Layout, details: Sequence[str] = ()) -> Header | None:
        """Return the header that has the layout's results, or None.

        Args:
            details: The headings of candidates' names and the like, which can stand in for the parameters.
        """
        header = self._open_header(layout) if layout.is_open else self._known_header(layout, details)
        if header is None:
            return self._made_up_header(layout)
        if len(header.headings) == 1 and self.delimiter not in (",", ""):
            return None  # a single column is the same with any delimiter
        return header

    def _known_header(self, layout: Layout, details: Sequence[str]) -> Header | None:
        """Return the first of the rows that name the most columns of a run."""
        detail_keys = set(map(plain, details))
        best = None
        for number, headings in self._possible_headers():
            found = layout.match(headings)
            known = len(found) + sum(plain(heading) in detail_keys for heading in headings)
            if not found.keys() >= set(layout.results) or known <= len(layout.results):
                continue
            if best is None or known > best.known:
                best = Header(number, headings, known, self._fitting_rows(number, headings))
            if found.keys() >= set(layout.parameters):
                break
        return best

    def _open_header(self, layout: Layout) -> Header | None:
        """Return the first row that has the results and spans the table, or else the first that has the results."""
        narrow = None
        for number, headings in self._possible_headers():
            filled = [heading for heading in headings if heading]
            found = layout.match(headings)
            if not found.keys() >= set(layout.results) or len(filled) <= len(layout.results):
                continue
            if all(map(_is_numeric, filled)) or self._is_comment(number, found):
                continue
            header = Header(
                number, self._without_comment_sign(headings), len(found), self._fitting_rows(number, headings)
            )
            if self._spans_table(header):
                return header
            if narrow is None and layout.results:
                narrow = header
        return narrow

    def _possible_headers(self) -> Iterator[tuple[int, list[str]]]:
        for number, record in enumerate(self._records[:HEADER_WITHIN], 1):
            headings = ["" if cell is None else str(cell).strip().removeprefix("'") for cell in record]
            if self._is_aligned and headings:
                headings = self._aligned_headings(headings)
            if any(headings):
                yield number, headings

    def _aligned_headings(self, headings: list[str]) -> list[str]:
        """Drop a comment sign, and add an empty heading for the row numbers that R and pandas write."""
        first = _COMMENT_SIGN.sub("", headings[0]).strip()
        headings = headings[1:] if first in ("", "%") else [first, *headings[1:]]
        if self._row_number_width == len(headings) + 1:
            return ["", *headings]
        return headings

    @cached_property
    def _row_number_width(self) -> int | None:
        """The width of the rows of numbers, if each begins with a whole number of its own."""
        rows = [record for record in self._data_rows.values() if len(record) == self._usual_width]
        firsts = {record[0] for record in rows}
        return self._usual_width if len(firsts) == len(rows) and all(map(str.isdigit, firsts)) else None

    def _is_comment(self, number: int, found: dict[str, list[int]]) -> bool:
        """Return whether a row is a line of a preamble: a key with its value, or a comment before another."""
        first = trimmed(self._records[number - 1][0])
        if first.endswith(":") and not found:
            return True
        following = self._records[number] if number < len(self._records) else []
        is_before_comment = bool(following) and trimmed(following[0]).partition(" ")[0] == "#"
        return first.startswith("#") and is_before_comment and not found

    def _without_comment_sign(self, headings: list[str]) -> list[str]:
        """Drop what `numpy.savetxt` puts before a header, but not from a heading such as "# of layers"."""
        is_commented = headings[0].startswith("# ") and not headings[0].startswith("# of ")
        if is_commented and self._numeric_rows and len(self._numeric_rows) == len(self._data_rows):
            return [headings[0].removeprefix("# "), *headings[1:]]
        return headings

    def _spans_table(self, header: Header) -> bool:
        if self._is_aligned:
            return len(header.headings) == self._usual_width
        used = self._used_columns
        covered = {place for place, heading in enumerate(header.headings) if heading} & used
        # pandas gives its index no heading.
        return len(covered) > LEAST_COVERAGE * len(used) or (len(used) > 1 and covered == used - {0})

    def _fitting_rows(self, number: int, headings: list[str]) -> int:
        if self._is_aligned:
            return sum(len(record) == len(headings) for other, record in self._data_rows.items() if other > number)
        return sum(len(record) > 1 and any(map(plain, record)) for record in self._records[number:])

    def _made_up_header(self, layout: Layout) -> Header | None:
        """Name the columns of a sheet that has only numbers: x1, x2 and so on, and the measured ones last."""
        rows = {number: record for number, record in self._filled_rows.items() if not _is_commented(record)}
        if not rows or rows.keys() != self._numeric_rows:
            return None
        count = max(map(len, rows.values())) - len(layout.measured)
        names = [f"x{place}" for place in range(1, count + 1)]
        if not names or not (layout.is_open or names == layout.parameters):
            return None
        headings = [*names, *layout.measured]
        shown = headings if len(headings) < 6 else [*headings[:2], "...", *headings[-2:]]
        notice = f"the sheet has no header, so its columns are taken for {', '.join(shown)}; add one if that is wrong"
        return Header(0, headings, known=0, fitting_rows=len(rows) if len(headings) > 1 else 0, notices=[notice])

    @cached_property
    def _filled_rows(self) -> dict[int, list[Any]]:
        return {number: record for number, record in enumerate(self._records, 1) if any(map(plain, record))}

    @cached_property
    def _data_rows(self) -> dict[int, list[Any]]:
        """The rows that have a number and are no comments, by their own numbers."""
        rows = self._filled_rows.items()
        return {number: record for number, record in rows if any(map(is_number, record)) and not _is_commented(record)}

    @cached_property
    def _numeric_rows(self) -> set[int]:
        return {number for number, record in self._data_rows.items() if all(map(_is_numeric, record))}

    @cached_property
    def _usual_width(self) -> int | None:
        widths = Counter(map(len, self._data_rows.values()))
        return widths.most_common(1)[0][0] if widths else None

    @cached_property
    def _used_columns(self) -> set[int]:
        """The places that are filled in more than half of the later rows, which are past any preamble."""
        rows = list(self._filled_rows.values())
        rows = rows[len(rows) // 2 :]
        counts = Counter(place for record in rows for place, cell in enumerate(record) if plain(cell))
        return {place for place, count in counts.items() if count > len(rows) / 2}


def _is_numeric(cell: Any) -> bool:
    return is_number(cell) or plain(cell) in FAILURES


def _is_commented(record: list[Any]) -> bool:
    return trimmed(record[0]).startswith("#")
