"""One point that is being evaluated, in a simulation for each scenario."""

from collections.abc import Collection
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from functools import cached_property
from pathlib import Path

from ..common.arrays import Array
from .answers import Answer
from .folders import Folders
from .simulator import Simulator, failure_details

WAKE_SECONDS = 0.5  # a signal that comes just as a wait begins does not interrupt it, and on Windows none does


class Job:
    """A point and its simulations.

    It keeps its settings by name, because a row means something else once the space has changed.

    Attributes:
        values: The value of each placeholder, but for those of the scenarios.
        unseen: The simulations that are not yet known to have finished.
        refusal: Why its answer could not be stored, if it could not.
    """

    def __init__(self, id_: int, row: Array, simulator: Simulator, folder: Path) -> None:
        self.id = id_
        self.settings = simulator.space.to_dicts(row[None])[0]
        self.values = {**simulator.inputs.details_of(row), "id": id_, **self.settings}
        self.simulator = simulator
        self.folder = folder
        self.unseen: list[Future[Answer]] = []
        self.refusal = ""
        self._futures: list[Future[Answer]] = []

    def start(self, pool: Executor) -> None:
        for place, scenario in enumerate(self.simulator.inputs.scenarios):
            folder = self.simulator.folder_of(place, self.folder)
            self._futures.append(pool.submit(self.simulator.simulate, self.values, scenario, folder))
        self.unseen = list(self._futures)

    def see(self, finished: Collection[Future[Answer]]) -> None:
        """Take note of finished simulations, and raise the error of one of its own that could not be run at all."""
        for future in self.unseen:
            if future in finished:
                future.result()
        self.unseen = [future for future in self.unseen if future not in finished]

    @property
    def has_answer(self) -> bool:
        """Whether every simulation has run to its end, with results or without."""
        has_all = len(self._futures) == len(self.simulator.inputs.scenarios)
        return has_all and all(
            future.done() and not future.cancelled() and future.exception() is None for future in self._futures
        )

    def scenario_answers(self) -> list[Answer]:
        """Return the answer of each scenario."""
        return [future.result() for future in self._futures]

    @cached_property
    def answer(self) -> Answer:
        """The answer of the point as a whole."""
        return self.simulator.combine(self.scenario_answers())

    def explain_failure(self, folders: Folders) -> str:
        """Keep the folder, and return the cause of the failure with what the simulator said and where its files are."""
        details = failure_details(self.answer.folder)
        kept = folders.preserve(self.folder) / self.answer.folder.relative_to(self.folder)
        return "\n".join([self.answer.problem, *details, f"Its files, with stdout.txt and stderr.txt, are in {kept}"])


def wait_for_any(jobs: list[Job]) -> None:
    """Wait until another simulation of these jobs has finished. Raise the error of one that could not be run."""
    futures = [future for job in jobs for future in job.unseen]
    finished: set[Future[Answer]] = set()
    while futures and not finished:
        finished, _ = wait(futures, timeout=WAKE_SECONDS, return_when=FIRST_COMPLETED)
    for job in jobs:
        job.see(finished)
