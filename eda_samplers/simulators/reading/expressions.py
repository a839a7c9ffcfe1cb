"""Searches output with a user's regular expression, in bounded memory and time.

The `regex` package has the syntax of `re`. But it can give up on an expression that backtracks without end, and lets
other threads run meanwhile, so that Ctrl-C still works.
"""

import re
from collections.abc import Iterator
from typing import Any

from .numbers import NUMBER, goes_on, is_number, to_number, unit_in
from .text import SHOWN, Block, Line, Text, Unclear, Value

SECONDS_PER_BLOCK = 10

_REST_OF_A_NUMBER = re.compile(r"\d|\.\d|[eEdD][+-]?\d")
_START_OF_A_NUMBER = re.compile(r"(\d|\d\.|[\d.][eE][+-]?|(?<![^\W\d])(?<!\.)\.)$")
_MINUS_SIGN = re.compile(r"(?<![\w-])-$")
_FORTRAN_EXPONENT = re.compile(r"[+-]\d{3}(?![\d.])")  # one of three digits leaves no room for the E
_THOUSANDS = re.compile(r" \d{3}(?!\d)")
_TOKEN = re.compile(r"\\.|\[\^?\]?(?:\\.|[^\]\\])*\]|\(\?P?<(?![=!])|\(\??|\)", re.DOTALL)
_NOT_FINITE = r"\b((?i:nan|inf))\b"
_ANY_VALUE = rf"([ \t]*(?:{NUMBER}(?![^\W\d])|\*\*+|(?i:n/a|none|null|failed|undefined)\b)|(?<=[=:][ \t]*)$)"


