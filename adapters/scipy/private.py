"""Every private name of an executor's that `minimize` needs."""

from concurrent.futures import ProcessPoolExecutor
from typing import Any


def dask_client(executor: Any) -> Any:
    """None for any other executor."""
    return getattr(executor, "_client", None)


def worker_count(executor: Any) -> int | None:
    if (client := dask_client(executor)) is not None:
        return sum(client.nthreads().values())
    return getattr(executor, "_max_workers", None)


def pool_settings(executor: Any) -> dict[str, Any]:
    """What it takes to start processes like those of a `ProcessPoolExecutor`."""
    if not isinstance(executor, ProcessPoolExecutor):
        return {}
    pool: Any = executor
    return {"mp_context": pool._mp_context, "initializer": pool._initializer, "initargs": pool._initargs}
