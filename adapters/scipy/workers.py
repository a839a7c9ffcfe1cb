"""The ways that `minimize` gets points evaluated. Each takes and gives back a point with its id."""

import contextlib
import os
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from functools import partial
from typing import Any, NamedTuple, Protocol

from eda_samplers.common.options import whole

from . import private
from .objective import Objective, Outcome


class Executor(Protocol):
    @property
    def submit(self) -> Callable[..., Any]: ...


class Job(NamedTuple):
    id: int
    point: Any


Finished = Iterator[tuple[Job, Outcome]]


class Processes:
    """A pool for each process, because a shared pool fails all its work when one process dies."""

    def __init__(self, count: int, like: Any = None) -> None:
        self.count = count
        self.new_pool = private.pool_maker(like) or partial(ProcessPoolExecutor, 1)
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
        pool = self.new_pool()
        self.pools[future := pool.submit(function, point)] = pool
        return future

    def shutdown(self, wait: bool) -> None:
        for pool in self.pools.values():
            pool.shutdown(wait)


class ClusterFuture(Future[Outcome]):
    """A future for a job that only has a blocking `result`, such as submitit's."""

    def __init__(self, job: Any) -> None:
        if not hasattr(job, "result"):
            raise TypeError(f"the submit method of workers must return a future or a job with a result, got {job!r}")
        super().__init__()
        self.job = job
        self.set_running_or_notify_cancel()
        threading.Thread(target=self._wait, daemon=True).start()

    def _wait(self) -> None:
        try:
            self.set_result(self.job.result())
        except Exception as error:
            self.set_exception(error)

    def abandon(self) -> None:
        """Nobody will read its result, so it should not use the cluster's time."""
        with contextlib.suppress(Exception):
            self.job.cancel()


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
                handle = self.executor.submit(self.objective, job.point)
                self.running[handle if isinstance(handle, Future) else ClusterFuture(handle)] = job
            except BrokenProcessPool:
                self._replace_pool()
                self.submit([job])

    def _replace_pool(self) -> None:
        """The user's own pool is broken for good. Its points run again, apart, to find the one that kills."""
        wait(self.running)
        lost = [future for future in self.running if isinstance(future.exception(), BrokenProcessPool)]
        self.executor = Processes(private.worker_count(self.executor) or 1, self.executor)
        self.submit([self.running.pop(future) for future in lost])

    def finished(self, timeout: float | None) -> Finished:
        done = wait(self.running, timeout, FIRST_COMPLETED).done
        if private.pool_maker(self.executor) and any(isinstance(each.exception(), BrokenProcessPool) for each in done):
            self._replace_pool()
        for future in [future for future in self.running if future in done]:
            yield self.running.pop(future), _outcome(future)

    def close(self, patiently: bool) -> Finished:
        """The results that are in or, with `patiently`, being worked on. They were costly."""
        is_dask = private.dask_client(self.executor) is not None  # which would cancel work that is under way
        started = [future for future in self.running if (is_dask and patiently) or not future.cancel()]
        done = wait(started, None if patiently else 0).done
        for future in started:
            if isinstance(future, ClusterFuture) and future not in done:
                future.abandon()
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


def usable_cores() -> int:
    """A cluster or `taskset` gives a process only some of the machine's."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def make_workers(
    objective: Objective, workers: Any, vectorized: bool, size: int | None, isolate: bool
) -> Batches | Futures:
    size = None if size is None else whole(1)("batch_size", size)
    cores = usable_cores()
    if hasattr(workers, "get_executor"):  # a Dask client
        workers = workers.get_executor(pure=False)
    if hasattr(workers, "submit"):
        return Futures(objective, workers, size or private.worker_count(workers) or cores)
    if callable(workers):
        spare = Futures(objective, Processes(cores, getattr(workers, "__self__", None)), cores)
        return Batches(lambda points: workers(objective, points), size or cores, spare)
    if isinstance(workers, bool) or not (workers == -1 or whole(1).accepts(workers)):
        raise ValueError(f"workers must be a positive integer, -1, a function like map or an executor, got {workers!r}")
    if workers != 1:
        count = cores if workers == -1 else workers
        return Futures(objective, Processes(count), size or count)
    if vectorized:
        return Batches(lambda points: objective.vectorized(points, isolate), size or 8)
    return Batches(lambda points: map(objective, points), size or 1)
