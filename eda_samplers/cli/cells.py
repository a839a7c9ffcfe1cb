"""Reads numbers, results and category labels from cells."""

import math
import re
from collections.abc import Iterable
from typing import Any

from ..record.columns import spreadsheet_cell
from ..space.box import RELATIVE_ROUNDING
from ..space.parameters import Categorical
from .sheets import plain

FAILURES = {"nan", "-nan", "failed", "fail", "#n/a", "#nv", "inf", "+inf", "-inf"}
_SIMPLE = re.compile(r"[+-]?\d+(\.\d{4,})?(e[+-]?\d+)?", re.ASCII)
_NUMBER = {
    mark: re.compile(
        rf"[+-]?(\d+|[1-9]\d{{0,2}}([{group} ']\d{{3}})+)?([{mark}]\d*)?(?<=[\d{mark}])(e[+-]?\d+)?", re.ASCII
    )
    for mark, group in (".,", ",.")
}
_EXCEL_SCIENTIFIC = re.compile(r"-?\d[.,]\d\de[+-]\d\d")


def _readings(text: str) -> dict[str, float]:
    """The number that each decimal mark would make of this text."""
    text = text.replace("\u2212", "-").replace("\u2019", "'")
    found = {}
    for mark, pattern in _NUMBER.items():
        if pattern.fullmatch(text) and re.match(r"[+-]?[.,]?\d", text):
            found[mark] = float(re.sub(rf"[^\d{mark}e+-]", "", text).replace(mark, "."))
    return found


class Numbers:
    """1,234 and 1.234 can each be read two ways. They count as decimals if the file's other numbers use that mark."""

    def __init__(self, cells: Iterable[Any], delimiter: str, decimal: str | None) -> None:
        self.decimal = decimal
        marks: set[str] = set()
        for cell in cells:
            is_news = isinstance(cell, str) and ("," in cell or ("." in cell and "." not in marks))
            if is_news and len(readings := _readings(plain(cell))) == 1:
                marks.update(readings)
        self.marks = marks or ({"."} if delimiter != ";" else set())

    def read(self, cell: Any) -> float:
        if isinstance(cell, int | float) and not isinstance(cell, bool):
            return float(cell)
        text = plain(cell)
        if self.decimal != "," and _SIMPLE.fullmatch(text):
            return float(text)
        readings = _readings(text)
        if self.decimal in readings:
            return readings[self.decimal]
        if not readings:
            raise ValueError(f"expected a number, got {str(cell)[:60]!r}" if text else "the cell is empty")
        values = sorted(set(readings.values()), key=abs)
        if len(values) > 1 and self.marks != {"," if "," in text else "."}:
            raise ValueError(
                f"{cell!r} could be {values[0]:g} or {values[1]:g}: say which with --decimal . or --decimal ,"
            )
        return values[0]

    def result(self, cell: Any) -> float | None:
        """None if there is none yet, and NaN for a failure."""
        if not (text := plain(cell)):
            return None
        if text in FAILURES:
            return math.nan
        try:
            value = self.read(cell)
        except ValueError as error:
            raise ValueError(f"{error}; for a failed evaluation write NaN or failed") from None
        if not math.isfinite(value):
            raise ValueError(f"{cell!r} is too large a number")
        return value


def is_rounding(cell: Any, value: float, original: float) -> bool:
    """Whether a cell that reads as `value` is `original` as a spreadsheet would save it, not a number someone typed."""
    if abs(value - original) <= RELATIVE_ROUNDING * abs(original) or (value and value == round(original, 6)):
        return True
    text = plain(cell)
    if decimals := re.fullmatch(r"-?0[.,](\d{7,})", text):
        return value == round(original, len(decimals[1]))
    return bool(_EXCEL_SCIENTIFIC.fullmatch(text)) and value == float(f"{original:.2e}")


class Labels:
    """Finds a category by its exact label, then whatever its case and spaces, then by its value as a number."""

    def __init__(self, parameter: Categorical, numbers: Numbers) -> None:
        self.parameter, self.numbers = parameter, numbers
        self.indices: dict[tuple[str, Any], list[int]] = {}
        for index, choice in enumerate(parameter.choices):
            for key in {("exact", spreadsheet_cell(choice)), *self._keys(str(choice))}:
                self.indices.setdefault(key, []).append(index)

    def _keys(self, cell: Any) -> Iterable[tuple[str, Any]]:
        yield "exact", "" if cell is None else str(cell)
        yield "trimmed", str(cell).strip().removeprefix("'")
        yield "plain", plain(cell)
        if _readings(plain(cell)):
            try:
                yield "number", self.numbers.read(cell)
            except ValueError:
                return

    def read(self, cell: Any) -> float:
        for key in self._keys(cell):
            if len(found := self.indices.get(key, [])) == 1:
                return found[0]
        raise ValueError(f"expected one of {list(self.parameter.choices)!r}, got {cell!r}")
