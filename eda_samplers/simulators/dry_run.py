"""Simulates one central point, to show what goes in and what is read. The run is not changed."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace

import numpy as np

from ..study.study import Study
from .answers import Answer
from .claims import Claims
from .events import Listener, Prepared
from .failures import Failures
from .folders import Folders
from .jobs import Job, wait_for_any
from .options import RunOptions
from .process import Processes
from .reporting import Reporter
from .simulator import Simulator


@dataclass(frozen=True)
class DryRun:
    """What was read.

    Attributes:
        scenarios: The answer of each scenario, or the only one if there are none.
        values: What would be stored of the results that the goals use.
    """

    scenarios: list[Answer]
    values: dict[str, float]


def dry_run(path: str, options: RunOptions, listener: Listener) -> DryRun:
    """Evaluate the valid point nearest to the centre of the space of the run in the file `path`.

    Raises:
        ValueError: If the options do not suit the run, or the evaluation fails. Its folder is then kept.
        OSError: If the program cannot be started.
    """
    study = Study.read(path)
    space = study.record.space
    processes = Processes()
    simulator = Simulator(options, study, processes)
    if simulator.shares_result_file and Claims(path).others(study.record):
        raise ValueError("a `run` is going, and the dry run would write to its result file: put {id} in its name")
    reporter = Reporter(listener, Failures())
    reporter.notes(simulator.notes(study.record))
    centre = space.from_unit(np.full((1, space.dimension), 0.5))[0]
    folders = Folders(options.keep, is_workplace=options.needs_folders)
    job = Job(study.record.next_id, simulator.rounding.rounded(centre), simulator, folders.new("dry-run"))
    _show_inputs(job, listener)
    pool = ThreadPoolExecutor(options.jobs)
    try:
        job.start(pool)
        while job.unseen:
            wait_for_any([job])
    finally:
        processes.stop()
        pool.shutdown(cancel_futures=True)
        if not job.has_answer:
            folders.discard(job.folder)
    reporter.remarks(job.answer.remarks)
    if job.answer.problem:
        raise ValueError(f"the dry run failed: {job.explain_failure(folders)}")
    folders.discard(job.folder)
    return DryRun(job.scenario_answers(), {name: job.answer.values[name] for name in simulator.outcomes})


def _show_inputs(job: Job, listener: Listener) -> None:
    """Show the first scenario's files, and of each other's only the lines that differ from those."""
    inputs = job.simulator.inputs
    first_files = inputs.filled_files(job.values | inputs.scenarios[0].values)
    for place, scenario in enumerate(inputs.scenarios):
        values = job.values | scenario.values
        files = inputs.filled_files(values)
        if place > 0:
            pairs = zip(files, first_files, strict=True)
            files = [replace(file, template=first.text) for file, first in pairs if file.text != first.text]
        listener(Prepared(job.settings, scenario.label, inputs.command(values), files, is_first=place == 0))
