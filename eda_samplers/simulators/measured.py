"""Reads the sheet of measured curves that a simulator is fitted to."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..common.arrays import Array
from ..sheets.cells import FAILURES, Numbers, is_number, is_percentage
from ..sheets.files import Sheet, read_open_table
from ..sheets.options import ReadingOptions
from ..sheets.table import Table
from ..sheets.text import plain, trimmed

_ERROR_WORD = (
    r"(?:sigma|\u03c3|err(?:or)?|std\.? ?(?:err(?:or)?|dev)?|standard (?:error|deviation)|sd|sem|unc(?:ertainty)?|±)"
)
_UNIT = r"\s*\[[^\]]*\]$|\s+\([^)]*\)$"


@dataclass(frozen=True)
class ColumnChoices:
    """What the user has said about the columns, by their headings.

    Attributes:
        abscissa: The abscissa. By default it is the first column of numbers.
        errors: Columns of standard errors, each for the nearest curve to its left.
        ignored: Columns that are not to be fitted.
    """

    abscissa: str | None = None
    errors: tuple[str, ...] = ()
    ignored: tuple[str, ...] = ()


@dataclass(frozen=True)
class MeasuredCurves:
    """Curves over one abscissa.

    Attributes:
        abscissa: Its heading.
        x: Its values. (n,)
        headings: The heading of each curve.
        values: Their values, with NaN for a gap. (n, curves)
        errors: Their standard errors, if the sheet has any. (n, curves)
        sweep_settings: By heading, the columns that are constant within each sweep of the abscissa. (n,)
        notes: How the sheet was read.
    """

    abscissa: str
    x: Array
    headings: list[str]
    values: Array
    errors: Array | None
    sweep_settings: dict[str, Array]
    notes: list[str]


def read_measured(path: str, choices: ColumnChoices, reading: ReadingOptions) -> MeasuredCurves:
    """Read a CSV or xlsx file. Raises ValueError if it has no curve, or a cell or a heading is in doubt."""
    try:
        return _curves_of(read_open_table(Sheet.load(path, reading)), choices, path)
    except ValueError as error:
        raise ValueError(f"--data {path}: {error}") from None


def sweeps_of(x: Array) -> list[Array]:
    """Split the places of an abscissa wherever it jumps back to begin another sweep."""
    directions = np.sign(np.diff(x))
    usual = 1 if directions.sum() >= 0 else -1
    return np.split(np.arange(len(x)), np.flatnonzero(directions == -usual) + 1)


def _curves_of(table: Table, choices: ColumnChoices, path: str) -> MeasuredCurves:
    table.refuse_uncalculated()
    headings = [trimmed(heading) for heading in table.header]
    ignored = [_place_of(heading, headings) for heading in choices.ignored]
    used = [place for place, heading in enumerate(headings) if heading and place not in ignored]
    numeric = [place for place in used if any(map(is_number, table.column(place)))]
    if len(numeric) < 2:
        raise ValueError("it needs a row of headings above two columns of numbers: the abscissa, and a measured curve")
    abscissa = numeric[0] if choices.abscissa is None else _place_of(choices.abscissa, headings)
    stated_errors = [_place_of(heading, headings) for heading in choices.errors]
    others = [place for place in numeric if place != abscissa]

    numbers = table.numbers()
    columns = {place: _numbers_in(table, place, numbers) for place in [abscissa, *others]}
    errors_of = _error_places(headings, others, stated_errors)
    candidates = [place for place in others if place not in errors_of.values()]
    x = columns[abscissa]
    settings = [place for place in candidates if len(candidates) > 1 and _is_sweep_setting(columns[place], x)]
    curves = [place for place in candidates if place not in settings]
    if not curves:
        raise ValueError("it has no measured curve beside the abscissa and the errors")

    values = np.column_stack([columns[place] for place in curves])
    is_used = ~np.isnan(values).all(1)
    _refuse_gaps(table, abscissa, is_wrong=is_used & np.isnan(x), problem="the abscissa is missing")
    errors = None
    if errors_of:
        errors = np.column_stack([_errors_of(table, place, errors_of, columns) for place in curves])[is_used]

    notes = [*table.notices, f"fitting {', '.join(headings[place] for place in curves)} over {headings[abscissa]}"]
    notes += [f"{headings[error]} is the error of {headings[curve]}" for curve, error in errors_of.items()]
    notes += [f"{headings[place]} is constant in each sweep, so it is checked and not fitted" for place in settings]
    notes += [f"{headings[place]} holds no numbers, so it is left out" for place in used if place not in numeric]
    notes += [f"{text} is read with a decimal point; --decimal , says otherwise" for text in numbers.doubtful[:1]]
    return MeasuredCurves(
        abscissa=headings[abscissa],
        x=x[is_used],
        headings=[headings[place] for place in curves],
        values=values[is_used],
        errors=errors,
        sweep_settings={headings[place]: columns[place][is_used] for place in settings},
        notes=[f"{path}: {note}" for note in notes],
    )


def _place_of(heading: str, headings: Sequence[str]) -> int:
    places = [place for place, each in enumerate(headings) if each == trimmed(heading)]
    places = places or [place for place, each in enumerate(headings) if plain(each) == plain(heading)]
    if len(places) != 1:
        raise ValueError(f"{heading!r} must be the heading of one column, among {', '.join(headings)}")
    return places[0]


def _numbers_in(table: Table, place: int, numbers: Numbers) -> Array:
    """Read a column, with NaN for a cell that is empty or says that the measurement failed."""
    values = []
    for row in table.rows:
        cell = row.cells[place]
        table.refuse_merged(row.number, place)
        try:
            if is_percentage(cell):
                raise ValueError(f"{cell!r} is a percentage: write it in the units of the simulator, or use --sigma")
            is_gap = not plain(cell) or plain(cell) in FAILURES
            values.append(math.nan if is_gap else numbers.read(cell))
        except ValueError as error:
            raise ValueError(f"row {row.number}, column {table.header[place]!r}: {error}") from None
    return np.array(values)


def _error_places(headings: Sequence[str], places: list[int], stated: list[int]) -> dict[int, int]:
    """Return the place of each curve's errors, by the place of the curve."""
    errors_of: dict[int, int] = {}
    curves: list[int] = []
    for place in places:
        named = [other for other in places if other != place and _names_error_of(headings[place], headings[other])]
        is_bare = bool(curves) and re.fullmatch(_ERROR_WORD, _without_unit(headings[place])) is not None
        if not (named or is_bare or place in stated):
            curves.append(place)
            continue
        if not named and not curves:
            raise ValueError(f"the errors in {headings[place]} need their curve to their left")
        curve = named[0] if named else curves[-1]
        if curve in errors_of:
            raise ValueError(f"both {headings[errors_of[curve]]} and {headings[place]} may be errors; --ignore one")
        errors_of[curve] = place
    return errors_of