class Expression:
    """A regular expression in which ^ and $ match at each line.

    Args:
        source: The expression.
        flag: What messages call its declaration.

    Raises:
        ValueError: If it is not valid.
    """

    def __init__(self, source: str, flag: str) -> None:
        import regex  # slow to import, and most runs have no expression

        self.source = source
        self._flag = flag
        try:
            self._compiled = regex.compile(source, regex.MULTILINE)
        except (regex.error, RecursionError, OverflowError, ValueError) as error:
            raise ValueError(f"{flag}: {source!r} is not a valid regular expression: {error}") from None

    def require_one_group(self) -> None:
        count = self._compiled.groups
        if count != 1:
            advice = r"put the number in one, as in 'gain = (\S+)', and write any other as (?:...)"
            raise ValueError(f"{self._flag}: {self.source!r} has {count} groups; {advice}")

    def require_content(self) -> None:
        if self._compiled.search("") and self._compiled.search("x"):
            raise ValueError(f"{self._flag}: {self.source!r} matches any output")

    def _matches(self, text: Text) -> Iterator[tuple[Block, list[Any]]]:
        """Yield each block that has matches, with the last two different ones that begin in its stretch."""
        overhang = 0  # how far the last match reaches into the next stretch
        for block in text.blocks():
            matches: list[Any] = []
            start = block.start + overhang
            is_last = block.end == len(block.text)
            try:
                for match in self._compiled.finditer(block.text, start, concurrent=True, timeout=SECONDS_PER_BLOCK):
                    if match.start() >= block.end:
                        break
                    if match.end() == len(block.text) and not is_last:
                        raise Unclear(f"{self._flag}: {self.source!r} matches too long a stretch of {text.name}")
                    if matches and matches[-1].groups() == match.groups():
                        matches.pop()
                    matches = [*matches[-1:], match]
            except (TimeoutError, MemoryError):
                raise Unclear(f"{self._flag}: {self.source!r} takes too long on {text.name}; simplify it") from None
            overhang = max(matches[-1].end() - block.end, 0) if matches else 0
            if matches:
                yield block, matches

    def matching_line(self, text: Text) -> Line | None:
        """Return a line in which it matches."""
        lines = (block.line_at(matches[0].start()) for block, matches in self._matches(text))
        return next(lines, None)

    def last_value(self, text: Text) -> Value | None:
        """Return the number in the group of the last match, or None if there is no match.

        Raises:
            Unclear: If the group holds anything but all of one number.
        """
        last = None
        captures: set[str | None] = set()
        for block, matches in self._matches(text):
            last = (block, matches[-1])
            if len(captures) < 2:
                captures.update(match[1] for match in matches)
        if last is None:
            return None
        block, match = last
        line = block.line_at(max(match.start(1), match.start()))
        word = (match[1] or "").strip()
        if not is_number(word):
            raise Unclear(f"{self._flag}: its group holds {word[:SHOWN]!r}, which is not a number, in {line}")
        before = block.before(match.start(1))
        after = block.after(match.end(1))
        is_open_ended = match.end(1) == match.end()  # otherwise the expression says what follows the number
        if self._cuts_a_number(match[1], before, after) or (is_open_ended and _may_go_on(word, before, after)):
            advice = "if what follows is no part of it, add that to the expression"
            raise Unclear(f"{self._flag}: its group holds {word}, which is only part of a number, in {line}; {advice}")
        later = self._later_miss(text, block, match)
        if later is not None:
            raise Unclear(f"{self._flag}: its group misses the value in {later}, and {word} is only an earlier one")
        remarks = [f"{self._flag} matches several values, and the last counts: {line}"] if len(captures) > 1 else []
        return Value(to_number(word), line, tuple(remarks), unit=unit_in(after))

    def _later_miss(self, text: Text, block: Block, match: Any) -> Line | None:
        """Return a line after the last match that would match too but for its value, such as NaN."""
        is_labelled = any(map(str.isalpha, block.text[match.start() : match.start(1)]))
        try:
            loose = Expression(_with_group(self.source, _ANY_VALUE if is_labelled else _NOT_FINITE), self._flag)
        except ValueError:
            return None
        line_number = block.line_at(match.start(1)).number
        miss = None
        for other_block, matches in loose._matches(text):
            start = matches[-1].end() - len(matches[-1][0].lstrip())
            line = other_block.line_at(start)
            is_later = start >= match.end() if other_block == block else line.number > line_number
            miss = line if is_later else None
        return miss

    def _cuts_a_number(self, capture: str, before: str, after: str) -> bool:
        r"""Return whether a group such as ([\d.]+) has missed an exponent, a sign or some digits."""
        if not capture[-1].isspace() and _REST_OF_A_NUMBER.match(after):
            return True
        if capture[0].isspace() or (capture[0] in "+-" and not before.endswith(("e", "E"))):
            return False
        is_sign_left_out_on_purpose = "-(" in self.source
        if _MINUS_SIGN.search(before) and not is_sign_left_out_on_purpose:
            return True
        return _START_OF_A_NUMBER.search(before) is not None


def _may_go_on(word: str, before: str, after: str) -> bool:
    """Return whether a number may be the start of one like 1.2k, 1.5 E+03, 1.234-105, 0,85 or 1 234.5."""
    if goes_on(after):
        return True
    if "." in word:
        return _FORTRAN_EXPONENT.match(after) is not None
    has_comma = re.match(r",\d", after) is not None and not before.endswith(",")
    has_space = _THOUSANDS.match(after) is not None and before.rstrip().endswith(("=", ":"))
    return has_comma or has_space


def _with_group(source: str, group: str) -> str:
    """Return an expression with another group in place of its own. A space before it becomes optional.

    Raises:
        ValueError: If its group is not found.
    """
    opened = []
    for token in _TOKEN.finditer(source):
        if token[0].startswith("("):
            opened.append(token)
        elif token[0] == ")" and opened:
            opening = opened.pop()
            if opening[0] != "(?":
                start = re.sub(r"(?<=[=:]) $", " ?", source[: opening.start()])
                return start + group + source[token.end() :]
    raise ValueError(f"{source!r} has no group")
