"""Numbers in sentences."""

import math
from typing import Any


def counted(count: int, singular: str, plural: str | None = None) -> str:
    """Such as "1 result" and "2 results"."""
    return f"{count} {singular if count == 1 else plural or singular + 's'}"


def written(value: Any, digits: int = 6) -> str:
    """A number as a person writes it: 70 and 12500, not 70.0 and 1.25e+04. Anything else is its text."""
    if not isinstance(value, float):
        return str(value)
    text = f"{value:.{digits}g}"
    return f"{value:.0f}" if "e+" in text and abs(value) < 1e12 else text.replace("e-0", "e-")


def with_error(value: float, error: float) -> str:
    """Such as "60.8 ± 1.5": the error to two digits, and the value to the same place."""
    if not (0 < error < math.inf and math.isfinite(value)):
        return f"{written(value)} ± {written(error)}"
    places = 1 - math.floor(math.log10(error))
    if -6 <= places <= 6:
        return " ± ".join(f"{round(number, places) + 0.0:.{max(places, 0)}f}" for number in (value, error))
    digits = max(math.floor(math.log10(max(abs(value), error))) + 1 + places, 2)
    return f"{written(value, min(digits, 15))} ± {written(error, 2)}"
