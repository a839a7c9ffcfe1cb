"""A study's findings in plain words, for `status` and the report.

Each section is a list of lines. A line that begins with spaces belongs to the one before it.
"""

import math
from collections.abc import Sequence

import numpy as np

from ..analysis.reporting import LARGEST_CLAIM, Accuracy
from ..common.wording import counted, with_error, written
from ..record.goals import Limit
from ..study.finding_types import (
    Best,
    Constraint,
    Estimate,
    Findings,
    FrontPoint,
    ModelCheck,
    Point,
    Recommendation,
    Trend,
)
from .fit import fit_lines

MOST_LISTED = 20  # ids, points of a front or parameters
LEAST_RELATEDNESS = 0.3  # in size, at which a related study is called alike or opposite
RESULTS_FOR_RELATEDNESS = 10  # with fewer, a smaller size shows nothing
LOPSIDED = 0.1  # of an interval's half width; if its middle is further from the mean, both ends are written

# The significant digits that numbers are written with.
EXACT_DIGITS = 10
LISTED_DIGITS = 6
ESTIMATED_DIGITS = 4
GAIN_DIGITS = 2

TREND_LINES = {
    Trend.UNKNOWN: "too early for a trend: {since}",
    Trend.IMPROVING: "still improving: {since}",
    Trend.NEGLIGIBLE: "not improving lately: {since}, and that gained little",
    Trend.REPEATED: "not improving lately: {since}, and that only repeated earlier settings",
    Trend.STALLED: "not improving lately: {since}",
}


def status_text(findings: Findings) -> str:
    """Return all sections, as `status` prints them."""
    sections = (fit_lines, count_lines, result_lines, model_lines, related_lines, progress_lines)
    lines = [line for section in sections for line in section(findings)]
    return "".join(f"{line}\n" for line in lines)


def count_lines(findings: Findings) -> list[str]:
    """Return the goals, and how many points have been evaluated, are pending or are excluded."""
    lines = [
        ", ".join([findings.algorithm, *_goals(findings)]),
        f"evaluations: {findings.evaluations} ({findings.failures} failed)",
        _pending_line([pending.id for pending in findings.pending]),
    ]
    if findings.fixed:
        held = ", ".join(f"{name} = {written(value, EXACT_DIGITS)}" for name, value in findings.fixed.items())
        lines.insert(1, f"only for {held}; the model has learned from the other results too")
    if findings.exclusions:
        ids = list(findings.exclusions)
        first_reason = findings.exclusions[ids[0]]
        lines.append(f"outside the space, so never the best: {_ids(ids)} ({first_reason})")
    return lines


def result_lines(findings: Findings) -> list[str]:
    """Return the best result and the recommendation, or the front of several objectives."""
    if findings.has_several_objectives:
        lines = _front_lines("front", findings.front, LISTED_DIGITS)
        if findings.predicted_front is not None:
            title = "the results are noisy; the front by predicted values"
            lines += _front_lines(title, findings.predicted_front, ESTIMATED_DIGITS)
        return lines
    best_lines = ["best: none yet"] if findings.best is None else _best_lines(findings.best, findings.constraints)
    if findings.recommendation is None:
        return best_lines
    return [
        *best_lines,
        *_recommendation_lines(findings.recommendation, findings.best, has_model=bool(findings.models)),
        *_expected_constraint_lines(findings.constraints),
    ]


def model_lines(findings: Findings) -> list[str]:
    """Return how well each outcome is predicted, what matters for it, and which results are doubted."""
    lines = []
    for check in findings.models:
        lines += _check_lines(check, is_alone=len(findings.models) == 1)
    return lines


def related_lines(findings: Findings) -> list[str]:
    """Return how far each related study agrees with this one, and what cannot be used of it."""
    lines = []
    for study in findings.related:
        if study.relatedness >= LEAST_RELATEDNESS:
            verdict = "alike"
        elif study.relatedness <= -LEAST_RELATEDNESS:
            verdict = "opposite"
        elif findings.evaluations - findings.failures < RESULTS_FOR_RELATEDNESS:
            verdict = "too early to tell"
        else:
            verdict = "little in common so far"
        size = counted(study.results, "result")
        lines.append(f"related: {study.name} ({size}), relatedness {study.relatedness:z.2f}: {verdict}")
        lines += _indented(study.remarks)
    return lines


