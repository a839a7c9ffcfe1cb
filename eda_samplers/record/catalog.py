"""What is known about candidates and choices beside their settings: names, catalogue numbers and the like."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..common.arrays import Array, keys_of
from ..space.parameters import Categorical
from .record import Record

DETAILS_KEY = "choice_details"  # in the record's metadata
VARIANT_KEY = "variant"
CANDIDATE_ID = "candidate id"  # the heading for a list's own column "id", since that of a sheet is the run's
EXPORTED_ID = "id_"  # that heading in an export, where programs count on it


@dataclass(frozen=True)
class Catalog:
    """Things that some parameters stand for, each with cells of text.

    For a list of candidates these are all parameters. For the details of a choice, it is that one parameter.

    Attributes:
        columns: The places of those parameters in the space.
        rows: Their settings in each entry. (entries, columns)
        cells: The text of each entry, by heading.
        listed: The number of entries that are in the list. Any others are points of the run that have a name.
    """

    columns: list[int]
    rows: Array
    cells: dict[str, list[str]]
    listed: int

    @cached_property
    def _entries(self) -> dict[bytes, int]:
        entries: dict[bytes, int] = {}
        for entry, key in enumerate(keys_of(self.rows)):
            entries.setdefault(key, entry)
        return entries

    @cached_property
    def _shared(self) -> set[int]:
        """The first of several entries with equal settings. Only lists without variants have such."""
        firsts = [self._entries[key] for key in keys_of(self.rows)]
        return {first for entry, first in enumerate(firsts) if first != entry}

    def is_decisive(self, entry: int | None) -> bool:
        """Return whether a point with this entry is sure to have its cells. Otherwise its own notes come first."""
        return entry is not None and entry < self.listed and entry not in self._shared

    def entries_of(self, rows: Array) -> list[int | None]:
        """Return the entry that each row of the space has, or None."""
        return [self._entries.get(key) for key in keys_of(rows[:, self.columns])]


def catalogs_of(record: Record) -> list[Catalog]:
    """Return the catalog of a run's candidates, if it has any, and that of each choice that has details."""
    catalogs = [] if record.space.candidates is None else [candidates_catalog(record)]
    for name, details in record.metadata.get(DETAILS_KEY, {}).items():
        column = record.space.names.index(name)
        parameter = record.space.labellers[column]
        assert isinstance(parameter, Categorical)
        rows = np.array([parameter.index(choice) for choice in details["choices"]], float).reshape(-1, 1)
        catalogs.append(Catalog([column], rows, details["cells"], listed=len(rows)))
    return catalogs


def candidates_catalog(record: Record) -> Catalog:
    """Return the list of candidates, followed by the results and pending points that it lacks and that have a name."""
    space = record.space
    assert space.candidates is not None
    columns = list(range(space.width))
    own_cells = {own_heading(heading): texts for heading, texts in record.candidate_notes.items()}
    listed = Catalog(columns, space.candidates, own_cells, len(space.candidates))
    if not listed.cells:
        return listed
    ids, rows = points_of(record)
    entries = listed.entries_of(rows)
    notes = [record.notes.get(id_, {}) for id_ in ids]
    others = [place for place, entry in enumerate(entries) if entry is None and notes[place].keys() & listed.cells]
    if not others:
        return listed
    cells = {
        heading: texts + [notes[place].get(heading, "") for place in others] for heading, texts in listed.cells.items()
    }
    return Catalog(columns, np.vstack([listed.rows, rows[others]]), cells, listed.listed)


def own_heading(heading: str) -> str:
    """Return the heading that a column of a list has in the run's sheets."""
    return CANDIDATE_ID if heading.casefold() == "id" else heading


def points_of(record: Record) -> tuple[list[int], Array]:
    """Return the ids and the rows of all results and pending points."""
    pending = record.pending.table()
    rows = record.space.canonical(np.vstack([record.told.rows, pending.rows]))
    return [*record.told.ids.tolist(), *pending.ids.tolist()], rows


def keep_candidate_cells(record: Record) -> None:
    """Copy each point's name and other cells from the list of candidates to its notes, before the list is replaced."""
    if not record.candidate_notes or record.space.candidates is None:
        return
    catalog = candidates_catalog(record)
    ids, rows = points_of(record)
    for id_, entry in zip(ids, catalog.entries_of(rows), strict=True):
        if entry is None:
            continue
        cells = {heading: texts[entry] for heading, texts in catalog.cells.items() if texts[entry]}
        notes = record.notes.get(id_, {})
        record.notes[id_] = notes | cells if catalog.is_decisive(entry) else cells | notes


def store_choice_details(record: Record, name: str, details: Mapping[str, Mapping[Any, str]]) -> None:
    """Keep texts that sheets show beside a categorical parameter. Those of choices that are not named here stay.

    Args:
        name: The parameter.
        details: The text of each choice, by heading and choice.
    """
    stored = record.metadata.setdefault(DETAILS_KEY, {})
    old = stored.get(name, {"choices": [], "cells": {}})
    merged = {heading: dict(zip(old["choices"], texts, strict=True)) for heading, texts in old["cells"].items()}
    for heading, texts in details.items():
        merged.setdefault(heading, {}).update(texts)
    choices = list(dict.fromkeys(choice for texts in merged.values() for choice in texts))
    cells = {heading: [texts.get(choice, "") for choice in choices] for heading, texts in merged.items()}
    stored[name] = {"choices": choices, "cells": cells}


def variant_parameter(record: Record) -> str | None:
    """Return the name of the parameter that tells apart candidates whose other settings are equal, if there is one."""
    return record.metadata.get(VARIANT_KEY)
