"""The ways that `minimize` gets points evaluated. Each takes and gives back a point with its id."""

import os
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from typing import Any, NamedTuple

from eda_samplers.common.options import whole

from . import private
from .objective import Objective, Outcome


class Job(NamedTuple):
    id: int
    point: Any


Finished = Iterator[tuple[Job, Outcome]]


class Processes:
    """A pool for each process, because a shared pool fails all its work when one process dies."""

    def __init__(self, count: int, **settings: Any) -> None:
        self.count, self.settings = count, settings
        self.pools: dict[Future[Outcome], ProcessPoolExecutor] = {}

    def submit(self, function: Callable[[Any], Outcome], point: Any) -> Future[Outcome]:
        """Waits for a free process."""
        if len(self.pools) == self.count:
            pool = self.pools.pop(next(iter(wait(self.pools, return_when=FIRST_COMPLETED).done)))
            try:
                self.pools[future := pool.submit(function, point)] = pool
                return future
            except BrokenProcessPool:
                pool.shutdown()
        pool = ProcessPoolExecutor(1, **self.settings)
        self.pools[future := pool.submit(function, point)] = pool
        return future

    def shutdown(self, wait: bool) -> None:
        for pool in self.pools.values():
            pool.shutdown(wait)


def _outcome(future: Future[Outcome]) -> Outcome:
    error = future.exception()
    return future.result() if error is None else Outcome(error=error)


class Futures:
    """Keeps `size` points in an executor. Each result frees a place at once."""

    def __init__(self, objective: Objective, executor: Any, size: int) -> None:
        self.objective, self.executor, self.size = objective, executor, size
        self.running: dict[Future[Outcome], Job] = {}

    def submit(self, jobs: list[Job]) -> None:
        for job in jobs:
            try:
                self.running[self.executor.submit(self.objective, job.point)] = job
            except BrokenProcessPool:
                self._replace_pool()
                self.submit([job])

    def _replace_pool(self) -> None:
        """The user's own pool is broken for good. Its points run again, apart, to find the one that kills."""
        wait(self.running)
        lost = [future for future in self.running if isinstance(future.exception(), BrokenProcessPool)]
        self.executor = Processes(private.worker_count(self.executor) or 1, **private.pool_settings(self.executor))
        self.submit([self.running.pop(future) for future in lost])

    def finished(self, timeout: float | None) -> Finished:
        done = wait(self.running, timeout, FIRST_COMPLETED).done
        if isinstance(self.executor, ProcessPoolExecutor) and any(
            isinstance(each.exception(), BrokenProcessPool) for each in done
        ):
            self._replace_pool()
        for future in [future for future in self.running if future in done]:
            yield self.running.pop(future), _outcome(future)

    def close(self, patiently: bool) -> Finished:
        """The results that are in or, with `patiently`, being worked on. They were costly."""
        is_dask = private.dask_client(self.executor) is not None  # which would cancel work that is under way
        started = [future for future in self.running if (is_dask and patiently) or not future.cancel()]
        done = wait(started, None if patiently else 0).done
        if isinstance(self.executor, Processes):
            self.executor.shutdown(wait=patiently)
        return ((self.running.pop(each), _outcome(each)) for each in started if each in done and not each.cancelled())


class Batches:
    """Evaluates `size` points at a time through a function like `map`."""

    def __init__(
        self, evaluate: Callable[[list[Any]], Iterable[Outcome]], size: int, spare: Futures | None = None
    ) -> None:
        self.evaluate, self.size, self.spare = evaluate, size, spare
        self.running: list[Job] = []

    def submit(self, jobs: list[Job]) -> None:
        self.running.extend(jobs)

    def finished(self, timeout: float | None) -> Finished:
        jobs, self.running = self.running, []
        try:
            for outcome in self.evaluate([job.point for job in jobs]) if jobs else ():
                yield jobs.pop(0), outcome
        except BrokenProcessPool:
            if self.spare is None:
                raise
            self.spare.submit(jobs)
            while self.spare.running:
                yield from self.spare.finished(None)
        else:
            if jobs:
                raise ValueError(f"workers returned no result for {len(jobs)} points of a batch")

    def close(self, patiently: bool) -> Finished:
        return iter(()) if self.spare is None else self.spare.close(patiently)


def make_workers(
    objective: Objective, workers: Any, vectorized: bool, size: int | None, isolate: bool
) -> Batches | Futures:
    size = None if size is None else whole(1)("batch_size", size)
    cores = os.cpu_count() or 1
    if hasattr(workers, "get_executor"):  # a Dask client
        workers = workers.get_executor(pure=False)
    if hasattr(workers, "submit"):
        return Futures(objective, workers, size or private.worker_count(workers) or cores)
    if callable(workers):
        spare = Futures(objective, Processes(cores, **private.pool_settings(getattr(workers, "__self__", None))), cores)
        return Batches(lambda points: workers(objective, points), size or cores, spare)
    if isinstance(workers, bool) or not (workers == -1 or whole(1).accepts(workers)):
        raise ValueError(f"workers must be a positive integer, -1, a function like map or an executor, got {workers!r}")
    if workers != 1:
        count = cores if workers == -1 else workers
        return Futures(objective, Processes(count), size or count)
    if vectorized:
        return Batches(lambda points: objective.vectorized(points, isolate), size or 8)
    return Batches(lambda points: map(objective, points), size or 1)