def progress_lines(findings: Findings) -> list[str]:
    """Return whether the search is still improving, and whether more experiments would pay."""
    progress = findings.progress
    if progress is None:
        return []
    promise = ""
    if progress.expected_gain is not None and progress.expected_gain > 0:
        promise = f" (the model expects the best next one to gain about {written(progress.expected_gain, GAIN_DIGITS)})"
    if not progress.is_likely_to_pay:
        verdict = "are unlikely to pay"
    elif progress.trend is Trend.IMPROVING and promise:
        verdict = "are likely to pay"
    else:
        verdict = "may still pay"
    event = "front grew" if findings.has_several_objectives else "best"
    since = f"{counted(progress.evaluations_since_best, 'evaluation')} since the {event}"
    return [TREND_LINES[progress.trend].format(since=since), f"more experiments {verdict}{promise}"]


def _goals(findings: Findings) -> list[str]:
    goals = []
    for objective in findings.objectives:
        goal = "maximizing" if objective.is_maximized else "minimizing"
        if objective.target is not None:
            goal = f"aiming at {objective.name} = {written(objective.target, EXACT_DIGITS)}"
        elif objective.is_named or findings.has_several_objectives:
            goal += f" {objective.name}"
        goals.append(goal)
    return goals


def _pending_line(ids: Sequence[int]) -> str:
    if not ids:
        return "pending: 0"
    return f"pending: {len(ids)} ({_ids(ids)}; `ask --pending` lists {_pronoun(ids)})"


def _ids(ids: Sequence[int]) -> str:
    if len(ids) == 1:
        return f"id {ids[0]}"
    listed = [str(id_) for id_ in ids[:MOST_LISTED]]
    if len(ids) > MOST_LISTED:
        listed.append("...")
    return "ids " + ", ".join(listed)


def _pronoun(ids: Sequence[int]) -> str:
    return "it" if len(ids) == 1 else "them"


def _settings(point: Point, digits: int) -> list[str]:
    """Return "name = value" for a candidate's notes, and then for each parameter."""
    cells = {**point.candidate_notes, **point.settings}
    return [f"{name} = {written(value, digits)}" for name, value in cells.items()]


def _indented(lines: Sequence[str]) -> list[str]:
    return [f"  {line}" for line in lines]


def _interval(estimate: Estimate) -> str:
    """Write "60.8 ± 1.5" or, for an interval that a bound or a skew has made lopsided, "98.8, from 95.2 to 100.0"."""
    half_width = estimate.high / 2 - estimate.low / 2
    middle = estimate.low + half_width
    if abs(middle - estimate.mean) <= LOPSIDED * half_width and not estimate.reaches_bound:
        return with_error(estimate.mean, half_width)
    values = (estimate.mean, estimate.low, estimate.high)
    mean, low, high = (with_error(value, half_width).partition(" ± ")[0] for value in values)
    return f"{mean}, from {low} to {high}"


def limit_text(limit: Limit) -> str:
    """Write a range in words, such as "at least 6 and at most 8"."""
    if limit.low == limit.high:
        return f"exactly {written(limit.low)}"
    ends = []
    if limit.low is not None:
        ends.append(f"at least {written(limit.low)}")
    if limit.high is not None:
        ends.append(f"at most {written(limit.high)}")
    return " and ".join(ends)


def _best_lines(best: Best, constraints: Sequence[Constraint]) -> list[str]:
    heading = f"best: {written(best.value, EXACT_DIGITS)} (id {best.id})"
    if best.is_undecided:
        heading += ", but it is not known to meet the constraints"
    elif not best.is_feasible:
        heading += ", but it breaks a constraint"
    details = _settings(best.point, EXACT_DIGITS)
    for constraint in constraints:
        if math.isnan(constraint.at_best):
            details.append(f"{constraint.name} was not measured ({limit_text(constraint.limit)})")
        else:
            details.append(
                f"measured {constraint.name}: {written(constraint.at_best)} ({limit_text(constraint.limit)})"
            )
    for name, value in list(best.other_outcomes.items())[:MOST_LISTED]:
        details.append(f"measured {name}: {written(value)}")
    if best.replicates > 1:
        details.append(f"mean of its {best.replicates} replicates: {written(best.replicate_mean)}")
    return [heading, *_indented(details)]


