"""Finds the placeholders in a command's word or an input file, and fills them. Other braces stay."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from .formats import SPECIFICATION, Format

LISTED = 5  # placeholders in one note

_ANY_PLACEHOLDER = re.compile(rf"\{{([^\W\d][^{{}}\n:]{{0,60}})(?::(?:{SPECIFICATION}))?\}}")
_NAME_IN_BRACES = re.compile(r"(?<![$\\\w{])\{ *([^\W\d]\w*)([-+*/][^{}\n]{1,40}|:[^\s{}]{1,12})? *\}")
_FORMAT_STRING = re.compile(r"\b(?:[fF][rR]?|[rR][fF])[\"']|\.format(_map)?\(")
_DISTANT_FORMATTING = re.compile(r"\b[fF](\"{3}|'{3})|\.format(_map)?\(")  # of a string on another line


@dataclass(frozen=True)
class Placeholder:
    """A name in braces, from `start` to `end` of a text, with its format if it has one."""

    name: str
    format: Format | None
    start: int
    end: int

    def __str__(self) -> str:
        return f"{{{self.name}}}" if self.format is None else f"{{{self.name}:{self.format.specification}}}"

    def written(self, values: Mapping[str, Any]) -> str:
        """Return its text. A parameter that the point does not have leaves nothing but the width of its field."""
        if self.name not in values:
            return "" if self.format is None else " " * self.format.width
        value = values[self.name]
        return str(value) if self.format is None else self.format.apply(value)


@dataclass(frozen=True)
class Fillable:
    """A text, the placeholders that are filled in it, and those that are left as a script's own."""

    text: str
    filled: tuple[Placeholder, ...]
    left: tuple[Placeholder, ...]

    def fill(self, values: Mapping[str, Any]) -> str:
        parts = []
        position = 0
        for placeholder in self.filled:
            parts += [self.text[position : placeholder.start], placeholder.written(values)]
            position = placeholder.end
        return "".join([*parts, self.text[position:]])


def names_in_braces(text: str) -> set[str]:
    """Return every name that could be a placeholder in a text."""
    return set(_ANY_PLACEHOLDER.findall(text))


