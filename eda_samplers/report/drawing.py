"""Draws a study without a window: one plot by its kind, or the page that has them all."""

import inspect
from collections.abc import Sequence
from pathlib import Path
from typing import Any, BinaryIO

from .. import plots
from ..fitting.summary import current_summary
from ..plots.canvas import figure_of, pyplot
from ..storage.files import replacing
from ..study.findings import results_table
from ..study.study import Study
from .page import report_page

DPI = 120
WINDOWLESS_BACKEND = "agg"
KINDS_OF_WHOLE_RUN = ("model", "fit", "residuals", "profiles", "correlations")


def default_kind(study: Study) -> str:
    """Return the kind of plot that shows a study best."""
    fit = current_summary(study.record)
    if fit is not None and fit.measured is not None and not study.record.space.is_restricted:
        return "fit"
    return "convergence" if len(study.record.goals.objectives) == 1 else "front"


def save_plot(
    study: Study,
    kind: str,
    destination: str | BinaryIO,
    *,
    parameters: Sequence[str] | None = None,
    objective: str | None = None,
) -> None:
    """Draw a plot and save it.

    Args:
        study: The study to draw.
        kind: The name of a function in `plots`, without "plot_".
        destination: A path, whose suffix gives the format, or a stream for a PNG.
        parameters: The parameters to show, for the kinds that have a choice of them.
        objective: The objective or the constraint to show.

    Raises:
        ValueError: If this kind of plot has no use for an argument, or cannot be drawn for this study.
    """
    draw = getattr(plots, f"plot_{kind}")
    accepted = inspect.signature(draw).parameters
    arguments: dict[str, Any] = {}
    if objective is not None:
        if "objective" not in accepted:
            raise ValueError("--objective is for the kinds ranking, effects, surface, validation and parallel")
        arguments["objective"] = objective
    if parameters is not None:
        if "parameters" not in accepted:
            raise ValueError("--parameters is for the kinds effects, surface, parallel and model")
        arguments["parameters"] = parameters
    if study.record.space.is_restricted and kind in KINDS_OF_WHOLE_RUN:
        raise ValueError(f"--fixed is not for the kind {kind}, which shows the whole run")

    pyplot.switch_backend(WINDOWLESS_BACKEND)
    figure = figure_of(draw(study.optimizer, **arguments))
    figure.savefig(destination, dpi=DPI)
    pyplot.close(figure)


def save_report(study: Study, destination: str | BinaryIO) -> None:
    """Write a study's page to a path or a stream. Raises ValueError if the study keeps no history."""
    pyplot.switch_backend(WINDOWLESS_BACKEND)
    page = report_page(
        title=Path(study.path).stem,
        findings=study.findings(),
        table=results_table(study.record),
        optimizer=study.optimizer,
    )
    content = page.encode(errors="replace")
    if isinstance(destination, str):
        with replacing(destination) as file:
            file.write(content)
    else:
        destination.write(content)
