"""Reads results that have no names, by their places in the last line."""

import re

from .cells import is_filler, is_row_of_units, numerals_in
from .errors import is_error
from .numbers import NUMBER, PLUS_MINUS, is_number, is_numeral, is_scaled, is_unit, to_number, unit_in
from .tables import last_headings
from .text import SHOWN, Text, Unclear, Value

SEPARATORS = re.compile(r"[\s,;:=\[\]()]+")
LABEL = re.compile(r"[^\W\d][\w.\[\]()-]{0,60}[ \t]*[=:]")
SEARCHED_LINES = 200  # the last ones, in which other numbers that could be the result are looked for

_UNNAMED = re.compile(r"(result|constraint)(_\d+)?")
# Whatever a single result is called, these words can only mean it.
_ANY_RESULT = re.compile(r"(?<![^\s,;|#])(f|f\([^()]*\)|objective|obj_fn|result|value|ans)[\s=:]*$", re.IGNORECASE)
_CALLED_THE_RESULT = re.compile(
    rf"\W*((the|final) )*(f|f\([^()]*\)|objective|obj_fn|result|value|ans)( is)?[\s=:]*{NUMBER}(\s+\S+)?", re.IGNORECASE
)
_ERROR_BAR = re.compile(rf"(?<=[\d.])\s*{PLUS_MINUS}\s*{NUMBER}")
_COMMAS = re.compile(r"(^|[\s=:])[+-]?(\d+,\d+|\d{1,3}(,\d{3})+\.\d+|\d{1,3}(\.\d{3})+,\d+)(\s+\D*)?$")
_CLOCK_TIME = re.compile(r"(?<![\w.])\d+:\d\d(:\d\d(\.\d+)?)?(?![\w.])\D*$|\d+ ?(h|hr|m|min) +[\d.]+ ?(s|sec)\b\D*$")
_BRACKETS_AFTER_A_VALUE = re.compile(r"(\.\d+(e[+-]?\d+)?( ?[^\W\d]{1,3} | *)|\d)[(\[][^()\[\]]*\d[^()\[\]]*[)\]]\D*$")
_DECIMAL = re.compile(r"(?<![\w.])\d*(\.\d+|\d[eE][+-]?\d+)(?![\d.])")
# What programs print about themselves, as opposed to what they computed.
_BOOKKEEPING_BEFORE = re.compile(
    r"(\belapsed|\b(wall|cpu|clock|run|execution|real|user|total( \w+)?)[ _-]?time|(^|[\d,;(] ?)time|\btook|\bwall"
    r"|\b(done|finished|completed) in|\b(std|sd|stde?dev|stdev|stderr|sem|sigma|uncertainty)"
    r"|\b(iter|iterations?|steps?|evaluations|seed|exit (code|status)|memory))"
    r"( used| taken| time| was| is)?( ?[(\[]\w+[)\]])?[\s=:]*$",
    re.IGNORECASE,
)
_BOOKKEEPING_AFTER = re.compile(
    r"\s*(iterations|steps|evaluations|warnings|errors|rows|lines|records|files|bytes|\w+ elapsed)\b", re.IGNORECASE
)
_MONTH = r"\b(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)(uary|ruary|ch|il|e|y|ust|t?ember|ober)?\b"
_NEVER_RESULTS = {
    "a date": re.compile(rf"{_MONTH}[\s\d:,.]*([a-z]{{2,4}} )?\b(19|20)\d\d\W*$|{_MONTH} +\d\d?$", re.IGNORECASE),
    "a version": re.compile(r"\b(version|release|revision)[\s:=]*[\d.]+\D*$", re.IGNORECASE),
    "a count of progress": re.compile(r"(?<![\w.])\d+ +(of|out of|/) +\d+(?![\d.])\D*$", re.IGNORECASE),
    "an exit code": re.compile(r"^STOP +\d+$|(?i:\b(exit|return)(ed with)? (code|status))[\s:=]*\d+$"),
    "a count of processors": re.compile(r"\b(with|on|using) \d+ (\w+ )?(thread|core|proc|cpu|rank)\D*$", re.IGNORECASE),
}
_BOOKKEEPING_NAME = re.compile(r"time|sec|elapsed|duration|latency|iter|step|eval|memory|cost", re.IGNORECASE)


def is_unnamed(name: str) -> bool:
    """Return whether this is a name that the run made up, since the user gave none."""
    return _UNNAMED.fullmatch(name) is not None


def words_of(line: str) -> list[str]:
    return [word for word in SEPARATORS.split(line) if word]


def is_bare(line: str, count: int) -> bool:
    """Return whether a line has so many numbers and nothing else, but perhaps for an error bar and a unit."""
    words = words_of(_ERROR_BAR.sub("", line))
    if len(words) == count + 1 and is_unit(words[-1]) and not is_number(words[-1]):
        words.pop()
    return len(words) == count and all(map(is_number, words))


