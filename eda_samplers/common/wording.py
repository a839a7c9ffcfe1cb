"""Numbers in sentences."""

import math
from typing import Any


def counted(count: int, singular: str, plural: str | None = None) -> str:
    """Write a count with its noun, such as "1 result" and "2 results"."""
    if count == 1:
        return f"1 {singular}"
    return f"{count} {plural or singular + 's'}"


def written(value: Any, digits: int = 6) -> str:
    """Write a number as a person does: 70 and 12500, not 70.0 and 1.25e+04. Anything else becomes its text."""
    if not isinstance(value, float):
        return str(value)
    text = f"{value:.{digits}g}"
    if "e+" in text and abs(value) < 1e12:
        return f"{value:.0f}"
    return text.replace("e-0", "e-")


def with_error(value: float, error: float) -> str:
    """Write the error to two digits and the value to the same place, such as "60.8 ± 1.5"."""
    if not (0 < error < math.inf and math.isfinite(value)):
        return f"{written(value)} ± {written(error)}"
    places = 1 - math.floor(math.log10(error))
    if -6 <= places <= 6:
        return " ± ".join(f"{round(number, places) + 0.0:.{max(places, 0)}f}" for number in (value, error))
    leading_place = math.floor(math.log10(max(abs(value), error)))
    digits = max(leading_place + 1 + places, 2)
    return f"{written(value, min(digits, 15))} ± {written(error, 2)}"
