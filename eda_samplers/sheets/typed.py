"""One result that is typed on the command line, as a table of one row."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from ..record.columns import error_headings
from .layout import Layout
from .options import ReadingOptions
from .table import Row, Table


@dataclass(frozen=True)
class TypedResult:
    """The words that describe one result.

    Attributes:
        id: The id of its point, if it was asked for.
        settings: The settings that were really used, by name.
        results: Its measured values, each as VALUE or NAME=VALUE.
        errors: Their standard errors, in the same form.
    """

    id: str | None
    settings: Mapping[str, str]
    results: Sequence[str]
    errors: Sequence[str]


def typed_table(typed: TypedResult, layout: Layout, details: list[str], options: ReadingOptions) -> Table:
    """Return the table that a sheet with this one row would give. `details` are the headings of candidates' names."""
    known = {"id", *layout.parameters, *layout.measured}
    unknown = [name for name in typed.settings if name not in known and name not in details]
    if unknown:
        raise ValueError(f"--set: unknown parameter {unknown[0]!r}; expected one of {layout.parameters}")
    cells = {"id": typed.id, **typed.settings}
    if len(typed.results) == 1 and typed.results[0].strip().lower() in ("failed", "nan"):
        cells = dict.fromkeys(layout.measured, "failed") | cells
    words = typed.results if len(layout.measured) > 1 else typed.results[-1:]
    results = _by_name(words, layout.measured, "--result")
    if not all(value.strip() for value in results.values()):
        raise ValueError("--result is empty; for a failed evaluation write NaN or failed")
    cells |= results
    places = {name: place for place, name in enumerate(cells) if name in known}
    headings = dict(zip(layout.results, error_headings(layout.results), strict=True))
    for name, value in _by_name(typed.errors, layout.results, "--stderr").items():
        cells[headings[name]] = value
    return Table(list(cells), places, [Row(0, list(cells.values()))], options=options, is_typed=True)


def _by_name(words: Sequence[str], names: list[str], flag: str) -> dict[str, str]:
    """Return the values by name. A value without a name belongs to the name in the same place."""
    values = {}
    for place, word in enumerate(words):
        name, _, value = word.rpartition("=")
        if (name and name not in names) or place >= len(names):
            raise ValueError(f"{flag} {word}: expected one value for each of {', '.join(names)}")
        values[name or names[place]] = value
    return values
