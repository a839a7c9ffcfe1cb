"""A fit's summary as a table and a few sentences."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from scipy.special import chdtrc

from ..common.wording import counted, written
from .uncertainty import NOT_CONVERGED

if TYPE_CHECKING:
    from .summary import FitSummary, Profile

STRONG_CORRELATION = 0.7
MOST_CORRELATIONS = 10
DISAGREEMENT = 0.2  # between the ends of the two intervals, as a share of half the linear one
UNLIKELY = 1e-3  # the chance of a chi-square, below which the stated errors are doubted
LEAST_DIGITS = 5
MOST_DIGITS = 15


class Row(NamedTuple):
    """The cells of one parameter."""

    name: str
    value: str
    stderr: str
    interval: str
    note: str


def table_lines(summary: "FitSummary") -> list[str]:
    """Return the table in aligned columns, and the sentences below it."""
    rows = [headings(summary), *table_rows(summary)]
    widths = [max(len(cell) for cell in column) for column in zip(*rows, strict=True)]
    lines = ["  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip() for row in rows]
    return lines + sentences(summary)


def headings(summary: "FitSummary") -> Row:
    method = "linear" if summary.profiles is None else "profile"
    return Row("parameter", "value", "std. error", f"95% interval ({method})", "")


def table_rows(summary: "FitSummary") -> list[Row]:
    return [_row(summary, column) for column in range(len(summary.names))]


def sentences(summary: "FitSummary") -> list[str]:
    """Return the quality of the fit, its strong correlations and the remarks."""
    return [*_quality_lines(summary), *_correlation_lines(summary), *summary.remarks]


def _row(summary: "FitSummary", column: int) -> Row:
    name = summary.names[column]
    value = float(summary.row[column])
    stderr = float(summary.stderr[column])
    reach = summary.quantile * stderr
    ends = (value - reach, value + reach)
    notes = [summary.flags[name]] if name in summary.flags else []
    if summary.profiles is not None and name in summary.profiles:
        profile = summary.profiles[name]
        ends = (profile.low, profile.high)
        notes += [*_verdict(profile, value, reach), *profile.notes]

    distances = [abs(end - value) for end in ends if end != value and math.isfinite(end)]
    digits = _digits(value, min(distances, default=math.inf))
    return Row(
        name=name,
        value=written(summary.values[column], digits),
        stderr="-" if math.isnan(stderr) else written(stderr, 2),
        interval="-" if np.isnan(ends).all() else " to ".join(_end_text(end, digits) for end in ends),
        note="; ".join(notes),
    )


def _digits(value: float, distance: float) -> int:
    """Return enough significant digits to tell a value from one at this distance."""
    needed = math.ceil(math.log10(abs(value) / distance + 1)) + 2
    return min(max(needed, LEAST_DIGITS), MOST_DIGITS)


def _end_text(end: float, digits: int) -> str:
    return "?" if math.isnan(end) else written(end, digits)


def _verdict(profile: "Profile", value: float, reach: float) -> list[str]:
    """Say which to believe, if the profile's interval is not that of the standard error."""
    if not reach > 0:
        return []
    gaps = np.abs([profile.low - (value - reach), profile.high - (value + reach)])
    if np.isinf(gaps).any():
        return ["open: believe the interval, not the error"]
    if (gaps > DISAGREEMENT * reach).any():
        return ["not linear: believe the interval, not the error"]
    return []


def _quality_lines(summary: "FitSummary") -> list[str]:
    if summary.chi_square is None:
        return [f"negative log-likelihood: {written(summary.value / 2, 8)}"]
    reduced = summary.reduced_chi_square
    freedom = summary.degrees_of_freedom
    if reduced is None or freedom is None:
        return ["there are no more measurements than parameters, so the fit cannot be checked"]
    lines = [f"reduced chi-square: {written(reduced, 4)}, with {counted(freedom, 'degree')} of freedom"]
    if summary.loss != "linear":
        lines[0] += f"; it counts outliers in full, and the {summary.loss} loss does not"
    if not summary.is_absolute:
        lines.append("the size of the noise is estimated from the residuals")
    elif summary.loss == "linear" and NOT_CONVERGED not in summary.flags.values():
        lines += _doubts_about_sigma(summary.chi_square, freedom)
    return lines


def _doubts_about_sigma(chi_square: float, freedom: int) -> list[str]:
    chance_of_more = chdtrc(freedom, chi_square)
    ratio = written(math.sqrt(chi_square / freedom), 2)
    if chance_of_more < UNLIKELY:
        return [f"the residuals are {ratio} times sigma: the model does not fit, or these errors are too small"]
    if chance_of_more > 1 - UNLIKELY:
        return [f"the residuals are only {ratio} times sigma, so these errors are probably too large"]
    return []


def _correlation_lines(summary: "FitSummary") -> list[str]:
    correlation = np.triu(np.nan_to_num(summary.correlation), k=1)
    pairs = np.argwhere(np.abs(correlation) >= STRONG_CORRELATION).tolist()
    if not pairs:
        return []
    pairs.sort(key=lambda pair: -abs(correlation[pair[0], pair[1]]))
    heading = "strong correlations:"
    if len(pairs) > MOST_CORRELATIONS:
        heading = f"the strongest of {len(pairs)} strong correlations:"
    return [heading, *(_pair_line(summary.names, correlation, pair) for pair in pairs[:MOST_CORRELATIONS])]


def _pair_line(names: Sequence[str], correlation: np.ndarray, pair: Sequence[int]) -> str:
    first, second = pair
    return f"  {names[first]} and {names[second]}: {correlation[first, second]:+.3f}"
