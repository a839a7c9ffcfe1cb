"""A sheet that lists the only things that exist: by itself a table of points, and beside free settings one choice."""

from collections.abc import Mapping
from dataclasses import replace

from ...record.catalog import variant_parameter
from ...record.record import Record
from ...sheets.conventions import Conventions
from ...sheets.layout import Layout
from ...sheets.table import Table
from ...space.parameters import Parameter
from .choice import as_choice
from .lists import CandidateList
from .points import as_points

__all__ = ["CandidateList", "read_candidates"]


def read_candidates(table: Table, parameters: Mapping[str, Parameter], record: Record | None = None) -> CandidateList:
    """Read a list of candidates.

    Args:
        table: The list.
        parameters: The run's parameters. Those that the list has no column for are free settings.
        record: The run, if it has begun and gets a new list.

    Raises:
        ValueError: If a row is bad, or the list does not fit the run.
    """
    variant = None if record is None else variant_parameter(record)
    stated = {name: parameter for name, parameter in parameters.items() if name != variant}
    aliases = {} if record is None else Conventions.of(record).headings
    matched = table.matched(Layout(list(stated), results=[], limits=[], aliases=aliases))
    places = {name: place for name, place in matched.places.items() if name != "id"}
    table = replace(matched, places=places, notices=table.notices + matched.notices)
    if not table.rows:
        raise ValueError("it has no rows")
    if stated and stated.keys() == table.places.keys():
        return as_points(table, stated, record)
    return as_choice(table, stated, record)