def read_last_line(text: Text, names: list[str]) -> dict[str, Value]:
    """Return the last numbers of the last line, one for each name.

    Raises:
        Unclear: If the line leaves open which numbers those are, or they seem to be something else.
    """
    try:
        words = _last_numbers(_ERROR_BAR.sub("", text.last_text), names)
        _refuse_bookkeeping(text, words[-1], names)
        remarks = _remarks_on_headings(text, names)
    except Unclear as problem:
        raise Unclear(f"{problem}: {text.last_line}") from None
    values = {}
    rest = _ERROR_BAR.sub("", text.last_text)
    for name, word in reversed(list(zip(names, words, strict=True))):
        rest, _, after = rest.rpartition(word)
        if is_scaled(after):
            raise Unclear(f"{word} is followed by a factor, which is not applied: {text.last_line}")
        values[name] = Value(to_number(word), text.last_line, remarks, unit_in(after), is_named=False)
    return {name: values[name] for name in names}


def is_prose(line: str) -> bool:
    """Return whether a line has words beside its numbers and their units, and does not just announce the result."""
    line = _ERROR_BAR.sub("", line[-SHOWN:])
    has_words = not all(is_numeral(word) or is_unit(word) for word in words_of(line))
    return has_words and _CALLED_THE_RESULT.fullmatch(line) is None


def _last_numbers(line: str, names: list[str]) -> list[str]:
    count = len(names)
    ending = line[-SHOWN:]
    if line.startswith("{"):
        raise Unclear(f"its last line is not a JSON object with numbers for {names}")
    if is_error(line):
        raise Unclear("its last line is an error message")
    if count == 1 and _COMMAS.search(ending):
        raise Unclear("its last line has a decimal comma, a thousands mark or two numbers")
    if _CLOCK_TIME.search(ending):
        raise Unclear("its last line ends in a clock time")
    for kind, pattern in _NEVER_RESULTS.items():
        if pattern.search(ending):
            raise Unclear(f"its last line ends in {kind}")
    words = words_of(line)
    places = [place for place, word in enumerate(words) if is_number(word)]
    trailing = words[places[-1] + 1 :] if places else words
    broken = [word for word in trailing if is_numeral(word)]
    if broken:
        raise Unclear(f"{broken[0][:SHOWN]!r} is not wholly a number, in its last line")
    if len(places) < count:
        raise Unclear(f"its last line does not have {count} {'number' if count == 1 else 'numbers'}")

    chosen = places[-count:]
    has_others = len(places) > count
    has_broken_between = any(is_numeral(word) and not is_number(word) for word in words[chosen[0] : chosen[-1]])
    labels_what_follows = ":" in line[line.rfind(words[chosen[-1]]) :]
    is_in_sentence = bool(trailing) and (has_others or len(trailing) > 2 or labels_what_follows)
    is_an_aside = has_others and _BRACKETS_AFTER_A_VALUE.search(ending) is not None
    if is_in_sentence or has_broken_between or is_an_aside:
        raise Unclear("its last line leaves open which number is the result")
    is_called_the_result = count == 1 and _ANY_RESULT.fullmatch(line[: line.rfind(words[chosen[0]])]) is not None
    if not all(map(is_unnamed, names)) and LABEL.search(ending) and not is_called_the_result:
        raise Unclear("its last line names something else")
    return [words[place] for place in chosen]


def _refuse_bookkeeping(text: Text, word: str, names: list[str]) -> None:
    """Refuse a run time, a count of steps or a spread, unless the output has nothing else that could be meant."""
    before, _, after = _ERROR_BAR.sub("", text.last_text)[-SHOWN:].rpartition(word)
    is_bookkeeping = _BOOKKEEPING_BEFORE.search(before) or _BOOKKEEPING_AFTER.match(after)
    if not is_bookkeeping or _BOOKKEEPING_NAME.search(names[-1]) or names[-1].lower() in before.lower():
        return
    earlier = [*text.last_lines(SEARCHED_LINES)[:-1], before] if len(names) == 1 else []
    if any(_DECIMAL.search(line) or _is_one_number(line) for line in earlier):
        raise Unclear("its last line seems to give a run time, a count or a spread, and not the result")


def _is_one_number(line: str) -> bool:
    return is_bare(line[:SHOWN], 1) or _CALLED_THE_RESULT.fullmatch(line[:SHOWN].strip()) is not None


def _remarks_on_headings(text: Text, names: list[str]) -> tuple[str, ...]:
    """Say so if the last line is a row of a table that has other headings. Refuse a wide one for named results."""
    width = numerals_in(text.last_text)
    headings = last_headings(text) if width > len(names) else None
    if headings is None or is_filler(headings) or is_row_of_units(headings):
        return ()
    words = re.findall(r"[^\s,;|#%]+", headings)
    has_same_delimiter = "," in headings or "," not in text.last_text
    if len(words) < width or any(map(is_number, words)) or "=" in headings or not has_same_delimiter:
        return ()
    shown = repr(headings.strip()[:SHOWN])
    may_be_meant = headings.lower().rstrip().endswith(names[-1].lower()) or _ANY_RESULT.search(headings) is not None
    if width > len(names) + 1 and not may_be_meant and not all(map(is_unnamed, names)):
        raise Unclear(f"its last line is a row of a table with other headings, {shown}")
    return (f"the last column of a table is taken for {names[-1]}, under {shown}; --column can name another",)
