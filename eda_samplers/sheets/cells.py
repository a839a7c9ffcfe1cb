"""Reads numbers, results and category labels from cells."""

import math
import re
from collections.abc import Iterable, Iterator
from typing import Any

from ..record.columns import spreadsheet_cell
from ..space import Space
from ..space.parameters import Categorical
from ..space.rounding import RELATIVE_ROUNDING
from .text import plain, trimmed

FAILURES = {"nan", "-nan", "failed", "fail", "#n/a", "na", "n/a", "#nv", "inf", "+inf", "-inf"}
NOT_YET = {"", "pending", "tbd", "todo", "running"}
_CENSORED = re.compile(r"(?:[<>]=?|[≤≥]) ?(?P<limit>.+)|n\.? ?d\.?|not detected|lod|loq|bdl|trace")
_UNAMBIGUOUS = re.compile(r"[+-]?(\d+(\.(\d\d?|\d{4,}))?|0\.\d+)(e[+-]?\d+)?", re.ASCII)
_WITH_POINT = re.compile(r"-?\d+(\.\d+)?", re.ASCII)
_DECIMAL_COMMA = re.compile(r"-?\d+,\d+")
_EXCEL_SCIENTIFIC = re.compile(r"-?\d[.,]\d\de[+-]\d\d")
_EXCEL_FRACTION = re.compile(r"-?0[.,](?P<decimals>\d{7,})")


def _number_pattern(decimal_mark: str, thousands_mark: str) -> re.Pattern[str]:
    starts_with_digits = r"(?=[.,]?\d)"
    whole = rf"\d+|[1-9]\d{{0,2}}([{thousands_mark} ']\d{{3}})+"
    return re.compile(rf"[+-]?{starts_with_digits}({whole})?([{decimal_mark}]\d*)?(e[+-]?\d+)?", re.ASCII)


_NUMBER = {".": _number_pattern(".", ","), ",": _number_pattern(",", ".")}
_TO_PYTHON = {".": str.maketrans("", "", ", '"), ",": str.maketrans(",", ".", ". '")}


def _readings(text: str) -> dict[str, float]:
    """Return the number that each decimal mark would make of a plain text."""
    text = text.removesuffix("%").rstrip().replace("\u2212", "-").replace("\u2019", "'")
    return {mark: float(text.translate(_TO_PYTHON[mark])) for mark in _NUMBER if _NUMBER[mark].fullmatch(text)}


def is_number(cell: Any) -> bool:
    if type(cell) in (int, float):
        return True
    if type(cell) is str and _UNAMBIGUOUS.fullmatch(cell):  # as most are
        return True
    text = plain(cell)
    return bool(_UNAMBIGUOUS.fullmatch(text) or _readings(text))


def is_percentage(cell: Any) -> bool:
    return isinstance(cell, str) and "%" in cell


def is_censored(cell: Any) -> bool:
    """Return whether a cell says that a result was beyond what the instrument shows."""
    return isinstance(cell, str) and bool(_CENSORED.fullmatch(plain(cell)))


def _marks_in(cells: Iterable[Any]) -> tuple[set[str], set[str]]:
    """Return the decimal marks and the thousands marks of those numbers that can be read in only one way."""
    decimal_marks: set[str] = set()
    thousands_marks: set[str] = set()
    for cell in cells:
        if not isinstance(cell, str):
            continue
        if "," in cell or ("." in cell and "." not in decimal_marks):
            readings = _readings(plain(cell))
            if len(readings) == 1:
                decimal_marks.update(readings)
                thousands_marks.update(mark for mark in ".," if mark in cell and mark not in readings)
    return decimal_marks, thousands_marks


