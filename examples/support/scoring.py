"""COCO's measure of a run: how many evaluations it needed to reach each of 51 targets."""

import contextlib
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

TARGETS = np.logspace(2, -8, 51)


class Finished(BaseException):
    """Stops a solver from inside its objective. Not an Exception, which some solvers swallow."""


class Scored:
    """An objective that notes when each target is first reached, and ends the run at the budget or the last target."""

    def __init__(self, function: Callable[[Any], float], optimum: float, budget: int) -> None:
        self.function, self.optimum, self.budget = function, optimum, budget
        self.evaluations = 0
        self.reached: list[int] = []

    def __call__(self, x: Any) -> float:
        if self.evaluations >= self.budget or len(self.reached) == len(TARGETS):
            raise Finished
        value = self.function(x)
        self.evaluations += 1
        while len(self.reached) < len(TARGETS) and value - self.optimum <= TARGETS[len(self.reached)]:
            self.reached.append(self.evaluations)
        return value

    def run(self, solver: Callable[..., Any], *arguments: Any) -> list[int]:
        with contextlib.suppress(Finished):
            solver(self, *arguments)
        return self.reached


def share(runs: Iterable[list[int]], evaluations: float) -> float:
    """The share of all runs' targets that were reached within so many evaluations."""
    return float(np.mean([np.searchsorted(reached, evaluations, side="right") for reached in runs]) / len(TARGETS))
