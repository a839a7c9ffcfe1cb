"""Finds the measured curves in the table that a simulator has written, and interpolates them to the measured points."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.interpolate import PchipInterpolator

from ..common.arrays import Array
from ..common.wording import counted, written
from ..sheets.text import plain
from .measured import MeasuredCurves, sweeps_of
from .reading.cells import number_in
from .reading.column import Column, Header
from .reading.numbers import to_number
from .reading.tables import NoSuchHeading, find_tables, last_headings
from .reading.text import Line, Text, Unclear

ROUNDING = 1e-5  # of an abscissa, which is then still the same
LONGEST_OVERHANG = 0.01  # of the last step, that rounding can excuse
SAME_SETTING = 1e-3  # of the largest setting of a sweep


class SimulatedCurve(NamedTuple):
    x: Array
    y: Array
    header: Line


class Simulated(NamedTuple):
    """The simulated values at the measured points (n, curves), and the headings that they were found under."""

    prediction: Array
    header: Line


def simulated_at(measured: MeasuredCurves, texts: Sequence[Text]) -> Simulated:
    """Read each measured curve from the first of these files that has its heading.

    Raises:
        Unclear: If a heading is missing, a row is in doubt, or the table does not span the measured points.
    """
    curves = [_read_curve(texts, measured.abscissa, heading) for heading in measured.headings]
    columns = [
        _at_points(curve, measured, is_needed=~np.isnan(values))
        for curve, values in zip(curves, measured.values.T, strict=True)
    ]
    for heading, settings in measured.sweep_settings.items():
        _check_sweeps(texts, measured, heading, settings)
    return Simulated(np.column_stack(columns), curves[0].header)


def _check_sweeps(texts: Sequence[Text], measured: MeasuredCurves, heading: str, settings: Array) -> None:
    curve = _read_curve(texts, measured.abscissa, heading)
    simulated = _at_points(curve, measured, is_needed=np.ones(len(settings), bool))
    differs = np.abs(simulated - settings) > SAME_SETTING * np.abs(settings).max()
    if differs.any():
        ours = written(float(simulated[differs][0]))
        raise Unclear(
            f"a sweep was measured at {heading} = {written(float(settings[differs][0]))}, but simulated at {ours}"
        )


def _read_curve(texts: Sequence[Text], abscissa: str, heading: str) -> SimulatedCurve:
    for text in texts:
        tables = find_tables(text, heading, is_declared=True)
        if tables.column is not None and not tables.ends_unaligned:
            tables.column.read("last")  # which raises if the table is cut short, or the heading is ambiguous
            return _rows_below(text, tables.column.header, abscissa)
    for text in texts:
        headings = last_headings(text)
        if headings is not None:
            advice = "If that column of the data is not to be fitted, name it with --ignore or --stderr-column"
            raise NoSuchHeading(f"{text.name} has no column {heading!r}, only {headings.strip()[:500]!r}. {advice}")
    raise Unclear(f"there is no table with the heading {heading!r} in {' or '.join(text.name for text in texts)}")


def _rows_below(text: Text, header: Header, abscissa: str) -> SimulatedCurve:
    places = (_abscissa_place(header, abscissa), header.places[0])
    column = Column(header)
    rows: list[list[float]] = []
    for number, line in text.lines():
        if number <= header.line.number:
            continue
        column.take(number, line)
        if column.row_count > len(rows):
            cells = header.cells_of(line)
            words = [number_in(cells[place], header.delimiter) for place in places]
            rows.append([np.nan if word is None else to_number(word) for word in words])
    x, y = np.array(rows).T
    if not np.isfinite(x).all():
        raise Unclear(f"a row has no plain number under {abscissa!r} in {header.line}")
    return SimulatedCurve(x, y, header.line)


def _abscissa_place(header: Header, abscissa: str) -> int:
    """Return the column of the abscissa. ngspice repeats it before each curve, and the nearest one then counts."""
    curve = header.places[0]
    places = [place for place, heading in enumerate(header.headings) if plain(heading) == plain(abscissa)]
    places = [place for place in places if place != curve]
    if not places:
        advice = "Give it the same heading in both files, or name another with --abscissa"
        raise NoSuchHeading(f"the abscissa of the data, {abscissa!r}, is no column of {header.line}. {advice}")
    return max((place for place in places if place < curve), default=places[0])


def _at_points(curve: SimulatedCurve, measured: MeasuredCurves, is_needed: Array) -> Array:
    """Return the curve at the measured abscissas. Several sweeps are matched in their order."""
    if len(curve.x) == len(measured.x) and _are_same_points(curve.x, measured.x):
        return curve.y
    sweeps = sweeps_of(curve.x)
    measured_sweeps = sweeps_of(measured.x) if len(sweeps) > 1 else [np.arange(len(measured.x))]
    if len(sweeps) != len(measured_sweeps):
        counts = f"{counted(len(sweeps), 'sweep')} of {measured.abscissa}, but the data have {len(measured_sweeps)}"
        raise Unclear(f"the table below {curve.header} has {counts}")
    values = np.empty(len(measured.x))
    for sweep, places in zip(sweeps, measured_sweeps, strict=True):
        part = curve._replace(x=curve.x[sweep], y=curve.y[sweep])
        values[places] = _interpolated(part, measured.x[places], is_needed[places], measured.abscissa)
    return values


def _are_same_points(simulated: Array, measured: Array) -> bool:
    steps = np.abs(np.diff(simulated))
    least_step = steps[steps > 0].min(initial=np.inf)
    return bool((np.abs(simulated - measured) <= _slack(measured, least_step)).all())


def _slack(x: Array, step: float | Array) -> Array:
    """Return by how much an abscissa may differ through rounding, given the distance between simulated points."""
    step = np.where(np.isfinite(step), step, np.abs(x))
    return np.minimum(ROUNDING * (np.abs(x) + step), LONGEST_OVERHANG * step)


def _interpolated(curve: SimulatedCurve, wanted: Array, is_needed: Array, abscissa: str) -> Array:
    """Interpolate one sweep by monotone cubics, which do not overshoot at a step. Beyond its ends there is NaN."""
    x, places = np.unique(curve.x, return_index=True)
    y = curve.y[places]
    finite = np.flatnonzero(np.isfinite(y))
    if len(finite) < 2 or len(finite) <= finite[-1] - finite[0]:
        raise Unclear(f"the table below {curve.header} has fewer than two rows, or lacks a number between two others")
    x = x[finite]
    y = y[finite]
    ends = x[[0, -1]]
    below, above = _slack(ends, np.diff(x)[[0, -1]])
    is_within = (ends[0] - below <= wanted) & (wanted <= ends[1] + above)
    beyond = wanted[is_needed & ~is_within]
    if len(beyond):
        span = f"{abscissa} from {written(float(ends[0]))} to {written(float(ends[1]))}"
        raise Unclear(f"it simulated {span}, but the data reach {written(float(beyond[0]))}; nothing is extrapolated")
    with np.errstate(all="ignore"):
        values = PchipInterpolator(x, y)(wanted.clip(*ends))
    return np.where(is_within, values, np.nan)
