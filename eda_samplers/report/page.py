"""One HTML page about a study. It has no script and loads nothing, and all of a user's text is escaped."""

import base64
import contextlib
import io
import itertools
import math
import warnings
from collections.abc import Callable, Sequence
from html import escape
from typing import Any

from .. import __version__, plots
from ..common.wording import written
from ..fitting import table as fit_table
from ..fitting.summary import FitSummary
from ..optimizer import Optimizer
from ..plots.canvas import figure_of, pyplot
from ..plots.surface import NoSurfaceError
from ..study.finding_types import Findings, ModelCheck, ResultRow, ResultsTable
from .fit import OUTDATED
from .text import count_lines, model_lines, progress_lines, related_lines, result_lines

MOST_ROWS = 5000
MOST_PLOTTED_OUTCOMES = 8
FIGURE_SIZE = (5.4, 4)  # in inches
IMAGE_DPI = 144
CSS_PIXELS_PER_INCH = 96
CONTENT_SECURITY_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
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


def report_page(title: str, findings: Findings, table: ResultsTable, optimizer: Optimizer) -> str:
    """Return the page.

    Args:
        title: The page's title and first heading.
        findings: What the page says.
        table: The results that it lists.
        optimizer: The run that its plots show.
    """
    checks = findings.models[:MOST_PLOTTED_OUTCOMES]
    parts = [f"<h1>{escape(title)}</h1>", _text(count_lines(findings) + related_lines(findings))]
    parts += _fit_section(findings, optimizer)
    parts += _recommendation_section(findings, optimizer)
    if checks:
        parts += _model_section(findings, checks, optimizer)
    if findings.best is not None or findings.front:
        parts += _progress_section(findings, optimizer)
    for check in checks:
        parts += _effects_section(findings, check, optimizer)
    if table.rows:
        parts += _results_section(findings, table, optimizer)
    return _document(title, body="\n".join(parts))


def _document(title: str, body: str) -> str:
    return (
        f'<!doctype html>\n<html lang="en"><head><meta charset="utf-8"><title>{escape(title)}</title>'
        f'<meta http-equiv="Content-Security-Policy" content="{CONTENT_SECURITY_POLICY}">'
        f'<meta name="viewport" content="width=device-width, initial-scale=1"><style>{STYLE}</style></head><body>\n'
        f"{body}\n"
        f"<footer>Made by eda-samplers {__version__}</footer></body></html>\n"
    )


def _fit_section(findings: Findings, optimizer: Optimizer) -> list[str]:
    fit = findings.fit
    if fit is None:
        return [_text([OUTDATED])] if findings.has_outdated_fit else []
    headings = "".join(f"<th>{escape(heading)}</th>" for heading in fit_table.headings(fit))
    rows = ["".join(f"<td>{escape(cell)}</td>" for cell in row) for row in fit_table.table_rows(fit)]
    body = "\n".join(f"<tr>{cells}</tr>" for cells in [headings, *rows])
    images = [_image(description, draw, optimizer) for description, draw in _fit_plots(fit).items()]
    return [_heading("Fit"), f"<table>{body}</table>", _text(fit_table.sentences(fit)), _gallery(images)]


def _fit_plots(fit: FitSummary) -> dict[str, Callable[..., Any]]:
    """Return the plots that this fit has, by their descriptions."""
    drawn: dict[str, Callable[..., Any]] = {}
    if fit.measured is not None:
        drawn["The model on the data"] = plots.plot_fit
    if fit.residuals is not None:
        drawn["Residuals"] = plots.plot_residuals
    if fit.profiles:
        drawn["Profiles"] = plots.plot_profiles
    if (fit.stderr > 0).sum() > 1:
        drawn["Correlations"] = plots.plot_correlations
    return drawn


def _recommendation_section(findings: Findings, optimizer: Optimizer) -> list[str]:
    heading = "Best trade-offs" if findings.has_several_objectives else "Recommendation"
    parts = [_heading(heading), _text(result_lines(findings))]
    if findings.front:
        parts.append(_gallery([_image("The front", plots.plot_front, optimizer)]))
    return parts


def _model_section(findings: Findings, checks: Sequence[ModelCheck], optimizer: Optimizer) -> list[str]:
    images = [
        _image(f"Predicted and measured {check.name}", plots.plot_validation, optimizer, objective=check.name)
        for check in checks
    ]
    return [_heading("Check of the model"), _text(model_lines(findings)), _gallery(images)]


