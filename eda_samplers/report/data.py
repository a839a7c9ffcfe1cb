"""A study's findings as the data that `status --json` prints. Programs read it, so a key is never removed."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

from ..study.finding_types import Best, Constraint, Estimate, Findings, FrontPoint, ModelCheck, Progress
from .fit import fit_data


def status_data(findings: Findings) -> dict[str, Any]:
    """Return the findings as dicts, lists and plain values."""
    directions = [objective.is_maximized for objective in findings.objectives]
    data: dict[str, Any] = {
        "algorithm": findings.algorithm,
        "maximize": directions if findings.has_several_objectives else directions[0],
        "evaluations": findings.evaluations,
        "failed": findings.failures,
        "best": None,
        "recommendation": None,
        "importances": findings.importances,
        **_progress(findings.progress),
        "pending": [{"id": pending.id, **pending.point.settings} for pending in findings.pending],
        "models": {check.name: _model(check) for check in findings.models},
        "excluded": findings.exclusions,
    }
    targets = {objective.name: objective.target for objective in findings.objectives if objective.target is not None}
    if targets:
        data["targets"] = targets
    if findings.related:
        data["related"] = [asdict(study) for study in findings.related]
    if findings.fixed:
        data["fixed"] = findings.fixed
    if findings.fit is not None:
        data["fit"] = fit_data(findings.fit)
    if findings.has_several_objectives:
        data["front"] = _front(findings.front)
    if findings.predicted_front is not None:
        data["predicted_front"] = _front(findings.predicted_front)
    if findings.best is not None:
        data |= _best(findings.best)
    if findings.recommendation is not None:
        data["constraints"] = {constraint.name: _constraint(constraint) for constraint in findings.constraints}
        recommendation = findings.recommendation
        data["recommendation"] = {"settings": recommendation.point.settings, **_estimate(recommendation.estimate)}
    if findings.progress is not None and not findings.has_several_objectives:
        data["expected_gain"] = findings.progress.expected_gain
    return data


def _progress(progress: Progress | None) -> dict[str, Any]:
    if progress is None:
        return {"likely_to_pay": None, "evaluations_since_best": None, "improving": None, "trend": None}
    return {
        "likely_to_pay": progress.is_likely_to_pay,
        "evaluations_since_best": progress.evaluations_since_best,
        "improving": progress.is_best_recent,
        "trend": progress.trend.value,
    }


def _model(check: ModelCheck) -> dict[str, Any]:
    return {
        "rating": check.accuracy.rating,
        "explained": check.accuracy.transformed_r2,
        "r2": check.accuracy.r2,
        "coverage": check.accuracy.coverage,
        "doubted": list(check.doubted),
        "importances": check.importances,
    }


def _front(front: Sequence[FrontPoint]) -> list[dict[str, Any]]:
    return [{"id": member.id, **member.point.settings, **member.values} for member in front]


def _best(best: Best) -> dict[str, Any]:
    return {
        "best": {"id": best.id, **best.point.settings, "result": best.value},
        "other_outcomes": best.other_outcomes,
        "feasible": best.is_feasible,
        "replicates_of_best": {"count": best.replicates, "mean": best.replicate_mean},
    }


def _constraint(constraint: Constraint) -> dict[str, Any]:
    return {
        "low": constraint.limit.low,
        "high": constraint.limit.high,
        "at_best": constraint.at_best,
        **_estimate(constraint.estimate),
    }


def _estimate(estimate: Estimate | None) -> dict[str, Any]:
    if estimate is None:
        return {"expected": None, "deviation": None}
    data: dict[str, Any] = {"expected": estimate.mean, "deviation": estimate.deviation}
    if not estimate.is_exact:
        data["interval"] = [estimate.low, estimate.high]
    if estimate.probability is not None:
        data["probability"] = estimate.probability
    return data
