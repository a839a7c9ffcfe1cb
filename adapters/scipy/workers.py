"""The ways in which `minimize` gets points evaluated."""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from concurrent.futures.process import BrokenProcessPool
from functools import partial
from typing import Any, NamedTuple, Protocol

from eda_samplers.common.options import whole

from . import private
from .objective import Objective, Outcome
from .pools import ClusterFuture, Processes, usable_cores

ALL_CORES = -1
VECTORIZED_BATCH_SIZE = 8


class Executor(Protocol):
    """Anything with a `submit` method that returns a future, or a job with a `result` method."""

    @property
    def submit(self) -> Callable[..., Any]: ...


class Job(NamedTuple):
    """A point to evaluate. It has no id if it is for the error bars."""

    id: int | None
    point: Any


Finished = Iterator[tuple[Job, Outcome]]


def _outcome(future: Future[Outcome]) -> Outcome:
    error = future.exception()
    return future.result() if error is None else Outcome(error=error)


def _has_lost_its_process(future: Future[Outcome]) -> bool:
    return isinstance(future.exception(), BrokenProcessPool)


class Futures:
    """Keeps `size` points in an executor. Each result frees a place at once."""

    def __init__(self, objective: Objective, executor: Any, size: int) -> None:
        self.objective = objective
        self.executor = executor
        self.size = size
        self.running: dict[Future[Outcome], Job] = {}

    def submit(self, jobs: list[Job]) -> None:
        for job in jobs:
            try:
                handle = self.executor.submit(self.objective, job.point)
            except BrokenProcessPool:
                self._replace_pool()
                self.submit([job])
            else:
                future = handle if isinstance(handle, Future) else ClusterFuture(handle)
                self.running[future] = job

    def _replace_pool(self) -> None:
        """Replace the user's pool, which is broken for good. Its points run again, apart, to find the fatal one."""
        wait(self.running)
        lost = [future for future in self.running if _has_lost_its_process(future)]
        self.executor = Processes(private.worker_count(self.executor) or 1, like=self.executor)
        self.submit([self.running.pop(future) for future in lost])

    def finished(self, timeout: float | None) -> Finished:
        """Wait for a result, and yield all that are in."""
        done = wait(self.running, timeout, FIRST_COMPLETED).done
        is_shared_pool = private.pool_maker(self.executor) is not None
        if is_shared_pool and any(map(_has_lost_its_process, done)):
            self._replace_pool()
        return self._collect(done)

    def _collect(self, done: set[Future[Outcome]]) -> Finished:
        """Yield the results of these futures, in the order of their submission."""
        for future in list(self.running):
            if future in done and not future.cancelled():
                yield self.running.pop(future), _outcome(future)

    def close(self, *, patiently: bool) -> Finished:
        """Start nothing more, and yield the results that are in. If `patiently`, wait for those under way."""
        if patiently and private.dask_client(self.executor) is not None:
            started = list(self.running)  # Dask would also cancel the work that is under way
        else:
            started = [future for future in self.running if not future.cancel()]
        waited = wait(started, timeout=None if patiently else 0)
        for future in waited.not_done:
            if isinstance(future, ClusterFuture):
                future.abandon()
        if isinstance(self.executor, Processes):
            self.executor.shutdown(wait=patiently)
        return self._collect(waited.done)


class Batches:
    """Evaluates `size` points at a time, through a function of a list of points.

    Args:
        spare: The workers that take over a batch whose process pool has broken.
    """

    def __init__(
        self, evaluate: Callable[[list[Any]], Iterable[Outcome]], size: int, spare: Futures | None = None
    ) -> None:
        self.evaluate = evaluate
        self.size = size
        self.spare = spare
        self.running: list[Job] = []

    def submit(self, jobs: list[Job]) -> None:
        self.running.extend(jobs)

    def finished(self, timeout: float | None) -> Finished:
        """Evaluate the whole batch, however long it takes."""
        jobs = self.running
        self.running = []
        if not jobs:
            return
        try:
            for outcome in self.evaluate([job.point for job in jobs]):
                yield jobs.pop(0), outcome
        except BrokenProcessPool:
            if self.spare is None:
                raise
            self.spare.submit(jobs)
            while self.spare.running:
                yield from self.spare.finished(timeout=None)
        else:
            if jobs:
                raise ValueError(f"workers returned no result for {len(jobs)} points of a batch")

    def close(self, *, patiently: bool) -> Finished:
        if self.spare is None:
            return iter(())
        return self.spare.close(patiently=patiently)


Workers = Futures | Batches


def make_workers(
    objective: Objective, workers: Any, *, vectorized: bool, batch_size: int | None, isolate: bool
) -> Workers:
    """Read the arguments of `minimize` that say who evaluates. `isolate` is as in `Objective.vectorized`."""
    if batch_size is not None:
        batch_size = whole(1)("batch_size", batch_size)
    cores = usable_cores()
    if hasattr(workers, "get_executor"):  # a Dask client
        workers = workers.get_executor(pure=False)
    if hasattr(workers, "submit"):
        return Futures(objective, workers, size=batch_size or private.worker_count(workers) or cores)
    if callable(workers):
        pool = getattr(workers, "__self__", None)  # if `workers` is a pool's `map`
        spare = Futures(objective, Processes(cores, like=pool), size=cores)
        return Batches(partial(workers, objective), size=batch_size or cores, spare=spare)
    if workers != ALL_CORES and not whole(1).accepts(workers):
        raise ValueError(f"workers must be a positive integer, -1, a function like map or an executor, got {workers!r}")
    if workers != 1:
        count = cores if workers == ALL_CORES else workers
        return Futures(objective, Processes(count), size=batch_size or count)
    if vectorized:
        return Batches(partial(objective.vectorized, isolate=isolate), size=batch_size or VECTORIZED_BATCH_SIZE)
    return Batches(partial(map, objective), size=batch_size or 1)
