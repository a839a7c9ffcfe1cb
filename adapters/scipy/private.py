"""Every private name of an executor's that `minimize` needs."""

from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from typing import Any


def dask_client(executor: Any) -> Any:
    """None for any other executor."""
    return getattr(executor, "_client", None)


def worker_count(executor: Any) -> int | None:
    if (client := dask_client(executor)) is not None:
        return sum(client.nthreads().values())
    return getattr(executor, "_max_workers", None)


def pool_maker(executor: Any) -> Callable[[], Any] | None:
    """Starts one process like those of a process pool: Python's own, or loky's, which joblib uses."""
    if isinstance(executor, ProcessPoolExecutor):
        pool: Any = executor
        return partial(ProcessPoolExecutor, 1, pool._mp_context, pool._initializer, pool._initargs)
    for kind in type(executor).__mro__:
        if kind.__name__ == "ProcessPoolExecutor" and "loky" in kind.__module__:
            return partial(
                kind,
                1,
                context=executor._context,
                initializer=executor._initializer,
                initargs=executor._initargs,
                env=executor._env,
            )
    return None