class Numbers:
    """Reads the numbers of one file.

    1,234 and 1.234 can each be read in two ways. They are read as the file's other numbers use that mark.

    Args:
        cells: The file's numeric cells, which show its decimal mark.
        delimiter: What separates its cells.
        decimal: The decimal mark, if the user named it.
        censored: What a result such as <0.1 counts as, if the user said so.

    Attributes:
        marks: The decimal marks that the file is taken to use.
        doubtful: The texts that were read with a decimal point on no evidence.
    """

    def __init__(self, cells: Iterable[Any], delimiter: str, decimal: str | None, censored: str | None = None) -> None:
        self.delimiter = delimiter
        self.decimal = decimal
        self.censored = censored
        self.doubtful: list[str] = []
        self.marks, self._thousands_marks = _marks_in(cells)
        self.has_evidence = bool(self.marks)
        self._has_only_points = self.marks == {"."} and decimal != ","
        if not self.has_evidence and delimiter != ";":
            self.marks = {"."}

    def read(self, cell: Any, expected: float | None = None) -> float:
        """Return a cell's number. A reading that gives the `expected` number settles any doubt."""
        if isinstance(cell, int | float) and not isinstance(cell, bool):
            return float(cell)
        if self._has_only_points and type(cell) is str and _WITH_POINT.fullmatch(cell):
            return float(cell)  # a shortcut for most cells
        text = plain(cell)
        if self.decimal != "," and _UNAMBIGUOUS.fullmatch(text):
            return float(text)
        readings = _readings(text)
        if not readings:
            raise ValueError(f"expected a number, got {str(cell)[:60]!r}" if text else "the cell is empty")
        if self.decimal in readings and expected not in readings.values():
            return readings[self.decimal]
        values = sorted(set(readings.values()), key=abs)
        if len(values) == 1:
            return values[0]
        return self._choose(cell, as_decimal=values[0], as_thousands=values[1], expected=expected)

    def _choose(self, cell: Any, as_decimal: float, as_thousands: float, expected: float | None) -> float:
        text = plain(cell)
        mark = "," if "," in text else "."
        if expected == as_decimal and not self.has_evidence:
            self.marks = {mark}
            self.has_evidence = True
        if expected is not None and expected in (as_decimal, as_thousands):
            return float(expected)
        if mark in self._thousands_marks and mark not in self.marks:
            return as_thousands
        if self.marks != {mark}:
            advice = "say which with --decimal . or --decimal ,"
            raise ValueError(f"{cell!r} could be {as_decimal:g} or {as_thousands:g}: {advice}")
        # Who separates cells with commas hardly marks thousands with dots, but nobody writes 1.200 for 1.2.
        if not self.has_evidence and (self.delimiter != "," or text.endswith("0")):
            self.doubtful.append(text)
        return as_decimal

    def result(self, cell: Any, expected: float | None = None) -> float | None:
        """Return a measured value, NaN for a failure, or None if there is no result yet."""
        text = plain(cell)
        if text in NOT_YET:
            return None
        if text in FAILURES:
            return math.nan
        censored = _CENSORED.fullmatch(text)
        if censored:
            return self._stand_in(cell, censored["limit"])
        try:
            value = self.read(cell, None if self.decimal else expected)
        except ValueError as error:
            raise ValueError(f"{error}; for a failed evaluation write NaN or failed") from None
        if not math.isfinite(value):
            raise ValueError(f"{cell!r} is too large a number")
        return value

    def _stand_in(self, cell: Any, limit: str | None) -> float:
        """Return what a censored result counts as."""
        is_below = not plain(cell).startswith((">", "≥"))
        has_limit = is_number(limit)
        applies = {"limit": has_limit, "half": has_limit and is_below, "zero": is_below, "failed": True}
        if not applies.get(self.censored or ""):
            flags = " or ".join(f"--censored {rule}" for rule in applies if applies[rule])
            advice = f"write one, leave the cell empty, or say what it counts as with {flags}"
            raise ValueError(f"{cell!r} is no exact number: {advice}")
        if self.censored == "limit":
            return self.read(limit)
        if self.censored == "half":
            return self.read(limit) / 2
        return 0.0 if self.censored == "zero" else math.nan


def note_text(cell: Any, numbers: Numbers) -> str:
    """Return a cell's text to keep. A number with a decimal comma gets a point, so that it is exported as a number."""
    if not plain(cell):
        return ""
    text = str(cell).strip().removeprefix("'")
    if not _DECIMAL_COMMA.fullmatch(text):
        return text
    is_decimal = numbers.marks == {","} or (not numbers.marks and len(_readings(text)) == 1)
    return text.replace(",", ".") if is_decimal else text


def is_rounding(cell: Any, value: float, original: float) -> bool:
    """Return whether a cell that reads as `value` is `original` as a spreadsheet would save it."""
    if abs(value - original) <= RELATIVE_ROUNDING * abs(original):
        return True
    if value != 0 and value == round(original, 6):
        return True
    text = plain(cell)
    fraction = _EXCEL_FRACTION.fullmatch(text)
    if fraction:
        return value == round(original, len(fraction["decimals"]))
    return bool(_EXCEL_SCIENTIFIC.fullmatch(text)) and value == float(f"{original:.2e}")


class Labels:
    """Finds a choice by its exact label, then whatever its case and spaces, then by its value as a number."""

    def __init__(self, parameter: Categorical, numbers: Numbers) -> None:
        self.parameter = parameter
        self.numbers = numbers
        self._indices: dict[tuple[str, Any], list[int]] = {}
        for index, choice in enumerate(parameter.choices):
            for key in {("exact", spreadsheet_cell(choice)), *self._keys(str(choice))}:
                self._indices.setdefault(key, []).append(index)

    def _keys(self, cell: Any) -> Iterator[tuple[str, Any]]:
        """Yield the forms in which a cell is compared, the strictest first."""
        yield "exact", "" if cell is None else str(cell)
        yield "trimmed", trimmed(cell)
        yield "plain", plain(cell)
        if _readings(plain(cell)) and not is_percentage(cell):
            try:
                yield "number", self.numbers.read(cell)
            except ValueError:
                return

    def _find(self, cell: Any) -> int | None:
        for key in self._keys(cell):
            indices = self._indices.get(key, [])
            if len(indices) == 1:
                return indices[0]
        return None

    def knows(self, cell: Any) -> bool:
        return self._find(cell) is not None

    def differs_in_case(self, cell: Any, index: int) -> bool:
        """Return whether a cell is a text choice in other letter case, as CO is beside Co."""
        choice = self.parameter.choices[index]
        if cell == choice or not isinstance(choice, str) or plain(choice) in ("true", "false"):
            return False
        return plain(cell) == plain(choice) and trimmed(cell) != trimmed(choice)

    def read(self, cell: Any) -> int:
        """Return the index of the choice that a cell names."""
        index = self._find(cell)
        if index is None:
            problem = f"expected one of {list(self.parameter.choices[:200])!r:.500}, got {cell!r}"
            raise ValueError(f"{problem}; `eda-samplers change` adds a choice" if plain(cell) else problem)
        return index


def typed_value(space: Space, name: str, text: str, flag: str) -> Any:
    """Read a parameter's value as it was typed after a flag: a number, or one of its choices."""
    parameter = space.parameters[space.column_of(name, flag)]
    numbers = Numbers([], delimiter=",", decimal=None)
    try:
        if isinstance(parameter, Categorical):
            return parameter.choices[Labels(parameter, numbers).read(text)]
        return numbers.read(text)
    except ValueError as error:
        raise ValueError(f"{flag} {name}: {error}") from None
