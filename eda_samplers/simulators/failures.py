"""Counts failed evaluations, and tells a faulty command from points that are merely bad."""

import re
from collections import Counter

from .answers import Answer

EARLY_FAILURES = 5  # so many alike before any success are taken for a fault of the command
_NUMBERS = re.compile(r"[-+]?\d[\d.]*(e[-+]?\d+)?")


class Failures:
    """The failures of one loop.

    Attributes:
        causes: Why each failed evaluation failed, by id, in the order in which they finished.
        first_success: The id of the first evaluation that succeeded.
        is_misdeclared: Whether the first evaluation has failed for a fault of a declaration.
    """

    def __init__(self) -> None:
        self.causes: dict[int, str] = {}
        self.first_success: int | None = None
        self.is_misdeclared = False

    def add(self, id_: int, answer: Answer) -> None:
        """Count a finished evaluation. Adding it again changes nothing."""
        if answer.problem:
            if not self.causes:
                self.is_misdeclared = answer.is_misdeclared
            self.causes[id_] = answer.problem
        elif self.first_success is None:
            self.first_success = id_

    def counts(self) -> dict[str, int]:
        """Return how often each cause has occurred, with the most frequent first."""
        return dict(Counter(self.causes.values()).most_common())

    def are_all_alike(self, least: int = EARLY_FAILURES) -> bool:
        """Return whether all evaluations, at least so many, have failed in the same words but for their numbers."""
        if self.first_success is not None or len(self.causes) < least:
            return False
        return len(set(map(without_numbers, self.causes.values()))) == 1


def without_numbers(text: str) -> str:
    """Return what messages that differ only in their numbers have in common."""
    return _NUMBERS.sub("", text)
