"""What the loop reports while it runs, and when it has ended."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..fitting.summary import FitSummary
from .inputs import FilledFile


@dataclass(frozen=True)
class Note:
    """Something that the user should know, and that stops nothing."""

    text: str


@dataclass(frozen=True)
class Progress:
    """The state of the run after results were saved.

    Attributes:
        evaluations: The number of results, earlier ones included.
        budget: The number to stop at.
        failures: The number of evaluations that have failed in this loop.
        best_value: The best value of a single objective, or None if there are several.
        front_size: The number of results on the front.
    """

    evaluations: int
    budget: int
    failures: int
    best_value: float | None
    front_size: int


@dataclass(frozen=True)
class Unsaved:
    """A result that could not be put into the run, and so must be shown.

    Attributes:
        id: The id of its point.
        settings: What the simulator was given.
        values: The results that the goals use, by name.
        reason: Why it is not in the run.
        folder: The folder with its output, which is kept.
    """

    id: int
    settings: dict[str, Any]
    values: dict[str, float]
    reason: str
    folder: Path


@dataclass(frozen=True)
class Prepared:
    """The input of a dry run's simulation, before it starts.

    Attributes:
        settings: The point.
        scenario: The label of its scenario, which is empty if there are none.
        command: The filled command.
        files: The filled files.
        is_first: Whether it is the first scenario. The files of a later one have that one's texts as their templates.
    """

    settings: dict[str, Any]
    scenario: str
    command: list[str]
    files: list[FilledFile]
    is_first: bool


Event = Note | Progress | Unsaved | Prepared
Listener = Callable[[Event], None]


@dataclass(frozen=True)
class Summary:
    """How a loop has ended.

    Attributes:
        evaluations: The number of results, earlier ones included.
        failures: How often each cause has made an evaluation of this loop fail, with the most frequent first.
        stopped_early: Whether it stopped because more evaluations are unlikely to pay.
        running_elsewhere: The number of evaluations that other loops on the same run still have under way.
        fit: The fitted parameters, if their errors were measured.
    """

    evaluations: int
    failures: dict[str, int]
    stopped_early: bool
    running_elsewhere: int
    fit: FitSummary | None
