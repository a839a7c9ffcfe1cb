"""The commands that draw a run: one plot, or a page with all of them."""

import sys
from argparse import Namespace
from pathlib import Path

from ...report.drawing import default_kind, save_plot, save_report
from ...study.study import Study
from ..arguments.values import assigned_once
from ..output import output_path

PAGE_SUFFIXES = (".html", ".htm")


def plot(flags: Namespace) -> None:
    study = Study.read(flags.run).focused(assigned_once(flags.fixed, "--fixed"))
    kind = flags.kind or default_kind(study)
    name = flags.output or _beside_run(flags.run, f"{kind}.png")
    path = output_path(name, run=flags.run, overwrite=True)
    destination = sys.stdout.buffer if path is None else path
    save_plot(study, kind, destination, parameters=flags.parameters, objective=flags.objective)
    print(f"Wrote {name}", file=sys.stderr)


def report(flags: Namespace) -> None:
    study = Study.read(flags.run).focused(assigned_once(flags.fixed, "--fixed"))
    name = flags.output or _beside_run(flags.run, "report.html")
    # An existing page is an earlier report, but any other file may hold results.
    is_page = Path(name).suffix.lower() in PAGE_SUFFIXES
    path = output_path(name, run=flags.run, overwrite=is_page)
    if path is None:
        save_report(study, sys.stdout.buffer)
    else:
        save_report(study, path)
        print(f"Wrote {path}", file=sys.stderr)


def _beside_run(run: str, ending: str) -> str:
    return f"{Path(run).with_suffix('')}-{ending}"