class Placeholders:
    """The names that are filled in.

    Args:
        names: The parameters, `id`, and the columns of the scenarios.
        details: Further names, which are filled only where they cannot be a script's own.
        texts: All texts in which they are filled.
        fill_formats: Whether a placeholder with a format is filled even where it may be a script's own.
    """

    def __init__(
        self, names: Sequence[str], texts: Sequence[str], fill_formats: bool, details: Sequence[str] = ()
    ) -> None:
        self._names = [*names, *details]
        self._details = set(details)
        self._fill_formats = fill_formats
        self._pattern = re.compile(rf"\{{({'|'.join(map(re.escape, self._names))})(?::({SPECIFICATION}))?\}}")
        self._used_bare = {each.name for text in texts for each in self._find(text) if each.format is None}

    def _find(self, text: str) -> list[Placeholder]:
        return [
            Placeholder(match[1], Format.of(match[2]) if match[2] else None, match.start(), match.end())
            for match in self._pattern.finditer(text)
        ]

    def fillable(self, text: str) -> Fillable:
        found = self._find(text)
        bare_here = {each.name for each in found if each.format is None}
        filled = []
        left = []
        for each in found:
            if not self._fill_formats and self._may_be_its_own(each, text, bare_here):
                left.append(each)
            else:
                filled.append(each)
        return Fillable(text, tuple(filled), tuple(left))

    def _may_be_its_own(self, placeholder: Placeholder, text: str, bare_here: Collection[str]) -> bool:
        """Return whether a script may format its own variable here, as Python's f"{x:.2f}" does."""
        is_detail = placeholder.name in self._details
        if placeholder.format is None and not is_detail:
            return False
        if placeholder.format is not None and placeholder.name in bare_here:
            return True
        if text.endswith("$", 0, placeholder.start) or (is_detail and _has_own_spice_parameter(text, placeholder.name)):
            return True
        line = text[text.rfind("\n", 0, placeholder.start) + 1 : placeholder.end + 200].partition("\n")[0]
        if _FORMAT_STRING.search(line):
            return True
        gets_it_otherwise = is_detail or placeholder.name in (*self._used_bare, "id")
        name = re.escape(placeholder.name)
        assignment = re.compile(rf"^[ \t]*(\w+,? )*{name}(, *\w+)*(: *\w+)? *=(?![^\n]*\{{{name}[:}}])", re.MULTILINE)
        return gets_it_otherwise and any(pattern.search(text) for pattern in (assignment, _DISTANT_FORMATTING))

    def notes(self, fillable: Fillable, where: str) -> list[str]:
        """Return a note on each kind of placeholder that stays unfilled, or clashes with the text's own braces."""
        notes = []
        if fillable.left:
            advice = "if it is to be filled too, add --fill-formats"
            notes.append(f"{where}: {_listed(fillable.left)} stays as it is, since it may be a script's own; {advice}")
        unfilled = self._unfilled(fillable)
        if unfilled:
            notes.append(f"{where}: {_listed(unfilled)} is not filled; the placeholders are {_listed(self._names)}")
        clashing = [each for each in fillable.filled if _follows_own_syntax(each, fillable.text)]
        if clashing:
            notes.append(f"{where}: {_listed(clashing)} is filled, but the $ or the outer braces around it stay")
        for name in dict.fromkeys(each.name for each in fillable.filled):
            if _has_own_spice_parameter(fillable.text, name):
                value = "the point's id" if name == "id" else "its value"
                advice = "if the netlist's own is meant, rename that"
                notes.append(f"{where}: {{{name}}} is filled with {value}, but there is a .param {name} too; {advice}")
        return notes

    def _unfilled(self, fillable: Fillable) -> list[str]:
        """Return what looks like a placeholder but is none, unless the text defines that name itself."""
        known = {each.start for each in (*fillable.filled, *fillable.left)}
        first_uses: dict[str, str] = {}
        for match in _NAME_IN_BRACES.finditer(fillable.text):
            if match.start() not in known:
                first_uses.setdefault(match[1], match[0])
            if len(first_uses) > 10 * LISTED:
                break
        return [use for name, use in first_uses.items() if not _defines(fillable.text, name, self._names)]


def _listed(items: Sequence[object]) -> str:
    texts = list(dict.fromkeys(map(str, items)))
    return ", ".join([*texts[:LISTED], "..."] if len(texts) > LISTED else texts)


def _defines(text: str, name: str, placeholders: Sequence[str]) -> bool:
    """Return whether a text gives a name a value. `width = {width}` does so only if that placeholder is filled."""
    escaped = re.escape(name)
    assignment = rf"(?<![\w{{]){escaped}(, *\w+)*\s*="
    if name not in placeholders:
        assignment += rf"(?!\s*\{{ *{escaped}\b)"
    binding = rf"\b(for|as) (\w+, *)*{escaped}\b"
    return re.search(f"{assignment}|{binding}", text, re.IGNORECASE) is not None


def _follows_own_syntax(placeholder: Placeholder, text: str) -> bool:
    is_doubled = text.endswith("{", 0, placeholder.start) and text.startswith("}", placeholder.end)
    return is_doubled or text.endswith("$", 0, placeholder.start)


def _has_own_spice_parameter(text: str, name: str) -> bool:
    """Return whether a netlist sets this name in a .param line, to anything but its placeholder."""
    escaped = re.escape(name)
    definition = rf"^[ \t]*(\.param|\+)(?:[^\n]*[ \t,]|(?<=\+)){escaped}[ \t]*=(?![ \t]*\S*\{{{escaped}[:}}])"
    has_parameters = re.search(r"^[ \t]*\.param\b", text, re.IGNORECASE | re.MULTILINE) is not None
    return has_parameters and re.search(definition, text, re.IGNORECASE | re.MULTILINE) is not None
