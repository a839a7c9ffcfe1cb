"""Reads the residuals of a fit: a list under that name, or else the numbers that end the output."""

import itertools
import math
import re
from dataclasses import dataclass

from .errors import is_error, starts_as_error
from .last_line import LABEL, words_of
from .numbers import format_of, is_number, is_numeral, is_rounding_of, is_whole, to_number
from .text import SHOWN, TAIL_BYTES, Line, Text, Unclear

_NAME = re.compile(r"(?<![\w.-])residuals[\"']?[ \t]*[=:][ \t]*", re.IGNORECASE)
_STARTS_WITH_A_NUMBER = re.compile(r"\s*([-+.\d*]|nan|inf)", re.IGNORECASE)
_ROW_OF_NUMBERS = re.compile(r"N( N)+")


@dataclass(frozen=True)
class Residuals:
    """The residuals in a file, and the line in which they begin."""

    numbers: list[float]
    line: Line


def read_residuals(text: Text) -> Residuals:
    """Return what follows `residuals =`, or else a list in brackets, the last line, or the last column.

    Raises:
        Unclear: If there are none, or it is open where they begin or end.
    """
    tail = text.tail
    last = text.last_text
    names = list(_NAME.finditer(tail))
    if starts_as_error(last) or (is_error(last) and not names):
        raise Unclear(f"its last line is an error message: {text.last_line}")
    if names:
        start = names[-1].end()
        lines = _named_lines(tail[start:])
    elif last.endswith("]") and "[" not in last and "[" in tail:  # NumPy wraps a long array
        start = tail.rindex("[")
        lines = [tail[start:]]
    else:
        lines = _last_line_or_column([line for line in tail.split("\n") if line.strip()], text.is_tail_whole)
        start = len(tail)
        for line in reversed(lines):
            start = tail.rindex(line, 0, start)
    numbers = [to_number(word) for line in lines for word in _numbers_in(line)]
    if not numbers:
        raise Unclear(f"its last line has no residuals: {text.last_line}")
    first_line = tail[tail.rfind("\n", 0, start) + 1 :].partition("\n")[0]
    return Residuals(numbers, Line(text.name, text.last_line.number - tail.count("\n", start), first_line[:SHOWN]))


def _named_lines(text: str) -> list[str]:
    """Return the lines of residuals that a text begins with."""
    if text.lstrip().startswith("["):
        return [text.partition("]")[0]]
    first, *others = text.split("\n")
    if not first.strip():
        return list(itertools.takewhile(lambda line: not line.strip() or _STARTS_WITH_A_NUMBER.match(line), others))
    below = list(itertools.takewhile(_has_only_numerals, others))
    return [first, *below] if below and _is_wrapped(first, below) else [first]


def _has_only_numerals(line: str) -> bool:
    words = words_of(line)
    return bool(words) and all(map(is_numeral, words))


def _is_wrapped(first: str, below: list[str]) -> bool:
    """Return whether the lines of numbers below the first continue it, as a Fortran format makes them do."""
    head = _numbers_in(first)
    rows = [_numbers_in(line) for line in below]
    rest = [word for row in rows for word in row]
    if len(rest) == 1 and _sums_up(rest[0], head):
        return False
    if first.rstrip().endswith(","):
        return True
    head_formats = set(map(format_of, head))
    has_fixed_format = len(head_formats) == 1 and not is_whole(head[0])
    if has_fixed_format and head_formats.isdisjoint(map(format_of, rest)) and len(rest) == 1:
        return False
    if len(rest) == 1 and is_whole(rest[0]) and not any(map(is_whole, head)):
        return False
    width = max(len(head), len(rows[0]))
    fills_its_lines = all(len(row) == width for row in rows[:-1]) and len(rows[-1]) <= width
    has_the_same_format = has_fixed_format and head_formats.issuperset(map(format_of, rest))
    if fills_its_lines and (has_the_same_format or len(rows[0]) == len(head) > 1):
        return True
    advice = "put them in brackets, or print some text after them"
    raise Unclear(f"{below[0].strip()[:SHOWN]!r} may or may not continue its residuals: {advice}")


def _sums_up(word: str, residuals: list[str]) -> bool:
    """Return whether a number is the sum of the squares of several residuals, or their norm."""
    norm = math.hypot(*map(to_number, residuals))
    rms = norm / math.sqrt(len(residuals) or 1)
    summaries = (norm * norm, norm * norm / 2, norm, rms, rms * rms)
    return len(residuals) > 1 and any(
        is_rounding_of(word, summary) or math.isclose(to_number(word), summary, rel_tol=1e-5) for summary in summaries
    )


def _numbers_in(line: str) -> list[str]:
    """Return the numbers of a line, which may follow some words, and may each have a label."""
    words = words_of(LABEL.sub(" ", line))
    numbers = list(itertools.dropwhile(lambda word: not is_numeral(word) and not word.startswith("..."), words))
    broken = [word for word in numbers if not is_number(word)]
    if broken:
        raise Unclear(f"{broken[0][:SHOWN]!r} among its residuals is not wholly a number: {line.strip()[:SHOWN]!r}")
    return numbers


def _shape_of(line: str) -> str:
    """Return what the lines of one column share: N for each number, and a label without its digits."""
    words = words_of(LABEL.sub(lambda label: re.sub(r"\d", "", label[0]), line))
    return " ".join("N" if is_number(word) else word for word in words)


def _last_line_or_column(lines: list[str], is_whole_file: bool) -> list[str]:
    if not lines:
        return []
    shape = _shape_of(lines[-1])
    start = len(lines) - 1
    while start and _shape_of(lines[start - 1]) == shape:
        start -= 1
    if not start and not is_whole_file:
        raise Unclear(f"its residuals take more than {TAIL_BYTES // 10**6} MB")
    if len(_numbers_in(lines[-1])) > 1:
        if len(lines) > 1 and _ROW_OF_NUMBERS.fullmatch(_shape_of(lines[-2])):
            raise Unclear("its last lines each hold several numbers: print the residuals as one line or one column")
        return lines[-1:]
    above = lines[start - 1] if start else ""
    is_between_its_lines = start > 1 and _shape_of(lines[start - 2]) == shape
    is_broken = len(above.split()) == 1 and (re.match(r"\s*([-+.]*\d|\*\*)", above) or is_between_its_lines)
    if is_broken or _ROW_OF_NUMBERS.fullmatch(_shape_of(above)):
        raise Unclear(f"{above.strip()[:SHOWN]!r} breaks its column of residuals")
    return lines[start:]
