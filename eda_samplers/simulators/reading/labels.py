"""Finds where a name occurs in running text, and how plainly it labels a number there."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from enum import IntEnum

from .numbers import (
    NUMBER,
    OPERATOR,
    PLUS_MINUS,
    are_same,
    is_number,
    is_numeral,
    is_unit,
    is_whole,
    leading_number,
    to_number,
    unit_in,
)
from .text import Block, Line, Text

LATEST_PER_BLOCK = 20  # exact labels; whatever precedes them in their block cannot be the value
MOST_ALIKE = 20  # mentions in a block that differ only in their digits; the last of them counts anyway
MOST_LABELS = 10  # of one form

_DIGITS_AS_ZEROS = str.maketrans("123456789", "0" * 9)
_WORD_BEFORE = re.compile(r"(?<![\w.])(\(?[^\W\d][\w.'-]*\)?|\d+(?:st|nd|rd|th))([ \t]+|[ \t]*[/*^][ \t]*)$")
_NEUTRAL_WORDS = {"final", "the", "info", "debug"}  # they do not make it another quantity
_LINKING_WORDS = {"with", "result", "gives", "yields"}  # no name reaches back beyond them
_STARTING_WORDS = {"initial", "starting"}
_BRACKETS = re.compile(r"[ \t]*\[([^\]]{1,20})\]|[ \t]*\(([^)]{1,20})\)")
_SIGN = re.compile(r"[ \t]*(:=|=>|[=:])[ \t]*[\"']?")
_GAP = re.compile(r"[ \t]*(\.{2,}|->|[,;|])[ \t]*\"?|[ \t]+(is[ \t]+|was[ \t]+)?")
_WRAPPED_NUMBER = re.compile(rf"\[ *({NUMBER}) *\]|(?:tensor|array|np\.float\d+)\(({NUMBER})(?:\)|, *\w+=)")
_NEIGHBOUR = re.compile(rf"(?:\s*[,;]\s*|\s+|\s*{OPERATOR}\s*)(?!\d+ +(of |[^\W\d]{{4}})){NUMBER}(?=$|[\s,;)\]])")
_NUMBER_ALONE_BELOW = re.compile(rf"[^\n]*\n\s*({NUMBER})[ \t]*(\s*\Z|\n\s*(?![\s\d.+-]))")
_NO_VALUE = re.compile(r"(failed|n/a|none|null|undefined)\W*$", re.IGNORECASE)
_OWN_NUMBER = re.compile(r"(?<![\w.])\.?\d")
_ACTIVITY = re.compile(r"^\W*[A-Za-z]{3,}ing\b|\.\.\.$")  # such as "Computing the loss for x = 1.5"
_LTSPICE = re.compile(rf"([^\s=]+)=({NUMBER})( FROM \S+ TO \S+| at \S+)?")
_LTSPICE_HEADING = re.compile(r"\s*Measurement:? \"?")


class Form(IntEnum):
    """How a name labels a number, from the least plain to the plainest."""

    WORD = 0  # "the lift at step 3"
    LOOSE = 1  # "total lift 0.85", "lift (wing) = 0.85"
    LONGER = 2  # "total lift = 0.85"
    UNIT = 3  # "lift [N] = 0.85"
    SPACED = 4  # "lift 0.85", "0.85 lift"
    SIGNED = 5  # "lift = 0.85", "lift: 0.85"


@dataclass(frozen=True)
class Mention:
    """One occurrence of a name.

    Attributes:
        form: How plainly it labels a number.
        label: The name with the word before it and the brackets after it, in lower case.
        word: The number as it is printed, or None if there is no plain one.
        block: The block that holds it.
        place: Where it begins in that block's text.
        unit: The unit after the name or after the number, if there is one.
    """

    form: Form
    label: str
    word: str | None
    block: Block
    place: int
    unit: str

    @property
    def line(self) -> Line:
        return self.block.line_at(self.place)

    def agrees_with(self, other: "Mention") -> bool:
        if self.word is None or other.word is None:
            return self.word == other.word
        return are_same(to_number(self.word), to_number(other.word))


class Mentions:
    """The last mention of a name under each of its labels, and whether earlier ones had other values."""

    def __init__(self) -> None:
        self._last: dict[Form, dict[str, Mention]] = {form: {} for form in Form}
        self._varying: set[Form] = set()

    def add(self, mention: Mention) -> None:
        labels = self._last[mention.form]
        earlier = labels.pop(mention.label, None)
        if earlier is not None and earlier.word is not None and not earlier.agrees_with(mention):
            self._varying.add(mention.form)
        labels[mention.label] = mention
        if len(labels) > MOST_LABELS:
            del labels[next(iter(labels))]

    def of_form(self, form: Form) -> list[Mention]:
        """Return the last mention under each label of this form, in the order of the text."""
        return list(self._last[form].values())

    def last(self, form: Form) -> Mention | None:
        return next(reversed(self._last[form].values()), None)

    def varies(self, form: Form) -> bool:
        return form in self._varying

    @property
    def plainest(self) -> Form | None:
        return max((form for form in Form if self._last[form]), default=None)


def find_mentions(text: Text, name: str, other_names: Sequence[str], match_case: bool = False) -> Mentions:
    """Search a text for a name. One of the `other_names` that ends in it, such as "dc gain", is not a mention."""
    pattern = word_pattern(name, re.NOFLAG if match_case else re.IGNORECASE)
    longer = [word_pattern(other) for other in other_names if len(other) > len(name) and pattern.search(other)]
    key = name.split()[0].lower()
    mentions = Mentions()
    for block in text.blocks():
        if key in block.text.lower():
            for mention in reversed(list(_latest_mentions(block, pattern, longer))):
                mentions.add(mention)
    return mentions


def word_pattern(name: str, flags: re.RegexFlag = re.IGNORECASE) -> re.Pattern[str]:
    """Return a pattern that matches the name, but not as a part of a word like loop_gain."""
    return re.compile(r"(?<![\w.-])" + r"[ \t]+".join(map(re.escape, name.split())) + r"(?!\w)", flags)


def _latest_mentions(block: Block, pattern: re.Pattern[str], longer: list[re.Pattern[str]]) -> Iterator[Mention]:
    """Yield the mentions in a block's stretch from its end backward, as far as they can matter."""
    taken = {place for other in longer for match in other.finditer(block.text) for place in range(*match.span())}
    shapes = Counter[str]()
    signed_count = 0
    for match in reversed(list(pattern.finditer(block.text, block.start))):
        if match.start() >= block.end or match.start() in taken:
            continue
        shape = f"{block.before(match.start())}\n{block.after(match.start())}".translate(_DIGITS_AS_ZEROS)
        shapes[shape] += 1
        mention = _read_mention(block, match) if shapes[shape] <= MOST_ALIKE else None
        if mention is None:
            continue
        yield mention
        if mention.form == Form.SIGNED:
            signed_count += 1
            if signed_count == LATEST_PER_BLOCK:
                return


