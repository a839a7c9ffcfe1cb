"""Notices a number such as 45,7 that a file with commas between its cells has split in two."""

import bisect
import re
from functools import cached_property

from .cells import is_number
from .fields import Fields
from .table import Row
from .text import plain

_NOTE_HEADING = re.compile(r"notes?|comments?|remarks?|column \d+")
_DECIMAL_COMMA = re.compile(r"[+-]?\d+,\d+")


class SplitDecimals:
    """Looks for what a split leaves behind: it pushes a number into the next column that the run does not know.

    Args:
        notes: The heading of each column of notes, by place.
    """

    def __init__(self, fields: Fields, notes: dict[int, str]) -> None:
        self._fields = fields
        self._notes = notes
        self._has_warned = False

    @cached_property
    def _next_notes(self) -> dict[str, int]:
        """The place of the first column of notes after each numeric column that a split can have hit."""
        table = self._fields.table
        if table.delimiter != "," or table.options.decimal == "." or not self._notes:
            return {}
        # Whoever writes decimal points writes no decimal commas.
        if any("." in str(cell) and is_number(cell) for row in table.rows for cell in row.cells):
            return {}
        places = sorted(self._notes)
        following = {name: bisect.bisect(places, self._fields.places[name]) for name in self._fields.numeric}
        return {name: places[index] for name, index in following.items() if index < len(places)}

    @cached_property
    def _has_room(self) -> bool:
        """Whether a row could have grown by a cell. It could not if the last cell of several rows is always filled."""
        rows = self._fields.table.rows
        return len(rows) == 1 or any(not plain(row.cells[-1]) for row in rows)

    def check(self, row: Row) -> None:
        """Raise ValueError if a number has turned up among the remarks, and add a notice if it may have elsewhere."""
        for name, note_place in self._next_notes.items():
            place = self._fields.places[name]
            joined = f"{row.cells[place]},{row.cells[place + 1]}"
            if not (is_number(row.cells[note_place]) and _DECIMAL_COMMA.fullmatch(joined)):
                continue
            doubt = f"column {name!r}: {joined} may be one number with a decimal comma"
            if _NOTE_HEADING.fullmatch(plain(self._notes[note_place])):
                raise ValueError(f"{doubt}; put it in quotation marks or, if these are two cells, add --decimal .")
            if note_place == place + 1 and self._has_room and not self._has_warned:
                self._has_warned = True
                advice = "but is read as two cells; --decimal . says that this is right"
                self._fields.notices.append(f"{row.place}, {doubt}, {advice}")
