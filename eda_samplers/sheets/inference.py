"""Infers parameters from the columns of a sheet: ranges, steps, choices, conditions and a mixture."""

import datetime
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any

import numpy as np

from ..common.arrays import Array
from .cells import Numbers, is_number
from .rows import STANDARD_ERROR, SUMMARY
from .table import Table
from .text import plain

MOST_CHOICES = 100
MOST_STEPS = 2000  # with finer digits, a range is continuous
LEAST_LEVELS = 4  # that show a step wider than the last digit
LOG_RATIO = 100
MOSTLY = 0.8  # of a column's cells: the others are then taken for slips
LEAST_ROWS = 4  # that show a mixture or a counter
_NOTES = re.compile(
    r"(sheet |run |sample |exp(eriment)?\.? ?|trial |row )?(id|no\.?|nr\.?|number|#|index)|run|entry|experiment|trial"
    r"|notes?|comments?|remarks?|date|timestamp|operator|on_front|failure|column \d+|unnamed: \d+|predicted .*"
    rf"|.*{STANDARD_ERROR}.*|.* as written"
)
_DATE = re.compile(r"(\d{4}-\d\d-\d\d|\d\d?[./]\d\d?[./]\d{2,4})([ t].*)?")


@dataclass
class Inferred:
    parameters: dict[str, dict[str, Any]] = field(default_factory=dict)  # as in a space file
    rules: list[dict[str, Any]] = field(default_factory=list)
    notes: dict[str, str] = field(default_factory=dict)  # by heading, why a column is no parameter


def infer(
    table: Table, decimal: str | None, ignore: Sequence[str], given: set[str], has_steps: bool = True
) -> Inferred:
    """From the table's further columns, less those that are `given` as parameters already."""
    lines = _data_lines(table)
    columns = {
        heading: [line[at] if at < len(line) else None for line in lines] for at, heading in table.others.items()
    }
    ignored = set(map(plain, ignore))
    for heading in ignored - set(map(plain, columns)):
        raise ValueError(f"--ignore: there is no column {heading!r} among {list(columns)!r:.300}")
    numbers = Numbers((cell for cells in columns.values() for cell in cells), table.delimiter, decimal)
    inferred = Inferred()
    values: dict[str, Array] = {}
    for heading, cells in columns.items():
        filled = [cell for cell in cells if plain(cell)]
        if plain(heading) in map(plain, given) or not filled:
            continue
        if reason := "as you asked" if plain(heading) in ignored else _why_no_parameter(heading, filled, len(columns)):
            inferred.notes[heading] = reason
        elif all(map(is_number, filled)):
            try:
                values[heading] = np.array(list(map(numbers.read, filled)))
            except ValueError as error:
                raise ValueError(f"column {heading!r}: {error}") from None
            inferred.parameters[heading] = _range(values[heading], has_steps)
        elif sum(map(is_number, filled)) > MOSTLY * len(filled) and len(set(filled)) > LEAST_LEVELS + 2:
            odd = next(cell for cell in filled if not is_number(cell))
            raise ValueError(f"column {heading!r} has {odd!r} among its numbers: correct that, or add --ignore")
        else:
            labels = {plain(cell): str(cell).strip().removeprefix("'") for cell in reversed(filled)}
            for label in (label for label in labels if f"{label}." in labels):
                raise ValueError(f"column {heading!r} has {label!r} with and without a full stop: write it one way")
            inferred.parameters[heading] = {"choices": sorted(labels.values(), key=str.casefold)}
    _explain_gaps(inferred, columns)
    whole = {name: each for name, each in values.items() if name in inferred.parameters and len(each) == len(lines)}
    if has_steps:
        _find_mixture(inferred, whole)
    return inferred


def _data_lines(table: Table) -> list[list[Any]]:
    """Without a row of units, and rows of totals."""
    lines = [line for _, line in table.rows]
    if len(lines) > 1 and not any(map(is_number, lines[0])) and all(any(map(is_number, line)) for line in lines[1:]):
        lines = lines[1:]
    while lines and SUMMARY.fullmatch(first := next(filter(None, map(plain, lines[-1])))):
        if any(first in map(plain, line) for line in lines[:-1]):  # a label, such as the pooling "max"
            break
        lines.pop()
    return lines


