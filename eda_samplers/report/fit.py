"""The part of `status` that a fit leads with."""

import math
from typing import Any

from ..common.wording import written
from ..fitting.summary import FitSummary
from ..fitting.table import table_lines
from ..study.finding_types import Findings

LEAST_DIGITS = 6
MOST_DIGITS = 15
OUTDATED = "the fit has changed since its errors were measured; `run` with --errors or --profiles measures them again"


def fit_lines(findings: Findings) -> list[str]:
    """Return the table of a fit whose errors have been measured, and an empty line after it."""
    if findings.fit is not None:
        return [*table_lines(findings.fit), ""]
    return [OUTDATED] if findings.has_outdated_fit else []


def estimate_lines(fit: FitSummary) -> list[str]:
    """Return a line for each parameter with its error, as `run --errors` prints them."""
    return [_estimate_line(fit, column) for column in range(len(fit.names))]


def _estimate_line(fit: FitSummary, column: int) -> str:
    name = fit.names[column]
    if name in fit.flags:
        return f"{name} = {written(fit.values[column])} ({fit.flags[name]})"
    value = fit.row[column]
    stderr = fit.stderr[column]
    digits = MOST_DIGITS
    if stderr > 0:  # a value with a large offset needs more digits to show its error
        needed = int(math.log10(abs(value) / stderr + 1)) + 3
        digits = min(max(needed, LEAST_DIGITS), MOST_DIGITS)
    return f"{name} = {value:.{digits}g} ± {stderr:.2g}"


def fit_data(fit: FitSummary) -> dict[str, Any]:
    """Return the same for `status --json`, in which a number that is not finite becomes null."""
    return {
        "parameters": {name: _parameter(fit, column) for column, name in enumerate(fit.names)},
        "correlation": fit.correlation.tolist(),
        "chi_square": fit.chi_square,
        "degrees_of_freedom": fit.degrees_of_freedom,
        "reduced_chi_square": fit.reduced_chi_square,
        "absolute_sigma": fit.is_absolute,
        "loss": fit.loss,
        "remarks": fit.remarks,
    }


def _parameter(fit: FitSummary, column: int) -> dict[str, Any]:
    name = fit.names[column]
    data: dict[str, Any] = {
        "value": fit.values[column],
        "stderr": float(fit.stderr[column]),
        "flag": fit.flags.get(name),
    }
    if fit.profiles is not None and name in fit.profiles:
        profile = fit.profiles[name]
        ends = [profile.low, profile.high]
        data |= {"interval": ends, "open": [math.isinf(end) for end in ends], "notes": profile.notes}
    return data
