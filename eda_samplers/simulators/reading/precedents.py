"""Notices when a result is printed otherwise than in earlier evaluations, and so may be something else."""

import math
import re
from collections.abc import Collection
from dataclasses import asdict, dataclass
from typing import Any

from .numbers import is_number
from .text import Unclear, Value

COMPARED_WORDS = 40  # the last ones of a line
COMPARED_CHARACTERS = 2000  # which hold them
LEAST_SHARED_WORDS = 5  # of two lines that may have been cut at different places

_WORD = re.compile(r"[^\s,;:=|\[\](){}\"']+")
_VARYING_WORD = re.compile(  # a number, a path, a truth value or part of a date
    r".*[\d/\\].*|true|false|mon|tue|wed|thu|fri|sat|sun|[ap]m|jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec",
    re.IGNORECASE,
)
_PLURAL = re.compile(r"(?<=\w{3})s$")


@dataclass(frozen=True)
class Precedent:
    """How a result was first printed.

    Attributes:
        shape: The words of its line, with # for each number.
        unit: Its unit, which is empty if it had none, and None as long as its only value was 0.
    """

    shape: str
    unit: str | None


class Precedents:
    """How each result of one simulator was first printed.

    Args:
        settings: The texts that the simulator is given, such as choices. A line may repeat them, as it may numbers.
        table: What `to_table` returned for earlier evaluations.
    """

    def __init__(self, settings: Collection[str] = (), table: dict[str, Any] | None = None) -> None:
        self._settings = {word.lower() for setting in settings for word in _WORD.findall(setting)}
        self._first = {name: Precedent(**entry) for name, entry in (table or {}).items()}

    def __bool__(self) -> bool:
        return bool(self._first)

    def to_table(self) -> dict[str, Any]:
        return {name: asdict(precedent) for name, precedent in self._first.copy().items()}

    def compare(self, name: str, value: Value, is_declared: bool) -> list[str]:
        """Return a remark if an undeclared result stands under its own name in a line of another shape.

        Raises:
            Unclear: If its unit has changed, or the shape of a line in which it does not have its own name.
        """
        first = self._first.get(name)
        if first is None or not math.isfinite(value.number):
            return []
        if value.number and first.unit is not None and value.unit != first.unit:
            units = f"{_described(value.unit)} in {value.line}, but had {_described(first.unit)} before"
            raise Unclear(f"{name} has {units}; no unit is converted, so print it in one unit")
        if is_declared or _are_alike(self._shape_of(value), first.shape):
            return []
        if not value.is_named:
            advice = "say where it is with --pattern, or add --forget if the earlier ones were wrong"
            raise Unclear(f"{name} was in lines like {first.shape!r} before, but would now be {value.line}; {advice}")
        return [f"{name} is read from another kind of line than before: {value.line}; --pattern can demand one kind"]

    def learn(self, values: dict[str, Value]) -> None:
        """Keep what is new about the results of an evaluation, unless it has failed."""
        for name, value in values.items():
            first = self._first.get(name)
            if math.isfinite(value.number) and (first is None or first.unit is None):
                self._first[name] = Precedent(self._shape_of(value), value.unit if value.number else None)

    def _shape_of(self, value: Value) -> str:
        words = [word.rstrip(".") for word in _WORD.findall(value.line.text[-COMPARED_CHARACTERS:])]
        shape = [self._blanked(word) for word in words if word and word != value.unit]
        return " ".join(shape[-COMPARED_WORDS:])

    def _blanked(self, word: str) -> str:
        if is_number(word) or _VARYING_WORD.fullmatch(word) or word.lower() in self._settings:
            return "#"
        return _PLURAL.sub("", word)


def _are_alike(first: str, second: str) -> bool:
    """Return whether two shapes are the same, but for the start of a long line of text, which may have been cut."""
    shorter, longer = sorted([first.split(), second.split()], key=len)
    shared = shorter[1:]
    is_long_text = len(shared) >= LEAST_SHARED_WORDS and set(shared) != {"#"}
    return first == second or (is_long_text and longer[-len(shared) :] == shared)


def _described(unit: str) -> str:
    return f"the unit {unit!r}" if unit else "no unit"
