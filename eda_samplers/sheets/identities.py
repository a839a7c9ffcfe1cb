"""Finds the candidate or the choice that a row means, by its name or by some of its settings."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from ..record.catalog import CANDIDATE_ID, EXPORTED_ID, Catalog
from ..space import Space
from ..space.parameters import Categorical
from ..space.rounding import RELATIVE_ROUNDING
from .cells import Labels, Numbers, is_number
from .entries import Known
from .fields import Fields
from .table import Row, Table
from .text import plain

LEAST_DISTINCT = 0.8  # of a column's cells, for it to hold names; a few may be missing or repeated
_CODE_HEADING = re.compile(r"(.*[\W_])?(id|cid|no\.?|nr\.?|number|code|index|name|#)")


def holds_names(heading: str, texts: Sequence[str]) -> bool:
    """Return whether a column tells the rows of a list apart, and is no quantity."""
    if len(set(texts) - {""}) < LEAST_DISTINCT * len(texts):
        return False
    return bool(_CODE_HEADING.fullmatch(plain(heading))) or not all(is_number(text) for text in texts if text)


class _Detail:
    """A column that the table and the catalog share."""

    def __init__(self, heading: str, place: int, texts: list[str], numbers: Numbers) -> None:
        self.heading = heading
        self.place = place
        self.texts = texts
        self._numbers = numbers

    @cached_property
    def _entries(self) -> dict[str, set[int]]:
        entries: dict[str, set[int]] = {}
        for entry, text in enumerate(self.texts):
            entries.setdefault(text, set()).add(entry)
        return entries

    @cached_property
    def _labels(self) -> Labels:
        return Labels(Categorical(list(self._entries)), self._numbers)

    def entries(self, row: Row) -> set[int] | None:
        """Return the entries that have the row's cell, or None if it is empty or no entry has it."""
        cell = row.cells[self.place]
        if not plain(cell) or not self._labels.knows(cell):
            return None
        return self._entries[self._labels.parameter.choices[self._labels.read(cell)]]

    def agrees(self, row: Row, entry: int) -> bool:
        cell = row.cells[self.place]
        text = self.texts[entry]
        if plain(cell) == plain(text):
            return True
        try:
            number = float(text)
            return math.isclose(self._numbers.read(cell, number), number, rel_tol=RELATIVE_ROUNDING)
        except ValueError:
            return False


