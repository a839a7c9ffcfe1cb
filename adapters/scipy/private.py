"""Every private name of an executor's that `minimize` needs."""

from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from typing import Any


def dask_client(executor: Any) -> Any:
    """Return the client behind a Dask executor, or None for any other executor."""
    return getattr(executor, "_client", None)


def worker_count(executor: Any) -> int | None:
    """Return how many evaluations an executor runs at once, or None if it does not say."""
    client = dask_client(executor)
    if client is not None:
        return sum(client.nthreads().values())
    return getattr(executor, "_max_workers", None)


def pool_maker(executor: Any) -> Callable[[], Any] | None:
    """Return a function that makes a pool of one process like those of this pool.

    It knows Python's own pools and loky's, which joblib uses. For any other executor it returns None.
    """
    if isinstance(executor, ProcessPoolExecutor):
        pool: Any = executor
        return partial(
            ProcessPoolExecutor,
            max_workers=1,
            mp_context=pool._mp_context,
            initializer=pool._initializer,
            initargs=pool._initargs,
        )
    for kind in type(executor).__mro__:
        if kind.__name__ == "ProcessPoolExecutor" and "loky" in kind.__module__:
            return partial(
                kind,
                max_workers=1,
                context=executor._context,
                initializer=executor._initializer,
                initargs=executor._initargs,
                env=executor._env,
            )
    return None
