"""Numbers and units, as programs print them."""

import math
import re
from decimal import Decimal

NUMBER = r"(?ai:[+-]?(?:nan|inf(?:inity)?|(?:\d+\.?\d*|\.\d+)(?:[ed][+-]?\d+)?))"
PLUS_MINUS = r"(?:±|\+/-|\+-|\\pm)"

_NUMBER = re.compile(NUMBER)
_LEADING_NUMBER = re.compile(rf"({NUMBER})(?=$|[\s;|)\]}}\"']|,(?!\d)|\.(?:\s|$)|{PLUS_MINUS})")
_MORE_OF_THE_NUMBER = re.compile(r" +([eE] *[+-]?\d+\b|[x*\u00d7] *10(\^|\*\*|[eE])|/ *\d)")
_NUMERAL = re.compile(r"[^\w\s]*\d|\*\*")
_SIMPLE_UNIT = (
    r"(?:[fpnuµμmckMGT]?(?:m|s|g|A|V|W|J|N|K|F|H|S|C|l|L|B|Hz|Pa|eV|Wh|Nm|mol|bar|[Oo]hms?|Ω)"
    r"|dBm?|deg|rad|°[CF]?|%|-|1|sec|seconds|min|h|Ha|Ry|atm|psi|rpm|ppm|kcal|ft|lbf?)(?:\^?-?\d|[²³])?"
)
_UNIT = re.compile(rf"{_SIMPLE_UNIT}(?:[/*·]{_SIMPLE_UNIT})*")


def is_number(word: str) -> bool:
    return _NUMBER.fullmatch(word) is not None


def is_whole(word: str) -> bool:
    """Return whether a word is a number without a decimal point or an exponent."""
    return word.lstrip("+-").isdigit()


def is_numeral(word: str) -> bool:
    """Return whether a word stands for a number, readable or not, as 1.2k and Fortran's ***** do."""
    return is_number(word) or _NUMERAL.match(word) is not None


def is_unit(word: str) -> bool:
    return _UNIT.fullmatch(word) is not None


def to_number(word: str) -> float:
    return float(word.lower().replace("d", "e"))  # Fortran writes 1.5D+03


def leading_number(text: str) -> str | None:
    """Return the number that a text begins with, unless it is part of something longer, as in 1,234.5 or 1.0 e 6."""
    match = _LEADING_NUMBER.match(text)
    if match is None or _MORE_OF_THE_NUMBER.match(text, match.end()):
        return None
    return match[1]


def are_same(first: float, second: float) -> bool:
    return first == second or (math.isnan(first) and math.isnan(second))


def is_rounding_of(word: str, number: float) -> bool:
    """Return whether a word is this number, rounded to the digits that the word shows."""
    shown = to_number(word)
    if is_whole(word) or not math.isfinite(shown):
        return are_same(shown, number)
    exponent = int(Decimal(word.lower().replace("d", "e")).as_tuple().exponent)
    return abs(shown - number) <= float(f"0.501e{exponent}")
