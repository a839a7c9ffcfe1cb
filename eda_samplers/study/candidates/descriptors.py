"""Turns the columns that describe the rows of a list into numbers for the model."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...common.arrays import Array
from ...sheets.cells import FAILURES, Numbers
from ...sheets.fields import BLANKS
from ...sheets.table import Table
from ...sheets.text import plain, trimmed
from ...space.parameters import Categorical, Parameter


@dataclass(frozen=True)
class Encoding:
    """How one column becomes descriptors. It is kept with the run, so that a later list is treated alike.

    Attributes:
        log: Its numbers are taken on a logarithmic scale.
        labels: If it holds text, the labels seen so far. Each gets a column of zeros and ones.
    """

    log: bool = False
    labels: list[str] | None = None

    @classmethod
    def of(cls, parameter: Parameter) -> "Encoding":
        return cls(labels=[]) if isinstance(parameter, Categorical) else cls(log=parameter.log)


@dataclass(frozen=True)
class Descriptors:
    """A row of numbers for each row of a list, or None without any column, and how they were made."""

    matrix: Array | None
    encodings: dict[str, Encoding]
    notices: list[str]


def read_descriptors(table: Table, places: Mapping[str, int], encodings: Mapping[str, Encoding]) -> Descriptors:
    """Encode the columns that have an encoding. A missing number is replaced by the mean of its column.

    Args:
        places: The place of each column, by heading.

    Raises:
        ValueError: If a column of numbers has other text, or a number that its scale cannot have.
    """
    numbers = table.numbers()
    blocks = []
    used = dict(encodings)
    with_gaps = []
    for heading, encoding in encodings.items():
        if encoding.labels is not None:
            texts = list(map(trimmed, table.column(places[heading])))
            labels = list(dict.fromkeys([*encoding.labels, *texts]))
            used[heading] = Encoding(labels=labels)
            blocks.append(np.array(texts)[:, None] == np.array(labels))
            continue
        values = np.empty(len(table.rows))
        for index, row in enumerate(table.rows):
            try:
                values[index] = _number(row.cells[places[heading]], numbers, encoding)
            except ValueError as error:
                raise ValueError(f"{row.place}, column {heading!r}: {error}") from None
        is_missing = np.isnan(values)
        if is_missing.any():
            with_gaps.append(heading)
            values[is_missing] = 0.0 if is_missing.all() else values[~is_missing].mean()
        blocks.append(values[:, None])
    notices = []
    if with_gaps:
        notices.append(f"the list has gaps in {', '.join(with_gaps):.200}; the model takes a column's mean there")
    return Descriptors(np.hstack(blocks, dtype=float) if blocks else None, used, notices)


def _number(cell: Any, numbers: Numbers, encoding: Encoding) -> float:
    text = plain(cell)
    if text in BLANKS or text in FAILURES:
        return math.nan
    value = numbers.read(cell)
    if not math.isfinite(value):
        raise ValueError(f"{cell!r} is too large a number")
    if not encoding.log:
        return value
    if value <= 0:
        raise ValueError(f"this column is on a log scale, so it cannot have {cell!r}")
    return math.log(value)
