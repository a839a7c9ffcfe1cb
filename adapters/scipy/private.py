"""Every private name of an executor's that `minimize` needs."""

from typing import Any


def dask_client(executor: Any) -> Any:
    """None for any other executor."""
    return getattr(executor, "_client", None)


def worker_count(executor: Any) -> int | None:
    if (client := dask_client(executor)) is not None:
        return sum(client.nthreads().values())
    return getattr(executor, "_max_workers", None)
