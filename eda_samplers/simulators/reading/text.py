"""A simulator's output as text. A file of any size is read a block at a time, so memory stays bounded."""

import codecs
import os
import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TextIO

BLOCK_CHARACTERS = 500_000
OVERLAP = 20_000  # characters on both sides of a block, which is the longest match that is sure to be found
LONGEST_LINE = 1_000_000  # characters; `Text.lines` cuts a longer one
TAIL_BYTES = 10_000_000
SHOWN = 200  # characters of a line in a message

_COLOUR = re.compile("\x1b\\[[\\d;]*m")
_STRAY_BYTES = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}
_REPLACEMENTS = {**_STRAY_BYTES, 0xFEFF: "", 0x2212: "-", 0xA0: " "}
_REPLACED = re.compile("[" + "".join(map(chr, _REPLACEMENTS)) + "]")


class Unclear(ValueError):
    """The output does not hold the results beyond doubt."""


@dataclass(frozen=True)
class Line:
    """A line of a file, numbered from 1."""

    file: str
    number: int
    text: str

    def __str__(self) -> str:
        return f"{self.text.strip()[:SHOWN]!r} ({self.file}, line {self.number})"


@dataclass(frozen=True)
class Value:
    """A number that was read.

    Attributes:
        line: The line that it came from.
        remarks: What the user should know about it.
        unit: The unit that is printed with it, if any.
        is_named: Whether it stands under just its own name, and was not chosen by its place or by a longer name.
    """

    number: float
    line: Line
    remarks: tuple[str, ...] = ()
    unit: str = ""
    is_named: bool = True


@dataclass(frozen=True)
class Block:
    """A stretch of a file, from `start` to `end` of `text`, with its surroundings on both sides.

    Attributes:
        first_line: The number of the line in which `text` begins.
    """

    file: str
    text: str
    start: int
    end: int
    first_line: int

    def line_at(self, place: int) -> Line:
        """Return the line that holds this place of `text`, or the part of a long line that is near it."""
        number = self.first_line + self.text.count("\n", 0, place)
        return Line(self.file, number, self.before(place) + self.after(place))

    def before(self, place: int) -> str:
        """Return what precedes this place in its line."""
        return self.text[max(place - SHOWN // 2, 0) : place].rpartition("\n")[2]

    def after(self, place: int) -> str:
        """Return what follows this place in its line."""
        return self.text[place : place + 2 * SHOWN].partition("\n")[0].rstrip()


class Text:
    """A text file in UTF-8, UTF-16 or a Western code page, without a terminal's colours and with plain line ends.

    Args:
        path: Where it is.
        name: What messages call it.
    """

    def __init__(self, path: Path, name: str) -> None:
        self.path = path
        self.name = name
        with open(path, "rb") as file:
            self._encoding = encoding_of(file.read(100))
        self._errors = "surrogateescape" if self._encoding == "utf-8" else "replace"

    def _open(self) -> TextIO:
        return open(self.path, encoding=self._encoding, errors=self._errors)

    def blocks(self) -> Iterator[Block]:
        """Yield blocks whose stretches cover the file once."""
        text = ""
        start = 0
        first_line = 1
        with self._open() as file:
            while more := file.read(BLOCK_CHARACTERS):
                text += _cleaned(more + file.readline(SHOWN))
                end = max(len(text) - OVERLAP, start)
                if end > start:
                    yield Block(self.name, text, start, end, first_line)
                dropped = max(end - OVERLAP, 0)
                first_line += text.count("\n", 0, dropped)
                text = text[dropped:]
                start = end - dropped
        yield Block(self.name, text, start, len(text), first_line)

    def lines(self) -> Iterator[tuple[int, str]]:
        """Yield the number and the text of each line."""
        count = 0
        unfinished = ""
        with self._open() as file:
            while more := file.read(BLOCK_CHARACTERS):
                *lines, unfinished = (unfinished + _cleaned(more + file.readline(SHOWN))).split("\n")
                yield from enumerate(lines, count + 1)
                count += len(lines)
                if len(unfinished) > LONGEST_LINE:
                    unfinished = unfinished[:LONGEST_LINE] + "..."
        if unfinished:
            yield count + 1, unfinished

    @property
    def is_tail_whole(self) -> bool:
        """Whether the `tail` is all of the file."""
        return self.path.stat().st_size <= TAIL_BYTES

    @cached_property
    def ends_abruptly(self) -> bool:
        """Whether neither a newline nor a space follows the last word."""
        width = 1 if self._encoding == "utf-8" else 2
        with open(self.path, "rb") as file:
            file.seek(max(file.seek(0, os.SEEK_END) - width, 0))
            return bool(file.read().decode(self._encoding, self._errors).strip())

    @cached_property
    def tail(self) -> str:
        """The end of the file, without the blank lines after it."""
        with open(self.path, "rb") as file:
            size = file.seek(0, os.SEEK_END)
            file.seek(max(size - TAIL_BYTES + size % 2, 0) if size > TAIL_BYTES else 0)  # UTF-16 needs an even start
            text = file.read(TAIL_BYTES).decode(self._encoding, self._errors)
        return _cleaned(text).replace("\r\n", "\n").replace("\r", "\n").rstrip()

    def last_lines(self, count: int) -> list[str]:
        """Return up to so many of the last lines that are not blank."""
        lines = self.tail.rsplit("\n", 3 * count)[-3 * count :]
        return [line for line in lines if line.strip()][-count:]

    @cached_property
    def last_text(self) -> str:
        """The last line that is not blank."""
        return self.tail.rpartition("\n")[2].strip()

    @cached_property
    def last_line(self) -> Line:
        """The last line that is not blank, with its number, which takes a pass over the file."""
        number = 1
        for block in self.blocks():
            filled = len(block.text.rstrip())
            if filled:
                number = block.line_at(filled - 1).number
        return Line(self.name, number, self.last_text)


def encoding_of(start: bytes) -> str:
    """Return the encoding of a text that begins with these bytes. Some programs on Windows write UTF-16."""
    if start.startswith(codecs.BOM_UTF16_LE):
        return "utf-16-le"
    if start.startswith(codecs.BOM_UTF16_BE):
        return "utf-16-be"
    if start.count(0) <= len(start) / 4:
        return "utf-8"
    return "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"


def _cleaned(text: str) -> str:
    if "\x1b" in text:
        text = _COLOUR.sub("", text)
    if text.isascii():
        return text
    return _REPLACED.sub(lambda match: _REPLACEMENTS[ord(match[0])], text)
