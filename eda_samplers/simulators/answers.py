"""What a simulation gave, and how the answers of a point's scenarios become one."""

import math
from dataclasses import dataclass, field, replace
from pathlib import Path

from ..common.arrays import Array
from ..common.wording import counted, written
from ..record.goals import Goals
from .reading.text import Line
from .scenarios import combined_values


@dataclass(frozen=True)
class Answer:
    """The results of a simulation, or of all those of one point.

    Attributes:
        folder: The folder with its output. For several, it is that of the first one that failed, or of the first.
        scenario: The label of the scenario that the folder and the `lines` belong to.
        values: The results by name. One that failed is NaN or missing.
        residuals: The residuals of a fit.
        prediction: What they were computed from, if the simulator did not give them as they are.
        lines: The line that each result came from.
        remarks: What the user should know about how they were read.
        problem: Why it failed. It is empty after a success.
        is_misdeclared: Whether the problem lies in a declaration, so that every other point would have it too.
    """

    folder: Path
    scenario: str = ""
    values: dict[str, float] = field(default_factory=dict)
    residuals: list[float] | None = None
    prediction: Array | None = field(default=None, compare=False)
    lines: dict[str, Line] = field(default_factory=dict)
    remarks: tuple[str, ...] = ()
    problem: str = ""
    is_misdeclared: bool = False

    def sources(self) -> list[str]:
        """Return each value that was read, with its line."""
        if self.residuals is not None:
            return [f"{counted(len(self.residuals), 'residual')} from {self.lines['residuals']}"]
        return [f"{name} = {written(self.values[name], 15)} from {line}" for name, line in self.lines.items()]


def scenario_outcome(name: str, scenario: str) -> str:
    """Return the name under which one scenario's value of a result is kept."""
    return f"{name}[{scenario}]"


def checked(answer: Answer, outcomes: list[str]) -> Answer:
    """Return an answer with all these outcomes, and with NaN and a cause for any that is not finite.

    A fit's only outcome is the sum of the squares of its residuals.
    """
    values = dict.fromkeys(outcomes, math.nan) | answer.values
    if answer.residuals is not None:
        values[outcomes[0]] = sum(residual * residual for residual in answer.residuals)
    values = {name: value if math.isfinite(value) else math.nan for name, value in values.items()}
    problem = answer.problem
    if not problem and any(math.isnan(values[name]) for name in outcomes):
        problem = "its result is not finite"
    return replace(answer, values=values, problem=problem)


def combined(answers: list[Answer], goals: Goals, use_mean: bool) -> Answer:
    """Return the answer of a point from the checked ones of its scenarios, each of whose values it also has.

    It fails if one of them does. The residuals of a fit follow one another, so that all scenarios are fitted at once.
    """
    if not answers[0].scenario:
        return answers[0]
    each = {
        scenario_outcome(name, answer.scenario): answer.values.get(name, math.nan)
        for name in dict.fromkeys(name for answer in answers for name in answer.values)
        for answer in answers
    }
    remarks = tuple(remark for answer in answers for remark in answer.remarks)
    failed = [answer for answer in answers if answer.problem]
    if failed:
        values = dict.fromkeys(goals.outcomes, math.nan) | each
        problem = f"scenario {failed[0].scenario}: {failed[0].problem}"
        return replace(failed[0], values=values, residuals=None, remarks=remarks, problem=problem)
    if answers[0].residuals is not None:
        residuals = [residual for answer in answers for residual in answer.residuals or ()]
        return checked(replace(answers[0], values=each, residuals=residuals, remarks=remarks), list(goals.outcomes))
    values = combined_values([answer.values for answer in answers], goals, use_mean) | each
    return replace(answers[0], values=values, remarks=remarks)
