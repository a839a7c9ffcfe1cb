"""The status command: what the run has found, how sure that is, and whether to go on."""

from argparse import Namespace
from typing import Any

import numpy as np

from ..analysis.front import front_of
from ..analysis.outlook import Outlook, outlook
from ..analysis.prediction import importances, predictors
from ..loading import load
from ..record.record import Record
from ..search.driver import Driver
from .export import with_history
from .output import as_json, point_records, write

SHOWN = 20  # pending ids, points of a front, parameters
LATELY = (5, 10)  # a search is improving if its best came within 5 D + 10 evaluations
LEAST_MODELLED = 4


def status(flags: Namespace) -> None:
    driver = load(flags.run).internals
    facts = _facts(driver)
    write(as_json(facts) if flags.json else "".join(f"{line}\n" for line in _lines(driver.record, facts)), None)


def _facts(driver: Driver) -> dict[str, Any]:
    record = with_history(driver.record)
    told, space, objectives, (ids, rows, _) = (
        record.told,
        record.space,
        record.settings.objectives,
        record.pending.table(),
    )
    since = len(told) - 1 - int(np.flatnonzero(np.isin(told.ids, record.best.ids))[-1]) if len(record.best) else None
    facts: dict[str, Any] = {
        "algorithm": record.settings.algorithm,
        "maximize": objectives.maximize[0] if len(objectives) == 1 else list(objectives.maximize),
        "evaluations": len(told),
        "failed": int(np.isnan(told.values).any(1).sum()),
        **dict.fromkeys(["best", "recommendation", "importances", "likely_to_pay"]),
        "evaluations_since_best": since,
        "improving": None if since is None else since < LATELY[0] * space.dimension + LATELY[1],
        "pending": point_records(space, ids, rows),
    }
    models = predictors(record) if space.dimension and np.isfinite(told.values).sum(0).min() >= LEAST_MODELLED else []
    if models:
        facts["importances"] = importances(record, models)
    if len(objectives) > 1:
        front = record.by_ids(front_of(record).ids.tolist())
        pairs = zip(point_records(space, front.ids, front.rows), front.values.tolist(), strict=True)
        facts["front"] = [
            point | dict(zip(objectives.labels("result"), values, strict=True)) for point, values in pairs
        ]
        facts["likely_to_pay"] = facts["improving"]
    elif len(record.best):
        twins = told.values[(told.rows == record.best.rows).all(1) & (told.violations < np.inf), 0]
        facts["best"] = point_records(space, record.best.ids, record.best.rows)[0] | {
            "result": record.best.values.item()
        }
        facts["feasible"] = record.best_key[0] == 0
        facts["replicates_of_best"] = {"count": len(twins), "mean": float(twins.mean())}
        row = driver.recommend()
        view = outlook(record, models[0], row) if models else Outlook(np.nan, np.nan, np.nan, True)
        settings = dict(zip(space.names, space.labels(row[0]), strict=True))
        facts["recommendation"] = {"settings": settings, "expected": view.expected, "deviation": view.deviation}
        facts["likely_to_pay"], facts["expected_gain"] = view.pays or not facts["feasible"], view.gain
    return facts


def _lines(record: Record, facts: dict[str, Any]) -> list[str]:
    objectives, ids = record.settings.objectives, [point["id"] for point in facts["pending"]]
    names = objectives.labels("result") if objectives.names or len(objectives) > 1 else [""]
    goals = [
        f"{'maximizing' if up else 'minimizing'} {name}".strip()
        for up, name in zip(objectives.maximize, names, strict=True)
    ]
    shown = ", ".join([*map(str, ids[:SHOWN]), *["..."] * (len(ids) > SHOWN)])
    lines = [
        ", ".join([facts["algorithm"], *goals]),
        f"evaluations: {facts['evaluations']} ({facts['failed']} failed)",
        f"pending: {len(ids)}" + f" (ids {shown}; `ask --pending` lists them)" * bool(ids),
        *(_front_lines(facts["front"], names) if "front" in facts else _best_lines(record, facts)),
    ]
    if facts["importances"]:
        ranked = sorted(facts["importances"].items(), key=lambda pair: -pair[1])[:SHOWN]
        lines.append("what matters: " + ", ".join(f"{name} {share:.0%}" for name, share in ranked))
    if facts["improving"] is not None:
        trend = "still improving" if facts["improving"] else "not improving lately"
        gain = (
            f" (the best next one gains about {gain:.2g})"
            if np.isfinite(gain := facts.get("expected_gain", np.nan))
            else ""
        )
        event = "front grew" if "front" in facts else "best"
        lines.append(f"{trend}: {facts['evaluations_since_best']} evaluations since the {event}")
        lines.append(f"more experiments are {'likely' if facts['likely_to_pay'] else 'unlikely'} to pay{gain}")
    return lines


def _best_lines(record: Record, facts: dict[str, Any]) -> list[str]:
    if (best := facts["best"]) is None:
        return ["best: none yet"]
    replicates, advice = facts["replicates_of_best"], facts["recommendation"]
    lines = [f"best: {best['result']!r} (id {best['id']})" + ", but it breaks a constraint" * (not facts["feasible"])]
    lines += [f"  {name} = {best[name]}" for name in record.space.names]
    if replicates["count"] > 1:
        lines.append(f"  mean of its {replicates['count']} replicates: {replicates['mean']:.6g}")
    is_modelled = np.isfinite(advice["deviation"])
    expected = (
        f"expect {advice['expected']:.4g} ± {1.96 * advice['deviation']:.2g} (95%)"
        if is_modelled
        else "too few results for an uncertainty"
    )
    if all(best[name] == value for name, value in advice["settings"].items()):
        return [*lines, f"recommendation: those settings; {expected}"]
    return [
        *lines,
        f"recommendation: {expected}",
        *(f"  {name} = {_short(each)}" for name, each in advice["settings"].items()),
    ]


def _front_lines(front: list[dict[str, Any]], results: list[str]) -> list[str]:
    lines = [f"front: {len(front)} points" + f", {SHOWN} of them shown; `export` marks them all" * (len(front) > SHOWN)]
    for index in np.linspace(0, len(front) - 1, min(len(front), SHOWN)).astype(int):
        point = dict(front[index])
        values = ", ".join(f"{name} = {_short(point.pop(name))}" for name in results)
        lines.append(
            f"  id {point.pop('id')}: {values} at "
            + ", ".join(f"{name} = {_short(each)}" for name, each in point.items())
        )
    return lines


def _short(value: Any) -> str:
    return f"{value:.6g}" if isinstance(value, float) else str(value)
