"""Whether a worker's result can be sent back. One that cannot be unpickled would break a process pool."""

import multiprocessing.pool
import pickle
import sys
from concurrent.futures import ProcessPoolExecutor
from numbers import Integral
from typing import Any

# These send classes and functions by value. loky, Dask and submitit use them, and so have loaded one in each worker.
BY_VALUE_PICKLERS = ("cloudpickle", "joblib.externals.cloudpickle")


def uses_standard_pickle(workers: Any) -> bool:
    """Return whether the `workers` argument of `minimize` stands for processes of Python's own pools."""
    pool = getattr(workers, "__self__", workers)  # if `workers` is a pool's `map`
    if isinstance(pool, ProcessPoolExecutor | multiprocessing.pool.Pool):
        return True
    return isinstance(workers, Integral)


def sending_problem(item: Any, *, standard_only: bool) -> Exception | None:
    """Return why an item does not survive pickling, or None if it does with any pickler that may be in use."""
    picklers: list[Any] = [pickle]
    if not standard_only:
        picklers += [sys.modules[name] for name in BY_VALUE_PICKLERS if name in sys.modules]
    problem = None
    for pickler in picklers:
        try:
            pickle.loads(pickler.dumps(item))
        except Exception as error:
            problem = error
        else:
            return None
    return problem
