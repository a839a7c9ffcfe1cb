"""The format of a placeholder such as `{alpha:.8e}`, in Python's format language."""

import re
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

# A width alone is no format, since {x:1} is as likely a program's own dictionary.
SPECIFICATION = r"(?:[^{}\n]?[<>^])?[-+ ]?#?\d{0,3}(?:(?:\.\d\d?)?[deEfFgGs]|\.\d\d?)|[^{}\n]?[<>^]\d{1,3}"
DEFAULT_PRECISION = 6

_PARTS = re.compile(r"(?:.?[<>^])?[-+ ]?#?(?P<width>\d*)(?:\.(?P<precision>\d+))?(?P<kind>[a-zA-Z]?)")


@dataclass(frozen=True)
class Format:
    """How a value is written.

    Attributes:
        specification: The text after the colon.
        kind: "d", "e", "f" or "g" for a number, and "s" for a value's own text.
        width: The least number of characters.
        precision: The number of decimals, or of significant digits for "g".
    """

    specification: str
    kind: str
    width: int
    precision: int

    @classmethod
    def of(cls, specification: str) -> "Format":
        parts = _PARTS.fullmatch(specification)
        assert parts is not None, "it matches SPECIFICATION"
        kind = parts["kind"].lower() or ("g" if parts["precision"] else "s")
        return cls(specification, kind, int(parts["width"] or 0), int(parts["precision"] or DEFAULT_PRECISION))

    def apply(self, value: Any) -> str:
        """Write a value. Raise ValueError if it is of the wrong kind."""
        if self.kind == "s":
            return format(str(value), self.specification)
        if isinstance(value, bool) or value is None:
            raise ValueError(f"{value} is no number")
        if self.kind == "d":
            return format(value if isinstance(value, int) else round(float(value)), self.specification)
        return format(float(value), self.specification)

    def shows(self, value: Any) -> bool:
        """Return whether a value is written without loss."""
        try:
            self.apply(value)
        except (ValueError, OverflowError):
            return False
        if self.kind == "s":
            return str(value) in self.apply(value)
        unpadded = Format(self._digits_only(), self.kind, 0, self.precision)
        return float(unpadded.apply(value)) == float(value)

    def _digits_only(self) -> str:
        return "d" if self.kind == "d" else f".{self.precision}{self.kind}"

    def last_place(self, magnitude: float) -> int | None:
        """Return the power of ten of the last digit that is written of a number of this size, or None for all."""
        leading_place = Decimal(repr(magnitude)).adjusted()
        match self.kind:
            case "d":
                return 0
            case "f":
                return -self.precision
            case "e":
                return leading_place - self.precision
            case "g":
                return leading_place - max(self.precision, 1) + 1
        return None
