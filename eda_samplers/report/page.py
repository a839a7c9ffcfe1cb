"""One HTML page about a run. It has no script and loads nothing, and all of a user's text is escaped."""

import base64
import io
import warnings
from collections.abc import Callable
from html import escape
from typing import Any

import numpy as np

from .. import __version__, plots
from ..common.wording import written
from ..optimizer import Optimizer
from ..plots.canvas import pyplot
from ..record.columns import columns_of
from ..study.findings import findings
from .text import advice_lines

MOST_ROWS = 5000
MOST_OUTPUTS = 8  # that get plots of their own
STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1c2430; background: #fff; max-width: 68rem; margin: 2rem auto;
       padding: 0 1rem; overflow-wrap: anywhere }
h2 { border-bottom: 1px solid #ccd3dc; margin-top: 2.5rem }
p { margin: .5rem 0 .2rem } p::first-letter { text-transform: uppercase } ul { margin: 0 }
img { max-width: 100% } .plots { display: flex; flex-wrap: wrap; gap: 1rem; align-items: start }
.table { overflow: auto; max-height: 40rem } footer { color: #5a6575; margin: 2rem 0 }
table { border-collapse: collapse; font-size: 14px; font-variant-numeric: tabular-nums; overflow-wrap: normal }
th, td { padding: .15rem .6rem; text-align: right; border-bottom: 1px solid #e6eaef }
th { position: sticky; top: 0; background: #eef1f5 } tr.best { background: #e2f3e4 } tr.doubted { background: #fdf0d5 }
@media print { .table { max-height: none } }
"""


def report_page(optimizer: Optimizer, title: str) -> str:
    record = optimizer.internals.record
    facts = findings(optimizer.internals)
    words = advice_lines(record, facts)
    is_single = len(record.goals.objectives) == 1
    models = dict(list(facts["models"].items())[:MOST_OUTPUTS])
    parts = [f"<h1>{escape(title)}</h1>", _text(words.counts)]
    parts += [f"<h2>{'Recommendation' if is_single else 'Best trade-offs'}</h2>", _text(words.best)]
    if facts.get("front"):
        parts.append(_row([_image("The front", plots.plot_front, optimizer)]))
    if models:
        checks = [_image(f"Predicted and measured {n}", plots.plot_validation, optimizer, objective=n) for n in models]
        parts += ["<h2>Check of the model</h2>", _text(words.model), _row(checks)]
    if len(record.best) and (is_single or facts["front"]):
        progress = _image("Progress", plots.plot_convergence if is_single else plots.plot_hypervolume, optimizer)
        parts += ["<h2>Progress</h2>", _text(words.outlook), _row([progress])]
    for name, check in models.items():
        parts.append(f"<h2>Effects and importances: {escape(name)}</h2>")
        if check["importances"] is None:
            parts.append(_text(["none are shown, because the model predicts poorly."]))
            continue
        images = [_image("Importances", plots.plot_ranking, optimizer, objective=name)]
        if record.space.box.dimension > 1:
            images.append(_image("Response surface", plots.plot_surface, optimizer, objective=name))
        parts.append(_row([*images, _image("Effects", plots.plot_effects, optimizer, objective=name)]))
    if len(record.best):
        doubted = {id_ for check in facts["models"].values() for id_ in check["doubted"]}
        parts += ["<h2>Results</h2>", _row([_image("Parallel coordinates", plots.plot_parallel, optimizer)])]
        parts.append(_table(columns_of(record, "result"), set(record.best.ids.tolist()), doubted))
    elif record.evaluations:
        parts += ["<h2>Results</h2>", _table(columns_of(record, "result"), set(), set())]
    policy = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
    return (
        f'<!doctype html>\n<html lang="en"><head><meta charset="utf-8"><title>{escape(title)}</title>'
        f'<meta http-equiv="Content-Security-Policy" content="{policy}">'
        f'<meta name="viewport" content="width=device-width, initial-scale=1"><style>{STYLE}</style></head><body>\n'
        + "\n".join(parts)
        + f"\n<footer>Made by eda-samplers {__version__}</footer></body></html>\n"
    )


def _text(lines: list[str]) -> str:
    parts = (
        f"<ul><li>{escape(line.strip())}</li></ul>" if line.startswith(" ") else f"<p>{escape(line)}</p>"
        for line in lines
    )
    return "".join(parts).replace("</ul><ul>", "")


def _row(images: list[str]) -> str:
    return f'<div class="plots">{"".join(images)}</div>'


def _image(description: str, draw: Callable[..., Any], optimizer: Optimizer, **arguments: Any) -> str:
    with pyplot.rc_context({"figure.figsize": (5.4, 4)}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # the page's own text shows what a plot's font lacks
        figure = np.ravel(draw(optimizer, **arguments))[0].figure
        figure.savefig(picture := io.BytesIO(), format="png", dpi=144)
    pyplot.close(figure)
    source = base64.b64encode(picture.getvalue()).decode()
    width = round(96 * figure.get_figwidth())
    return f'<img alt="{escape(description)}" width="{width}" src="data:image/png;base64,{source}">'


def _table(columns: dict[str, list[Any]], best: set[int], doubted: set[int]) -> str:
    lines = list(zip(*columns.values(), strict=True))
    note = "The best results are green" + ", and doubted ones yellow" * bool(doubted) + "."
    if len(lines) > MOST_ROWS:
        note += f" Of {len(lines)} results, the best and the latest {MOST_ROWS} are shown; `export` writes them all."
        lines = [line for line in lines[:-MOST_ROWS] if line[0] in best] + lines[-MOST_ROWS:]
    rows = ["<tr>" + "".join(f"<th>{escape(name)}</th>" for name in columns) + "</tr>"]
    for line in lines:
        kind = ' class="doubted"' if line[0] in doubted else ' class="best"' * (line[0] in best)
        cells = ("failed" if cell != cell else escape(written(cell)) for cell in line)
        rows.append(f"<tr{kind}>" + "".join(f"<td>{cell}</td>" for cell in cells) + "</tr>")
    return f'<p>{note}</p><div class="table"><table>' + "\n".join(rows) + "</table></div>"
