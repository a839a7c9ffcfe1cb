"""The ways that `minimize` gets points evaluated."""

import os
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, wait
from typing import Any

from eda_samplers.common.options import whole

from .objective import Objective, Outcome
from .private import worker_count


class Batches:
    """Evaluates `size` points at a time through a function like `map`."""

    def __init__(self, evaluate: Callable[[Any], Iterable[Outcome]], size: int) -> None:
        self.evaluate, self.size = evaluate, size
        self.running: list[Any] = []

    def submit(self, points: Any) -> None:
        self.running.extend(points)

    def finished(self, timeout: float | None) -> Iterator[tuple[Any, Outcome]]:
        points, self.running = self.running, []
        return zip(points, self.evaluate(points), strict=True)

    def close(self, patiently: bool) -> Iterator[tuple[Any, Outcome]]:
        return iter(())


class Futures:
    """Keeps `size` points in an executor. Each result frees a place at once."""

    def __init__(self, objective: Objective, executor: Any, size: int, owned: bool) -> None:
        self.objective, self.executor, self.size, self.owned = objective, executor, size, owned
        self.running: dict[Future[Outcome], Any] = {}

    def submit(self, points: Any) -> None:
        for point in points:
            self.running[self.executor.submit(self.objective, point)] = point

    def finished(self, timeout: float | None) -> Iterator[tuple[Any, Outcome]]:
        done = wait(self.running, timeout, FIRST_COMPLETED).done
        for future in [future for future in self.running if future in done]:
            yield self.running.pop(future), future.result()

    def close(self, patiently: bool) -> Iterator[tuple[Any, Outcome]]:
        """The results that are in or, with `patiently`, being worked on. They were costly."""
        started = [future for future in self.running if not future.cancel()]
        done = wait(started, None if patiently else 0).done
        if self.owned:
            self.executor.shutdown(wait=patiently)
        return ((self.running.pop(each), each.result()) for each in started if each in done and not each.exception())


def make_workers(objective: Objective, workers: Any, vectorized: bool, size: int | None) -> Batches | Futures:
    size = None if size is None else whole(1)("batch_size", size)
    cores = os.cpu_count() or 1
    if hasattr(workers, "get_executor"):  # a Dask client
        workers = workers.get_executor(pure=False)
    if hasattr(workers, "submit"):
        return Futures(objective, workers, size or worker_count(workers) or cores, owned=False)
    if callable(workers):
        return Batches(lambda points: workers(objective, points), size or cores)
    if isinstance(workers, bool) or not (workers == -1 or whole(1).accepts(workers)):
        raise ValueError(f"workers must be a positive integer, -1, a function like map or an executor, got {workers!r}")
    if workers != 1:
        count = cores if workers == -1 else workers
        return Futures(objective, ProcessPoolExecutor(count), size or count, owned=True)
    if vectorized:
        return Batches(objective.vectorized, size or 8)
    return Batches(lambda points: map(objective, points), size or 1)
