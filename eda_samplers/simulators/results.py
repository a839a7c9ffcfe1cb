"""Reads results from what a simulator prints or writes. Names win over places, and what is in doubt fails.

An output of any size is searched a block at a time, and only its end is held.
"""

import codecs
import contextlib
import json
import os
import re
from collections.abc import Iterator
from typing import IO, NamedTuple

BLOCK_BYTES = 1_000_000
OVERLAP = 1000  # characters: more than a name with its value
TAIL_BYTES = 10_000_000
SHOWN = 200  # characters of a line in a message

_NUMBER = re.compile(r"[+-]?(?:nan|inf(?:inity)?|(?:\d+\.?\d*|\.\d+)(?:[ed][+-]?\d+)?)", re.IGNORECASE | re.ASCII)
_VALUE = re.compile(rf"({_NUMBER.pattern})(?=$|[\s;)\]}}\"']|,(?!\d)|\.(?:\s|$))", re.IGNORECASE | re.ASCII)
_SEPARATORS = re.compile(r"[\s,;:=\[\]()]+")
_LABEL = re.compile(r"[^\W\d][\w.\[\]()-]{0,60}[ \t]*[=:]")
_ERROR_START = re.compile(r"\W*(\w*(error|exception)|fatal|traceback|panic|abort(ed|ing)?|failed)\b", re.IGNORECASE)
_ERROR_WORDS = re.compile(
    r"\b(\w*(error|exception)|fatal|abort\w*|fail\w*|warning|cannot|could not|unable|invalid|singular|diverge[ds]"
    r"|(no|not) converge\w*|segmentation|killed|timed out)\b",
    re.IGNORECASE,
)
# An error can be a quantity too: "rms error = 0.25". But "Error: 12" is a code.
_ERROR_AS_NAME = re.compile(
    r"error\w*\s*(=\s*[+-]?[\d.]|(:|is|of)?\s*[+-]?(\d*\.\d|\d+e|0\s*$))|(?<=\w[ _])error\s*:?\s*\d+$", re.IGNORECASE
)


class Unclear(ValueError):
    """The output does not hold the results beyond doubt."""


class Reading(NamedTuple):
    numbers: list[float]
    source: str  # the lines that they came from
    by_name: bool = False


def read_results(file: IO[bytes], names: list[str], needs_names: bool) -> Reading:
    """A value for each name: the last that is printed with it, or else the last numbers of the last line."""
    last = (_tail(file)[0].strip().splitlines() or [""])[-1].strip()
    if (reading := _from_json(last, names)) is not None:
        return reading
    found = _last_mentions(file, names)
    if not found and not needs_names:
        return Reading(_by_place(last, names), last[:SHOWN])
    for name in (name for name in names if name not in found):
        raise Unclear(f"its output has no '{name} = NUMBER', and ends in {last[:SHOWN]!r}")
    if _ERROR_START.match(last) and _is_error(last) and not any(last.endswith(line) for line, _ in found.values()):
        raise Unclear(f"its output ends in an error message: {last[:SHOWN]!r}")
    numbers = []
    for name in names:
        line, rest = found[name]
        if not (value := _VALUE.match(rest)):
            raise Unclear(f"{name} is not followed by a plain number: {line[:SHOWN]!r}")
        numbers.append(_number(value[1]))
    return Reading(numbers, " | ".join(dict.fromkeys(found[name][0][:SHOWN] for name in names)), by_name=True)


def _number(word: str) -> float:
    return float(word.lower().replace("d", "e"))  # Fortran writes 1.5D+03


def _is_error(line: str) -> bool:
    return bool(_ERROR_WORDS.search(_ERROR_AS_NAME.sub(" ", line[:OVERLAP])))


def _encoding(file: IO[bytes]) -> str:
    """Some programs on Windows write UTF-16."""
    file.seek(0)
    start = file.read(100)
    if start.count(0) > len(start) / 4:
        return "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    return "utf-8"


def _cleaned(text: str) -> str:
    """Without a terminal's colours and a byte-order mark, and with plain line ends and minus signs."""
    return re.sub("\x1b\\[[\\d;]*m", "", text).replace("\ufeff", "").replace("\r", "\n").replace("\u2212", "-")


