"""A run in a few lines of HTML, for notebooks. It fits no model, so it shows at once."""

from collections.abc import Iterable
from html import escape

from ..common.wording import counted, written
from ..record.record import Record

SHOWN = 12  # parameters, and points of a front


def summary_html(record: Record) -> str:
    """Return the counts of results, and a table of the best ones if there are any."""
    failed = int(record.told.is_failed.sum())
    counts = f"{counted(record.evaluations, 'evaluation')}, {failed} failed, {len(record.pending)} pending"
    head = f"<b>{escape(record.settings.algorithm)}</b>: {counts}"
    if not len(record.best):
        return f"<div>{head}</div>"
    return f"<div>{head}<table><caption>{_caption(record)}</caption>{_table_rows(record)}</table></div>"


def _caption(record: Record) -> str:
    best = record.best
    if len(record.goals.objectives) == 1:
        caption = "Best result"
    else:
        caption = f"{min(len(best), SHOWN)} of {len(best)} on the front"
    if (best.violations > 0).all():
        caption += " (not feasible)"
    if record.space.width > SHOWN:
        caption += f"; {SHOWN} of {record.space.width} parameters"
    return caption


def _table_rows(record: Record) -> str:
    names = record.space.names[:SHOWN]
    best = record.best[:SHOWN]
    rows = [_table_row("th", ["id", *record.goals.objectives.labels("value"), *names])]
    for id_, values, point in zip(best.ids, best.values.tolist(), record.space.to_dicts(best.rows), strict=True):
        settings = [point.get(name, "") for name in names]
        rows.append(_table_row("td", [id_, *values, *settings]))
    return "".join(rows)


def _table_row(tag: str, cells: Iterable[object]) -> str:
    return "<tr>" + "".join(f"<{tag}>{escape(written(cell))}</{tag}>" for cell in cells) + "</tr>"
