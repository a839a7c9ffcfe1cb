"""A list of candidates that has a column for every parameter."""

import itertools
from collections import Counter
from collections.abc import Hashable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ...common.arrays import keys_of
from ...record.catalog import CANDIDATE_ID, VARIANT_KEY, candidates_catalog, own_heading, points_of, variant_parameter
from ...record.columns import candidate_columns
from ...record.goals import Goals, Objectives
from ...record.record import Record
from ...record.settings import Settings
from ...sheets.body import drop_side_notes
from ...sheets.cells import is_number
from ...sheets.conventions import Conventions
from ...sheets.identities import holds_names
from ...sheets.settings import read_settings
from ...sheets.table import Table
from ...sheets.text import plain
from ...space import Space
from ...space.parameters import Categorical, Parameter
from .lists import CandidateList, repeated_rows_notice, unused

Point = dict[str, Any]


def as_points(table: Table, parameters: dict[str, Parameter], record: Record | None) -> CandidateList:
    """Read each row as a point. Rows with equal settings are told apart by one more parameter."""
    table = replace(table)
    row_count = len(table.rows)
    drop_side_notes(table, list(table.places.values()))
    space = Space(parameters, retired=_retired_choices(record, parameters))
    sheet = read_settings(table, _blank_record(space, record), is_first=record is None)
    notices = list(sheet.notices)
    if len(table.rows) < row_count:
        notices.append(f"rows of the list that have no settings are left out: {row_count - len(table.rows)} here")

    first_places: dict[Hashable, int] = {}
    for place, line in enumerate(zip(keys_of(sheet.rows), *sheet.notes.values(), strict=True)):
        first_places.setdefault(line, place)
    kept = list(first_places.values())
    notices += repeated_rows_notice(len(sheet.rows) - len(kept))
    cells = {heading: [texts[place] for place in kept] for heading, texts in sheet.notes.items()}
    rows = sheet.rows[kept]
    candidates = CandidateList(parameters, rows, notices=notices, cells=cells, percent=sheet.conventions.percent)
    if record is not None and not record.space.named:
        if len(np.unique(rows, axis=0)) < len(rows):
            notices.append("this run's parameters have no names, so candidates with equal settings count as one")
        return candidates
    candidates = replace(candidates, points=space.to_dicts(rows))
    notices += _changed_candidates_notice(candidates, record)
    if record is None:
        notices += _unsearched_numbers_notice(cells)
    return _with_variants(candidates, record)


def _unsearched_numbers_notice(cells: dict[str, list[str]]) -> list[str]:
    """Name the list's columns of numbers that are no parameters, since the model cannot learn from those."""
    unused_numbers = [
        heading for heading, texts in cells.items() if not holds_names(heading, texts) and all(map(is_number, texts))
    ]
    if not unused_numbers:
        return []
    return [f"these columns of the list are only notes, as they are no parameters: {', '.join(unused_numbers):.200}"]


def _changed_candidates_notice(candidates: CandidateList, record: Record | None) -> list[str]:
    """Name the candidates that the run has tried under the same name, but with other settings."""
    compared = [name for name in candidates.parameters if record is not None and name in record.space.names]
    names, earlier = _names_and_earlier_variants(candidates, record, compared)
    listed = {(_settings(point, compared), name) for point, name in zip(candidates.points, names, strict=True)}
    changed = sorted({name for _, name in earlier.keys() - listed} & set(names))
    if not changed:
        return []
    consequence = "so they count as new candidates, and their earlier results keep the old settings"
    return [f"the settings of {', '.join(changed):.200} have changed, {consequence}"]


def _retired_choices(record: Record | None, parameters: Mapping[str, Parameter]) -> dict[str, list[Any]]:
    """Return the choices that each parameter has lost. A condition may still name them."""
    retired: dict[str, list[Any]] = {}
    if record is None:
        return retired
    for name, before in zip(record.space.names, record.space.labellers, strict=True):
        after = parameters.get(name)
        if isinstance(before, Categorical) and isinstance(after, Categorical):
            retired[name] = [choice for choice in before.choices if choice not in after]
    return retired


def _blank_record(space: Space, record: Record | None) -> Record:
    """Return a run without results or candidates, which reads sheets as this one does."""
    settings = Settings(algorithm="", preset="default", options={}, budget=None, history=True)
    blank = Record(settings, space, Goals(Objectives(maximize=(False,))), np.random.default_rng(0))
    if record is not None:
        Conventions.of(record).store(blank)
    return blank


def _with_variants(candidates: CandidateList, record: Record | None) -> CandidateList:
    """Add the parameter that numbers the candidates with equal settings, if there are such or the run has it."""
    variants = _variants(candidates, record)
    name = None if record is None else variant_parameter(record)
    if name is None and max(variants) == 1:
        return candidates
    fill = {}
    count = max(variants)
    if record is not None and name is not None:
        count = max(count, int(record.space.high[record.space.names.index(name)]) + 1)
    else:
        name = unused("variant", set(map(plain, [*candidates.parameters, *candidates.cells])))
        fill[name] = 1
    notices = list(candidates.notices)
    twins = sum(variant > 1 for variant in variants)
    if twins:
        remedy = f"the added parameter {name!r} tells them apart, so that each can be proposed"
        notices.append(f"some candidates have the same settings as another ({twins} here); {remedy}")
    return replace(
        candidates,
        parameters={**candidates.parameters, name: Categorical(range(1, count + 1))},
        points=[{**point, name: variant} for point, variant in zip(candidates.points, variants, strict=True)],
        fill=fill,
        notices=notices,
        metadata={VARIANT_KEY: name},
    )


def _variants(candidates: CandidateList, record: Record | None) -> list[int]:
    """Number the candidates that have equal settings from 1 up. One that the run has tried keeps its number."""
    compared = [name for name in candidates.parameters if record is None or name in record.space.names]
    names, earlier = _names_and_earlier_variants(candidates, record, compared)
    reserved = {(settings, variant) for (settings, _), variant in earlier.items()}
    last = Counter[Hashable]()
    variants = []
    for point, name in zip(candidates.points, names, strict=True):
        settings = _settings(point, compared)
        variant = earlier.pop((settings, name), None)
        if variant is None:
            whole = tuple(point.items())
            variant = next(each for each in itertools.count(last[whole] + 1) if (settings, each) not in reserved)
            last[whole] = variant
        variants.append(variant)
    return variants


def _names_and_earlier_variants(
    candidates: CandidateList, record: Record | None, compared: list[str]
) -> tuple[list[str], dict[tuple[Hashable, str], int]]:
    """Return the name of each new candidate, and the variant of each point of the run by its settings and name."""
    unnamed = [""] * len(candidates.points)
    if record is None or record.space.candidates is None:
        return unnamed, {}
    old = candidates_catalog(record)
    new = {own_heading(heading): texts for heading, texts in candidates.cells.items()}
    shared = [heading for heading in new if heading in old.cells and holds_names(heading, new[heading])]
    if not shared:
        return unnamed, {}
    heading = min(shared, key=lambda each: each == CANDIDATE_ID)  # ids may only count the rows
    variant = variant_parameter(record) or ""
    ids, rows = points_of(record)
    names = candidate_columns(record, rows, ids=ids)[heading]
    earlier = {}
    for point, name in zip(record.space.to_dicts(rows), names, strict=True):
        if name != "":
            earlier[_settings(point, compared), str(name)] = point.get(variant, 1)
    return new[heading], earlier


def _settings(point: Point, names: list[str]) -> Hashable:
    return tuple(point.get(name) for name in names)