class Identities:
    """Relates the rows of one table to the entries of one catalog.

    Args:
        variant: The parameter that only tells apart entries with equal settings, if there is one.
        must_be_exact: Refuse a row that several entries fit. Otherwise the first of those is taken.
    """

    def __init__(
        self, catalog: Catalog, fields: Fields, known: Known, variant: str | None, must_be_exact: bool
    ) -> None:
        self._catalog = catalog
        self._fields = fields
        self._space = fields.space
        self._known = known
        self._must_be_exact = must_be_exact
        self._variant = next((column for column in catalog.columns if fields.space.names[column] == variant), None)
        self._places = {column: place for place, column in enumerate(catalog.columns)}
        self._by_settings: dict[tuple[int, ...], dict[str, set[int]]] = {}

        headings = {plain(heading): heading for heading in catalog.cells}
        self._details = [
            _Detail(heading, place, catalog.cells[headings[plain(heading)]], fields.numbers)
            for place, heading in fields.table.others.items()
            if plain(heading) in headings
        ]
        self._names = [each for each in self._details if holds_names(each.heading, each.texts[: catalog.listed])]

    def implied_parameters(self) -> list[str]:
        """Return the parameters that the table needs no column for, because its other columns show the entry."""
        names = self._space.names
        given = tuple(column for column in self._catalog.columns if names[column] in self._fields.places)
        if len(given) == len(self._catalog.columns):
            return []
        if self._details or (given and len(self._settings_index(given)) == len(self._catalog.rows)):
            return [names[column] for column in self._catalog.columns]
        return [names[self._variant]] if self._variant is not None and given else []

    def implied(self, row: Row, known: list[float] | None) -> dict[int, float]:
        """Return the settings that a row leaves out, by column, as its entry has them.

        Args:
            known: The settings that the run has for the row's id.
        """
        names = self._space.names
        lacking = [column for column in self._catalog.columns if not plain(self._fields.cell(row, names[column]))]
        if not lacking:
            return {}
        matches = self._matches(row, lacking)
        if matches:
            entry = self._choose(matches, known)
            return {column: self._catalog.rows[entry, self._places[column]].item() for column in lacking}
        is_needed = [column != self._variant and not self._space.is_conditional[column] for column in lacking]
        if any(is_needed):
            self._report_unknown_name(row, has_id=known is not None)
        if self._variant is not None and self._variant in lacking and known is None:
            return {self._variant: 0.0}
        return {}

    def _report_unknown_name(self, row: Row, has_id: bool) -> None:
        detail = next((each for each in self._names if plain(row.cells[each.place])), None)
        if detail is None:
            return
        problem = f"column {detail.heading!r}: no candidate has {row.cells[detail.place]!r}"
        if not has_id:
            raise ValueError(f"{problem}; for one that is not in the list, give all its settings")
        self._fields.notices.append(f"{row.place}, {problem}, so the row counts as it was asked")

    def _named(self, row: Row) -> set[int] | None:
        """Return the entries that have all the row's names, or None if it has no name that is known."""
        by_heading = {each.heading: each.entries(row) for each in self._names}
        found = {heading: entries for heading, entries in by_heading.items() if entries is not None}
        if not found:
            return None
        common = set.intersection(*found.values())
        if not common:
            raise ValueError(f"the columns {' and '.join(map(repr, found))} name different candidates")
        return common

    def _matches(self, row: Row, lacking: list[int]) -> set[int]:
        """Return the entries that fit a row: by its names, then by its settings, and then by its other cells."""
        matches = self._named(row)
        if matches is not None and len(matches) == 1:
            return matches
        given = tuple(sorted(set(self._catalog.columns) - set(lacking)))
        if given:
            key = _key([self._fields.setting(row, column, None) for column in given])
            matches = _narrowed(matches, self._settings_index(given).get(key, set()))
        elif matches is None and any(plain(row.cells[each.place]) for each in self._names):
            return set()  # the name is not known, and nothing else can overrule it
        pools = [each.entries(row) for each in self._details]
        for pool in sorted(filter(None, pools), key=len):
            matches = _narrowed(matches, pool)
        return matches or set()

    def _settings_index(self, given: tuple[int, ...]) -> dict[str, set[int]]:
        if given not in self._by_settings:
            index = self._by_settings[given] = {}
            rows = self._catalog.rows[:, [self._places[column] for column in given]]
            for entry, settings in enumerate(rows.tolist()):
                index.setdefault(_key(settings), set()).add(entry)
        return self._by_settings[given]

    def _choose(self, matches: set[int], known: list[float] | None) -> int:
        """Take the entry that the row's id has, or else the only one that fits, is in the list or is pending."""
        own = None if known is None else self._entry_of(known)
        if own is not None and own in matches:
            return own
        listed = {entry for entry in matches if entry < self._catalog.listed}
        for choice in (matches, listed, matches & self._pending_entries):
            if len(choice) == 1:
                return min(choice)
        is_one_point = self._variant is None or not self._must_be_exact
        if is_one_point and self._differ_only_in_variant(matches):
            return min(matches)
        examples = " and ".join(self._title(entry) for entry in sorted(matches)[:2])
        raise ValueError(
            f"{len(matches)} candidates fit, such as {examples}; add the id, or a column that tells them apart"
        )

    def _differ_only_in_variant(self, entries: set[int]) -> bool:
        places = [place for column, place in self._places.items() if column != self._variant]
        return not np.ptp(self._catalog.rows[sorted(entries)][:, places], axis=0).any()

    @cached_property
    def _pending_entries(self) -> set[int | None]:
        return set(map(self._entry_of, self._known.pending.values()))

    def _entry_of(self, settings: list[float]) -> int | None:
        return self._catalog.entries_of(self._space.canonical(np.array([settings], float)))[0]

    @cached_property
    def _titles(self) -> list[str] | None:
        cells = self._catalog.cells
        return next((texts for heading, texts in cells.items() if holds_names(heading, texts)), None)

    def _title(self, entry: int) -> str:
        if len(self._catalog.columns) == 1 and self._space.is_category[self._catalog.columns[0]]:
            return repr(_choices(self._space, self._catalog.columns[0])[int(self._catalog.rows[entry, 0])])
        return f"number {entry + 1} of the list" if self._titles is None else repr(self._titles[entry])

    def reconcile(self, row: Row, settings: list[float], notes: dict[str, str]) -> None:
        """Refuse a row whose name and settings are of two entries, and drop the notes that repeat the catalog."""
        if not self._details:
            return
        entry = self._entry_of(settings)
        if entry is None:
            entry = self._entry_of(self._space.unrounded_points(np.array([settings], float))[0].tolist())
        if entry is None or not self._catalog.is_decisive(entry):
            return
        named = self._named(row)
        if named is not None and entry not in named:
            conflict = f"it names {self._title(min(named))}, but has the settings of {self._title(entry)}"
            raise ValueError(f"{conflict}; correct one of them, or leave the settings empty")
        for detail in self._details:
            text = notes.pop(detail.heading, None)
            if text is not None and not detail.agrees(row, entry):
                notes[f"{detail.heading} as written"] = text


