"""Numbers and units, as programs print them."""

import math
import re
from decimal import Decimal

NUMBER = r"(?ai:[+-]?(?:nan|inf(?:inity)?|(?:\d+\.?\d*|\.\d+)(?:[ed][+-]?\d+)?))"
PLUS_MINUS = r"(?:±|\+/-|\+-|\\pm)"
OPERATOR = rf"(?!{PLUS_MINUS})(?:->|=>|\u2192|\*\*|[*/^=\u00d7]|[+-] |to )"

_NUMBER = re.compile(NUMBER)
_LEADING_NUMBER = re.compile(rf"({NUMBER})(?=$|[\s;|)\]}}\"']|,(?!\d)|\.(?:\s|$)|{PLUS_MINUS})")
_MORE_OF_THE_NUMBER = re.compile(r" +([eE] *[+-]?\d+\b|[x*\u00d7] *10(\^|\*\*|[eE])|/ *\d)")
_NUMERAL = re.compile(r"[^\w\s]*\d|\*\*")
_SIMPLE_UNIT = (
    r"(?:[fpnuµμmckMGT]?(?:m|s|g|A|V|W|J|N|K|F|H|S|C|l|L|B|Hz|Pa|eV|Wh|Nm|mol|bar|[Oo]hms?|Ω)"
    r"|dBm?|deg|rad|°[CF]?|%|-|1|sec|seconds|min|h|Ha|Ry|atm|psi|rpm|ppm|kcal|ft|lbf?)(?:\^?-?\d|[²³])?"
)
_UNIT = re.compile(rf"{_SIMPLE_UNIT}(?:[/*·]{_SIMPLE_UNIT})*")
_OTHER_UNIT = re.compile(
    r"[kKMGT]i?B(/s)?|[mKMGT]|(?i:(milli|micro|nano)?(sec(ond)?|min(ute)?|hour|hr|day|byte|met(er|re))s?"
    r"|hartrees?|inch(es)?|[km]si|tons?|percent)"
)
_SCALE = r"[kuµμnpf]|(?i:meg|thousand|[mb]illion)"
_SCALE_FACTOR = re.compile(rf"(?:[MG]|[ \t]*(?:{_SCALE}))(?=\.?$|[,;)]|\s+[^\s\d=:<>.+-])")
_WORD_AFTER = re.compile(rf"(?:\s*{PLUS_MINUS}\s*{NUMBER})?[ \t]*[(\[]?([^\s,;|=:()\[\]\"']++)(?![ \t]*[=:])")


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


def unit_in(rest: str) -> str:
    """Return the unit that begins `rest`, the text after a number. It is empty if there is none."""
    match = _WORD_AFTER.match(rest)
    word = match[1].rstrip(".") if match else ""
    is_known = is_unit(word) or _OTHER_UNIT.fullmatch(word) or re.fullmatch(_SCALE, word)
    return word if is_known and word[0] not in "1-" else ""


def is_scaled(rest: str) -> bool:
    """Return whether the text after a number begins with a factor, such as SPICE's k or meg."""
    return _SCALE_FACTOR.match(rest) is not None


def goes_on(rest: str) -> bool:
    """Return whether the text after a number is more of it, as in 1.0 e 6, 2 x 10^3 or 1.2 k."""
    return _MORE_OF_THE_NUMBER.match(rest) is not None or is_scaled(rest)


def format_of(word: str) -> str:
    """Return what all numbers of one Fortran or C format share: the number of decimals and the exponent's letter."""
    return re.sub(r"\d", "0", re.sub(r"[+-]", "", word).lstrip("0123456789"))


def to_number(word: str) -> float:
    return float(word.lower().replace("d", "e"))  # Fortran writes 1.5D+03


def leading_number(text: str) -> str | None:
    """Return the number that a text begins with, unless it is part of something longer, as in 1,234.5 or 1.0 e 6."""
    match = _LEADING_NUMBER.match(text)
    if match is None or goes_on(text[match.end() :]):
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
