"""Chooses what a loop tells its user: enough to check how results are read, and nothing twice."""

from collections.abc import Iterable

from ..study.study import Study
from .events import Listener, Note, Progress, Unsaved
from .failures import Failures, without_numbers
from .jobs import Job

REPORTED_FAILURES = 3
MOST_NOTES = 20  # at one time, since a folder may have many files with the same slip


class Reporter:
    """Turns what happens in a loop into events."""

    def __init__(self, listener: Listener, failures: Failures) -> None:
        self._listener = listener
        self._failures = failures
        self._notes: set[str] = set()
        self._kinds_of_remark: set[str] = set()

    def notes(self, texts: Iterable[str]) -> None:
        """Give those of these notes that are new. The last one is never left out."""
        new = [text for text in dict.fromkeys(texts) if text not in self._notes]
        self._notes.update(new)
        if len(new) > MOST_NOTES + 1:
            new = [*new[: MOST_NOTES - 1], f"and {len(new) - MOST_NOTES} more notes", new[-1]]
        for text in new:
            self._listener(Note(text))

    def edited_files(self, names: list[str]) -> None:
        self.notes(f"the template {name} has changed meanwhile, and new results will be of that file" for name in names)

    def remarks(self, remarks: Iterable[str], prefix: str = "") -> None:
        """Give the first remark of each kind. Remarks of a kind differ only from their first quotation on."""
        for remark in remarks:
            kind = without_numbers(remark.replace('"', "'").partition(": '")[0])
            if kind not in self._kinds_of_remark:
                self._kinds_of_remark.add(kind)
                self._listener(Note(prefix + remark))

    def stored(self, job: Job) -> None:
        """Show the first success and the first failures, and whatever is new about how results were read."""
        answer = job.answer
        if job.id == self._failures.first_success:
            first = job.scenario_answers()[0]
            where = f"id {job.id}, scenario {first.scenario}" if first.scenario else f"id {job.id}"
            self.notes(f"{where}: read {source}" for source in first.sources())
        elif job.id in list(self._failures.causes)[:REPORTED_FAILURES]:
            self._listener(Note(f"id {job.id} failed: {answer.problem}"))
        self.remarks(answer.remarks, f"id {job.id}: ")

    def unsaved(self, job: Job, reason: str) -> None:
        values = {name: job.answer.values[name] for name in job.simulator.outcomes}
        self._listener(Unsaved(job.id, job.settings, values, reason, job.folder))

    def progress(self, study: Study, budget: int) -> None:
        optimizer = study.optimizer
        is_single = len(study.record.goals.objectives) == 1
        progress = Progress(
            evaluations=optimizer.n_evaluations,
            budget=budget,
            failures=len(self._failures.causes),
            best_value=optimizer.best_value if is_single else None,
            front_size=0 if is_single else len(optimizer.front.ids),
        )
        self._listener(progress)