def _narrowed(matches: set[int] | None, pool: set[int]) -> set[int]:
    """Narrow the matches by a weaker clue, unless it contradicts them."""
    if matches is None:
        return pool
    common = matches & pool
    return common if common else matches


def _key(settings: list[float]) -> str:
    return " ".join(f"{number:.7g}" for number in settings)


def _choices(space: Space, column: int) -> Sequence[Any]:
    parameter = space.labellers[column]
    return parameter.choices if isinstance(parameter, Categorical) else ()


def with_candidate_ids(table: Table, catalogs: list[Catalog], space: Space, ignore_ids: bool) -> Table:
    """Return the table with its column "id" under the heading of the candidates' ids, if that is what it holds."""
    headings = list(map(plain, table.header))
    has_own_ids = any(CANDIDATE_ID in catalog.cells for catalog in catalogs)
    if has_own_ids and EXPORTED_ID in headings and CANDIDATE_ID not in headings:
        return replace(table, header=[CANDIDATE_ID if plain(each) == EXPORTED_ID else each for each in table.header])
    if "id" not in headings or CANDIDATE_ID in headings or table.is_typed:
        return table
    is_parameter = CANDIDATE_ID in space.names
    own_ids = [text for catalog in catalogs for text in catalog.cells.get(CANDIDATE_ID, ())]
    if is_parameter:
        own_ids = list(_choices(space, space.names.index(CANDIDATE_ID)))
    place = headings.index("id")
    shared = set(map(plain, own_ids)) & set(map(plain, table.column(place))) - {""}
    if not shared:
        return table
    if all(map(is_number, shared)):  # they may as well be the run's ids, or count the rows
        clues = {plain(heading) for catalog in catalogs for heading in catalog.cells}
        clues |= {plain(space.names[column]) for catalog in catalogs for column in catalog.columns}
        if clues & set(headings):
            return table
        if "id" in table.places and not ignore_ids:
            notice = f"the ids are taken for the run's; if they are the candidates', head their column {CANDIDATE_ID!r}"
            return replace(table, notices=[*table.notices, notice])
    places = {name: each for name, each in table.places.items() if name != "id"}
    if is_parameter:
        places[CANDIDATE_ID] = place
    return replace(table, header=[*table.header[:place], CANDIDATE_ID, *table.header[place + 1 :]], places=places)
