"""Reads numbers, results and category labels from cells."""

import math
import re
from collections.abc import Iterable
from typing import Any

from ..record.columns import spreadsheet_cell
from ..space import Space
from ..space.parameters import Categorical
from ..space.rounding import RELATIVE_ROUNDING
from .text import plain

FAILURES = {"nan", "-nan", "failed", "fail", "#n/a", "na", "n/a", "#nv", "inf", "+inf", "-inf"}
NOT_YET = {"", "pending", "tbd", "todo", "running"}
_CENSORED = re.compile(r"(?:[<>]=?|[≤≥]) ?(.+)|n\.? ?d\.?|not detected|lod|loq|bdl|trace")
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
    text = text.removesuffix("%").rstrip().replace("\u2212", "-").replace("\u2019", "'")
    found = {}
    for mark, pattern in _NUMBER.items():
        if pattern.fullmatch(text) and re.match(r"[+-]?[.,]?\d", text):
            found[mark] = float(re.sub(rf"[^\d{mark}e+-]", "", text).replace(mark, "."))
    return found


def is_number(cell: Any) -> bool:
    return type(cell) in (int, float) or bool(_SIMPLE.fullmatch(text := plain(cell)) or _readings(text))


class Numbers:
    """1,234 and 1.234 can each be read two ways. They count as decimals if the file's other numbers use that mark."""

    def __init__(self, cells: Iterable[Any], delimiter: str, decimal: str | None, censored: str | None = None) -> None:
        self.decimal, self.censored = decimal, censored
        self.doubtful: list[str] = []  # read with a decimal point, on no evidence
        marks: set[str] = set()
        for cell in cells:
            is_news = isinstance(cell, str) and ("," in cell or ("." in cell and "." not in marks))
            if is_news and len(readings := _readings(plain(cell))) == 1:
                marks.update(readings)
        self.marks, self.has_evidence = marks or ({"."} if delimiter != ";" else set()), bool(marks)
        self.delimiter = delimiter

    def read(self, cell: Any, expected: float | None = None) -> float:
        """A reading that is the `expected` number settles any doubt."""
        if isinstance(cell, int | float) and not isinstance(cell, bool):
            return float(cell)
        text = plain(cell)
        if self.decimal != "," and _SIMPLE.fullmatch(text):
            return float(text)
        readings = _readings(text)
        if self.decimal in readings and expected not in readings.values():
            return readings[self.decimal]
        if not readings:
            raise ValueError(f"expected a number, got {str(cell)[:60]!r}" if text else "the cell is empty")
        values = sorted(set(readings.values()), key=abs)
        if len(values) > 1 and expected == values[0]:
            self.marks = self.marks if self.has_evidence else {"," if "," in text else "."}
            self.has_evidence = True
        if len(values) > 1 and expected in values:
            return float(expected)
        if len(values) > 1 and self.marks != {"," if "," in text else "."}:
            raise ValueError(
                f"{cell!r} could be {values[0]:g} or {values[1]:g}: say which with --decimal . or --decimal ,"
            )
        # Who separates cells with commas hardly marks thousands with dots, but nobody writes 1.200 for 1.2.
        if len(values) > 1 and not self.has_evidence and (self.delimiter != "," or text.endswith("0")):
            self.doubtful.append(text)
        return values[0]

    def result(self, cell: Any, expected: float | None = None) -> float | None:
        """None if there is none yet, and NaN for a failure."""
        if (text := plain(cell)) in NOT_YET:
            return None
        if text in FAILURES:
            return math.nan
        if censored := _CENSORED.fullmatch(text):
            return self._stand_in(cell, censored[1])
        try:
            value = self.read(cell, None if self.decimal else expected)
        except ValueError as error:
            raise ValueError(f"{error}; for a failed evaluation write NaN or failed") from None
        if not math.isfinite(value):
            raise ValueError(f"{cell!r} is too large a number")
        return value

    def is_censored(self, cell: Any) -> bool:
        return isinstance(cell, str) and bool(_CENSORED.fullmatch(plain(cell)))

    def _stand_in(self, cell: Any, limit: str | None) -> float:
        """For a result that was beyond what the instrument shows."""
        is_below, has_limit = not plain(cell).startswith((">", "≥")), is_number(limit)
        choices = [*["limit"] * has_limit, *["half"] * (has_limit and is_below), *["zero"] * is_below, "failed"]
        if self.censored not in choices:
            flags = " or ".join(f"--censored {choice}" for choice in choices)
            raise ValueError(
                f"{cell!r} is no exact number: write one, leave the cell empty, or say what it counts as with {flags}"
            )
        if self.censored in ("limit", "half"):
            return self.read(limit) / (2 if self.censored == "half" else 1)
        return 0.0 if self.censored == "zero" else math.nan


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
        if _readings(plain(cell)) and "%" not in str(cell):
            try:
                yield "number", self.numbers.read(cell)
            except ValueError:
                return

    def _find(self, cell: Any) -> int | None:
        return next((found[0] for key in self._keys(cell) if len(found := self.indices.get(key, [])) == 1), None)

    def knows(self, cell: Any) -> bool:
        return self._find(cell) is not None

    def read(self, cell: Any, expected: float | None = None) -> float:
        if (index := self._find(cell)) is None:
            advice = "; `eda-samplers change` adds a choice" * bool(plain(cell))
            raise ValueError(f"expected one of {list(self.parameter.choices)!r:.500}, got {cell!r}{advice}")
        return index


def typed_value(space: Space, name: str, text: str, flag: str) -> Any:
    """Read a parameter's value as it was typed after a flag: a number, or one of its choices."""
    parameter = space.parameters[space.column_of(name, flag)]
    numbers = Numbers([], delimiter=",", decimal=None)
    try:
        if isinstance(parameter, Categorical):
            return parameter.choices[int(Labels(parameter, numbers).read(text))]
        return numbers.read(text)
    except ValueError as error:
        raise ValueError(f"{flag} {name}: {error}") from None