def _tail(file: IO[bytes]) -> tuple[str, bool]:
    """The end of the file, and whether that is all of it."""
    encoding = _encoding(file)
    start = file.seek(max(file.seek(0, os.SEEK_END) - TAIL_BYTES, 0))
    return _cleaned(file.read(TAIL_BYTES).decode(encoding, "replace")), start == 0


def last_line(file: IO[bytes]) -> str:
    return (_tail(file)[0].strip().splitlines() or [""])[-1].strip()[:SHOWN]


def _blocks(file: IO[bytes]) -> Iterator[tuple[str, int, int]]:
    """Text, with the stretch of it in which a match is to begin. Each stretch has its surroundings on both sides."""
    decoder = codecs.getincrementaldecoder(_encoding(file))("replace")
    file.seek(0)
    text = ""
    start = 0
    while block := file.read(BLOCK_BYTES):
        text += _cleaned(decoder.decode(block))
        end = max(len(text) - OVERLAP, start)
        yield text, start, end
        start = min(end, OVERLAP)
        text = text[end - start :]
    yield text, start, len(text)


def _last_mentions(file: IO[bytes], names: list[str]) -> dict[str, tuple[str, str]]:
    """By name, the last line with `name =` or `name:`, and what follows that."""
    ordered = sorted(names, key=len, reverse=True)
    choices = "|".join("(" + r"[ \t]+".join(map(re.escape, name.split())) + ")" for name in ordered)
    pattern = re.compile(rf"(?<![\w.-])(?:{choices})[\"']?[ \t]{{0,200}}[=:][ \t]{{0,200}}[\"']?", re.IGNORECASE)
    keys = [name.split()[0].lower() for name in names]
    found = {}
    for text, start, end in _blocks(file):
        lowered = text.lower()
        matches = pattern.finditer(text) if any(key in lowered for key in keys) else ()
        for group, match in {match.lastindex or 1: match for match in matches if start <= match.start() < end}.items():
            before = text[max(match.start() - SHOWN // 2, 0) : match.end()].rpartition("\n")[2]
            rest = text[match.end() : match.end() + OVERLAP // 2].partition("\n")[0].rstrip()
            found[ordered[group - 1]] = (before + rest).strip(), rest
    return found


def _from_json(line: str, names: list[str]) -> Reading | None:
    if line.startswith("{"):
        with contextlib.suppress(ValueError, KeyError, TypeError, RecursionError, OverflowError):
            entries = json.loads(line)
            entries = {key.lower(): value for key, value in entries.items()} | entries
            values = [entries[name if name in entries else name.lower()] for name in names]
            return Reading([float("nan" if value is None else value) for value in values], line[:SHOWN], by_name=True)
    return None


def _by_place(line: str, names: list[str]) -> list[float]:
    shown = repr(line[:SHOWN])
    count = len(names)
    advice = "print " + ", ".join(f"'{name} = NUMBER'" for name in names)
    if line.startswith("{"):
        raise Unclear(f"its last line is not a JSON object with numbers for {names}: {shown}")
    if _is_error(line):
        raise Unclear(f"its last line is an error message: {shown}")
    if count == 1 and re.search(
        r"(^|[\s=:])[+-]?(\d+,\d+|\d{1,3}(,\d{3})+\.\d+|\d{1,3}(\.\d{3})+,\d+)(\s+\D*)?$", line[-SHOWN:]
    ):
        raise Unclear(f"its last line has a decimal comma, a thousands mark or two numbers: {shown}")
    words = [word for word in _SEPARATORS.split(line) if word]
    places = [place for place, word in enumerate(words) if _NUMBER.fullmatch(word)]
    for word in words[places[-1] + 1 if places else 0 :]:
        if re.match(r"[^\w\s]*\d|\*\*", word):
            raise Unclear(f"{word[:SHOWN]!r} is not wholly a number, in its last line: {shown}")
    if len(places) < count:
        raise Unclear(f"its last line does not have {count} number{'s' * (count > 1)}: {shown}")
    between = words[places[-count] : places[-1]]
    is_in_sentence = places[-1] < len(words) - 1 and (
        len(places) > count or places[-1] < len(words) - 3 or ":" in line[line.rfind(words[places[-1]]) :]
    )
    if is_in_sentence or any(re.match(r"[^\w\s]*\d|\*\*", word) and not _NUMBER.fullmatch(word) for word in between):
        raise Unclear(f"its last line leaves open which number is the result, so {advice}: {shown}")
    if not all(re.fullmatch(r"(result|constraint)(_\d+)?", name) for name in names) and _LABEL.search(line[-SHOWN:]):
        raise Unclear(f"its last line names something else, so {advice}: {shown}")
    return [_number(words[place]) for place in places[-count:]]


def read_residuals(file: IO[bytes]) -> Reading:
    """What follows `residuals =`; or else a list in brackets, the last line, or the column that ends the output."""
    text, is_whole = _tail(file)
    text = text.strip()
    last = (text.rpartition("\n")[2]).strip()
    if _is_error(last) and (_ERROR_START.match(last) or not re.search(r"residuals\W*[=:]", text, re.IGNORECASE)):
        raise Unclear(f"its last line is an error message: {last[:SHOWN]!r}")
    if named := list(re.finditer(r"(?<![\w.-])residuals[\"']?[ \t]*[=:][ \t]*", text, re.IGNORECASE)):
        text = text[named[-1].end() :]
        if text.lstrip().startswith("["):
            lines = [text.partition("]")[0]]
        else:
            first, *others = text.split("\n")
            numeric = next(
                (
                    i
                    for i, line in enumerate(others)
                    if line.strip() and not re.match(r"\s*([-+.\d*]|nan|inf)", line, re.I)
                ),
                None,
            )
            lines = [first] if first.strip() else others[:numeric]
    elif text.endswith("]") and "[" not in last and "[" in text:  # NumPy wraps a long array
        lines = [text[text.rindex("[") :]]
    else:
        lines = _last_line_or_column([line for line in text.split("\n") if line.strip()], is_whole)
    numbers = [number for line in lines for number in _numbers_in(line)]
    if not numbers:
        raise Unclear(f"its last line has no residuals: {last[:SHOWN]!r}")
    where = f"a column that ends in {lines[-1].strip()}" if len(lines) > 1 else " ".join(lines[0][: 2 * SHOWN].split())
    return Reading(numbers, where[:SHOWN])


def _numbers_in(line: str) -> list[float]:
    words = [word for word in _SEPARATORS.split(_LABEL.sub(" ", line)) if word]
    first = next(
        (
            place
            for place, word in enumerate(words)
            if re.match(r"[^\w\s]*\d|\*\*|\.\.\.", word) or _NUMBER.fullmatch(word)
        ),
        len(words),
    )
    for word in (word for word in words[first:] if not _NUMBER.fullmatch(word)):
        raise Unclear(f"{word[:SHOWN]!r} among its residuals is not wholly a number: {line.strip()[:SHOWN]!r}")
    return list(map(_number, words[first:]))


def _last_line_or_column(lines: list[str], is_whole: bool) -> list[str]:
    def form(line: str) -> str:
        """The same for the lines of one column: N for each number, and its label without digits."""
        words = (
            word for word in _SEPARATORS.split(_LABEL.sub(lambda label: re.sub(r"\d", "", label[0]), line)) if word
        )
        return " ".join("N" if _NUMBER.fullmatch(word) else word for word in words)

    if not lines:
        return []
    shape = form(lines[-1])
    start = len(lines) - 1
    while start and form(lines[start - 1]) == shape:
        start -= 1
    if not start and not is_whole:
        raise Unclear(f"its residuals take more than {TAIL_BYTES // 10**6} MB")
    if len(_numbers_in(lines[-1])) > 1 or re.fullmatch(r"\s*[+-]?\d+,\d+\s*", lines[-1]):
        if len(lines) > 1 and re.fullmatch(r"N( N)+", form(lines[-2])):
            raise Unclear("its last lines each hold several numbers: print the residuals as one line or one column")
        return lines[-1:]
    before = lines[start - 1] if start else ""
    is_broken = len(before.split()) == 1 and (
        re.match(r"\s*([-+.]*\d|\*\*)", before) or (start > 1 and form(lines[start - 2]) == shape)
    )
    if is_broken or re.fullmatch(r"N( N)+", form(before)):
        raise Unclear(f"{before.strip()[:SHOWN]!r} breaks its column of residuals")
    return lines[start:]
