"""A run in a few lines of HTML, for notebooks. It fits no model, so it shows at once."""

from html import escape

from ..common.wording import counted, written
from ..record.record import Record

SHOWN = 12  # parameters, and points of a front


def summary_html(record: Record) -> str:
    objectives = record.goals.objectives
    names = record.space.names[:SHOWN]
    best = record.best[:SHOWN]
    failed = int(record.told.is_failed.sum())
    counts = f"{counted(record.evaluations, 'evaluation')}, {failed} failed, {len(record.pending)} pending"
    head = f"<b>{escape(record.settings.algorithm)}</b>: {counts}"
    if not len(best):
        return f"<div>{head}</div>"
    caption = "Best result" if len(objectives) == 1 else f"{len(best)} of {len(record.best)} on the front"
    caption += " (not feasible)" * (record.best_key[0] > 0)
    caption += f"; {SHOWN} of {record.space.width} parameters" * (record.space.width > SHOWN)
    lines = [["id", *objectives.labels("value"), *names]]
    for id_, values, point in zip(best.ids, best.values.tolist(), record.space.to_dicts(best.rows), strict=True):
        lines.append([id_, *values, *(point.get(name, "") for name in names)])
    rows = (
        "<tr>" + "".join(f"<{tag}>{escape(written(cell))}</{tag}>" for cell in line) + "</tr>"
        for tag, line in zip(["th"] + ["td"] * len(best), lines, strict=True)
    )
    return f"<div>{head}<table><caption>{caption}</caption>{''.join(rows)}</table></div>"