def _without_unit(heading: str) -> str:
    return re.sub(_UNIT, "", plain(heading))


def _names_error_of(heading: str, curve: str) -> bool:
    name = re.escape(_without_unit(curve))
    forms = rf"{name}[ _.-]?{_ERROR_WORD}|{_ERROR_WORD}(?: of |[ _.-])?{name}|{_ERROR_WORD} ?\({name}\)"
    return any(re.fullmatch(forms, text) for text in (plain(heading), _without_unit(heading)))


def _errors_of(table: Table, curve: int, errors_of: dict[int, int], columns: dict[int, Array]) -> Array:
    if curve not in errors_of:
        raise ValueError(f"{table.header[curve]} has no column of errors, though another curve has one")
    errors = columns[errors_of[curve]]
    is_wrong = ~np.isnan(columns[curve]) & ~(errors > 0)
    _refuse_gaps(table, errors_of[curve], is_wrong=is_wrong, problem="an error must be a positive number")
    return errors


def _refuse_gaps(table: Table, place: int, *, is_wrong: Array, problem: str) -> None:
    if is_wrong.any():
        row = table.rows[int(is_wrong.argmax())]
        raise ValueError(f"row {row.number}, column {table.header[place]!r}: {problem}")


def _is_sweep_setting(column: Array, x: Array) -> bool:
    sweeps = sweeps_of(x[~np.isnan(x)])
    column = column[~np.isnan(x)]
    return 1 < len(sweeps) <= len(column) / 2 and all(np.ptp(column[sweep]) == 0 for sweep in sweeps)