def _recommendation_lines(recommendation: Recommendation, best: Best | None, *, has_model: bool) -> list[str]:
    estimate = recommendation.estimate
    digits = ESTIMATED_DIGITS
    if estimate is None:
        expectation = "repeat them before you rely on it" if has_model else "too few results for an uncertainty"
    elif estimate.is_exact:
        expectation = "the results are exact"
        digits = EXACT_DIGITS
    else:
        expectation = f"expect {_interval(estimate)} (95%)"

    if best is not None and recommendation.point.settings == best.point.settings:
        return [f"recommendation: those settings; {expectation}"]
    if estimate is not None and estimate.is_exact:
        expectation = f"expect {written(estimate.mean, EXACT_DIGITS)}; {expectation}"
    return [f"recommendation: {expectation}", *_indented(_settings(recommendation.point, digits))]


def _expected_constraint_lines(constraints: Sequence[Constraint]) -> list[str]:
    lines = []
    for constraint in constraints:
        estimate = constraint.estimate
        if estimate is None or estimate.is_exact or estimate.probability is None:
            continue
        chance = f"{estimate.probability:.0%}"
        if estimate.probability > LARGEST_CLAIM:
            chance = f"over {LARGEST_CLAIM:.0%}"
        limit = limit_text(constraint.limit)
        lines.append(f"{constraint.name}: expect {_interval(estimate)}; the chance that it is {limit} is {chance}")
    return _indented(lines)


def _front_lines(title: str, front: Sequence[FrontPoint], digits: int) -> list[str]:
    """List the points of a front. If they are too many, list some that are spread evenly along it."""
    heading = f"{title}: {counted(len(front), 'point')}"
    if len(front) > MOST_LISTED:
        heading += f", {MOST_LISTED} of them shown"
    details = []
    for place in np.linspace(0, len(front) - 1, min(len(front), MOST_LISTED)).astype(int):
        member = front[place]
        values = ", ".join(f"{name} = {written(value, digits)}" for name, value in member.values.items())
        settings = ", ".join(_settings(member.point, LISTED_DIGITS))
        details.append(f"id {member.id}: {values} at {settings}")
    return [heading, *_indented(details)]


def _check_lines(check: ModelCheck, *, is_alone: bool) -> list[str]:
    """The only modelled outcome is not called by its name."""
    subject = "the results" if is_alone else check.name
    lines = [f"the model predicts {subject} {check.accuracy.rating}: {_explained(check.accuracy)}"]

    if check.importances is None:
        lines.append("  so it cannot say what matters; more results or replicates may help")
    else:
        ranked = sorted(check.importances, key=check.importances.__getitem__, reverse=True)
        shares = ", ".join(f"{name} {check.importances[name]:.0%}" for name in ranked[:MOST_LISTED])
        heading = "what matters" if is_alone else f"what matters for {check.name}"
        lines.append(f"{heading}: {shares}")

    if check.doubted:
        advice = f"repeat {_pronoun(check.doubted)} to be sure"
        lines.append(f"doubted: {_ids(check.doubted)}, far from what the other results predict; {advice}")
    return lines


def _explained(accuracy: Accuracy) -> str:
    """Put the R² of the validation plot into words."""
    words = f"it explains {max(accuracy.shown_r2, 0):.0%} of the variation in results that it has not seen"
    if accuracy.shown_r2 < 0:
        words += f" (R² = {accuracy.shown_r2:.2f})"
    if accuracy.shown_log_r2 is not None:
        words += f"; on the log scale by which it is rated, R² = {accuracy.shown_log_r2:.2f}"
    return words
