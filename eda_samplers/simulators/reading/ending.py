"""Notices a file that breaks off inside its last number, as when a program is killed or a disk is full."""

import re

from .numbers import format_of, is_number, to_number
from .text import Text, Unclear, Value

COMPARED_LINES = 5

_WORD = re.compile(r"[^\s,;|=:]+")


def remarks_on_ending(text: Text, value: Value) -> tuple[str, ...]:
    """Return a remark if a value ends a file that has no final newline, and is shorter than the numbers above it.

    Raises:
        Unclear: If those all have one format, and it lacks their exponent or their decimal point.
    """
    if not text.ends_abruptly or value.line.number != text.last_line.number:
        return ()
    *above, last = [_WORD.findall(line) for line in text.last_lines(COMPARED_LINES + 1)]
    if not last or not is_number(last[-1]) or to_number(last[-1]) != value.number:
        return ()
    own = format_of(last[-1])
    formats = [format_of(words[-1]) for words in above if len(words) == len(last) and is_number(words[-1])]
    if not formats or own == formats[-1] or not formats[-1].startswith(own):
        return ()
    has_exponent = any(map(str.isalpha, formats[-1]))
    lacks_its_point = not own and len(formats) > 1
    if len(set(formats)) == 1 and (has_exponent or lacks_its_point):
        raise Unclear(f"{value.line} seems cut short: it has no newline, and a shorter number than the lines above")
    return (f"the last number may be cut short, since no newline follows it: {value.line}",)