def _read_mention(block: Block, match: re.Match[str]) -> Mention | None:
    """Return None for a name in a line that reports no number, and for a quantity's initial value."""
    before = block.before(match.start())
    after = block.after(match.end())
    qualifier = _qualifier(before)
    if qualifier in _STARTING_WORDS:
        return None
    rest = after.removeprefix('"').removeprefix("'")
    brackets = _BRACKETS.match(rest)
    if brackets:
        rest = rest[brackets.end() :]
    label = f"{qualifier} {' '.join(match[0].split())}{brackets[0] if brackets else ''}".strip().lower()

    sign = _SIGN.match(rest)
    if sign:
        form = Form.LONGER if qualifier else Form.SIGNED
        word = _signed_number(rest[sign.end() :], block, match.end())
    elif _LTSPICE_HEADING.fullmatch(before) and (not rest or "FAIL" in rest):  # it was stepped, or has failed
        form = Form.SIGNED
        word = None
    else:
        form, word = _unsigned_number(before, rest, is_qualified=bool(qualifier))
    if brackets:
        has_unit = is_unit((brackets[1] or brackets[2]).strip())
        form = min(form, Form.UNIT if has_unit and not qualifier else Form.LOOSE)
    if form == Form.WORD and (not _OWN_NUMBER.search(before + after) or _ACTIVITY.search(before + match[0] + after)):
        return None
    unit = _unit_after(word, rest) or unit_in(brackets[0] if brackets else "")
    return Mention(form, label, word, block, match.start(), unit)


