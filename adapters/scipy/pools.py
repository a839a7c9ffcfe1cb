"""Stand-ins for the parts of `concurrent.futures` that `minimize` cannot use as they are."""

import contextlib
import os
import threading
from collections.abc import Callable
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from functools import partial
from typing import Any

from . import private
from .objective import Outcome


def usable_cores() -> int:
    """Return the number of cores that this process may use, which a cluster or `taskset` can limit."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


class Processes:
    """An executor with a pool for each process, because a shared pool fails all its work when one process dies.

    Args:
        count: The number of processes.
        like: A process pool whose way of starting processes is copied.
    """

    def __init__(self, count: int, like: Any = None) -> None:
        self.count = count
        self.new_pool = private.pool_maker(like) or partial(ProcessPoolExecutor, max_workers=1)
        self.pools: dict[Future[Outcome], ProcessPoolExecutor] = {}  # by the latest future of each

    def submit(self, function: Callable[[Any], Outcome], point: Any) -> Future[Outcome]:
        """Wait for a free process, and have it evaluate the point."""
        pool = self._free_pool()
        try:
            future = pool.submit(function, point)
        except BrokenProcessPool:
            pool.shutdown()
            pool = self.new_pool()
            future = pool.submit(function, point)
        self.pools[future] = pool
        return future

    def _free_pool(self) -> ProcessPoolExecutor:
        if len(self.pools) < self.count:
            return self.new_pool()
        done = wait(self.pools, return_when=FIRST_COMPLETED).done
        return self.pools.pop(done.pop())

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
        """Cancel the job, so that a result which nobody will read takes no more of the cluster's time."""
        with contextlib.suppress(Exception):
            self.job.cancel()
