"""Counts failed evaluations, and tells a faulty command from points that are merely bad."""

import re
from collections import Counter

EARLY_FAILURES = 5  # so many alike before any success are taken for a fault of the command
_NUMBERS = re.compile(r"[-+]?\d[\d.]*(e[-+]?\d+)?")


class Failures:
    """The failures of one loop.

    Attributes:
        causes: Why each failed evaluation failed, by id, in the order in which they finished.
        first_success: The id of the first evaluation that succeeded.
    """

    def __init__(self) -> None:
        self.causes: dict[int, str] = {}
        self.first_success: int | None = None

    def add(self, id_: int, problem: str) -> None:
        """Count a finished evaluation, whose `problem` is empty if it succeeded. Adding it again changes nothing."""
        if problem:
            self.causes[id_] = problem
        elif self.first_success is None:
            self.first_success = id_

    def counts(self) -> dict[str, int]:
        """Return how often each cause has occurred, with the most frequent first."""
        return dict(Counter(self.causes.values()).most_common())

    def are_all_alike(self, least: int = EARLY_FAILURES) -> bool:
        """Return whether all evaluations, at least so many, have failed in the same words but for their numbers."""
        if self.first_success is not None or len(self.causes) < least:
            return False
        return len({_NUMBERS.sub("", cause) for cause in self.causes.values()}) == 1
