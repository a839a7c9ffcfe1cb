"""Splits the lines of a simulator's table into cells."""

import csv
import itertools
import re
from collections.abc import Iterator

from .numbers import is_number, is_numeral, is_unit

DELIMITERS = "\t,;|"
SPACES = " "  # as a delimiter, it stands for any run of white space

_COMMENT = re.compile(r"\s*(#+|%+|!|//)")
_RULE = re.compile(r"[\s#%!]*[-=_+|:*~\s]*|[\s,;\"]*")
_WARNING = re.compile(r"\W*(WARNING\b|(?i:warning|note|info) ?[:\]])")
_DECIMAL_COMMA = re.compile(r"[+-]?\d+,\d+([eE][+-]?\d+)?")
_MAYBE_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")
_WORD_WITH_UNIT = re.compile(r"\"[^\"]*\"|\S+(?: ?(?:\[[^\]]*\]|\([^)]*\))(?!\S))?")


def is_comment(text: str) -> bool:
    return _COMMENT.match(text) is not None


def without_comment_mark(text: str) -> str:
    mark = _COMMENT.match(text)
    return text[mark.end() :] if mark else text


def is_filler(text: str) -> bool:
    """Return whether a line is blank, a rule of dashes or a warning. None of these ends a table."""
    is_overflow = "**" in text and set(text.strip()) == {"*", " "}
    return (_RULE.fullmatch(text) is not None and not is_overflow) or _WARNING.match(text) is not None


def is_row_of_units(text: str) -> bool:
    words = re.findall(r"\[[^\]]*\]|\([^)]*\)|[^\s,;|\"]+", without_comment_mark(text))
    return all((word[0] in "[(" or is_unit(word)) and not is_numeral(word) for word in words)


def numerals_in(text: str) -> int:
    """Return how many numbers a line has, if it has nothing else, and otherwise 0."""
    words = re.findall(r"[^\s,;|()\"]+", text)
    return len(words) if all(map(is_numeral, words)) else 0


def split_row(text: str, delimiter: str) -> list[str]:
    """Return the cells of a line, without quotation marks. Between spaces, a vector's parentheses are dropped."""
    if delimiter == SPACES:
        return text.replace("(", " ").replace(")", " ").split()
    if delimiter == "|":
        text = text.strip().strip("|")
    cells = text.split(delimiter)
    if '"' in text:
        try:
            cells = next(csv.reader([text], delimiter=delimiter, skipinitialspace=True))
        except csv.Error:  # a cell is too long, so this is no row
            return []
    return [cell.strip() for cell in cells]


def ways_to_split_headings(text: str, wanted: str) -> Iterator[tuple[str, list[str]]]:
    """Yield each delimiter and the headings that it gives, the likeliest first. The first row decides among them."""
    text = without_comment_mark(text)
    for delimiter in DELIMITERS:
        if delimiter in text:
            headings = split_row(text.rstrip().rstrip(delimiter), delimiter)
            is_padded_with_tabs = delimiter == "\t" and "" in headings[1:]
            if not is_padded_with_tabs:
                yield delimiter, headings
    text = text.strip()
    yield SPACES, re.split(r"\s{2,}|\t", text)
    yield SPACES, [word.strip('"') for word in _WORD_WITH_UNIT.findall(text)]
    yield SPACES, text.split()
    if " " in wanted:
        yield SPACES, re.findall(rf"{re.escape(wanted)}(?!\S)|\S+", text, re.IGNORECASE)
    if re.search(r"(^|\s)\(\S+ \S+ ", text):  # OpenFOAM heads a vector with (total_x total_y total_z)
        yield SPACES, split_row(text, SPACES)


def headings_above(text: str, row: str) -> list[str]:
    """Return the headings of a line if each ends just where a number of the row does, as in GROMACS, or else none."""
    text = text.rstrip()
    ends = [cell.end() for cell in re.finditer(r"\S+", row)]
    word_ends = {word.end() for word in re.finditer(r"\S+", text)}
    if numerals_in(row) < 2 or not word_ends.issuperset(ends) or ends[-1] != len(text):
        return []
    return [text[start:end].strip() for start, end in itertools.pairwise([0, *ends])]


def number_in(cell: str, delimiter: str) -> str | None:
    """Return the number that a cell holds, with a decimal point. A comma that may mark thousands is not read."""
    if is_number(cell):
        return cell
    if delimiter != SPACES and _DECIMAL_COMMA.fullmatch(cell) and not _MAYBE_THOUSANDS.fullmatch(cell):
        return cell.replace(",", ".")
    return None
