"""The commands that draw a run: one plot, or a page with all of them."""

import inspect
import sys
from argparse import Namespace
from pathlib import Path

import numpy as np

from ... import plots
from ...loading import load
from ...plots.canvas import pyplot
from ...report.page import report_page
from ...sheets.output import check_output, keep_run
from ...storage.files import replacing
from ...study.history import with_history


def plot(flags: Namespace) -> None:
    optimizer = load(flags.run)
    keep_run(flags)
    pyplot.switch_backend("agg")
    kind = flags.kind or ("convergence" if len(optimizer.internals.record.goals.objectives) == 1 else "front")
    draw = getattr(plots, f"plot_{kind}")
    accepted = inspect.signature(draw).parameters
    if flags.objective is not None and "objective" not in accepted:
        raise ValueError("--objective is for the kinds ranking, effects, surface, validation and parallel")
    given = {"parameters": flags.parameters, "objective": flags.objective}
    axes = draw(optimizer, **{name: value for name, value in given.items() if name in accepted and value is not None})
    output = flags.output or f"{Path(flags.run).with_suffix('')}-{kind}.png"
    np.ravel(axes)[0].figure.savefig(sys.stdout.buffer if output == "-" else output, dpi=120)
    print(f"Wrote {output}", file=sys.stderr)


def report(flags: Namespace) -> None:
    optimizer = load(flags.run)
    flags.output = flags.output or f"{Path(flags.run).with_suffix('')}-report.html"
    flags.json = False
    with_history(optimizer.internals.record)
    check_output(flags, overwrite=Path(flags.output).suffix.lower() in (".html", ".htm"))
    keep_run(flags)
    pyplot.switch_backend("agg")
    page = report_page(optimizer, Path(flags.run).stem).encode(errors="replace")
    if flags.output is None:
        sys.stdout.buffer.write(page)
        return
    with replacing(flags.output) as file:
        file.write(page)
    print(f"Wrote {flags.output}", file=sys.stderr)
