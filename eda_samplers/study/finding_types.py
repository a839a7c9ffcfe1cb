"""The types of a study's findings. They hold plain Python values in the user's units, and no model."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import Enum
from typing import Any

from ..analysis.reporting import Accuracy
from ..fitting.summary import FitSummary
from ..record.goals import Limit


@dataclass(frozen=True)
class Objective:
    """An outcome to improve.

    Attributes:
        name: Its heading in sheets.
        is_named: Whether the user chose that name.
        is_maximized: Whether larger values are better.
        target: The value that is wanted, if there is one.
    """

    name: str
    is_named: bool
    is_maximized: bool
    target: float | None = None


@dataclass(frozen=True)
class Point:
    """A point of the space.

    Attributes:
        settings: The value of each active parameter, by name.
        candidate_notes: The further cells, such as a name, that a sheet of candidates has for this point.
    """

    settings: Mapping[str, Any]
    candidate_notes: Mapping[str, Any]


@dataclass(frozen=True)
class PendingPoint:
    """A point that was asked for and has no result yet."""

    id: int
    point: Point


@dataclass(frozen=True)
class FrontPoint:
    """A result on a front, with the measured or the predicted value of each objective by name."""

    id: int
    point: Point
    values: Mapping[str, float]


@dataclass(frozen=True)
class Best:
    """The best result of a single objective.

    Attributes:
        is_feasible: Whether it meets every constraint. If not, no result is known to.
        is_undecided: Whether it breaks none, but lacks a measurement that one needs.
        other_outcomes: What else was measured with it, by name.
        replicates: The number of successful results at its settings, itself included.
        replicate_mean: Their mean value.
    """

    id: int
    point: Point
    value: float
    is_feasible: bool
    replicates: int
    replicate_mean: float
    is_undecided: bool = False
    other_outcomes: Mapping[str, float] = field(default_factory=dict)


@dataclass(frozen=True)
class Estimate:
    """What the true value of an outcome is believed to be at one point.

    Attributes:
        mean: The expected value.
        deviation: Its standard deviation, without the noise of a measurement. It is zero for an exact result.
        low: The lower end of its 95% interval.
        high: The upper end.
        reaches_bound: Whether one of these ends is at or near a bound of the outcome.
        probability: For a constraint, the probability that the value is within its limit.
    """

    mean: float
    deviation: float
    low: float
    high: float
    reaches_bound: bool = False
    probability: float | None = None

    @property
    def is_exact(self) -> bool:
        return self.deviation == 0


@dataclass(frozen=True)
class Recommendation:
    """The point to use, and what to expect of it. There is no estimate if the results do not support one."""

    point: Point
    estimate: Estimate | None


@dataclass(frozen=True)
class Constraint:
    """How a constraint stands.

    Attributes:
        at_best: The value that was measured with the best result, or NaN if none was.
        estimate: The value to expect at the recommendation, if the results support an estimate.
    """

    name: str
    limit: Limit
    at_best: float
    estimate: Estimate | None


@dataclass(frozen=True)
class ModelCheck:
    """How well the model predicts one objective or constraint, and what it has learned.

    Attributes:
        accuracy: The result of its cross-validation.
        doubted: The ids of the results that the others contradict, the most doubtful first.
        importances: Each parameter's share of the predicted variation, or None if the model predicts poorly.
    """

    name: str
    accuracy: Accuracy
    doubted: tuple[int, ...]
    importances: Mapping[str, float] | None


@dataclass(frozen=True)
class Related:
    """A related study.

    Attributes:
        results: The number of its results.
        relatedness: From -1 (opposite) to 1 (alike), as in `Optimizer.relatedness`.
        remarks: What cannot be used of it.
    """

    name: str
    results: int
    relatedness: float
    remarks: tuple[str, ...]


class Trend(Enum):
    """What the recent results have achieved."""

    UNKNOWN = "unknown"  # there is only one result
    IMPROVING = "improving"
    NEGLIGIBLE = "negligible"  # the best is recent, but hardly better than the earlier results
    REPEATED = "repeated"  # the best is recent, but only a luckier measurement of earlier settings
    STALLED = "stalled"


@dataclass(frozen=True)
class Progress:
    """Whether to go on.

    Attributes:
        evaluations_since_best: The number of results after the best, or after the latest one on the front.
        is_best_recent: Whether that number is below 10 + 5 D, for D parameters.
        trend: What the recent results have achieved.
        is_likely_to_pay: Whether the stopping rule advises more evaluations.
        expected_gain: What the best next evaluation is expected to gain, if the model can be believed.
    """

    evaluations_since_best: int
    is_best_recent: bool
    trend: Trend
    is_likely_to_pay: bool
    expected_gain: float | None


@dataclass(frozen=True)
class Findings:
    """What a study has found, and how sure that is.

    Attributes:
        algorithm: The name of the algorithm.
        objectives: The outcomes to improve.
        free_parameters: The number of parameters that are not fixed.
        evaluations: The number of results, failures included.
        failures: The number of failures.
        pending: The points that await a result, oldest first.
        exclusions: By id, why a result lies outside the space, and so cannot become the best.
        best: The best result. It is None before any success, and with several objectives.
        recommendation: The point to use, if the run has one objective and a success.
        constraints: How each constraint stands, if there is a recommendation.
        front: The best feasible trade-offs of several objectives.
        predicted_front: The front by the model's values, if the results are noisy.
        models: A check of each objective and constraint that has enough results for a model.
        importances: The parameters' shares, averaged over the objectives, if each objective has them.
        progress: Whether to go on. It is None before any success.
        fit: The parameters of a fit with their errors, if those were measured at the best result.
        has_outdated_fit: Whether they were measured, but the best result or the space has changed since.
        related: The earlier studies that the search learns from.
        fixed: The values that these findings are for, if some parameters are held. Only the results that have them are
            counted and ranked, but the models have learned from all.
    """

    algorithm: str
    objectives: tuple[Objective, ...]
    free_parameters: int
    evaluations: int
    failures: int
    pending: tuple[PendingPoint, ...]
    exclusions: Mapping[int, str]
    best: Best | None
    recommendation: Recommendation | None
    constraints: tuple[Constraint, ...]
    front: tuple[FrontPoint, ...]
    predicted_front: tuple[FrontPoint, ...] | None
    models: tuple[ModelCheck, ...]
    importances: Mapping[str, float] | None
    progress: Progress | None
    fit: FitSummary | None = None
    has_outdated_fit: bool = False
    related: tuple[Related, ...] = ()
    fixed: Mapping[str, Any] = field(default_factory=dict)

    @property
    def has_several_objectives(self) -> bool:
        return len(self.objectives) > 1


@dataclass(frozen=True)
class ResultRow:
    """One result in a `ResultsTable`. A cell that holds NaN stands for a failure."""

    id: int
    cells: tuple[Any, ...]
    is_best: bool


@dataclass(frozen=True)
class ResultsTable:
    """Every result in the order told, with the columns that an exported sheet has."""

    headings: tuple[str, ...]
    rows: tuple[ResultRow, ...]