def _unit_after(word: str | None, rest: str) -> str:
    number = re.search(rf"(?<![\w.]){re.escape(word)}(?!\d)", rest) if word else None
    return unit_in(rest[number.end() :]) if number else ""


def _qualifier(before: str) -> str:
    """Return the word that makes a longer name of what follows, as in "kinetic energy". It is empty if none does."""
    match = _WORD_BEFORE.search(before)
    if match is None:
        return ""
    word = match[1]
    gap = match[2]
    earlier = before[: match.start()]
    if word.lower() in _LINKING_WORDS:
        return ""
    if word.lower() in _NEUTRAL_WORDS:
        return _qualifier(earlier)
    is_a_value = is_number(word) or earlier.endswith("=")
    follows_a_number = re.search(r"\d\.?[ \t]+$", earlier) is not None
    is_a_values_unit = follows_a_number and (is_unit(word) or (gap != " " and gap.isspace() and "=" in earlier))
    return "" if is_a_value or is_a_values_unit else word.lower()


def _signed_number(rest: str, block: Block, place: int) -> str | None:
    """Return the number that `rest`, the text after = or :, gives. It may stand alone in the next line."""
    if not rest:
        below = _NUMBER_ALONE_BELOW.match(block.text, place)
        return below[1] if below else None
    wrapped = _WRAPPED_NUMBER.match(rest)
    if wrapped:
        return wrapped[1] or wrapped[2]
    # LTspice logs "name: expression=value FROM a TO b". With a capital AT, the result is the time after it instead.
    measurement = _LTSPICE.fullmatch(rest)
    if measurement and (measurement[3] or re.search(r"[(*/+-]", measurement[1])):
        return measurement[2]
    word = leading_number(rest)
    if word is not None and _NEIGHBOUR.match(rest, len(word)):  # it begins a list, a range or a calculation
        return None
    return word


def _unsigned_number(before: str, rest: str, is_qualified: bool) -> tuple[Form, str | None]:
    """Return the form and the number of a name that no = or : follows."""
    if not rest and is_number(before.strip()):  # Dakota's drivers print the value first
        return Form.SPACED, before.strip()
    gap = _GAP.match(rest)
    rest = rest[gap.end() :] if gap else ""
    first_word = re.split(r"[\s;|\"]", rest, maxsplit=1)[0]
    if not is_numeral(first_word) and not _NO_VALUE.match(rest):
        return Form.WORD, None
    word = leading_number(rest)
    if word is None:
        is_index = re.match(r"[\[(#]|\d+([:/]|\.\.\.| */)", rest) is not None
        return Form.WORD if is_qualified or is_index else Form.SPACED, None
    tail = re.sub(rf"^\s*{PLUS_MINUS}\s*{NUMBER}", "", rest[len(word) :])
    following = re.findall(r"[^\s,;|\"]+", tail)
    if is_whole(word) and (is_qualified or _counts_something(following)):
        return Form.WORD, None
    form = Form.LOOSE if is_qualified else Form.SPACED
    has_more_numbers = bool(following) and is_numeral(following[0]) and not following[0].startswith("(")
    # In "0.85 lift 0.012 drag", the number after a name belongs to the next one.
    starts_with_a_number = is_number(next(iter(before.split()), ""))
    may_be_reversed = starts_with_a_number and bool(following) and not is_numeral(following[-1])
    return form, None if has_more_numbers or may_be_reversed else word


def _counts_something(following: list[str]) -> bool:
    """Return whether these words show that a whole number before them is no value, as in "result 1 of 3"."""
    if not following or is_numeral(following[0]) or is_unit(following[0]):
        return False
    is_next_label = len(following) > 1 and is_numeral(following[1]) and following[0] not in ("of", "to", "at", "in")
    return not is_next_label
