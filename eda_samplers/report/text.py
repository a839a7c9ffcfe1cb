"""A run's findings in plain words, for `status` and the report."""

from typing import Any, NamedTuple

import numpy as np

from ..common.wording import counted, with_error, written
from ..record.columns import candidate_columns
from ..record.record import Record

SHOWN = 20  # pending ids, points of a front, parameters


class Sections(NamedTuple):
    """Lines of text. One that begins with spaces belongs to the one before it."""

    counts: list[str]
    best: list[str]
    model: list[str]
    outlook: list[str]


def advice_lines(record: Record, facts: dict[str, Any]) -> Sections:
    objectives = record.goals.objectives
    names = objectives.labels("result") if objectives.names or len(objectives) > 1 else [""]
    goals = [
        f"{'maximizing' if up else 'minimizing'} {name}".strip()
        for up, name in zip(objectives.maximize, names, strict=True)
    ]
    ids = [point["id"] for point in facts["pending"]]
    counts = [
        ", ".join([facts["algorithm"], *goals]),
        f"evaluations: {facts['evaluations']} ({facts['failed']} failed)",
        f"pending: {len(ids)}"
        + f" ({_ids(ids)}; `ask --pending` lists {'it' if len(ids) == 1 else 'them'})" * bool(ids),
    ]
    if excluded := facts["excluded"]:
        counts.append(f"outside the space, so never the best: {_ids(list(excluded))} ({next(iter(excluded.values()))})")
    if "front" in facts:
        best = _front_lines(record, "front", facts["front"])
        if "predicted_front" in facts:
            best += _front_lines(
                record, "the results are noisy; the front by predicted values", facts["predicted_front"]
            )
    else:
        best = _best_lines(record, facts)
    return Sections(counts, best, _model_lines(facts), _outlook_lines(facts))


def _ids(ids: list[int]) -> str:
    return ("id " if len(ids) == 1 else "ids ") + ", ".join([*map(str, ids[:SHOWN]), *["..."] * (len(ids) > SHOWN)])


def _settings(record: Record, point: dict[str, Any], digits: int) -> list[str]:
    """With the name that a candidate may have."""
    settings = {name: point[name] for name in record.space.names if name in point}
    if record.candidate_notes:
        named = candidate_columns(record, record.space.to_rows(settings, strict=False)[0])
        settings = {name: cells[0] for name, cells in named.items() if cells[0] != ""} | settings
    return [f"{name} = {written(value, digits)}" for name, value in settings.items()]


def _best_lines(record: Record, facts: dict[str, Any]) -> list[str]:
    if (best := facts["best"]) is None:
        return ["best: none yet"]
    lines = [
        f"best: {written(best['result'], 10)} (id {best['id']})"
        + ", but it breaks a constraint" * (not facts["feasible"])
    ]
    lines += [f"  {each}" for each in _settings(record, best, 10)]
    constraints = facts["constraints"]
    lines += [f"  measured {name}: {written(each['at_best'])} ({_limit(each)})" for name, each in constraints.items()]
    if (replicates := facts["replicates_of_best"])["count"] > 1:
        lines.append(f"  mean of its {replicates['count']} replicates: {written(replicates['mean'])}")

    advice = facts["recommendation"]
    if advice["deviation"] == 0:
        expected = "the results are exact"
    elif advice["deviation"] is not None:
        expected = f"expect {with_error(advice['expected'], 1.96 * advice['deviation'])} (95%)"
    else:
        expected = "repeat them before you rely on it" if facts["models"] else "too few results for an uncertainty"
    if all(best.get(name) == value for name, value in advice["settings"].items()):
        lines.append(f"recommendation: those settings; {expected}")
    else:
        lines += [
            f"recommendation: {expected}",
            *(f"  {each}" for each in _settings(record, advice["settings"], 4 + 6 * (advice["deviation"] == 0))),
        ]
    for name, each in constraints.items():
        if each["deviation"]:
            chance = "over 99%" if each["probability"] > 0.99 else f"{each['probability']:.0%}"
            expected = with_error(each["expected"], 1.96 * each["deviation"])
            lines.append(f"  {name}: expect {expected}; the chance that it is {_limit(each)} is {chance}")
    return lines


def _limit(constraint: dict[str, Any]) -> str:
    ends = (("at least", constraint["low"]), ("at most", constraint["high"]))
    return " and ".join(f"{words} {written(end)}" for words, end in ends if end is not None)


def _front_lines(record: Record, title: str, front: list[dict[str, Any]]) -> list[str]:
    lines = [f"{title}: {counted(len(front), 'point')}" + f", {SHOWN} of them shown" * (len(front) > SHOWN)]
    for index in np.linspace(0, len(front) - 1, min(len(front), SHOWN)).astype(int):
        point = front[index]
        values = ", ".join(
            f"{name} = {written(point[name], 6 if title == 'front' else 4)}"
            for name in record.goals.objectives.labels("result")
        )
        lines.append(f"  id {point['id']}: {values} at {', '.join(_settings(record, point, 6))}")
    return lines


def _model_lines(facts: dict[str, Any]) -> list[str]:
    lines = []
    for name, check in facts["models"].items():
        subject = name if len(facts["models"]) > 1 else "the results"
        share = (
            f"it explains {min(max(check['explained'], 0), 0.99):.0%} of the variation in results that it has not seen"
        )
        lines.append(f"the model predicts {subject} {check['rating']}: {share}")
        if check["importances"] is None:
            lines.append("  so it cannot say what matters; more results or replicates may help")
        else:
            ranked = sorted(check["importances"].items(), key=lambda pair: -pair[1])[:SHOWN]
            shares = ", ".join(f"{parameter} {each:.0%}" for parameter, each in ranked)
            lines.append(
                f"what matters for {name}: {shares}" if len(facts["models"]) > 1 else f"what matters: {shares}"
            )
        if doubted := check["doubted"]:
            them = "it" if len(doubted) == 1 else "them"
            lines.append(f"doubted: {_ids(doubted)}, far from what the other results predict; repeat {them} to be sure")
    return lines


def _outlook_lines(facts: dict[str, Any]) -> list[str]:
    if facts["improving"] is None:
        return []
    trend = "still improving" if facts["improving"] and facts["likely_to_pay"] else "not improving lately"
    event = "front grew" if "front" in facts else "best"
    lines = [f"{trend}: {counted(facts['evaluations_since_best'], 'evaluation')} since the {event}"]
    gain = facts.get("expected_gain")
    promise = f" (the model expects the best next one to gain about {written(gain, 2)})" if gain and gain > 0 else ""
    if not facts["likely_to_pay"]:
        return [*lines, f"more experiments are unlikely to pay{promise}"]
    if facts["improving"] and promise:
        return [*lines, f"more experiments are likely to pay{promise}"]
    return [*lines, f"more experiments may still pay{promise}"]