def _why_no_parameter(heading: str, cells: list[Any], columns: int) -> str:
    distinct = set(map(plain, cells))
    if _NOTES.fullmatch(plain(heading)):
        return "by its heading"
    if len(distinct) == 1:
        return "it never varies"
    if all(isinstance(cell, datetime.date | datetime.time) or _DATE.fullmatch(plain(cell)) for cell in cells):
        return "it holds dates"
    if len(cells) >= LEAST_ROWS and columns > 1:
        if any([plain(cell) for cell in cells] == list(map(str, range(first, first + len(cells)))) for first in (0, 1)):
            return "it counts the rows"
        if sum(map(is_number, cells)) < len(cells) / 2 and len(distinct) > min(MOST_CHOICES, max(0.8 * len(cells), 4)):
            return "its text hardly repeats"
    return ""


def _last_digit(values: Array) -> Decimal:
    """The place of the finest digit that any of them has, and at most that of the ones."""
    exponents = (int(Decimal(f"{value:.12g}").normalize().as_tuple().exponent) for value in np.unique(values).tolist())
    return Decimal(10) ** min(*exponents, 0)


def _range(values: Array, has_steps: bool) -> dict[str, Any]:
    low, high = float(values.min()), float(values.max())
    if 0 < LOG_RATIO * low <= high and np.median(np.unique(values)) < high / 8:
        is_whole = has_steps and _last_digit(values) == 1
        return (
            {"type": "int", "low": int(low), "high": int(high), "log": True}
            if is_whole
            else {"low": low, "high": high, "log": True}
        )
    digit = _last_digit(values)
    if not has_steps or (high - low) / float(digit) > 1e9:
        return {"low": low, "high": high}
    cells = np.unique(np.rint((values - low) / float(digit)).astype(int))
    step = digit * (math.gcd(*cells.tolist()) if len(cells) >= LEAST_LEVELS else 1)
    if digit == 1:
        return {"type": "int", "low": int(low), "high": int(high)} | ({"step": int(step)} if step > 1 else {})
    return {"low": low, "high": high} | ({"step": float(step)} if (high - low) / float(step) <= MOST_STEPS else {})


def _explain_gaps(inferred: Inferred, columns: dict[str, list[Any]]) -> None:
    """A column that is filled for just some choices of another is conditional. Any other with many gaps is a note."""
    parameters = inferred.parameters
    for name in [name for name in parameters if not all(map(plain, columns[name]))]:
        is_filled = np.array([bool(plain(cell)) for cell in columns[name]])
        for parent, entry in parameters.items():
            labels = np.array(list(map(plain, columns[parent])))
            with_it = set(labels[is_filled])
            is_explained = "" not in with_it and not with_it & set(labels[~is_filled])
            if "choices" in entry and parent != name and is_explained and ("when" in entry or all(labels)):
                parameters[name]["when"] = {parent: [choice for choice in entry["choices"] if plain(choice) in with_it]}
                break
        else:
            if is_filled.mean() > MOSTLY:
                raise ValueError(f"column {name!r} has an empty cell among its settings: fill it in, or add --ignore")
            inferred.notes[name] = "it has empty cells"
            del parameters[name]


def _find_mixture(inferred: Inferred, values: dict[str, Array]) -> None:
    """Columns that are not negative, and add up to the same in every row but for rounding."""
    names = [name for name, each in values.items() if each.min() >= 0]
    if len(names) < 2 or len(values[names[0]]) < LEAST_ROWS:
        return
    table = np.column_stack([values[name] for name in names])
    digits = np.array([float(_last_digit(column)) for column in table.T])
    groups = [np.arange(first, last) for first in range(len(names)) for last in range(len(names), first + 1, -1)]
    for vector in np.linalg.svd(table[:1000] - table[:1000].mean(0), full_matrices=False)[2][-3:]:
        groups.append(np.flatnonzero(np.abs(vector) > np.abs(vector).max() / 2))
    for group in sorted(groups, key=len, reverse=True):
        sums = table[:, group].sum(1)
        total = float(f"{np.median(sums):.3g}")
        total = total if np.ptp(sums) > 1e-9 * total else float(f"{sums[0]:.12g}")
        misfit = np.abs(sums - total).max()
        if len(group) > 1 and misfit <= min(digits[group].sum() / 2, 2e-3 * total):
            parts = [names[index] for index in group]
            is_exact = misfit <= 1e-9 * total and not any(inferred.parameters[name].get("log") for name in parts)
            step = float(digits[group].min())
            for name in parts:  # a grid must be one that all parts share
                entry = {"low": float(values[name].min()), "high": float(values[name].max())}
                inferred.parameters[name] = entry | ({"step": step} if is_exact and total / step <= MOST_STEPS else {})
            inferred.rules.append({"linear": dict.fromkeys(parts, 1), "low": total, "high": total})
            return