def _progress_section(findings: Findings, optimizer: Optimizer) -> list[str]:
    if findings.has_several_objectives:
        image = _image("Progress", plots.plot_hypervolume, optimizer)
    else:
        image = _image("Progress", plots.plot_convergence, optimizer)
    return [_heading("Progress"), _text(progress_lines(findings)), _gallery([image])]


def _effects_section(findings: Findings, check: ModelCheck, optimizer: Optimizer) -> list[str]:
    heading = _heading(f"Effects and importances: {check.name}")
    if check.importances is None:
        return [heading, _text(["none are shown, because the model predicts poorly."])]
    images = [_image("Importances", plots.plot_ranking, optimizer, objective=check.name)]
    if findings.free_parameters > 1:
        with contextlib.suppress(NoSurfaceError):  # the effects show all that there is to see
            images.append(_image("Response surface", plots.plot_surface, optimizer, objective=check.name))
    images.append(_image("Effects", plots.plot_effects, optimizer, objective=check.name))
    return [heading, _gallery(images)]


def _results_section(findings: Findings, table: ResultsTable, optimizer: Optimizer) -> list[str]:
    parts = [_heading("Results")]
    doubted = set()
    if any(row.is_best for row in table.rows):
        parts.append(_gallery([_image("Parallel coordinates", plots.plot_parallel, optimizer)]))
        doubted = {id_ for check in findings.models for id_ in check.doubted}
    parts.append(_table(table, doubted))
    return parts


def _heading(text: str) -> str:
    return f"<h2>{escape(text)}</h2>"


def _text(lines: Sequence[str]) -> str:
    """Make a paragraph of each line, and a list of each run of indented lines."""
    parts = []
    for is_indented, group in itertools.groupby(lines, key=lambda line: line.startswith(" ")):
        if is_indented:
            items = "".join(f"<li>{escape(line.strip())}</li>" for line in group)
            parts.append(f"<ul>{items}</ul>")
        else:
            parts += [f"<p>{escape(line)}</p>" for line in group]
    return "".join(parts)


def _gallery(images: Sequence[str]) -> str:
    return f'<div class="plots">{"".join(images)}</div>'


def _image(description: str, draw: Callable[..., Any], optimizer: Optimizer, **arguments: Any) -> str:
    """Draw a plot, and return an element that holds it as a PNG."""
    png = io.BytesIO()
    with pyplot.rc_context({"figure.figsize": FIGURE_SIZE}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # the page's own text shows what a plot's font lacks
        figure = figure_of(draw(optimizer, **arguments))
        figure.savefig(png, format="png", dpi=IMAGE_DPI)
    pyplot.close(figure)
    source = base64.b64encode(png.getvalue()).decode()
    width = round(CSS_PIXELS_PER_INCH * figure.get_figwidth())
    return f'<img alt="{escape(description)}" width="{width}" src="data:image/png;base64,{source}">'


def _table(table: ResultsTable, doubted: set[int]) -> str:
    note = "The best results are green, and doubted ones yellow." if doubted else "The best results are green."
    rows = list(table.rows)
    if len(rows) > MOST_ROWS:
        note += f" Of {len(rows)} results, the best and the latest {MOST_ROWS} are shown; `export` writes them all."
        earlier_best = [row for row in rows[:-MOST_ROWS] if row.is_best]
        rows = earlier_best + rows[-MOST_ROWS:]
    headings = "".join(f"<th>{escape(heading)}</th>" for heading in table.headings)
    lines = [f"<tr>{headings}</tr>"]
    lines += [_table_row(row, is_doubted=row.id in doubted) for row in rows]
    body = "\n".join(lines)
    return f'<p>{note}</p><div class="table"><table>{body}</table></div>'


def _table_row(row: ResultRow, *, is_doubted: bool) -> str:
    cells = "".join(f"<td>{_cell_text(cell)}</td>" for cell in row.cells)
    if is_doubted:
        return f'<tr class="doubted">{cells}</tr>'
    if row.is_best:
        return f'<tr class="best">{cells}</tr>'
    return f"<tr>{cells}</tr>"


def _cell_text(cell: Any) -> str:
    if isinstance(cell, float) and math.isnan(cell):
        return "failed"
    return escape(written(cell))
