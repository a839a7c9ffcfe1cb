"""Suggests the flag that would say where a result is. An expression is offered only if it works on the output."""

import re
import shlex
from collections.abc import Iterator

from ...common.wording import written
from .expressions import Expression
from .numbers import NUMBER, OPERATOR
from .text import Line, Text, Unclear


def pattern_advice(name: str) -> str:
    return f"say where it is with --pattern {shlex.quote(name)} REGEX"


def column_advice(name: str, file: str) -> str:
    return f"say where it is with --column {shlex.quote(name)} {shlex.quote(file)} HEADING, or with --pattern"


def tried_pattern_advice(name: str, text: Text, line: Line, label: str = "") -> str:
    """Return the flag, with an expression that reads a number from this line, if one is found.

    Args:
        name: The result.
        text: The output.
        line: The line that the message quotes.
        label: What the line calls the result, if not just by its name.
    """
    for source in _expressions(label or name, line):
        try:
            value = Expression(source, "--pattern").last_value(text)
        except Unclear:
            continue
        spans_lines = r"\n" in source
        if value is not None and (value.line.number == line.number or spans_lines):
            return f"{pattern_advice(name)}, such as {shlex.quote(source)}, which reads {written(value.number, 15)}"
    return pattern_advice(name)


def _expressions(label: str, line: Line) -> Iterator[str]:
    """Yield expressions for the number after a label, the strictest first."""
    words = r"\s*".join(map(re.escape, label.split()))
    match = re.search(rf"(?<!\w){words}(?!\w)", line.text, re.IGNORECASE)
    if match is None:
        return
    start = re.escape(match[0]).replace("\\ ", " ")
    rest = line.text[match.end() :]
    sign = re.match(r"\s*([=:,;|])", rest)
    if line.text.lstrip().startswith("Measurement:"):  # LTspice has a row for each step
        yield rf"Measurement: {start}\n.*(?:\n *\d+\t(\S+).*)+"
    elif sign and " AT " in rest:  # LTspice has found where a condition holds
        yield rf"^{start}{re.escape(sign[0])}.* AT (\S+)"
    elif not re.match(rf"[\s=:]*{NUMBER}\s*{OPERATOR}", rest):
        gap = rf"\s*{re.escape(sign[1])} *" if sign else r"\s+"
        for group in (r"(\S+)", r"([^\s,;|]+)"):
            yield rf"^\s*{start}{gap}{group}"
            yield rf"\b{start}{gap}{group}"
